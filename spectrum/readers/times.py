"""Dates, and counts since a date in any calendar, as decimal years of twelve equal months."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spectrum.errors import suggestion
from spectrum.forcing.series import Array, Indices, Mask
from spectrum.readers.dates import parse_dates

_CALENDARS = {
    "standard": "standard gregorian mixedgregorianjulian none nocalendar",
    "proleptic_gregorian": "prolepticgregorian proleptic iso8601",
    "julian": "julian",
    "noleap": "noleap noleaps 365day 365days 365 365d",
    "all_leap": "allleap 366day 366days 366 366d",
    "360_day": "360day 360days 360 360d thirtydaymonths uniform30day",
}
_SECONDS = {
    r"w(eeks?)?": 604800.0,
    r"d(ays?)?|julian days?": 86400.0,
    r"h(rs?|ours?)?": 3600.0,
    r"min(ute)?s?": 60.0,
    r"s(ec(ond)?s?)?": 1.0,
    r"ms|milliseconds?": 1e-3,
    r"us|microseconds?": 1e-6,
    r"ns|nanoseconds?": 1e-9,
}
_JULIAN_DAY = 2400001
"""17 November 1858, in days since the midnight at which 1 January 4713 BC began."""


def decimal_year(year: ArrayLike, month: ArrayLike = 1, share_of_month: ArrayLike = 0.0) -> Array:
    """The time in years of twelve equal months, in which all calendars agree."""
    return np.asarray(year, dtype=float) + (np.asarray(month) - 1 + np.asarray(share_of_month)) / 12


class Dates(NamedTuple):
    """The parts of a date for each row. NaN is unknown; None is not given in any row."""

    year: Array
    month: Array
    day: Array | None = None
    hour: Array | None = None

    @classmethod
    def from_digits(cls, numbers: Array) -> "Dates | None":
        """From numbers such as 201712, 20171231 or 201712311430; None if they are not such."""
        digits = len(str(int(np.nanmin(numbers))))
        years = numbers // 10.0 ** (digits - 4)
        if digits not in range(6, 15, 2) or np.nanmin(years) < 1700 or np.nanmax(years) > 2400:
            return None
        stamps = numbers * 10.0 ** (14 - digits)
        month, day, hour, minute, second = (stamps // 10**n % 100 for n in range(8, -1, -2))
        if digits == 10 and np.nanmax(month) > 12:  # seconds since 1970 also have ten digits
            return None
        hours = hour + minute / 60 + second / 3600
        return cls(years, month, day if digits > 6 else None, hours if digits > 8 else None)

    def has_360_days(self) -> bool:
        """Whether these are a model's dates, in which most Februaries have a 30th day."""
        if self.day is None or len(self.day) < 12 or np.nanmax(self.day) != 30:
            return False
        february = self.month == 2
        return 2 * len(set(self.year[february & (self.day == 30)])) > len(set(self.year[february]))

    def impossible(self) -> Mask:
        """The rows whose date does not exist."""
        bad = (self.month < 1) | (self.month > 12) | (self.month % 1 > 0) | (self.year % 1 > 0)
        bad |= np.abs(self.year) > 9999
        if self.day is None:
            return bad
        return bad | (self.day < 1) | (self.day >= self._month_lengths() + 1)

    def decimal_years(self) -> Array:
        """The time of each date. One without a day stands at the middle of its month."""
        if self.day is None:
            return decimal_year(self.year, self.month, 0.5)
        hour = 0.0 if self.hour is None else np.nan_to_num(self.hour)
        share = (self.day - 1 + hour / 24) / self._month_lengths()
        # An hour that a time zone pushes out of its month is reckoned at that month's pace.
        return decimal_year(self.year, self.month, np.where(np.isnan(self.day), 0.5, share))

    def _month_lengths(self) -> Array:
        if self.has_360_days():
            return np.full(len(self.year), 30.0)
        return first_day(self.year, self.month + 1) - first_day(self.year, self.month)


def first_day(year: ArrayLike, month: ArrayLike = 1) -> Array:
    """Days from 1970-01-01 to the start of a month."""
    months = (np.asarray(year, dtype=float) - 1970) * 12 + np.asarray(month) - 1
    starts = np.clip(np.nan_to_num(months), -1e9, 1e9).astype("datetime64[M]")
    return np.where(np.isnan(months), np.nan, starts.astype("datetime64[D]").astype(float))


class Count(NamedTuple):
    """A unit such as 'days since 1970-01-01' or 'hours'. A step is in seconds or in years."""

    seconds: float
    years: float
    since: str | None

    @classmethod
    def parse(cls, unit: str) -> "Count | None":
        """What `unit` counts; None if it is no such unit."""
        step, *since = re.split(r"[ _]+(?:since|after|from)[ _]+", unit.lower().strip(), maxsplit=1)
        origin = since[0] if since else None
        if long := re.fullmatch(r"(?:calendar|common)?[ _]?(?:(mon)(?:th)?|year|yr?)s?", step):
            return cls(0.0, 1 / 12 if long[1] else 1.0, origin) if long[1] or origin else None
        return next(
            (cls(s, 0.0, origin) for p, s in _SECONDS.items() if re.fullmatch(p, step)), None
        )

    def decimal_years(self, counts: Array, calendar: str = "standard") -> Array:
        """The times that `counts` stand for. NaN stays NaN. A ValueError says what is wrong."""
        import cftime

        year, month, day, second = _origin(self.since or "1-1-1")
        calendar = calendar_named(calendar)
        if year <= -4712:  # Julian day numbers, whose users all keep Gregorian dates
            year, month, day, second = 1858, 11, 17, second - _JULIAN_DAY * 86400.0
            calendar = "standard"
        if calendar == "standard" and year <= 0:
            calendar = "proleptic_gregorian"  # the mixed calendar has no year 0
        zero = calendar not in ("standard", "julian") or year <= 0
        start = cftime.datetime(year, month, day, calendar=calendar, has_year_zero=zero)
        if self.years:
            return from_dates([start], second / 86400) + counts / round(1 / self.years)
        years, known = np.full(counts.shape, np.nan), np.isfinite(counts)
        if known.any():
            days, rest = np.divmod(np.round(counts[known] * self.seconds + second, 3), 86400)
            distinct, which = np.unique(days.astype(np.int64), return_inverse=True)
            since = f"days since {year:04d}-{month:02d}-{day:02d}"
            dates = cftime.num2date(distinct, since, calendar, has_year_zero=zero)
            years[known] = from_dates(dates, rest / 86400, which)
        return years


def from_dates(
    dates: Sequence, share_of_day: Array | float, which: Indices | slice = slice(None)
) -> Array:
    """The decimal years of some of cftime's `dates`."""
    parts = np.array([(date.year, date.month, date.day, date.daysinmonth) for date in dates])
    year, month, day, length = parts[which].T
    return decimal_year(year, month, (day - 1 + share_of_day) / length)


def calendar_named(given: str) -> str:
    """CF's name of a calendar, however it is spelt."""
    key = re.sub(r"[\W_]", "", given.lower()) or "standard"
    for calendar, spellings in _CALENDARS.items():
        if key in spellings.split():
            return calendar
    raise ValueError(f"unknown calendar '{given}'; {suggestion(given, _CALENDARS)}")


def _origin(text: str) -> tuple[int, int, int, float]:
    """Year, month, day and seconds after midnight UTC."""
    parts = re.fullmatch(
        r"(-?\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?"
        r"(?:[ t_,]+(\d\d?)(?::(\d\d?)(?::(\d\d?\.?\d*))?)?)?"
        r" ?(?:z|utc|gmt|\(utc\))? ?(?:([-+]?)(\d\d?):?(\d\d)?)?",
        text,
    )
    if not parts or re.match(r"\d\d?[-/]\d\d?[-/]\d{4}|\d{8}$", text):
        spelt = np.nan_to_num(
            parse_dates([text + " 0:00" * text.isdigit()], None, lambda _: f"'{text}'", [])[0]
        )
        return int(spelt[0]), int(spelt[1]), max(int(spelt[2]), 1), spelt[3] * 3600
    hour, minute, second, zone, zone_minute = (float(parts[i] or 0) for i in (4, 5, 6, 8, 9))
    ahead = (zone * 3600 + zone_minute * 60) * (-1 if parts[7] == "-" else 1)
    month, day = (max(int(parts[i] or 1), 1) for i in (2, 3))
    return int(parts[1]), month, day, hour * 3600 + minute * 60 + second - ahead
