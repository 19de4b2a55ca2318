"""A cell of a grid is the same cell run alone, and bad cells spoil nothing."""

import gc
import json
import weakref

import forcing_files as files
import netCDF4
import numpy as np
import oceans
import pytest
import xarray as xr

import spectrum
from spectrum import InputError, SimulationError, diagnostics
from spectrum.readers.grid import GridForcing
from spectrum.simulation.parallel import blocks, workers

PLACES = [(-45.0, 10.0), (5.0, 190.0), (45.0, 350.0)]
EVERYTHING = ["biomass", "activity", "resource_density", "recruits", "plankton", "total_catch"]


def assert_cells_as_alone(grid, alone, places=PLACES):
    for lat, lon in places:
        own, cell = alone((lat, lon)), grid.sel(lat=lat, lon=lon)
        assert np.array_equal(own.year, cell.year)
        for name in grid.data_vars:
            np.testing.assert_allclose(cell[name], own[name], rtol=1e-9, atol=1e-200, err_msg=name)


@pytest.mark.usefixtures("short_stretches")
@pytest.mark.parametrize(
    "settings",
    [
        {"output.variables": [*EVERYTHING, "limiting_factor"], "output.interval": 2.5},
        {"output.variables": EVERYTHING, "output.statistic": "mean", "fishing.effort": 0.5},
        {"output.interval": 0.25, "output.statistic": "mean", "output.weight_ranges": [1, 30, 1e3]},
        {"time.spinup": None, "time.years": 1, "time.settled": 0.01},
        {"time.scheme": "second_order", "adaptation.timescale": 2, "climate.warming": 2},
        {"time.beyond_forcing": "cycle", "time.start": 1998.5, "time.years": 15},
        {"time.beyond_forcing": "hold", "time.start": 2004, "time.years": 4},
        {"time.years": 0},
    ],
)
def test_a_cell_equals_the_same_cell_alone(ocean, settings):
    assert_cells_as_alone(
        oceans.run(ocean, settings),
        lambda at: oceans.run(spectrum.read_forcing(ocean, at=at), settings),
    )


@pytest.mark.usefixtures("short_stretches")
@pytest.mark.parametrize("beyond", ["error", "cycle"])
def test_patterns_habitats_and_constants_act_as_at_one_place(tmp_path, beyond):
    surface = oceans.fields(1)["temperature"][0]
    profile = np.stack([surface, surface / 2, surface / 4])
    baseline = files.write(
        tmp_path / "baseline.nc",
        **files.grid(oceans.LAT, oceans.LON),
        **files.layers(0, 100, 200, 800),
        thetao=files.celsius("lev lat lon", profile),
    )
    change = files.write(
        tmp_path / "change.nc",
        **files.grid(oceans.LAT, oceans.LON),
        temperature_change=("lat lon", surface / 8, {"units": "K"}),
    )
    settings = {
        **oceans.SMALL_SCENARIO,
        "forcing": {"files": [str(baseline), str(change)], "change_years": [2000, 2004]},
        "forcing.oxygen": 12.0,
        "forcing.plankton": 7.0,
        "species.1kg.habitat": "bottom",
        "output.variables": ["habitat_temperature", "plankton"],
        "time": {"beyond_forcing": beyond, "years": 4 if beyond == "error" else 9},
    }
    grid = spectrum.run_scenario(None, settings)
    assert_cells_as_alone(
        grid, lambda at: spectrum.run_scenario(None, {**settings, "forcing.at": at})
    )
    np.testing.assert_allclose(grid.habitat_temperature[0, 1], profile[2])
    assert grid.oxygen.max() == grid.oxygen.min() == 12


def test_a_file_that_the_user_left_open_is_closed_before_threads_use_hdf5(ocean, monkeypatch):
    forcing, submit, left_open = spectrum.read_grid(ocean), workers.Threads.submit, []

    def watched(pool, *arguments):
        if pool is not workers.CALLING_THREAD:
            left_open.append(dropped() is not None)
        return submit(pool, *arguments)

    monkeypatch.setattr(workers.Threads, "submit", watched)
    gc.disable()
    try:
        dropped = weakref.ref(netCDF4.Dataset(ocean))
        assert dropped() is not None
        oceans.run(forcing, workers=2)
    finally:
        gc.enable()
    assert left_open and not any(left_open)


def test_workers_blocks_and_waves_change_no_bit(ocean, tmp_path, monkeypatch):
    settings = {"output.variables": ["biomass"], "output.weight_ranges": [[1, 50]]}
    one = oceans.run(ocean, settings, workers=1, output=tmp_path / "one.nc")
    oceans.run(ocean, settings, workers=2, output=tmp_path / "two.nc")
    assert (tmp_path / "one.nc").read_bytes() == (tmp_path / "two.nc").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["one.nc", "two.nc"]
    monkeypatch.setattr(blocks, "FEWEST_CELLS", 16)
    monkeypatch.setattr(blocks, "STATE_BYTES", 50_000)
    monkeypatch.setattr(blocks, "_VALUES_IN_A_LOAD", 3000)
    monkeypatch.setattr("spectrum.simulation.saving.writer._VALUES_AT_ONCE", 1000)
    xr.testing.assert_identical(one, oceans.run(ocean, settings, output=tmp_path / "cut.nc"))


def test_ranges_of_weight_add_up_and_match_the_diagnostic(ocean):
    ranges = [[0, 7.0], [7.0, np.inf], [2.0, 300.0]]
    settings = {"output.weight_ranges": ranges, "fishing.effort": 1, "time.years": 1}
    result = oceans.run(ocean, {**settings, "output.variables": ["biomass", "total_catch"]})
    for kind in ("biomass", "catch"):
        parts = result[f"range_{kind}"]
        np.testing.assert_allclose(parts[:, 0] + parts[:, 1], result[f"total_{kind}"], rtol=1e-12)
    between = diagnostics.biomass_between(result, 2.0, 300.0)
    between = between.sum("species", min_count=1) if "species" in between.dims else between
    np.testing.assert_allclose(result.range_biomass[:, 2], between, rtol=1e-12)


def test_bad_cells_are_masked_or_handled_and_counted(ocean, tmp_path):
    values = oceans.fields(6)
    values["temperature"][14:18, 0, 3] = np.nan  # under ice for a season
    values["temperature"][2:70, 0, 4] = np.nan
    values["plankton"][:, 0, 5] = np.nan
    values["oxygen"][:, 0, 6:8] = 0.0
    result = oceans.run(oceans.write(tmp_path / "flawed.nc", values), {"time.settled": 1e-9})
    biomass, sound = result.total_biomass.values, oceans.run(ocean).total_biomass.values
    assert np.isnan(biomass[:, 0, 4:6]).all() and np.isnan(biomass[:, 3:5, 2:6]).all()
    assert (biomass[-1, 0, 6:8] < 1e-6).all()
    np.testing.assert_allclose(biomass[:, 0, 3], sound[:, 0, 3], rtol=0.05)
    biomass[:, 0, 3:8] = sound[:, 0, 3:8]
    np.testing.assert_array_equal(biomass, sound)
    for count in ("170 used", "8 land", "1 without plankton", "1 with a gap", "1 with gaps filled"):
        assert count in result.attrs["comment"]
    assert "2 anoxic at the start" in result.attrs["comment"]
    assert "2 empty of fish" in result.attrs["comment"]


def test_cells_that_do_not_settle_are_counted(ocean, monkeypatch):
    monkeypatch.setattr("spectrum.simulation.spinup.LONGEST_SPINUP", 10)
    with pytest.warns(spectrum.SpectrumWarning, match="in 172 of 172 cells, as at 45S 10E"):
        result = oceans.run(ocean, {"time.spinup": None, "time.years": 0, "time.settled": 1e-12})
    assert "172 not settled" in result.attrs["comment"]


def test_a_cell_that_blows_up_is_named_and_the_old_output_stays(ocean, tmp_path, monkeypatch):
    load = GridForcing.load

    def spoilt(self, *arguments, **options):
        forcing = load(self, *arguments, **options)
        forcing.plankton.values[:, -2] = np.nan
        return forcing

    monkeypatch.setattr(GridForcing, "load", spoilt)
    output = tmp_path / "out.nc"
    output.write_text("earlier")
    with pytest.raises(SimulationError, match="at 45N 30W, in the spin-up"):
        oceans.run(ocean, output=output)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_result_holds_the_scenario_that_gives_it_again(ocean):
    result = oceans.run(spectrum.read_grid(ocean, region=(0, 30, 0, 90)).with_trend(warming=1))
    again = spectrum.run_scenario(None, json.loads(result.attrs["settings"]))
    xr.testing.assert_equal(result, again)
    assert result.sizes["lat"] == 3


def test_the_forcing_is_never_overwritten(ocean):
    with pytest.raises(InputError, match="would overwrite an input"):
        oceans.run(ocean, output=ocean)


@pytest.mark.parametrize("ranges", [[10, 1], [[1, 2, 3]], "big", [[-1, 5]], [5], 5])
def test_bad_ranges_of_weight_are_refused(ocean, ranges):
    with pytest.raises(InputError, match=r"output\.weight_ranges"):
        oceans.run(ocean, {"output.weight_ranges": ranges})


def test_the_global_example_runs_from_the_package(command, tmp_path):
    done = command("run", "--example", "global", "--years", 5, *oceans.SMALL_OPTIONS, "-o", "g.nc")
    assert done.returncode == 0, done.stderr
    assert "2674 used" in done.stderr and (tmp_path / "g.png").exists()
    result = spectrum.open_result(tmp_path / "g.nc")
    assert result.total_biomass[-1].count() == 2674
    assert result.cell_area.sum() == pytest.approx(5.1e14, rel=0.002)  # the Earth's surface
