"""One quantity in one file or many, read as (record, level, cell)."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Indices, Mask, Series
from spectrum.readers.flags import Scheme
from spectrum.readers.measures import Measure
from spectrum.readers.netcdf import axis
from spectrum.readers.netcdf.geometry import Geometry
from spectrum.readers.netcdf.layout import Layout
from spectrum.readers.netcdf.levels import Levels
from spectrum.readers.netcdf.store import StoredVariable
from spectrum.readers.quality import Tally, is_any_of
from spectrum.readers.units import to_metres

VALUES_AT_ONCE = 500_000
"""About how many numbers one read brings into memory."""

Take = Callable[[StoredVariable, Indices | None], Any]
"""Gives the stored numbers (record, level, cell) of a variable, at some levels or at all."""


@dataclass(frozen=True, eq=False)
class Part:
    """The share of a field that one file holds."""

    layout: Layout
    measure: Measure
    geometry: Geometry
    levels: Levels | None
    records: axis.Records | None
    missing: tuple[float, ...] = ()
    flags: tuple[tuple[StoredVariable, Scheme], ...] = ()
    masks: tuple[tuple[StoredVariable, Scheme], ...] = ()
    thickness: StoredVariable | None = None
    """That of each cell's levels, where the lowest may be partial."""

    def raw(self, variable: StoredVariable, *wanted: slice) -> Any:
        """The stored numbers of the data or of a companion, as (record, level, row, column)."""
        order = self.layout.axes_of(variable, self.geometry)
        picks = {dim: part for dim, part in zip(order, wanted, strict=True) if dim}
        return variable.raw({**self.layout.picks, **picks}, order)

    def values(self, take: Take, stored: Indices, tally: Tally) -> Array:
        """The levels `stored` in the base unit, with NaN for land and for what is no good data."""
        data = self.layout.data
        raw = take(data, stored)
        values, lost = data.unpack(raw), data.is_fill(raw)
        if self.missing:
            lost |= is_any_of(values, self.missing)
        for mask, scheme in self.masks:
            lost |= scheme.rejects(take(mask, stored))
        for flags, scheme in self.flags:
            rejected = scheme.rejects(codes := take(flags, stored)) & ~lost
            tally.flagged[str(data)] += int(rejected.sum())
            tally.doubts += scheme.doubts(codes, self.measure.quantity, flags.source.name)
            lost |= rejected
        np.copyto(values, np.nan, where=lost)
        return tally.cleaned(values, self.measure, str(data))


@dataclass(frozen=True, eq=False)
class StoredField:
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
    def thickness(self) -> StoredVariable | None:
        return self.parts[0].thickness

    @property
    def measure(self) -> Measure:
        return self.parts[0].measure

    def read(self, records: slice, depth: int, cells: Indices, tally: Tally | None = None) -> Array:
        """The top `depth` levels of `cells` at some `records` of the axis. Cell -1 is NaN."""

        def values(part: Part, take: Take) -> Array:
            stored = np.zeros(1, dtype=int) if part.levels is None else part.levels.stored[:depth]
            return part.values(take, stored, tally or Tally())

        return self._gathered(values, records, depth, cells)

    def faces(self, records: slice, cells: Indices) -> Array:
        """The (record, level + 1, cell) depths (m) between levels that follow the terrain."""

        def faces(part: Part, take: Take) -> Array:
            assert part.levels and part.levels.terrain
            return part.levels.terrain.faces(lambda v: v.decoded(take(v, None)), part.levels.stored)

        assert self.levels is not None
        return self._gathered(faces, records, len(self.levels.stored) + 1, cells)

    def thicknesses(self, records: slice, depth: int, cells: Indices) -> Array:
        """The stored thickness (m) of the top `depth` levels; NaN where none is stored."""

        def thicknesses(part: Part, take: Take) -> Any:
            if (variable := part.thickness) is None or part.levels is None:
                return np.nan
            raw = take(variable, part.levels.stored[:depth])
            return np.where(
                variable.is_fill(raw), np.nan, to_metres(variable.unpack(raw), variable.unit or "m")
            )

        return self._gathered(thicknesses, records, depth, cells)

    def _gathered(
        self, read: Callable[[Part, Take], Array], records: slice, depth: int, cells: Indices
    ) -> Array:
        numbers = self.axis.values[records].astype(int)
        values = np.empty((len(numbers), depth, len(cells)))
        if not (present := cells >= 0).all():
            values.fill(np.nan)
            if present.any():
                values[..., present] = self._gathered(read, records, depth, cells[present])
            return values
        row, column = np.divmod(cells, self.geometry.shape[1])
        rows, columns = (slice(int(x.min()), int(x.max()) + 1) for x in (row, column))
        width = columns.stop - columns.start
        inside = (row - rows.start) * width + column - columns.start

        def taker(part: Part, some: slice) -> Take:
            def take(variable: StoredVariable, stored: Indices | None) -> Any:
                levels = slice(None) if stored is None else slice(stored.min(), stored.max() + 1)
                raw = part.raw(variable, some, levels, rows, columns)
                raw = raw.reshape(*raw.shape[:2], -1)
                raw = raw.take(inside if raw.shape[2] > 1 else 0 * inside, axis=2)
                is_shuffled = (
                    stored is not None and raw.shape[1] > 1 and (np.diff(stored) != 1).any()
                )
                return raw[:, stored - levels.start] if is_shuffled else raw

            return take

        starts = np.cumsum([0, *(len(p.records.stamps) if p.records else 1 for p in self.parts)])
        owner = np.searchsorted(starts, numbers, side="right") - 1
        step = max(4 * VALUES_AT_ONCE // (depth * (rows.stop - rows.start) * width), 1)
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
            for start in range(first, stop, step):
                end = min(start + step, stop)
                values[start:end] = read(part, taker(part, slice(start + shift, end + shift)))
        return values

    @property
    def telling_records(self) -> list[int]:
        """The records that show where the water is: the first year, halfway and the end."""
        count = len(self.axis.time)
        return list(dict.fromkeys([0, count // 2, count - 1, *range(min(count, 12))]))

    def is_wet(self, cells: Indices) -> Mask:
        """Which `cells` have a value at the top in some of the `telling_records`."""
        wet = np.zeros(len(cells), dtype=bool)
        for record in self.telling_records:
            if wet.all():
                break
            # A cell of implausible values is no land: passing over it would hide the fault.
            top = self.read(
                slice(record, record + 1), 1, cells[~wet], Tally(keeps_implausible=True)
            )
            wet[~wet] = np.isfinite(top[0, 0])
        return wet


def join_parts(parts: Sequence[Part], level: str | None, notes: list[str]) -> StoredField:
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
        elif first.measure.kind != part.measure.kind:
            problem = f"have unlike units ({first.measure.unit}, {part.measure.unit})"
        if problem:
            raise InputError(
                f"{first.layout.data} and {part.layout.data} {problem}, so they cannot be joined "
                "in time; give only one of them"
            )
    records = [part.records for part in parts if part.records]
    return StoredField(
        tuple(parts), axis.join(records, notes) if records else Series.constant(0), level
    )


def with_zero_as_land(field: StoredField, doubts: list[str]) -> StoredField:
    """`field` with exact zeros masked, if they are how it marks land, as NEMO's files may."""
    part, count = field.parts[0], field.geometry.shape[0]
    if field.geometry.size == 1 and field.levels is None:
        return field
    data, depth = part.layout.data, len(field.levels.stored) if field.levels else 1
    rows = np.unique(np.linspace(0, count - 1, 16).astype(int)).tolist()

    def sample(record: int) -> Array:
        places = itertools.product([record], sorted({0, depth // 2, depth - 1}), rows)
        lines = [part.raw(data, *(slice(n, n + 1) for n in place), slice(None)) for place in places]
        return np.concatenate(lines, axis=None)

    values = data.unpack(raw := sample(0))
    zero = values == 0
    if zero.all() or zero.sum() <= 3 * (~zero & (abs(values) < 0.15)).sum():
        return field
    last = len(part.records.stamps) - 1 if part.records else 0
    if not np.array_equal(zero, data.unpack(sample(last)) == 0):
        return field
    # Where land is marked, zeros may be water under ice, or fresh; not so below the floor.
    is_warmth = field.measure.quantity == "temperature"
    if (part.masks or data.is_fill(raw).any()) and not (field.levels and is_warmth):
        if is_warmth and not part.masks:
            doubts.append(f"{field} has exact zeros; if they are land, give --missing 0")
        return field
    doubts.append(f"{field} has many exact zeros; these zeros were taken as land")
    return replace(field, parts=tuple(replace(p, missing=(*p.missing, 0.0)) for p in field.parts))
