"""Reads a set of tables of samples once, and gives their series for any depths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.seawater import (
    USUAL_SALINITY,
    OxygenUnit,
    hydrostatic_factor,
    partial_pressure,
)
from spectrum.forcing.series import Array
from spectrum.habitat import Habitat, in_words
from spectrum.readers.cells import Table
from spectrum.readers.found import Found, Reading, Request
from spectrum.readers.headers import level_as_habitat, level_doubts
from spectrum.readers.measures import in_unit
from spectrum.readers.options import ReadOptions
from spectrum.readers.profiles import Samples, as_series, over_habitat, per_area, pooled
from spectrum.readers.quality import warn_of
from spectrum.readers.table import selection, shapes
from spectrum.readers.table.columns import mapped_column
from spectrum.readers.table.sheet import Measurement, Sheet
from spectrum.readers.table.times import Times, read_times
from spectrum.readers.where import in_years, matching


class _Part(NamedTuple):
    """The samples of one quantity in one table, or in several."""

    samples: Samples
    times: Array
    """Those of all rows, with a value or without."""
    source: str
    said: list[str]
    oxygen_unit: OxygenUnit | None


class TableReader:
    """The samples among a forcing's files, from text, DataFrames and netCDF alike."""

    def __init__(self, tables: Sequence[Table], options: ReadOptions) -> None:
        self.options = options
        tables = [shapes.completed(table) for table in tables]
        self.notes = [note for table in tables for note in table.notes]
        self.used: set[str] = set()
        """The options that were applied, such as '--where station'."""
        self.tables = [shapes.widened(table, options) for table in self._where(list(tables))]
        self.names = [column for table in (*tables, *self.tables) for column in table.data]
        for name in options.map:
            if any(mapped_column(table, name, options)[0] for table in self.tables):
                self.used.add(f"--map {name}")
        self.sheets: list[Sheet] = []

    def read(self, request: Request) -> Reading:
        """Each table's series of each quantity that is asked for."""
        is_first = not self.sheets
        self.sheets = self.sheets or self._sheets()
        reading = Reading()
        for quantity in request.quantities:
            parts = [self._part(sheet, quantity, request) for sheet in self.sheets]
            for part in _profiles_together([part for part in parts if part]):
                reading.found.append(self._found(quantity, part, request, reading))
        warn_of(doubt for sheet in self.sheets if is_first for doubt in sheet.doubts())
        reading.has_profiles = bool(reading.extents)
        reading.resolves_depth = reading.has_profiles or any(
            s.resolves_depth() for s in self.sheets
        )
        reading.notes = list(dict.fromkeys(self.notes))
        return reading

    def _where(self, tables: list[Table]) -> list[Table]:
        for column, wanted in self.options.where.items():
            if having := [table for table in tables if table.find(column)]:
                kept = dict(zip(having, matching(having, column, wanted), strict=True))
                tables = list(filter(len, (kept.get(table, table) for table in tables)))
                self.notes.append(f"rows: those with {column} = {wanted}")
            if having or column.lower() == "year":
                self.used.add(f"--where {column}")
        return tables

    def _sheets(self) -> list[Sheet]:
        options, notes = self.options, self.notes
        tables = [selection.well_placed(table, options, notes) for table in self.tables]
        tables = [
            shapes.stacked_by_depth(t, options) for t in selection.at_place(tables, options, notes)
        ]
        timed = [self._in_years(table, read_times(table, options, notes)) for table in tables]
        timed = [(table, times) for table, times in timed if len(table)]
        if not timed:
            raise InputError(f"--where: no row of {tables[0].name} lies in those years")
        selection.require_one_series([t for t, _ in timed], [when for _, when in timed], options)
        return [Sheet(table, times, options, notes) for table, times in timed]

    def _in_years(self, table: Table, times: Times) -> tuple[Table, Times]:
        for key, wanted in self.options.where.items():
            if key.lower() == "year" and not table.find(key) and times.columns and not times.cyclic:
                kept = in_years(times.middle, wanted)
                self.notes.append(f"rows: those with year = {wanted}")
                return table.rows(kept), times._replace(middle=times.middle[kept])
        return table, times

    def _part(self, sheet: Sheet, wanted: str, request: Request) -> _Part | None:
        quantity, habitat = wanted.removesuffix("_share"), request.habitat
        is_water = quantity in ("temperature", "oxygen", "salinity")
        measurements = sheet.measurements(quantity, habitat if is_water else self.options.depth)
        if not measurements:
            return None
        main = measurements[0]
        source, unit = f"'{main.column}' of {sheet.table.name}", main.measure.unit
        said = [source + (f", in {unit}{main.measure.remark}" if unit else "")]
        said += [f"blanks filled from '{other.column}'" for other in measurements[1:]]
        values, pending = np.full(len(sheet.table), np.nan), None
        for measurement in measurements:
            own = measurement.values
            if quantity == "oxygen":
                own, pending = self._oxygen(sheet, measurement, habitat, said)
            values = np.where(np.isnan(values), own, values)
            if pending:
                break
        samples, per_volume = sheet.samples(values), main.measure.kind == "per_volume"
        if not len(samples.time):
            raise InputError(f"no value of {source} has a time and a depth")
        if wanted != quantity and (samples.depth is None or not per_volume):
            return None
        if is_water and samples.depth is None:
            said.append(self._level(main, habitat, source))
        elif not is_water and samples.depth is not None:
            samples = per_area(samples, per_volume, request.edges)
            said += ["summed from the surface to the deepest sample"] * per_volume
        elif not is_water and per_volume:
            layer = self.options.depth
            if layer == "bottom" or layer[0] == layer[1]:
                raise InputError(
                    f"{source} is per volume and has no depths; give the layer that it fills "
                    f"with --depth TOP:BOTTOM, or --map {quantity}=none"
                )
            samples = sheet.samples(values * (layer[1] - layer[0]))
            said.append(f"taken to fill {in_words(layer)}")
        return _Part(samples, sheet.time, source, said, pending)

    def _found(self, quantity: str, part: _Part, request: Request, reading: Reading) -> Found:
        samples, said, options = part.samples, part.said, self.options
        extent = None
        if samples.depth is not None:
            is_default = (
                request.habitat == options.depth and "depth" not in options.model_fields_set
            )
            samples, how, extent = over_habitat(samples, request, part.source, is_default)
            said = [*said, how]
            reading.extents += [extent] if extent and quantity != "salinity" else []
        self.notes.append(f"{quantity}: " + "; ".join(dict.fromkeys(said)))
        first, last, half = samples.time[0], samples.time[-1], samples.period / 2
        outside = np.unique(part.times[(part.times < first) | (part.times > last)])
        if len(outside) and not samples.cyclic:
            self.notes.append(
                f"{quantity}: {len(outside)} times at the start or end of {part.source} give no "
                f"value, so it covers {first - half:.6g}-{last + half:.6g}"
            )
        return Found(
            quantity,
            as_series(samples),
            part.source,
            part.oxygen_unit,
            not extent and quantity != "plankton_share",
        )

    def _level(self, measurement: Measurement, habitat: Habitat, source: str) -> str:
        level = measurement.level
        if level is None:
            return "no depths, so used as it is"
        warn_of(level_doubts(source, level, habitat))
        return f"the {level} value" + f", standing for {in_words(habitat)}" * (habitat != level)

    def _oxygen(
        self, sheet: Sheet, oxygen: Measurement, habitat: Habitat, said: list[str]
    ) -> tuple[Array, OxygenUnit | None]:
        """Oxygen in kPa; or as it is, with its unit, if no table has a temperature."""
        unit = OxygenUnit(oxygen.measure.kind, 1.0)  # type: ignore[arg-type]
        if unit.kind == "pressure":
            return oxygen.values, None
        own = level_as_habitat(oxygen.level, habitat)
        temperature = self._beside(sheet, oxygen, "temperature", own, said)
        if temperature is None:
            return oxygen.values, unit
        salinity = self._beside(sheet, oxygen, "salinity", own, said)
        if salinity is None:
            given = self.options.salinity
            salinity = np.array(USUAL_SALINITY if given is None else given)
            said.append(f"salinity {salinity:g}" + " assumed (--salinity)" * (given is None))
        values = partial_pressure(oxygen.values, unit, temperature, salinity)
        values = sheet.values.plausible(oxygen.column, values, in_unit("oxygen", "kPa"))
        if self.options.hydrostatic and sheet.depth is not None:
            values = values * hydrostatic_factor(sheet.depth, temperature)
            said.append("with hydrostatic pressure")
        elif self.options.hydrostatic:
            warn_of([f"{sheet.table.name} has no depths, so --hydrostatic has no effect on it"])
        return values, None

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
