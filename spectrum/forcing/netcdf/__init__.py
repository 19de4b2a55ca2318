"""Forcing from netCDF files and Zarr stores."""

from spectrum.forcing.netcdf.place import read_netcdf
from spectrum.forcing.netcdf.store import is_netcdf

__all__ = ["is_netcdf", "read_netcdf"]
