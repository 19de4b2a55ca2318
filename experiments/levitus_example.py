"""Make spectrum/examples/levitus_temperature.nc from NOAA's Levitus climatology.

The source is levitus_climatology.cdf of NOAA PMEL's Ferret data sets (on Debian and Ubuntu:
apt install ferret-datasets). Its 1-degree cells are averaged by area to 4 degrees.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr

BLOCK = 4
DEEPEST = 1000.0  # m
TERMS = (
    "Copyright 2010 NOAA, US.gov. From the Ferret distribution, which is in the public domain and "
    "may be redistributed, changed or not, if its notice is kept and changes are documented. "
    "The notice is in levitus_temperature.LICENSE."
)


def coarsen(source: Path) -> xr.Dataset:
    """The temperature to 1000 m in blocks of cells. A block is sea if half of its surface is."""
    with xr.open_dataset(source) as levitus:
        fine = levitus.TEMP.rename(XAXLEVITR="lon", YAXLEVITR="lat", ZAXLEVITR="depth").load()
        edges = levitus.ZAXLEVITRedges.values
    fine = fine.sel(depth=slice(0, DEEPEST))
    fine = fine.assign_coords(lon=(fine.lon + 180) % 360 - 180).sortby("lon")
    area = np.cos(np.radians(fine.lat)) * fine.notnull()

    def blocks(field: xr.DataArray) -> xr.DataArray:
        return field.coarsen(lat=BLOCK, lon=BLOCK).sum()

    is_sea = blocks(fine.isel(depth=0, drop=True).notnull()) >= BLOCK**2 / 2
    coarse = (blocks(fine * area) / blocks(area)).where(is_sea).transpose("depth", "lat", "lon")
    count = coarse.sizes["depth"]
    layers = np.column_stack([edges[:count], edges[1 : count + 1]])
    result = xr.Dataset({"temperature": coarse, "depth_bnds": (("depth", "bnds"), layers)})
    result.temperature.attrs = {
        "standard_name": "sea_water_temperature",
        "long_name": "Annual mean temperature",
        "units": "degC",
    }
    result.depth.attrs = {
        "standard_name": "depth",
        "units": "m",
        "positive": "down",
        "bounds": "depth_bnds",
    }
    result.lat.attrs = {"standard_name": "latitude", "units": "degrees_north"}
    result.lon.attrs = {"standard_name": "longitude", "units": "degrees_east"}
    result.attrs = {
        "Conventions": "CF-1.8",
        "title": "Annual mean ocean temperature, 4 degrees, 0-1000 m",
        "source": "Levitus climatology (NOAA): levitus_climatology.cdf of the Ferret data sets, "
        "NOAA Pacific Marine Environmental Laboratory",
        "history": "Averaged by area from 1 to 4 degrees, cut at 1000 m and rounded to 0.01 degC "
        "by experiments/levitus_example.py of adaptive-spectrum",
        "license": TERMS,
    }
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="levitus_climatology.cdf")
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    result = coarsen(arguments.source)
    encoding: dict = {name: {"_FillValue": None} for name in result.variables}
    encoding["temperature"] = {
        "dtype": "int16",
        "scale_factor": 0.01,
        "_FillValue": -32767,
        "zlib": True,
        "complevel": 9,
    }
    result.to_netcdf(arguments.output, format="NETCDF4_CLASSIC", encoding=encoding)


if __name__ == "__main__":
    main()
