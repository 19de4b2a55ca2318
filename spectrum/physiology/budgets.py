"""The carbon and oxygen budgets of one fish (Neubauer & Andersen).

Rates are g wet weight per year: `encounter` is the food met when always foraging, `metabolism`
the resting cost, and `foraging_cost` the further cost of always foraging. `activity` is the share
of time spent foraging. The compiled step inlines these functions, for vectors of fish.
"""

from typing import Any, TypeAlias

import numpy as np

Number: TypeAlias = Any
"""A float, a NumPy or xarray array, or a vector of the compiled step."""

TINY = 1e-300


def share(part: Number, whole: Number) -> Number:
    """part / whole within [0, 1]: 0 if the part is not positive, else 1 if the whole is not."""
    part = np.maximum(part, 0.0)
    return part / np.maximum(whole, np.maximum(part, TINY))


def feeding_level(activity: Number, encounter: Number, max_intake: Number) -> Number:
    """Intake as a share of the most that can be digested."""
    found = activity * encounter
    return found / (found + max_intake)


def upkeep(activity: Number, metabolism: Number, foraging_cost: Number) -> Number:
    """Resting and foraging costs together, g/year."""
    return metabolism + activity * foraging_cost


def production(intake: Number, upkeep: Number, assimilation: Number) -> Number:
    """What is left for growth and reproduction, g/year."""
    return assimilation * intake - upkeep


def respiration(intake: Number, upkeep: Number, digestion_cost: Number) -> Number:
    """Weight that is burnt, g/year. Times `oxygen_per_mass` it is the oxygen demand."""
    return digestion_cost * intake + upkeep


def starvation(production: Number, per_weight: Number, reserve: Number) -> Number:
    """Mortality (1/year) of a fish that burns its `reserve`, a share of its weight.

    `per_weight` is 1/g. After Hartvig et al. 2011.
    """
    return np.maximum(-production, 0.0) * per_weight * (1.0 / reserve)


def suffocation(aerobic_capacity: Number, metabolism: Number, fastest: Number) -> Number:
    """Mortality (1/year): `fastest` times the share of resting demand that is not supplied."""
    return fastest * share(metabolism - aerobic_capacity, metabolism)
