"""Files in, a `Forcing` out."""

import glob
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from spectrum.errors import InputError, SpectrumWarning, suggestion
from spectrum.forcing.delta import on_baseline
from spectrum.forcing.depth import describe
from spectrum.forcing.forcing import Forcing, Water
from spectrum.forcing.seawater import USUAL_SALINITY, partial_pressure
from spectrum.forcing.series import Series
from spectrum.habitat import Habitat
from spectrum.readers.cells.text import require_file
from spectrum.readers.found import Found, Reading
from spectrum.readers.gaps import continuous
from spectrum.readers.headers import QUANTITIES, listed
from spectrum.readers.netcdf import is_netcdf, read_netcdf
from spectrum.readers.options import ReadOptions
from spectrum.readers.quality import checked_series
from spectrum.readers.table import TableReader

Files: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_ALMOST_NO_OXYGEN = 1.0  # kPa


def read_forcing(files: Files, **options: Any) -> Forcing:
    """Read temperature, oxygen and plankton at one place from tables, netCDF files or Zarr stores.

    `files` is a path, a pattern such as 'thetao_*.nc', or a list of them. `options` are the keys
    of a scenario's `[forcing]` table, such as `depth=(0, 200)`, `at=(lat, lon)`,
    `map={"oxygen": "do:mg/L"}` and `where={"station": "B1"}`. The result's `notes` say what was
    read and what was assumed.
    """
    settings = ReadOptions.parse({k: v for k, v in options.items() if v is not None}, "forcing.")
    source = _Source(expand(files), settings)
    series, notes = source.read(settings.depth)
    if "oxygen" not in series:
        notes.append("oxygen: none was read, so it is at air saturation (21 kPa)")
    forcing = Forcing(
        Water(series["temperature"], series.get("oxygen")),
        series.get("plankton"),
        notes=tuple(dict.fromkeys(notes)),
        read_habitat=source.water,
        source=source.record(),
    )
    if forcing.span and forcing.span[0] >= forcing.span[1]:
        spans = [f"{name} {s.span[0]:.6g}-{s.span[1]:.6g}" for name, s in series.items() if s.span]
        raise InputError(f"the forcing's series have no time in common: {', '.join(spans)}")
    return forcing


def expand(files: Files) -> list[Path]:
    """The paths that `files` name, each once, with patterns filled in."""
    paths: list[Path] = []
    for given in [files] if isinstance(files, str | os.PathLike) else files:
        path = Path(given).expanduser()
        if "://" in str(given):
            raise InputError(f"{given} is an address; download the file and give its path")
        matches = [] if path.exists() else sorted(glob.glob(str(path)))
        if not matches:
            require_file(path)
        paths += [Path(match) for match in matches] or [path]
    if not paths:
        raise InputError("no forcing file was given")
    return list({path.resolve(): path for path in paths}.values())


class _Source:
    """A set of files, which can be read at any depth."""

    def __init__(self, paths: list[Path], options: ReadOptions) -> None:
        self.options = options
        self.paths = paths
        self.gridded = [path for path in paths if is_netcdf(path)]
        tables = [path for path in paths if path not in self.gridded]
        self.tables = TableReader(tables, options) if tables else None
        self.baseline = None
        if options.baseline:
            kept = {
                "depth",
                "at",
                "box",
                "max_gap",
                "salinity",
                "date_order",
                "missing",
                "drop_implausible",
            }
            shared = {key: value for key, value in options.given().items() if key in kept}
            own = {"map": options.baseline_map, "where": options.baseline_where}
            with _about_baseline():
                self.baseline = _Source(expand(options.baseline), ReadOptions.parse(shared | own))
        self.resolves_depth = True
        self.main: dict[str, Series] = {}

    def record(self) -> dict[str, Any]:
        """The files and options with which the same forcing can be read again."""
        # Defaults are left out: a depth that was asked for is held to more strictly.
        record = self.options.model_dump(mode="json", exclude_unset=True)
        if self.baseline:
            record["baseline"] = self.baseline.record()["files"]
        return {"files": [str(path.absolute()) for path in self.paths], **record}

    def water(self, habitat: Habitat) -> Water:
        """The water of species that live in `habitat`."""
        series = self.main
        if not self.resolves_depth:
            warnings.warn(
                f"the forcing has no depths, so species at {describe(habitat)} "
                "get the same water as all others",
                SpectrumWarning,
                stacklevel=2,
            )
        elif habitat != self.options.depth:
            series = self.read(habitat)[0]
        return Water(series["temperature"], series.get("oxygen"))

    def read(
        self, habitat: Habitat, needs_temperature: bool = True
    ) -> tuple[dict[str, Series], list[str]]:
        """The series of each quantity in `habitat`, without gaps, and notes on them."""
        readings = []
        if self.gridded:
            readings.append(read_netcdf(self.gridded, self.options, habitat))
        # A misspelt option explains all that would go wrong next, so it is reported first.
        self._require_options_used(readings + ([self.tables.unread()] if self.tables else []))
        if self.tables:
            readings.append(self.tables.read(habitat, with_salinity=bool(self.gridded)))
        notes = [note for reading in readings for note in reading.notes]
        found = [one for reading in readings for one in reading.found]
        series = self._assemble(found, notes)
        if not series or (needs_temperature and "temperature" not in series):
            raise InputError(self._no_temperature(readings, found))
        resolves_depth = any(reading.resolves_depth for reading in readings)
        if self.baseline:
            with _about_baseline():
                observed, said = self.baseline.read(habitat, needs_temperature=False)
            notes += [f"baseline {note}" for note in said]
            series = on_baseline(series, observed, self.options.reference, notes)
            resolves_depth |= self.baseline.resolves_depth
        if habitat == self.options.depth:
            self.main, self.resolves_depth = series, resolves_depth
        return series, notes

    def _assemble(self, found: list[Found], notes: list[str]) -> dict[str, Series]:
        series: dict[str, Series] = {}
        for quantity in ("temperature", "salinity", "oxygen", "plankton"):
            parts = [part for part in found if part.quantity == quantity]
            if quantity == "salinity" and not any(part.oxygen_unit for part in found):
                continue
            if any(part.oxygen_unit for part in parts):
                if "temperature" not in series:
                    return {}
                parts = [self._as_pressure(part, series, notes) for part in parts]
            if parts:
                parts = [checked_series(part, self.options, notes) for part in parts]
                series[quantity] = continuous(parts, self.options, notes)
        series.pop("salinity", None)
        if "oxygen" in series and series["oxygen"].values.max() < _ALMOST_NO_OXYGEN:
            warnings.warn(
                f"oxygen never reaches {_ALMOST_NO_OXYGEN:g} kPa (air has 21); if the water is not "
                "anoxic, give the right unit with --map oxygen=NAME:UNIT",
                SpectrumWarning,
                stacklevel=4,
            )
        return series

    def _as_pressure(self, oxygen: Found, series: dict[str, Series], notes: list[str]) -> Found:
        if oxygen.oxygen_unit is None:
            return oxygen
        usual = USUAL_SALINITY if self.options.salinity is None else self.options.salinity
        records = oxygen.series
        water = [series["temperature"], series.get("salinity", Series.constant(usual))]
        if records.span is None and water[0].span is not None:
            # Constant or cycled oxygen has no years of its own, so it takes the temperature's.
            records = replace(water[0], values=_during(records, water[0]))
        values = partial_pressure(
            records.values, oxygen.oxygen_unit, *(_during(one, records) for one in water)
        )
        notes.append(
            f"oxygen: {oxygen.source} turned into kPa after averaging, with the temperature of "
            "another file" + ("" if "salinity" in series else f" and salinity {usual:g}")
        )
        return Found("oxygen", replace(records, values=values), oxygen.source)

    def _require_options_used(self, readings: list[Reading]) -> None:
        names = list(dict.fromkeys(n for r in readings for ns in r.names.values() for n in ns))
        mapped = {key for reading in readings for key in reading.mapped}
        selected = {key for reading in readings for key in reading.selected}
        files = listed(map(str, self.paths), 3)
        for key in self.options.map:
            column = self.options.mapped(key)[0]
            if column and key not in mapped and not self.options.leaves_out(key):
                raise InputError(
                    f"--map {key}: there is no '{column}' in {files}; {suggestion(column, names)}"
                )
        for column in self.options.where:
            if column not in selected:
                raise InputError(
                    f"--where: there is no '{column}' in {files}; {suggestion(column, names)}"
                )

    def _no_temperature(self, readings: list[Reading], found: list[Found]) -> str:
        names = list(dict.fromkeys(n for r in readings for ns in r.names.values() for n in ns))
        others = [name for name in QUANTITIES if any(part.quantity == name for part in found)]
        return (
            f"no sea temperature in {listed(map(str, self.paths), 3)}, "
            + (f"only {' and '.join(others)} among " if others else "which holds ")
            + listed(names)
            + "; add a file that has it, or name it with --map temperature=NAME[:UNIT]"
        )


@contextmanager
def _about_baseline() -> Iterator[None]:
    """Makes an error name the baseline's options and not the forcing's."""
    try:
        yield
    except InputError as error:
        message = str(error).replace("--map", "--baseline-map")
        raise InputError("baseline: " + message.replace("--where", "--baseline-where")) from None


def _during(series: Series, records: Series) -> np.ndarray:
    return series.at(records.time) if records.edges is None else series.mean(records.edges)
