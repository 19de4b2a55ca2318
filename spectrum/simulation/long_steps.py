"""Reach a stable equilibrium in few steps. docs/performance.md has the method and its tests.

An equilibrium does not depend on the length of the step, but its stability does: long steps damp
real cycles. So the state that they reach is kicked, and the kick must die away under short ones.
Lengths are in the years of a community that lives at the default one's pace at 15 degC.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.names import Driver, Field
from spectrum.engine.state import Plan, State
from spectrum.forcing.series import Array
from spectrum.physiology.budgets import TINY, Number
from spectrum.simulation.model import Model
from spectrum.simulation.settled import extinct_below, has_settled

Cells = NDArray[np.intp]
Mask = NDArray[np.bool_]

_USUAL_INTAKE = 20.0
"""The maximum intake (g/year) of a fish of 1 g in that community."""
_PACES = (0.02, 50.0)
_LONG_LIFE = 8.0
"""Adults are long-lived if their background mortality lets them live longer than this."""

_Gear = tuple[float, ...]
"""A cycle of steps. A cell that swings to and fro under one goes on to the next."""
_EVEN: tuple[_Gear, ...] = ((1.0,) * 4, (0.5,) * 6)
_APPROACH = ((1.0, 2.0, 4.0, 12.0), (0.5, 1.0, 2.0, 6.0), *_EVEN)
"""A long step hurries the long-lived fish, and shorter ones calm what it stirs up."""
_FINISH = ((1.0, 2.0, 4.0), *_EVEN)
"""These hardly damp the slow cycles of large fish."""
_PATIENCE = 5
"""Rounds of lasting swings that are borne under the last gear."""
_NEAR = 1e-2
"""The change in a cycle of those at which the equilibrium is near enough to be tested."""
_KICK = 1e-2
_SHORT, _MIDDLE = (0.2, 0.3), 0.7
"""Steps that resolve the cycles of larvae (3 years), and those of up to 15 years."""
_CALM = 3e-3 * _KICK
"""The ripple below which those cycles have died away."""
_STILL = 0.03 * _KICK
"""The same for slower cycles, however loose the tolerance is."""
_MOST_ROUNDS = 20
_LONGEST_LEAP = 30.0
"""In cycles of steps."""


class SearchEnd(NamedTuple):
    """Where the search ended in each cell."""

    state: State
    stable: Mask
    """Whether the state has passed every test. If not, it means nothing."""
    years: Array


def stable_equilibrium(
    model: Model,
    start: State,
    drivers: Mapping[Driver, Number],
    effort: Array,
    tolerance: float,
    on_years: Callable[[int], Any] | None = None,
) -> SearchEnd:
    """Search from `start`, under `drivers` and `effort` of one step. No cell affects another."""
    search = _Search(model, start, drivers, effort, on_years)
    own_step, every = search.pace / model.steps_per_year, np.arange(len(start.density))
    with np.errstate(all="ignore"):  # A cell that overflows fails the tests.
        cells = search.converge(every, _APPROACH, tolerance, finish=False)
        search.kick()
        cells = search.calm(cells, np.clip(own_step, *_SHORT), 38, two_stages=False)
        # The run's own step may be unstable where shorter ones are not.
        coarse = own_step[cells] > (_MIDDLE if model.grid.centred else _SHORT[1])
        cells = np.union1d(cells[~coarse], search.calm(cells[coarse], own_step, 22, False))
        cells = search.calm(cells, np.minimum(search.longest, _MIDDLE), 22, two_stages=True)
        cells = search.converge(cells, _FINISH, tolerance, finish=True)
    return SearchEnd(search.state, np.isin(every, cells), search.years)


def of_cells(drivers: Mapping[Driver, Number], cells: Cells) -> dict[Driver, Number]:
    """The `drivers` of some of the cells."""
    arrays = {kind: np.array(x, copy=None, ndmin=3) for kind, x in drivers.items()}
    return {kind: x if x.shape[-1] == 1 else x[..., cells] for kind, x in arrays.items()}


def effort_of(effort: Array, cells: Cells) -> Array:
    """The `effort` of some of the cells, if it differs between them."""
    return effort if effort.ndim == 2 else effort[..., cells]


def put(state: State, cells: Cells, part: State) -> None:
    """Set some of the cells of `state` to `part`."""
    for name, array in state.arrays().items():
        array[cells] = part.arrays()[name]


class _Search:
    """The state of all cells. Each phase steps some of them, and returns those that pass it."""

    def __init__(
        self,
        model: Model,
        start: State,
        drivers: Mapping[Driver, Number],
        effort: Array,
        on_years: Callable[[int], Any] | None,
    ) -> None:
        self._model, self._drivers, self._effort, self._on_years = model, drivers, effort, on_years
        self.state, self.years = start.map(np.copy), np.zeros(len(start.density))
        factor = np.array(drivers[Driver.INTAKE], ndmin=4)[0].max(axis=0)
        intake = model.traits.intake_coefficient[:, np.newaxis] * factor
        self.pace = np.clip(sum(intake) / len(intake) / _USUAL_INTAKE, *_PACES) + self.years
        self.longest = np.ones_like(self.pace)
        """The longest step that each cell was last seen to bear."""
        t = model.traits
        mortality = t.background_mortality * t.asymptotic_weight**t.background_exponent
        self._long_lived = (
            mortality.min() * _LONG_LIFE < t.intake_coefficient.mean() / _USUAL_INTAKE
        )

    def converge(
        self, cells: Cells, gears: Sequence[_Gear], tolerance: float, finish: bool
    ) -> Cells:
        """Step until a cell is near its equilibrium or, to `finish`, until it has settled."""
        done, ones = np.zeros(len(self.pace), dtype=bool), np.ones_like(self.pace)
        # Where all fish die young, long steps gain nothing and only stir them up.
        for gear in gears if self._long_lived else _EVEN:
            self.longest[cells] = max(gear)
            swings, before, cycle = 0 * ones, np.inf * ones, len(gear)
            patience = _PATIENCE if gear == _EVEN[-1] and not finish else 1
            shrinking = 1.5 if finish else 0.8 if gear in _EVEN else 0.5
            for _ in range(_MOST_ROUNDS):
                if not cells.size:
                    break
                biomass = self._take(cells, gear * 4, ones)
                moves = np.diff(_felt(biomass[cycle * (1 if finish else 2) :]), axis=0)
                to_and_fro = (sum(np.abs(moves)) - np.abs(sum(moves))).max(axis=1)
                if finish:
                    done[cells] = has_settled(biomass[cycle:], tolerance) & (to_and_fro < _STILL)
                moving = ~done[cells]
                leapt = self._leap(cells[moving], biomass[::cycle, moving], tolerance)
                if not finish:
                    done[cells] = has_settled(biomass[-cycle - 1 :], _NEAR) & ~leapt
                bearable = np.maximum(shrinking * before[cells], _STILL if finish else _NEAR)
                swings[cells] += to_and_fro > bearable
                before[cells] = to_and_fro
                cells = cells[~done[cells] & (swings[cells] < patience) & np.isfinite(to_and_fro)]
            cells = np.flatnonzero(~done & (swings > 0))
        return np.flatnonzero(done)

    def kick(self) -> None:
        """Disturb all sizes, out of step between the species, to start every kind of cycle."""
        grid, species = self._model.grid, np.arange(self.state.density.shape[1])
        phase = 0.8 * np.log(grid.weight[grid.fish]) + 0.5 * species[:, np.newaxis]
        self.state.density[:] *= 1.0 + _KICK * np.cos(phase)

    def calm(self, cells: Cells, step: Array, first: int, two_stages: bool) -> Cells:
        """Take `first` steps of each cell's length `step`, and more until no ripple is left."""
        calm = np.zeros(len(step), dtype=bool)
        for count in (first, *[14] * _MOST_ROUNDS):
            if not cells.size:
                break
            ripple = _felt(self._take(cells, (1.0,) * count, step, two_stages)[-15:])
            for _ in range(3):  # Differences leave only what changes within a dozen steps or two.
                ripple = ripple[2:] - ripple[:-2]
            calm[cells] = np.sqrt(sum(ripple * ripple) / len(ripple)).max(axis=1) < _CALM
            cells = cells[~calm[cells]]
        return np.flatnonzero(calm)

    def _take(
        self, cells: Cells, lengths: Sequence[float], stride: Array, two_stages: bool = True
    ) -> Array:
        """Take steps of `lengths` times `stride`. Returns the biomass (time, cell, species)."""
        model, count = self._model, len(lengths)
        years = (stride / self.pace)[cells]
        drivers = of_cells(self._drivers, cells)
        drivers[Driver.STEP] = drivers[Driver.RESOURCE_STEP] = years * model.steps_per_year
        plan = Plan(
            np.ones(count, dtype=bool),
            np.arange(count),
            np.ones(count),
            summed=(Field.BIOMASS,),
            length=np.array(lengths),
            stocks=(),
            two_stages=two_stages,
        )
        state, recorded = model.engine.advance(
            self.state.take(cells), drivers, effort_of(self._effort, cells), plan, model.batched
        )
        put(self.state, cells, state)
        self.years[cells] += sum(lengths) * years
        if self._on_years:
            self._on_years(round(sum(lengths) * years.max()))
        last = np.cumsum(model.class_biomass(state), axis=2)[np.newaxis, ..., -1]
        return np.concatenate([recorded.summed[Field.BIOMASS], last])

    def _leap(self, cells: Cells, biomass: Array, tolerance: float) -> Mask:
        """Move each species that drifts steadily to where it is heading; say in which cells.

        However long a step is, it passes at most one generation, so a species near the edge of
        extinction would need hundreds. A leap follows the drift, and so never nears a saddle.
        """
        earliest, earlier, drift = np.diff(np.log(np.maximum(biomass[-4:], TINY)), axis=0)
        slowing, now, least = drift / earlier, biomass[-1], extinct_below(biomass[-1])
        steady = np.abs(slowing - earlier / earliest) < 0.02 + 0.3 * np.abs(1.0 - slowing)
        steady &= (slowing > 0.6) & (slowing < 1.1) & (np.abs(drift) > 0.5 * tolerance)
        steady &= (now > least) | (drift > 0)
        cycles = slowing / np.maximum(1.0 - slowing, 1.0 / _LONGEST_LEAP)
        # A rare species may rise until others feel it, and a dying one stays able to return.
        target = np.clip(
            now * np.exp(drift * cycles), 0.1 * least, np.maximum(3 * now, 1e5 * least)
        )
        self.state.density[cells] *= np.where(steady, target / now, 1.0)[..., np.newaxis]
        return np.asarray(steady.any(axis=1))


def _felt(biomass: Array) -> Array:
    """The logarithm of `biomass` (time, cell, species), in which an extinct species is still."""
    return np.asarray(np.log(biomass + 10 * extinct_below(biomass[-1])))
