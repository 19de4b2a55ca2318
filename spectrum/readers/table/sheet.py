"""One table's samples of each quantity."""

from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.habitat import Habitat
from spectrum.readers.cells import Table
from spectrum.readers.cells.values import is_value, simplified
from spectrum.readers.found import GROUND
from spectrum.readers.headers import Level, listed, looks_like_oxygen, preference, words_of
from spectrum.readers.measures import Measure
from spectrum.readers.options import ReadOptions
from spectrum.readers.profiles import Samples, cast_times, with_sensor_depth
from spectrum.readers.table.columns import TableColumn, quantity_columns
from spectrum.readers.table.replicates import has_replicates
from spectrum.readers.table.selection import positions
from spectrum.readers.table.times import Times
from spectrum.readers.table.values import Values, raw_twin


class Measurement(NamedTuple):
    """One column, row by row, in the base unit of its `measure`."""

    column: str
    values: Array
    measure: Measure
    level: Level


class Sheet:
    """The chosen rows of a table, with their times and depths."""

    def __init__(self, table: Table, times: Times, options: ReadOptions, notes: list[str]) -> None:
        self.table, self.times, self.options, self.notes = table, times, options, notes
        self.values = Values(table, options, notes)
        places = positions(table, options)
        latitude = np.nanmedian(places[:, 0]) if places is not None else (options.at or (45.0,))[0]
        self.time, self.depth = times.middle, self.values.depths(float(latitude), times.middle)
        if self.depth is not None:
            self.depth = with_sensor_depth(self.time, self.depth, notes)
            self.time = self.time if times.period else cast_times(self.time, self.depth)
        self._values: dict[str, Array] = {}
        self._columns: dict[str, list[TableColumn]] = {}
        self._read: list[str] = []

    def doubts(self) -> list[str]:
        """Warnings about columns that look as if they should have been used."""
        return self.values.unheeded(self._read)

    def samples(self, values: Array) -> Samples:
        """Tidy samples of `values`, one for each row."""
        return Samples(self.time, self.depth, values, self.times.period, self.times.cyclic).tidy()

    def resolves_depth(self) -> bool:
        """Whether the table can give one habitat other water than another."""
        if self.depth is not None and np.nanmin(self.depth) < np.nanmax(self.depth):
            return True
        return any(
            len({column.meaning.level for column in self._filled(quantity)}) > 1
            for quantity in ("temperature", "oxygen")
        )

    def measurements(self, quantity: str, habitat: Habitat) -> list[Measurement]:
        """The column that suits `habitat` best, and after it any that fill its blanks."""
        columns = self._choose(quantity, habitat)
        if not columns:
            return []
        chosen, blank = [], np.ones(len(self.table), dtype=bool)
        for column in columns:
            values = np.where(blank, self._values[column.name], np.nan)
            if not np.isnan(values).all():
                chosen.append(self._converted(column, values))
                blank &= np.isnan(values)
        table, best = self.table, chosen[0]
        is_sampled = quantity not in GROUND  # soundings differ from visit to visit
        if is_sampled and has_replicates(
            table, best.column, best.values, self.times, self.depth, self.options
        ):
            self.notes.append(f"rows: those of {table.name} at the same time and depth averaged")
        return chosen

    def _filled(self, quantity: str) -> list[TableColumn]:
        """The columns of `quantity` that have any values."""
        if quantity not in self._columns:
            table, columns = self.table, []
            named = quantity_columns(table, quantity, self.options)
            raw = {raw_twin(table, column.name) for column in named}
            for column in (column for column in named if column.name not in raw):
                self._values[column.name], unit = self.values.measured(column, self.times.middle)
                columns.append(column._replace(unit=unit))
            self._columns[quantity] = [column for column in columns if self._count(column)]
            if columns and not self._columns[quantity]:
                self.notes.append(
                    f"{quantity}: '{columns[0].name}' of {table.name} has no good values"
                )
            elif quantity == "oxygen" and not (
                columns or table.attrs or quantity in self.options.map
            ):
                _refuse_unknown_oxygen(table)
        return self._columns[quantity]

    def _count(self, column: TableColumn) -> int:
        return int(np.sum(~np.isnan(self._values[column.name])))

    def _choose(self, quantity: str, habitat: Habitat) -> list[TableColumn]:
        """The best column and its twins."""
        columns = self._filled(quantity)
        if len(columns) < 2:
            return columns

        def order(column: TableColumn) -> tuple[int, bool, int, int]:
            level, rank = preference(column.meaning, habitat, self.depth is not None)
            # A better kind of column does not outweigh one with twice the data.
            fullest = max(
                self._count(c) for c in columns if c.meaning.level == column.meaning.level
            )
            return level, 2 * self._count(column) < fullest, rank, -self._count(column)

        best, *others = sorted(columns, key=order)
        rivals = [other for other in others if other.meaning[1:3] == best.meaning[1:3]]
        twins = [other for other in rivals if _are_twins(best, other)]
        doubtful = [
            other.name
            for other in rivals
            if other not in twins
            and not _agree(quantity, self._values[other.name], self._values[best.name])
        ]
        if doubtful:
            raise InputError(
                f"{self.table.name} has {1 + len(doubtful)} columns of {quantity}: "
                f"{listed([best.name, *doubtful])}; choose, as in --map '{quantity}={best.name}'"
            )
        if passed := [c.name for c in others if c.meaning.level == best.meaning.level]:
            self.notes.append(f"{quantity}: '{best.name}' preferred to {listed(passed, 4)}")
        return [best, *(twin for twin in twins if twin.unit or quantity == "salinity")]

    def _converted(self, column: TableColumn, values: Array) -> Measurement:
        quantity, measure = column.meaning.quantity, self.values.measure(column, values)
        values = self.values.plausible(column.name, values, measure)
        self._read.append(column.name)
        placed = ~np.isnan(self.time if self.depth is None else self.time + self.depth)
        if lost := int(np.sum(~placed & ~np.isnan(values))):
            self.notes.append(
                f"{quantity}: {lost} values of '{column.name}' left out for want of a time or depth"
            )
        values = np.where(placed, values, np.nan)
        return Measurement(column.name, values, measure, column.meaning.level)


def _refuse_unknown_oxygen(table: Table) -> None:
    alike = [column for column in table.data if looks_like_oxygen(table.headers[column])]
    if unread := [column for column in alike if any(map(is_value, table.sample(column)))]:
        raise InputError(
            f"{table.name}: cannot tell whether {listed(unread, 4)} is the water's oxygen; say so "
            f"with --map 'oxygen={unread[0]}', or do without it with --map oxygen=none"
        )


def _agree(quantity: str, one: Array, other: Array) -> bool:
    """Whether two columns are the same. Half a unit of salinity moves oxygen by only 0.3 %."""
    apart = abs(one - other)[~np.isnan(one + other)]
    is_near = quantity == "salinity" and len(apart) > 0 and np.median(apart) < 0.5
    return bool(is_near) or np.array_equal(one, other, equal_nan=True)


def _are_twins(one: TableColumn, other: TableColumn) -> bool:
    """Whether two columns are one measurement: by sensor and by bottle, or in two units."""
    if one.unit and other.unit and simplified(one.unit) != simplified(other.unit):
        first, second = (set(words_of(c.name)) - set(words_of(c.unit)) for c in (one, other))
        # "DO_mgL" beside "DO_pct", but not "oxygen_1" beside "oxygen_2".
        if first == second or (
            one.meaning.quantity == "oxygen" and not any(map(str.isdigit, first ^ second))
        ):
            return True
    return ("ctd" in one.name.lower()) != ("ctd" in other.name.lower())
