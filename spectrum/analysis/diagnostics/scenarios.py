"""The members of an ensemble: scenarios, which stay apart, and their draws, which are pooled."""

import warnings
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import xarray as xr

from spectrum.analysis.diagnostics.records import labelled, units_of, variable
from spectrum.community.grid import Array
from spectrum.errors import InputError
from spectrum.simulation.scenario.draws import scenario_and_draw

Data = TypeVar("Data", xr.Dataset, xr.DataArray)

BAND = (0.05, 0.5, 0.95)
"""The quantiles of the draws that tables and figures show."""
BAND_NAME = f"{100 * BAND[0]:g}-{100 * BAND[-1]:g} %"


def scenarios_of(values: xr.Dataset | xr.DataArray) -> dict[str, list[int]]:
    """The positions along `member` of each scenario's draws; nothing for a single run."""
    scenarios: dict[str, list[int]] = {}
    for position, name in enumerate(values["member"].values if "member" in values.dims else ()):
        scenarios.setdefault(scenario_and_draw(str(name))[0], []).append(position)
    return scenarios


def most_draws(values: xr.Dataset | xr.DataArray) -> int:
    """The number of members of the scenario that has most."""
    return max(map(len, scenarios_of(values).values()), default=1)


def by_scenario(values: Data) -> dict[str, Data]:
    """Each scenario of `values`. Only one with several draws keeps the dimension `member`."""
    return {
        name: values.isel(member=draws if len(draws) > 1 else draws[0])
        for name, draws in scenarios_of(values).items()
    } or {"": values}


def over_draws(values: xr.DataArray, levels: Sequence[float] = BAND) -> xr.DataArray:
    """(quantile, ...): the quantiles of one scenario's `values`. NaN is left out."""
    if "member" not in values.dims:
        return values.drop_vars("member", errors="ignore").expand_dims(quantile=list(levels))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Where all are NaN.
        values = values.compute()
        return values.quantile(list(levels), "member", skipna=bool(values.isnull().any()))


def bands_of(values: xr.DataArray) -> Array:
    """(scenario, quantile, ...): the `BAND` of each scenario, as plain numbers."""
    if most_draws(values) > 1:
        return np.array([over_draws(own).values for own in by_scenario(values).values()])
    runs = values.transpose("member", ...).values if "member" in values.dims else [values.values]
    return np.repeat(np.expand_dims(runs, 1), len(BAND), axis=1)


def quantiles(
    result: xr.Dataset,
    values: xr.DataArray | str = "species_biomass",
    levels: Sequence[float] = BAND,
) -> xr.DataArray:
    """The quantiles of a variable or diagnostic over the draws of each scenario.

    The dimensions `scenario` and `quantile` take the place of `member`.
    """
    values = variable(result, values) if isinstance(values, str) else values
    if not (np.ndim(levels) == 1 and len(levels) and all(0 <= level <= 1 for level in levels)):
        raise InputError("levels must be a list of numbers from 0 to 1, such as [0.05, 0.5, 0.95]")
    if most_draws(values) < 2:
        raise InputError("quantiles need several draws of a scenario; set ensemble.draws")
    own = [name for name, labels in values.coords.items() if labels.dims == ("member",)]
    scenarios = by_scenario(values.drop_vars({*own} - {"member"}))
    each = [over_draws(draws, levels) for draws in scenarios.values()]
    joined = xr.concat(each, "scenario", coords="minimal", compat="override", join="exact")
    joined = joined.assign_coords(scenario=list(scenarios))
    if "year" in values.coords:
        joined = joined.assign_coords(year=values["year"].variable)
        joined = joined.set_xindex("year") if "time" in joined.dims else joined
    meaning = values.attrs.get("long_name", values.name)
    joined = joined.transpose("time", ..., missing_dims="ignore")
    return labelled(joined, str(values.name), meaning, units_of(values))
