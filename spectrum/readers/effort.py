"""Read fishing mortality by species, or effort by gear, from a table of years."""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from spectrum.community.fishing import Fishing
from spectrum.community.makeup import Makeup
from spectrum.errors import InputError, SpectrumWarning, suggestion
from spectrum.forcing.series import Array
from spectrum.readers.cells import Table, read_table
from spectrum.readers.cells.table import TEXT
from spectrum.readers.cells.values import is_blank
from spectrum.readers.columns import Source
from spectrum.readers.headers import listed
from spectrum.readers.names import name_in, required_name
from spectrum.readers.options import ReadOptions
from spectrum.readers.table.times import read_times
from spectrum.readers.trait_columns import TraitColumn, match_columns, numbers_in
from spectrum.settings import merge

_UNITS = {"species": "", "gear": "", "mortality": "year-1", "effort": ""}
_OTHER_NAMES = {
    **dict.fromkeys(["name", "species_name", "stock"], "species"),
    **dict.fromkeys(["fleet", "metier"], "gear"),
    **dict.fromkeys(["F", "fishing_mortality", "Fbar", "mean_F", "FishingPressure"], "mortality"),
    "fishing_effort": "effort",
}
_YEAR = re.compile(r"X?(\d{4})$")
_HIGHEST_MORTALITY = 20.0
"""1/year. More leaves one fish in 500 million, so it is a catch or a percentage."""


def read_effort(source: Source, community: Makeup) -> dict[str, Any]:
    """The `fishing` settings of a table, wide or long, of F by species or of effort by gear."""
    gears = list(community.fishing.fleets(community.species))
    expected = (*_UNITS, *_OTHER_NAMES, "year", *community.names, *gears)
    table = _with_years_in_rows(read_table(source, expect=expected))
    times = read_times(table, ReadOptions(), [])
    if times.cyclic:
        raise InputError(f"{table.name} needs a column of years")
    starts = np.round(times.middle - times.period / 2, 9) if times.columns else None
    found = match_columns(table, _UNITS, _OTHER_NAMES, skip={"", *times.columns, *gears})
    reader = _Reader(table, starts, community, gears)
    if "species" in found or "gear" in found:
        reader.long(found)
    else:
        reader.wide([c for c in table.columns if c and c not in times.columns], found)
    return reader.settings()


def _with_years_in_rows(table: Table) -> Table:
    """`table` with R's row names as its years, or with its columns of years stacked."""
    years = {c: match[1] for c in table.columns if (match := _YEAR.match(c))}
    others = [c for c in table.columns if c not in years]
    if len(years) > 1 and others:
        stacked = {
            "name of row": np.tile(table.column(table.columns[0]), len(years)),
            "year": np.repeat(np.array(list(years.values()), dtype=TEXT), len(table)),
            "value": np.concatenate([table.column(column) for column in years]),
        }
        headers = dict(zip(stacked, ["name", "year", "value"], strict=True))
        lines = np.tile(table.lines, len(years))
        return replace(table, data=stacked, headers=headers, units={}, lines=lines)
    if table.columns[0] == "" and all(map(_YEAR.match, table.text(""))):
        return table.with_column("year", table.data[""]).without("")
    return table


class _Reader:
    def __init__(
        self, table: Table, starts: Array | None, community: Makeup, gears: list[str]
    ) -> None:
        self.table, self.starts, self.community, self.gears = table, starts, community, gears
        self.fishing: dict[str, Any] = {}
        self.notes = list(table.notes)

    def wide(self, columns: list[str], found: dict[str, TraitColumn]) -> None:
        """A column for each species or gear, or one for all."""
        everywhere = np.ones(len(self.table), dtype=bool)
        shared = {column.name: kind for kind, column in found.items()}
        for name in columns:
            column = TraitColumn(name, self.table.units.get(name, ""))
            if shared.get(name) == "effort":
                self.fishing["effort"] = self._series("effort", column, everywhere, "all gears")
            elif name in shared:
                for species in self.community.names:
                    self._add(species, "species", found["mortality"], everywhere)
            elif not any(any(map(str.isdigit, cell[:2])) for cell in self.table.text(name)):
                self.notes.append(f"{self.table.name}: the column '{name}' has no numbers")
            else:
                self._add(
                    *self._named(name, None, f"{self.table.name}, header"), column, everywhere
                )

    def long(self, found: dict[str, TraitColumn]) -> None:
        """A row for each year and species, or each year and gear."""
        by_species = "species" in found and ("gear" not in found or "effort" not in found)
        label = found["species" if by_species else "gear"].name
        measures = ("mortality", "effort") if by_species else ("effort", "mortality")
        measure = next((x for x in measures if x in found), None)
        if measure is None and not self.table.find("value"):
            raise InputError(
                f"{self.table.name} needs a column 'F' or 'effort'; "
                f"it has {listed(self.table.columns)}"
            )
        column = found[measure] if measure else TraitColumn("value", "")
        kind = ("species" if by_species else "gear") if measure else None
        owners = [
            self._named(cell, kind, self.table.place(row)) if cell else None
            for row, cell in enumerate(self.table.text(label))
        ]
        for row, cell in enumerate(self.table.text(column.name)):
            if owners[row] is None and not is_blank(cell):
                raise InputError(f"{self.table.place(row)}: the column '{label}' is blank")
        for owner in filter(None, dict.fromkeys(owners)):
            rows = np.array([other == owner for other in owners])
            self._add(*owner, column, rows, per_effort=measure == "effort")

    def settings(self) -> dict[str, Any]:
        """What was read, after a warning of whatever the table leaves open."""
        if not self.fishing:
            raise InputError(f"{self.table.name} has no F or effort")
        fishing = Fishing.parse(merge(self.community.fishing.given(), self.fishing), "fishing.")
        fished = {
            name
            for gear in fishing.in_use(self.community.species).values()
            if gear.effort is not None or fishing.effort is not None
            for name in gear.species or ()
        }
        spared = [name for name in self.community.names if name not in fished]
        if spared and "mortality" in self.fishing:
            self.notes.append(f"{self.table.name} has no F for {listed(spared)}: not fished")
        for note in self.notes:
            warnings.warn(note, SpectrumWarning, stacklevel=4)
        return self.fishing

    def _named(self, label: str, kind: str | None, place: str) -> tuple[str, str]:
        """The name and kind of a species or a gear. A name that both have is the gear's."""
        known = {"gear": self.gears, "species": self.community.names}
        if kind:
            return required_name(label, known[kind], kind, place), kind
        for bare in (label, re.sub(r"(?i)^(f|fbar|effort)[\s_.]+|[\s_.]+(f|effort)$", "", label)):
            for candidate, names in known.items():
                if name := name_in(bare, names):
                    return name, candidate
        hint = suggestion(label, [*self.community.names, *self.gears])
        raise InputError(f"{place}: '{label}' is no species or gear; {hint}")

    def _add(
        self, name: str, kind: str, column: TraitColumn, rows: Any, per_effort: bool = False
    ) -> None:
        group = self.fishing.setdefault("gears" if kind == "gear" else "mortality", {})
        if name in group:
            raise InputError(f"{self.table.name} has two columns for '{name}'")
        if kind == "gear":
            series = self._series("effort", column, rows, name)
            group.update({} if series is None else {name: {"effort": series}})
            return
        fish = self.community.species[self.community.names.index(name)]
        what, factor = ("effort", fish.catchability) if per_effort else ("F", 1.0)
        if (series := self._series(what, column, rows, name, factor)) is not None:
            group[name] = series

    def _series(
        self, what: str, column: TraitColumn, rows: Any, name: str, factor: float = 1.0
    ) -> Any:
        """A number, pairs of a year and a number, or None if all `rows` are blank."""
        table = self.table.rows(rows)
        values = numbers_in(table, column, "year-1") if what == "F" else table.numbers(column.name)
        starts = np.zeros(len(table)) if self.starts is None else self.starts[rows]
        given = ~np.isnan(values)
        order = np.flatnonzero(given)[np.argsort(starts[given], kind="stable")]
        again = np.isin(np.arange(len(table)), order[1:][np.diff(starts[order]) == 0])
        for bad, problem in (
            (values < 0, "is negative; leave a missing value blank"),
            ((values > _HIGHEST_MORTALITY) & (what == "F"), "is too high for an F, in 1/year"),
            (given & np.isnan(starts), "has no year"),
            (again, f"is the second for {name} " + "in that year" * (self.starts is not None)),
        ):
            if bad.any():
                row = int(bad.argmax())
                cell = f"{table.text(column.name)[row]} in column '{column.name}'"
                raise InputError(f"{table.place(row)}: {cell} {problem}".rstrip())
        if not given.any() or self.starts is None:
            return factor * values[given].item() if given.any() else None
        if missing := np.setdiff1d(self.starts[~np.isnan(self.starts)], starts[given]).size:
            self.notes.append(
                f"{table.name} lacks the {what} of {name} at {missing} of its times; each takes "
                "the last value before it, or else the first"
            )
        return np.column_stack([starts[order], factor * values[order]]).tolist()
