"""Diagnostics, figures and tables of runs with a water column or a benthos."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pictures import text_faults

import spectrum
from spectrum import Community, InputError, diagnostics, plots

pytestmark = pytest.mark.filterwarnings("ignore::spectrum.SpectrumWarning")

SHELF = {"benthos.enabled": True, "column.profile.floor": 200, "time.spinup": 10}
TWO = Community.generic(2, 30, 3000)


@pytest.fixture(scope="module")
def column():
    settings = {**SHELF, "column.enabled": True, "climate.oxygen_loss": 0.6}
    return spectrum.run(TWO, years=6, settings=settings)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_depth_against_time(column):
    ax = plots.depth_time(column)
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines[:2]], column.mean_depth.T)
    assert ax.get_ylim()[0] >= 200 and ax.get_ylim()[1] == 0
    assert ax.collections[0].zmax == column.oxygen_by_depth.max()
    assert text_faults(ax.figure) == []


def test_the_envelope_of_fish_that_are_spread_evenly(column):
    thickness = column.depth_bounds.diff("bounds").squeeze("bounds")
    even = column.assign(biomass_by_depth=0 * column.biomass_by_depth + thickness)
    upper, lower = (line.get_ydata() for line in plots.depth_time(even, "3kg").lines[1:])
    np.testing.assert_allclose([upper, lower], [[10] * 7, [190] * 7])


def test_depth_against_size(column):
    ax = plots.depth_size(column, year=3)
    np.testing.assert_allclose(ax.lines[1].get_ydata()[:50], column.class_depth[3, 1, :50])
    assert ax.collections[0].zmin == column.oxygen_by_depth[3].min()
    assert text_faults(ax.figure) == []


@pytest.mark.parametrize("records", [slice(None), -1])
def test_the_overview_shows_depth(column, records):
    figure = plots.overview(column.isel(time=records))
    assert any(ax.get_title("left").startswith("Depth") for ax in figure.axes)
    assert text_faults(figure) == []


def test_the_summary_says_where_each_species_lives(column):
    ends = column.isel(time=[0, -1], species=1)
    row = diagnostics.summary(column).splitlines()[-1].replace("->", "").split()
    expected = np.concatenate([ends.mean_depth, ends.habitat_temperature, ends.habitat_oxygen])
    assert row[0] == "3kg"
    assert (np.abs(np.array(row[1:7], float) - expected) <= [0.5, 0.5, *[0.005] * 4]).all()


def test_the_depth_of_all_fish_is_a_mean_and_no_sum(column):
    expected = column.mean_depth.weighted(column.species_biomass).mean("species")
    drawn = plots.members(column.expand_dims(member=["only"]), "mean_depth").lines[0].get_ydata()
    np.testing.assert_allclose(drawn, expected)
    table = spectrum.compare([column.isel(time=0), column]).query("variable == 'mean_depth'")
    np.testing.assert_allclose(table.value, column.mean_depth[-1])


def test_the_oxygen_budget_is_the_use_in_the_layers(column):
    budget = diagnostics.oxygen_budget(column, summed=True)
    moles = budget.demand.sum("species") / 31.9988
    np.testing.assert_allclose(moles, column.oxygen_use_by_depth.sum("depth"), rtol=1e-9)
    assert "supply" not in budget


def test_a_table_has_the_bounds_of_each_layer(column):
    table = spectrum.export(column, variables="biomass_by_depth").query("year == 6")
    row = table.query("species == '3kg'").iloc[2]
    assert [row["top (m)"], row["bottom (m)"]] == list(column.depth_bounds[2])
    assert row.value == column.biomass_by_depth[-1, 1, 2]


def test_what_cannot_be_known_is_refused(column, six):
    with pytest.raises(InputError, match="in a water column"):
        diagnostics.diet(column)
    with pytest.raises(InputError, match=r"needs a run with column\.enabled"):
        plots.depth_time(six)


def test_the_diet_counts_the_benthos():
    result = spectrum.run(TWO, years=0, settings={**SHELF, "traits.benthos_interaction": 1})
    eaten = (diagnostics.diet(result) * result.biomass / result["size"]).sum(["species", "size"])
    assert list(eaten.prey[-2:]) == ["resource", "benthos"]
    assert eaten.sel(prey="benthos") > 0.01 * eaten.sum()
    killed = (result.predation_mortality * result.biomass).sum("size")
    np.testing.assert_allclose(eaten[:, :2], killed, rtol=1e-8)
