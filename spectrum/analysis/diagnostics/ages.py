"""The size at age of the cohorts that live through a run."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spectrum.analysis.diagnostics.growth import growth_curves
from spectrum.analysis.diagnostics.records import labelled, variable, variables
from spectrum.analysis.diagnostics.run_traits import trait
from spectrum.community.grid import Array
from spectrum.community.growth_curve import length_of
from spectrum.errors import InputError

_USUAL_AGES = np.arange(1.0, 16.0)
_AGE_POINTS = 400
"""Each record's growth curve is tabulated at this many ages."""


def weight_at_age(result: xr.Dataset, ages: ArrayLike | None = None) -> xr.DataArray:
    """Weight (g) in each record of the fish that are then `ages` old (years; default: 1 to 15).

    Each cohort is followed from the egg through the growth rates of the records that it lived
    in, and before the first record it grew as in that one. Selective mortality is left out.
    """
    variables(result)
    wanted = growth_curves(result.isel(time=slice(1)) if "time" in result.dims else result, ages)
    ages = _USUAL_AGES if ages is None else wanted["age"].values
    if result.sizes.get("time", 1) == 1:
        return growth_curves(result, ages)
    years = variable(result, "year").values
    if years.ndim != 1 or (np.diff(years) <= 0).any():
        raise InputError("cohorts need the records in the order of their years")
    # A cohort that met better years is older, on a poor year's curve, than its own age.
    table = np.linspace(0.0, np.sqrt(4 * ages.max() + 1), _AGE_POINTS) ** 2
    weight = xr.apply_ufunc(
        lambda curves: _cohorts(curves, table, years, ages),
        growth_curves(result, table).rename(age="table"),
        input_core_dims=[["time", "table"]],
        output_core_dims=[["time", "age"]],
        vectorize=True,
    )
    weight = weight.assign_coords(age=("age", ages, wanted["age"].attrs)).transpose("time", ...)
    return labelled(weight, "weight_at_age", "Weight", "g")


def length_at_age(result: xr.Dataset, ages: ArrayLike | None = None) -> xr.DataArray:
    """Length (cm) of the fish of `weight_at_age`, by each species' length-weight relation."""
    shape = (trait(result, name) for name in ("length_coefficient", "length_exponent"))
    length = length_of(weight_at_age(result, ages), *shape)
    return labelled(length, "length_at_age", "Length", "cm")


def _cohorts(curves: Array, table: Array, years: Array, ages: Array) -> Array:
    """(record, age) from each record's `curves` at the ages `table`.

    A record's curve holds from halfway to the record before until halfway to the next.
    """
    if np.isnan(curves).any():
        return np.full((len(years), len(ages)), np.nan)
    edges = np.concatenate([[-np.inf], (years[:-1] + years[1:]) / 2, [np.inf]])
    now, born = years[:, np.newaxis], years[:, np.newaxis] - ages
    weight = np.full(born.shape, curves[0, 0])
    for curve, first, last in zip(curves, edges[:-1], edges[1:], strict=True):
        lived = np.minimum(now, last) - np.maximum(born, first)
        alive = lived > 0
        reached = np.interp(weight[alive], curve, table)
        grown = np.interp(reached + lived[alive], table, curve)
        weight[alive] = np.maximum(grown, weight[alive])
    return weight
