"""Results as a CF Dataset, which `to_netcdf` saves as it is."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import cftime
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spectrum._version import __version__
from spectrum.community.grid import Array, SizeGrid
from spectrum.forcing.grid_map import Grid
from spectrum.output.variables import DIMENSIONS, entry_of

RESULT_FORMAT = 1
"""The version of a result's layout, restart variables included."""

CALENDAR = "noleap"
_MOST_DAYS = 1e8
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
NO_FILL = {"_FillValue": None}
GRID_DIMENSIONS = {"regular": ("lat", "lon"), "curvilinear": ("y", "x"), "unstructured": ("cell",)}
CELL_MEASURES = "area: cell_area"
_FILL: dict[type, float] = {np.float64: 1e20, np.int8: -127}


def days_since(years: Array, epoch: int) -> Array:
    """Decimal years, in which each month is a twelfth, as days since 1 January of `epoch`."""
    whole, part = np.divmod(np.round((np.asarray(years) - epoch) * 12, 7), 12)
    return np.round(whole * 365 + np.interp(part, np.arange(13), _MONTH_STARTS), 6)


def dates_of(days: Array, units: str) -> Any:
    """`cftime.num2date`, also beyond the 292,000 years whose microseconds it can count."""
    if np.abs(days).max() < _MOST_DAYS:
        return cftime.num2date(days, units, CALENDAR)
    years, rest = np.divmod(days, 365)
    later = np.vectorize(lambda date, by: date.replace(year=date.year + int(by)), [object])
    return later(cftime.num2date(rest, units, CALENDAR), years)


def time_coordinates(years: Array, bounds: Array | None = None) -> dict[str, xr.Variable]:
    """`time` as dates, `year` as decimal years, and `time_bounds` for means over `bounds`."""
    epoch = max(int(np.floor(years[0])), 1)
    units = f"days since {epoch:04d}-01-01 00:00:00"
    encoding = {"units": units, "calendar": CALENDAR, "dtype": "float64", **NO_FILL}

    def dates(values: Array) -> Any:
        return dates_of(days_since(values, epoch), units)

    attributes = {"standard_name": "time", "long_name": "Time", "axis": "T"}
    coordinates = {
        "time": xr.Variable("time", dates(years), attributes, encoding, fastpath=True),
        "year": xr.Variable("time", years, {"long_name": "Decimal year", "units": "1"}, NO_FILL),
    }
    if bounds is not None:
        coordinates["time"].encoding["bounds"] = "time_bounds"
        coordinates["time_bounds"] = xr.Variable(("time", "bounds"), dates(bounds), {}, encoding)
    return coordinates


def labels(dimension: str, names: Sequence[str], meaning: str) -> xr.Variable:
    """A coordinate of names."""
    # CF wants a one-dimensional coordinate to be numeric, so the names are saved as characters.
    values = np.array(names, dtype=object)
    return xr.Variable(dimension, values, {"long_name": meaning}, {"dtype": "S1"})


def range_coordinates(ranges: Sequence[tuple[float, float]]) -> dict[str, xr.Variable]:
    """`weight_range`, which numbers `ranges` (g) from 1, and their two ends."""
    if not ranges:
        return {}
    numbers = np.arange(1, len(ranges) + 1, dtype=np.int32)
    about = {"long_name": "Number of the range of weights", "units": "1"}
    coordinates = {"weight_range": xr.Variable("weight_range", numbers, about)}
    for end, weights in zip(("smallest", "largest"), np.transpose(ranges), strict=True):
        about = {"long_name": f"{end.capitalize()} wet weight of the range", "units": "g"}
        coordinates[f"{end}_weight"] = xr.Variable("weight_range", weights, about, NO_FILL)
    return coordinates


def size_coordinates(names: Sequence[str], grid: SizeGrid) -> dict[str, xr.Variable]:
    """`species`, and the classes of the fish (`size`) and of the resource (`resource_size`)."""
    coordinates = {"species": labels("species", names, "Species")}
    bounds = np.column_stack([grid.edges[:-1], grid.edges[1:]])
    for name, classes in (("size", grid.fish), ("resource_size", slice(None))):
        attributes = {"long_name": "Wet body weight", "units": "g"}
        encoding = {"bounds": f"{name}_bounds", **NO_FILL}
        coordinates[name] = xr.Variable(name, grid.weight[classes], attributes, encoding)
        coordinates[f"{name}_bounds"] = xr.Variable((name, "bounds"), bounds[classes], {}, NO_FILL)
    return coordinates


def depth_coordinates(bounds: Array) -> dict[str, xr.Variable]:
    """`depth` and its bounds, from the top and the bottom (m) of each layer."""
    about = {"standard_name": "depth", "long_name": "Depth", "units": "m", "positive": "down"}
    encoding = {"bounds": "depth_bounds", **NO_FILL}
    return {
        "depth": xr.Variable("depth", bounds.mean(axis=1), {**about, "axis": "Z"}, encoding),
        "depth_bounds": xr.Variable(("depth", "bounds"), bounds, {}, NO_FILL),
    }


def grid_coordinates(grid: Grid) -> dict[str, xr.Variable]:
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


def global_attributes(settings: Mapping[str, Any]) -> dict[str, Any]:
    """What a result says of itself. `settings` is the whole scenario, defaults included."""
    return {
        "Conventions": "CF-1.11",
        "title": "Size spectrum of fish with adaptive activity",
        "source": f"spectrum {__version__}",
        # Without a date, so that the same run gives the same file.
        "history": f"run by spectrum {__version__}",
        "references": "Neubauer & Andersen (2019), Conservation Physiology 7, coz025",
        "spectrum_version": __version__,
        "spectrum_format": np.int32(RESULT_FORMAT),
        "settings": json.dumps(settings, ensure_ascii=False),
    }


class ResultVariable(NamedTuple):
    """A variable of a result, without its values."""

    dims: tuple[str, ...]
    attributes: Mapping[str, Any]
    dtype: type = np.float64
    map_dims: int = 0
    """How many of the last dimensions are the grid's."""

    @property
    def fill(self) -> float:
        """What stands for land in a file."""
        return _FILL[self.dtype]

    def variable(self, values: Array) -> xr.Variable:
        """The variable in memory, where land is NaN."""
        dtype, encoding = self.dtype, dict[str, Any](NO_FILL)
        if self.map_dims:
            encoding = {"_FillValue": self.fill, "dtype": dtype, "cell_measures": CELL_MEASURES}
            dtype = np.promote_types(dtype, np.float32).type
        values = np.asarray(values).astype(dtype, copy=False)
        return xr.Variable(self.dims, values, self.attributes, encoding, fastpath=True)


def describe(
    name: str, per_area: bool, means: bool, members: bool, grid: Grid | None
) -> ResultVariable:
    """A variable of the table: (time, member, ..., the grid's), less what the run lacks."""
    entry, mapped = entry_of(name), () if grid is None else GRID_DIMENSIONS[grid.kind]
    dims = ("time", *["member"] * members, *DIMENSIONS[entry.kind], *mapped)
    method = {"cell_methods": "time: mean" if means else "time: point"}
    return ResultVariable(dims, entry.attributes(per_area) | method, entry.dtype, len(mapped))


def as_maps(values: Array, cells: NDArray[np.intp], grid: Grid | None, land: float) -> Array:
    """`values` (..., cell) at the flat indices `cells` of `grid`; without one, the only cell's."""
    if grid is None:
        return values[..., 0]
    maps = np.full((*values.shape[:-1], math.prod(grid.shape)), float(land))
    maps[..., cells] = values
    return maps.reshape(*values.shape[:-1], *grid.shape)


def indexed_by_year(result: xr.Dataset) -> xr.Dataset:
    """`result`, so that `sel(year=2100)` works, and `sel(scenario="warm")` among draws."""
    for name in ("year", "scenario"):
        if name in result.coords and result[name].ndim == 1 and name not in result.xindexes:
            result = result.set_xindex(name)
    return result
