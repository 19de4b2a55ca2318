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
from spectrum.readers import where
from spectrum.readers.netcdf.store import Picks, Store, StoredVariable, corner_of
from spectrum.readers.times import Count, calendar_named, from_dates

_DAY = 1 / 365
MOST_RECORDS = 5_000_000


@dataclass(frozen=True, eq=False)
class Records:
    """When the records of one file fall, in decimal years."""

    source: StoredVariable
    stamps: Array
    bounds: Array | None = None
    climatology: bool = False
    """Whether the file hints at being one; it is cycled if it also spans a year at most."""
    method: str = ""
    """'mean' or 'point', if the file says which."""


def to_years(values: Array, unit: str, time: StoredVariable) -> Array:
    """`values` of the variable `time`, given in `unit`, as decimal years. NaN stays NaN."""
    years, known = np.full(values.shape, np.nan), np.isfinite(values)
    try:
        if known.any():
            years[known] = _to_years(values[known], unit.lower(), time)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"cannot read the times in {time}, whose unit is '{unit}' ({error}); "
            f"give it as in --map 'time={time.name}:days since 1950-01-01'"
        ) from None
    return years


def _to_years(values: Array, unit: str, time: StoredVariable) -> Array:
    name, calendar = time.name.lower(), time.text("calendar") or time.text("calendar_type")
    low, high = values.min(), values.max()
    if (count := Count.parse(unit)) and count.since:
        return count.decimal_years(values, calendar)
    if "%y%m%d" in unit or unit == "yyyymmdd":
        import cftime

        parts = ((day // 10000, day // 100 % 100, day % 100) for day in values.astype(int).tolist())
        dates = [cftime.datetime(*date, calendar=calendar_named(calendar)) for date in parts]
        return from_dates(dates, values % 1)
    if name.startswith("month") and 1 <= low <= high <= 12:
        return (np.floor(values) - 0.5) / 12
    if name in ("dayofyear", "doy", "yday") and 1 <= low <= high <= 366:
        return (values - 0.5) / max(high, 365)
    are_years = unit in ("", "1") and (name.startswith("year") or 1000 <= low <= high < 3000)
    if are_years or re.search(r"^(decimal |calendar )?(years?|yrs?|a)\b|%y", unit):
        return values
    step, since, _ = unit.partition(" since ")
    raise ValueError(f"'{step}' is no unit of time" if since else "it names no starting date")


def read_records(
    store: Store, data: StoredVariable, time: StoredVariable, unit: str, picks: Picks
) -> Records:
    """The times of `data`, which `time` holds in `unit`."""
    if max(time.shape, default=1) > MOST_RECORDS:
        raise InputError(f"{time} has {max(time.shape)} records; the limit is {MOST_RECORDS:,}")
    order = [next((dim for dim in time.dims if dim not in picks), None)]
    bounds = store.bounds_of(time)
    ends = None
    if bounds is not None:
        corner = corner_of(bounds, time)
        stored = bounds.numbers(picks, [*order, corner])
        ends_unit = bounds.unit if " since " in bounds.unit and unit == time.unit else unit
        if stored.shape[1] == 2 and np.isfinite(stored).all():
            ends = np.sort(to_years(stored, ends_unit, time), axis=1)
            ends = ends if (ends[:, 1] > ends[:, 0]).all() else None
    stamps = to_years(time.numbers(picks, order), unit, time)
    methods = data.text("cell_methods").lower()
    hints = f"{store.name} {store.attrs.get('title', '')} {time.text('long_name')}".lower()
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
        # The World Ocean Atlas ends each month in another; its start and its middle are right.
        away = [abs((x - stamps + 0.5) % 1 - 0.5) for x in (ends.mean(axis=1), *ends.T)]
        is_off = (away[0] > 0.05) & (np.minimum(*away[1:]) > 0.01) & (stamps > ends[:, 0])
        ends[is_off, 1] = 2 * stamps[is_off] - ends[is_off, 0]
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


def in_years(axis: Series, wanted: str) -> Series:
    """The records of `axis` from the first to the last of the calendar years `wanted`."""
    if axis.span is None:
        return axis
    if not len(kept := np.flatnonzero(where.in_years(axis.time, wanted))):
        raise InputError(f"--where year={wanted} keeps none of the {axis.times_in_words()}")
    return axis.part(slice(int(kept[0]), int(kept[-1]) + 1))


def _span_years(bounds: Array) -> bool:
    """Whether `bounds` are those of a climatology, as CDO writes them without saying so."""
    widths = bounds[:, 1] - bounds[:, 0]
    whole_years = len(bounds) == 1 and abs(widths[0] - round(widths[0])) < 0.02
    return bool(widths.min() > 1.02 and np.ptp(bounds[:, 0]) < 1.02 and not whole_years)


def _middles(file: Records) -> Array:
    return file.stamps if file.bounds is None else file.bounds.mean(axis=1)


def _with_inferred_bounds(file: Records, notes: list[str]) -> Records:
    """Records a month or a year apart are the means of the months or years that they fall in."""
    # Resampling leaves a month's mean with the bounds of one of its days.
    has_bounds = file.bounds is not None and np.diff(file.bounds).max() > 1.5 * _DAY
    if has_bounds or len(file.stamps) < 2 or file.method == "point":
        return file
    order = np.argsort(file.stamps)
    for per_year, slack in ((12, 0.15), (1, 0.02)):
        periods = file.stamps * per_year
        steps = np.diff(periods[order])
        whole = np.round(steps)
        if abs(steps - whole).max() > slack or whole.min() < 1 or np.mean(whole == 1) < 0.5:
            continue
        starts = np.floor(periods + 1e-4)
        if len(steps) > 1 and (np.diff(starts[order]) != whole).any():
            starts = np.round(periods)  # stamps scatter around the first of the month
        if (np.diff(starts[order]) != whole).any():  # or drift, 30 days apart
            continue
        on_the_first = abs(periods - starts).max() < 1e-4
        february_to_january = starts.min() % 12 == 1 and starts.max() % 12 == 0
        if per_year == 12 and on_the_first and february_to_january and file.method == "mean":
            starts -= 1
            notes.append(f"time: {file.source} has no bounds; stamps were taken as month ends")
        if file.bounds is not None:
            notes.append(f"time: the bounds of {file.source} are a day wide, and were not used")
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
