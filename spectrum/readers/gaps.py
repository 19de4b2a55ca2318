"""One unbroken series from the pieces in several files, with its gaps filled and reported."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Mask, Series
from spectrum.forcing.water import PLAUSIBLE
from spectrum.readers.found import Found
from spectrum.readers.options import ReadOptions
from spectrum.readers.quality import warn_of

_SAME_TIME = 1e-7  # year: 3 s
# Bounds of neighbouring records that miss each other by a day are meant to meet.
_SLACK = 0.003
_JUMP = 5.0
"""A step this many times larger than nearly all others is pointed out."""


class _Records(NamedTuple):
    """The records that have a value. An instant starts and ends at its time."""

    time: Array
    start: Array
    end: Array
    values: Array


def continuous(parts: Sequence[Found], options: ReadOptions, notes: list[str]) -> Series:
    """The series that `parts`, all of one quantity, make together."""
    quantity = parts[0].quantity
    usable = [part for part in parts if not np.isnan(part.series.values).all()]
    if not usable:
        raise InputError(
            f"{quantity}: {parts[0].source} has no values"
            + ("" if quantity == "temperature" else f"; --map {quantity}=none leaves it out")
        )
    usable.sort(key=lambda part: _records(part.series).start[0])
    cyclic = usable[0].series.cyclic
    for earlier, later in itertools.pairwise(usable):
        if earlier.series.cyclic != later.series.cyclic or _timeless(earlier) != _timeless(later):
            raise InputError(_clash(earlier, later))
    records = _joined(usable, notes)
    _point_out_jump(records, quantity)
    empty_ends = sum(
        int(np.sum((p.series.time < records.time[0]) | (p.series.time > records.time[-1])))
        for p in parts
    )
    if empty_ends and not cyclic:
        notes.append(
            f"{quantity}: {empty_ends} empty records at the start or end left out; "
            f"it covers {records.start[0]:.6g}-{records.end[-1]:.6g}"
        )
    if len(records.time) == 1:
        notes.append(f"{quantity}: one record, held constant")
        return Series(records.time, records.values)
    if (records.end > records.start).all():
        return _filled_periods(records, cyclic, quantity, options, notes)
    if (records.end > records.start).any():
        notes.append(f"{quantity}: means and instants are mixed, so each mean stands at its middle")
    time = (records.start + records.end) / 2
    is_gap = long_steps(time, options)
    _report(time[:-1][is_gap], time[1:][is_gap], quantity, options, notes)
    return Series(time, records.values, cyclic=cyclic)


def long_steps(time: Array, options: ReadOptions) -> Mask:
    """Which steps between the instants `time` are gaps."""
    steps = np.diff(time)
    # Records every ten years have no gaps, unless the user says what a gap is.
    is_gap = steps > 1.9 * np.median(steps)
    if "max_gap" in options.model_fields_set:
        is_gap |= steps > options.max_gap + _SLACK
    elif np.ptp(steps) > 0.1 * steps.min():
        is_gap |= steps > max(options.max_gap + _SLACK, 10 * steps.min())
    return is_gap


def interpolated(time: Array, values: Array, period: float = 0.0) -> Array:
    """`values` (record, ...), with lines across each NaN and the nearest value at the ends.

    `time` broadcasts against them. With a `period`, the last record is followed by the first.
    """
    time = np.broadcast_to(
        time.reshape(time.shape + (1,) * (values.ndim - time.ndim)), values.shape
    )
    if period:
        thrice = np.concatenate([time - period, time, time + period]), np.concatenate([values] * 3)
        return interpolated(*thrice)[len(values) : 2 * len(values)]
    shape, time, values = values.shape, *(x.reshape(len(x), -1) for x in (time, values.copy()))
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
    return values.reshape(shape)


def _timeless(part: Found) -> bool:
    series = part.series
    return len(series.time) == 1 and series.edges is None and series.time[0] == 0


def _records(series: Series) -> _Records:
    start, end = (
        (series.time, series.time)
        if series.edges is None
        else (series.edges[:-1], series.edges[1:])
    )
    known = ~np.isnan(series.values).reshape(len(start), -1).any(axis=1)
    return _Records(series.time[known], start[known], end[known], series.values[known])


def _joined(parts: Sequence[Found], notes: list[str]) -> _Records:
    joined = _records(parts[0].series)
    for earlier, later in itertools.pairwise(parts):
        new = _records(later.series)
        is_mean = joined.end[-1] > joined.start[-1]
        repeated = new.start < joined.end[-1] + (-_SLACK if is_mean else _SAME_TIME)
        if is_mean:
            repeated |= new.time < joined.time[-1] + _SAME_TIME
        twin = np.searchsorted(joined.time, new.time[repeated] - _SAME_TIME)
        twin = np.minimum(twin, len(joined.time) - 1)
        if not (
            np.allclose(joined.time[twin], new.time[repeated], rtol=0, atol=_SLACK)
            and np.allclose(joined.values[twin], new.values[repeated], rtol=1e-6)
        ):
            # As where one mooring relieves another, or a scenario its historical run.
            kept = joined.end <= new.start[0] + (_SLACK if is_mean else -_SAME_TIME)
            if not kept.any() or repeated.all():
                raise InputError(_clash(earlier, later))
            warn_of(
                [f"{earlier.source} overlaps {later.source}, which is used from {new.start[0]:.6g}"]
            )
            joined, repeated = (
                _Records(*(column[kept] for column in joined)),
                np.zeros_like(repeated),
            )
        new = _Records(*(column[~repeated] for column in new))
        joined = _Records(*map(np.concatenate, zip(joined, new, strict=True)))
    if len(parts) > 1:
        notes.append(f"{parts[0].quantity}: {len(parts)} pieces joined in order of time")
    return joined


def _point_out_jump(records: _Records, quantity: str) -> None:
    """Warn of a break, as where a scenario does not continue its historical run, or of a spike."""
    steps = np.diff(records.values)
    if len(records.time) <= 30 or steps.ndim > 1 or quantity not in PLAUSIBLE:
        return
    third, _, largest = np.argsort(np.abs(steps))[-3:]
    noticeable = 0.01 * np.abs(records.values).mean()
    if steps[third] and abs(steps[largest]) > max(_JUMP * abs(steps[third]), noticeable):
        doubt = (
            f"{quantity} jumps by {steps[largest]:+.3g} {PLAUSIBLE[quantity][2]} at "
            f"{records.start[largest + 1]:.6g}, far more than at other times; check that the "
            "records on both sides belong together"
        )
        warn_of([doubt])


def _clash(one: Found, other: Found) -> str:
    return (
        f"{one.quantity} is given twice for the same time, and differently: by {one.source} and "
        f"{other.source}; give one of the files, or put one on the other with --baseline"
    )


def _filled_periods(
    records: _Records, cyclic: bool, quantity: str, options: ReadOptions, notes: list[str]
) -> Series:
    """Means over periods, with made-up periods of the usual length in the gaps."""
    following = np.append(records.start[1:], records.start[0] + 1 if cyclic else records.end[-1])
    lengths = records.end - records.start
    gaps = np.flatnonzero(following - records.end > np.minimum(_SLACK * 1.5, lengths / 2))
    _report(records.end[gaps], following[gaps], quantity, options, notes)
    added = [
        np.linspace(
            records.end[n],
            following[n],
            max(1, round((following[n] - records.end[n]) / lengths[n])),
            endpoint=False,
        )
        for n in gaps
    ]
    starts = np.concatenate([records.start, *added])
    order = np.argsort(starts, kind="stable")
    edges = np.append(starts[order], following[-1])
    time = (edges[:-1] + edges[1:]) / 2
    given = order < len(records.time)
    values = np.full((len(time), *records.values.shape[1:]), np.nan)
    values[given] = records.values
    values = interpolated(time, values, float(cyclic)) if len(gaps) else values
    if np.array_equal(records.time, records.start):  # annual rows are labelled with their year
        time = edges[:-1].copy()
    time[given] = records.time
    return Series(time, values, edges, cyclic)


def _report(
    starts: Array, ends: Array, quantity: str, options: ReadOptions, notes: list[str]
) -> None:
    if not len(starts):
        return
    longest = int(np.argmax(ends - starts))
    length = ends[longest] - starts[longest]
    where = f"{length:.3g} years, from {starts[longest]:.6g} to {ends[longest]:.6g}"
    if length > options.max_gap + _SLACK:
        raise InputError(
            f"{quantity} has a gap of {where}, and only gaps of up to {options.max_gap:g} years "
            "are interpolated; raise --max-gap, or keep one side (--where year=FIRST..LAST)"
        )
    count = (
        "1 gap interpolated:"
        if len(starts) == 1
        else f"{len(starts)} gaps interpolated; the longest is"
    )
    notes.append(f"{quantity}: {count} {where}")
