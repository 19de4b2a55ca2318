"""The slowest ways in which a community returns to an equilibrium, or leaves it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eig, orth
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from spectrum.analysis.equilibria.system import Coordinates, System
from spectrum.engine.names import Field, Mode
from spectrum.engine.state import State
from spectrum.errors import SimulationError
from spectrum.forcing.series import Array
from spectrum.physiology.activity import ACTIVITY_MARGIN
from spectrum.physiology.budgets import TINY

Complex = NDArray[np.complex128]

EMPTY_SHARE = 1e-6
"""A class with less than this share of its species' biomass counts as empty."""
LEAST_EFFECT = 1e-2
"""One class's activity counts as a mode only if a factor e in its odds moves a biomass by this."""

_NUDGE = 1e-7
_HORIZON = 4.7
"""Years stepped between the Arnoldi vectors, by when the many fast modes have died away."""
_LEAST_WANTED = 8
"""Modes that span the slow subspace. With half as many, the leading eigenvalue can err by 0.3 %."""
_MOST_DENSE = 6000
_REAL = 1e-5
"""A lower frequency (1/year) is rounding."""


class Modes(NamedTuple):
    """Eigenvalues (1/year), slowest first. Of a complex pair, only one is listed."""

    eigenvalues: Complex
    species: NDArray[np.intp]
    """The species whose classes each mode moves most, relative to its biomass."""

    @property
    def leading(self) -> complex:
        """The eigenvalue with the largest real part; NaN where there are no fish."""
        return complex(self.eigenvalues[0]) if len(self.eigenvalues) else complex(np.nan, np.nan)

    @property
    def stable(self) -> bool:
        """Whether every small disturbance dies away."""
        return not self.leading.real > 0


def leading_modes(system: System, state: State, count: int = 4) -> Modes:
    """Up to `count` modes of the equilibrium `state`, from finite differences of the real step."""
    if not state.density.any():
        return Modes(np.zeros(0, dtype=complex), np.zeros(0, dtype=np.intp))
    coordinates = Coordinates(system, state, _moving(system, state), floor=1e-3)
    origin = coordinates.vector(state)

    def linearised(steps: int) -> Callable[[Array], Array]:
        def stepped(vector: Array) -> Array:
            return coordinates.vector(system.advance(coordinates.state(vector), steps))

        rest = stepped(origin)

        def product(direction: Array) -> Array:
            nudge = _NUDGE / max(np.abs(direction).max(), TINY)
            return np.asarray((stepped(origin + nudge * direction.ravel()) - rest) / nudge)

        return product

    one_step, wanted = linearised(1), max(2 * count, _LEAST_WANTED)

    def is_idle(rate: complex, change: State, moved: float) -> bool:
        """Whether a mode is only one class's activity creeping back, to no effect on biomass."""
        odds = np.abs(change.preferred) / np.maximum(state.preferred * (1 - state.preferred), TINY)
        if rate.real >= 0 or moved >= LEAST_EFFECT * odds.max():
            return False
        alone = state.map(np.zeros_like)._replace(preferred=1.0 * (odds == odds.max()))
        unit = coordinates.vector(alone)
        own_rate = (unit @ one_step(unit) / (unit @ unit) - 1) / system.step
        return bool(abs(own_rate - rate) < 0.5 * abs(rate))

    while True:
        basis = _slow_subspace(system, linearised, len(origin), wanted)
        # Over many steps a frequency is ambiguous, so one step gives the eigenvalues.
        factors, vectors = eig(basis.T @ np.column_stack([one_step(v) for v in basis.T]))
        with np.errstate(divide="ignore"):
            rates = np.log(np.abs(factors)) / system.step + 1j * np.angle(factors) / system.step
        rates.imag[np.abs(rates.imag) < _REAL] = 0.0
        found: list[tuple[complex, int]] = []
        for k in np.argsort(-rates.real, kind="stable"):
            change = coordinates.change(basis @ vectors[:, k])
            moved = np.abs(change.density[0]) @ system.mass
            moved = moved / np.maximum(system.biomass(state), TINY)
            if rates[k].imag >= 0 and not is_idle(rates[k], change, moved.max()):
                found.append((rates[k], moved.argmax()))
            if len(found) == count:
                break
        if found or basis.shape[1] == len(origin):
            values, species = np.array(found, dtype=complex).reshape(-1, 2).T
            return Modes(values, species.real.astype(np.intp))
        wanted *= 4


def _moving(system: System, state: State) -> State:
    """The entries of `state` that a small disturbance moves, and that act on the others.

    Empty classes are not among them, nor a preferred activity that is pinned at its margin or
    lies above the oxygen limit.
    """
    occupied = system.shares(state)[np.newaxis] > EMPTY_SHARE
    # The few fish that pass through a class on their way up do count.
    occupied = np.logical_or.accumulate(occupied[..., ::-1], axis=-1)[..., ::-1]
    occupied &= state.density > 0
    (limit,) = system.look(state, Field.LIMIT)
    margin = 1.001 * ACTIVITY_MARGIN if system.mode == Mode.ADAPTIVE else 1e-9
    inside = (state.preferred > margin) & (state.preferred < np.minimum(1 - margin, limit))
    seen = occupied & (state.activity > _NUDGE) & (state.activity < 1 - _NUDGE)
    held = {name: state.resources[name] > 1e-9 * x for name, x in system.capacities.items()}
    liked = state.depth_preference
    if liked is not None:
        inside &= liked > EMPTY_SHARE
        liked = occupied & (liked > EMPTY_SHARE) & system.chooses_depth
    return State(occupied, occupied & inside & system.adapts, seen, held, liked)


def _slow_subspace(
    system: System, linearised: Callable[[int], Callable[[Array], Array]], size: int, wanted: int
) -> Array:
    """Orthonormal columns that span the `wanted` slowest modes, or else all of them."""
    start = np.random.default_rng(0).uniform(0.5, 1.5, size)
    steps = system.steps_in(_HORIZON)
    # Finite differences hold only while a disturbance stays small, and above rounding.
    while steps > 1 and not 1e-2 < np.abs(linearised(steps)(start)).max() < 1e3:
        steps //= 2
    if 4 * wanted < size:
        operator = LinearOperator((size, size), matvec=linearised(steps), dtype=float)
        try:
            vectors = eigs(operator, wanted, v0=start, ncv=3 * wanted + 6, tol=1e-6, maxiter=40)[1]
            return np.asarray(orth(np.hstack([vectors.real, vectors.imag]), rcond=1e-10))
        except ArpackError:
            pass
    if size > _MOST_DENSE:
        raise SimulationError(
            "the slowest modes lie too close together to tell apart; "
            "raise activity.rate, or use fewer size classes"
        )
    return np.eye(size)
