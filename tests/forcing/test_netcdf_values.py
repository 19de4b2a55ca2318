import tracemalloc

import gsw
import numpy as np
import pytest
import xarray as xr
from forcing_files import LAT, LON, celsius, grid, layers, months, numbered, write

from spectrum import read_forcing
from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.seawater import partial_pressure, quick_pressure, saturated_pressure
from spectrum.readers.units import OxygenUnit

pytestmark = pytest.mark.filterwarnings("error::spectrum.errors.SpectrumWarning")

MAP = numbered(4, 5)
PROFILE = [20.0, 14.0, 8.0, np.nan]
EDGES = (0, 50, 150, 400, 1000)


def temperature(path, **options):
    return read_forcing(path, **options).water.temperature.values


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4", 2, 3])
@pytest.mark.filterwarnings("ignore:.*[Zz]arr", "ignore:Consolidated")
def test_formats_and_packing(tmp_path, kind):
    packed = np.arange(40, dtype="i2").reshape(2, 4, 5)
    packed[:, 2, 0] = -99
    packing = {"units": "K", "scale_factor": 0.25, "add_offset": 283.15, "_FillValue": -99}
    tos = ("time lat lon", packed, packing)
    path = write(
        tmp_path / "a.dat",
        kind if kind not in (2, 3) else "NETCDF4",
        tos=tos,
        **months(2),
        **grid(),
    )
    if kind in (2, 3):
        pytest.importorskip("zarr")
        with xr.open_dataset(path) as dataset:
            dataset.to_zarr(path := tmp_path / "a.zarr", zarr_format=kind)
    np.testing.assert_allclose(temperature(path, at=(5, 7)), [12.75, 17.75])


@pytest.mark.parametrize(
    ("unit", "scale", "offset"), [("K", 1, 273.15), ("degF", 1.8, 32), ("degrees_C", 1, 0)]
)
def test_temperature_units(tmp_path, unit, scale, offset):
    path = write(
        tmp_path / "a.nc", **months(5), thetao=("time", MAP[1] * scale + offset, {"units": unit})
    )
    np.testing.assert_allclose(temperature(path), MAP[1], rtol=1e-12)


@pytest.mark.parametrize(
    "unit",
    [
        "mol m-3",
        "mmol/m^3",
        "µmol/L",
        "micromole/kg",
        "ml l-1",
        "mg/L",
        "%",
        "kPa",
        "atm",
        "mbar",
        "torr",
    ],
)
def test_oxygen_is_converted_at_each_depth_and_then_averaged(tmp_path, unit):
    warmth, salt, share = np.array([25.0, 5.0]), np.array([36.0, 8.0]), np.array([1.0, 0.2])
    pressure = share * saturated_pressure(warmth, salt)
    per_mass = share * gsw.O2sol_SP_pt(salt, warmth)
    absolute = salt * 35.16504 / 35
    per_volume = per_mass * gsw.rho_t_exact(absolute, warmth, 0) / 1000
    stored = {
        "mol m-3": per_volume / 1000,
        "mmol/m^3": per_volume,
        "µmol/L": per_volume,
        "micromole/kg": per_mass,
        "ml l-1": per_volume / 44.6596,
        "mg/L": per_volume * 0.0319988,
        "%": 100 * share,
        "kPa": pressure,
        "atm": pressure / 101.325,
        "mbar": pressure * 10,
        "torr": pressure * 760 / 101.325,
    }[unit]
    variables = {
        "thetao": celsius("lev", warmth),
        "so": ("lev", salt),
        "o2": ("lev", stored, {"units": unit}),
    }
    paths = [
        write(tmp_path / f"{k}.nc", **layers(0, 50, 200), **{k: v}) for k, v in variables.items()
    ]
    found = read_forcing(paths).water.oxygen.values
    np.testing.assert_allclose(found, pressure @ [0.25, 0.75], rtol=1e-6)


@pytest.mark.parametrize("kind", ["per_volume", "per_mass", "saturation"])
def test_the_fast_conversion_is_that_of_gsw(kind):
    random = np.random.default_rng(0)
    warmth, salt = random.uniform(-3, 45, 40_000), random.uniform(0, 50, 40_000)
    exact = partial_pressure(1.0, OxygenUnit(kind, 1.0), warmth, salt)
    np.testing.assert_allclose(
        quick_pressure(np.ones(40_000), kind, warmth, salt), exact, rtol=2e-7
    )


def test_oxygen_on_other_depths_and_times_than_the_temperature(tmp_path):
    warm = np.tile([[22.0, 12.0], [18.0, 8.0]], (12, 1))
    paths = [
        write(
            tmp_path / "t.nc", **months(24), **layers(0, 100, 200), thetao=celsius("time lev", warm)
        ),
        write(
            tmp_path / "o.nc",
            year=("year", [2000, 2001]),
            **layers(0, 200, 400),
            o2=("year lev", np.full((2, 2), 200.0), {"units": "umol/kg"}),
        ),
    ]
    expected = 200 / gsw.O2sol_SP_pt(35, 15) * saturated_pressure(15.0)
    np.testing.assert_allclose(read_forcing(paths).water.oxygen.values, [expected] * 2, rtol=1e-6)


def test_each_habitat_takes_the_variables_of_its_level(tmp_path):
    saturated = {t: gsw.O2sol_SP_pt(35, t) for t in (25, 4)}
    variables = {
        "tos": celsius("", 25),
        "tob": celsius("", 4),
        "o2-surf": ("", saturated[25], {"units": "umol/kg"}),
        "o2-bot": ("", saturated[4] / 2, {"units": "umol/kg"}),
        "zmeso-vint": ("", 0.1, {"units": "mol m-2"}),
        "zooc-vint": ("", 0.3, {"units": "mol m-2"}),
    }
    paths = [write(tmp_path / f"{name}.nc", **{name: v}) for name, v in variables.items()]
    forcing = read_forcing(paths).for_habitats(["bottom"])
    found = forcing.conditions(np.array([0.0, 1.0]), [None, "bottom"])
    assert found.temperature.ravel().tolist() == [25, 4]
    expected = [saturated_pressure(25.0), saturated_pressure(4.0) / 2]
    np.testing.assert_allclose(found.oxygen.ravel(), expected, rtol=1e-6)
    assert found.plankton.item() == pytest.approx(0.1 * 12.011 * 10)


def test_plankton_per_volume_is_summed_over_depth(tmp_path):
    zmeso = ("lev", [2.0, 1.0, 0.0, np.nan], {"units": "mmol m-3"})
    path = write(tmp_path / "a.nc", **layers(*EDGES), thetao=celsius("lev", PROFILE), zmeso=zmeso)
    assert read_forcing(path).plankton.values == pytest.approx(0.2 * 12.011 * 10)


@pytest.mark.parametrize(
    ("unit", "scale", "bounds_scale", "order"),
    [
        ("m", 1, 1, 1),
        ("cm", 100, 100, 1),
        ("centimeters", 100, 1, 1),
        ("m", -1, -1, -1),
        ("m", 1, 1, -1),
    ],
)
def test_depth_in_any_unit_and_direction(tmp_path, unit, scale, bounds_scale, order):
    axis = layers(*EDGES)
    marks = {"units": unit, "bounds": "lev_bnds", "positive": "up" if scale < 0 else "down"}
    path = write(
        tmp_path / "a.nc",
        lev=("lev", axis["lev"][1][::order] * scale, marks),
        lev_bnds=("lev bnds", axis["lev_bnds"][1][::order] * bounds_scale),
        thetao=celsius("lev", PROFILE[::order]),
    )
    assert temperature(path) == pytest.approx((50 * 20 + 100 * 14 + 50 * 8) / 200)
    assert temperature(path, depth=(100, 600)) == pytest.approx((50 * 14 + 250 * 8) / 300)
    assert temperature(path, depth="bottom") == 8
    with pytest.warns(SpectrumWarning, match="does not reach 500-900 m"):
        assert temperature(path, depth=(500, 900)) == 8
    with pytest.raises(InputError, match=r"covers 0-1000 m.*--depth"):
        temperature(path, depth=(2000, 3000))


def test_pressure_levels(tmp_path):
    pressure = ("p", gsw.p_from_z(-np.array([25.0, 75.0]), 45), {"units": "dbar", "axis": "Z"})
    path = write(tmp_path / "a.nc", p=pressure, thetao=celsius("p", [20, 10]))
    assert temperature(path, depth=(0, 100)) == pytest.approx(15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lev_bnds": ("lev bnds", [[0, 1], [1, 2], [2, 3], [3, 4]])}, "do not enclose"),
        ({"lev": ("lev", [5.0, 15, 25, 35])}, "no unit.*--map depth=lev:m"),
        ({"lev": ("lev", [5e2, 5e3, 5e4, 5e5], {"units": "m"})}, "deeper than any sea"),
        ({"lev": ("lev", [-0.9, -0.6, -0.3, -0.1], {"formula_terms": "s: lev"})}, "terrain"),
    ],
)
def test_depths_that_cannot_be_right(tmp_path, change, message):
    path = write(tmp_path / "a.nc", **{**layers(*EDGES), **change}, thetao=celsius("lev", PROFILE))
    with pytest.raises(InputError, match=message):
        read_forcing(path)


@pytest.mark.parametrize(
    ("fill", "declared"),
    [
        (9.96921e36, {}),
        (1e20, {"_FillValue": np.float32(1.00001e20), "missing_value": 1e20}),
        (-1e34, {}),
        (-999.9, {}),
        (np.nan, {}),
        (np.inf, {}),
        (-1.5, {"missing_value": "-1.5"}),
        (44.0, {"valid_range": np.float32([-2, 40])}),
    ],
)
def test_land_is_masked_whether_declared_or_not(tmp_path, fill, declared):
    values = MAP.astype("f4")
    values[2, 0] = fill
    path = write(
        tmp_path / "a.nc", **grid(), tos=("lat lon", values, {"units": "degC", **declared})
    )
    assert temperature(path, at=(5, 7)) == values[2, 1]


def test_zeros_as_land_and_sea_floor(tmp_path):
    values = np.stack([MAP, MAP * (MAP > 20)])
    values[:, 2, 0] = 0
    path = write(
        tmp_path / "a.nc", **grid(), **layers(0, 100, 200), votemper=celsius("lev lat lon", values)
    )
    with pytest.warns(SpectrumWarning, match="zeros were taken as land"):
        assert temperature(path, at=(5, 7)) == MAP[2, 1]


def test_an_implausible_value_is_not_hidden_by_the_mean(tmp_path):
    path = write(tmp_path / "a.nc", **layers(0, 190, 200), thetao=celsius("lev", [10, 70]))
    with pytest.raises(InputError, match=r"implausible.*70 degC"):
        read_forcing(path)
    with pytest.warns(SpectrumWarning, match="treated as gaps"):
        assert temperature(path, drop_implausible=True) == 10


@pytest.mark.parametrize("place", [{"at": (5, 5)}, {"box": (-20, 20, 0, 30)}])
def test_kelvin_called_celsius_is_refused(tmp_path, place):
    path = write(tmp_path / "a.nc", **grid(), tos=celsius("lat lon", MAP + 273.15))
    with pytest.raises(InputError, match=r"implausible.*degC.*--map"):
        read_forcing(path, **place)
    assert temperature(path, at=(5, 5), map={"temperature": "tos:K"}) == pytest.approx(MAP[2, 0])


def grids():
    north, east = np.meshgrid(LAT, LON, indexing="ij")
    yield {**grid(), "tos": celsius("lat lon", MAP)}
    yield {**grid(LAT[::-1], (LON + 180) % 360 - 180), "tos": celsius("lon lat", MAP[::-1].T)}
    yield {"nav_lat": ("y x", north), "nav_lon": ("y x", east), "tos": celsius("y x", MAP)}
    yield {
        "clat": ("n", np.radians(north).ravel(), {"units": "radian", "standard_name": "latitude"}),
        "clon": ("n", np.radians(east).ravel(), {"units": "radian", "standard_name": "longitude"}),
        "tos": celsius("n", MAP.ravel()),
    }
    yield {
        **{name: ("y x", north + shift) for name, shift in (("ULAT", 5), ("TLAT", 0))},
        **{name: ("y x", east + shift) for name, shift in (("ULONG", 5), ("TLONG", 0))},
        "tos": celsius("y x", MAP, coordinates="TLONG TLAT"),
    }


@pytest.mark.parametrize("variables", list(grids()))
def test_the_nearest_cell_on_any_grid(tmp_path, variables):
    path = write(tmp_path / "a.nc", **variables)
    assert temperature(path, at=(5.1, -15.2)) == temperature(path, at=(5.1, 344.8)) == MAP[2, 3]
    with pytest.warns(SpectrumWarning, match="5004 km from 60N 5E"):
        assert temperature(path, at=(60, 5)) == MAP[3, 0]
    with pytest.raises(InputError, match="--at"):
        read_forcing(path)


def test_a_box_across_the_seam_is_weighted_by_area(tmp_path):
    values = np.repeat([[20.0], [5.0]], 4, axis=1)
    values[:, 1:3] = 30
    path = write(
        tmp_path / "a.nc",
        **grid([15.0, 45.0], [45.0, 135, 225, 315]),
        tos=celsius("lat lon", values),
    )
    areas = np.diff(np.sin(np.radians([0, 30, 60])))
    assert temperature(path, box=(0, 60, -90, 90)) == pytest.approx(
        np.average([20, 5], weights=areas)
    )
    with pytest.raises(InputError, match=r"no cell.*--at"):
        read_forcing(path, box=(70, 80, 0, 10))


def test_where_picks_along_an_extra_dimension(tmp_path):
    path = write(
        tmp_path / "a.nc",
        member=("member", np.array(["r1", "r2"])),
        name=("station letters", np.array([list("north"), list("east\0")], dtype="S1")),
        thetao=celsius("member station run", numbered(2, 2, 3)),
    )
    where = {"member": "r2", "name": "East", "run": 1}
    assert temperature(path, where=where) == numbered(2, 2, 3)[1, 1, 1]
    with pytest.raises(InputError, match=r"--where member=VALUE \('r1', 'r2'\)"):
        read_forcing(path)
    with pytest.raises(InputError, match="no member 'r3'"):
        read_forcing(path, where={**where, "member": "r3"})


def test_two_candidates_need_map(tmp_path):
    marks = {"standard_name": "sea_water_temperature"}
    path = write(tmp_path / "a.nc", one=celsius("", 5, **marks), other=celsius("", 6, **marks))
    with pytest.raises(InputError, match="'one', 'other' could each be temperature"):
        read_forcing(path)
    assert temperature(path, map={"temperature": "other"}) == 6


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_file_cut_short_is_refused(tmp_path, kind):
    path = write(tmp_path / "a.nc", kind, **months(240), thetao=celsius("time", numbered(240)))
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="cut short"):
        read_forcing(path)


def test_a_store_of_pickles_is_refused(tmp_path):
    pytest.importorskip("zarr")
    (tmp_path / "time").mkdir()
    (tmp_path / ".zgroup").write_text('{"zarr_format": 2}')
    (tmp_path / "time" / ".zarray").write_text('{"filters": [{"id": "pickle"}]}')
    with pytest.raises(InputError, match="pickled"):
        read_forcing(tmp_path)


@pytest.mark.parametrize("larger", [(1200, 250), (120, 2500)])
def test_one_point_of_a_file_ten_times_larger_takes_little_more_memory(tmp_path, larger):
    def peak(records, rows):
        path = write(
            tmp_path / "a.nc",
            **months(records),
            **grid(np.linspace(-80, 80, rows), np.arange(200.0)),
            tos=("time lat lon", np.ones((records, rows, 200), "i1"), {"units": "degC"}),
        )
        tracemalloc.start()
        read_forcing(path, at=(10, 20))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2, 2)
    assert peak(*larger) < 1.5 * peak(120, 250)
