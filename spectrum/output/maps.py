"""A CF file that is written map by map, so that it may be larger than the memory."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spectrum.forcing.grid_map import Grid
from spectrum.forcing.series import Array
from spectrum.output.dataset import NO_FILL, variable_attributes
from spectrum.output.variables import DIMENSIONS, entry_of
from spectrum.readers.netcdf.store import NETCDF_LOCK

GRID_DIMENSIONS = {"regular": ("lat", "lon"), "curvilinear": ("y", "x"), "unstructured": ("cell",)}

_FILL: dict[type, float] = {np.float64: 1e20, np.int8: -127}
_LEAST_CHUNK = 4096
"""A chunk is one map, or as many records of a small one as have about this many values."""


def grid_variables(grid: Grid) -> dict[str, xr.Variable]:
    """`lat`, `lon`, their bounds and `cell_area`."""
    dims, regular = GRID_DIMENSIONS[grid.kind], grid.kind == "regular"
    area = {"standard_name": "cell_area", "long_name": "Area of the cell", "units": "m2"}
    variables = {"cell_area": xr.Variable(dims, grid.cell_area, area, NO_FILL)}
    for name, meaning, towards, axis, values, bounds in (
        ("lat", "latitude", "north", "Y", grid.latitude, grid.latitude_bounds),
        ("lon", "longitude", "east", "X", grid.longitude, grid.longitude_bounds),
    ):
        own = (name,) if regular else dims
        attributes = {
            "standard_name": meaning,
            "long_name": meaning.capitalize(),
            "units": f"degrees_{towards}",
            **({"axis": axis} if regular else {}),
        }
        variables[name] = xr.Variable(own, values, attributes, NO_FILL)
        if bounds is not None:
            variables[name].encoding["bounds"] = f"{name}_bounds"
            last = "bounds" if bounds.shape[-1] == 2 else "corners"
            variables[f"{name}_bounds"] = xr.Variable((*own, last), bounds, {}, NO_FILL)
    return variables


class MapFile:
    """Variables are (time, member, ..., the grid's dimensions), less those that the run lacks."""

    def __init__(self, path: Path, frame: xr.Dataset, grid: Grid | None) -> None:
        """Begin the file with `frame`: the coordinates and attributes."""
        self._dims = () if grid is None else GRID_DIMENSIONS[grid.kind]
        self._shape = () if grid is None else grid.shape
        self._members = ("member",) if "member" in frame.dims else ()
        self._labels = {
            str(name): set(values.dims)
            for name, values in frame.coords.items()
            if name not in frame.dims and name != "cell_area" and not str(name).endswith("_bounds")
        }
        with NETCDF_LOCK:
            frame.to_netcdf(path, engine="netcdf4", unlimited_dims=["time"])
            self._file = netCDF4.Dataset(path, "a")
            if "coordinates" in self._file.ncattrs():  # Each variable will name its own.
                self._file.delncattr("coordinates")
            if grid is not None and grid.kind != "regular":
                self._file["cell_area"].coordinates = "lat lon"

    def define(self, name: str, per_area: bool, means: bool, compression: int) -> None:
        """Add the variable `name` of the table."""
        entry = entry_of(name)
        inner = DIMENSIONS[entry.kind]
        dims = ("time", *self._members, *inner, *self._dims)
        attributes = variable_attributes(name, per_area, means)
        attributes["coordinates"] = " ".join(
            label for label, own in self._labels.items() if own <= set(dims)
        )
        if self._dims:
            attributes["cell_measures"] = "area: cell_area"
        with NETCDF_LOCK:
            sizes = [len(self._file.dimensions[dim]) for dim in dims]
            chunk = [1] * (len(dims) - len(self._dims)) + list(self._shape)
            if math.prod(self._shape) < _LEAST_CHUNK:
                chunk[1 + len(self._members) :] = sizes[1 + len(self._members) :]
                chunk[0] = min(max(_LEAST_CHUNK // math.prod(chunk), 1), sizes[0])
            variable = self._file.createVariable(  # type: ignore[call-overload]
                name,
                entry.dtype,
                dims,
                zlib=compression > 0,
                complevel=compression,
                chunksizes=chunk,
                fill_value=_FILL[entry.dtype] if self._dims else False,
            )
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)
            # Each chunk is written once, so a cache for each variable would only take memory.
            variable.set_var_chunk_cache(2**20)

    def write(
        self,
        name: str,
        member: int,
        index: Sequence[slice],
        values: Array,
        cells: NDArray[np.intp],
    ) -> None:
        """Store `values` (record, ..., cell) at `index`, which begins with the records.

        `cells` are flat indices in the grid, whose other cells are masked.
        """
        dtype = entry_of(name).dtype
        maps = np.full((*values.shape[:-1], math.prod(self._shape)), _FILL[dtype], dtype)
        maps[..., cells] = values
        where = (index[0], *[member] * len(self._members), *index[1:], ...)
        with NETCDF_LOCK:
            self._file[name][where] = maps.reshape(*values.shape[:-1], *self._shape)

    def add_to_group(
        self,
        group: str,
        name: str,
        sizes: Mapping[str, int],
        attributes: Mapping[str, Any],
        first: int,
        values: NDArray[Any],
    ) -> None:
        """Store the rows from `first` on of a variable that lies outside the result proper."""
        with NETCDF_LOCK:
            own = self._file.createGroup(group)
            if name not in own.variables:
                for dim in (dim for dim in sizes if dim not in own.dimensions):
                    own.createDimension(dim, sizes[dim])
                variable = own.createVariable(name, values.dtype, tuple(sizes), fill_value=False)
                variable.setncatts(attributes)
            own[name][first : first + len(values)] = values

    def describe(self, attributes: Mapping[str, Any], group: str | None = None) -> None:
        """Set attributes of the file, or of one of its groups."""
        with NETCDF_LOCK:
            (self._file.createGroup(group) if group else self._file).setncatts(attributes)

    def close(self) -> None:
        """Finish the file."""
        with NETCDF_LOCK:
            if self._file.isopen():
                self._file.close()
