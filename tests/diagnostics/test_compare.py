import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pictures import text_faults

import spectrum
from spectrum import InputError, diagnostics, plots
from spectrum.cli.compare import compare

KEYS = ["variable", "species", "scenario"]


def invoke(*arguments):
    return CliRunner().invoke(compare, list(map(str, arguments)), catch_exceptions=False).output


def test_the_members_of_one_result(scenarios):
    table = spectrum.compare(scenarios).set_index(KEYS).sort_index()
    end = scenarios.sel(year=2010)
    for name, values in {
        "species_biomass": end.species_biomass,
        "species_catch": end.species_catch,
        "adult_weight": diagnostics.adult_weight(end),
    }.items():
        control, _, hypoxic = values.sel(species="1kg").values
        row = table.loc[name, "1kg", "hypoxic"]
        assert (row.control, row.value) == pytest.approx((control, hypoxic))
        assert row.change_percent == pytest.approx(100 * (hypoxic / control - 1))
        assert (row.unit, row.first_year, row.last_year) == (values.units, 2010, 2010)
    total = table.loc["species_biomass", "all species", "warm"]
    assert total.difference == pytest.approx(end.total_biomass[1] - end.total_biomass[0])
    assert "all species" not in table.loc["adult_weight"].index


def test_a_period_another_control_and_degrees(scenarios):
    table = spectrum.compare(scenarios, "warm", years=(2004, 2006), variables="temperature")
    assert list(table.scenario) == ["control", "hypoxic"]
    np.testing.assert_allclose(table.difference, -1.5)  # Halfway through a ramp of 3 degrees.
    assert table.change_percent.isna().all()


def test_each_draw_is_set_against_its_own_control(draws):
    control, warm = draws.total_biomass[-1].values.reshape(2, 5)
    expected = np.quantile(100 * (warm / control - 1), [0.05, 0.5, 0.95])
    apart = {"control": draws.isel(member=[4, 2, 0, 1, 3]), "warm": draws.isel(member=slice(5, 10))}
    for given in (draws, apart):
        table = spectrum.compare(given, variables="total_biomass")
        band = table.loc[0, ["change_percent_q05", "change_percent", "change_percent_q95"]]
        np.testing.assert_allclose(band.astype(float), expected)


def test_a_grid_gives_its_area_mean(results):
    grids = results("grids")
    row = spectrum.compare(grids, variables="total_biomass").iloc[0]
    means = grids.total_biomass[-1].weighted(grids.cell_area).mean(["lat", "lon"])
    assert [row.control, row.value] == pytest.approx(means.values)


def test_a_state_holds_throughout_and_species_are_matched_by_name(scenarios):
    warm = scenarios.sel(member="warm")
    table = spectrum.compare({"then": warm.isel(time=0, species=[1, 0]), "now": warm})
    row = table.set_index(KEYS).loc["species_biomass", "10g", "now"]
    assert [row.control, row.value] == pytest.approx(warm.species_biomass[[0, -1], 0].values)


@pytest.mark.filterwarnings("ignore:String dimension")
def test_the_command_on_several_files(scenarios, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("warm", "control", "hypoxic"):
        scenarios.sel(member=name).to_netcdf(f"{name}.nc")
    text = invoke("warm.nc", "control.nc", "hypoxic.nc", "-o", "table.csv")
    assert text.startswith("Change from 'control' in 2010")
    assert text.endswith("Saved table.csv and table.png\n")
    expected = spectrum.compare(scenarios)
    pd.testing.assert_frame_equal(pd.read_csv("table.csv"), expected, check_dtype=False)
    assert f"{expected.change_percent[0]:+.1f}%" in text.splitlines()[4]
    text = invoke("control.nc", "--control", "warm.nc", "--years", "2001:2003", "-o", "page.svg")
    assert text.startswith("Change from 'warm' in the mean of 2001 to 2003")
    assert (tmp_path / "page.svg").read_text().count("<svg") == 1
    with pytest.raises(InputError, match="must be a year or FIRST:LAST"):
        invoke("warm.nc", "control.nc", "--years", "2001-2003")
    with pytest.raises(InputError, match="must end in one of"):
        invoke("warm.nc", "control.nc", "-o", "warm.nc")


@pytest.mark.parametrize("case", ["scenarios", "draws"])
def test_the_figure_shows_the_table(case, request):
    result = request.getfixturevalue(case)
    figure, table = plots.compare(result), spectrum.compare(result)
    warm = table.query("variable == 'species_biomass' and scenario == 'warm'")
    np.testing.assert_allclose(figure.axes[0].lines[1].get_xdata(), warm.change_percent)
    assert figure.axes[-1].get_title("left") == "1kg"
    assert figure.axes[-1].lines[1].get_ydata()[-1] == pytest.approx(warm.value.iloc[1])
    assert text_faults(figure) == []
    plt.close(figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda runs: spectrum.compare(runs.isel(member=0)), "needs two scenarios"),
        (lambda runs: spectrum.compare(runs, "contorl"), "did you mean 'control'"),
        (lambda runs: spectrum.compare(runs, years=(2005, 2050)), "not covered"),
        (lambda runs: spectrum.compare(runs, variables="adult_wieght"), "'adult_weight'"),
        (lambda runs: spectrum.compare(runs, variables="diet"), "for each prey"),
        (lambda runs: spectrum.compare([runs, runs.isel(species=0)]), "has the species '1kg'"),
        (
            lambda runs: spectrum.compare([runs.isel(time=[0, 1]), runs.isel(time=[2, 3])]),
            "share no record",
        ),
    ],
)
def test_a_mistake_is_named(scenarios, call, message):
    with pytest.raises(InputError, match=message):
        call(scenarios)
