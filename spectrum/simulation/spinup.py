"""Let a community settle in its baseline climate."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.engine import Plan, State
from spectrum.engine.layout import Field
from spectrum.forcing.forcing import Conditions
from spectrum.forcing.series import Array
from spectrum.simulation.model import BadCell, Model, Snapshot

LONGEST_SPINUP = 1000
"""Years after which a cell that has not settled is taken as it is."""
EXTINCT = 1e-9
"""A species with less than this share of the community's biomass counts as extinct."""

_CHECK_EVERY = 10
_NO_FISH = 1e-12


def settle(
    model: Model,
    snapshot: Snapshot,
    year: Conditions,
    effort: Array,
    years: float | None,
    tolerance: float,
    on_years: Callable[[int], Any] | None = None,
) -> tuple[Snapshot, NDArray[np.int64], NDArray[np.bool_]]:
    """Repeat the mean `year` for `years` years or, if that is None, until each cell has settled.

    Returns the snapshot, the years that each cell took, and whether it had settled. A cell stops
    when it has, so its state does not depend on the others.
    """
    per_year, activity = len(year.temperature), model.community.activity
    if activity.mode == "fixed" and activity.level == "stored":
        adaptive = model.community.with_settings({"activity.mode": "adaptive"})
        model = Model(adaptive, model.steps_per_year, model.scheme, model.batched)
    drivers, _ = model.drivers(year, snapshot.baseline, np.zeros(per_year, dtype=bool))
    state = State(*(array.copy() for array in snapshot.state))
    cells = np.arange(len(state.density))
    taken, settled = np.zeros(len(cells), dtype=np.int64), np.zeros(len(cells), dtype=bool)
    remaining = LONGEST_SPINUP if years is None else math.ceil(years)
    while remaining and cells.size:
        block = min(_CHECK_EVERY, remaining)
        steps = np.arange(block * per_year)
        yearly = np.where(steps % per_year == per_year - 1, steps // per_year, -1)
        plan = Plan(
            np.ones(len(steps), dtype=bool), yearly, np.ones(len(steps)), summed=(Field.BIOMASS,)
        )
        repeated = {kind: _repeated(values, block, cells) for kind, values in drivers.items()}
        try:
            advanced, recorded = model.step(state.take(cells), repeated, effort, plan)
        except BadCell as error:
            raise BadCell(f"in the spin-up, {error}", int(cells[error.cell])) from None
        for whole, part in zip(state, advanced, strict=True):
            whole[cells] = part
        taken[cells] += block
        settled[cells] = _has_settled(recorded.summed[Field.BIOMASS], tolerance)
        remaining -= block
        if years is None:
            cells = cells[~settled[cells]]
        if on_years:
            on_years(block)
    return Snapshot(state, snapshot.baseline), taken, settled


def _repeated(driver: Any, years: int, cells: NDArray[np.intp]) -> Array:
    values = np.array(driver, copy=None, ndmin=3)
    values = values if values.shape[2] == 1 else values[..., cells]
    return values[:1] if (values[1:] == values[0]).all() else np.tile(values, (years, 1, 1))


def _has_settled(biomass: Array, tolerance: float) -> NDArray[np.bool_]:
    """`biomass` is (year, cell, species). The range over all the years also catches a cycle."""
    steady = np.ptp(biomass, axis=0) <= tolerance * biomass.max(axis=0)
    rare = biomass[-1] < np.maximum(EXTINCT * biomass[-1].sum(axis=1, keepdims=True), _NO_FISH)
    return np.asarray((steady | (rare & (biomass[-1] <= biomass[0]))).all(axis=1))
