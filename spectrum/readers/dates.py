"""Dates as people spell them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.readers.cells.values import is_blank
from spectrum.readers.headers import words_of

_MONTH_NAMES = [
    "jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai maj mei mag",
    "jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov",
    "dec dez dic des",
]  # fmt: skip
_MONTHS = {start: n for n, starts in enumerate(_MONTH_NAMES, 1) for start in starts.split()}
_CLOCK = re.compile(
    r"(?:^|[T\s,_]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?\s*([ap]\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT|[A-Z]{1,2}[SDE]T)?\s*(?:([-+]\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?Z?)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+", re.IGNORECASE)
_LAST_SHORT_YEAR = 49
"""Two-digit years up to this are of the 2000s."""


def month_number(name: str) -> int | None:
    """1 for 'Jan' or 'January', and so on, in the usual European languages."""
    word = "".join(words_of(name))
    return (_MONTHS.get(word[:4]) or _MONTHS.get(word[:3])) if word.isalpha() else None


def hours_of(cell: str) -> float | None:
    """The hour of the day (UTC, if a zone is given) of '14:30', '2:30 PM' or '1430'."""
    if re.fullmatch(r"\d{3,4}", cell):
        cell = f"{cell[:-2]}:{cell[-2:]}"
    clock = _CLOCK.search(cell)
    return _hours(clock) if clock else None


def is_date(cell: str) -> bool:
    """Whether a cell spells a date or a month of a year, and is no plain number."""
    return _fields(cell) is not None


def parse_dates(
    cells: Sequence[str], order: str | None, origin: Callable[[str], str], notes: list[str]
) -> Array:
    """The (row, 4) year, month, day and hour of each cell. What is not given is NaN.

    `order` is 'dmy', 'mdy', 'ymd' or unknown. `origin(cell)` says where a cell stands.
    """
    fields = {}
    for cell in dict.fromkeys(cells):
        if not is_blank(cell):
            fields[cell] = _fields(cell)
            if fields[cell] is None:
                raise InputError(f"{origin(cell)} is not a date; write it as 2017-12-31")
    known = {cell: parts for cell, parts in fields.items() if parts}
    unsettled = {cell: parts[1] for cell, parts in known.items() if not parts[0]}
    if unsettled and not order:
        order = _order(unsettled, origin)
        notes.append(f"time: dates such as {next(iter(unsettled))} read in the order {order}")
    dates, short = {}, False
    for cell, (own_order, numbers, hour) in known.items():
        if order == "ymd" and own_order == "dmy" and len(numbers[2]) <= 2:
            own_order = "ymd"
        parts = dict(zip(own_order or order or "", numbers, strict=True))
        year = int(parts["y"])
        if len(parts["y"]) <= 2:
            year, short = year + (2000 if year <= _LAST_SHORT_YEAR else 1900), True
        dates[cell] = (year, int(parts["m"]), float(parts.get("d", "nan")), hour)
    if short:
        notes.append(
            f"time: two-digit years taken as {1901 + _LAST_SHORT_YEAR}-{2000 + _LAST_SHORT_YEAR}"
        )
    return np.array([dates.get(cell, (np.nan,) * 4) for cell in cells], dtype=float)


def _hours(clock: re.Match[str]) -> float | None:
    hour, minute, second, half, zone, zone_minute = clock.groups()
    if int(hour) > 24 or int(minute) > 59:
        return None
    whole = int(hour) % 12 + 12 * (half[0] in "pP") if half else int(hour)
    hours = whole + int(minute) / 60 + float((second or "0").replace(",", ".")) / 3600
    if zone:
        hours -= int(zone) + int(zone[0] + (zone_minute or "0")) / 60
    return hours


def _fields(cell: str) -> tuple[str, Sequence[str], float] | None:
    """The order that a date's spelling fixes ('' if none), its numbers, and its hour."""
    if iso := _ISO.fullmatch(cell):
        hours = int(iso[4]) + int(iso[5]) / 60 + float(iso[6] or 0) / 3600 if iso[4] else np.nan
        return "ymd", iso.groups()[:3], hours
    clock = _CLOCK.search(cell)
    hour = _hours(clock) if clock else np.nan
    text = _WEEKDAY.sub("", cell[: clock.start()] if clock else cell)
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|Z)\b|[年月日]|\bde\b", " ", text)
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d)?\s*)?", text):
        if compact[4]:
            hour = int(compact[4]) + int(compact[5]) / 60 + int(compact[6] or 0) / 3600
        return (
            ("ymd", compact.groups()[:3], hour)
            if hour is not None and (clock or compact[4])
            else None
        )
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=^\d{4})M(?=\d)", "-", text))
    if (
        hour is None
        or len(parts) not in (2, 3)
        or re.fullmatch(r"[-+]?\d*[.,]\d*(e.*)?", text.lower())
    ):
        return None
    named = [n for n, part in enumerate(parts) if not part.isdigit()]
    if named:
        month = month_number(parts[named[0]])
        if len(named) > 1 or month is None:
            return None
        parts[named[0]] = str(month)
    year_first = len(parts[0]) == 4
    if max(map(len, parts)) > 4:
        return None
    if len(parts) == 2:
        if named:
            return ("ym" if named == [1] else "my"), parts, hour
        return ("ym" if year_first else "my", parts, hour) if 4 in map(len, parts) else None
    order = "ymd" if year_first else {0: "mdy", 1: "dmy"}.get(named[0], "") if named else ""
    return order, parts, hour


def _order(dates: dict[str, Sequence[str]], origin: Callable[[str], str]) -> str:
    """The one order in which all `dates` can be read."""

    def misfit(order: str) -> str | None:
        day, month = order.index("d"), order.index("m")
        return next((c for c, n in dates.items() if int(n[day]) > 31 or int(n[month]) > 12), None)

    fits = [order for order in ("dmy", "mdy") if misfit(order) is None]
    # 17-03-21 is as likely to begin with its year as to end with it; 17/03/21 is not.
    if misfit("ymd") is None and (not fits or all("-" in cell[:3] for cell in dates)):
        fits.append("ymd")
    if not fits:
        raise InputError(
            f"{origin(misfit('dmy') or '')} cannot be day-first, and '{misfit('mdy')}' cannot be "
            "month-first; write all dates in one order"
        )
    dotted = all("." in cell[:3] for cell in dates)  # nobody writes the month first with dots
    doubtful = [cell for cell, n in dates.items() if int(n[0]) != int(n[1]) or "ymd" in fits]
    if len(fits) > 1 and doubtful and not dotted:
        raise InputError(
            f"{origin(doubtful[0])} does not show which is the day and which the month; "
            f"give --date-order {' or '.join(fits)}"
        )
    return fits[0]
