"""Move arrays between the callers' order and the step's."""

import numpy as np

from spectrum.engine.layout import (
    FIRST,
    MARGIN,
    WIDTH,
    Batches,
    Floats,
    Integers,
    Recording,
    RequestRow,
    Scratch,
    Tables,
    aligned_zeros,
    records_of,
)
from spectrum.engine.names import (
    DETAILS,
    FIRST_OF_CLASS,
    FIRST_OF_LAYER,
    HABITS,
    OF_GEARS,
    OF_RESOURCES,
    ZERO_UNLESS_GIVEN,
    Driver,
    Field,
    Pool,
    Reduction,
    Stock,
    Sum,
)
from spectrum.engine.packing import Blueprint
from spectrum.engine.state import Plan, Recorded, State

_HABIT_NAMES = [habit.name.lower() for habit in HABITS]
_UNGIVEN = np.array([kind not in ZERO_UNLESS_GIVEN for kind in Driver], dtype=np.int64)


class Batching:
    """The layout of `cells` cells in batches of `lanes`."""

    def __init__(self, cells: int, lanes: int, blueprint: Blueprint, tables: Tables) -> None:
        self.cells, self.lanes, self.count = cells, lanes, -(-cells // lanes)
        self.blueprint, self.occupiable = blueprint, blueprint.occupiable
        self.species, classes = self.occupiable.shape
        self.layers, self.gears = blueprint.layers or 1, len(blueprint.passive)
        self.habits = [name for name in _HABIT_NAMES if name in blueprint.shapes]
        self.guilds = len(tables.guilds)
        self.fish_shape = (self.species, tables.traits.shape[2] * lanes)
        self.resource_shape = (len(blueprint.resources), tables.sizes.shape[2] * lanes)
        self.fish_span = slice(FIRST, FIRST + classes * lanes)
        end = self.fish_span.stop + int(tables.options["shift"][0])
        self.full_span = slice(end - len(blueprint.weight) * lanes, end)
        assert self.full_span.start >= MARGIN

    def scratch(self) -> Scratch:
        """Room for the work on one batch."""
        classes = aligned_zeros(len(Field), *self.fish_shape)
        return Scratch(
            classes,
            classes if self.blueprint.layers is None else aligned_zeros(*classes.shape),
            aligned_zeros(self.layers, FIRST_OF_LAYER, *self.fish_shape),
            aligned_zeros(self.layers, len(Pool), *self.resource_shape),
            aligned_zeros(len(Sum), self.guilds, self.resource_shape[1]),
            aligned_zeros(len(Stock), self.species, WIDTH),
        )

    def pack(self, state: State) -> Batches:
        """`state` in the step's order."""
        batches = Batches(
            aligned_zeros(self.count, *self.fish_shape),
            aligned_zeros(self.count, self.layers, len(self.habits), *self.fish_shape),
            aligned_zeros(self.count, self.layers, *self.resource_shape),
        )
        arrays = state.arrays()
        for name, (table, span) in self._places(batches).items():
            kept = 1.0 if name in state.resources else self.occupiable
            np.multiply(self._by_batch(arrays[name]), kept, out=self._by_lane(table, span))
        return batches

    def unpack(self, batches: Batches) -> State:
        """The reverse of `pack`."""
        arrays = {name: self._by_cell(*place) for name, place in self._places(batches).items()}
        if self.lanes == 1:  # A vector may reach past a species' first and last class.
            arrays |= {name: arrays[name] * self.occupiable for name in ("density", *self.habits)}
        return State.of(arrays)

    def _places(self, batches: Batches) -> dict[str, tuple[Floats, slice]]:
        """Where each array of the state lies."""
        layers = 0 if self.blueprint.layers is None else slice(None)
        places = {"density": (batches.density, self.fish_span)}
        for k, name in enumerate(self.habits):
            places[name] = (batches.habits[:, layers, k], self.fish_span)
        for k, (name, resource) in enumerate(self.blueprint.resources.items()):
            own = {0: layers, 1: -1}.get(resource.floors, slice(-resource.floors, None))
            places[name] = (batches.resources[:, own, k], self.full_span)
        return places

    def pack_drivers(self, drivers: dict[Driver, Floats | float]) -> tuple[Floats, Integers, int]:
        """The numbers of all drivers, where each is, and after how many steps they repeat.

        No driver is broadcast, so one that is the same in all layers or cells is stored once.
        """
        most_rows = max(self.species, self.gears, self.resource_shape[0])
        places = np.zeros((self.layers, len(Driver), most_rows, 3), dtype=np.int64)
        places[..., 0] = _UNGIVEN[:, np.newaxis]
        stored: dict[int, tuple[int, Floats]] = {}
        room, period = WIDTH, 1  # The first two numbers are 0 and 1.
        for kind, given in drivers.items():
            array = np.array(given, copy=None, ndmin=3)
            array = array[:, np.newaxis] if array.ndim == 3 else array
            steps, layers, rows, cells = array.shape
            wanted = self.species
            if kind in OF_RESOURCES or kind in OF_GEARS:
                wanted = self.gears if kind in OF_GEARS else self.resource_shape[0]
            period = steps if period == 1 else period
            fitting = (period, self.layers, wanted, self.cells)
            if any(size not in (1, fit) for size, fit in zip(array.shape, fitting, strict=True)):
                raise ValueError(f"the driver {kind.name} is {array.shape}, and not {fitting}")
            width = 1 if cells == 1 else self.count * self.lanes
            if id(given) not in stored:
                stored[id(given)] = room, array
                room += -(-steps * layers * rows * width // WIDTH) * WIDTH
            place = places[:, kind, :wanted]
            place[..., 0] = stored[id(given)][0] + width * np.arange(layers * rows).reshape(
                -1, rows
            )
            place[..., 1:] = (steps > 1) * layers * rows * width, cells > 1
        values = aligned_zeros(1, 1, room)
        values[0, 0, 1] = 1.0
        for start, array in stored.values():
            cells = array.shape[-1]
            shape = (*array.shape[:-1], 1 if cells == 1 else self.count * self.lanes)
            target = values[0, 0, start : start + array.size // cells * shape[-1]].reshape(shape)
            target[..., :cells], target[..., cells:] = array, array[..., -1:]
        return values, places, period

    def room_for(self, plan: Plan) -> Recording:
        """The steps of `plan`, and empty records."""
        count = plan.records
        requests, class_rows, species_rows = [], 0, int(Stock.FIRST_RECRUITS)
        for field, reduction in self._requests(plan):
            if reduction == Reduction.BY_CLASS:
                row, class_rows = class_rows, class_rows + 1
            else:
                row, species_rows = species_rows, species_rows + self._rows(reduction)
            requests.append((field, reduction, row, field < FIRST_OF_CLASS))
        table = records_of(RequestRow, len(requests))
        table[:] = requests
        resources, room = self.resource_shape
        return Recording(
            np.array(plan.advances, dtype=float) * plan.length * self.blueprint.options["step"],
            np.array(plan.slot, dtype=np.int64),
            np.array(plan.weight, dtype=float),
            table,
            aligned_zeros(self.count, class_rows * count, *self.fish_shape),
            aligned_zeros(self.count, species_rows * count, self.species, WIDTH),
            aligned_zeros(self.count, count, resources, room if plan.resources else 0),
            count,
            any(request[0] in DETAILS for request in requests),
        )

    def _requests(self, plan: Plan) -> list[tuple[Field, Reduction]]:
        # The mean fishing mortality needs each class's catch, and its mortality.
        for_stock = (Field.FISHING,) if Stock.MEAN_FISHING in plan.stocks else ()
        wanted = {
            Reduction.BY_CLASS: plan.by_class,
            Reduction.SUM: plan.summed,
            Reduction.SUM_BY_LAYER: plan.by_layer,
            Reduction.MEAN: plan.averaged,
            Reduction.CATCH_BY_GEAR: (Field.BIOMASS,) if plan.by_gear else (),
            Reduction.MEAN_FISHING: for_stock,
        }
        return [(field, reduction) for reduction, fields in wanted.items() for field in fields]

    def _rows(self, reduction: Reduction) -> int:
        several = {Reduction.SUM_BY_LAYER: self.layers, Reduction.CATCH_BY_GEAR: self.gears}
        return several.get(reduction, 1)

    def read(self, recording: Recording, plan: Plan) -> Recorded:
        """The records in the callers' order."""
        count, recorded = recording.records, Recorded()
        if not count:
            return recorded

        def taken(table: Floats, row: int, span: slice) -> Floats:
            return self._by_cell(table[:, row * count : (row + 1) * count], span).swapaxes(0, 1)

        def total(row: int) -> Floats:
            return taken(recording.by_species, row, slice(0, self.lanes))[..., 0]

        rows = recording.requests["row"].tolist()
        for (field, reduction), row in zip(self._requests(plan), rows, strict=True):
            if reduction == Reduction.BY_CLASS:
                recorded.by_class[field] = taken(recording.by_class, row, self.fish_span)
            elif reduction == Reduction.SUM:
                recorded.summed[field] = total(row)
            elif reduction == Reduction.MEAN:
                recorded.averaged[field] = total(row)
            elif reduction == Reduction.SUM_BY_LAYER:
                recorded.by_layer[field] = np.stack([total(row + z) for z in range(self.layers)], 3)
            elif reduction == Reduction.CATCH_BY_GEAR:
                recorded.gear_catch = np.stack([total(row + g) for g in range(self.gears)], 2)
        recorded.stocks = {stock: total(stock) for stock in plan.stocks}
        if plan.resources:
            together = np.moveaxis(taken(recording.resources, 0, self.full_span), 2, 0)
            recorded.resources = dict(zip(self.blueprint.resources, together, strict=True))
        return recorded

    def _by_batch(self, values: Floats) -> Floats:
        """(cell, ...) as (batch, lane, ...); spare lanes repeat the last cell."""
        spare = self.count * self.lanes - self.cells
        if spare:
            values = np.concatenate([values, np.repeat(values[-1:], spare, axis=0)])
        return values.reshape(self.count, self.lanes, *values.shape[1:])

    def _by_lane(self, table: Floats, span: slice) -> Floats:
        """A view of (batch, ..., position) as (batch, lane, ..., class)."""
        by_class = table[..., span].reshape(*table.shape[:-1], -1, self.lanes)
        return by_class.transpose(0, table.ndim, *range(1, table.ndim))

    def _by_cell(self, table: Floats, span: slice) -> Floats:
        lanes = self._by_lane(table, span)
        return lanes.reshape(-1, *lanes.shape[2:])[: self.cells]
