"""The numbers of a table's columns, without fill values and flagged data."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Mask
from spectrum.readers.cells import Table
from spectrum.readers.flags import Scheme, flags_of, stray_flags, unused_flags
from spectrum.readers.headers import Meaning, listed
from spectrum.readers.measures import Measure, in_unit, measure_of
from spectrum.readers.options import ReadOptions
from spectrum.readers.quality import checked, is_any_of, is_fill, warn_of
from spectrum.readers.table.columns import TableColumn, unit_of, with_role
from spectrum.readers.units import is_unit_of, to_metres

_FILL_IN_COMMENT = re.compile(
    r"(?:missing[ _]?(?:value|data)s?|fill[ _]?value|no[ _]?data|bad_flag)[ :=]+"
    r"(-?\d+\.?\d*(?:e[-+]?\d+)?)\s*$",
    re.IGNORECASE,
)


@dataclass
class Values:
    """Reads the columns of one table, and remembers which flags it heeded."""

    table: Table
    options: ReadOptions
    notes: list[str]
    heeded: dict[str, list[str]] = field(default_factory=dict)

    def flags(self, name: str, role: str) -> list[Scheme]:
        """The quality flags of the column `name`."""
        others = {c: self.table.attrs.get(c, {}) for c in (*self.table.data, name)}
        return flags_of(name, role, others, self.options)

    def flagged(self, name: str, role: str) -> Mask:
        """The rows whose flags reject the column `name`."""
        found, schemes = np.zeros(len(self.table), dtype=bool), self.flags(name, role)
        self.heeded[name] = [scheme.name for scheme in schemes]
        for scheme in schemes:
            found |= scheme.rejects(self.table.data[scheme.name])
            warn_of(scheme.doubts(self.table.data[scheme.name], role, self.table.name))
        return found

    def measured(self, column: TableColumn, casts: Array) -> tuple[Array, str]:
        """A column's numbers as they are stated, with NaN for no data; and their unit.

        Argo leaves the adjusted values of a cast blank until it is checked, so the raw ones stand
        in. If they are blank and flagged, the cast was checked and rejected.
        """
        quantity, name = column.meaning.quantity, column.name
        values, unit = _plain_numbers(self.table, column, self.notes)
        declared = (_FILL_IN_COMMENT.search(line) for line in self.table.preamble)
        missing = [*self.options.missing, *(float(found[1]) for found in declared if found)]
        fills = _fills(values, quantity, unit or column.meaning.unit or "") | is_any_of(
            values, missing
        )
        if fills.any():
            kinds = ", ".join(f"{value:g}" for value in np.unique(values[fills])[:4])
            self.notes.append(
                f"{quantity}: {fills.sum()} fill values ({kinds}) in '{name}' taken as missing"
            )
            values[fills] = np.nan
        flagged = self.flagged(name, quantity)
        is_checked = ~np.isnan(values) | flagged & self._is_verdict(name, quantity)
        if count := int(np.sum(flagged & ~np.isnan(values))):
            self.notes.append(
                f"{quantity}: {count} values left out, flagged bad or doubtful in "
                f"{listed(self.heeded[name])}"
            )
        values[flagged] = np.nan
        if (raw := raw_twin(self.table, name)) and (
            waiting := ~np.isin(casts, casts[is_checked])
        ).any():
            values[waiting] = self.measured(column._replace(name=raw), casts)[0][waiting]
            if not np.isnan(values[waiting]).all():
                self.notes.append(f"{quantity}: '{raw}' stands in where none is adjusted")
        return values, unit

    def _is_verdict(self, name: str, role: str) -> Mask:
        """The rows whose flags say more than that the value is missing."""
        marks = [self.table.column(scheme.name) != "9" for scheme in self.flags(name, role)]
        return np.any([np.zeros(len(self.table), dtype=bool), *marks], axis=0)

    def measure(self, column: TableColumn, values: Array) -> Measure:
        """That of the stated unit, or of one that the column's name or values leave no doubt of."""
        quantity, name, unit = column.meaning.quantity, column.name, column.unit
        typical, usual = np.nanmedian(values), column.meaning.unit
        if not unit and quantity == "temperature" and (typical < 33 or 265 < typical < 320):
            unit = "degC" if typical < 33 else "K"
            self.notes.append(f"temperature: '{name}' has no unit; its values can only be {unit}")
        elif not unit and usual and (usual != "umol/kg" or np.nanmax(values) > 20):
            unit = usual
            self.notes.append(f"{quantity}: '{name}' has no unit; by convention it is {unit}")
        source = f"'{name}' of {self.table.name}"
        if not unit:
            source += f", whose values run from {np.nanmin(values):.4g} to {np.nanmax(values):.4g},"
        attrs = self.table.attrs.get(name, {})
        described = f"{attrs.get('standard_name', '')} {attrs.get('long_name', '')}"
        measure = measure_of(quantity, unit or "m" * (quantity == "floor"), name, source, described)
        warn_of([f"{source} {measure.doubt}"] if measure.doubt else [])
        return measure

    def plausible(self, name: str, values: Array, measure: Measure) -> Array:
        """`values` of the column `name` in the base unit of `measure`, if water can have them."""

        def origin(row: int) -> str:
            return f"{self.table.place(row)}: {self.table.column(name)[row]} in column '{name}'"

        source = f"'{name}' of {self.table.name}"
        return checked(values, measure, source, origin, self.options, self.notes)

    def depths(self, latitude: float, casts: Array) -> Array | None:
        """The depth (m) of each row, if the table has depths."""
        table, found = self.table, []
        for name in with_role(table, "depth", self.options):
            stated = unit_of(table, name, "depth", self.options)
            if stated.lower() in ("hpa", "mbar", "mb", "mmhg", "inhg"):  # that of the air
                continue
            trial = replace(self, notes=[])
            values, stated = trial.measured(TableColumn(name, stated, Meaning("depth")), casts)
            if np.isnan(values).all():
                continue
            unit = stated or ("dbar" if re.search(r"(?i)pr[esd]", name) else "m")
            if not is_unit_of("depth", unit):
                raise InputError(
                    f"{table.name}: '{unit}' is not a unit of depth; use --map 'depth={name}:m'"
                )
            values = to_metres(values, unit, latitude)
            heights = np.nanmedian(values) < -2 or (np.nanmax(values) <= 0 > np.nanmin(values))
            # A pressure a little below zero is that of a gauge in air or near the surface.
            heights &= np.nanmin(values) < -10 or not re.search("(?i)bar|db|pa", unit)
            trial.notes.append(
                f"depth: '{name}' of {table.name}, in {unit}"
                + ("" if stated else " (assumed)")
                + (", negative downwards" if heights else "")
            )
            found.append((name, 0.0 - values if heights else values, trial.notes))
        if not found:
            return None
        # A "depth" that hardly changes, beside a pressure that does, is that of the sea floor.
        variety = [len(np.unique(values)) for _, values, _ in found]
        name, values, said = next(
            one for one, count in zip(found, variety, strict=True) if count > 0.2 * max(variety)
        )
        self.notes += said
        return self.plausible(name, values, in_unit("depth", "m"))

    def unheeded(self, read: list[str]) -> list[str]:
        """Warnings about flags that would reject some of the columns `read`, and were not used."""
        table = self.table
        stray = stray_flags(
            table.columns, [self.heeded.get(name, []) for name in read], self.options
        )
        schemes = {name: Scheme(name, table.attrs.get(name, {})) for name in stray}
        telling = [
            n
            for n, x in schemes.items()
            if x.rejects(table.data[n]).any() or x.unclear(table.data[n])
        ]
        return unused_flags(telling, table.name)


def raw_twin(table: Table, name: str) -> str | None:
    """The column that the column `name` is an adjustment of."""
    plain = re.sub(r"(?i)_adjusted$", "", name)
    return plain if plain != name and plain in table.data else None


def _plain_numbers(table: Table, column: TableColumn, notes: list[str]) -> tuple[Array, str]:
    """The numbers, without the unit that is typed in the cells or the '<' of a limit."""
    quantity, name, unit = column.meaning.quantity, column.name, column.unit
    if table.data[name].dtype == float:
        return table.numbers(name, infinite=True), unit
    cells = table.text(name)
    plain, limits = {}, 0
    for cell in dict.fromkeys(cells):
        if not cell or (cell[-1].isdigit() and cell[0] != "<" and " " not in cell):
            continue
        parts = re.fullmatch(r"(<)? ?([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,].*)?", cell)
        if not parts or (parts[1] and quantity != "oxygen"):
            continue
        typed = parts[3] or ""
        unit = unit or (typed if typed and is_unit_of(quantity, typed) else "")
        if not typed or typed == unit or _same_unit(quantity, typed, unit):
            plain[cell], limits = parts[2], limits + bool(parts[1])
    if limits:
        notes.append(f"oxygen: values below a detection limit in '{name}' taken as the limit")
    if plain:
        own = np.array([plain.get(cell, cell) for cell in cells], dtype=table.data[name].dtype)
        table = table.with_column(name, own)
    # No sea is 8,542 degrees warm, so such a comma is a decimal mark.
    is_small = quantity in ("temperature", "oxygen", "salinity")
    decimal = table.decimal or ("," if is_small and any("," in cell for cell in cells) else None)
    return replace(table, decimal=decimal, units={name: unit or "?"}).numbers(name), unit


def _same_unit(quantity: str, one: str, other: str) -> bool:
    if not (is_unit_of(quantity, one) and is_unit_of(quantity, other)):
        return False
    if quantity == "depth":
        return to_metres(1.0, one) == to_metres(1.0, other)
    return in_unit(quantity, one, "carbon")[2:] == in_unit(quantity, other, "carbon")[2:]


def _fills(values: Array, quantity: str, unit: str) -> Mask:
    """Runs of nines and the like, where they cannot be a measurement."""
    if quantity == "depth":
        # Heights are negative, and -9 m is a depth like any other among them.
        return is_fill(values, -999.0 * (np.sum(values < 0) > np.sum(values > 0)), 9999.0)
    highest = {"temperature": 99.0, "salinity": 99.0, "oxygen": 999.0}.get(quantity, 9999.0)
    if quantity in ("temperature", "oxygen") and is_unit_of(quantity, unit):
        measure = in_unit(quantity, unit)
        highest = max(99.0, (measure.limits[1] - measure.offset) / measure.scale)
    return is_fill(values, 0.0, highest)
