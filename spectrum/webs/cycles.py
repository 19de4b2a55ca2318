"""The limit cycle of a consumer and its resource, as the fixed point of one lap.

Waiting for a run to settle takes without limit near the Hopf point; finding a root does not.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from spectrum.errors import SimulationError
from spectrum.webs.equations import METABOLISM, Array, RateTables, change

_SMALLEST, _LARGEST = 1e-4, 30.0  # log of the consumer's peak over its equilibrium
_LONGEST_HALF_LAP = 1e6  # lifetimes of the consumer
_SAMPLES_A_STEP = 64


class Cycle(NamedTuple):
    """The extremes of biomass on a cycle, and its length in time."""

    resource_minimum: float
    resource_maximum: float
    consumer_minimum: float
    consumer_maximum: float
    period: float


def find_cycle(system: RateTables, resource: float, consumer: float) -> Cycle:
    """The stable cycle around the unstable equilibrium (`resource`, `consumer`)."""
    from scipy.optimize import brentq

    centre = np.log([resource, consumer])

    @cache
    def widening(height: float) -> float:
        return _lap(system, centre, height)[-1].y[1, -1] - centre[1] - height

    inside, outside = _SMALLEST, 0.25
    while widening(outside) > 0 and outside < _LARGEST:
        inside, outside = outside, 2 * outside
    # At the Hopf point itself, even the smallest lap does not widen.
    height = brentq(widening, inside, outside, xtol=1e-9) if widening(inside) > 0 else inside
    halves = _lap(system, centre, height, dense=True)
    path = np.exp(np.hstack([half.sol(_between(half.t)) for half in halves]))
    period = sum(half.t[-1] for half in halves)
    return Cycle(path[0].min(), path[0].max(), path[1].min(), path[1].max(), period)


def _lap(system: RateTables, centre: Array, height: float, dense: bool = False) -> list[Any]:
    """From the consumer's peak to its trough and back. At both, the resource is at equilibrium."""
    from scipy.integrate import solve_ivp

    alive, temperature = np.ones(2, dtype=bool), system.temperatures[0]

    def crossing(time: float, state: Array) -> float:
        return state[0] - centre[0]

    halves, state = [], centre + np.array([0.0, height])
    for direction in (1, -1):
        vars(crossing).update(terminal=True, direction=direction)
        half = solve_ivp(
            lambda time, state: change(state, alive, temperature, system),
            (0.0, _LONGEST_HALF_LAP / system.species[0, METABOLISM, 1]),
            state,
            method="DOP853",
            events=crossing,
            dense_output=dense,
            rtol=1e-11,
            atol=1e-12,
        )
        if half.status != 1:
            raise SimulationError(f"no closed cycle was found at {temperature:g} degC")
        halves.append(half)
        state = half.y[:, -1].copy()
    return halves


def _between(times: Array) -> Array:
    steps = np.arange(len(times))
    return np.interp(np.linspace(0, steps[-1], _SAMPLES_A_STEP * steps[-1] + 1), steps, times)
