"""The baseline climate of a run, and the spin-up in which a community settles in it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.names import Driver, Field
from spectrum.engine.state import Plan, State
from spectrum.forcing.cycle import MONTH
from spectrum.forcing.forcing import Conditions, Forcing
from spectrum.forcing.series import Array
from spectrum.physiology.budgets import TINY, Number
from spectrum.simulation.long_steps import effort_of, of_cells, put, stable_equilibrium
from spectrum.simulation.model import BadCell, Model, Snapshot
from spectrum.simulation.settled import cycles_steadily, extinct_below, has_settled
from spectrum.simulation.substeps import Substeps

LONGEST_SPINUP = 1000
"""Years after which a cell that has not settled is taken as it is."""

_CHECK_EVERY = 10
_BLOCKS_OF_A_CYCLE = 18
"""A cycle that has kept its shape for this many checks is the attractor."""
_LAST_YEARS = 2
_FAINT_SEASONS = 50
"""Rates that vary by less than this many tolerances, as under a trend, move no equilibrium."""
_DEAD = 1e-6
"""A species has died if it ends below both this biomass (g m-2) and this share of its first."""


class MeanYear(NamedTuple):
    """The seasonal cycle of the baseline, in steps or pieces of them."""

    conditions: Conditions
    lengths: Array
    """Of each, as a share of a step."""


class SpunUp(NamedTuple):
    """The state after a spin-up, and how that went in each cell."""

    snapshot: Snapshot
    years: NDArray[np.int64]
    settled: NDArray[np.bool_]
    died: NDArray[np.bool_]
    """(cell, species): whether it went from alive to all but gone."""
    doubtful: NDArray[np.bool_]
    """Whether long steps were tried, and found no equilibrium that is clearly stable."""


def baseline_period(
    start: float, years: float, span: tuple[float, float] | None
) -> tuple[float, int]:
    """The decimal year at which the baseline begins, and how many whole years it has.

    It is the first `years` years of a run from `start`, as far as the forcing's `span` has them.
    """
    if span is None:
        return start, 1
    # A run that starts beyond the forcing keeps the phase of its seasons.
    start += max(math.ceil(span[0] - start - MONTH), 0)
    start -= max(math.ceil(start + 1 - span[1] - MONTH), 0) * (start - 1 >= span[0])
    return start, max(math.floor(min(years, span[1] - start + MONTH)), 1)


def mean_year(
    forcing: Forcing, model: Model, substeps: Substeps, start: float, years: int
) -> MeanYear:
    """The mean seasonal cycle of `years` years from `start`, without trends or events."""
    per_year, edges = substeps.steps_per_year, substeps.of_mean_year(start, years)
    steps = np.append(np.add.outer(per_year * np.arange(years), edges[:-1]), per_year * years)
    seasonal = replace(forcing, climates=tuple(climate.seasons() for climate in forcing.climates))
    conditions = seasonal.conditions(start + steps / per_year, model.habitats)
    cycles: dict[str, Any] = {
        name: sum(x.reshape(years, len(edges) - 1, *x.shape[1:])) / years
        for name, x in conditions.arrays().items()
    }
    return MeanYear(conditions._replace(**cycles), np.diff(edges))


def settle(
    model: Model,
    snapshot: Snapshot,
    year: MeanYear,
    effort: Array,
    years: float | None,
    tolerance: float,
    on_years: Callable[[int], Any] | None = None,
    accelerate: bool = False,
) -> SpunUp:
    """Repeat the mean `year` for `years` years or, if that is None, until each cell has settled.

    A cell stops when it has settled, so its state does not depend on the others. To
    `accelerate` is to get there in long steps, wherever they find a stable equilibrium, and to
    stop on a steady cycle too.
    """
    cells = np.arange(len(snapshot.state.density))
    taken, settled = np.zeros(len(cells), dtype=np.int64), np.zeros(len(cells), dtype=bool)
    doubtful = settled.copy()
    if years == 0:
        died = np.zeros(snapshot.state.density.shape[:2], dtype=bool)
        return SpunUp(snapshot, taken, settled, died, doubtful)
    per_year, model = len(year.lengths), model.while_settling()
    drivers, _ = model.drivers(year.conditions, snapshot.baseline, np.zeros(per_year, dtype=bool))
    state = snapshot.state.map(np.copy)
    if accelerate and years is None:
        taken, settled = hurry(model, state, drivers, year.lengths, effort, tolerance, on_years)
        cells, doubtful = cells[~settled], taken == 0
    remaining = LONGEST_SPINUP if years is None else math.ceil(years)
    history = np.zeros((0, len(cells), state.density.shape[1]))
    while remaining and cells.size:
        block = min(_CHECK_EVERY, remaining)
        steps = np.arange(block * per_year)
        yearly = np.where(steps % per_year == per_year - 1, steps // per_year, -1)
        ones, lengths = np.ones(len(steps)), np.tile(year.lengths, block)
        plan = Plan(ones.astype(bool), yearly, ones, summed=(Field.BIOMASS,), length=lengths)
        try:
            advanced, recorded = model.step(
                state.take(cells), of_cells(drivers, cells), effort_of(effort, cells), plan
            )
        except BadCell as error:
            raise BadCell(f"in the spin-up, {error}", int(cells[error.cell])) from None
        put(state, cells, advanced)
        taken[cells] += block
        settled[cells] = has_settled(recorded.summed[Field.BIOMASS], tolerance)
        remaining -= block
        if years is None:
            going, kept = ~settled[cells], _BLOCKS_OF_A_CYCLE * _CHECK_EVERY
            history = np.concatenate([history, recorded.summed[Field.BIOMASS]])[-kept:]
            if accelerate and len(history) == kept:
                going &= ~cycles_steadily(history)
            cells, history = cells[going], history[:, going]
        if on_years:
            on_years(block)
    before, after = (model.class_biomass(own).sum(axis=2) for own in (snapshot.state, state))
    died = after < _DEAD * np.minimum(before, 1.0)
    return SpunUp(Snapshot(state, snapshot.baseline), taken, settled, died, doubtful)


def hurry(
    model: Model,
    state: State,
    drivers: dict[Driver, Number],
    lengths: Array,
    effort: Array,
    tolerance: float,
    on_years: Callable[[int], Any] | None = None,
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Move each cell of `state` to the stable equilibrium of its mean rates, if it has one.

    Returns the years that this stands for, and whether the cell is done: with seasons it is not.
    """
    means, seasonal = {}, np.zeros(len(state.density), dtype=bool)
    for kind, driver in drivers.items():
        values = np.array(driver, copy=None, ndmin=3)
        means[kind] = values if len(values) == 1 else _mean(values, lengths)
        varies = np.abs(values - means[kind]) > _FAINT_SEASONS * tolerance * np.abs(means[kind])
        seasonal |= varies.reshape(-1, values.shape[-1]).any(axis=0)
    found = stable_equilibrium(model, state, means, effort, tolerance, on_years)
    cells = np.flatnonzero(found.stable)
    reached, first = found.state.take(cells), state.take(cells)
    # Seasons may save a species that the mean would kill, so it must be able to return.
    lost = model.class_biomass(reached).sum(axis=2)
    seed = np.where(lost[..., np.newaxis] > 0, reached.density, first.density)
    held = model.class_biomass(first._replace(density=seed)).sum(axis=2)
    least = 0.1 * extinct_below(lost)
    reseeded = (lost < least) & seasonal[cells, np.newaxis]
    reached.density[reseeded] = (seed * (least / np.maximum(held, TINY))[..., np.newaxis])[reseeded]
    if cells.size:  # Small fish take up the phase of faint seasons in these years.
        plan = replace(
            Plan.silent(_LAST_YEARS * len(lengths)), length=np.tile(lengths, _LAST_YEARS)
        )
        put(
            state,
            cells,
            model.step(reached, of_cells(drivers, cells), effort_of(effort, cells), plan)[0],
        )
    years = np.where(found.stable, np.round(found.years) + _LAST_YEARS, 0).astype(np.int64)
    return years, found.stable & ~seasonal


def _mean(values: Array, lengths: Array) -> Array:
    # Adding step by step gives a cell the same bits whatever the shape of the array.
    departures = sum(
        length * (now - values[0]) for now, length in zip(values, lengths, strict=True)
    )
    return np.asarray(values[:1] + departures / lengths.sum())
