"""Take a stretch of a schedule's steps, and work out the variables of its records."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spectrum.community.community import Community
from spectrum.engine.names import Field, Stock
from spectrum.engine.state import Plan, Recorded
from spectrum.forcing.forcing import Conditions, Forcing
from spectrum.forcing.series import Array
from spectrum.output.size_integral import size_integral
from spectrum.output.variables import DIMENSIONS, RANGE_VARIABLES, VARIABLES, entry_of, sources
from spectrum.simulation.column import outputs
from spectrum.simulation.column.drivers import ColumnDrivers
from spectrum.simulation.model import BadCell, Model, Snapshot
from spectrum.simulation.schedule import Schedule, Stretch
from spectrum.simulation.substeps import Substeps

_LIVED_IN = {"temperature": Field.TEMPERATURE, "oxygen": Field.OXYGEN}
"""In a column, a species' habitat is the water that its biomass lives in."""


EffortAt = Callable[[Array, bool], Array]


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
    substeps: Substeps,
    stretch: Stretch,
    names: Sequence[str],
    ranges: Sequence[tuple[float, float]],
    shared_depths: Array | None = None,
    effort_at: EffortAt | None = None,
) -> tuple[Carry, dict[str, Array]]:
    """The carry after `stretch`, and the variables `names` of its records as (record, cell, ...).

    Variables by weight range are summed over `ranges` (g) here, so that no class need be kept.
    Those by depth are put on `shared_depths` (m), where those are not the layers' own.
    `effort_at` replaces `Model.effort`.
    """
    needed = list(dict.fromkeys(recorded_as(name) for name in names))
    edges = substeps.positions(schedule.origin, stretch.first, stretch.last)
    snapshot, recorded = _take_steps(
        model, carry.snapshot, forcing, effort_at or model.effort, schedule, edges, needed
    )
    if not recorded:
        return Carry(snapshot, {}), {}
    values = {name: recorded[recorded_as(name)] for name in names}
    for name in RANGE_VARIABLES.keys() & values.keys():
        by_class = np.ascontiguousarray(sum(np.moveaxis(values[name], 2, 0)))[:, :, np.newaxis]
        edges = model.grid.edges[model.grid.fish]
        values[name] = size_integral(by_class, edges, *np.transpose(ranges))
    if shared_depths is not None and forcing.depths:
        own = outputs.layer_bounds(model.community, forcing.depths)
        for name in (name for name in names if "depth" in DIMENSIONS[entry_of(name).kind]):
            mean = entry_of(name).kind == "profile"
            values[name] = outputs.on_shared_depths(values[name], own, shared_depths, mean)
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
    effort_at: EffortAt,
    schedule: Schedule,
    edges: Array,
    names: Sequence[str],
) -> tuple[Snapshot, dict[str, Array]]:
    """Take the pieces of steps between `edges`, and record the end if the last is the run's.

    Returns the new snapshot, and the variables `names` of the records that the steps touch, as
    (record, cell, ...). Of a mean that reaches beyond the stretch, that is the stretch's part.
    """
    first, last, marks, length = int(edges[0]), int(edges[-1]), schedule.marks, np.diff(edges)

    def sample(steps: Array, instant: bool) -> tuple[Conditions, Array]:
        times = schedule.years(steps)
        return forcing.conditions(times, model.habitats, instant), effort_at(times, instant)

    # A stretch without steps is the end of a run of snapshots.
    conditions, effort = sample(edges, instant=not len(length))
    advances = np.ones(len(length), dtype=bool)
    if schedule.means:
        record = np.searchsorted(marks, edges[:-1], side="right") - 1
        weight = length / np.diff(marks)[record]
    else:
        due = marks[(marks >= first) & ((marks < last) | (marks == last) & (last == schedule.last))]
        record, where = np.full(len(length), -1), np.searchsorted(edges, due)
        apart = where == len(length)
        if due.size and len(length):
            # A step feels the mean over its length, but a snapshot shows the forcing at its time.
            felt = {**conditions.arrays(), "effort": effort}
            seen, seen_effort = sample(due, instant=True)
            shown = {**seen.arrays(), "effort": seen_effort}
            within = np.minimum(where, len(length) - 1)
            for name, own in shown.items():
                apart |= (felt[name][within] != own).reshape(len(due), -1).any(axis=1)
            felt = {k: np.insert(x, where[apart], shown[k][apart], axis=0) for k, x in felt.items()}
            effort = felt.pop("effort")
            conditions = conditions.with_arrays(felt)
        record[where[~apart]] = np.flatnonzero(~apart)
        record = np.insert(record, where[apart], np.flatnonzero(apart))
        advances = np.insert(advances, where[apart], False)
        length, weight = np.insert(length, where[apart], 1.0), np.ones(len(record))

    touched = record[record >= 0]
    lived_in = model.community.column.enabled and any(VARIABLES[x].kind == "habitat" for x in names)
    plan = Plan(
        advances,
        np.where(record < 0, -1, record - touched[:1].sum()),
        weight,
        sources(names, "class"),
        sources(names, "species", "total"),
        any(VARIABLES[name].kind in ("resource", "stock") for name in names),
        length,
        by_layer=sources(names, "layers", "depth"),
        averaged=(*sources(names, "mean"), *(_LIVED_IN.values() if lived_in else ())),
        by_gear="gear_catch" in names,
        stocks=tuple(x for name in names if isinstance(x := VARIABLES[name].source, Stock)),
    )
    try:
        snapshot, recorded = model.advance(snapshot, conditions, effort, plan)
    except BadCell as error:
        when = f"between {schedule.years(first):g} and {schedule.years(last):g}"
        raise BadCell(f"{when}, {error}", error.cell) from None
    cells = len(snapshot.state.density)
    values = (
        {name: _value(name, model, recorded, conditions, plan, cells) for name in names}
        if touched.size
        else {}
    )
    if "gear_catch" in values:
        values["gear_catch"] = _by_fleet(values["gear_catch"], model.community)
    return snapshot, values


def _by_fleet(catch: Array, community: Community) -> Array:
    """`catch` (record, cell, gear, species) with the parts of each gear added up."""
    fleets = community.fishing.parts_of_fleets(community.species)
    return np.stack([catch[:, :, parts].sum(axis=2) for parts in fleets.values()], axis=2)


def _value(
    name: str, model: Model, recorded: Recorded, conditions: Conditions, plan: Plan, cells: int
) -> Array:
    kind, source = VARIABLES[name].kind, VARIABLES[name].source
    if isinstance(source, Stock):
        return recorded.stocks[source]
    if isinstance(source, Field):
        if kind == "class":
            return recorded.by_class[source]
        if kind == "mean":
            return recorded.averaged[source]
        by_layer = kind in ("layers", "depth")
        by_species = (
            outputs.amounts(model.community, recorded, source)
            if by_layer
            else recorded.summed[source]
        )
        # Adding one species at a time gives a cell the same bits whatever the array's shape.
        return (
            by_species
            if kind in ("species", "layers")
            else np.asarray(sum(np.moveaxis(by_species, 2, 0)))
        )
    if kind == "gear":
        return np.asarray(recorded.gear_catch)
    if kind == "resource":
        return recorded.resources[source]
    if kind == "stock":
        by_class = recorded.resources[source] * (model.grid.weight * model.grid.width)
        return np.asarray(np.ascontiguousarray(by_class).sum(axis=2))
    water, species = getattr(conditions, source), len(model.community.species)
    if isinstance(model.drivers, ColumnDrivers) and kind == "habitat":
        return recorded.averaged[_LIVED_IN[source]]
    if isinstance(model.drivers, ColumnDrivers) and kind == "profile":
        water = model.drivers.layer_water(conditions)[source]
    counted = np.flatnonzero(plan.slot >= 0)
    water = water[counted] * plan.weight[counted, np.newaxis, np.newaxis]
    water = np.add.reduceat(
        water, np.searchsorted(plan.slot[counted], np.arange(plan.records)), axis=0
    )
    if kind == "water":
        return np.broadcast_to(water[:, 0], (plan.records, cells))
    if kind == "profile":
        return np.broadcast_to(water.swapaxes(1, 2), (plan.records, cells, water.shape[1]))
    return np.broadcast_to(water[:, -species:].swapaxes(1, 2), (plan.records, cells, species))
