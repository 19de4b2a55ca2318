"""Reads a set of tables once, and gives their series for any habitat."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.depth import describe, profile_mean
from spectrum.forcing.names import Level
from spectrum.forcing.options import ReadOptions
from spectrum.forcing.reading import Found, Reading
from spectrum.forcing.seawater import USUAL_SALINITY, partial_pressure
from spectrum.forcing.series import Array
from spectrum.forcing.tabular import selection, shapes
from spectrum.forcing.tabular.columns import is_known, mapped_column
from spectrum.forcing.tabular.samples import Samples, as_series, over_habitat
from spectrum.forcing.tabular.sheet import Measurement, Sheet
from spectrum.forcing.tabular.times import Times, read_times
from spectrum.forcing.tabular.values import plausible
from spectrum.forcing.units import OxygenUnit, oxygen_unit, plankton_unit
from spectrum.habitat import Habitat
from spectrum.tables import Table, read_table

_AT_LEVEL: dict[Level, Habitat] = {"surface": (0.0, 0.0), "bottom": "bottom"}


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
            for sheet in self.sheets:
                place = self.options.depth if quantity == "plankton" else habitat
                if measurements := sheet.measurements(quantity, place):
                    found.append(self._found(sheet, quantity, measurements, place))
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

    def _found(
        self, sheet: Sheet, quantity: str, measurements: list[Measurement], habitat: Habitat
    ) -> Found:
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
            samples = _water_column(samples, plankton_unit(main.unit, "carbon").per_volume)
        elif samples.depth is not None:
            is_default = (
                habitat == self.options.depth and "depth" not in self.options.model_fields_set
            )
            samples, how = over_habitat(samples, habitat, source, is_default)
            said.append(how)
        elif quantity != "plankton":
            said.append(self._level(main, habitat, source))
        self.notes.append(f"{quantity}: " + "; ".join(dict.fromkeys(said)))
        self._note_empty_ends(quantity, sheet, samples)
        return Found(quantity, as_series(samples), source, pending)

    def _note_empty_ends(self, quantity: str, sheet: Sheet, samples: Samples) -> None:
        outside = np.unique(
            sheet.time[(sheet.time < samples.time[0]) | (sheet.time > samples.time[-1])]
        )
        half = samples.period / 2
        if len(outside) and not samples.cyclic:
            self.notes.append(
                f"{quantity}: {len(outside)} times at the start or end of {sheet.table.name} give "
                f"no value, so it covers {samples.time[0] - half:.6g}-{samples.time[-1] + half:.6g}"
            )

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
            known = _pooled([other.samples(measurement.values) for other, measurement in others])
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


def _pooled(parts: list[Samples]) -> Samples:
    alike = [part for part in parts if (part.depth is None) == (parts[0].depth is None)]
    depths = [part.depth for part in alike if part.depth is not None]
    return replace(
        parts[0],
        time=np.concatenate([part.time for part in alike]),
        depth=np.concatenate(depths) if depths else None,
        values=np.concatenate([part.values for part in alike]),
    ).tidy()


def _water_column(samples: Samples, per_volume: bool) -> Samples:
    """Plankton per area, from tidy samples at depths."""
    assert samples.depth is not None
    if not per_volume:
        return replace(samples, depth=None).tidy()
    times, casts = samples.casts()
    sums = [
        profile_mean(samples.depth[cast], samples.values[cast], 0.0, deepest) * deepest
        for cast in casts
        if (deepest := samples.depth[cast][-1]) >= 0
    ]
    return replace(samples, time=times, depth=None, values=np.array(sums))
