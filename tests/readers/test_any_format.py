"""The same random samples give the same forcing as CSV, netCDF, a Dataset and a DataFrame."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from spectrum import read_forcing
from spectrum.forcing.seawater import OxygenUnit, partial_pressure

pytestmark = pytest.mark.filterwarnings("ignore:.*jumps by")

UNITS = {"temperature": "degC", "salinity": "1", "oxygen": "umol/kg", "depth": "m"}
FLAGS = {"flag_values": [1, 2, 3, 4], "flag_meanings": "good probably_good probably_bad bad"}


def samples(kind, rng):
    """A Dataset with blanks, gaps in time, and flagged values that are wrong but plausible."""
    count, levels = rng.integers(6, 25), rng.integers(4, 9)
    hours = np.cumsum(rng.integers(1, 4, count) * (1 if kind == "series" else 240))
    time = np.datetime64("2015-03-01", "ns") + hours.astype("timedelta64[h]")
    depth = np.linspace(0, 260, levels) + rng.uniform(0, 4, (count, levels)).round(1)
    dims, coords = {
        "casts": (("cast", "z"), {"time": ("cast", time), "depth": (("cast", "z"), depth)}),
        "mooring": (("time", "depth"), {"time": time, "depth": depth[0]}),
        "series": (("time",), {"time": time, "depth": 12.0}),
    }[kind]
    shape, variables = (count, levels)[: len(dims)], {}
    for name, (low, high) in {
        "temperature": (4, 20),
        "salinity": (30, 36),
        "oxygen": (30, 230),
    }.items():
        values = rng.uniform(low, high, shape).round(3)
        flags = rng.choice([1, 2, 3, 4], shape, p=[0.8, 0.1, 0.05, 0.05]).astype("i1")
        values[flags > 2] = 1.3 * high
        values[rng.random(shape) < 0.08] = np.nan
        variables[name] = dims, values, {"ancillary_variables": f"{name}_qc"}
        variables[f"{name}_qc"] = dims, flags, FLAGS
    dataset = xr.Dataset(variables, coords | {"lat": 44.0, "lon": -8.0})
    for name, unit in UNITS.items():
        dataset[name].attrs["units"] = unit
    return dataset


def in_all_formats(dataset, folder, rng):
    frame = dataset.to_dataframe().reset_index().drop(columns=["cast", "z"], errors="ignore")
    frame = frame.rename(columns={name: f"{name} ({unit})" for name, unit in UNITS.items()})
    frame.sample(frac=1, random_state=rng).to_csv(folder / "a.csv", index=False)
    dataset.to_netcdf(folder / "a.nc", encoding={"temperature": {"_FillValue": -999.0}})
    return [folder / "a.csv", folder / "a.nc", dataset, frame, xr.load_dataset(folder / "a.nc")]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", ["casts", "mooring", "series"])
def test_every_format_gives_the_same_forcing(tmp_path, kind, seed):
    rng = np.random.default_rng(seed)
    dataset = samples(kind, rng)
    depth = [None, (0, 150), "bottom"][seed % 3]
    first, *others = (read_forcing(x, depth=depth) for x in in_all_formats(dataset, tmp_path, rng))
    assert first.water.temperature.values.max() <= 20
    for forcing in others:
        for own, wanted in zip(forcing.water, first.water, strict=True):
            np.testing.assert_allclose(own.time, wanted.time, rtol=0, atol=1e-10)
            np.testing.assert_allclose(own.values, wanted.values, rtol=1e-9)


def test_and_that_forcing_is_the_mean_of_the_good_samples():
    casts = samples("casts", np.random.default_rng(0)).isel(z=[0, 2, -1])
    good = casts.where((casts.temperature_qc < 3) & (casts.salinity_qc < 3) & (casts.oxygen_qc < 3))
    whole = (
        good[["temperature", "salinity", "oxygen"]].to_dataarray().notnull().all(["variable", "z"])
    )
    pressure = partial_pressure(
        good.oxygen, OxygenUnit("per_mass", 1), good.temperature, good.salinity
    )
    oxygen, fine = read_forcing(casts).water.oxygen, np.linspace(0, 200, 20001)
    assert whole.any()
    for cast in np.flatnonzero(whole):
        mean = np.trapezoid(np.interp(fine, casts.depth[cast], pressure[cast]), fine) / 200
        date = pd.Timestamp(casts.time.values[cast])
        year = date.year + (date.month - 1 + (date.day - 1) / date.days_in_month) / 12
        assert oxygen.at(year)[0] == pytest.approx(mean, rel=1e-6)
