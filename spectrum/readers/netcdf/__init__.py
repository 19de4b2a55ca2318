"""Forcing from netCDF files and Zarr stores."""

from spectrum.readers.netcdf.place import read_netcdf
from spectrum.readers.netcdf.store import is_netcdf

__all__ = ["is_netcdf", "read_netcdf"]
