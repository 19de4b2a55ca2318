"""Take what a diagnostic needs from a result, however it was opened or sliced."""

import functools
import math
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from spectrum.community.grid import Array
from spectrum.errors import InputError, suggestion
from spectrum.output.size_integral import size_integral
from spectrum.output.variables import DIMENSIONS, VARIABLES

EXTINCT = 1e-6
"""A species counts as extinct below this share of the most that it had."""
_NOTHING = 1e-20
"""g m-2, or some micrograms in the whole ocean."""

_VALUES_AT_ONCE = 5e6

Diagnostic = TypeVar("Diagnostic", bound=Callable[..., Any])


def stretches(records: int, values: int) -> Iterator[slice]:
    """Slices of time that cut `values` numbers in `records` records into pieces that fit memory."""
    step = max(int(records * _VALUES_AT_ONCE / max(values, 1)), 1)
    return (slice(first, first + step) for first in range(0, max(records, 1), step))


def joined(pieces: list[Any]) -> Any:
    """What was worked out for each of the `stretches`, as one."""
    if len(pieces) == 1:
        return pieces[0]
    return xr.concat(pieces, "time", coords="minimal", compat="override", join="exact")


def record_by_record(diagnostic: Diagnostic) -> Diagnostic:
    """Make `diagnostic` read a large result a few records at a time."""

    @functools.wraps(diagnostic)
    def in_pieces(result: xr.Dataset, *arguments: Any, **options: Any) -> Any:
        variables(result)
        largest = max((values.size for values in result.variables.values()), default=0)
        if largest <= _VALUES_AT_ONCE or "time" not in result.dims:
            return diagnostic(result, *arguments, **options)
        parts = (result.isel(time=part) for part in stretches(result.sizes["time"], largest))
        return joined([diagnostic(part, *arguments, **options) for part in parts])

    return cast(Diagnostic, in_pieces)


def variables(result: xr.Dataset, *names: str) -> list[xr.DataArray]:
    """The variables `names` of `result`, or an error that says how to get them."""
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"expected a result (a Dataset), not {type(result).__name__}; open_result reads a file"
        )
    missing = [name for name in names if name not in result.variables]
    for name in missing:
        if name not in VARIABLES:
            known = [str(key) for key in (*result.data_vars, *VARIABLES)]
            raise InputError(f"unknown variable '{name}'; {suggestion(str(name), known)}")
    if missing:
        snapshots = ", with output.statistic = 'snapshot'" * ("limiting_factor" in missing)
        raise InputError(
            f"the result lacks {', '.join(missing)}; "
            f"run with {', '.join(names)} in output.variables{snapshots}"
        )
    return [result[name] for name in names]


def variable(result: xr.Dataset, name: str) -> xr.DataArray:
    """One of `variables`."""
    return variables(result, name)[0]


def with_dimension(result: xr.Dataset, dimension: str) -> xr.Dataset:
    """`result` with the `dimension` back that selecting a single record or species dropped."""
    variables(result)
    if dimension in result.dims or dimension not in result.coords:
        return result
    restored = result.expand_dims(dimension).assign(
        {name: result[name] for name in result.data_vars if not _has(name, dimension)}
    )
    if dimension == "time" and "year" in result.coords:
        return restored.assign_coords(year=("time", [result["year"].item()]))
    return restored


def _has(name: Hashable, dimension: str) -> bool:
    entry = VARIABLES.get(str(name))
    return entry is not None and dimension in ("time", *DIMENSIONS[entry.kind])


def is_alive(biomass: xr.DataArray) -> xr.DataArray:
    """Whether `biomass` (time, ...) is that of fish that are neither extinct nor absent."""
    return (biomass > EXTINCT * biomass.max("time")) & (biomass > _NOTHING)


def species_names(values: xr.Dataset | xr.DataArray) -> list[str]:
    """The names of the species, in order."""
    return [str(name) for name in np.atleast_1d(values["species"].values)]


def size_bounds(result: xr.Dataset) -> Array:
    """(class, 2): the edges (g) of the size classes."""
    if "size_bounds" not in result.variables or "size" not in result.dims:
        raise InputError("this needs the result's size dimension and its size_bounds; keep both")
    bounds = result["size_bounds"].variable
    # Joining or masking results gives the bounds further dimensions.
    extra = [name for name in bounds.dims if name not in ("size", "bounds")]
    return np.asarray((bounds.max(extra) if extra else bounds).transpose("size", "bounds"), float)


def over_sizes(
    result: xr.Dataset, per_class: xr.DataArray, smallest: float = 0.0, largest: float = math.inf
) -> xr.DataArray:
    """The `size_integral` of an amount in each class."""
    limits = {"bounds": size_bounds(result), "smallest": smallest, "largest": largest}
    return xr.apply_ufunc(
        size_integral, per_class, input_core_dims=[["size"]], kwargs=limits, dask="allowed"
    )


def over_species(amount: xr.DataArray, by_species: bool = False) -> xr.DataArray:
    """The sum of `amount` over its species, unless it is wanted `by_species`. Land stays NaN."""
    if by_species or "species" not in amount.dims:
        return amount
    return amount.sum("species", skipna=False)


def ratio(part: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """`part` over `whole`; NaN where there is no whole."""
    return part / whole.copy(data=np.where(whole.values > 0, whole.values, np.nan))


def labelled(values: xr.DataArray, name: str, meaning: str, units: str) -> xr.DataArray:
    """`values` with a name and attributes of their own, and none of their ingredients'."""
    values = values.rename(name)
    values.attrs, values.encoding = {"long_name": meaning, "units": units}, {}
    return values


def units_of(values: xr.DataArray) -> str:
    """The unit of `values`, or nothing."""
    return str(values.attrs.get("units", ""))
