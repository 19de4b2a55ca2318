"""Summaries and figures compare like seasons, so water without a trend shows no change."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import spectrum
from spectrum import Community, Forcing, diagnostics, plots
from spectrum.simulation.scenario.scenario import EXAMPLES

TWO = Community.generic(2, 10, 1000)
SEASONS = {"seasonal_temperature": 5, "seasonal_oxygen": 0.1}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def seasonal(years, settings=None, **climate):
    water = Forcing.constant(12, 18).with_trend(**SEASONS, **climate)
    settings = {"time.start": 2000, "time.steps_per_year": 12, **(settings or {})}
    return spectrum.run(TWO, water, years=years, settings=settings)


def rows_of(result):
    return {x.split()[0]: x.split() for x in diagnostics.summary(result).splitlines() if x}


def assert_unchanged(result):
    rows = rows_of(result)
    assert [rows[name][-1] for name in ("temperature", "oxygen")] == ["+0.00", "+0.0%"]
    assert rows["total"][-1] == "+0.0%"


def assert_level(result):
    water = [ax.lines[0].get_ydata() for ax in plots.overview(result).axes[:2]]
    assert np.ptp(water, axis=1).max() < 1e-9


@pytest.mark.parametrize("months", [1, 3])
def test_the_end_of_monthly_or_quarterly_means(tmp_path, months):
    lines = ["month,temperature (degC),oxygen (kPa)"]
    for month in range(0, 12 * 12, months):
        wave = np.cos(2 * np.pi * (month - 7) / 12)
        lines.append(
            f"{2000 + month // 12}-{month % 12 + 1:02},{12 + 5 * wave:.2f},{18 - 2 * wave:.2f}"
        )
    (tmp_path / "seasonal.csv").write_text("\n".join(lines))
    result = spectrum.run(TWO, spectrum.read_forcing(tmp_path / "seasonal.csv"))
    assert_unchanged(result)
    assert_level(result)


def test_a_station_sampled_from_may_to_november(shared):
    station = spectrum.read_forcing(
        shared / "data/stations/chesapeake.csv",
        where={"station": "CB3.3C", "layer": "S"},
        map={"oxygen": "do:mg/L"},
    )
    result = spectrum.run(TWO, station, settings={"time.spinup": 5})
    assert result.temperature[-1] - result.temperature[0] < -5
    _, first, last, _ = rows_of(result)["year"]
    assert float(last) - float(first) == pytest.approx(31)
    assert abs(float(rows_of(result)["temperature"][-1])) < 3


@pytest.mark.parametrize("statistic", ["snapshot", "mean"])
def test_a_run_that_ends_in_another_season(statistic):
    result = seasonal(5.5, {"output.statistic": statistic})
    assert abs(result.temperature[-1] - result.temperature[0]) > 0.5
    assert_unchanged(result)
    assert_level(result)
    assert "is left out" in diagnostics.summary(result)
    for ax in (
        plots.biomass(result, change=True),
        plots.against_control(result, result.isel(time=0)),
    ):
        assert np.abs([line.get_ydata() for line in ax.lines[1:]]).max() < 0.05


def test_monthly_records():
    result = seasonal(3.5, {"output.interval": 1 / 12})
    assert_unchanged(result)
    assert rows_of(result)["year"][1:3] == ["2000.5", "2003.5"]
    change = plots.time_series(result, "temperature", change=True).lines[-1].get_ydata()
    np.testing.assert_allclose(change, result.temperature - 12, atol=1e-9)
    start = plots.sheldon_spectrum(result).lines[-1].get_ydata()
    np.testing.assert_allclose(start, diagnostics.sheldon_spectrum(result).sel(year=2000.5), 1e-12)


def test_a_trend_is_still_found():
    result = seasonal(10.5, warming=2.1)
    assert rows_of(result)["temperature"][-1] == "+2.00"


def test_means_over_unlike_numbers_of_whole_years_are_alike():
    result = seasonal(5, {"output.statistic": "mean", "output.interval": 2})
    assert rows_of(result)["year"][1:3] == ["2001", "2004.5"]


def test_less_than_a_year_is_flagged_unless_the_water_has_no_seasons():
    assert "No two records are of the same season" in diagnostics.summary(seasonal(0.5))
    steady = spectrum.run(TWO, Forcing.constant().with_trend(warming=1), years=2.5)
    assert rows_of(steady)["year"][1:3] == ["0", "2.5"]
    assert "season" not in diagnostics.summary(steady)


def test_a_map_of_change():
    ocean = spectrum.read_grid(EXAMPLES / "levitus_temperature.nc", region=(28, 40, -30, -20))
    settings = {"time.spinup": 0, "output.interval": 0.5}
    result = spectrum.run(TWO, ocean.with_trend(**SEASONS), years=2.5, settings=settings)
    for year in (None, 2, 1.5):
        ax = plots.grid_map(result, "temperature", change=True, year=year)
        assert np.abs(ax.collections[0].get_array()).max() < 1e-9
