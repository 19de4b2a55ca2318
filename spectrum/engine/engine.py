"""The engine as its callers see it: plain arrays in, plain arrays out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.layout import (
    FIRST,
    MARGIN,
    STATE_FIELDS,
    WIDTH,
    Driver,
    Field,
    Records,
    Scratch,
    Stock,
    Sum,
    Table,
    Tables,
    aligned_zeros,
)
from spectrum.engine.packing import Blueprint, pack

_DETAILS = frozenset(kind for kind in Field if kind >= Field.FOOD)


class State(NamedTuple):
    """All that the step carries from one moment to the next. The first axis is the cell.

    `density` (1/g m-2), `preferred` activity and the last step's `activity` are
    (cell, species, class). `resource` (1/g m-2) is (cell, class of the full grid).
    """

    density: NDArray[Any]
    preferred: NDArray[Any]
    activity: NDArray[Any]
    resource: NDArray[Any]

    def take(self, cells: slice | NDArray[np.intp]) -> "State":
        """The state of some of the cells."""
        return State(*(array[cells] for array in self))


@dataclass(frozen=True)
class Plan:
    """The steps to take, and what to record.

    Each step adds its starting state and rates, times `weight`, to the record `slot` (-1: none).
    A step that does not advance only looks: it leaves the state exactly as it was.
    """

    advances: NDArray[np.bool_]
    slot: NDArray[np.int64]
    weight: Table
    by_class: tuple[Field, ...] = ()
    summed: tuple[Field, ...] = ()
    resource: bool = False

    @classmethod
    def silent(cls, steps: int) -> "Plan":
        """Take `steps` steps and record nothing."""
        return cls(np.ones(steps, dtype=bool), np.full(steps, -1), np.ones(steps))

    @property
    def records(self) -> int:
        """The number of records."""
        return int(self.slot.max(initial=-1)) + 1


@dataclass
class Recorded:
    """What a `Plan` recorded, as (record, cell, species, class) without the axes that it lacks."""

    by_class: dict[Field, Table] = field(default_factory=dict)
    summed: dict[Field, Table] = field(default_factory=dict)
    stocks: dict[Stock, Table] = field(default_factory=dict)
    resource: Table | None = None


class Engine:
    """Steps one community in any number of cells. Threads may share one."""

    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint
        self._tables: dict[int, Tables] = {}

    def advance(
        self,
        state: State,
        drivers: Mapping[Driver, Table | float],
        effort: Table,
        plan: Plan,
        batched: bool,
    ) -> tuple[State, Recorded]:
        """The state after the steps of `plan`, and its records. `state` is left as it was.

        Each driver broadcasts to (step, species, cell), and `effort` is (step, gear); both may
        have one step, which then holds throughout. `batched` puts cells in the vector lanes.
        The two ways agree to rounding; within each, a cell
        gets the same bits whatever its neighbours.
        """
        from spectrum.engine.loop import advance

        cells = len(state.density)
        lanes = WIDTH if batched else 1
        if lanes not in self._tables:
            self._tables[lanes] = pack(self.blueprint, lanes)
        tables = self._tables[lanes]
        self._check(state, effort, plan)

        batches = _Batches(cells, lanes, self.blueprint, tables)
        fish, resource = batches.pack(state)
        records = batches.room_for(plan)
        rows, row_of = batches.pack_drivers(drivers, len(plan.slot))
        effort = np.array(
            effort[:1] if (effort == effort[0]).all() else effort, dtype=float, order="C"
        )
        options = tables.options.copy()
        options["fished"] = effort.any()
        advance(
            tables._replace(options=options),
            batches.scratch(),
            fish,
            resource,
            rows,
            row_of,
            effort,
            records,
        )
        return batches.unpack(fish, resource), batches.read(records, plan)

    def _check(self, state: State, effort: Table, plan: Plan) -> None:
        """The compiled step checks no bounds, so wrong shapes must stop here."""
        blueprint, cells = self.blueprint, len(state.density)
        shapes = [(cells, *blueprint.occupiable.shape)] * STATE_FIELDS + [
            (cells, len(blueprint.weight))
        ]
        if [array.shape for array in state] != shapes:
            raise ValueError("the state does not have this community's species and classes")
        if not len(plan.advances) == len(plan.slot) == len(plan.weight):
            raise ValueError("the plan needs one entry of each kind for each step")
        if effort.shape[1:] != (len(blueprint.passive),) or len(effort) not in (1, len(plan.slot)):
            raise ValueError("effort must be (step, gear)")


class _Batches:
    """Moves arrays between the callers' order and the step's."""

    def __init__(self, cells: int, lanes: int, blueprint: Blueprint, tables: Tables) -> None:
        self.cells, self.lanes, self.count = cells, lanes, -(-cells // lanes)
        self.occupiable = blueprint.occupiable
        self.species, classes = self.occupiable.shape
        self.guilds = len(tables.guilds)
        self.fish_room, self.full_room = (
            tables.traits.shape[2] * lanes,
            tables.sizes.shape[2] * lanes,
        )
        self.fish_span = slice(FIRST, FIRST + classes * lanes)
        end = self.fish_span.stop + int(tables.options["shift"][0])
        self.full_span = slice(end - len(blueprint.weight) * lanes, end)
        assert self.full_span.start >= MARGIN

    def scratch(self) -> Scratch:
        return Scratch(
            aligned_zeros(len(Field), self.species, self.fish_room),
            aligned_zeros(len(Sum), self.guilds, self.full_room),
            aligned_zeros(len(Driver), self.species, WIDTH),
            aligned_zeros(len(Stock), self.species, WIDTH),
        )

    def pack(self, state: State) -> tuple[Table, Table]:
        fish = aligned_zeros(self.count, STATE_FIELDS, self.species, self.fish_room)
        for k, values in enumerate(state[:STATE_FIELDS]):
            np.multiply(
                self._by_batch(values),
                self.occupiable,
                out=self._by_lane(fish[:, k], self.fish_span),
            )
        resource = aligned_zeros(self.count, 1, self.full_room)
        self._by_lane(resource[:, 0], self.full_span)[...] = self._by_batch(state.resource)
        return fish, resource

    def unpack(self, fish: Table, resource: Table) -> State:
        fields = [self._by_cell(fish[:, k], self.fish_span) for k in range(STATE_FIELDS)]
        if self.lanes == 1:  # A vector may reach past a species' first and last class.
            fields = [values * self.occupiable for values in fields]
        return State(fields[0], fields[1], fields[2], self._by_cell(resource[:, 0], self.full_span))

    def pack_drivers(
        self, drivers: Mapping[Driver, Table | float], steps: int
    ) -> tuple[Table, NDArray[np.int64]]:
        arrays = [np.array(drivers[kind], copy=None, ndmin=3) for kind in Driver]
        length = max(len(array) for array in arrays)
        if length not in (1, steps) or any(a.shape[1] not in (1, self.species) for a in arrays):
            raise ValueError("each driver must broadcast to (step, species, cell)")
        rows = aligned_zeros(
            length, sum(array.shape[1] for array in arrays), self.count * self.lanes
        )
        row_of = np.empty((len(Driver), self.species), dtype=np.int64)
        row = 0
        for kind, array in enumerate(arrays):
            rows[:, row : row + array.shape[1], : self.cells] = array
            row_of[kind] = row + np.arange(array.shape[1])
            row += array.shape[1]
        rows[..., self.cells :] = rows[..., self.cells - 1 : self.cells]
        return rows, row_of

    def room_for(self, plan: Plan) -> Records:
        count = plan.records
        return Records(
            np.array(plan.advances, dtype=bool),
            np.array(plan.slot, dtype=np.int64),
            np.array(plan.weight, dtype=float),
            np.array(plan.by_class, dtype=np.int64),
            np.array(plan.summed, dtype=np.int64),
            aligned_zeros(self.count, len(plan.by_class) * count, self.species, self.fish_room),
            aligned_zeros(self.count, (len(plan.summed) + 2) * count, self.species, WIDTH),
            aligned_zeros(self.count, count, 1, self.full_room if plan.resource else 0),
            count,
            not _DETAILS.isdisjoint((*plan.by_class, *plan.summed)),
        )

    def read(self, records: Records, plan: Plan) -> Recorded:
        count = records.records

        def taken(table: Table, k: int, span: slice) -> Table:
            return self._by_cell(table[:, k * count : (k + 1) * count], span).swapaxes(0, 1)

        if not count:
            return Recorded()
        totals = [
            taken(records.by_species, k, slice(0, self.lanes))[..., 0]
            for k in range(len(plan.summed) + 2)
        ]
        return Recorded(
            {
                kind: taken(records.by_class, k, self.fish_span)
                for k, kind in enumerate(plan.by_class)
            },
            dict(zip(plan.summed, totals, strict=False)),
            {Stock.EGGS: totals[-2], Stock.RECRUITS: totals[-1]},
            taken(records.resource, 0, self.full_span)[:, :, 0] if plan.resource else None,
        )

    def _by_batch(self, values: Table) -> Table:
        """(cell, ...) as (batch, lane, ...); spare lanes repeat the last cell."""
        spare = self.count * self.lanes - self.cells
        if spare:
            values = np.concatenate([values, np.repeat(values[-1:], spare, axis=0)])
        return values.reshape(self.count, self.lanes, *values.shape[1:])

    def _by_lane(self, table: Table, span: slice) -> Table:
        """A view of (batch, ..., position) as (batch, lane, ..., class)."""
        return np.moveaxis(table[..., span].reshape(*table.shape[:-1], -1, self.lanes), -1, 1)

    def _by_cell(self, table: Table, span: slice) -> Table:
        lanes = self._by_lane(table, span)
        return lanes.reshape(-1, *lanes.shape[2:])[: self.cells]
