"""Whole runs with a column or a benthos: their outputs, modes, grids, restarts and messages."""

import forcing_files as files
import numpy as np
import pytest
import xarray as xr

import spectrum
from spectrum import Community, Forcing, InputError, SpectrumWarning

SMALL = {"sizes.per_decade": 4, "traits.reproductive_efficiency": 0.1, "column.enabled": True}
pytestmark = pytest.mark.filterwarnings("ignore:over 1% of")

DEPTHS = [0.0, 40.0, 120.0, 300.0]


def fish(**settings):
    return Community.generic(2, 10, 1000).with_settings({**SMALL, **settings})


def sea(oxygen=(21, 20, 5, 1), temperature=(20, 18, 13, 9), **more):
    return Forcing.from_profiles([0], DEPTHS, temperature, oxygen, depth_range=(0, 300), **more)


def test_fish_rise_and_live_where_the_one_box_model_loses_them():
    hypoxic = sea(oxygen=(21, 12, 0.5, 0)).with_trend(oxygen_loss=0.3)
    column = spectrum.run(fish(), hypoxic, years=20)
    with pytest.warns(SpectrumWarning, match="the spin-up killed all fish"):
        spectrum.run(fish(**{"column.enabled": False}), hypoxic, years=0)
    assert (column.mean_depth[-1] < column.mean_depth[0] - 3).all()
    assert column.total_biomass[-1] > 0.7 * column.total_biomass[0] > 1
    assert (column.habitat_oxygen > 2 * column.oxygen).all()
    xr.testing.assert_allclose(column.biomass_by_depth.sum("depth"), column.species_biomass)


def test_the_depth_and_habitat_of_a_fixed_even_profile_have_their_closed_forms():
    even = {"column.choice": "fixed", "column.fixed_profile": [[0, 1]], "column.layers": 30}
    water = sea(oxygen=(21, 21, 21, 21), temperature=(15, 15, 15, 15))
    still = spectrum.run(fish(**even), water, years=0).isel(time=0)
    np.testing.assert_allclose(still.mean_depth, 150)
    np.testing.assert_allclose(still.mean_habitable_thickness, 300)
    thickness = still.depth_bounds.diff("bounds").squeeze()
    np.testing.assert_allclose(
        still.biomass_by_depth[0] / still.species_biomass[0], thickness / 300
    )


def test_the_habitable_thickness_ends_where_the_scope_does():
    ramp = Forcing.from_profiles([0], [0, 200], 15, [20, 0])
    result = spectrum.run(fish(**{"column.layers": 16}), ramp, years=0).isel(time=0)
    depth = np.linspace(0.05, 199.95, 2000)
    scope = spectrum.individual(100.0, 15.0, 20 - depth / 10).factorial_scope
    expected = 0.1 * np.clip((scope - 1) / 0.3, 0, 1).sum()
    np.testing.assert_allclose(result.mean_habitable_thickness, expected, rtol=0.005)


def test_the_layers_use_the_oxygen_and_leave_the_carbon_of_the_classes():
    now = spectrum.run(fish(), sea(), years=0).isel(time=0)
    number = now.biomass / now["size"]
    burnt = (number * (0.15 * now.intake + now.metabolism + now.activity_metabolism)).sum()
    assert now.oxygen_use_by_depth.sum() == pytest.approx(float(burnt) * 0.4 / 31.9988)
    assert now.egestion_by_depth.sum() == pytest.approx(float((number * now.intake).sum()) * 0.025)
    assert now.oxygen_use_by_depth[-1] == 0


def test_frozen_fish_keep_their_depth_and_suffocate_where_others_flee():
    event = {"start": 1, "duration": 0.5, "oxygen_loss": 1.0, "by_depth": [[20, 0], [30, 1]]}
    water, runs = sea(oxygen=(21, 21, 21, 21)).with_trend(events=[event]), {}
    for choice in ("fitness", "frozen"):
        settings = {"output.interval": 0.25, "time.years": 2}
        runs[choice] = spectrum.run(fish(**{"column.choice": choice}), water, settings=settings)
    free, frozen = runs.values()
    xr.testing.assert_allclose(free.class_depth[0], frozen.class_depth[0])
    np.testing.assert_allclose(frozen.class_depth.sel(year=1.25), frozen.class_depth[0])
    assert free.mean_depth.sel(year=1.25).max() < 30 < free.mean_depth[-1].min()
    assert frozen.total_biomass[-1] < 1e-3 * free.total_biomass[-1]


def test_fish_that_ignore_risk_keep_closer_to_the_plankton():
    def depth(choice):
        settings = {"column.choice": choice, "traits.sight": 1.0}
        return spectrum.run(fish(**settings), sea(oxygen=21), years=0).mean_depth[0, 0]

    assert depth("production") < depth("fitness")


def test_a_species_changes_its_range_as_it_settles():
    traits = {"habitat": "bottom", "juvenile_habitat": "0:30", "settling_weight": 2}
    settings = {"species.1kg": traits, "benthos.enabled": True, "column.layers": 24}
    settings["column.choosiness"] = 0
    now = spectrum.run(fish(**settings), sea(oxygen=21, floor=150.0), years=0).isel(time=0)
    depth = now.class_depth.sel(species="1kg")
    np.testing.assert_allclose(depth.sel(size=slice(0.5)), 15, atol=1)
    # Half are in the floor's 10 m, and the others a mean of 10 m above that.
    np.testing.assert_allclose(depth.sel(size=slice(7, 900)), (145 + 130) / 2, atol=2)


def test_a_gear_catches_the_share_of_fish_at_its_depths():
    gear = {"depth": "0:40", "effort": 0.2, "selection_weight": 1e-6}
    settings = {"column.choice": "fixed", "column.fixed_profile": [[0, 1]], "column.layers": 3}
    fixed = fish(**settings, **{"fishing.gears.net": gear})
    caught = spectrum.run(fixed, sea(oxygen=21), years=0).mean_fishing_mortality
    np.testing.assert_allclose(caught, 0.2 * 40 / 300)
    free = fish(**{"fishing.gears.net": gear})
    pressed = spectrum.run(free, sea().with_trend(oxygen_loss=0.5), years=10).mean_fishing_mortality
    assert (pressed[-1] > 1.1 * pressed[0]).all()


@pytest.mark.parametrize("column", [False, True])
def test_an_uneaten_benthos_dies_back_under_anoxia_and_regrows(column):
    settings = {"column.enabled": column, "benthos.enabled": True, "traits.benthos_interaction": 0}
    settings |= {"benthos.smallest": 1.0, "benthos.largest": 10**0.25}  # one class, of 1 g
    anoxia = {"start": 0, "duration": 0.5, "oxygen_loss": 1, "by_depth": [[100, 0], [200, 1]]}
    water = sea(21, 15, floor=250.0, floor_flux=30.0).with_trend(events=[anoxia])
    time = {"time.years": 1.5, "output.interval": 0.5}
    benthos = spectrum.run(fish(**settings), water, settings=time).benthos_biomass.values
    # A tenth of 30 g of carbon is 30 g of wet weight a year, which turns over once a year.
    left = 30 * np.exp(-(1 + 20) * 0.5)
    expected = [30, left, *(30 + (left - 30) * np.exp(-np.array([0.5, 1.0])))]
    np.testing.assert_allclose(benthos, expected, rtol=1e-9)


def test_a_change_by_depth_is_averaged_over_a_box_and_a_profile_lies_under_a_surface():
    trend = {"warming": 3, "shape": "step", "by_depth": [[0, 1], [100, 0]]}
    box = fish(**{"column.enabled": False})
    warmed = spectrum.run(box, sea(21, 10).with_trend(**trend), years=0).temperature
    assert warmed == pytest.approx(10 + 3 * 50 / 300)
    profile = {"column.profile": {"mixed_layer": 50, "thermocline": 100, "bottom": 250}}
    mean = spectrum.run(fish(**profile), Forcing.constant(24), years=0).temperature
    assert mean == pytest.approx(4 + 20 * (50 + 100 * -np.expm1(-2)) / 250, rel=1e-6)


@pytest.fixture(scope="module")
def basin(tmp_path_factory):
    """Twelve cells whose floors lie from 20 to 3000 m, over two years."""
    lat, lon, depth = np.array([10.0, 12, 14]), np.array([20.0, 22, 24, 26]), np.array(DEPTHS) + 5
    month = np.arange(24)[:, None, None, None]
    cell, z = np.arange(12).reshape(3, 4), depth[:, None, None]
    return files.write(
        tmp_path_factory.mktemp("basin") / "basin.nc",
        **files.months(24, 2000),
        **files.grid(lat, lon),
        depth=("depth", depth, {"units": "m", "positive": "down"}),
        thetao=files.celsius("time depth lat lon", 20 - z / 40 + cell / 4 + np.sin(month / 2)),
        po2=(
            "time depth lat lon",
            21 * np.exp(-z / (60 + 20 * cell + 5 * month)),
            {"units": "kPa"},
        ),
        deptho=("lat lon", np.geomspace(20, 3000, 12).reshape(3, 4), {"units": "m"}),
    )


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
def test_a_grid_gives_each_place_and_restarts_to_the_bit(basin, tmp_path, scheme):
    community = fish(**{"benthos.enabled": True, "column.layers": 5})
    saved = ["mean_depth", "biomass_by_depth", "benthos_biomass", "oxygen_by_depth"]
    settings = {"time.spinup": 2, "time.scheme": scheme, "output.variables": saved}
    grid = spectrum.read_grid(basin, depth=(0, 300))
    whole = spectrum.run(community, grid, settings=settings, years=2, output=tmp_path / "a.nc")
    for lat, lon in ((10, 20), (12, 22), (14, 26)):
        water = spectrum.read_forcing(basin, depth=(0, 300), at=(lat, lon))
        place, cell = (
            spectrum.run(community, water, settings=settings, years=2),
            whole.sel(lat=lat, lon=lon),
        )
        for name in ("species_biomass", "mean_depth", "benthos_biomass"):
            np.testing.assert_allclose(cell[name], place[name], rtol=1e-8, err_msg=name)
    np.testing.assert_allclose(whole.biomass_by_depth.sum("depth"), whole.species_biomass)
    shallow = whole.isel(time=0, lat=0, lon=0)
    assert shallow.oxygen_by_depth.notnull().values.tolist() == [True, False, False, False, False]
    first = spectrum.run(community, grid, settings=settings, years=1, output=tmp_path / "b.nc")
    rest = spectrum.run(
        community, grid, settings={"output.variables": saved}, years=1, restart=first
    )
    np.testing.assert_array_equal(rest.biomass_by_depth[-1], whole.biomass_by_depth[-1])


def test_members_may_differ_in_their_layers():
    members = [{"name": "box", "column.enabled": False}, {"name": "column"}]
    result = spectrum.run(fish(), sea(oxygen=21), years=1, settings={"ensemble.members": members})
    alone = spectrum.run(fish(), sea(oxygen=21), years=1)
    np.testing.assert_array_equal(
        result.species_biomass.sel(member="column"), alone.species_biomass
    )
    assert "biomass_by_depth" not in result


@pytest.mark.parametrize("scheme", ["first_order", "second_order"])
def test_an_equilibrium_is_where_a_long_run_ends(scheme):
    community = fish(**{"benthos.enabled": True, "column.layers": 4})
    water, settings = sea(oxygen=(21, 20, 9, 7), floor=200.0), {"time.scheme": scheme}
    steady = spectrum.steady_state(community, water, settings=settings)
    run = spectrum.run(community, water, years=0, settings=settings | {"time.spinup": 300})
    assert steady.attrs["outcome"] == "fixed point"
    for name in ("biomass_by_depth", "benthos_biomass"):
        np.testing.assert_allclose(steady[name], run[name], rtol=1e-5)
    assert spectrum.stability(steady).return_time == pytest.approx(float(steady.return_time))


def test_attribution_sees_a_change_that_acts_only_through_the_layers():
    community, trend = fish(**{"column.layers": 4}), {"oxygen_loss": 0.4}
    change = spectrum.attribute(community, sea().with_trend(**trend)).total_biomass.sel(
        pathway="total"
    )
    before, after = (
        spectrum.steady_state(community, x) for x in (sea(), sea().with_trend(**trend))
    )
    expected = (after.total_biomass.values - before.total_biomass.values).item()
    assert change.sel(cause="oxygen") == pytest.approx(expected, rel=1e-6) and abs(expected) > 0.01


@pytest.mark.parametrize(
    ("water", "settings", "message"),
    [
        (Forcing.from_arrays([0, 9], [10, 11]), {}, "needs depths, and the forcing has none"),
        (sea(), {"column.fixed_profile": [[10, 1], [5, 2]]}, "depths must rise"),
        (sea(), {"column.shelf": True, "column.layers": 2}, "three layers or more"),
    ],
)
def test_a_column_that_cannot_be_filled_is_refused(water, settings, message):
    with pytest.raises(InputError, match=message):
        spectrum.run(fish(**settings), water, years=1)


@pytest.mark.parametrize(
    ("water", "settings", "message"),
    [
        (Forcing.constant(12), {}, "all layers have one water"),
        (sea(21), {"traits.habitat": "0:900"}, "data for only 0-300 m of 0-900 m"),
        (sea(21), {"benthos.enabled": True}, "taken to lie where its data end, at 300 m"),
        (sea(21, floor=80.0), {"traits.habitat": "100:200"}, "the floor lies above 100-200 m"),
        (sea(21), {"column.enabled": False, "column.layers": 3}, "until column.enabled"),
        (sea(21), {"column.profile.floor": 50}, "as the forcing has depths"),
    ],
)
def test_what_is_assumed_or_idle_draws_a_warning(water, settings, message):
    with pytest.warns(SpectrumWarning, match=message):
        spectrum.run(fish(**settings), water, years=0, settings={"time.spinup": 0})


def test_a_restart_needs_the_same_layers():
    first = spectrum.run(fish(), sea(21), years=0, settings={"time.spinup": 0})
    with pytest.raises(InputError, match=r"was run with column\.layers = 8"):
        spectrum.run(fish(**{"column.layers": 4}), sea(21), years=1, restart=first)


def test_off_peru_fish_stay_and_rise(shared):
    water = spectrum.read_forcing(
        shared / "data/global/baseline_2deg.nc", at=(-12, -79), depth=(0, 500)
    )
    settings = {"column.enabled": True, "climate.oxygen_loss": 0.3, "time.years": 30}
    result = spectrum.run(forcing=water, settings=settings)
    # The trial of the equations in plain NumPy, with 29 layers, gave 36 and 29 m, and 6.6 g m-2.
    depth = (result.mean_depth * result.species_biomass).sum("species") / result.total_biomass
    np.testing.assert_allclose(depth[[0, -1]], [36, 29], atol=2)
    np.testing.assert_allclose(result.total_biomass[[0, -1]], 6.6, rtol=0.15)
