"""The compiled right-hand side that all three models share. It knows arrays only.

    dB_i/dt = B_i (growth_i G_i - metabolism_i) + sum_j efficiency_ij eaten_ij - sum_k eaten_ki
    eaten_ij = B_i attack_ij B_j^hill / (1 + interference_i B_i + sum_k saturation_ik B_k^hill)

G is logistic, or limited by the scarcest nutrient. Biomass is integrated as its logarithm, so it
stays positive and is accurate in the troughs of a cycle.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from spectrum.engine.cache import keep_on_disk

Array = NDArray[np.float64]

GROWTH, CAPACITY, METABOLISM, HILL = range(4)
"""The rows of `RateTables.species`."""
ATTACK, SATURATION, EFFICIENCY = range(3)
"""The rows of `RateTables.links`."""
TURNOVER, SUPPLY, CONTENT = range(3)
"""The rows of `RateTables.nutrients`."""
PRODUCED, GAINED, RESPIRED, LOST = range(4)
"""The rows that `budget` returns."""

# A solver's trial step must not overflow, and denormal numbers are slow.
LOG_FLOOR, _LOG_CEILING = -300.0, 100.0


def _compiled(function: Callable[..., Array]) -> Callable[..., Array]:
    return keep_on_disk(numba.njit(error_model="numpy")(function), [Path(__file__)])


class RateTables(NamedTuple):
    """A model's rates at evenly spaced temperatures, between which they are interpolated."""

    temperatures: Array
    species: Array
    """(temperature, row, species)"""
    links: Array
    """(temperature, row, link)"""
    predator: NDArray[np.int64]
    prey: NDArray[np.int64]
    producer: NDArray[np.bool_]
    interference: Array
    competition: float = 0.0
    """The weight of other producers' biomass in a producer's logistic term."""
    nutrients: Array = np.zeros((3, 0))
    """(row, nutrient). With no nutrient, growth is logistic."""
    half_saturation: Array = np.zeros((0, 0))
    """(nutrient, species)"""


@_compiled
def _at_temperature(table: Array, temperatures: Array, temperature: float) -> Array:
    if len(temperatures) == 1:
        return table[0]
    position = (temperature - temperatures[0]) / (temperatures[1] - temperatures[0])
    below = min(max(int(position), 0), len(temperatures) - 2)
    return table[below] + (position - below) * (table[below + 1] - table[below])


@_compiled
def budget(biomass: Array, nutrient: Array, temperature: float, system: RateTables) -> Array:
    """What each species produces, gains, respires and loses to predators, per unit of biomass."""
    rates = _at_temperature(system.species, system.temperatures, temperature)
    links = _at_temperature(system.links, system.temperatures, temperature)
    count = len(biomass)
    terms = np.zeros((4, count))
    visible, hindrance = np.empty(count), np.empty(count)
    plants = 0.0
    for i in range(count):
        terms[RESPIRED, i] = rates[METABOLISM, i]
        visible[i] = biomass[i] ** (rates[HILL, i] - 1)
        hindrance[i] = 1 + system.interference[i] * biomass[i]
        plants += biomass[i] * system.producer[i]

    for i in range(count):
        if not system.producer[i]:
            continue
        room = 1.0
        if len(nutrient) == 0:
            room -= (biomass[i] + system.competition * (plants - biomass[i])) / rates[CAPACITY, i]
        for kind in range(len(nutrient)):
            level = max(nutrient[kind], 0.0)
            room = min(room, level / (system.half_saturation[kind, i] + level))
        terms[PRODUCED, i] = rates[GROWTH, i] * room

    for link in range(len(system.prey)):
        i, j = system.predator[link], system.prey[link]
        hindrance[i] += links[SATURATION, link] * visible[j] * biomass[j]
    for link in range(len(system.prey)):
        i, j = system.predator[link], system.prey[link]
        clearance = links[ATTACK, link] * visible[j] / hindrance[i]
        terms[GAINED, i] += links[EFFICIENCY, link] * clearance * biomass[j]
        terms[LOST, j] += clearance * biomass[i]
    return terms


@_compiled
def nutrient_change(nutrient: Array, production: float, pools: Array) -> Array:
    """The time derivative of each nutrient, given the growth of all producers."""
    return pools[TURNOVER] * (pools[SUPPLY] - nutrient) - pools[CONTENT] * production


@_compiled
def biomass_of(state: Array, alive: NDArray[np.bool_]) -> Array:
    """The biomass in `state`, which holds its logarithm and then the nutrients."""
    biomass = np.zeros(len(alive))
    for i in range(len(alive)):
        if alive[i] and state[i] > LOG_FLOOR:
            biomass[i] = np.exp(min(state[i], _LOG_CEILING))
    return biomass


@_compiled
def change(state: Array, alive: NDArray[np.bool_], temperature: float, system: RateTables) -> Array:
    """The time derivative of `state`."""
    count = len(alive)
    biomass, nutrient = biomass_of(state, alive), state[count:]
    terms = budget(biomass, nutrient, temperature, system)
    slope = np.zeros(len(state))
    production = 0.0
    for i in range(count):
        if alive[i]:
            slope[i] = terms[PRODUCED, i] + terms[GAINED, i] - terms[RESPIRED, i] - terms[LOST, i]
            production += terms[PRODUCED, i] * biomass[i]
    for kind, rate in enumerate(nutrient_change(nutrient, production, system.nutrients)):
        slope[count + kind] = rate
    return slope
