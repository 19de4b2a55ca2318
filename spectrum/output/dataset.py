"""Results as a CF Dataset, which `to_netcdf` saves as it is."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import cftime
import numpy as np
import xarray as xr

from spectrum._version import __version__
from spectrum.community.grid import Array, SizeGrid
from spectrum.output.variables import DIMENSIONS, entry_of

RESULT_FORMAT = 1
"""The version of a result's layout, restart variables included."""

CALENDAR = "noleap"
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
NO_FILL = {"_FillValue": None}


def days_since(years: Array, epoch: int) -> Array:
    """Decimal years, in which each month is a twelfth, as days since 1 January of `epoch`."""
    whole, part = np.divmod(np.round((np.asarray(years) - epoch) * 12, 7), 12)
    return np.round(whole * 365 + np.interp(part, np.arange(13), _MONTH_STARTS), 6)


def time_coordinates(years: Array, bounds: Array | None = None) -> dict[str, xr.Variable]:
    """`time` as dates, `year` as decimal years, and `time_bounds` for means over `bounds`."""
    epoch = max(int(np.floor(years[0])), 1)
    units = f"days since {epoch:04d}-01-01 00:00:00"
    encoding = {"units": units, "calendar": CALENDAR, "dtype": "float64", **NO_FILL}

    def dates(values: Array) -> Any:
        return cftime.num2date(days_since(values, epoch), units, CALENDAR)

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


def global_attributes(settings: Mapping[str, Any], notes: Sequence[str]) -> dict[str, Any]:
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
        "comment": "\n".join(notes),
    }


def variable_attributes(name: str, per_area: bool, means: bool) -> dict[str, Any]:
    """The CF attributes of a variable of the table."""
    method = "time: mean" if means else "time: point"
    return {**entry_of(name).attributes(per_area), "cell_methods": method}


def data_variables(
    values: Mapping[str, Array], per_area: bool, means: bool
) -> dict[str, xr.Variable]:
    """The variables of one place. `values` are (time, ...), by their names in the table."""
    variables = {}
    for name, array in values.items():
        entry, attributes = entry_of(name), variable_attributes(name, per_area, means)
        dimensions = ("time", *DIMENSIONS[entry.kind])
        variables[name] = xr.Variable(
            dimensions, array.astype(entry.dtype, copy=False), attributes, NO_FILL, fastpath=True
        )
    return variables


def indexed_by_year(result: xr.Dataset) -> xr.Dataset:
    """`result`, so that `sel(year=2100)` works."""
    return (
        result.set_xindex("year")
        if "year" in result.coords and result.year.ndim == 1 and "year" not in result.xindexes
        else result
    )
