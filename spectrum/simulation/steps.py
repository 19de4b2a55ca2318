"""Take a stretch of a schedule's steps, and work out the variables of its records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectrum.engine.names import Field, Stock
from spectrum.engine.state import Plan, Recorded
from spectrum.forcing.forcing import Conditions, Forcing
from spectrum.forcing.series import Array
from spectrum.output.size_integral import size_integral
from spectrum.output.variables import RANGE_VARIABLES, VARIABLES, sources
from spectrum.simulation.model import BadCell, Model, Snapshot
from spectrum.simulation.schedule import Schedule, Stretch


class Carry(NamedTuple):
    """All that some cells take from one stretch to the next."""

    snapshot: Snapshot
    begun: dict[str, Array]
    """The part so far of a mean that goes on in the next stretch."""


def take_stretch(
    model: Model,
    carry: Carry,
    forcing: Forcing,
    schedule: Schedule,
    stretch: Stretch,
    names: Sequence[str],
    ranges: Sequence[tuple[float, float]],
) -> tuple[Carry, dict[str, Array]]:
    """The carry after `stretch`, and the variables `names` of its records as (record, cell, ...).

    Variables by weight range are summed over `ranges` (g) here, so that no class need be kept.
    """
    needed = list(dict.fromkeys(recorded_as(name) for name in names))
    snapshot, _, recorded = _take_steps(
        model, carry.snapshot, forcing, schedule, stretch.first, stretch.last, needed
    )
    if not recorded:
        return Carry(snapshot, {}), {}
    values = {name: recorded[recorded_as(name)] for name in names}
    for name in RANGE_VARIABLES.keys() & values.keys():
        by_class = np.ascontiguousarray(sum(np.moveaxis(values[name], 2, 0)))[:, :, np.newaxis]
        edges = model.grid.edges[model.grid.fish]
        values[name] = size_integral(by_class, edges, *np.transpose(ranges))
    if carry.begun:
        values = {name: carry.begun[name] + part for name, part in values.items()}
    if stretch.records.start == stretch.records.stop:
        return Carry(snapshot, values), {}
    return Carry(snapshot, {}), values


def recorded_as(name: str) -> str:
    """The variable that the step must record for `name`."""
    return str(RANGE_VARIABLES[name].source) if name in RANGE_VARIABLES else name


def _take_steps(
    model: Model,
    snapshot: Snapshot,
    forcing: Forcing,
    schedule: Schedule,
    first: int,
    last: int,
    names: Sequence[str],
) -> tuple[Snapshot, slice, dict[str, Array]]:
    """Take the steps from `first` up to `last`, and record the end if `last` is the run's.

    Returns the new snapshot, the records that the steps touch, and the variables `names` of those
    as (record, cell, ...). Of a mean that reaches beyond the stretch, that is the stretch's part.
    """
    steps, marks = np.arange(first, last), schedule.marks
    forced = (
        _sample(model, forcing, schedule.years(np.arange(first, last + 1)), False)
        if len(steps)
        else None
    )
    record = np.searchsorted(marks, steps, side="right") - 1
    advances = np.ones(len(steps), dtype=bool)
    if schedule.means:
        weight = 1 / np.diff(marks)[record]
    else:
        due = np.flatnonzero(
            (marks >= first) & ((marks < last) | (marks == last) & (last == schedule.last))
        )
        record = np.full(len(steps), -1)
        if due.size:
            # A step feels the mean over its length, but a snapshot shows the forcing at its time.
            at_marks = _sample(model, forcing, schedule.years(marks[due]), True)
            where = marks[due] - first
            apart = np.ones(len(due), dtype=bool)
            if forced is None:
                forced = at_marks
            else:
                within = np.minimum(where, len(steps) - 1)
                differ = [
                    (a[within] != b).reshape(len(b), -1).any(axis=1)
                    for a, b in zip(forced, at_marks, strict=True)
                ]
                apart = np.any(differ, axis=0) | (where == len(steps))
                forced = [
                    np.insert(a, where[apart], b[apart], axis=0)
                    for a, b in zip(forced, at_marks, strict=True)
                ]
            record[where[~apart]] = due[~apart]
            record = np.insert(record, where[apart], due[apart])
            advances = np.insert(advances, where[apart], False)
        weight = np.ones(len(record))

    assert forced is not None, "a stretch without steps must be the end of a run of snapshots"
    touched = record[record >= 0]
    records = slice(int(touched[0]), int(touched[-1]) + 1) if touched.size else slice(0, 0)
    plan = Plan(
        advances,
        np.where(record < 0, -1, record - records.start),
        weight,
        sources(names, "class"),
        sources(names, "species", "total"),
        any(VARIABLES[name].kind == "resource" for name in names),
    )
    conditions = Conditions(forced[0], forced[1], forced[2], forcing.plankton is not None)
    try:
        snapshot, recorded = model.advance(snapshot, conditions, forced[3], plan)
    except BadCell as error:
        when = f"between {schedule.years(first):g} and {schedule.years(last):g}"
        raise BadCell(f"{when}, {error}", error.cell) from None
    cells, species = snapshot.state.density.shape[:2]
    values = (
        {name: _value(name, recorded, conditions, plan, cells, species) for name in names}
        if touched.size
        else {}
    )
    return snapshot, records, values


def _sample(model: Model, forcing: Forcing, times: Array, instant: bool) -> list[Array]:
    temperature, oxygen, plankton, _ = forcing.conditions(times, model.habitats, instant)
    return [temperature, oxygen, plankton, model.effort(times, instant)]


def _value(
    name: str, recorded: Recorded, conditions: Conditions, plan: Plan, cells: int, species: int
) -> Array:
    kind, source = VARIABLES[name].kind, VARIABLES[name].source
    if isinstance(source, Stock):
        return recorded.stocks[source]
    if isinstance(source, Field):
        if kind == "class":
            return recorded.by_class[source]
        by_species = recorded.summed[source]
        # Adding one species at a time gives a cell the same bits whatever the array's shape.
        return by_species if kind == "species" else np.asarray(sum(np.moveaxis(by_species, 2, 0)))
    if kind == "resource":
        return recorded.resources[source]
    counted = np.flatnonzero(plan.slot >= 0)
    water = getattr(conditions, source)[counted] * plan.weight[counted, np.newaxis, np.newaxis]
    water = np.add.reduceat(
        water, np.searchsorted(plan.slot[counted], np.arange(plan.records)), axis=0
    )
    if kind == "water":
        return np.broadcast_to(water[:, 0], (plan.records, cells))
    return np.broadcast_to(water[:, -species:].swapaxes(1, 2), (plan.records, cells, species))
