"""The time of each row of a table."""

import re
from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.names import listed
from spectrum.forcing.options import ReadOptions
from spectrum.forcing.reading import decimal_year
from spectrum.forcing.series import Array
from spectrum.forcing.tabular.columns import mapped_column, unit_of, with_role
from spectrum.forcing.tabular.dates import hours_of, is_date, month_number, parse_dates
from spectrum.tables import Table
from spectrum.tables.cells import is_blank

_DAYS_IN = {"s": 1 / 86400, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "w": 7.0}
_SPREADSHEET_DAYS = (21_000, 110_000)
"""Serial dates from 1957 on. Smaller numbers may as well be days since 1970."""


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
    kinds = {0.0: "instants", 1.0: "annual means", 1 / 12: "monthly means"}
    if times.columns:
        kind = "a climatology, repeated every year" if times.cyclic else kinds[times.period]
        notes.append(f"time: {listed(times.columns)} of {table.name}, as {kind}")
    return times


class _TimeColumns:
    def __init__(self, table: Table, options: ReadOptions, notes: list[str]) -> None:
        self.table, self.options, self.notes = table, options, notes

    def read(self) -> Times:
        table = self.table
        year, month, day, day_of_year = map(self._first, ("year", "month", "day", "day_of_year"))
        if mapped := mapped_column(table, "time", self.options)[0]:
            return self._from_one(mapped)
        named = [
            c
            for c in with_role(table, "time", self.options)
            if self._some(c) and not self._is_clock(c)
        ]
        if self.options.leaves_out("time"):
            return Times(np.zeros(len(table)))
        if not any(mapped_column(table, part, self.options)[0] for part in ("year", "month")):
            # A column of dates may also have an odd name, or none, as pandas gives its index.
            likely = [
                *named,
                *filter(None, (year, month, day)),
                *([] if named or year else table.columns),
            ]
            dated = next((c for c in likely if self._is_mostly(c, is_date)), None)
            if dated:
                return self._from_one(dated)
            if (
                named
                and not (year and month and day)
                and not (year and month and self._is_counter(named[0]))
            ):
                if not (year and self._is_counter(named[0])):
                    return self._from_one(named[0])
        if year and month:
            parts = [self._numbers(year), self._months(month), self._numbers(day) if day else None]
            return self._from_parts(*parts, columns=(year, month, *filter(None, [day])))
        if year and (day_of_year := day_of_year or day):
            starts = _days(self._numbers(year), np.ones(len(table)))
            return self._from_days(starts + self._numbers(day_of_year) - 1, (year, day_of_year))
        if year:
            return self._from_one(year)
        if month:
            parts = [np.zeros(len(table)), self._months(month), self._numbers(day) if day else None]
            return self._from_parts(*parts, columns=(month, *filter(None, [day])))._replace(
                cyclic=True
            )
        if day_of_year:
            times = self._from_days(
                _days(4.0, 1.0) + self._numbers(day_of_year) - 1, (day_of_year,)
            )
            return times._replace(middle=times.middle % 1, cyclic=True)
        return Times(np.zeros(len(table)))

    def _first(self, role: str) -> str | None:
        return next(filter(self._some, with_role(self.table, role, self.options)), None)

    def _some(self, column: str) -> list[str]:
        cells = self.table.column(column)
        cells = cells[cells != ""]
        return [c for c in cells[:: max(1, len(cells) // 50)].tolist() if not is_blank(c)]

    def _is_mostly(self, column: str, test) -> bool:  # type: ignore[no-untyped-def]
        cells = self._some(column)
        return 2 * sum(map(test, cells)) > len(cells)

    def _is_clock(self, column: str) -> bool:
        return self._is_mostly(column, lambda cell: bool(re.match(r"\d\d?:\d\d", cell)))

    def _is_counter(self, column: str) -> bool:
        """Whether a column merely numbers the records, or the hours, beside a column of years."""
        is_small = self._is_mostly(column, lambda cell: cell.isdigit() and int(cell) < 1500)
        return is_small and not self.table.units.get(column)

    def _numbers(self, column: str) -> Array:
        numbers = self.table.numbers(column)
        return np.where(
            np.isin(numbers, (-9, -99, -999, -9999, *self.options.missing)), np.nan, numbers
        )

    def _months(self, column: str) -> Array:
        if not self._is_mostly(column, lambda cell: cell[0].isalpha()):
            return self._numbers(column)
        cells = self.table.text(column)
        return np.array([np.nan if is_blank(c) else month_number(c) or 0 for c in cells])

    def _from_one(self, column: str) -> Times:
        table = self.table
        unit = unit_of(table, column, "time", self.options)
        spelling = re.sub(r"[^a-z]", "", f"{column} {unit}".lower())
        if not self._is_mostly(column, is_date):
            return self._from_number(column, unit, spelling)
        hinted = {"dmy": r"dd?mm?yy|daymon", "mdy": r"mm?dd?yy|monday|monthday", "ymd": r"yymm?d"}
        order = self.options.date_order or next(
            (order for order, hint in hinted.items() if re.search(hint, spelling)), None
        )
        cells = table.text(column)

        def origin(cell: str) -> str:
            return f"{table.place(cells.index(cell))}: '{cell[:40]}' in column '{column}'"

        year, month, day, hour = parse_dates(cells, order, origin, self.notes).T
        return self._from_parts(
            year, month, None if np.isnan(day).all() else day, hour, columns=(column,)
        )

    def _from_number(self, column: str, unit: str, spelling: str) -> Times:
        numbers, columns = self._numbers(column), (column,)
        known = numbers[~np.isnan(numbers)]
        if not len(known):
            raise InputError(f"{self.table.name}: the column '{column}' has no times")
        low, high, whole = known.min(), known.max(), bool((known % 1 == 0).all())
        if elapsed := re.fullmatch(
            r"(?i)(s|min|h|d|w|mo|y)[a-z]*(?:[ _]+(?:since|from|after)[ _]+(.+))?", unit
        ):
            if (
                "yy" not in unit.lower()
                and "dd" not in unit.lower()
                and not unit.lower().startswith("dec")
                and (elapsed[2] or elapsed[1].lower() != "y")
                and unit.lower() not in ("start", "date")
            ):
                return self._from_elapsed(numbers, elapsed[1].lower(), elapsed[2], columns)
        hundredths = np.round(known % 1 * 100, 6)
        like_months = np.isin(hundredths, np.arange(1, 13)).all() and "dec" not in spelling
        if high < 1e4 and not whole and unit != "year" and ("yymm" in spelling or like_months):
            if "yymm" not in spelling and len(set(hundredths)) < 4:
                raise InputError(
                    f"{self.table.name}: {known[0]:g} in '{column}' may be a decimal year or a year "
                    f"and month; give --map 'time={column}:year' or 'time={column}:yyyy.mm'"
                )
            return self._from_parts(
                np.floor(numbers), np.round(numbers % 1 * 100, 6), None, columns=columns
            )
        if high < 3000 or (high < 1e4 and re.search("year|yr|yy", spelling)):
            if not re.search("year|yr|yy", spelling):
                self.notes.append(f"time: '{column}' has no unit and is taken as years")
            if whole and (len(set(known)) == 1 or np.diff(np.unique(known)).min() == 1):
                return Times(numbers + 0.5, 1.0, columns=columns)
            return Times(numbers, columns=columns)
        for digits in (6, 8, 10, 12, 14):
            if whole and low >= 1700 * 10 ** (digits - 4) and high < 2400 * 10 ** (digits - 4):
                stamp = numbers * 10.0 ** (14 - digits)
                year, month, day, hour, minute, second = (
                    stamp // 10**power % (100 if power < 10 else 10_000)
                    for power in range(10, -1, -2)
                )
                hours = hour + minute / 60 + second / 3600 if digits > 8 else None
                return self._from_parts(
                    year, month, day if digits > 6 else None, hours, columns=columns
                )
        if (
            low > 3000
            and _SPREADSHEET_DAYS[0] <= high < _SPREADSHEET_DAYS[1]
            and not unit
            and "jul" not in spelling
        ):
            self.notes.append(f"time: '{column}' taken as a spreadsheet's days since 1899-12-30")
            return self._from_elapsed(numbers, "d", "1899-12-30", columns)
        raise InputError(
            f"{self.table.name}: cannot tell what time {known[0]:.12g} in '{column}' is; "
            f"give its unit, as in --map 'time={column}:days since 1970-01-01'"
        )

    def _from_elapsed(
        self, numbers: Array, step: str, since: str | None, columns: tuple[str, ...]
    ) -> Times:
        start = "0001-01-01" if since is None else since + "-01-01" * since.isdigit()
        origin = f"{self.table.name}: '{since}' in the unit of '{columns[0]}'"
        year, month, day, hour = np.nan_to_num(parse_dates([start], "ymd", lambda _: origin, []))[0]
        if since is None:
            self.notes.append(f"time: '{columns[0]}' has no starting date, so it starts in year 1")
        if step in _DAYS_IN:
            first = _days(year, month) + max(day, 1) - 1 + hour / 24
            return self._from_days(first + numbers * _DAYS_IN[step], columns)
        period = 1 / 12 if step == "mo" else 1.0
        starts = decimal_year(year, month) + numbers * period
        if np.nanmax(numbers % 1) == 0 and day <= 1:
            return Times(starts + period / 2, period, columns=columns)
        return Times(starts + max(day - 1, 0) / 365, columns=columns)

    def _from_days(self, days: Array, columns: tuple[str, ...]) -> Times:
        """From days since 1970."""
        if np.nanmax(np.abs(days)) > 3e6:
            raise InputError(
                f"{self.table.name}: '{columns[-1]}' lies beyond the year 9999; check its unit"
            )
        dates = np.floor(np.nan_to_num(days)).astype("datetime64[D]")
        months = dates.astype("datetime64[M]")
        year, month = np.divmod(months.astype(float), 12)
        day = (dates - months).astype(float) + 1
        hour = days % 1 * 24
        year = np.where(np.isnan(days), np.nan, year + 1970)
        return self._from_parts(
            year, month + 1, day, hour if np.nanmax(hour) else None, columns=columns
        )

    def _from_parts(
        self,
        year: Array,
        month: Array,
        day: Array | None,
        hour: Array | None = None,
        *,
        columns: tuple[str, ...],
    ) -> Times:
        self._refuse((month < 1) | (month > 12) | (month % 1 > 0) | (year % 1 > 0), columns)
        if day is None:
            return Times(decimal_year(year, month, 0.5), 1 / 12, columns=columns)
        length = _days(year, month + 1) - _days(year, month)
        if (
            ((month == 2) & (day == 30)).sum()
            and np.nanmax(day) == 30
            and len(set(year[(month == 2) & (day == 30)])) > 0.5 * len(set(year[month == 2]))
            and len(day) >= 12
        ):
            self.notes.append("time: February has 30 days, so this is a 360-day calendar")
            length = np.full(len(day), 30.0)
        self._refuse((day < 1) | (day >= length + 1), columns)
        # A row that gives only its month, among rows that give their day, stands at its middle.
        day = np.where(np.isnan(day), length / 2 + 1, day)
        if hour is None or np.isnan(hour).all():
            hour, more = self._hours(columns)
            columns += more
        share = (day - 1 + np.nan_to_num(hour) / 24) / length
        return Times(decimal_year(year, month, share), columns=columns)

    def _hours(self, taken: tuple[str, ...]) -> tuple[Array, tuple[str, ...]]:
        for column in with_role(self.table, "clock"):
            cells = self.table.text(column)
            if column not in taken and self._is_mostly(column, lambda c: hours_of(c) is not None):
                hours = {
                    cell: hours_of(cell.zfill(3) if cell.isdigit() else cell) for cell in set(cells)
                }
                return np.array([hours[cell] for cell in cells], dtype=float), (column,)
        if (hour := self._first("hour")) and self._is_mostly(
            hour, lambda c: c.isdigit() and int(c) <= 24
        ):
            minute = self._first("minute")
            minutes = np.nan_to_num(self._numbers(minute)) if minute else 0.0
            return self._numbers(hour) + minutes / 60, (hour, *filter(None, [minute]))
        return np.zeros(len(self.table)), ()

    def _refuse(self, bad: np.ndarray, columns: tuple[str, ...]) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            given = " ".join(str(self.table.column(column)[row]) for column in columns)
            raise InputError(
                f"{self.table.place(row)}: '{given}' in {listed(columns)} is not a date"
            )


def _days(year: Array | float, month: Array | float) -> Array:
    """Days from 1970 to the start of a month."""
    months = (np.asarray(year) - 1970) * 12 + month - 1
    starts = np.nan_to_num(months).astype("datetime64[M]").astype("datetime64[D]")
    return np.where(np.isnan(months), np.nan, starts.astype(float))
