"""The ocean community: its energy, its floors, and what leads where."""

import forcing_files as files
import numpy as np
import pytest
import xarray as xr

import spectrum
from spectrum import Community, Forcing, InputError
from spectrum.simulation.scenario.scenario import EXAMPLES

DEPTH, WARMTH = np.array([0.0, 100, 400, 1000]), np.array([16.0, 13, 8, 5])


def settled(floor, flux, warmer=0.0):
    water = Forcing.from_profiles(
        [0], DEPTH, WARMTH + warmer, 20, floor=floor, floor_flux=flux, production=12
    )
    return spectrum.run(Community.ocean(), water, years=0).isel(time=0)


@pytest.fixture(scope="module")
def shelf():
    return settled(60.0, 30.0)


@pytest.fixture(scope="module")
def open_ocean():
    return settled(4000.0, 0.8)


def leader(result):
    groups = result.species_biomass.groupby("group").sum()
    return groups.group.values[groups.values.argmax()]


def test_demersals_lead_on_a_shelf_and_mesopelagics_in_the_open_ocean(shelf, open_ocean):
    assert (leader(shelf), leader(open_ocean)) == ("demersal", "mesopelagic")
    assert '"scheme": "second_order"' in shelf.settings


@pytest.mark.parametrize("production", [0.5, 12.0])
def test_fish_take_no_more_than_is_produced_however_many_they_are(production):
    crowded = {"traits.max_recruitment": 3, "interaction": np.zeros((9, 9)).tolist()}
    water = Forcing.from_profiles(
        [0], DEPTH, WARMTH, floor=4e3, floor_flux=0, production=production
    )
    means = {"time.spinup": 30, "output.statistic": "mean", "output.interval": 10}
    result = spectrum.run(Community.ocean().with_settings(crowded), water, years=10, settings=means)
    eaten = result.egestion_by_depth.sum() / 0.25
    assert 0.4 * production < eaten < production


def test_a_warm_sea_holds_fewer_fish_on_the_same_production(open_ocean):
    assert settled(4000.0, 0.8, warmer=10).total_biomass < 0.85 * open_ocean.total_biomass


def test_a_cell_counts_its_shelf_and_its_deep_water(tmp_path):
    share = np.array([[0.0, 0.25], [0.5, 1.0]])
    flux = share * 30 + (1 - share) * 30 * 40**-0.86
    path = files.write(
        tmp_path / "margin.nc",
        **files.grid(np.array([10.0, 12]), np.array([20.0, 22])),
        depth=("depth", DEPTH + 5, {"units": "m", "positive": "down"}),
        thetao=files.celsius("depth lat lon", WARMTH[:, None, None] + 0 * share),
        deptho=("lat lon", share * 60 + (1 - share) * 4000, {"units": "m"}),
        shelf_fraction=("lat lon", share, {"units": "1"}),
        shelf_depth=("lat lon", 60 + 0 * share, {"units": "m"}),
        expc_bot=("lat lon", flux, {"units": "g m-2 yr-1", "long_name": "carbon to the floor"}),
    )
    saved = {"output.variables": ["biomass_by_depth", "benthos_biomass"]}
    result = spectrum.run(Community.ocean(), spectrum.read_grid(path), years=0, settings=saved)
    demersal = result.species_biomass.groupby("group").sum().sel(group="demersal").values.ravel()
    assert (np.diff(demersal) > 0).all() and demersal[-1] > 5 * demersal[0]
    # An uneaten benthos that ignores temperature follows the flux, so its parts add up by area.
    uneaten = {**saved, "traits.benthos_interaction": 0, "benthos.activation_energy": 0}
    uneaten["time.spinup"] = 0
    benthos = spectrum.run(Community.ocean(), spectrum.read_grid(path), years=0, settings=uneaten)
    stocks = benthos.benthos_biomass.values.ravel()
    np.testing.assert_allclose(stocks, stocks[0] + share.ravel() * np.ptp(stocks), rtol=1e-9)
    np.testing.assert_allclose(result.biomass_by_depth.sum("depth"), result.species_biomass)


def test_it_runs_from_temperature_alone_and_says_what_it_assumed(tmp_path):
    settings = {"community.preset": "ocean", "time.years": 1, "time.spinup": 3}
    first = spectrum.run_scenario(None, settings, output=tmp_path / "a.nc")
    for assumed in ("idealised sea", "no zooplankton production", "no flux of carbon", "errs by"):
        assert assumed in first.comment
    assert list(dict.fromkeys(first.group.values)) == [
        "small_pelagic",
        "large_pelagic",
        "mesopelagic",
        "demersal",
    ]
    rest = spectrum.run_scenario(None, {"time.years": 1}, restart=tmp_path / "a.nc")
    np.testing.assert_allclose(rest.species_biomass[0], first.species_biomass[-1], rtol=1e-12)


def test_the_generic_communitys_keys_are_refused():
    with pytest.raises(InputError, match="count is a setting of the generic community"):
        spectrum.run_scenario(None, {"community.preset": "ocean", "community.count": 3})


def test_a_settling_class_gives_each_range_its_share_of_time():
    water = Forcing.from_profiles([0], DEPTH, WARMTH, 20, floor=4000, floor_flux=2, production=12)
    saved = {"output.variables": ["class_depth"]}
    result = spectrum.run(Community.ocean(), water, years=0, settings=saved)
    depth = result.class_depth.sel(species="demersal_3kg", size=slice(0.1, 10)).squeeze()
    on_floor = np.clip(0.5 + np.log10(depth["size"]), 0, 1)
    # The rest of its time is spent within 0-200 m, or in the layer that this range ends in.
    assert (abs(depth - 3995 * on_floor - 100 * (1 - on_floor)) <= 100 * (1 - on_floor) + 5).all()


def test_in_the_example_all_but_the_mesopelagics_rise():
    result = spectrum.run_scenario(EXAMPLES / "shoaling.toml")
    risen = result.mean_depth[0] - result.mean_depth[-1]
    np.testing.assert_array_equal(risen > 10, result.group != "mesopelagic")


def test_demersals_of_a_cold_floor_outlive_the_loss_of_oxygen_in_warm_water_above_it():
    settings = {"climate.oxygen_loss": 0.5, "climate.by_depth": [[25, 0], [100, 1], [2000, 0]]}
    settings["column.profile.minimum_oxygen"] = 1
    result = spectrum.run(Community.ocean(), Forcing.constant(24), settings=settings)
    demersals = result.species_biomass.groupby("group").sum().sel(group="demersal")
    assert demersals[-1] > 0.3 * demersals[0] > 0.003


def test_the_recruits_of_demersals_follow_the_flux_and_those_of_pelagics_the_plankton():
    def most_recruits(flux, production):
        water = Forcing.from_profiles(
            [0], DEPTH, WARMTH, 20, floor=80, floor_flux=flux, production=production
        )
        fertile = {"traits.reproductive_efficiency": 1e6, "time.spinup": 40}
        fertile["output.variables"] = ["recruits"]
        return spectrum.run(Community.ocean(), water, years=0, settings=fertile).recruits[0]

    ratio = most_recruits(40, 30) / most_recruits(20, 10)
    np.testing.assert_allclose(ratio, np.where(ratio.group == "demersal", 2, 3), rtol=1e-3)


def test_a_slow_trend_takes_four_steps_a_year_and_loses_little_by_it():
    def warmed(**more):
        settings = {"climate.warming": 3, "column.profile.floor": 80, **more}
        return spectrum.run(Community.ocean(), years=40, settings=settings)

    usual, fine = warmed(), warmed(**{"time.steps_per_year": 20})
    assert '"steps_per_year": 4,' in usual.settings
    np.testing.assert_allclose(usual.species_biomass, fine.species_biomass, rtol=0.01, atol=1e-4)
    assert '"steps_per_year": 10,' in warmed(**{"climate.seasonal_temperature": 2}).settings


@pytest.mark.filterwarnings("ignore:the future period")
def test_its_groups_fill_isimips_pelagic_and_demersal_variables(tmp_path):
    settings = {"output.isimip": True, "time.start": 2015, "time.spinup": 5}
    settings["column.profile.floor"] = 80
    result = spectrum.run(Community.ocean(), years=1, settings=settings)
    names = {"climate_forcing": "gfdl-esm4", "climate_scenario": "ssp585", "region": "hawaii"}
    people = {"institution": "An institute", "contact": "A name <a@example.org>"}
    paths = spectrum.write_isimip(result, tmp_path, round="3b", at=(22, -158), **names, **people)
    demersal = result.group == "demersal"
    for name, counted in (("tdb", demersal), ("tpb", ~demersal)):
        (path,) = (path for path in paths if f"_{name}_" in path.name)
        written = xr.load_dataset(path, decode_times=False)[name].squeeze()
        expected = result.species_biomass.where(counted).sum("species")
        np.testing.assert_allclose(written, expected, rtol=1e-6)
