"""The whole budget of single fish, from the traits that a user gives."""

from typing import Any, NamedTuple

import numpy as np

from spectrum.community.community import preset as preset_traits
from spectrum.community.sections import Adaptation, Physiology, Resource
from spectrum.community.species import Animal, Species
from spectrum.community.traits import (
    Traits,
    allometry,
    animal_traits,
    supply_parameters,
    thermal_window,
    ungrazed_food,
)
from spectrum.errors import InputError, suggestion
from spectrum.forcing.water import PLAUSIBLE
from spectrum.physiology import activity, budgets
from spectrum.physiology import oxygen as supply
from spectrum.physiology.budgets import Number
from spectrum.physiology.thermal import arrhenius

CONDITIONS = ("weight", "temperature", "oxygen", "food")

_USUAL_WEIGHT = 1000.0
"""Without a `reproduction_rate`, the fish has that of a species of this asymptotic weight (g)."""
_SEARCHED_WEIGHTS = np.geomspace(1e-6, 1e12, 37)


class Budget(NamedTuple):
    """What `individual` works out. Each entry has the shape of the arguments together."""

    temperature_factor: Number
    """c_T, the factor on intake and metabolism."""
    activity_optimum: Number
    """The share of time foraging at which production is highest."""
    activity_limit: Number
    """The share at which oxygen demand meets supply."""
    activity: Number
    """The lesser of the two."""
    feeding_level: Number
    production: Number
    """g wet weight per year, for growth and reproduction."""
    oxygen_supply: Number
    """g oxygen per year."""
    oxygen_demand: Number
    factorial_scope: Number
    """Supply over resting demand, at this weight, temperature and oxygen."""
    critical_oxygen: Number
    """Pcrit at this weight and temperature, kPa; infinite where no oxygen is enough."""
    asymptotic_weight: Number
    """g, where production just pays for reproduction; 0 if nowhere, infinite if beyond 1e12 g."""


def individual(
    weight: Number,
    temperature: Number = 15.0,
    oxygen: Number = supply.AIR_SATURATION,
    food: Number | None = None,
    *,
    preset: str | None = None,
    supply_curve: supply.SupplyCurve = "exponential",
    **traits: Number,
) -> Budget:
    """The budget of fish that maximise production within their oxygen limit.

    `weight` is in g, `temperature` in degC, `oxygen` in kPa, and `food` in g m-2 (default: the
    ungrazed default resource). `traits` are those of an animal in the manual; NaN means the
    default. Numbers, NumPy arrays and xarray DataArrays broadcast against each other.
    """
    for name in traits:
        if name not in Animal.model_fields:
            raise InputError(
                f"unknown trait '{name}'; {suggestion(name, (*CONDITIONS, *Animal.model_fields))}"
            )
    curve = Physiology.parse({"supply_curve": supply_curve}).supply_curve
    defaults = preset_traits(preset) if preset else {}
    conditions = dict(zip(CONDITIONS, (weight, temperature, oxygen, food), strict=True))
    given = {
        name: np.nan if value is None else value for name, value in {**conditions, **traits}.items()
    }

    def evaluate(*values: Any) -> Budget:
        arrays = {
            name: np.asarray(value, dtype=float) for name, value in zip(given, values, strict=True)
        }
        for name, default in defaults.items():
            arrays[name] = np.nan_to_num(arrays.get(name, np.nan), nan=default)
        _check(arrays)
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        return Budget(*(np.broadcast_to(x, shape).copy()[()] for x in _budget(arrays, curve)))

    if any(hasattr(value, "dims") for value in given.values()):
        import xarray as xr

        outputs: list[list[str]] = [[] for _ in Budget._fields]
        return Budget(
            *xr.apply_ufunc(evaluate, *given.values(), output_core_dims=outputs, keep_attrs=False)
        )
    return evaluate(*given.values())


def _budget(given: dict[str, Number], curve: supply.SupplyCurve) -> Budget:
    def usual_food(weight: Number) -> Number:
        ratio, width = (Species.model_fields[name].default for name in ("prey_ratio", "prey_width"))
        return ungrazed_food(weight, ratio, width, Resource())

    t: Traits = animal_traits(given, usual_food(1.0), _USUAL_WEIGHT)
    offsets, reference = Adaptation(), t.reference_temperature
    optimal, lethal = thermal_window(
        t, reference + offsets.optimum_offset, reference + offsets.lethal_offset
    )
    factor = arrhenius(t.temperature, t.activation_energy, reference)
    peak, p50 = supply_parameters(t, arrhenius(optimal, t.activation_energy, reference), curve)
    richest = (
        peak
        * supply.relative_dome(t.temperature, optimal, lethal, t.dome_shape)
        * t.metabolism_coefficient
    )
    saturation = supply.saturation(t.oxygen, p50, t.oxygen_threshold, curve)
    spawning = t.reproduction_rate * arrhenius(t.temperature, t.reproduction_energy, reference)

    def at(weight: Number) -> Budget:
        search, max_intake, metabolism, cost = allometry(t, weight)
        encounter = search * np.where(np.isnan(t.food), usual_food(weight), t.food)
        max_intake, metabolism, cost = factor * max_intake, factor * metabolism, factor * cost
        most = richest * weight**t.supply_exponent
        capacity = most * saturation
        optimum = activity.activity_optimum(encounter, max_intake, cost, t.assimilation)
        limit = activity.activity_limit(
            encounter, max_intake, cost, t.digestion_cost, capacity - metabolism
        )
        active = np.minimum(optimum, limit)
        fed = budgets.feeding_level(active, encounter, max_intake)
        upkeep = budgets.upkeep(active, metabolism, cost)
        return Budget(
            factor,
            optimum,
            limit,
            active,
            fed,
            budgets.production(fed * max_intake, upkeep, t.assimilation),
            t.oxygen_per_mass * capacity,
            t.oxygen_per_mass * budgets.respiration(fed * max_intake, upkeep, t.digestion_cost),
            capacity / metabolism,
            supply.critical_pressure(metabolism, most, p50, t.oxygen_threshold, curve),
            np.nan,
        )

    return at(t.weight)._replace(
        asymptotic_weight=_first_stop(lambda w: at(w).production - spawning * w)
    )


def _first_stop(growth: Any) -> Number:
    """The smallest weight at which `growth(weight)` turns from positive to negative."""
    low: Any = np.nan
    grew: Any = False
    for smaller, weight in zip((np.nan, *_SEARCHED_WEIGHTS), _SEARCHED_WEIGHTS, strict=False):
        grows = growth(weight) > 0
        low = np.where(np.isnan(low) & grew & ~grows, smaller, low)
        grew = grows
    start = np.nan_to_num(low, nan=1.0)
    root = supply.falling_root(growth, start, start * _SEARCHED_WEIGHTS[1] / _SEARCHED_WEIGHTS[0])
    return np.where(np.isnan(low), np.where(grew, np.inf, 0.0), root)


def _check(given: dict[str, Number]) -> None:
    limits = {"weight": (1e-12, 1e12, "g"), "food": (0.0, 1e30, "g m-2"), **PLAUSIBLE}
    # A laboratory goes beyond what the sea does.
    limits.update(temperature=(-10.0, 60.0, "degC"), oxygen=(0.0, 1000.0, "kPa"))
    for name in CONDITIONS:
        (low, high, unit), values = limits[name], given[name]
        bad = values[(values < low) | (values > high) | (np.isnan(values) & (name != "food"))]
        if bad.size:
            raise InputError(f"{name} = {bad[0]:g}: must be between {low:g} and {high:g} {unit}")
    names = [name for name in given if name not in CONDITIONS]
    if names:
        rows = np.column_stack(
            [x.ravel() for x in np.broadcast_arrays(*(given[name] for name in names))]
        )
        for row in np.unique(rows, axis=0):
            Animal.parse(
                {name: value for name, value in zip(names, row, strict=True) if not np.isnan(value)}
            )
