"""An equilibrium with its verdict: a fixed point, a cycle or an extinction."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spectrum.analysis.equilibria.fate import Fate, fate
from spectrum.analysis.equilibria.held import Held
from spectrum.analysis.equilibria.modes import Modes, leading_modes
from spectrum.analysis.equilibria.newton import Solution, invasion_rates, solve
from spectrum.analysis.equilibria.system import Mask, System
from spectrum.engine.names import Driver
from spectrum.engine.state import State
from spectrum.errors import SimulationError
from spectrum.forcing.series import Array

_WARM_UP = 50.0
"""Years of stepping that bring a rough guess within the reach of Newton's method."""
_KICK = 1.05


class Equilibrium(NamedTuple):
    """A state that does not change, and what becomes of a community near it."""

    state: State
    residual: float
    """1/year."""
    years: float
    """Of time-stepping, where Newton's method alone failed."""
    modes: Modes
    invasion: Array
    """(species): the growth rate (1/year) of each absent one when rare; NaN for the others."""
    cycle: Fate | None
    """What the community does instead, if the equilibrium is unstable."""

    @property
    def extinct(self) -> Mask:
        """(species): which have no fish."""
        return np.asarray(~self.state.density[0].any(axis=1))

    @property
    def outcome(self) -> str:
        """One of "fixed point", "extinction" and "cycle"."""
        if not self.modes.stable:
            return "cycle"
        return "extinction" if self.extinct.any() else "fixed point"


def first_guess(held: Held) -> State:
    """Where the search in the held conditions starts: the restart, or else as after a spin-up."""
    if held.restarted:
        return held.start.state
    state = baseline_guess(held)
    changed = not all(
        map(np.allclose, held.usual.arrays().values(), held.conditions.arrays().values())
    )
    return warmed_up(held.system, state) if changed else state


def baseline_guess(held: Held) -> State:
    """A state near the equilibrium in the baseline's conditions, with any habits to freeze."""
    system, model = held.under(held.usual), held.place.model
    settling = model.while_settling()
    if settling is model:
        return warmed_up(system, held.start.state)
    free = System.of(settling, held.usual, held.baseline(held.usual), system.effort)
    if not model.community.activity.rate and free.mode != system.mode:
        free = replace(free, drivers={**free.drivers, Driver.ADAPTATION: 1.0})
    return converged(free, warmed_up(free, held.start.state), held.absent).state


def warmed_up(system: System, state: State) -> State:
    """The mean state over some decades, after as many to settle from `state`."""
    steps = system.steps_in(_WARM_UP)
    return system.mean_state(system.advance(state, steps), steps)


def converged(system: System, guess: State, absent: Mask) -> Solution:
    """As `solve`, but a failure is an error that says what the community does instead."""
    solution = solve(system, guess, absent)
    if solution.converged:
        return solution
    instead = fate(system, guess)
    if not np.isfinite(system.biomass(instead.state)).all():
        raise SimulationError("there is no equilibrium: the fish multiply beyond bounds")
    if instead.at_rest and (solution := solve(system, instead.state, absent)).converged:
        return solution
    doing = "" if instead.at_rest else f"; in a run, {instead}"
    raise SimulationError(
        f"found no equilibrium: the least residual was {solution.residual:.1e} a year{doing}"
    )


def examine(system: System, guess: State, absent: Mask, count: int = 4) -> Equilibrium:
    """The equilibrium near `guess` with `count` modes, and the cycle round it if it is unstable.

    If a community leaves it for a stable one, that is returned instead.
    """
    solution = converged(system, guess, absent)
    modes, cycle = leading_modes(system, solution.state, count), None
    if not modes.stable:
        cycle = fate(system, solution.state._replace(density=_KICK * solution.state.density))
        if cycle.at_rest and (other := solve(system, cycle.state, absent)).converged:
            other_modes = leading_modes(system, other.state, count)
            if other_modes.stable:
                solution, modes, cycle = other, other_modes, None
    invasion = invasion_rates(system, solution.state, system.biomass(solution.state) == 0)
    return Equilibrium(*solution, modes, invasion, cycle)
