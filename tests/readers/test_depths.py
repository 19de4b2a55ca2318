"""A forcing keeps its depths: layers, the floor, levels that follow the terrain, and the supply."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from forcing_files import celsius, grid, layers, months, write

from spectrum import Forcing, InputError, SpectrumWarning, read_forcing, read_grid
from spectrum.forcing.seawater import OxygenUnit, partial_pressure
from spectrum.forcing.series import Series

EDGES = (0, 10, 50, 120, 300)
FLOORS = np.resize([1000.0, 80, 30, 200, 1000], (4, 5))
CUBE = "time lev lat lon"


@pytest.fixture
def model(tmp_path):
    rng = np.random.default_rng(1)
    dry = np.where(np.array(EDGES[:-1])[:, None, None] < FLOORS, 0, np.nan)
    warmth = rng.uniform(5, 20, (30, 4, 4, 5)) + dry
    warmth[11:14, :, 1, 2] = np.nan
    return write(
        tmp_path / "model.nc",
        **months(30),
        **layers(*EDGES),
        **grid(),
        thetao=celsius(CUBE, warmth),
        o2=(CUBE, rng.uniform(0.05, 0.2, warmth.shape) + dry, {"units": "mol m-3"}),
        zmeso=(CUBE, rng.uniform(0, 1e-3, warmth.shape) + dry, {"units": "mol m-3"}),
        deptho=("lat lon", FLOORS, {"units": "m"}),
    )


def evenly(count):
    return lambda extent: np.linspace(extent.top, extent.bottom, count + 1)


def test_the_extent_is_cut_to_the_floor_and_to_the_data(model):
    top, bottom, floor, *_ = read_grid(model).extent((20, 500))
    assert (top == 20).all()
    assert bottom.tolist() == np.minimum(FLOORS, 300).ravel().tolist()
    assert floor.tolist() == FLOORS.ravel().tolist()
    assert np.ravel(read_forcing(model, at=(-15, 15)).extent()[:3]).tolist() == [0, 80, 80]


def test_one_layer_is_the_habitat(model):
    piece = read_grid(model).with_layers(evenly(1)).load(2000, 2002)
    for layered, mean in zip(piece.layers, piece.water, strict=False):
        np.testing.assert_allclose(layered.values[:, 0], mean.values, rtol=1e-13)


@pytest.mark.parametrize(("cell", "centres"), [(0, [5, 30, 85, 210]), (1, [5, 30, 65])])
def test_several_layers_follow_lines_between_the_levels(model, cell, centres):
    stored = xr.load_dataset(model, decode_times=False).isel(time=0, lat=0, lon=cell)
    edges = np.array([0, 3, 20, 20, 50, 60, 80])
    fine = np.linspace(edges[:-1], edges[1:], 6001)
    profile = np.interp((fine[1:] + fine[:-1]) / 2, centres, stored.thetao[: len(centres)])
    food = (
        np.array([[3, 0, 0], [7, 10, 0], [0, 0, 0], [0, 30, 0], [0, 0, 10], [0, 0, 20]])
        @ stored.zmeso.values[:3]
    )
    place = read_forcing(model, at=(-15, 5 + 10 * cell)).with_layers(edges)
    for found in (
        place.layers,
        read_grid(model).load(2000, 2001, [cell, 4]).with_layers(edges).layers,
    ):
        np.testing.assert_allclose(
            found.temperature.values[0, :, 0], profile.mean(axis=0), rtol=1e-7
        )
        np.testing.assert_allclose(found.plankton_share.values[0, :, 0], food / food.sum())


def test_layers_have_the_same_bits_however_time_and_cells_are_cut(model):
    forcing = pickle.loads(pickle.dumps(read_grid(model))).with_layers(evenly(9))
    whole, steps = forcing.load(2000, 2002.5), np.linspace(2001, 2001.1, 4)
    for cells in (slice(7, 8), slice(2, 3), np.array([2, 7, 19])):
        for own, full in zip(forcing.load(2001, 2001.1, cells).layers, whole.layers, strict=True):
            assert np.array_equal(own.mean(steps), full.mean(steps)[..., cells])


def test_layers_pass_through_a_change_of_every_series(model):
    forcing = read_forcing(model, at=(5, 5)).with_layers(evenly(3))
    later = forcing.map_series(lambda one: replace(one, time=one.time + 7, edges=one.edges + 7))
    assert later.span == (2007, 2009.5)
    assert np.array_equal(later.layers.oxygen.at(2008.0), forcing.layers.oxygen.at(2001.0))


def test_layers_beyond_the_data_are_refused(model):
    with pytest.raises(InputError, match=r"span 0-100 m.*only for 0-80 m"):
        read_grid(model).with_layers([0, 50, 100]).load(2000, 2001)
    with pytest.raises(InputError, match="no depths"):
        Forcing.constant().with_layers([0, 10])


def test_a_box_and_constants_have_layers(model):
    box = read_forcing(model, box=(-20, 20, 0, 30))
    one = box.with_layers(evenly(1)).layers
    np.testing.assert_allclose(one.oxygen.values.ravel(), box.water.oxygen.values, rtol=1e-12)
    held = read_forcing(model, at=(5, 5)).with_constants({"oxygen": 9}).with_layers(evenly(2))
    assert held.layers.oxygen.values.tolist() == [[[9], [9]]]


def test_casts_are_joined_by_lines_in_each_layer():
    casts = pd.DataFrame(
        {"date": np.repeat(["2001-01-01", "2001-07-01"], 2), "depth": [0, 100] * 2}
        | {"temp": [20, 10, 24, 12], "zmeso (mg C m-3)": [4, 0] * 2, "bottom depth": 104}
    )
    forcing = read_forcing(casts)
    assert np.ravel(forcing.extent()[:3]).tolist() == [0, 100, 104]
    found = forcing.with_layers(evenly(2)).layers
    assert found.temperature.values[..., 0].tolist() == [[17.5, 12.5], [21, 15]]
    assert found.plankton_share.values[0].ravel().tolist() == [0.75, 0.25]
    with pytest.warns(SpectrumWarning, match="every layer gets the same oxygen"):
        read_forcing([casts, pd.DataFrame({"po2 (kPa)": [9]})]).with_layers(evenly(2))


def test_profiles_from_arrays():
    forcing = Forcing.from_profiles(
        [2000, 2010], [0, 400], [[20, 4], [24, 8]], [21, 1], [0.2, 0], floor=300, production=9
    )
    assert forcing.water.temperature.values.tolist() == [16, 20]
    assert forcing.plankton.values == pytest.approx(300 * 0.125)
    assert forcing.for_habitats(["bottom"]).habitats["bottom"].oxygen.values.tolist() == [6, 6]
    assert forcing.with_layers([0, 100, 300]).layers.oxygen.at(2005).ravel().tolist() == [18.5, 11]
    assert forcing.with_supply().supply.production.at(2003) == 9


def test_the_flux_to_the_floor_and_production_are_carbon_a_year(model, tmp_path):
    flux = np.full((4, 5), 1e-8)
    flux[0, 0] = np.nan
    carbon = {"units": "g m-2 yr-1", "long_name": "carbon lost to predators"}
    more = write(
        tmp_path / "more.nc",
        **grid(),
        **{"expc-bot": ("lat lon", flux, {"units": "mol m-2 s-1"})},
        small_meso_production=("lat lon", np.full((4, 5), 2.0), carbon),
        large_meso_production=("lat lon", np.full((4, 5), 3.0), carbon),
    )
    whole = read_grid([model, more])
    assert len(whole.cells) == 20 and whole.load(2000, 2001).supply == (None, None)
    place, box = (
        read_forcing([model, more], **x) for x in ({"at": (5, 5)}, {"box": (-20, 0, 0, 30)})
    )
    for forcing in (whole.with_supply().load(2000, 2001), place.with_supply(), box.with_supply()):
        assert forcing.supply.floor_flux.values == pytest.approx(1e-8 * 12.011 * 365.25 * 86400)
        assert forcing.supply.production.values == pytest.approx(5)
    assert whole.with_supply().has_production and place.with_supply().has_production
    assert not read_grid(model).with_supply().has_production


def test_the_shared_maps_give_the_floor_its_water_and_its_food(shared):
    files = [shared / f"data/global/{n}_2deg.nc" for n in ("baseline", "seafloor", "production")]
    forcing = read_grid(files, region=(50, 60, -20, 10)).with_supply()
    piece, places = forcing.load(0, 1, habitats=["bottom"]), forcing.grid.centres()
    north, east = (xr.DataArray(x[forcing.cells]) for x in places)
    stored = xr.load_dataset(files[1]).sel(lat=north, lon=east % 360, method="nearest")
    np.testing.assert_allclose(piece.extent().floor, stored.deptho)
    np.testing.assert_allclose(piece.habitats["bottom"].temperature.values[0], stored.tob)
    np.testing.assert_allclose(piece.extent().shelf_share, stored.shelf_fraction)
    np.testing.assert_allclose(piece.extent().shelf_floor, stored.shelf_depth)
    place = read_forcing(files, at=(north[-1].item(), east[-1].item())).extent()
    np.testing.assert_array_equal(np.ravel(place), np.array(piece.extent())[:, -1])
    made = xr.load_dataset(files[2]).sel(lat=north, lon=east % 360, method="nearest")
    both = (made.small_meso_production + made.large_meso_production).values
    np.testing.assert_allclose(
        piece.supply.production.values[0, both > 0], both[both > 0], rtol=1e-6
    )
    known = stored.expc_bot.notnull().values
    np.testing.assert_allclose(piece.supply.floor_flux.values[0, known], stored.expc_bot[known])


@pytest.mark.parametrize("form", ["g1", "g2", "sigma", "stored"])
def test_levels_that_follow_the_terrain(tmp_path, form):
    """Water that cools by 0.02 degC a metre has the temperature of the range's middle."""
    floor, tide, hc = np.array([[40.0, 150], [400, 900]]), 1.5, 20.0

    def heights(s):
        s, c = s[:, None, None], -(s[:, None, None] ** 2)
        first = hc * s + (floor - hc) * c
        return {
            "g1": first + tide * (1 + first / floor),
            "g2": tide + (tide + floor) * (hc * s + floor * c) / (hc + floor),
        }.get(form, tide + s * (tide + floor))

    faces = np.linspace(-1, 0, 201)
    centres = (faces[1:] + faces[:-1]) / 2
    below = tide - heights(centres)
    name = "ocean_sigma_coordinate" if form == "sigma" else f"ocean_s_coordinate_{form}"
    terms = (
        "sigma: lev eta: zeta depth: h"
        if form == "sigma"
        else "s: lev C: Cs eta: zeta depth: h depth_c: hc"
    )
    vertical = {"lev": ("lev", centres, {"standard_name": name, "formula_terms": terms})}
    if form == "stored":
        vertical = {"z_rho": ("lev lat lon", -below, {"units": "m"})}
    files = [
        write(
            tmp_path / "his.nc",
            **grid([0.0, 1], [0.0, 1]),
            **vertical,
            Cs=("lev", -(centres**2)),
            hc=("", hc),
            zeta=("lat lon", np.full((2, 2), tide)),
            temp=celsius("lev lat lon", 20 - 0.02 * below),
        ),
        write(tmp_path / "grd.nc", h=("lat lon", floor)),
    ]
    forcing, reach = read_grid(files), np.minimum(floor + tide, 200).ravel()
    np.testing.assert_allclose(forcing.extent().bottom, reach)
    np.testing.assert_allclose(
        forcing.load(0, 1).water.temperature.values[0], 20 - 0.01 * reach, atol=2e-3
    )
    bottom = read_forcing(files, at=(1, 1), depth="bottom").water.temperature
    assert bottom.values == pytest.approx(20 - 0.02 * below[0, 1, 1])
    if form != "stored":
        with pytest.raises(InputError, match="needs 'h'; add the grid's file"):
            read_grid(files[0])


def test_hydrostatic_pressure_raises_oxygen_by_15_percent_at_1000_m(tmp_path):
    # Argo's formula, exp(0.317 P / (8.314 T)), gives 1.149 at 1010 dbar and 277.15 K.
    water = {"thetao": celsius("lev", [4, 4]), "o2": ("lev", [100.0, 100], {"units": "umol/kg"})}
    table = pd.DataFrame({"depth": [0, 1000], "temp": 4, "o2 (umol/kg)": 100})
    for source in (table, write(tmp_path / "a.nc", **layers(0, 900, 1100), **water)):
        plain, pressed = (read_forcing(source, depth=1000, hydrostatic=x) for x in (False, True))
        assert pressed.water.oxygen.values / plain.water.oxygen.values == pytest.approx(
            1.149, abs=1e-3
        )


@pytest.mark.parametrize("seasonal", [False, True])
def test_the_delta_method_on_a_grid_is_that_of_each_place(model, tmp_path, seasonal):
    rng = np.random.default_rng(2)
    time, shape = (
        ({"month": ("month", np.arange(1.0, 13))}, (12, 4, 4, 5)) if seasonal else ({}, (4, 4, 5))
    )
    dims, warmth = " ".join([*time, "lev lat lon"]), rng.uniform(10, 12, shape)
    warmth[..., 3, 4] = np.nan
    oxygen = (dims, rng.uniform(50, 90, shape), {"units": "umol/kg"})
    atlas = write(
        tmp_path / "atlas.nc",
        **time,
        **layers(*EDGES),
        **grid(),
        t_an=celsius(dims, warmth),
        o_an=oxygen,
    )
    options = {"baseline": atlas, "reference": (2000, 2001)}
    forcing = read_grid(model, **options)
    assert (forcing.counts["used"], forcing.counts["without a baseline"]) == (19, 1)
    steps = np.linspace(2001.5, 2002.25, 10)
    piece = forcing.with_layers(evenly(3)).load(2001.5, 2002.25, slice(0, 1))
    place = read_forcing(model, at=(-15, 5), **options).with_layers(evenly(3))
    for own, alone in zip(piece.all_series(), place.all_series(), strict=True):
        np.testing.assert_allclose(own.mean(steps).ravel(), alone.mean(steps).ravel(), rtol=1e-11)
    observed: Series = read_forcing(atlas, at=(-15, 5)).water.temperature
    mean = forcing.load(2000, 2002).water.temperature.mean([2000, 2002])[0, 0]
    assert mean == pytest.approx(observed.values.mean())


def test_a_grid_file_gives_nemo_its_land_and_its_partial_cells(tmp_path):
    places = {"nav_lat": ("y x", [[0.0, 0], [1, 1]]), "nav_lon": ("y x", [[0.0, 1], [0, 1]])}
    warmth = np.broadcast_to(np.array([20.0, 10, 4])[:, None, None], (3, 2, 2))
    depths = {"deptht": ("deptht", [25.0, 75, 150], {"units": "m"})}
    thickness = np.broadcast_to(np.array([50.0, 50, 100])[:, None, None], (1, 3, 2, 2)).copy()
    wet = np.ones((1, 3, 2, 2), dtype="i1")
    thickness[0, 1, 0, 1], wet[0, 2, 0, 1], wet[0, :, 1, 1] = 25, 0, 0
    files = [
        write(tmp_path / "T.nc", **places, **depths, votemper=celsius("deptht y x", warmth)),
        write(tmp_path / "mesh.nc", e3t_0=("t z y x", thickness), tmask=("t z y x", wet)),
    ]
    found = read_grid(files).load(0, 1).water.temperature.values[0]
    assert found == pytest.approx([9.5, 1250 / 75, 9.5])


def test_croco_keeps_its_stretching_in_attributes_and_counts_in_nitrogen(tmp_path):
    cube, share = "s_rho lat lon", np.array([-0.75, -0.25])
    attrs = {"sc_r": share, "Cs_r": share, "hc": 5.0, "VertCoordType": "NEW"}
    path = write(
        tmp_path / "a.nc",
        attrs=attrs,
        **grid([0.0, 1], [0.0, 1]),
        s_rho=("s_rho", [1.0, 2], {"formula_terms": "s: sc_r C: Cs_r depth: h depth_c: hc"}),
        h=("lat lon", np.full((2, 2), 100.0)),
        temp=celsius(cube, np.repeat([5, 15], 4).reshape(2, 2, 2)),
        oxygen=(cube, np.full((2, 2, 2), 200.0), {"units": "millimole_oxygen meter-3"}),
        zooplankton=(cube, np.full((2, 2, 2), 0.1), {"units": "millimole_nitrogen meter-3"}),
    )
    forcing = read_forcing(path, at=(0, 0), depth=(0, 50))
    assert forcing.water.temperature.values == pytest.approx(15) and forcing.has_oxygen
    assert forcing.plankton.values == pytest.approx(0.01 * 106 / 16 * 120.11)


def test_isimip_gives_the_floor_its_water_and_a_pattern_scales_its_food(model, tmp_path):
    def mapped(value, unit):
        return "lat lon", np.full((4, 5), value), {"units": unit}

    names = {
        "tob": mapped(3.0, "degC"),
        "o2-bot": mapped(0.1, "mol m-3"),
        "so-bot": mapped(12.0, "0.001"),
    }
    names |= {"expc-bot": mapped(1.0, "g C m-2 yr-1"), "zooplankton_ratio": mapped(0.5, "1")}
    files = [
        model,
        write(tmp_path / "more.nc", **grid(), **names, shelf_fraction=mapped(0.25, "1")),
    ]
    pressure = partial_pressure(100, OxygenUnit("per_volume", 1), 3.0, 12.0)
    for forcing in (
        read_grid(files).with_supply().load(2001, 2002, habitats=["bottom"]),
        read_forcing(files, at=(5, 5)).for_habitats(["bottom"]).with_supply(),
        read_forcing(files, box=(-20, 0, 0, 30)).for_habitats(["bottom"]).with_supply(),
    ):
        assert forcing.habitats["bottom"].oxygen.at(2002) == pytest.approx(pressure)
        assert forcing.supply.floor_flux.at(2002) == pytest.approx(0.99)
        assert forcing.extent().shelf_share == pytest.approx(0.25)
        assert "changes with the plankton's pattern" in " ".join(forcing.notes)
