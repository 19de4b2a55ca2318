"""Find a state that the model's step leaves as it is.

Such a state does not depend on the length of the step, nor on the speed of adaptation. So Newton's
method works on a very long step, which scales all equations alike, and the real step checks it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import root

from spectrum.analysis.equilibria.system import Coordinates, Mask, System
from spectrum.engine.names import Driver, Field, Mode
from spectrum.engine.state import PLANKTON, State
from spectrum.forcing.series import Array
from spectrum.physiology.budgets import TINY

TOLERANCE = 1e-9
"""The largest residual of an equilibrium, 1/year."""
STEPPING = (20.0, 100.0, 300.0, 1000.0)
"""Years of time-stepping after each failure of Newton's method."""

_MAPS = ((1e4, 1), (10.0, 1), (0.3, 60))
"""The length (years) and number of the steps on which to try Newton's method, in turn."""
_AT_ONCE = 1e6
"""A speed of adaptation (1/year) at which one step reaches the best activity."""
_ROUNDING = 1e-13
_VANISHED = 1e-6
"""A species that Newton's method cuts to this share of its biomass is tried at zero."""
_RARE = 1e-50
_INVASION_YEARS, _INVASION_ROUNDS = 10.0, 80


class Solution(NamedTuple):
    """The best state found, its residual (1/year), and the years stepped to help the search."""

    state: State
    residual: float
    years: float

    @property
    def converged(self) -> bool:
        """Whether the state is an equilibrium."""
        return self.residual <= TOLERANCE


def residual(system: System, state: State) -> float:
    """The fastest change in one step, per year.

    That is the change of each species' classes as a share of its biomass, of habits wherever
    there are fish, and of each resource class as a share of its capacity.
    """
    after, occupied = system.advance(state), state.density > 0
    moved = np.abs(after.density - state.density)[0] @ system.mass
    changes = [moved / np.maximum(system.biomass(state), TINY)]
    for name, change in after.map(lambda new, old: np.abs(new - old), state).arrays().items():
        if name in state.resources:
            full = np.maximum(system.capacities[name], state.resources[name])
            changes.append(change / np.maximum(full, TINY))
        elif name != "density":
            changes.append(change * occupied)
    fastest = np.max([change.max() for change in changes])
    # Rounding does not shrink with the step, so very short steps count as a hundredth of a year.
    return float(np.nan_to_num(fastest, nan=np.inf)) / max(system.step, 0.01)


def solve(system: System, guess: State, absent: Mask | None = None) -> Solution:
    """The equilibrium of `system` that Newton's method reaches from `guess`, stable or not.

    Where that fails, time-stepping gives it a better guess. It leaves out no species that could
    invade, but for those that are `absent` (default: those with no fish in `guess`).
    """
    absent = system.biomass(guess) == 0 if absent is None else absent
    stepped, best = guess, Solution(guess, np.inf, 0.0)
    for years, more in zip(np.cumsum((0.0, *STEPPING)), (*STEPPING, 0.0), strict=True):
        state = _newton(system, guess)
        found = Solution(state, residual(system, state), float(years))
        if found.converged:
            lost = (system.biomass(state) == 0) & ~absent
            invaders = invasion_rates(system, state, lost) > 0
            if not invaders.any():
                return found
            stepped = _seeded(system, state, invaders, 1e-2)
        elif found.residual < best.residual:
            best = found
        if more:
            half = system.steps_in(more / 2)
            # The mean of a cycle lies near the equilibrium that it surrounds.
            stepped = system.advance(stepped, half)
            guess, stepped = system.mean_state(stepped, half), system.advance(stepped, half)
            if not np.isfinite(system.biomass(stepped)).all():
                break
    return best


def invasion_rates(system: System, state: State, species: Mask) -> Array:
    """(species): the rate (1/year) at which a few fish of each of `species` would multiply.

    It is NaN for the others, and minus infinity for a species of which nothing would be left.
    """
    rates = np.full(len(species), np.nan)
    if not species.any():
        return rates
    seeded, steps = _seeded(system, state, species, _RARE), system.steps_in(_INVASION_YEARS)
    start = np.maximum(system.biomass(seeded), TINY)
    for _ in range(_INVASION_ROUNDS):
        after = system.advance(seeded, steps)
        gain, before = system.biomass(after) / start, rates
        with np.errstate(divide="ignore"):
            rates = np.where(species, np.log(gain) / (steps * system.step), np.nan)
        if np.allclose(rates, before, rtol=1e-3, atol=1e-7, equal_nan=True):
            break
        rescaled = after.density / np.maximum(gain, TINY)[:, np.newaxis]
        seeded = state._replace(density=np.where(species[:, np.newaxis], rescaled, state.density))
    return rates


def _seeded(system: System, state: State, species: Mask, share: float) -> State:
    """`state` with `share` of a usual stock of each of `species`, in the classes it can reach."""
    usual = system.biomass(state).sum() or float(
        system.capacities[PLANKTON] @ system.model.grid.width
    )
    reached = _reached(system, state)
    even = reached / system.mass / reached.sum(axis=1, keepdims=True)
    density = np.where(species[:, np.newaxis], share * usual * even, state.density)
    return state._replace(density=density)


def _reached(system: System, state: State) -> Mask:
    """(species, class): the classes into which a recruit can grow."""
    growth, diffusion = system.look(state, Field.GROWTH, Field.DIFFUSION)
    stops = system.occupiable & (growth <= 0) & (diffusion <= 0)
    return np.asarray(system.occupiable & (np.cumsum(stops, axis=1) - stops == 0))


def _newton(system: System, guess: State) -> State:
    """The best state that Newton's method reaches from `guess` on any of the maps."""
    best, least = guess, np.inf
    for step, steps in _MAPS:
        long = system.with_options(step=step)
        if system.adapts and system.mode == Mode.LITERAL:
            long = long.with_options(mode=Mode.INSTANT)
        elif system.adapts and steps == 1:
            long = replace(long, drivers={**long.drivers, Driver.ADAPTATION: _AT_ONCE})
        state = guess
        # A second pass measures each species against its new biomass.
        for _ in range(3):
            before = system.biomass(state)
            state, reached = _iterate(long, steps, state)
            kept = system.biomass(state) > _VANISHED * before
            state = state._replace(density=state.density * kept[:, np.newaxis])
            if reached:
                state = state._replace(density=state.density * _reached(system, state))
            left = residual(system, state)
            if left <= TOLERANCE / 1000:
                return state
            if left < least:
                best, least = state, left
            if not reached and (kept | (before == 0)).all():
                break
        if least <= TOLERANCE:
            break
    return best


def _iterate(system: System, steps: int, guess: State) -> tuple[State, bool]:
    """Newton-Krylov iterations on `steps` steps of `system`, and whether they converged."""
    present = (system.biomass(guess) > 0)[:, np.newaxis]
    anywhere = system.occupiable[np.newaxis]
    held = {name: (x > 0) | (guess.resources[name] > 0) for name, x in system.capacities.items()}
    free = State(
        anywhere & present,
        anywhere & system.adapts,
        anywhere,
        held,
        anywhere & system.chooses_depth,
    )
    coordinates = Coordinates(system, guess, free)
    # A logistic resource would never leave zero.
    least = {
        name: _RARE * system.capacities[name] * resource.logistic
        for name, resource in system.engine.blueprint.resources.items()
    }

    def stepped(vector: Array) -> State:
        state = coordinates.state(vector)
        resources = {name: np.maximum(x, least[name]) for name, x in state.resources.items()}
        return system.advance(state._replace(resources=resources), steps)

    def change(vector: Array) -> Array:
        return coordinates.vector(stepped(vector)) - vector

    options = {
        "fatol": _ROUNDING * 3,
        "maxiter": 20,
        "jac_options": {"inner_maxiter": 50, "outer_k": 0},
    }
    try:
        with np.errstate(all="ignore"):
            found = root(change, coordinates.vector(guess), method="krylov", options=options)
    except (ValueError, OverflowError):  # SciPy's way to say that it met no finite direction.
        return guess, False
    if np.abs(found.fun).max() < 1e-8:
        return stepped(found.x), True
    return coordinates.state(found.x), False
