"""A CF file that is written piece by piece, so that it may be larger than the memory."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from spectrum.forcing.series import Array
from spectrum.output.dataset import CELL_MEASURES, ResultVariable
from spectrum.readers.lock import NETCDF_LOCK

_LEAST_CHUNK = 4096
"""A chunk is one map, or as many records of a small one as have about this many values."""


class ResultFile:
    """A result while it is written. A `group` of None is the result proper."""

    def __init__(
        self, path: Path, coordinates: Mapping[str, xr.Variable], attributes: Mapping[str, Any]
    ) -> None:
        self._labels = {
            name: set(values.dims)
            for name, values in coordinates.items()
            if values.dims != (name,) and name != "cell_area" and not name.endswith("_bounds")
        }
        frame = xr.Dataset(coords=coordinates, attrs=attributes)
        with NETCDF_LOCK:
            frame.to_netcdf(path, engine="netcdf4", unlimited_dims=["time"])
            self._file = netCDF4.Dataset(path, "a")
            if "coordinates" in self._file.ncattrs():  # Each variable will name its own.
                self._file.delncattr("coordinates")
            if "lat" in self._labels:
                self._file["cell_area"].coordinates = "lat lon"

    def define_recorded(self, name: str, described: ResultVariable, compression: int) -> None:
        """Add a variable whose first dimension is time."""
        dims, attributes = described.dims, dict(described.attributes)
        attributes["coordinates"] = " ".join(
            label for label, own in self._labels.items() if own <= set(dims)
        )
        if described.map_dims:
            attributes["cell_measures"] = CELL_MEASURES
        with NETCDF_LOCK:
            sizes = [len(self._file.dimensions[dim]) for dim in dims]
            outer = len(dims) - described.map_dims
            chunk = [1] * outer + sizes[outer:]
            if math.prod(chunk) < _LEAST_CHUNK:
                chunk = [
                    1 if dim in ("time", "member") else n
                    for dim, n in zip(dims, sizes, strict=True)
                ]
                chunk[0] = min(max(_LEAST_CHUNK // math.prod(chunk), 1), sizes[0])
            variable = self._file.createVariable(  # type: ignore[call-overload]
                name,
                described.dtype,
                dims,
                zlib=compression > 0,
                complevel=compression,
                chunksizes=chunk,
                fill_value=described.fill if described.map_dims else False,
                # Each chunk is written once, so a cache for each variable would only take memory.
                chunk_cache=2**20,
            )
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)

    def define(
        self, name: str, sizes: Mapping[Any, int], attributes: Mapping[str, Any], group: str | None
    ) -> None:
        """Add a variable that has no time, and those of its dimensions `sizes` that are new."""
        with NETCDF_LOCK:
            own = self._group(group)
            for dim in (dim for dim in sizes if dim not in own.dimensions):
                own.createDimension(dim, sizes[dim])
            variable = own.createVariable(name, np.float64, tuple(sizes), fill_value=False)
            variable.setncatts(attributes)

    def write(
        self, name: str, index: tuple[slice | int, ...], values: Array, group: str | None = None
    ) -> None:
        """Store `values` at `index`, which is of the first dimensions."""
        with NETCDF_LOCK:
            self._group(group).variables[name][(*index, ...)] = values

    def describe(self, attributes: Mapping[str, Any], group: str | None = None) -> None:
        """Set attributes of the file, or of one of its groups."""
        with NETCDF_LOCK:
            self._group(group).setncatts(attributes)

    def close(self) -> None:
        """Finish the file."""
        with NETCDF_LOCK:
            if self._file.isopen():
                self._file.close()

    def _group(self, group: str | None) -> Any:
        return self._file.createGroup(group) if group else self._file
