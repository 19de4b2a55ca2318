import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

import numpy as np
import pytest
from forcing_files import LAT, LON, celsius, grid, layers, months, numbered, write

from spectrum import read_forcing
from spectrum.errors import InputError, SpectrumWarning
from spectrum.readers.grid import GridForcing, is_gridded
from spectrum.readers.options import ReadOptions

EARTH = 4 * np.pi * 6.371e6**2
HABITATS = [None, "bottom", (120.0, 300.0)]
STEPS = 2000 + np.arange(81) / 10


@pytest.fixture(scope="module")
def ocean(tmp_path_factory):
    """Eight years of months, with land, a shelf, ice, an anoxic cell and two unusable ones."""
    folder, random = tmp_path_factory.mktemp("ocean"), np.random.default_rng(0)
    warmth = random.uniform(2, 25, (96, 3, 4, 5))
    warmth[..., 0, :2] = np.nan
    warmth[:, 1:, 1, 1] = np.nan
    warmth[np.arange(96) % 12 < 4, :, 3, 0] = np.nan
    warmth[10:50, :, 3, 1] = np.nan
    warmth[10:90, :, 3, 2] = np.nan
    oxygen = random.uniform(0.05, 0.2, warmth.shape)
    oxygen[..., 2, 2] = 0
    oxygen[..., 2, 4] = np.nan
    plankton = random.uniform(0.01, 0.1, (12, 4, 5))
    plankton[[0, 1, 11], 3, 3] = np.nan
    axes = {**grid(), **layers(0, 100, 200, 500)}
    dims = "time lev lat lon"
    return [
        write(folder / "late.nc", **axes, **months(48, 2004), thetao=celsius(dims, warmth[48:])),
        write(folder / "early.nc", **axes, **months(48), thetao=celsius(dims, warmth[:48])),
        write(folder / "o2.nc", **axes, **months(96), o2=(dims, oxygen, {"units": "mol m-3"})),
        write(folder / "so.nc", **axes, so=("lev lat lon", random.uniform(20, 36, (3, 4, 5)))),
        write(
            folder / "zmeso.nc",
            **grid(LAT[::-1], LON - 360),
            month=("month", np.arange(1, 13)),
            zmeso=("month lat lon", plankton[:, ::-1], {"units": "mol m-2"}),
        ),
    ]


@pytest.fixture
def baseline(tmp_path):
    def make(seasons=False):
        time = {"month": ("month", np.arange(1, 13))} if seasons else {}
        season = np.arange(12.0)[:, None, None] if seasons else 0.0
        return write(
            tmp_path / "baseline.nc",
            **grid(),
            **time,
            thetao=celsius("month lat lon" if seasons else "lat lon", numbered(4, 5) + season),
            po2=("lat lon", np.full((4, 5), 2.0), {"units": "kPa"}),
            zmeso=("lat lon", np.full((4, 5), 8.0), {"units": "g ww m-2"}),
        )

    return make


@pytest.fixture
def pattern(tmp_path):
    return write(
        tmp_path / "change.nc",
        **grid(),
        temperature_change=("lat lon", numbered(4, 5) / 10, {"units": "K"}),
        oxygen_change=("lat lon", np.full((4, 5), -2.5), {"units": "kPa"}),
        zooplankton_ratio=("lat lon", np.full((4, 5), 0.5), {"units": "1"}),
    )


def assert_cells_equal_places(paths, edges, habitats=(None,), every=1, **options):
    forcing = GridForcing(paths, options)
    whole = forcing.load(edges[0], edges[-1], habitats=habitats).conditions(edges, habitats)
    latitude, longitude = forcing.grid.centres()
    for index, cell in list(enumerate(forcing.cells))[::every]:
        place = read_forcing(paths, at=(latitude[cell], longitude[cell]), **options)
        alone = place.for_habitats(habitats).conditions(edges, habitats)
        for of_grid, of_place in zip(whole[:3], alone[:3], strict=True):
            index = min(index, of_grid.shape[-1] - 1)
            np.testing.assert_allclose(of_grid[..., index], of_place[..., 0], rtol=1e-10)


def test_what_is_gridded(ocean, tmp_path):
    assert is_gridded(ocean)
    assert not is_gridded(ocean, ReadOptions(at=(5, 5)))
    assert not is_gridded(ocean, ReadOptions(box=(0, 10, 0, 10)))
    assert not is_gridded(write(tmp_path / "a.nc", **months(2), tos=celsius("time", [1, 2])))
    assert not is_gridded([__file__])


def test_cells_are_counted(ocean):
    forcing = GridForcing(ocean)
    assert forcing.counts == {
        "used": 16,
        "land": 2,
        "with a gap of over 5 years": 1,
        "without oxygen": 1,
        "with gaps filled": 3,
        "anoxic": 1,
    }
    assert sorted(set(range(20)) - set(forcing.cells)) == [0, 1, 14, 17]
    assert (forcing.span, forcing.monthly, forcing.has_plankton) == ((2000, 2008), True, True)
    assert GridForcing(ocean, {"depth": "120:300"}).counts["too shallow"] == 1


@pytest.mark.filterwarnings("ignore::spectrum.errors.SpectrumWarning")
def test_a_cell_equals_that_place_read_alone(ocean):
    assert_cells_equal_places(ocean, STEPS, HABITATS)


def test_pieces_have_the_same_bits_in_any_thread_after_pickling(ocean):
    forcing = GridForcing(ocean)
    whole = forcing.load(2000, 2008, habitats=HABITATS).conditions(STEPS, HABITATS)
    pickled = pickle.dumps(forcing)
    assert len(pickled) < 5000

    def check(steps, cells):
        edges = STEPS[steps[0] : steps[1] + 1]
        piece = pickle.loads(pickled).load(edges[0], edges[-1], cells, HABITATS)
        for found, expected in zip(piece.conditions(edges, HABITATS)[:3], whole[:3], strict=True):
            np.testing.assert_array_equal(found, expected[slice(*steps), :, cells])

    times = itertools.pairwise([0, 1, 13, 20, 21, 47, 79, 80])
    pieces = itertools.product(times, [slice(0, 12), slice(12, 13), np.array([15, 13])])
    with ThreadPoolExecutor(3) as pool:
        assert len(list(pool.map(lambda piece: check(*piece), pieces))) == 21


def test_gaps_are_crossed_by_straight_lines_and_empty_years_are_left_out(tmp_path):
    rising = 5 + np.arange(36.0)[:, None, None] / 10 + np.zeros((4, 5))
    stored = rising.copy()
    stored[3:20, 0, 0] = stored[24:] = np.nan
    path = write(tmp_path / "a.nc", **grid(), **months(36), tos=celsius("time lat lon", stored))
    forcing = GridForcing(path)
    assert forcing.span == (2000, 2002)
    found = forcing.load(2000.5, 2001).water.temperature.mean(2000.5 + np.arange(7) / 12)
    np.testing.assert_allclose(found, rising[6:12].reshape(6, -1), rtol=1e-11)


def test_a_stray_value_spoils_nothing_and_a_wrong_unit_is_refused(tmp_path):
    values = np.full((24, 4, 5), 10.0)
    values[5, 1, 1] = 80
    axes = {**grid(), **months(24), "tos": celsius("time lat lon", values)}
    with pytest.warns(SpectrumWarning, match="80 degC"):
        forcing = GridForcing(write(tmp_path / "a.nc", **axes))
    assert (forcing.load(2000, 2002).water.temperature.values == 10).all()
    for amount, unit in ((0.2, "mmol m-3"), (200.0, "mol m-3")):
        o2 = ("lat lon", np.full((4, 5), amount), {"units": unit})
        with pytest.raises(InputError, match=r"implausible.*--map"):
            GridForcing(write(tmp_path / f"{amount}.nc", **axes, o2=o2))


def globe(**more):
    return {**grid(np.arange(-85.0, 90, 10), np.arange(5.0, 360, 10)), **more}


def test_areas_cover_the_globe_and_stored_ones_win(tmp_path):
    tos = celsius("lat lon", numbered(18, 36))
    regular = write(tmp_path / "a.nc", **globe(tos=tos))
    areas = GridForcing(regular).grid.cell_area
    assert areas.sum() == pytest.approx(EARTH, rel=1e-12)
    north, east = np.meshgrid(globe()["lat"][1], globe()["lon"][1], indexing="ij")
    bent = {"lat": ("y x", north), "lon": ("y x", east), "tos": celsius("y x", numbered(18, 36))}
    inferred = GridForcing(write(tmp_path / "b.nc", **bent)).grid
    assert inferred.kind == "curvilinear"
    np.testing.assert_allclose(inferred.cell_area[1:-1], areas[1:-1], rtol=0.02)
    corners = {
        "lat_bnds": ("y x v", np.add.outer(north, [-5, -5, 5, 5])),
        "lon_bnds": ("y x v", np.add.outer(east, [-5, 5, 5, -5])),
    }
    bounded = GridForcing(write(tmp_path / "c.nc", **bent, **corners)).grid
    assert bounded.cell_area.sum() == pytest.approx(EARTH, rel=1e-12)
    areacello = ("lat lon", np.full((18, 36), 3e4), {"units": "centimeter^2"})
    stored = GridForcing([regular, write(tmp_path / "d.nc", **globe(areacello=areacello))])
    np.testing.assert_allclose(stored.grid.cell_area, 3.0)


def test_a_column_stored_twice_is_used_once(tmp_path):
    axes = grid(LAT, np.arange(0.0, 361, 90))
    forcing = GridForcing(write(tmp_path / "a.nc", **axes, tos=celsius("lat lon", numbered(4, 5))))
    assert forcing.counts == {"used": 16, "land": 0, "repeating another cell": 4}


def test_a_region_across_the_seam(tmp_path):
    path = write(tmp_path / "a.nc", **globe(tos=celsius("lat lon", numbered(18, 36))))
    forcing = GridForcing(path, {"region": "0,20,-20,10"})
    assert forcing.grid.longitude.tolist() == [-15, -5, 5]
    assert forcing.grid.longitude_bounds.tolist() == [[-20, -10], [-10, 0], [0, 10]]
    assert forcing.grid.position(4) == "15N 5W"
    expected = numbered(18, 36)[9:11][:, [34, 35, 0]].ravel()
    np.testing.assert_array_equal(forcing.load(0, 1).water.temperature.values[0], expected)


def test_a_box_is_the_area_mean_of_its_cells(ocean):
    forcing = GridForcing(ocean, {"region": (0, 20, 0, 30)})
    areas = forcing.grid.cell_area.ravel()[forcing.cells]
    box = read_forcing(ocean, box=(0, 20, 0, 30)).conditions(STEPS)
    for cells, mean in zip(forcing.load(2000, 2008).conditions(STEPS)[:3], box[:3], strict=True):
        np.testing.assert_allclose(np.average(cells, -1, areas), mean[..., 0], rtol=1e-12)


def test_a_pattern_ramps_and_oxygen_stops_at_zero(baseline, pattern):
    forcing = GridForcing([baseline(), pattern], {"change_years": "2020:2070"})
    assert forcing.span == (2020, 2070)
    loaded = forcing.load(2020, 2070)
    np.testing.assert_allclose(loaded.water.temperature.at(2045)[0], numbered(20) * 1.05)
    np.testing.assert_allclose(loaded.water.oxygen.at([2020, 2040, 2065])[:, 0], [2, 1, 0])
    np.testing.assert_allclose(loaded.plankton.at([2045, 2070])[:, 0], [6, 4])


def test_a_pattern_acts_only_where_asked(baseline, pattern):
    loaded = GridForcing([baseline(), pattern], {"change_acts_on": "plankton"}).load(2099, 2100)
    np.testing.assert_array_equal(loaded.water.temperature.at(2100)[0], numbered(20))
    assert (loaded.water.oxygen.at(2100)[0, 0], loaded.plankton.at(2100)[0, 0]) == (2, 4)


def test_a_pattern_keeps_the_seasons_of_its_baseline(baseline, pattern):
    forcing = GridForcing([baseline(seasons=True), pattern])
    assert (forcing.span, forcing.monthly) == ((2000, 2100), True)
    found = forcing.load(2050, 2051).water.temperature.mean(2050 + np.arange(13) / 12)[:, 0]
    np.testing.assert_allclose(
        found, 2 + np.arange(12) + 0.2 * (50 + (np.arange(12) + 0.5) / 12) / 100
    )


def test_a_series_scales_a_pattern(baseline, pattern, tmp_path):
    years = np.arange(1980, 2121)
    table = tmp_path / "global.csv"
    rows = (f"{year},{9 + 3 * (year >= 2050)}" for year in years)
    table.write_text("\n".join(["year,temperature (degC)", *rows]))
    for scale in (table, [[2000, 0], [2049, 0], [2051, 1], [2100, 1]]):
        loaded = GridForcing([baseline(), pattern], {"change_scale": scale}).load(2040, 2060)
        np.testing.assert_allclose(loaded.plankton.at([2045, 2055])[:, 0], [8, 4])


@pytest.mark.parametrize("seasons", [False, True])
def test_a_pattern_at_one_place(baseline, pattern, seasons):
    assert_cells_equal_places([baseline(seasons), pattern], STEPS + 75, every=7)


def test_a_trend_is_carried_and_leaves_the_original(baseline):
    forcing = GridForcing(baseline())
    warmed = forcing.with_trend(warming=2, shape="step", start=0, end=1)
    found = warmed.load(1, 2).conditions(np.array([1.0, 2.0])).temperature
    np.testing.assert_allclose(found.ravel(), numbered(20) + 2)
    assert forcing.climates == ()


def test_what_a_grid_refuses(baseline, pattern):
    for paths, options, message in [
        ([pattern], {}, "needs a baseline"),
        ([baseline()], {"change_years": "2010:2050"}, "no file holds a pattern"),
        ([baseline()], {"map": {"oxygen": "po"}}, "no 'po' in .*; did you mean 'po2'"),
        ([baseline()], {"where": {"member": "1"}}, "--where member: there is no 'member'"),
        ([baseline()], {"at": (5, 5)}, "forcing.region"),
        ([baseline(), __file__], {}, "neither a netCDF file nor a Zarr store"),
    ]:
        with pytest.raises(InputError, match=message):
            GridForcing(paths, options)


def test_a_url_is_refused_before_anything_is_opened(monkeypatch):
    monkeypatch.setattr("netCDF4.Dataset", None)
    with pytest.raises(InputError, match="download the file"):
        GridForcing("https://data.invalid/tos.nc")


def test_the_shipped_example_is_the_world_ocean():
    forcing = GridForcing(str(files("spectrum") / "examples" / "levitus_temperature.nc"))
    # The sea covers 71 % of the Earth.
    assert forcing.grid.cell_area.ravel()[forcing.cells].sum() / EARTH == pytest.approx(
        0.71, abs=0.01
    )


def test_the_global_scenario(shared):
    paths = [shared / "data/global" / name for name in ("baseline_2deg.nc", "change_2deg.nc")]
    assert_cells_equal_places(paths, STEPS + 90, HABITATS[:2], every=1500)


@pytest.mark.filterwarnings("ignore::spectrum.errors.SpectrumWarning")
def test_a_pattern_on_another_grid(shared):
    example = str(files("spectrum") / "examples" / "levitus_temperature.nc")
    assert_cells_equal_places(
        [example, shared / "data/global/change_2deg.nc"], STEPS + 90, every=200
    )
