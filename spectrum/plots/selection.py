"""Choose what a plot shows: a quantity, a record, a species."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectrum.analysis.diagnostics.pooling import matching, pooled
from spectrum.analysis.diagnostics.records import (
    is_alive,
    labelled,
    ratio,
    species_names,
    variable,
    variables,
    with_dimension,
)
from spectrum.analysis.diagnostics.scenarios import Data, scenarios_of
from spectrum.analysis.diagnostics.seasons import comparable, like_ends
from spectrum.analysis.diagnostics.text import printable
from spectrum.errors import InputError, SpectrumWarning, suggestion
from spectrum.plots.style import LONGEST_NAME, label_of, plain

Quantity: TypeAlias = str | xr.DataArray
"""The name of a variable, or what a diagnostic returned."""
Plot = TypeVar("Plot", bound=Callable[..., Any])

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


def chosen_course(result: xr.Dataset, quantity: Quantity) -> tuple[xr.Dataset, xr.DataArray]:
    """As `chosen`, in the records that belong in a plot against time."""
    result, values = chosen(result, quantity)
    records = comparable(result)
    return result.isel(time=records), values.isel(time=records, missing_dims="ignore")


def of_one_scenario(plot: Plot) -> Plot:
    """Make a `plot` that has no room for several scenarios show the first, and say so."""

    @functools.wraps(plot)
    def of_first(result: xr.Dataset, *arguments: Any, **options: Any) -> Any:
        variables(result)
        given = (x for x in (*arguments, *options.values()) if isinstance(x, xr.DataArray))
        scenarios = scenarios_of(shown := next(given, result))
        if len(scenarios) < 2:
            return plot(result, *arguments, **options)
        name, draws = next(iter(scenarios.items()))
        warnings.warn(
            f"{plot.__name__} has room for one scenario, and shows '{name}'; "
            f"choose another with result.sel({'scenario' if len(draws) > 1 else 'member'}=...)",
            SpectrumWarning,
            stacklevel=2,
        )

        def first(value: Any) -> Any:
            if isinstance(value, xr.Dataset | xr.DataArray) and "member" in value.dims:
                return value.sel(member=shown["member"].values[draws])
            return value

        drawn = plot(*map(first, (result, *arguments)), **{k: first(x) for k, x in options.items()})
        # An animation draws on the axes that it was given, or on the newest.
        ax = drawn if isinstance(drawn, Axes) else options.get("ax") or _newest_axes()
        title = ax.set_title("", loc="right", y=1.0, fontsize="medium")
        plain(title, printable(name, LONGEST_NAME))
        return drawn

    return cast(Plot, of_first)


def _newest_axes() -> Axes:
    import matplotlib.pyplot as plt

    return plt.gca()


def record_of(result: xr.Dataset, year: float | None) -> int:
    """The record nearest to `year`; by default the last that compares with the start."""
    years = result["year"].values
    if year is None:
        return like_ends(result)[1]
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
    biomass = pooled(
        result, result["species_biomass"], {"time", "species", "member"} & {*values.dims}
    )
    alive = is_alive(biomass).variable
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
