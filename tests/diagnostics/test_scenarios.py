"""Scenarios stay apart in summaries and figures. Only their draws are pooled."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pictures import PLOTS, text_faults

from spectrum import InputError, SpectrumWarning, diagnostics, plots


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_summary_has_a_row_for_each_scenario(scenarios):
    lines = [line.split() for line in diagnostics.summary(scenarios).splitlines()]
    for name in ("control", "warm", "hypoxic"):
        alone = diagnostics.summary(scenarios.sel(member=name)).splitlines()
        for species, *numbers in (line.split() for line in alone[-2:]):
            assert [species, name, *numbers] in lines
    assert [line[:4] for line in lines[-3:]] == [
        ["control", "15.00", "->", "15.00"],
        ["warm", "15.00", "->", "18.00"],
        ["hypoxic", "15.00", "->", "15.00"],
    ]
    assert not any(line[0] == "temperature" for line in lines if line)


def test_an_extinction_names_its_scenario(scenarios):
    dead = scenarios.copy(deep=True)
    dead.species_biomass[-1, 2, 0] = 0
    assert "Extinct in hypoxic (under a millionth of its start): 10g\n" in diagnostics.summary(dead)


def test_against_control_has_a_line_for_each_scenario(scenarios):
    control = scenarios.sel(member="control")
    expected = 100 * (scenarios.species_biomass / control.species_biomass - 1)
    expected = expected.transpose("member", "species", "time").values.reshape(6, -1)
    for ax, rows in (
        (plots.against_control(scenarios, control), expected),
        (plots.against_control(scenarios, "control"), expected[2:]),
    ):
        np.testing.assert_allclose([line.get_ydata() for line in ax.lines[1:]], rows, atol=1e-12)
        assert not ax.collections and legend_of(ax)[-2:] == ["warm", "hypoxic"]
    by_size = plots.against_control(scenarios, "control", "activity")
    warm = scenarios.activity.sel(member="warm")[-1, 0, :30] / control.activity[-1, 0, :30]
    np.testing.assert_allclose(by_size.lines[0].get_ydata()[:30], 100 * (warm - 1))
    with pytest.warns(SpectrumWarning, match="several scenarios, of which 'control' is used"):
        ax = plots.against_control(scenarios.sel(member="warm").drop_vars("member"), scenarios)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), expected[2])


def numbers_in(ax):
    drawn = [line.get_ydata() for line in ax.lines] + [x.get_array() for x in ax.collections]
    drawn += [path.vertices for fill in ax.collections for path in fill.get_paths()[:1]]
    return [np.ma.filled(np.ma.array(x, dtype=float), np.nan) for x in drawn if x is not None]


@pytest.mark.parametrize("name", sorted({*PLOTS} - {"overview", "against_control"}))
def test_no_plot_shows_a_mean_of_scenarios(scenarios, name, recwarn):
    both = scenarios.sel(member=["hypoxic", "warm"])
    ax = PLOTS[name](both)
    first = PLOTS[name](both.sel(member="hypoxic"))
    if any("has room for one scenario" in str(warning.message) for warning in recwarn):
        assert ax.get_title("right") == "hypoxic"
        np.testing.assert_equal(numbers_in(ax), numbers_in(first))
    else:
        np.testing.assert_allclose(ax.lines[0].get_ydata(), first.lines[0].get_ydata())
        assert {"hypoxic", "warm"} <= {*legend_of(ax.figure.axes[-1])}


def test_the_overview_draws_and_names_each_scenario(scenarios):
    figure = plots.overview(scenarios)
    lines = [line.get_ydata() for line in figure.axes[0].lines]
    np.testing.assert_allclose(lines, scenarios.total_biomass.T)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list(scenarios.member)
    assert text_faults(figure) == []


def test_draws_give_a_median_and_a_labelled_band(draws):
    warm = draws.total_biomass.values[:, 5:]
    low, median, high = np.quantile(warm, [0.05, 0.5, 0.95], axis=1)
    ax = plots.members(draws)
    assert legend_of(ax) == ["control", "warm", "5-95 % of 5 draws"]
    np.testing.assert_allclose(ax.lines[1].get_ydata(), median)
    band = ax.collections[1].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(np.unique(band), np.unique([low, high]))
    found = diagnostics.quantiles(draws, "total_biomass").sel(scenario="warm")
    np.testing.assert_allclose(found, np.transpose([low, median, high]))
    assert found.sel(year=2010, quantile=0.5) == median[-1]
    change = 100 * np.quantile(warm[-1] / warm[0] - 1, [0.5, 0.05, 0.95])
    assert diagnostics.summary(draws).endswith("{:+.1f}% ({:+.1f}% to {:+.1f}%)".format(*change))


@pytest.mark.parametrize("members", [slice(None), slice(5)])
def test_the_overview_of_draws(draws, members):
    figure = plots.overview(draws.isel(member=members))
    assert figure.legends[0].get_texts()[-1].get_text() == "5-95 % of 5 draws"
    assert text_faults(figure) == []


def test_scenarios_have_no_quantiles(scenarios):
    with pytest.raises(InputError, match="need several draws"):
        diagnostics.quantiles(scenarios)


def test_fish_that_died_in_the_spin_up_are_absent(scenarios):
    dead = scenarios.copy(deep=True)
    dead.species_biomass[:, 2, 0] = 7e-32
    assert "Absent in hypoxic: 10g\n" in diagnostics.summary(dead)
    assert np.isnan(plots.adult_weight(dead).lines[4].get_ydata()).all()
