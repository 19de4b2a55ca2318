"""Results as a CF Dataset, which `to_netcdf` saves as it is."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import cftime
import numpy as np
import xarray as xr

from spectrum._version import __version__
from spectrum.community.grid import Array, SizeGrid
from spectrum.output.variables import DIMENSIONS, VARIABLES

RESULT_FORMAT = 1
"""The version of a result's layout, restart variables included."""

CALENDAR = "noleap"
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_NO_FILL = {"_FillValue": None}


def days_since(years: Array, epoch: int) -> Array:
    """Decimal years, in which each month is a twelfth, as days since 1 January of `epoch`."""
    whole, part = np.divmod(np.round((np.asarray(years) - epoch) * 12, 7), 12)
    return np.round(whole * 365 + np.interp(part, np.arange(13), _MONTH_STARTS), 6)


def time_coordinates(years: Array, bounds: Array | None = None) -> dict[str, xr.Variable]:
    """`time` as dates, `year` as decimal years, and `time_bounds` for means over `bounds`."""
    epoch = max(int(np.floor(years[0])), 1)
    units = f"days since {epoch:04d}-01-01 00:00:00"
    encoding = {"units": units, "calendar": CALENDAR, "dtype": "float64", **_NO_FILL}

    def dates(values: Array) -> Any:
        return cftime.num2date(days_since(values, epoch), units, CALENDAR)

    attributes = {"standard_name": "time", "long_name": "Time", "axis": "T"}
    coordinates = {
        "time": xr.Variable("time", dates(years), attributes, encoding, fastpath=True),
        "year": xr.Variable("time", years, {"long_name": "Decimal year", "units": "1"}, _NO_FILL),
    }
    if bounds is not None:
        coordinates["time"].encoding["bounds"] = "time_bounds"
        coordinates["time_bounds"] = xr.Variable(("time", "bounds"), dates(bounds), {}, encoding)
    return coordinates


def size_coordinates(names: Sequence[str], grid: SizeGrid) -> dict[str, xr.Variable]:
    """`species`, and the classes of the fish (`size`) and of the resource (`resource_size`)."""
    # CF wants a one-dimensional coordinate to be numeric, so the names are saved as characters.
    labels = np.array(names, dtype=object)
    coordinates = {
        "species": xr.Variable("species", labels, {"long_name": "Species"}, {"dtype": "S1"})
    }
    bounds = np.column_stack([grid.edges[:-1], grid.edges[1:]])
    for name, classes in (("size", grid.fish), ("resource_size", slice(None))):
        attributes = {"long_name": "Wet body weight", "units": "g"}
        encoding = {"bounds": f"{name}_bounds", **_NO_FILL}
        coordinates[name] = xr.Variable(name, grid.weight[classes], attributes, encoding)
        coordinates[f"{name}_bounds"] = xr.Variable((name, "bounds"), bounds[classes], {}, _NO_FILL)
    return coordinates


def global_attributes(settings: Mapping[str, Any], notes: Sequence[str]) -> dict[str, Any]:
    """What a result says of itself. `settings` is the whole scenario, defaults included."""
    return {
        "Conventions": "CF-1.11",
        "title": "Size spectrum of fish with adaptive activity",
        "source": f"spectrum {__version__}",
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} run by spectrum {__version__}",
        "references": "Neubauer & Andersen (2019), Conservation Physiology 7, coz025",
        "spectrum_version": __version__,
        "spectrum_format": np.int32(RESULT_FORMAT),
        "settings": json.dumps(settings, ensure_ascii=False),
        "comment": "\n".join(notes),
    }


def data_variables(
    values: Mapping[str, Array], per_area: bool, means: bool
) -> dict[str, xr.Variable]:
    """The variables of one place. `values` are (time, ...), by their names in the table."""
    method = {"cell_methods": "time: mean" if means else "time: point"}
    variables = {}
    for name, array in values.items():
        entry = VARIABLES[name]
        attributes = {**entry.attributes(per_area), **method}
        dimensions = ("time", *DIMENSIONS[entry.kind])
        variables[name] = xr.Variable(
            dimensions, array.astype(entry.dtype, copy=False), attributes, _NO_FILL, fastpath=True
        )
    return variables


def indexed_by_year(result: xr.Dataset) -> xr.Dataset:
    """`result`, so that `sel(year=2100)` works."""
    return (
        result.set_xindex("year")
        if "year" in result.coords and result.year.ndim == 1 and "year" not in result.xindexes
        else result
    )
