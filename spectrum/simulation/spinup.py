"""The baseline climate of a run, and the spin-up in which a community settles in it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.names import Field
from spectrum.engine.state import Plan, State
from spectrum.forcing.cycle import MONTH
from spectrum.forcing.forcing import Conditions, Forcing
from spectrum.forcing.series import Array
from spectrum.simulation.model import BadCell, Model, Snapshot
from spectrum.simulation.substeps import Substeps

LONGEST_SPINUP = 1000
"""Years after which a cell that has not settled is taken as it is."""
EXTINCT = 1e-9
"""A species with less than this share of the community's biomass counts as extinct."""

_CHECK_EVERY = 10
_NO_FISH = 1e-12
_DEAD = 1e-6
"""A species has died if it ends below both this biomass (g m-2) and this share of its first."""


class MeanYear(NamedTuple):
    """The seasonal cycle of the baseline, in steps or pieces of them."""

    conditions: Conditions
    lengths: Array
    """Of each, as a share of a step."""


class Outcome(NamedTuple):
    """The state after a spin-up, and how that went in each cell."""

    snapshot: Snapshot
    years: NDArray[np.int64]
    settled: NDArray[np.bool_]
    died: NDArray[np.bool_]
    """(cell, species): whether it went from alive to all but gone."""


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
) -> Outcome:
    """Repeat the mean `year` for `years` years or, if that is None, until each cell has settled.

    A cell stops when it has settled, so its state does not depend on the others.
    """
    cells = np.arange(len(snapshot.state.density))
    taken, settled = np.zeros(len(cells), dtype=np.int64), np.zeros(len(cells), dtype=bool)
    if years == 0:
        return Outcome(snapshot, taken, settled, np.zeros(snapshot.state.density.shape[:2], bool))
    per_year, model = len(year.lengths), model.while_settling()
    drivers, _ = model.drivers(year.conditions, snapshot.baseline, np.zeros(per_year, dtype=bool))
    state = snapshot.state.map(np.copy)
    remaining = LONGEST_SPINUP if years is None else math.ceil(years)
    while remaining and cells.size:
        block = min(_CHECK_EVERY, remaining)
        steps = np.arange(block * per_year)
        yearly = np.where(steps % per_year == per_year - 1, steps // per_year, -1)
        ones, lengths = np.ones(len(steps)), np.tile(year.lengths, block)
        plan = Plan(ones.astype(bool), yearly, ones, summed=(Field.BIOMASS,), length=lengths)
        repeated = {kind: _of_cells(values, cells) for kind, values in drivers.items()}
        try:
            advanced, recorded = model.step(state.take(cells), repeated, effort, plan)
        except BadCell as error:
            raise BadCell(f"in the spin-up, {error}", int(cells[error.cell])) from None
        for name, part in advanced.arrays().items():
            state.arrays()[name][cells] = part
        taken[cells] += block
        settled[cells] = _has_settled(recorded.summed[Field.BIOMASS], tolerance)
        remaining -= block
        if years is None:
            cells = cells[~settled[cells]]
        if on_years:
            on_years(block)
    before, after = (class_biomass(model, own).sum(axis=2) for own in (snapshot.state, state))
    died = after < _DEAD * np.minimum(before, 1.0)
    return Outcome(Snapshot(state, snapshot.baseline), taken, settled, died)


def class_biomass(model: Model, state: State) -> Array:
    """The wet weight (g m-2) in `state`, as (cell, species, class)."""
    grid = model.grid
    return np.asarray(state.density * (grid.weight * grid.width)[grid.fish])


def _of_cells(driver: Any, cells: NDArray[np.intp]) -> Array:
    values = np.array(driver, copy=None, ndmin=3)
    return values if values.shape[-1] == 1 else values[..., cells]


def _has_settled(biomass: Array, tolerance: float) -> NDArray[np.bool_]:
    """`biomass` is (year, cell, species). The range over all the years also catches a cycle."""
    steady = np.ptp(biomass, axis=0) <= tolerance * biomass.max(axis=0)
    rare = biomass[-1] < np.maximum(EXTINCT * biomass[-1].sum(axis=1, keepdims=True), _NO_FISH)
    return np.asarray((steady | (rare & (biomass[-1] <= biomass[0]))).all(axis=1))
