"""Files as ocean models and products write them."""

import csv

import gsw
import numpy as np
import pytest
import xarray as xr

from spectrum import read_forcing
from spectrum.errors import InputError, SpectrumWarning
from spectrum.readers.grid import GridForcing


@pytest.fixture
def folder(shared):
    return shared / "data" / "netcdf"


def test_the_expected_temperatures(folder):
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(rows) == 6
    for row in rows:
        found = read_forcing(folder / row["file"], at=(row["lat"], row["lon"])).water.temperature
        assert len(found.values) == int(row["records"])
        expected = [float(row["first_degC"]), float(row["last_degC"])]
        np.testing.assert_allclose(found.values[[0, -1]], expected, rtol=0, atol=5e-4)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("IUCN_O2ts.nc", "anomaly with no units"),
        ("cesm_pop_monthly.nc", "no temperature.*Nitrate"),
        ("HIregion_WOA_temp.nc", "no units.*--map temperature=HI_WOA_TEMP:degC"),
    ],
)
def test_refusals_say_why(folder, name, reason):
    with pytest.raises(InputError, match=reason):
        read_forcing(folder / name, at=(22, -158))


def test_months_since_with_a_unit_given(folder):
    path = folder / "HIregion_WOA_temp.nc"
    found = read_forcing(path, at=(22.5, -157.5), map={"temperature": "HI_WOA_TEMP:degC"})
    with xr.open_dataset(path, decode_times=False) as data:
        column = data.HI_WOA_TEMP.sel(LAT91_130=22.5, LON361_415=202.5).values[0]
        thickness = np.diff(data.DEPTH1_51_bnds.values.clip(0, 200))[:, 0]
    assert found.water.temperature.values == pytest.approx(np.nansum(column * thickness) / 200)


def test_a_section_with_depth_in_centimetres(folder):
    found = read_forcing(folder / "ocean.nc", at=(22.6, -160), depth=(20, 20))
    with xr.open_dataset(folder / "ocean.nc") as data:
        expected = data["T"].sel(lat_t=22.6, z_t=2000, method="nearest").item()
    assert (found.span, found.water.temperature.values) == (None, expected)


def test_argo_oxygen_is_the_adjusted_one(folder):
    found = read_forcing(folder / "MD5903593_001.nc", depth=(10, 30)).water
    with xr.open_dataset(folder / "MD5903593_001.nc") as data:
        top = data.isel(N_PROF=1)[["PRES", "TEMP", "PSAL", "DOXY_ADJUSTED"]]
        top = top.where((top.PRES > 9) & (top.PRES < 31)).mean()
    saturation = top.DOXY_ADJUSTED.item() / gsw.O2sol_SP_pt(top.PSAL.item(), top.TEMP.item())
    assert found.temperature.values == pytest.approx(top.TEMP.item(), abs=0.01)
    # Moist air at 13 degC holds 20.91 kPa of oxygen. The unadjusted value is 12 % lower.
    assert found.oxygen.values == pytest.approx(20.91 * saturation, rel=2e-3)


def test_columns_with_an_empty_time_axis(folder):
    path = folder / "call_compute_subroutines.20190718.nc"
    found = read_forcing(path, where={"column": 3}, depth=(0, 100))
    with xr.open_dataset(path) as data:
        column = data.isel(column=3)
        assert found.water.temperature.values == pytest.approx(
            column.temperature[:10].mean().item()
        )
        carbon = (column.zooC * column.delta_z).sum().item() * 12.011e-3
    assert found.plankton.values == pytest.approx(10 * carbon, rel=1e-3)


def test_a_daily_climatology_with_a_bottom_of_its_own(folder):
    path = folder / "feisty_input_climatol_daily_locs3.nc"
    with pytest.warns(SpectrumWarning, match="read as wet weight"):
        found = read_forcing(path, at=(22.5, -157.5)).for_habitats(["bottom"])
    assert found.span is None
    with xr.open_dataset(path, decode_times=False) as data:
        np.testing.assert_array_equal(found.water.temperature.values, data.Tp[:, 1])
        np.testing.assert_array_equal(found.habitats["bottom"].temperature.values, data.Tb[:, 1])
        np.testing.assert_array_equal(found.plankton.values, data.zoo[:, 1])


def test_a_january_mean_stamped_in_february(folder):
    path = folder / "cesm_rcp85_to_zs_monthly_210001-210012.nc4"
    assert read_forcing(path, at=(-12.5, -80)).span == (2100, 2101)


@pytest.mark.parametrize(
    "name",
    ["nemo_1m_20150101-20150201_grid-T.nc", "tos_Omon_CESM2-FV2_historical_r1i1p1f1_gn_200001.nc"],
)
def test_curvilinear_grids_have_the_area_of_the_sea(folder, name):
    forcing = GridForcing(folder / name)
    assert forcing.grid.cell_area.ravel()[forcing.cells].sum() == pytest.approx(361e12, rel=0.01)
