"""One table's samples of each quantity."""

import re
from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.names import Level, listed, preference, words_of
from spectrum.forcing.options import ReadOptions
from spectrum.forcing.series import Array
from spectrum.forcing.tabular.columns import Column, flag_column, quantity_columns
from spectrum.forcing.tabular.samples import Samples, cast_times
from spectrum.forcing.tabular.selection import mixture, positions
from spectrum.forcing.tabular.times import Times
from spectrum.forcing.tabular.values import measured, plausible, read_depths, settled_unit
from spectrum.forcing.units import to_celsius
from spectrum.habitat import Habitat
from spectrum.tables import Table
from spectrum.tables.cells import simplified, split_unit

_REPLICATES = r"rep|cast|bott?l|btl|rosette|niskin|sampl|dup|time|hour|flag|qual|comment|remark|note|cruise|ship|^$|^id$|index"
_DISAGREE = 0.1
"""Replicates that differ by more than this share of a column's range are not replicates."""


class Measurement(NamedTuple):
    """One column, row by row. Temperature is in degC, and the rest in `unit`."""

    column: str
    values: Array
    unit: str
    level: Level


class Sheet:
    """The chosen rows of a table, with their times and depths."""

    def __init__(self, table: Table, times: Times, options: ReadOptions, notes: list[str]) -> None:
        self.table, self.times, self.options, self.notes = table, times, options, notes
        places = positions(table, options)
        latitude = np.nanmedian(places[:, 0]) if places is not None else (options.at or (45.0,))[0]
        self.depth = read_depths(table, float(latitude), options, notes)
        self.time = times.middle
        if self.depth is not None and not times.period:
            self.time = cast_times(times.middle, self.depth)
        self._measured: dict[str, tuple[Column, Array]] = {}

    def samples(self, values: Array) -> Samples:
        """Tidy samples of `values`, one for each row."""
        return Samples(self.time, self.depth, values, self.times.period, self.times.cyclic).tidy()

    def levels(self, quantity: str) -> set[Level]:
        """The levels, such as the surface, at which columns give `quantity`."""
        return {c.meaning.level for c in quantity_columns(self.table, quantity, self.options)}

    def measurements(self, quantity: str, habitat: Habitat) -> list[Measurement]:
        """The column that suits `habitat` best, and after it any that may fill its blanks."""
        table, notes = self.table, self.notes
        every = [self._measure(c) for c in quantity_columns(table, quantity, self.options)]
        filled = [(column, values) for column, values in every if not np.isnan(values).all()]
        if every and not filled:
            notes.append(f"{quantity}: '{every[0][0].name}' of {table.name} has no values")
        if not filled:
            return []
        counts = {column.name: int(np.sum(~np.isnan(values))) for column, values in filled}
        # A better kind of column does not outweigh one with many times the data.
        keys = {
            c.name: (
                order[0],
                counts[c.name]
                < 0.5
                * max(counts[o.name] for o, _ in filled if o.meaning.level == c.meaning.level),
                order[1],
            )
            for c, _ in filled
            if (order := preference(c.meaning, habitat, self.depth is not None))
        }
        filled.sort(key=lambda one: (keys[one[0].name], -counts[one[0].name]))
        best = filled[0][0]
        rivals = [
            c
            for c, _ in filled[1:]
            if (c.meaning.level, c.meaning.rank) == (best.meaning.level, best.meaning.rank)
        ]
        twins = [c.name for c in rivals if _are_twins(best, c)]
        doubtful = [
            c.name
            for c in rivals
            if c.name not in twins
            and not np.array_equal(self._measure(c)[1], filled[0][1], equal_nan=True)
        ]
        if doubtful:
            raise InputError(
                f"{table.name} has {1 + len(doubtful)} columns of {quantity}: {listed([best.name, *doubtful])}; "
                f"choose one, as in --map '{quantity}={best.name}'"
            )
        chosen, blank = [], np.ones(len(table), dtype=bool)
        for column, values in filled:
            fills = (
                column.name in twins
                and bool(column.unit) == bool(best.unit)
                or (column.name in twins and quantity == "salinity")
            )
            if column is best or (fills and (blank & ~np.isnan(values)).any()):
                chosen.append(self._converted(column, np.where(blank, values, np.nan)))
                blank &= np.isnan(values)
        self._require_one_value_each(chosen[0])
        return chosen

    def _measure(self, column: Column) -> tuple[Column, Array]:
        if column.name not in self._measured:
            values, unit = measured(self.table, column, self.options, self.notes)
            self._measured[column.name] = column._replace(unit=unit), values
        return self._measured[column.name]

    def _converted(self, column: Column, values: Array) -> Measurement:
        quantity = column.meaning.quantity
        unit = settled_unit(self.table, column, values, self.notes)
        if quantity == "temperature":
            values = to_celsius(values, unit)
        if quantity in ("temperature", "salinity"):
            values = plausible(self.table, column.name, quantity, values, self.options, self.notes)
        placed = ~np.isnan(self.time if self.depth is None else self.time + self.depth)
        if lost := int(np.sum(~placed & ~np.isnan(values))):
            self.notes.append(
                f"{quantity}: {lost} values of '{column.name}' left out, as their rows have no time or depth"
            )
        return Measurement(
            column.name, np.where(placed, values, np.nan), unit, column.meaning.level
        )

    def _require_one_value_each(self, measurement: Measurement) -> None:
        """Rows of the same time and depth must be replicates, and not series of their own."""
        table, values = self.table, measurement.values
        depth = np.zeros(len(table)) if self.depth is None else self.depth
        known = np.flatnonzero(~np.isnan(values))
        rows = known[np.lexsort((depth[known], self.times.middle[known]))]
        first, second = rows[:-1], rows[1:]
        time = self.times.middle
        clash = (
            (time[first] == time[second])
            & (depth[first] == depth[second])
            & (values[first] != values[second])
        )
        if not clash.any():
            return
        first, second = first[clash], second[clash]
        pooled = self.options.box or any(
            "," in v or ".." in v
            for c, v in self.options.where.items()
            if table.find(c)
            and table.find(c) not in self.times.columns
            and (table.column(c)[first] != table.column(c)[second]).any()
        )
        if not pooled:
            if len(first) > 0.05 * len(rows):
                self._refuse_labelled(first, second, measurement.column)
            apart = np.abs(values[first] - values[second])
            scale = max(np.ptp(values[rows]), 0.5 * np.abs(values[rows]).mean())
            is_exact = self.times.period or not self.times.columns or (time[rows] % 1 == 0).all()
            if (is_exact and self.depth is None) or np.median(apart) > _DISAGREE * scale:
                one, other = first[np.argmax(apart)], second[np.argmax(apart)]
                raise InputError(self._clash(one, other, measurement.column))
        self.notes.append(
            f"{table.name}: rows of the same time and depth averaged in '{measurement.column}'"
        )

    def _refuse_labelled(self, first: np.ndarray, second: np.ndarray, measured: str) -> None:
        table = self.table
        for column in table.columns:
            cells = table.column(column)
            if re.search(_REPLICATES, column.lower()) or column in (
                measured,
                flag_column(table, measured),
            ):
                continue
            labels = list(dict.fromkeys(cells.tolist()))
            is_measured = any(re.fullmatch(r"-?\d*[.,]\d+(e.*)?", label) for label in labels[:50])
            if (
                not is_measured
                and len(labels) <= len(table) / 2
                and np.mean(cells[first] != cells[second]) > 0.9
            ):
                raise InputError(
                    mixture(table.name, {column: labels})
                    + (
                        f", or --map 'depth={column}' if it is the depth"
                        if self.depth is None and labels[0].isdigit()
                        else ""
                    )
                )

    def _clash(self, one: int, other: int, column: str) -> str:
        table, cells = self.table, self.table.column(column)
        if not self.times.columns:
            return (
                f"{table.name} has several rows but no time among {listed(table.columns)}; "
                "name it with --map time=COLUMN"
            )
        return (
            f"{table.name}, lines {table.lines[one]} and {table.lines[other]}: '{column}' is both "
            f"{cells[one]} and {cells[other]} at the same time; remove a row, choose rows with "
            "--where, or name the column that tells them apart with --map depth=, month= or day="
        )


def _are_twins(one: Column, other: Column) -> bool:
    """Whether two columns are one measurement: by sensor and by bottle, or in two units."""
    names = [split_unit(column.name)[0] for column in (one, other)]
    if one.unit and other.unit and simplified(one.unit) != simplified(other.unit):
        stems = [
            set(words_of(n)) - set(words_of(c.unit))
            for n, c in zip(names, (one, other), strict=True)
        ]
        if stems[0] == stems[1] or one.meaning.quantity == "oxygen":
            return True
    return ("ctd" in names[0].lower()) != ("ctd" in names[1].lower())
