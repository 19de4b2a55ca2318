"""A run cut into stretches of steps, between which it can be saved, shown and stopped."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from spectrum.engine.engine import State
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Array
from spectrum.output.size_integral import size_integral
from spectrum.output.variables import RANGE_VARIABLES
from spectrum.simulation.drivers import Baseline
from spectrum.simulation.model import Model, Snapshot
from spectrum.simulation.schedule import Schedule
from spectrum.simulation.stepping import take_steps

_BEGUN = "begun_"


class Carry(NamedTuple):
    """All that some cells take from one stretch to the next."""

    snapshot: Snapshot
    begun: dict[str, Array]
    """The part so far of a mean that goes on in the next stretch."""

    def arrays(self) -> dict[str, Array]:
        """Everything by name, for a checkpoint."""
        state, baseline = self.snapshot
        begun = {_BEGUN + name: values for name, values in self.begun.items()}
        return {**state._asdict(), **baseline._asdict(), **begun}

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> Self:
        """The reverse of `arrays`."""
        state = State(*(arrays[name] for name in State._fields))
        baseline = Baseline(*(arrays[name] for name in Baseline._fields))
        begun = {key.removeprefix(_BEGUN): arrays[key] for key in arrays if key.startswith(_BEGUN)}
        return cls(Snapshot(state, baseline), begun)


class Stretch(NamedTuple):
    """The steps from `first` up to `last`, and the records that they complete."""

    first: int
    last: int
    records: slice


def stretches(schedule: Schedule, most_steps: int) -> list[Stretch]:
    """The run in whole records, or each record in parts if it has over `most_steps`.

    A mean is thus added up in the same order wherever the run began.
    """
    marks, per_record = schedule.marks, schedule.steps_per_record
    if per_record <= most_steps:
        starts = marks[:-1][:: most_steps // per_record]
    else:
        starts = np.add.outer(marks[:-1], np.arange(0, per_record, most_steps)).ravel()
    cuts = np.array([schedule.first, *starts[starts < schedule.last][1:], schedule.last])
    # A mean is complete at its end, and a snapshot is taken by the stretch that it begins.
    complete = (
        np.searchsorted(marks[1:], cuts, "right") if schedule.means else marks.searchsorted(cuts)
    )
    complete[-1] = schedule.records
    return [
        Stretch(int(cuts[k]), int(cuts[k + 1]), slice(int(complete[k]), int(complete[k + 1])))
        for k in range(len(cuts) - 1)
    ]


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
    snapshot, _, recorded = take_steps(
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
