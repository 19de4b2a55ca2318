"""A quantity of the water column: converted at each depth, and averaged over depth at the end."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from spectrum.forcing.averaging import carried_down, level_means, level_sums, overlap, shares
from spectrum.forcing.seawater import USUAL_SALINITY, hydrostatic_factor, quick_pressure
from spectrum.forcing.series import Array, Indices, Series
from spectrum.forcing.water import Extent
from spectrum.habitat import Habitat, in_words
from spectrum.readers.fields.field import VALUES_AT_ONCE, StoredField
from spectrum.readers.headers import level_as_habitat, level_doubts
from spectrum.readers.quality import Tally

_PLANKTON_LAYER = 200.0  # m
_WHOLE_COLUMN = np.array([[0.0], [1e5]])


@dataclass(frozen=True, eq=False)
class Cells:
    """The same places as cells of each field's own grid, and the layers wanted there, if any."""

    own: Mapping[StoredField, Indices]
    edges: Array | None = None
    """m, as (layer + 1, cell)."""

    def __len__(self) -> int:
        return len(next(iter(self.own.values())))

    def __getitem__(self, which: slice | Indices) -> "Cells":
        own = {field: cells[which] for field, cells in self.own.items()}
        return Cells(own, None if self.edges is None else self.edges[:, which])

    @property
    def shape(self) -> tuple[int, ...]:
        """That of one record."""
        return (len(self),) if self.edges is None else (len(self.edges) - 1, len(self))


@dataclass(frozen=True, eq=False)
class FieldReader:
    """Reads one quantity, with the fields that convert it and those that place its levels."""

    quantity: str
    field: StoredField
    habitat: Habitat
    floor: StoredField | None = None
    temperature: StoredField | None = None
    salinity: StoredField | None = None
    usual_salinity: float = USUAL_SALINITY
    hydrostatic: bool = False
    joins_levels: bool = False
    """Whether straight lines join the levels, as they do when there are several layers."""

    @property
    def fields(self) -> list[StoredField]:
        every = self.field, self.temperature, self.salinity, self.floor
        return [field for field in every if field]

    @functools.cached_property
    def axis(self) -> Series:
        """The times of the result. A climatology of oxygen is converted at each temperature."""
        axes = (field.axis for field in (self.field, self.temperature) if field)
        return max(axes, key=lambda axis: 2 if axis.span else int(axis.cyclic))

    @property
    def is_summed(self) -> bool:
        """Whether this is an amount that is added up over the whole column."""
        return self.quantity in ("plankton", "plankton_share") or "production" in self.quantity

    @property
    def is_unconverted(self) -> bool:
        """Whether this is oxygen that stays in its own unit, for want of a temperature."""
        is_pressure = self.field.measure.kind == "pressure"
        return self.quantity == "oxygen" and not is_pressure and not self.temperature

    def read(self, records: slice, cells: Cells, tally: Tally | None = None) -> Array:
        """The values (record, [layer,] cell) at `records` of the axis; NaN where there are none."""
        values = np.empty((records.stop - records.start, *cells.shape))
        for some in self.blocks(records, cells):
            rows = slice(some.start - records.start, some.stop - records.start)
            values[rows] = self.read_block(some, cells, tally)
        return values

    def blocks(self, records: slice, cells: Cells) -> Iterator[slice]:
        """`records` in runs that are short enough to read at once."""
        step = max(VALUES_AT_ONCE // max(len(cells) * self._load(cells), 100), 1)
        for start in range(records.start, records.stop, step):
            yield slice(start, min(start + step, records.stop))

    def read_block(
        self, records: slice, cells: Cells, tally: Tally | None, convert: bool = True
    ) -> Array:
        """Like `read`. Without `convert` it is quicker, and only the gaps are right."""
        if len(cells.shape) > 1 < cells.shape[0] and not (self.is_summed or self.joins_levels):
            return replace(self, joins_levels=True).read_block(records, cells, tally, convert)
        if len(pieces := self._pieces(cells)) > 1:
            return np.concatenate([self.read_block(records, x, tally, convert) for x in pieces], -1)
        values, tops, bottoms = self._levels(self.field, records, cells, tally)
        if self.temperature is not None:
            temperature = self._beside(self.temperature, records, cells, tally)
            salinity: Array | float = self.usual_salinity
            if self.salinity is not None:
                salinity = self._beside(self.salinity, records, cells, tally)
            if not convert:
                values = values + temperature
                values += salinity
            else:
                values = quick_pressure(values, self.field.measure.kind, temperature, salinity)
            if convert and self.hydrostatic:
                values *= hydrostatic_factor(np.minimum((tops + bottoms) / 2, 12e3), temperature)
        if self.field.levels is None:
            fills = self.is_summed and self.field.measure.kind == "per_volume"
            values = values * _PLANKTON_LAYER if fills else values
            return values[:, 0] if cells.edges is None else values.repeat(cells.shape[0], axis=1)
        if not (convert or self.field.levels.terrain or self.field.thickness):
            return np.fmax.reduce(values, axis=1)  # a gap is where no level that was read is wet
        if self.joins_levels and cells.edges is not None:
            count, levels = values.shape[1], self.field.levels
            is_whole = (bottoms == levels.bounds[:count, 1:]) & (not levels.terrain)
            centres = np.where(is_whole, levels.depths[:count, np.newaxis], (tops + bottoms) / 2)
            return level_means(values, tops, bottoms, cells.edges, centres)
        if not self.is_summed:
            means = _averaged(values, tops, bottoms, self.habitat, cells.edges)
            return means[:, 0] if cells.edges is None else means
        total, wet = level_sums(
            values, tops, bottoms, _WHOLE_COLUMN if cells.edges is None else cells.edges
        )
        if cells.edges is None:
            return np.where(wet > 0, total, np.nan)[:, 0]
        return np.where(
            np.isnan(values).all(axis=1, keepdims=True), np.nan, shares(total, cells.edges)
        )

    def extent(self, cells: Cells) -> Extent:
        """From the top of each cell's first wet level to the bottom of its last."""
        whole = replace(self, habitat="bottom", temperature=None, salinity=None)
        if len(pieces := whole._pieces(cells)) > 1:
            return Extent(*np.concatenate([self.extent(piece) for piece in pieces], axis=1))
        top, bottom, floor = np.full((3, len(cells)), np.nan)
        for count, record in enumerate(self.field.telling_records):
            if not len(left := np.flatnonzero(np.isnan(top) | (count < 3))):
                break
            values, tops, bottoms = whole._levels(
                self.field, slice(record, record + 1), cells[left], None
            )
            top[left] = np.fmin(top[left], np.fmin.reduce(values * 0 + tops, axis=1)[0])
            bottom[left] = np.fmax(bottom[left], np.fmax.reduce(values * 0 + bottoms, axis=1)[0])
            assert self.field.levels is not None
            ends = np.isnan(values[0, -1]) | bool(self.field.levels.terrain)
            floor[left] = np.where(ends, bottom[left], np.nan)
        if self.floor is not None:
            floor = np.where(np.isnan(given := self._floor(cells)), floor, given)
        return Extent.of(top, bottom, floor)

    def _pieces(self, cells: Cells) -> list[Cells]:
        step = max(8 * VALUES_AT_ONCE // self._load(cells), 1)
        return [cells[first : first + step] for first in range(0, len(cells), step)]

    def _load(self, cells: Cells) -> int:
        """How many numbers go into one record of one cell."""
        # Temperature may come in many more records than the oxygen that it converts.
        stored = (
            self._depth(f) * max(len(f.axis.time) // len(self.axis.time), 1) for f in self.fields
        )
        # Where the layers lie is worked out once a block, so blocks must not be short.
        return max(*stored, 1 if cells.edges is None else len(cells.edges) // 8)

    def _depth(self, field: StoredField) -> int:
        """How many levels of `field` are needed, from the top."""
        if field.levels is None:
            return 1
        habitat, count = self._habitat_of(field), len(field.levels.depths)
        if habitat == "bottom" or self.is_summed or field.levels.terrain:
            return count
        if field is not self.field and (own := self.field.levels) and not own.same_as(field.levels):
            deepest = own.depths[self._depth(self.field) - 1]
            return min(int(np.searchsorted(field.levels.depths, deepest)) + 1, count)
        needed = np.flatnonzero(overlap(*field.levels.bounds.T, *habitat))  # type: ignore[call-arg]
        # Stored thicknesses may move a level a little, and a line needs the level beyond.
        more = bool(self.field.thickness) + self.joins_levels
        return min(int(needed[-1]) + 1 + more, count) if len(needed) else 1

    def _habitat_of(self, field: StoredField) -> Habitat:
        """Oxygen of one level is converted with the water of that level."""
        if field is self.field or self.field.levels is not None:
            return self.habitat
        return level_as_habitat(self.field.level, self.habitat)

    def _levels(
        self, field: StoredField, records: slice, cells: Cells, tally: Tally | None
    ) -> tuple[Array, Array, Array]:
        """The values of `field`, and the tops and bottoms (m) of its levels down to the floor."""
        values, own = self._values(field, records, cells, tally), cells.own[field]
        if field.levels is None:
            depth = np.nan_to_num(self._floor(cells)) if self.floor else np.zeros(1)
            return values, depth, depth
        count = values.shape[1]
        tops, bottoms = field.levels.bounds[:count].T[:, np.newaxis, :, np.newaxis]
        if field.levels.terrain:
            faces = self._on_axis(field, records, lambda some: field.faces(some, own))
            faces = np.where(np.isnan(faces), _WHOLE_COLUMN[1], faces)
            tops, bottoms = faces[:, :-1], faces[:, 1:]
        elif field is not self.field or not (field.thickness or self.floor):
            return values, tops, bottoms
        elif field.thickness:
            thickness = self._on_axis(
                field, records, lambda some: field.thicknesses(some, count, own)
            )
            thickness = np.where(np.isnan(thickness), bottoms - tops, thickness)
            bottoms = tops[:, :1] + thickness.cumsum(axis=1)
            tops = np.concatenate([0 * bottoms[:, :1] + tops[:, :1], bottoms[:, :-1]], axis=1)
        if self.floor and not field.levels.terrain:
            floor = self._floor(cells)
            bottoms = np.maximum(
                np.fmin(bottoms, np.where(floor > tops[:, :1], floor, np.nan)), tops
            )
        return np.where(bottoms > tops, values, np.nan), tops, bottoms

    def _floor(self, cells: Cells) -> Array:
        assert self.floor is not None
        return abs(self.floor.read(slice(0, 1), 1, cells.own[self.floor])[0, 0])

    def _values(
        self, field: StoredField, records: slice, cells: Cells, tally: Tally | None
    ) -> Array:
        depth, own = self._depth(field), cells.own[field]
        return self._on_axis(field, records, lambda some: field.read(some, depth, own, tally))

    def _on_axis(self, field: StoredField, records: slice, read: Callable[[slice], Array]) -> Array:
        """What `read` gives for records of `field`, at the times of the result."""
        if field.axis is self.axis or np.array_equal(field.axis.time, self.axis.time):
            return read(records)
        wanted = self.axis.part(records)
        knots = wanted.time if wanted.edges is None else wanted.edges
        own = field.axis.window(knots[0], knots[-1], margin=int(wanted.edges is None))
        return field.axis.part(own, read(own)).during(wanted)

    def _beside(
        self, field: StoredField, records: slice, cells: Cells, tally: Tally | None
    ) -> Array:
        """`field` at the times and depths of the oxygen."""
        levels = self.field.levels
        if levels is None and field.levels is not None:
            return _averaged(
                *self._levels(field, records, cells, tally), self._habitat_of(field), None
            )
        values = self._values(field, records, cells, tally)
        if levels is None or field.levels is None or levels.same_as(field.levels):
            return values
        # The two grids need not agree on the sea floor.
        profile = Series(
            field.levels.depths[: values.shape[1]], np.moveaxis(carried_down(values), 1, 0)
        )
        return np.moveaxis(profile.at(levels.depths[: self._depth(self.field)]), 0, 1)

    def describe(self) -> str:
        """What is read and how, for notes."""
        measure, levels, habitat = self.field.measure, self.field.levels, in_words(self.habitat)
        parts = [str(self.field), f"in {measure.unit}{measure.remark}" if measure.unit else ""]
        if levels is None and self.quantity in ("temperature", "oxygen", "salinity"):
            parts.append(f"{self.field.level or 'one level'} only, used for {habitat}")
        elif levels:
            how = "deepest wet level" if self.habitat == "bottom" else f"mean over {habitat}"
            parts.append(f"{'summed' if self.is_summed else how} of {levels}")
            parts += [f"cut by {field}" for field in (self.field.thickness, self.floor) if field]
        parts.append(self.field.axis.times_in_words())
        if self.temperature and measure.kind != "pressure":
            salinity = self.salinity or f"a salinity of {self.usual_salinity:g}"
            parts.append(f"turned into kPa with {self.temperature} and {salinity}")
            parts.append("with hydrostatic pressure" * self.hydrostatic)
        return f"{self.quantity.replace('_', ' ')}: " + ", ".join(filter(None, parts))

    def doubts(self) -> Iterator[str]:
        """The ways in which the files fall short of what was asked for."""
        field, levels, habitat = self.field, self.field.levels, self.habitat
        if levels is None and self.is_summed and field.measure.kind == "per_volume":
            yield f"{field} is per volume with no depths; taken to fill {_PLANKTON_LAYER:g} m"
        elif levels is None and not self.is_summed:
            yield from level_doubts(str(field), field.level, habitat)
            if self.hydrostatic and not self.floor and field.level != "surface":
                yield f"{field} has no depths, so --hydrostatic has no effect on it"
        elif levels and habitat != "bottom" and (not self.is_summed or "share" in self.quantity):
            top, bottom = levels.bounds[0, 0], levels.bounds[-1, 1]
            if max(top - habitat[0], habitat[1] - bottom) > 0.1 * (habitat[1] - habitat[0]) + 1:
                yield f"{field} covers only {top:.4g}-{bottom:.4g} m of {in_words(habitat)}"
        partner = self.temperature
        if (
            partner
            and not partner.levels
            and (levels or {partner.level, field.level} == {"surface", "bottom"})
        ):
            yield f"{field} is turned into kPa with {partner}, which is not of the same depths"


def _averaged(
    values: Array, tops: Array, bottoms: Array, habitat: Habitat, edges: Array | None
) -> Array:
    """The (record, layer, cell) means between `edges`, or with one layer for `habitat`."""
    if edges is None and habitat == "bottom":
        return carried_down(values)[:, -1:]
    return level_means(
        values, tops, bottoms, np.reshape(habitat, (2, 1)) if edges is None else edges
    )
