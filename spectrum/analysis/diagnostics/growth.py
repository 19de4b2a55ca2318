"""How large fish grow, and how fast."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from spectrum.analysis.diagnostics.records import labelled, record_by_record, size_bounds, variables
from spectrum.analysis.diagnostics.run_traits import trait
from spectrum.community.grid import Array
from spectrum.errors import InputError

_ROUNDING = 1e-7
"""Production within this share of the demand has reached it, in single precision too."""
_BUDGET = ("production", "reproductive_demand", "maturity")


@record_by_record
def asymptotic_weight(result: xr.Dataset) -> xr.DataArray:
    """The weight (g) at which each species' `production` falls to its `reproductive_demand`.

    It is interpolated between classes. It is NaN where production is below the demand from the
    egg on, or stays above it in every class (raise `sizes.headroom`).
    """
    budget = variables(result, *_BUDGET)
    size_bounds(result)
    weight = xr.apply_ufunc(
        _crossing,
        *(term.compute() for term in budget),
        input_core_dims=[["size"]] * 3,
        kwargs={"weight": result["size"].values},
    )
    return labelled(weight, "asymptotic_weight", "Asymptotic weight", "g")


@record_by_record
def growth_curves(result: xr.Dataset, ages: ArrayLike | None = None) -> xr.DataArray:
    """Weight (g) at `ages` (years; default: 0 to 30) of a fish that grows as in each record.

    The fish starts as an egg, and the conditions of the record hold all its life.
    """
    rates = variables(result, "growth", *_BUDGET)
    ages = np.linspace(0.0, 30.0, 121) if ages is None else np.atleast_1d(np.asarray(ages, float))
    if ages.ndim != 1 or not ages.size or not np.all(np.isfinite(ages) & (ages >= 0)):
        raise InputError("ages must be a list of years, none of them negative")
    egg = trait(result, "egg_weight")
    if size_bounds(result)[0, 0] > egg.min() * (1 + _ROUNDING):
        raise InputError("growth curves start at the egg, so keep the result's smallest sizes")
    weight = xr.apply_ufunc(
        weight_at_age,
        *(rate.compute() for rate in rates),
        egg,
        input_core_dims=[["size"]] * 4 + [[]],
        output_core_dims=[["age"]],
        kwargs={"weight": result["size"].values, "ages": ages},
    )
    weight = weight.assign_coords(age=("age", ages, {"long_name": "Age", "units": "year"}))
    return labelled(weight, "weight_at_age", "Weight", "g")


def _pick(values: Array, index: NDArray[np.intp]) -> Array:
    return np.take_along_axis(values, index[..., None], axis=-1)[..., 0]


def _crossing(production: Array, demand: Array, maturity: Array, weight: Array) -> Array:
    production, demand = production.astype(float), demand.astype(float)
    occupiable = (production != 0) | (demand != 0)
    above = production > demand * (1 + _ROUNDING)
    # Juveniles grow on through a dip below the demand, as they do not pay it yet.
    stopped = np.logical_or.accumulate(occupiable & (production <= maturity * demand), axis=-1)
    falls = above[..., :-1] & ~above[..., 1:] & occupiable[..., 1:] & ~stopped[..., :-1]
    last = falls.shape[-1] - 1 - falls[..., ::-1].argmax(axis=-1)
    made, owed = (np.stack([_pick(x, last), _pick(x, last + 1)]) for x in (production, demand))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Both are near power laws, so their ratio is interpolated in logarithms where it can be.
        gap = np.where(((made > 0) & (owed > 0)).all(axis=0), np.log(made / owed), made - owed)
        along = np.clip(gap[0] / (gap[0] - gap[1]), 0.0, 1.0)
    found = weight[last] * (weight[last + 1] / weight[last]) ** along
    return np.where(falls.any(axis=-1), found, np.nan)


def weight_at_age(
    growth: Array,
    production: Array,
    demand: Array,
    maturity: Array,
    egg: Array,
    weight: Array,
    ages: Array,
) -> Array:
    """Solves dw/dt = growth exactly, for growth that is linear in weight between classes."""
    # Growth is recorded as 0 beyond the asymptote; the shortfall there says where that lies.
    unpaid = production - maturity * demand
    shortfall = np.where(unpaid <= 0, unpaid, np.minimum(production - demand, 0.0))
    rate = np.where(growth > 0, growth, shortfall).astype(float)
    first = ((production != 0) | (demand != 0)).argmax(axis=-1)[..., None]
    segment = np.arange(len(weight) - 1)
    slope = np.diff(rate, axis=-1) / np.diff(weight)
    start = np.where(segment == first, np.asarray(egg)[..., None], weight[:-1])
    speed = rate[..., :-1] + slope * (start - weight[:-1])
    distance = np.maximum(weight[1:] - start, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = slope * distance / speed
        duration = distance / speed * np.where(gain == 0, 1.0, np.log1p(gain) / gain)
    duration = np.where((speed > 0) & (rate[..., 1:] > 0), duration, np.inf)
    duration = np.where(segment < first, 0.0, duration)
    leaves = np.cumsum(duration, axis=-1)
    enters = np.concatenate([np.zeros_like(leaves[..., :1]), leaves[..., :-1]], axis=-1)
    curve = []
    for age in ages:
        now = np.minimum((leaves <= age).sum(axis=-1), segment[-1])
        time, pace = age - _pick(enters, now), np.maximum(_pick(speed, now), 0.0)
        power = np.minimum(_pick(slope, now) * time, 50.0)
        stretch = np.divide(np.expm1(power), power, out=np.ones_like(power), where=power != 0)
        curve.append(np.minimum(_pick(start, now) + pace * time * stretch, weight[now + 1]))
    return np.stack(curve, axis=-1)
