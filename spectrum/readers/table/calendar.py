"""Dates given as numbers, and dates as decimal years."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectrum.forcing.series import Array
from spectrum.readers.found import decimal_year

_STEPS = {
    r"s|secs?|seconds?": "s",
    r"mins?|minutes?": "min",
    r"h|hrs?|hours?": "h",
    r"d|days?": "day",
    r"weeks?": "week",
    r"months?": "month",
    r"y|yrs?|years?": "year",
}
DAYS_IN = {"s": 1 / 86400, "min": 1 / 1440, "h": 1 / 24, "day": 1.0, "week": 7.0}


class Dates(NamedTuple):
    """The parts of a date for each row. NaN is unknown; None is not given in any row."""

    year: Array
    month: Array
    day: Array | None = None
    hour: Array | None = None

    @classmethod
    def from_days(cls, days: Array) -> "Dates":
        """From days since 1970-01-01."""
        dates = np.floor(np.nan_to_num(days)).astype("datetime64[D]")
        months = dates.astype("datetime64[M]")
        years, month = np.divmod(months.astype(float), 12)
        hour = days % 1 * 24
        return cls(
            np.where(np.isnan(days), np.nan, years + 1970),
            month + 1,
            (dates - months).astype(float) + 1,
            hour if np.nanmax(hour) else None,
        )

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

    def impossible(self) -> NDArray[np.bool_]:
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


def elapsed_unit(unit: str) -> tuple[str, str | None] | None:
    """The step and the starting date of a unit such as 'days since 1970-01-01' or 'hours'."""
    parts = re.fullmatch(r"(?i)([a-z]+)(?:[ _]+(?:since|from|after)[ _]+(.+))?", unit)
    for spelling, step in _STEPS.items():
        if parts and re.fullmatch(spelling, parts[1].lower()):
            return None if step == "year" and not parts[2] else (step, parts[2])
    return None
