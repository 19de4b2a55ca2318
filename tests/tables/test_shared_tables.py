"""Real series and stations, against the same sums done with pandas and gsw alone."""

import gsw
import numpy as np
import pandas as pd
import pytest

from spectrum.errors import InputError, SpectrumWarning
from spectrum.readers.forcing import read_forcing

# The check takes vapour pressure from another formula (Buck 1981), and in-situ density.
OXYGEN_TOLERANCE = 2e-4


def kilopascals(amount, temperature, salinity, per_litre=True):
    """From µmol/L or µmol/kg."""
    if per_litre:
        amount = amount * 1000 / gsw.rho_t_exact(gsw.SR_from_SP(salinity), temperature, 0)
    vapour = 0.61121 * np.exp(17.502 * temperature / (240.97 + temperature))
    vapour = vapour * (1 - 0.000537 * salinity)
    return amount / gsw.O2sol_SP_pt(salinity, temperature) * 0.20946 * (101.325 - vapour)


def years(dates):
    dates = pd.DatetimeIndex(dates)
    days = dates.day - 1 + (dates - dates.normalize()) / pd.Timedelta(days=1)
    return np.asarray(dates.year + (dates.month - 1 + days / dates.days_in_month) / 12)


def assert_profile_means(series, samples, column, bottom, tolerance):
    """Checks each cast that has `column` in all its rows; gives how many there were."""
    fine, checked = np.linspace(0, bottom, 20_001), 0
    for date, cast in samples.groupby("date"):
        complete = not cast[column].isna().any()
        if complete and cast.depth.min() <= 0.2 * bottom and cast.depth.max() >= 0.8 * bottom:
            profile = cast.groupby("depth")[column].mean()
            expected = np.trapezoid(np.interp(fine, profile.index, profile), fine) / bottom
            assert np.abs(series.time - years([date])).min() < 1e-9
            assert series.at(years([date])) == pytest.approx([expected], rel=tolerance)
            checked += 1
    return checked


def assert_station(read, samples, bottom, casts):
    temperature, oxygen = read.water
    assert assert_profile_means(temperature, samples, "temperature", bottom, 1e-6) >= casts
    assert assert_profile_means(oxygen, samples, "oxygen", bottom, OXYGEN_TOLERANCE) >= casts


def test_calcofi(shared):
    path = shared / "data/stations/calcofi_line90_sta60.csv"
    rows = pd.read_csv(path, header=0, names=["date", "depth", "temperature", "salinity", "oxygen"])
    rows["oxygen"] = kilopascals(rows.oxygen / 0.0223916, rows.temperature, rows.salinity)
    assert_station(read_forcing(path), rows, 200, casts=131)


def test_baltic(shared):
    path = shared / "data/stations/baltic_B1_2017.txt"
    table = pd.read_csv(path, sep="\t", encoding="cp1252")
    salinity, oxygen = (
        table[name.format("CTD")].fillna(table[name.format("bottle")])
        for name in ("Salinity {} (o/oo psu)", "Dissolved oxygen O2 {} (ml/l)")
    )
    rows = pd.DataFrame(
        {
            "date": table["Sampling date"] + " " + table["Sampling time (start)"],
            "depth": table["Sampling depth (m)"],
            "temperature": table["Temperature CTD (C)"],
        }
    )
    rows["oxygen"] = kilopascals(oxygen / 0.0223916, rows.temperature, salinity)
    assert_station(read_forcing(path), rows, 40, casts=23)


def test_hawaii_ocean_time_series(shared):
    path = shared / "data/stations/hot_niskin.tsv"
    table = pd.read_csv(path, sep="\t")
    rows = pd.DataFrame(
        {
            "date": table.ISO_DateTime,
            "depth": -gsw.z_from_p(table.CTDPRS, 22.75),
            "temperature": table.CTDTMP,
            "oxygen": kilopascals(table.CTDOXY, table.CTDTMP, table.CTDSAL, per_litre=False),
        }
    )
    assert_station(read_forcing(path), rows, 200, casts=87)


@pytest.mark.parametrize(("station", "layer"), [("CB3.3C", "B"), ("TF5.5", "S")])
def test_chesapeake(shared, station, layer):
    path = shared / "data/stations/chesapeake.csv"
    where = {"station": station, "layer": layer}
    with pytest.raises(InputError, match=r"--where station=.* --where layer="):
        read_forcing(path)
    with pytest.raises(InputError, match="--map oxygen=do:UNIT"):
        read_forcing(path, where=where)
    water = read_forcing(path, where=where, map={"oxygen": "do:mg/L"}).water
    rows = pd.read_csv(path).query("station == @station and layer == @layer")
    rows = rows.dropna(subset=["do", "wtemp", "salinity"])
    expected = kilopascals(rows.do / 0.0319988, rows.wtemp, rows.salinity)
    time = years(rows.date)
    np.testing.assert_allclose(water.temperature.at(time), rows.wtemp, atol=1e-6)
    np.testing.assert_allclose(water.oxygen.at(time), expected, rtol=OXYGEN_TOLERANCE, atol=1e-6)


def test_cesm(shared):
    path = shared / "data/series/cesm1le_rcp85_global_0-1000m.csv"
    rows, water = pd.read_csv(path), read_forcing(path).water
    assert water.temperature.time.tolist() == rows.year.tolist()
    assert water.temperature.values.tolist() == rows.temperature_degC.tolist()
    assert water.oxygen.values.tolist() == rows.pO2_kPa.tolist()


def test_cmip5(shared):
    path = shared / "data/series/cmip5_rcp85_T_O2_0-1000m.csv"
    with pytest.raises(InputError, match=r"--where model=.* --where region="):
        read_forcing(path)
    with pytest.warns(SpectrumWarning, match="jumps .* at 2006"):
        read_forcing(path, where={"model": "IPSL-CM5A-LR", "region": "global"})
    read = read_forcing(path, where={"model": "MPI-ESM-LR", "region": "high_lat"})
    rows = pd.read_csv(path).query("model == 'MPI-ESM-LR' and region == 'high_lat'")
    assert read.span == (1901, 2101)
    expected = kilopascals(rows.o2_mmol_m3, rows.temperature_degC, 35)
    np.testing.assert_allclose(read.water.oxygen.values, expected, rtol=OXYGEN_TOLERANCE)


@pytest.mark.parametrize("future", ["ssp126_annual", "ssp585_annual", "ssp585_monthly"])
def test_hawaii_model(shared, future):
    paths = [next(shared.glob(f"data/series/Hawaii*{part}*")) for part in ("historical", future)]
    rows = pd.concat(map(pd.read_csv, paths))
    read = read_forcing(paths[::-1]).for_habitats(["bottom"])
    assert (read.span, read.water.oxygen) == ((1850, 2101), None)
    np.testing.assert_allclose(read.water.temperature.values, rows["tos (degC)"])
    np.testing.assert_allclose(read.habitats["bottom"].temperature.values, rows["tob (degC)"])
    np.testing.assert_allclose(read.plankton.values, rows["zmeso-vint (mol m-2)"] * 120.11)
    if "monthly" in future:
        assert read.plankton.time[165 + 9] == pytest.approx(2015 + 9.5 / 12, abs=1e-9)
