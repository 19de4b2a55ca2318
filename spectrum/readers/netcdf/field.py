"""One quantity in one file or many, read as (record, level, cell)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Series
from spectrum.readers.netcdf import times
from spectrum.readers.netcdf.decoding import Decoder, Tally
from spectrum.readers.netcdf.geometry import Geometry, Indices, Mask
from spectrum.readers.netcdf.layout import Layout
from spectrum.readers.netcdf.levels import Levels, read_levels
from spectrum.readers.options import ReadOptions

MOST_RECORDS = 5_000_000
VALUES_AT_ONCE = 500_000
"""About how many numbers one read brings into memory."""


@dataclass(frozen=True, eq=False)
class Part:
    """The share of a field that one file holds."""

    layout: Layout
    decode: Decoder
    geometry: Geometry
    levels: Levels | None
    records: times.Records | None

    def raw(self, records: slice, levels: slice, rows: slice, columns: slice) -> Array:
        """The stored numbers, as (record, level, row, column)."""
        layout = self.layout
        order = [next(iter(layout.dims_of(v)), None) for v in (layout.time, layout.depth)]
        order += self.geometry.dims
        wanted = zip(order, (records, levels, rows, columns), strict=True)
        return layout.data.raw({**layout.picks, **{d: s for d, s in wanted if d}}, order)


@dataclass(frozen=True, eq=False)
class Field:
    """Parts that share a grid and depths, joined in time."""

    parts: tuple[Part, ...]
    axis: Series
    """Its values number the records of all parts, one part after the other."""
    level: str | None
    """'surface' or 'bottom', if the variable's name says so."""

    def __str__(self) -> str:
        more = len(self.parts) - 1
        return f"{self.parts[0].layout.data}" + f" and {more} more file{'s' * (more > 1)}" * (
            more > 0
        )

    @property
    def geometry(self) -> Geometry:
        return self.parts[0].geometry

    @property
    def levels(self) -> Levels | None:
        return self.parts[0].levels

    @property
    def kind(self) -> str:
        return self.parts[0].decode.kind

    def read(self, records: slice, depth: int, cells: Indices, tally: Tally | None = None) -> Array:
        """The top `depth` levels of `cells` at some `records` of the axis. Cell -1 is NaN."""
        numbers = self.axis.values[records].astype(int)
        values = np.empty((len(numbers), depth, len(cells)))
        present = cells >= 0
        if not present.all():
            values.fill(np.nan)
            if present.any():
                values[..., present] = self.read(records, depth, cells[present], tally)
            return values
        row, column = np.divmod(cells, self.geometry.shape[1])
        rows, columns = (slice(int(x.min()), int(x.max()) + 1) for x in (row, column))
        width = columns.stop - columns.start
        inside = (row - rows.start) * width + column - columns.start
        stored = np.zeros(1, dtype=int) if self.levels is None else self.levels.stored[:depth]
        levels = slice(int(stored.min()), int(stored.max()) + 1)
        size = (levels.stop - levels.start) * (rows.stop - rows.start) * width
        starts = np.cumsum([0, *(len(p.records.stamps) if p.records else 1 for p in self.parts)])
        owner = np.searchsorted(starts, numbers, side="right") - 1
        # One read takes neighbouring records of one file.
        breaks = np.flatnonzero((np.diff(numbers) != 1) | (np.diff(owner) != 0)) + 1
        for first, stop in itertools.pairwise([0, *breaks, len(numbers)]):
            if numbers[first] < 0:
                values[first:stop] = np.nan
                continue
            part, shift = (
                self.parts[owner[first]],
                int(numbers[first] - starts[owner[first]] - first),
            )
            step = max(4 * VALUES_AT_ONCE // size, 1)
            for start in range(first, stop, step):
                end = min(start + step, stop)
                raw = part.raw(slice(start + shift, end + shift), levels, rows, columns)
                raw = raw.reshape(*raw.shape[:2], -1).take(inside, axis=2)
                if (np.diff(stored) != 1).any():
                    raw = raw[:, stored - levels.start]
                values[start:end] = part.decode(raw, tally)
        return values

    def is_wet(self, cells: Indices) -> Mask:
        """Which `cells` have a value at the top in the first year, halfway or at the end."""
        count = len(self.axis.time)
        wet = np.zeros(len(cells), dtype=bool)
        for record in dict.fromkeys([*range(min(count, 12)), count // 2, count - 1]):
            if wet.all():
                break
            # A cell of implausible values is no land: passing over it would hide the fault.
            top = self.read(
                slice(record, record + 1), 1, cells[~wet], Tally(keeps_implausible=True)
            )
            wet[~wet] = np.isfinite(top[0, 0])
        return wet


def read_part(layout: Layout, decode: Decoder, options: ReadOptions, notes: list[str]) -> Part:
    """Read the coordinates of one file's variable."""
    store, time, depth = layout.store, layout.time, layout.depth
    levels = records = None
    if depth is not None and len(layout.dims_of(depth)) > 1:
        raise InputError(
            f"the depths {depth} differ from cell to cell; interpolate to fixed depths"
        )
    geometry = layout.geometry()
    if depth is not None and any(layout.data.sizes[d] > 1 for d in layout.dims_of(depth)):
        unit = options.mapped("depth")[1] or depth.unit
        levels = read_levels(store, depth, unit, layout.picks, notes)
    if time is not None:
        if max(time.shape, default=1) > MOST_RECORDS:
            raise InputError(f"{time} has {max(time.shape)} records; the limit is {MOST_RECORDS:,}")
        unit = options.mapped("time")[1] or time.unit
        records = times.read_records(store, layout.data, time, unit, layout.picks)
    return Part(layout, decode, geometry, levels, records)


def join_parts(parts: Sequence[Part], level: str | None, notes: list[str]) -> Field:
    """The field that `parts` make up."""
    first = parts[0]
    for part in parts[1:]:
        problem = None
        if first.records is None or part.records is None:
            problem = "do not both have a time"
        elif not first.geometry.same_as(part.geometry):
            problem = "are on different grids"
        elif first.levels is not part.levels and not (
            first.levels and part.levels and first.levels.same_as(part.levels)
        ):
            problem = "have different depths"
        elif first.decode.kind != part.decode.kind:
            problem = f"have unlike units ({first.decode.unit}, {part.decode.unit})"
        if problem:
            raise InputError(
                f"{first.layout.data} and {part.layout.data} {problem}, so they cannot be joined "
                "in time; give only one of them"
            )
    records = [part.records for part in parts if part.records]
    return Field(tuple(parts), times.join(records, notes) if records else Series.constant(0), level)


def with_zero_as_land(field: Field) -> Field | None:
    """`field` with exact zeros masked, if they are how it marks land, as NEMO's files may."""
    part, count = field.parts[0], field.geometry.shape[0]
    if field.geometry.size == 1 and field.levels is None:
        return None
    depth = len(field.levels.stored) if field.levels else 1
    last = len(part.records.stamps) - 1 if part.records else 0

    def sample(record: int) -> Array:
        rows = np.unique(np.linspace(0, count - 1, 16).astype(int)).tolist()
        lines = [
            part.raw(slice(record, record + 1), slice(z, z + 1), slice(y, y + 1), slice(None))
            for z in sorted({0, depth - 1})
            for y in rows
        ]
        return np.concatenate(lines, axis=None)

    raw = sample(0)
    values = part.layout.data.unpack(raw)
    zero = values == 0
    nearly_zero = ~zero & (abs(values) < 0.15)
    if zero.all() or zero.sum() <= 3 * nearly_zero.sum() or part.layout.data.is_fill(raw).any():
        return None
    if not np.array_equal(zero, part.layout.data.unpack(sample(last)) == 0):
        return None
    masked = (
        replace(p, decode=replace(p.decode, missing=(*p.decode.missing, 0.0))) for p in field.parts
    )
    return replace(field, parts=tuple(masked))
