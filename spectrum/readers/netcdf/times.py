"""The records of one file or several as one axis of time.

An axis is a `Series` whose values number the stored records; -1 marks one that no file holds.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Series
from spectrum.readers.netcdf.calendars import to_years
from spectrum.readers.netcdf.store import Picks, Store, Variable

_DAY = 1 / 365


@dataclass(frozen=True, eq=False)
class Records:
    """When the records of one file fall, in decimal years."""

    source: Variable
    stamps: Array
    bounds: Array | None = None
    climatology: bool = False
    """Whether the file hints at being one; it is cycled if it also spans a year at most."""
    method: str = ""
    """'mean' or 'point', if the file says which."""


def read_records(store: Store, data: Variable, time: Variable, unit: str, picks: Picks) -> Records:
    """The times of `data`, which `time` holds in `unit`."""
    order = [next((dim for dim in time.dims if dim not in picks), None)]
    bounds = store.bounds_of(time)
    ends = None
    if bounds is not None:
        corner = next(dim for dim in bounds.dims if dim not in time.dims)
        stored = bounds.numbers(picks, [*order, corner])
        ends_unit = bounds.unit if " since " in bounds.unit and unit == time.unit else unit
        if stored.shape[1] == 2 and np.isfinite(stored).all():
            ends = np.sort(to_years(stored, ends_unit, time), axis=1)
            ends = ends if (ends[:, 1] > ends[:, 0]).all() else None
    stamps = to_years(time.numbers(picks, order), unit, time)
    methods = data.text("cell_methods").lower()
    hints = f"{store.path.name} {store.attrs.get('title', '')} {time.text('long_name')}".lower()
    climatology = (
        bool({"climatology", "modulo"} & set(time.attrs))
        or "over years" in methods
        or bool(re.search(r"climatol|(?<![a-z])(clim|ltm)(?![a-z])", hints))
        or bool(re.search(r"\by(mon|day|seas)(mean|avg)", str(store.attrs.get("history"))))
    )
    marked = "climatology" in time.attrs or "over years" in methods
    if ends is not None and (marked or _span_years(ends)):
        # These bounds run from the period's start in its first year to its end in the last.
        ends[:, 1] -= np.ceil(np.round(ends[:, 1] - ends[:, 0], 3)) - 1
        ends -= np.floor(np.round(ends[:, :1], 3))
        stamps = stamps % 1.0
        climatology = True
        ends = ends if np.diff(ends).max() < 0.9 else None
    if ends is not None and not np.isfinite(stamps).all():
        stamps = ends.mean(axis=1)
    if not np.isfinite(stamps).all():
        raise InputError(f"{time} has no value for record {np.argmax(np.isnan(stamps)) + 1}")
    method = re.search(r"time\w*: *(mean|point)", methods)
    return Records(data, stamps, ends, climatology, method[1] if method else "")


def join(files: Sequence[Records], notes: list[str]) -> Series:
    """One axis for the records of `files`, which are numbered in the order given."""
    if len(files) == 1 and len(files[0].stamps) == 1:
        return Series(np.array([_middles(files[0])[0]]), np.zeros(1))
    filled = [_with_inferred_bounds(file, notes) for file in files]
    time = np.concatenate([_middles(file) for file in filled])
    keep = _without_overlaps(filled, notes)
    number = np.flatnonzero(keep)[np.argsort(time[keep], kind="stable")]
    time = time[number]
    if (repeated := np.diff(time) < 1e-9).any():
        raise InputError(
            f"{files[0].source} has several records for {time[1:][repeated][0]:.4f}; "
            "keep one series a file, or pick one with --where"
        )
    bounds: Array | None
    if all(file.bounds is not None for file in filled):
        bounds = np.concatenate([file.bounds for file in filled])[number]  # type: ignore[misc]
    else:
        bounds = _with_inferred_bounds(replace(files[0], stamps=time, bounds=None), notes).bounds
    axis = Series(time, number.astype(float))
    if bounds is not None:
        axis = _between_edges(axis, bounds)
    knots = axis.time if axis.edges is None else axis.edges
    length = knots[-1] - knots[0]
    one_year = 0.7 < length < (1 - 1e-6 if axis.edges is None else 1 + 1e-6)
    if one_year and (all(file.climatology for file in files) or knots[0] < 1.5):
        return _cycled(axis)
    return axis


def window(axis: Series, start: float, end: float, margin: int = 1) -> slice:
    """The records that cover the decimal years `start` to `end`, and `margin` more each side."""
    count = len(axis.time)
    if axis.span is None:
        return slice(0, count)
    knots = axis.time if axis.edges is None else axis.edges
    first = int(np.searchsorted(knots, start + 1e-9, side="right")) - 1 - margin
    stop = int(np.searchsorted(knots, end - 1e-9)) + (axis.edges is None) + margin
    first = min(max(first, 0), count - 2)
    return slice(first, min(max(stop, first + 2), count))


def in_years(axis: Series, wanted: str) -> Series:
    """The records of `axis` in the calendar years 'YEAR' or 'FIRST..LAST'."""
    first, _, last = wanted.partition("..")
    try:
        limits = float(first or "-inf"), float(last or ("inf" if ".." in wanted else first))
    except ValueError:
        raise InputError(f"--where year={wanted} must be a year, or FIRST..LAST") from None
    if axis.span is None:
        return axis
    years = np.floor(axis.time + 1e-9)
    kept = np.flatnonzero((limits[0] <= years) & (years <= limits[1]))
    if not len(kept):
        raise InputError(f"--where year={wanted} keeps none of the {describe(axis)}")
    records = slice(int(kept[0]), int(kept[-1]) + 1)
    return part_of(axis, records, axis.values[records])


def part_of(axis: Series, records: slice, values: Array) -> Series:
    """A series of `values` at some `records` of `axis`."""
    edges = None if axis.edges is None else axis.edges[records.start : records.stop + 1]
    return Series(axis.time[records], values, edges, axis.cyclic)


def is_monthly(axis: Series) -> bool:
    """Whether the records are the means of calendar months."""
    return axis.edges is not None and np.allclose(np.diff(axis.edges) * 12, 1, rtol=0, atol=1e-6)


def describe(axis: Series) -> str:
    """An axis in words, for notes."""
    count = len(axis.time)
    if count == 1:
        return "constant"
    kind = "instants" if axis.edges is None else "monthly means" if is_monthly(axis) else "means"
    if axis.span is None:
        return f"a climatology of {count} {kind}, repeated every year"
    return f"{count} {kind} from {axis.span[0]:.6g} to {axis.span[1]:.6g}"


def _span_years(bounds: Array) -> bool:
    """Whether `bounds` are those of a climatology, as CDO writes them without saying so."""
    widths = bounds[:, 1] - bounds[:, 0]
    whole_years = len(bounds) == 1 and abs(widths[0] - round(widths[0])) < 0.02
    return bool(widths.min() > 1.02 and np.ptp(bounds[:, 0]) < 1.02 and not whole_years)


def _middles(file: Records) -> Array:
    return file.stamps if file.bounds is None else file.bounds.mean(axis=1)


def _with_inferred_bounds(file: Records, notes: list[str]) -> Records:
    """Records a month or a year apart are the means of the months or years that they fall in."""
    if file.bounds is not None or len(file.stamps) < 2 or file.method == "point":
        return file
    order = np.argsort(file.stamps)
    for per_year, slack in ((12, 0.15), (1, 0.02)):
        periods = file.stamps * per_year
        steps = np.diff(periods[order])
        whole = np.round(steps)
        if abs(steps - whole).max() > slack or whole.min() < 1 or np.mean(whole == 1) < 0.5:
            continue
        starts = np.floor(periods + 1e-4)
        if (np.diff(starts[order]) != whole).any():  # stamps scatter around the first of the month
            starts = np.round(periods)
        if (np.diff(starts[order]) != whole).any():  # or drift, 30 days apart
            continue
        on_the_first = abs(periods - starts).max() < 1e-4
        february_to_january = starts.min() % 12 == 1 and starts.max() % 12 == 0
        if per_year == 12 and on_the_first and february_to_january and file.method == "mean":
            starts -= 1
            notes.append(f"time: {file.source} has no bounds; stamps were taken as month ends")
        return replace(file, bounds=np.column_stack([starts, starts + 1]) / per_year)
    return file


def _without_overlaps(files: Sequence[Records], notes: list[str]) -> NDArray[np.bool_]:
    """Which records to keep: a file that starts later and runs longer takes over."""
    middles = [_middles(file) for file in files]
    keep = [np.ones(len(times), dtype=bool) for times in middles]
    order = sorted(range(len(files)), key=lambda i: middles[i].min())
    for earlier, later in itertools.pairwise(order):
        start = middles[later].min()
        if start > middles[earlier].max() + 1e-6:
            continue
        one, other = files[earlier].source, files[later].source
        if start < middles[earlier].min() + 1e-6 or middles[later].max() <= middles[earlier].max():
            raise InputError(f"{one} and {other} cover the same times; give only one of them")
        keep[earlier] = middles[earlier] < start - 1e-6
        notes.append(f"time: {one} overlaps {other}, which is used from {start:.6g}")
    return np.concatenate(keep)


def _between_edges(axis: Series, bounds: Array) -> Series:
    """`axis` with the edges that `bounds` give, and empty records where they leave holes."""
    widths = np.diff(bounds, axis=1)
    # Some files end January on the 31st, or keep time in single precision.
    months = np.round(bounds * 12) / 12
    bounds = np.where((widths > 26 * _DAY) & (abs(bounds - months) < 1.2 * _DAY), months, bounds)
    holes = (bounds[1:, 0] - bounds[:-1, 1]) / widths[:-1, 0]
    if (holes < -0.1).any():  # running means
        return axis
    edges, number = np.append(bounds[:, 0], bounds[-1, 1]), axis.values
    for before in np.flatnonzero(holes > 0.1)[::-1]:
        pieces = min(max(round(holes[before]), 1), 1200)
        inside = np.linspace(bounds[before, 1], bounds[before + 1, 0], pieces + 1)[:-1]
        edges = np.insert(edges, before + 1, inside)
        number = np.insert(number, before + 1, np.full(pieces, -1))
    return Series((edges[:-1] + edges[1:]) / 2, number, edges)


def _cycled(axis: Series) -> Series:
    if axis.edges is None:
        return Series(axis.time - np.floor(axis.time[0]), axis.values, cyclic=True)
    edges = axis.edges - np.floor(axis.edges[0] + 1e-9)
    number = axis.values
    if edges[-1] - edges[0] < 1 - 1e-6:
        edges, number = np.append(edges, edges[0] + 1), np.append(number, -1)
    return Series((edges[:-1] + edges[1:]) / 2, number, edges, cyclic=True)
