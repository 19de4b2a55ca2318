"""Reads a set of tables once, and gives their series for any habitat."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.depth import describe
from spectrum.forcing.seawater import USUAL_SALINITY, partial_pressure
from spectrum.forcing.series import Array
from spectrum.habitat import Habitat
from spectrum.readers.cells import Table, read_table
from spectrum.readers.found import Found, Reading
from spectrum.readers.headers import Level
from spectrum.readers.options import ReadOptions
from spectrum.readers.table import selection, shapes
from spectrum.readers.table.columns import is_known, mapped_column
from spectrum.readers.table.samples import Samples, as_series, over_habitat, per_area, pooled
from spectrum.readers.table.sheet import Measurement, Sheet
from spectrum.readers.table.times import Times, read_times
from spectrum.readers.table.values import plausible
from spectrum.readers.units import OxygenUnit, oxygen_unit, plankton_unit

_AT_LEVEL: dict[Level, Habitat] = {"surface": (0.0, 0.0), "bottom": "bottom"}


class _Part(NamedTuple):
    """The samples of one quantity in one table, or in several."""

    samples: Samples
    times: Array
    """Those of all rows, with a value or without."""
    source: str
    said: list[str]
    oxygen_unit: OxygenUnit | None


class TableReader:
    """The tables among a forcing's files."""

    def __init__(self, paths: Sequence[Path], options: ReadOptions) -> None:
        self.options = options
        self.notes: list[str] = []
        self.selected: set[str] = set()
        tables = [self._load(path) for path in paths]
        self.names = {path: table.columns for path, table in zip(paths, tables, strict=True)}
        tables = [shapes.with_unit_column(table, options) for table in self._where(tables)]
        tables = [shapes.stacked_by_depth(shapes.widened(t, options), options) for t in tables]
        self.mapped = {n for n in options.map for t in tables if mapped_column(t, n, options)[0]}
        self.sheets: list[Sheet] = []
        self._tables = tables

    def read(self, habitat: Habitat, with_salinity: bool = False) -> Reading:
        """Each table's series of each quantity in `habitat`."""
        self.sheets = self.sheets or self._sheets(self._tables)
        found = []
        for quantity in ("temperature", "oxygen", "plankton", *["salinity"] * with_salinity):
            place = self.options.depth if quantity == "plankton" else habitat
            parts = [
                self._part(sheet, quantity, measurements, place)
                for sheet in self.sheets
                if (measurements := sheet.measurements(quantity, place))
            ]
            found += [self._found(quantity, part, place) for part in _profiles_together(parts)]
        resolves_depth = any(sheet.resolves_depth() for sheet in self.sheets)
        notes = list(dict.fromkeys(self.notes))
        return Reading(found, notes, resolves_depth, self.mapped, self.selected, self.names)

    def unread(self) -> Reading:
        """Which options apply to the tables, before any value is read."""
        return Reading(mapped=self.mapped, selected=self.selected, names=self.names)

    def _load(self, path: Path) -> Table:
        options = self.options
        table = read_table(
            path,
            lambda header: is_known(header, options),
            encoding=options.encoding,
            decimal=options.decimal,
            sheet=options.sheet,
        )
        table = shapes.with_headings_repeated(shapes.with_all_named(table))
        table = shapes.with_cast_details(shapes.with_labels_repeated(table))
        self.notes += table.notes
        return table

    def _where(self, tables: list[Table]) -> list[Table]:
        for column, wanted in self.options.where.items():
            if having := [table for table in tables if table.find(column)]:
                selection.require_matches(having, column, wanted)
                tables = [
                    selection.matching(t, column, wanted) if t in having else t for t in tables
                ]
                tables = [table for table in tables if len(table)]
                self.notes.append(f"rows: those with {column} = {wanted}")
            if having or column.lower() == "year":
                self.selected.add(column)
        return tables

    def _sheets(self, tables: list[Table]) -> list[Sheet]:
        options = self.options
        tables = selection.at_place(tables, options, self.notes)
        timed = [self._in_years(table, read_times(table, options, self.notes)) for table in tables]
        timed = [(table, times) for table, times in timed if len(table)]
        if not timed:
            raise InputError(f"--where: no row of {tables[0].name} lies in those years")
        selection.require_one_series([t for t, _ in timed], [when for _, when in timed], options)
        return [Sheet(table, times, options, self.notes) for table, times in timed]

    def _in_years(self, table: Table, times: Times) -> tuple[Table, Times]:
        for column, wanted in self.options.where.items():
            if (
                column.lower() == "year"
                and not table.find(column)
                and times.columns
                and not times.cyclic
            ):
                kept = selection.in_years(times, wanted)
                self.notes.append(f"rows: those with year = {wanted}")
                return table.rows(kept), times._replace(middle=times.middle[kept])
        return table, times

    def _part(
        self, sheet: Sheet, quantity: str, measurements: list[Measurement], habitat: Habitat
    ) -> _Part:
        main, table = measurements[0], sheet.table
        source = f"'{main.column}' of {table.name}"
        said = [source + (f", in {main.unit}" if main.unit else "")]
        said += [f"blanks filled from '{other.column}'" for other in measurements[1:]]
        values, pending = np.full(len(table), np.nan), None
        for measurement in measurements:
            own = measurement.values
            if quantity == "oxygen":
                own, pending = self._oxygen(sheet, measurement, habitat, said)
            elif quantity == "plankton":
                own = self._plankton(sheet, measurement, said)
            values = np.where(np.isnan(values), own, values)
            if pending:
                break
        samples = sheet.samples(values)
        if not len(samples.time):
            raise InputError(f"no value of {source} has a time and a depth")
        if quantity == "plankton" and samples.depth is not None:
            samples = per_area(samples, plankton_unit(main.unit, "carbon").per_volume)
        elif samples.depth is None and quantity != "plankton":
            said.append(self._level(main, habitat, source))
        return _Part(samples, sheet.time, source, said, pending)

    def _found(self, quantity: str, part: _Part, habitat: Habitat) -> Found:
        samples, said = part.samples, part.said
        if samples.depth is not None:
            is_default = habitat == self.options.depth and "depth" not in self.options.given()
            samples, how = over_habitat(samples, habitat, part.source, is_default)
            said = [*said, how]
        self.notes.append(f"{quantity}: " + "; ".join(dict.fromkeys(said)))
        first, last, half = samples.time[0], samples.time[-1], samples.period / 2
        outside = np.unique(part.times[(part.times < first) | (part.times > last)])
        if len(outside) and not samples.cyclic:
            self.notes.append(
                f"{quantity}: {len(outside)} times at the start or end of {part.source} give no "
                f"value, so it covers {first - half:.6g}-{last + half:.6g}"
            )
        return Found(quantity, as_series(samples), part.source, part.oxygen_unit)

    def _level(self, measurement: Measurement, habitat: Habitat, source: str) -> str:
        level = measurement.level
        if level is None:
            return "no depths, so used as it is"
        is_deep = habitat == "bottom" or habitat[0] > 0
        asked = habitat != self.options.depth or "depth" in self.options.model_fields_set
        if (asked and is_deep) if level == "surface" else habitat != "bottom":
            warnings.warn(
                f"{source} is of the {level}, but stands for {describe(habitat)}: "
                "the table has nothing nearer",
                SpectrumWarning,
                stacklevel=2,
            )
        return f"the {level} value" + (
            "" if habitat == level else f", standing for {describe(habitat)}"
        )

    def _oxygen(
        self, sheet: Sheet, oxygen: Measurement, habitat: Habitat, said: list[str]
    ) -> tuple[Array, OxygenUnit | None]:
        """Oxygen in kPa; or as it is, with its unit, if no table has a temperature."""
        unit = oxygen_unit(oxygen.unit)
        if unit.kind == "pressure":
            values = oxygen.values * unit.factor
        else:
            own = _AT_LEVEL.get(oxygen.level, habitat)
            temperature = self._beside(sheet, oxygen, "temperature", own, said)
            if temperature is None:
                return oxygen.values, unit
            salinity = self._beside(sheet, oxygen, "salinity", own, said)
            if salinity is None:
                given = self.options.salinity
                salinity = np.array(USUAL_SALINITY if given is None else given)
                said.append(
                    f"salinity {salinity:g}" + (" assumed (--salinity)" if given is None else "")
                )
            values = partial_pressure(oxygen.values, unit, temperature, salinity)
        return plausible(
            sheet.table, oxygen.column, "oxygen", values, self.options, self.notes
        ), None

    def _beside(
        self, sheet: Sheet, oxygen: Measurement, quantity: str, habitat: Habitat, said: list[str]
    ) -> Array | None:
        """The temperature or salinity of each sample of oxygen: its own row's, or interpolated."""
        values = np.full(len(sheet.table), np.nan)
        own = sheet.measurements(quantity, habitat)
        for measurement in own:
            values = np.where(np.isnan(values), measurement.values, values)
        if own:
            known, source = sheet.samples(values), f"'{own[0].column}'"
        else:
            others = [(s, m[0]) for s in self.sheets if (m := s.measurements(quantity, habitat))]
            if not others:
                return None
            known = pooled([other.samples(measurement.values) for other, measurement in others])
            source = f"'{others[0][1].column}' of {others[0][0].table.name}"
        if not len(known.time):
            return None
        lacking = np.isnan(values) & ~np.isnan(oxygen.values)
        if lacking.any():
            depth = None if sheet.depth is None else sheet.depth[lacking]
            values[lacking] = known.at(sheet.time[lacking], depth, quantity == "salinity")
            if lost := int(np.isnan(values[lacking]).sum()):
                said.append(f"{lost} samples left out for want of a {quantity} near their depth")
            if own and (guessed := int(np.sum(~np.isin(sheet.time[lacking], known.time)))):
                source += f" (for {guessed} samples interpolated in time)"
        said.append(("to kPa with " if quantity == "temperature" else "salinity from ") + source)
        return values

    def _plankton(self, sheet: Sheet, plankton: Measurement, said: list[str]) -> Array:
        try:
            unit = plankton_unit(plankton.unit, plankton.column)
        except InputError as error:
            raise InputError(
                f"{sheet.table.name}: {error} in --map 'plankton={plankton.column}:UNIT'"
            ) from None
        values = plankton.values * unit.factor
        said.append(f"as {unit.matter}, times {unit.factor:.5g} for g wet weight")
        if unit.per_volume and sheet.depth is not None:
            said.append("summed from the surface to the deepest sample")
        elif unit.per_volume:
            layer = self.options.depth
            if layer == "bottom" or layer[0] == layer[1]:
                raise InputError(
                    f"'{plankton.column}' of {sheet.table.name} is per volume and has no depths; "
                    "give the layer that it fills with --depth TOP:BOTTOM, or --map plankton=none"
                )
            values = values * (layer[1] - layer[0])
            said.append(f"taken to fill {describe(layer)}")
        return plausible(sheet.table, plankton.column, "plankton", values, self.options, self.notes)


def _profiles_together(parts: list[_Part]) -> list[_Part]:
    """Tables of profiles as one, so that a cast in a file of its own is judged among the others."""
    profiles = [part for part in parts if part.samples.depth is not None]
    kinds = {(part.samples.period, part.samples.cyclic, part.oxygen_unit) for part in profiles}
    if len(profiles) < 2 or len(kinds) > 1:
        return parts
    samples = pooled([part.samples for part in profiles])
    # Tables that give the same time and depth stay apart: they must agree, and are not averaged.
    if len(samples.time) < sum(len(part.samples.time) for part in profiles):
        return parts
    together = _Part(
        samples,
        np.concatenate([part.times for part in profiles]),
        f"{profiles[0].source} and {len(profiles) - 1} more",
        [line for part in profiles for line in part.said],
        profiles[0].oxygen_unit,
    )
    return [together, *(part for part in parts if part.samples.depth is None)]
