"""The time of each row of a table."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.readers.cells import Table
from spectrum.readers.cells.values import is_blank, is_value
from spectrum.readers.dates import hours_of, is_date, month_number, parse_dates
from spectrum.readers.headers import listed
from spectrum.readers.options import ReadOptions
from spectrum.readers.quality import warn_of
from spectrum.readers.table.columns import mapped_column, unit_of, with_role
from spectrum.readers.times import Count, Dates, first_day

_SPREADSHEET_DAYS = (21_000, 110_000)
"""Serial dates from 1957 on. Smaller numbers may as well be days since 1970."""
_ORDER_IN_HEADER = {"dmy": r"dd?mm?yy|daymon", "mdy": r"mm?dd?yy|mon(th)?day", "ymd": r"yymm?d"}
_KINDS = {0.0: "instants", 1.0: "annual means", 1 / 12: "monthly means"}
_LEAP_YEAR = 4
_UNIX_SECONDS = (3e8, 4e9)
"""From 1979 to 2096."""


class Times(NamedTuple):
    """Decimal years; NaN for a row without one."""

    middle: Array
    period: float = 0.0
    """The length of time (year) of which each row is the mean; 0 for instants."""
    cyclic: bool = False
    columns: tuple[str, ...] = ()
    """Where they came from; none if the table has no time."""


def read_times(table: Table, options: ReadOptions, notes: list[str]) -> Times:
    """The times of a table's rows, from a date, or from a year, month and day."""
    times = _TimeColumns(table, options, notes).read()
    if times.columns:
        kind = "a climatology, repeated every year" if times.cyclic else _KINDS[times.period]
        notes.append(f"time: {listed(times.columns)} of {table.name}, as {kind}")
    elif not options.leaves_out("time"):
        named = (c for c in table.data if re.search(r"(?i)time|date|year|epoch|julian", c))
        for column in [c for c in named if len(set(table.sample(c))) > 1][:1]:
            doubt = f"'{column}' of {table.name} looks like a time, and is not used"
            warn_of([f"{doubt}; give --map 'time={column}[:UNIT]', or --map time=none"])
    return times


class _TimeColumns:
    def __init__(self, table: Table, options: ReadOptions, notes: list[str]) -> None:
        self.table, self.options, self.notes = table, options, notes

    def read(self) -> Times:
        timeless = Times(np.zeros(len(self.table)))
        if self.options.leaves_out("time"):
            return timeless
        for column, attrs in self.table.attrs.items():
            if "period" in attrs:  # decoded by its format
                return Times(
                    self.table.numbers(column), attrs["period"], attrs["cyclic"], (column,)
                )
        year, month, day, day_of_year = map(self._first, ("year", "month", "day", "day_of_year"))
        if whole := self._whole_time(year, month, day):
            return self._from_one(whole)
        years = self._numbers(year) if year else np.full(len(self.table), float(_LEAP_YEAR))
        if month:
            dates = Dates(years, self._months(month), self._numbers(day) if day else None)
            times = self._from_dates(dates, *filter(None, (year, month, day)))
        elif count := day_of_year or (year and day):
            days = first_day(years) + self._numbers(count) - 1
            times = self._from_count(
                days, Count(86400, 0, "1970-01-01"), *filter(None, (year, count))
            )
        else:
            return self._from_one(year) if year else timeless
        return times if year else times._replace(middle=times.middle % 1, cyclic=True)

    def _whole_time(self, year: str | None, month: str | None, day: str | None) -> str | None:
        """The one column that gives the time, unless its parts give it better."""
        if mapped := mapped_column(self.table, "time", self.options)[0]:
            return mapped
        if any(mapped_column(self.table, part, self.options)[0] for part in ("year", "month")):
            return None
        named = [
            column
            for column in with_role(self.table, "time", self.options)
            if self.table.sample(column)
            and not self._is_mostly(column, re.compile(r"\d\d?:\d\d").match)
        ]
        # Dates may also stand under an odd name, or under none, as pandas writes its index.
        others = filter(None, (year, month, day)) if named or year else self.table.columns
        if dated := next((c for c in (*named, *others) if self._is_mostly(c, is_date)), None):
            return dated
        if not named or (year and month and day):
            return None
        # Beside a column of years, small numbers count the records or give the hour.
        is_small = self._is_mostly(named[0], lambda cell: cell.isdigit() and int(cell) < 1500)
        is_coarser = month and self._is_mostly(named[0], re.compile(r"\d{4}$").match)
        return None if year and (is_small or is_coarser) else named[0]

    def _first(self, role: str, taken: tuple[str, ...] = ()) -> str | None:
        free = (c for c in with_role(self.table, role, self.options) if c not in taken)
        return next(filter(self.table.sample, free), None)

    def _is_mostly(self, column: str, test: Callable[[str], object]) -> bool:
        cells = self.table.sample(column)
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def _numbers(self, column: str) -> Array:
        numbers = self.table.numbers(column)
        is_fill = np.isin(numbers, (-99, -999, -9999, *self.options.missing))
        if np.isnan(numbers[~is_fill]).all():
            raise InputError(f"{self.table.name}: the column '{column}' has no times")
        return np.where(is_fill, np.nan, numbers)

    def _months(self, column: str) -> Array:
        if not self._is_mostly(column, lambda cell: cell[0].isalpha()):
            return self._numbers(column)
        cells = self.table.text(column)
        return np.array([np.nan if is_blank(cell) else month_number(cell) or 0 for cell in cells])

    def _from_one(self, column: str) -> Times:
        unit = unit_of(self.table, column, "time", self.options)
        header = re.sub(r"[^a-z]", "", f"{column} {unit}".lower())
        if self._is_mostly(column, lambda cell: not is_date(cell) and re.match(r"[-+.\d]", cell)):
            return self._from_number(column, unit, header)
        if self._is_mostly(column, month_number):
            months = Dates(np.zeros(len(self.table)), self._months(column))
            return self._from_dates(months, column)._replace(cyclic=True)
        hinted = [order for order, hint in _ORDER_IN_HEADER.items() if re.search(hint, header)]
        order = self.options.date_order or (hinted[0] if hinted else None)
        cells = self._without_remarks(column)

        def origin(cell: str) -> str:
            return f"{self.table.place(cells.index(cell))}: '{cell[:40]}' in column '{column}'"

        year, month, day, hour = parse_dates(cells, order, origin, self.notes).T
        zone = re.search(r"(?:GMT|UTC) ?([-+])(\d\d?):?(\d\d)?", self.table.headers[column])
        if zone and not re.search(r":\d\d ?(Z|[-+]\d\d)", self.table.sample(column)[0]):
            hour = hour - float(f"{zone[1]}1") * (int(zone[2]) + int(zone[3] or 0) / 60)
        given = [None if np.isnan(part).all() else part for part in (day, hour)]
        return self._from_dates(Dates(year, month, *given), column)

    def _without_remarks(self, column: str) -> list[str]:
        """Loggers write a remark in place of the time until their clock is set, or at an event."""
        table, cells = self.table, self.table.text(column)
        remarks = {c for c in set(cells) if not (is_blank(c) or re.search(r"\d\D+\d|\d{4}", c))}
        first = (
            next((row for row, cell in enumerate(cells) if is_date(cell)), None)
            if remarks
            else None
        )
        if first is None:
            return cells
        rows = np.flatnonzero([cell in remarks for cell in cells])
        later = table.rows(rows[rows > first])
        if any(is_value(cell) for other in later.data for cell in later.text(other)):
            return cells
        doubt = f"{len(rows)} rows of {table.name} are left out, as '{column}' holds no date"
        warn_of([f"{doubt} but {listed(sorted(remarks), 2)}"])
        return ["" if cell in remarks else cell for cell in cells]

    def _from_number(self, column: str, unit: str, header: str) -> Times:
        numbers = self._numbers(column)
        low, high, count = np.nanmin(numbers), np.nanmax(numbers), Count.parse(unit)
        if count.since is None if count else re.search("unix|epoch|posix", header):
            for seconds in [count.seconds] if count else (1.0, 1e-3):
                if seconds <= 1 and _UNIX_SECONDS[0] < low * seconds < _UNIX_SECONDS[1]:
                    self.notes.append(f"time: '{column}' taken as Unix time, since 1970")
                    count = Count(seconds, 0.0, "1970-01-01")
        if count:
            return self._from_count(numbers, count, column)
        if low > -3000 and high < (1e4 if re.search("year|yr|yy", header) else 3000):
            return self._from_years(numbers, column, unit, header)
        if np.nanmax(numbers % 1) == 0 and (dates := Dates.from_digits(numbers)):
            return self._from_dates(dates, column)
        is_serial = low > 3000 and _SPREADSHEET_DAYS[0] <= high < _SPREADSHEET_DAYS[1]
        if is_serial and not re.search("jul|jd|mmdd|ddmm", header):
            self.notes.append(f"time: '{column}' taken as a spreadsheet's days since 1899-12-30")
            return self._from_count(numbers, Count(86400, 0, "1899-12-30"), column)
        raise InputError(
            f"{self.table.name}: cannot tell what time {low:.12g} in '{column}' is; "
            f"give its unit, as in --map 'time={column}:days since 1970-01-01'"
        )

    def _from_years(self, numbers: Array, column: str, unit: str, header: str) -> Times:
        """From years, decimal years, or a year and a month such as 2015.10."""
        known = np.unique(numbers[~np.isnan(numbers)])
        months = np.round(numbers % 1 * 100, 6)
        seen = set(months[~np.isnan(months)])
        is_stated = "yymm" in header and seen != {0}
        if is_stated or (seen <= set(range(1, 13)) and unit != "year" and "dec" not in header):
            if not is_stated and len(seen) < 4 and len(known) > 1:
                raise InputError(
                    f"{self.table.name}: {known[0]:g} in '{column}' may be a decimal year or a "
                    f"month; give --map 'time={column}:year' or 'time={column}:yyyy.mm'"
                )
            return self._from_dates(Dates(np.floor(numbers), months), column)
        if not re.search("year|yr|yy", header) and column != self._first("year"):
            self.notes.append(f"time: '{column}' has no unit and is taken as years")
        if seen == {0} and (len(known) == 1 or np.diff(known).min() == 1):
            return Times(numbers + 0.5, 1.0, columns=(column,))
        return Times(numbers, columns=(column,))

    def _from_count(self, numbers: Array, count: Count, *columns: str) -> Times:
        source, step = (
            f"'{columns[-1]}' of {self.table.name}",
            count.years or count.seconds / 3.15e7,
        )
        if np.nanmax(np.abs(numbers)) * step > 1e4:
            raise InputError(f"{source} spans over 10,000 years; check its unit")
        if count.since is None:
            self.notes.append(f"time: {source} has no starting date, so it starts in year 1")
            if np.nanmin(numbers) * step > 5:
                advice = f"give --map 'time={columns[-1]}:UNIT since DATE'"
                warn_of([f"{source} begins far from zero, and has no starting date; {advice}"])
        are_whole = np.nanmax(numbers % 1) == 0
        if are_whole and count.seconds >= 86400:
            hours, more = self._hours(columns)
            numbers = (
                numbers if hours is None else numbers + np.nan_to_num(hours) * 3600 / count.seconds
            )
            columns += more
        try:
            starts = count.decimal_years(numbers, "proleptic_gregorian")
        except (ValueError, OverflowError) as error:
            raise InputError(f"cannot read the times in {source}: {error}") from None
        if count.years and are_whole and np.nanmax(abs(starts * 12 - np.round(starts * 12))) < 1e-6:
            return Times(starts + count.years / 2, count.years, columns=columns)
        return Times(starts, columns=columns)

    def _from_dates(self, dates: Dates, *columns: str) -> Times:
        if (bad := dates.impossible()).any():
            row = int(np.argmax(bad))
            given = " ".join(str(self.table.column(column)[row]) for column in columns)
            raise InputError(
                f"{self.table.place(row)}: '{given}' in {listed(columns)} is not a date"
            )
        if dates.day is None:
            return Times(dates.decimal_years(), 1 / 12, columns=columns)
        if dates.has_360_days():
            self.notes.append("time: February has 30 days, so this is a 360-day calendar")
        if dates.hour is None or not np.nan_to_num(dates.hour).any():
            hour, more = self._hours(columns)
            dates, columns = dates._replace(hour=hour), columns + more
        return Times(dates.decimal_years(), columns=columns)

    def _hours(self, taken: tuple[str, ...]) -> tuple[Array | None, tuple[str, ...]]:
        """The time of day, where it has columns of its own."""
        for column in with_role(self.table, "clock"):
            if column not in taken and self._is_mostly(column, lambda c: hours_of(c) is not None):
                cells = self.table.text(column)
                hours = {c: hours_of(c.zfill(3) if c.isdigit() else c) for c in set(cells)}
                return np.array([hours[cell] for cell in cells], dtype=float), (column,)
        hour, minute = self._first("hour"), self._first("minute", taken)
        if hour and self._is_mostly(hour, lambda cell: cell.isdigit() and int(cell) <= 24):
            minutes = np.nan_to_num(self._numbers(minute)) if minute else 0.0
            return self._numbers(hour) + minutes / 60, (hour, *filter(None, [minute]))
        return None, ()
