"""Gaps in the series of many cells: how long they are, and what fills them."""

from dataclasses import dataclass

import numpy as np

from spectrum.forcing.series import Array, Mask, Series
from spectrum.readers.fields.column import Cells, FieldReader
from spectrum.readers.gaps import interpolated
from spectrum.readers.quality import Tally

_LOOK_AHEAD = 12


@dataclass(frozen=True, eq=False)
class Coverage:
    """What a pass over all records found."""

    records: slice
    """From the first to the last record in which any cell has a value."""
    present: Mask
    longest_gap: Array
    """Of each cell, in years; 0 if it has none."""


def survey(column: FieldReader, cells: Cells, tally: Tally) -> Coverage:
    """Read every record of `cells` once, to see where values are missing."""
    axis, count = column.axis, len(cells)
    # A gap runs from the end of one record with a value to the start of the next.
    starts, ends = (axis.time,) * 2 if axis.edges is None else (axis.edges[:-1], axis.edges[1:])
    first, last, longest = np.full(count, -1), np.full(count, -1), np.zeros(count)
    before = np.zeros(count, dtype=bool)
    for block in column.blocks(slice(0, len(axis.time)), cells):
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


def read_filled(column: FieldReader, records: slice, cells: Cells) -> Series:
    """`records` of `cells`, with straight lines across gaps and the nearest value at the ends.

    A gap is filled from the values on its two sides, wherever these lie, so the result does not
    depend on `records`. A climatology must be read whole.
    """
    series = column.axis.part(records, values := column.read(records, cells))
    gappy = np.flatnonzero(np.isnan(values).reshape(-1, len(cells)).any(axis=0))
    if len(gappy) and series.cyclic:
        values[..., gappy] = interpolated(series.time, values[..., gappy], period=1.0)
    elif len(gappy):
        own = values[..., gappy]
        time = np.broadcast_to(series.time, own.T.shape).T
        before, after = (
            _beyond(column, records, cells[gappy], np.isnan(own[n]), n == 0) for n in (0, -1)
        )
        values[..., gappy] = interpolated(*np.concatenate([before, [time, own], after], axis=1))[
            1:-1
        ]
    return series


def _beyond(
    column: FieldReader, records: slice, cells: Cells, wanted: Mask, earlier: bool
) -> Array:
    """The time and the value of the nearest record outside `records` that has a value."""
    time, value = found = np.full((2, *wanted.shape), np.nan)
    edge, count = records.start if earlier else records.stop, len(column.axis.time)
    while edge != (0 if earlier else count) and (lacking := wanted & np.isnan(value)).any():
        some = np.flatnonzero(lacking.reshape(-1, len(cells)).any(axis=0))
        further = min(max(edge + (-_LOOK_AHEAD if earlier else _LOOK_AHEAD), 0), count)
        block, edge = slice(*sorted((edge, further))), further
        read = zip(column.axis.time[block], column.read(block, cells[some]), strict=True)
        for stamp, values in list(read)[:: -1 if earlier else 1]:
            is_open = np.isnan(value[..., some])
            time[..., some] = np.where(is_open, stamp, time[..., some])
            value[..., some] = np.where(is_open, values, value[..., some])
    return found[:, np.newaxis]
