"""Gaps in the series of many cells: how long they are, and what fills them."""

from dataclasses import dataclass

import numpy as np

from spectrum.forcing.series import Array, Series
from spectrum.readers.netcdf import times
from spectrum.readers.netcdf.column import Column, Located, subset
from spectrum.readers.netcdf.decoding import Tally
from spectrum.readers.netcdf.geometry import Mask

_LOOK_AHEAD = 12


@dataclass(frozen=True, eq=False)
class Coverage:
    """What a pass over all records found."""

    records: slice
    """From the first to the last record in which any cell has a value."""
    present: Mask
    longest_gap: Array
    """Of each cell, in years; 0 if it has none."""


def survey(column: Column, cells: Located, tally: Tally) -> Coverage:
    """Read every record of `cells` once, to see where values are missing."""
    axis, count = column.axis, len(cells[column.field])
    # A gap runs from the end of one record with a value to the start of the next.
    starts, ends = (axis.time,) * 2 if axis.edges is None else (axis.edges[:-1], axis.edges[1:])
    first, last, longest = np.full(count, -1), np.full(count, -1), np.zeros(count)
    before = np.zeros(count, dtype=bool)
    for block in column.blocks(slice(0, len(axis.time)), count):
        valid = ~np.isnan(column.read_block(block, cells, tally, convert=False))
        changes = valid != np.vstack([before, valid[:-1]])
        for row in np.flatnonzero(changes.any(axis=1)):
            record = block.start + row
            last[changes[row] & ~valid[row]] = record - 1
            back = changes[row] & valid[row]
            again = back & (first >= 0)
            longest[again] = np.maximum(longest[again], starts[record] - ends[last[again]])
            first[back & ~again] = record
        before = valid[-1]
    last[before] = len(axis.time) - 1
    present = first >= 0
    if not present.any():
        return Coverage(slice(0, len(axis.time)), present, longest)
    records = slice(int(first[present].min()), int(last.max()) + 1)
    if axis.cyclic:
        records = slice(0, len(axis.time))
        outer = np.where(last - first + 1 < len(axis.time), starts[first] + 1 - ends[last], 0.0)
    else:
        outer = np.maximum(starts[first] - starts[records.start], ends[last.max()] - ends[last])
    return Coverage(records, present, np.where(present, np.maximum(longest, outer), 0.0))


def read_filled(column: Column, records: slice, cells: Located) -> Series:
    """`records` of `cells`, with straight lines across gaps and the nearest value at the ends.

    A gap is filled from the values on its two sides, wherever these lie, so the result does not
    depend on `records`. A climatology must be read whole.
    """
    axis = column.axis
    values = column.read(records, cells)
    gappy = np.flatnonzero(np.isnan(values).any(axis=0))
    if len(gappy):
        own = values[:, gappy]
        time = np.broadcast_to(axis.time[records, np.newaxis], own.shape)
        if axis.cyclic:
            sides = [_outermost(time + year, own, year < 0) for year in (-1, 1)]
        else:
            some = subset(cells, gappy)
            sides = [
                _beyond(column, records, some, np.isnan(own[end]), end == 0) for end in (0, -1)
            ]
        time, own = (
            np.vstack([a, b, c]) for a, b, c in zip(sides[0], (time, own), sides[1], strict=True)
        )
        values[:, gappy] = _interpolated(time, own)[1:-1]
    return times.part_of(axis, records, values)


def _outermost(time: Array, values: Array, last: bool) -> tuple[Array, Array]:
    """The time and value of each cell's first, or last, record that has a value."""
    step = -1 if last else 1
    row, cell = np.isnan(values[::step]).argmin(axis=0), np.arange(values.shape[1])
    return time[::step][row, cell], values[::step][row, cell]


def _beyond(
    column: Column, records: slice, cells: Located, wanted: Mask, earlier: bool
) -> tuple[Array, Array]:
    """The time and value of the nearest record outside `records` that has a value."""
    time, value = np.full((2, len(wanted)), np.nan)
    edge, count = records.start if earlier else records.stop, len(column.axis.time)
    open_cells = np.flatnonzero(wanted)
    while len(open_cells) and edge != (0 if earlier else count):
        further = min(max(edge + (-_LOOK_AHEAD if earlier else _LOOK_AHEAD), 0), count)
        block, edge = slice(*sorted((edge, further))), further
        values = column.read(block, subset(cells, open_cells))
        stamps = np.broadcast_to(column.axis.time[block, np.newaxis], values.shape)
        time[open_cells], value[open_cells] = _outermost(stamps, values, earlier)
        open_cells = open_cells[np.isnan(value[open_cells])]
    return time, value


def _interpolated(time: Array, values: Array) -> Array:
    missing = np.isnan(values)
    rows = np.arange(len(values), dtype=np.int32)[:, np.newaxis]
    before = np.maximum.accumulate(np.where(missing, 0, rows))[missing]
    after = np.minimum.accumulate(np.where(missing, rows[-1], rows)[::-1])[::-1][missing]
    cell = np.nonzero(missing)[1]
    left, right = values[before, cell], values[after, cell]
    with np.errstate(invalid="ignore", divide="ignore"):
        share = (time[missing] - time[before, cell]) / (time[after, cell] - time[before, cell])
    between = left + share * (right - left)
    values[missing] = np.where(np.isnan(left), right, np.where(np.isnan(right), left, between))
    return values
