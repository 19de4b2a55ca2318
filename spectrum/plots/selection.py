"""Choose what a plot shows: a quantity, a record, a species."""

from typing import TypeAlias, TypeVar

import numpy as np
import xarray as xr

from spectrum.analysis.diagnostics.pooling import matching, pooled
from spectrum.analysis.diagnostics.records import (
    EXTINCT,
    labelled,
    ratio,
    species_names,
    variable,
    variables,
    with_dimension,
)
from spectrum.errors import InputError, suggestion
from spectrum.plots.style import label_of

Quantity: TypeAlias = str | xr.DataArray
"""The name of a variable, or what a diagnostic returned."""
Data = TypeVar("Data", xr.Dataset, xr.DataArray)

SCARCE = 1e-6
"""Plots leave out the largest classes, below this share of their species' fullest one."""


def whole(result: xr.Dataset) -> xr.Dataset:
    """`result` with dimensions of time and species, even if one of each was selected."""
    result = with_dimension(with_dimension(result, "time"), "species")
    if "year" not in result.coords or not result.sizes.get("time"):
        raise InputError("a plot needs a result with at least one record, and its year")
    return result


def chosen(result: xr.Dataset, quantity: Quantity) -> tuple[xr.Dataset, xr.DataArray]:
    """`quantity` as an array, and the part of `result` that it covers."""
    variables(result)
    if not isinstance(quantity, xr.DataArray):
        result = whole(result)
        return result, variable(result, quantity)
    result = whole(matching(result, quantity))
    for name in ("time", "species"):
        if name in quantity.coords and name not in quantity.dims:
            quantity = quantity.drop_vars("year", errors="ignore").expand_dims(name)
    return result, quantity


def record_of(result: xr.Dataset, year: float | None) -> int:
    """The record nearest to `year`; by default the last."""
    years = result["year"].values
    if year is None:
        return len(years) - 1
    reach = np.abs(np.diff(years)).max(initial=1.0)
    if not years.min() - reach <= year <= years.max() + reach:
        raise InputError(f"year = {year:g} is outside the result ({years[0]:g} to {years[-1]:g})")
    return int(np.abs(years - year).argmin())


def in_year(result: xr.Dataset, year: float | None) -> xr.Dataset:
    """The record of `result` that is nearest to `year`."""
    result = whole(result)
    return result.isel(time=record_of(result, year))


def year_text(result: xr.Dataset, record: int = -1) -> str:
    """The year of a record, for a title."""
    year = np.atleast_1d(result["year"].values)[record]
    return f"{year:.7g}" if year >= 1000 else f"year {year:.6g}"


def only(values: Data, species: str | None) -> Data:
    """`values` of one `species`, or of all if that is None."""
    if species is None:
        return values
    names = species_names(values) if "species" in values.dims else []
    if species not in names:
        problem = suggestion(str(species), names) if names else "this quantity has no species"
        raise InputError(f"unknown species '{species}'; {problem}")
    return values.isel(species=[names.index(species)])


def drawable(
    result: xr.Dataset, values: xr.DataArray, needed: set[str], *also: str
) -> xr.DataArray:
    """`values`, pooled down to the `needed` dimensions and any of `also`."""
    if lacking := needed - set(values.dims):
        raise InputError(f"this plot needs a quantity with a {lacking.pop()} dimension")
    values = pooled(result, values, {*needed, *also})
    if extra := set(values.dims) - {*needed, *also}:
        raise InputError(f"select one {extra.pop()} of {values.name} to plot it")
    if values.dtype.kind not in "fiub" or values.name == "limiting_factor":
        raise InputError(f"{values.name} is a category; see plots.limiting_factor")
    return values


def while_alive(result: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """`values` (time, ...), but NaN once the fish that they describe are extinct."""
    if "species_biomass" not in result:
        return values
    biomass = pooled(result, result["species_biomass"], {"time", "species"} & {*values.dims})
    alive = biomass.variable > EXTINCT * biomass.variable.max("time")
    return values.copy(data=values.variable.where(alive).transpose(*values.dims).data)


def occupied(result: xr.Dataset, *keep: str) -> xr.DataArray:
    """Whether a class has enough fish to show. `keep` names dimensions besides size."""
    biomass = pooled(result, variable(result, "biomass"), ["size", *keep])
    amounts = biomass.transpose(..., "size")
    # Larvae weigh little, but are many: only the tail beyond the adults is left out.
    beyond = np.fmax.accumulate(amounts.values[..., ::-1], axis=-1)[..., ::-1]
    return amounts.copy(data=(beyond > SCARCE * beyond[..., :1]) & (amounts.values > 0))


def change_from(values: xr.DataArray, reference: xr.DataArray) -> xr.DataArray:
    """The change of `values` from `reference`: per cent, unless it is in degrees or has a sign."""
    meaning = label_of(values.assign_attrs(units=""))
    meaning = f"Change in {meaning[0].lower()}{meaning[1:]}"
    units = values.attrs.get("units", "")
    if units == "degC" or (reference < 0).any():
        return labelled(values - reference, "change", meaning, units)
    return labelled(100 * (ratio(values, reference) - 1), "change", meaning, "%")
