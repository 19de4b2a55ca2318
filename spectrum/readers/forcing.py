"""Files and data in, the `Forcing` of one place out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.change import Scaling
from spectrum.forcing.delta import on_baseline
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.seawater import USUAL_SALINITY, partial_pressure
from spectrum.forcing.series import Array, Series, years_in_words
from spectrum.forcing.water import PLAUSIBLE, Extent, Layers, Supply, Water
from spectrum.habitat import Habitat, in_words
from spectrum.readers.cells import read_table
from spectrum.readers.fields.catalog import Catalog
from spectrum.readers.fields.place import read_fields
from spectrum.readers.found import (
    GROUND,
    LAYERED,
    SUPPLY,
    WATER,
    Found,
    Reading,
    Request,
    supply_of,
)
from spectrum.readers.gaps import continuous
from spectrum.readers.headers import QUANTITIES, listed, unread_oxygen
from spectrum.readers.measures import in_unit
from spectrum.readers.netcdf.files import keeping_open
from spectrum.readers.netcdf.store import is_netcdf
from spectrum.readers.options import ReadOptions
from spectrum.readers.quality import checked, warn_of
from spectrum.readers.scaling import scaling_of
from spectrum.readers.sources import Files, Source, data_of, expand
from spectrum.readers.table.columns import is_known
from spectrum.readers.table.reader import TableReader

_ALMOST_NO_OXYGEN = 1.0  # kPa
_UNITS = {"temperature": "degC", "oxygen": "kPa", "plankton": "g ww m-2"}


def read_forcing(files: Files, **options: Any) -> Forcing:
    """Read temperature, oxygen and plankton at one place from tables, netCDF files or Zarr stores.

    `files` is a path, a pattern such as 'thetao_*.nc', an xarray Dataset, a DataFrame, or a list
    of them. `options` are the keys of a scenario's `[forcing]` table, such as `depth=(0, 200)`,
    `at=(lat, lon)`, `map={"oxygen": "do:mg/L"}` and `where={"station": "B1"}`. The result's
    `notes` say what was read and what was assumed.
    """
    return read_place(files, parsed(options))


def parsed(options: ReadOptions | Mapping[str, Any] | None) -> ReadOptions:
    """`options`, validated. None stands for one that is not given."""
    if isinstance(options, ReadOptions):
        return options
    return ReadOptions.parse(
        {k: v for k, v in (options or {}).items() if v is not None}, "forcing."
    )


def read_place(files: Files, options: ReadOptions) -> Forcing:
    """See `read_forcing`."""
    place = _Place(expand(files), options)
    series, reading = place.read(Request(options.depth))
    place.main, place.resolves_depth, place.has_depths = (
        series,
        reading.resolves_depth,
        reading.has_profiles,
    )
    if "oxygen" not in series and "oxygen" not in options.map:
        warn_of(unread_oxygen(place.described))
    elif "oxygen" in series and series["oxygen"].values.max() < _ALMOST_NO_OXYGEN:
        doubt = f"oxygen never reaches {_ALMOST_NO_OXYGEN:g} kPa (air has 21)"
        advice = "if the water is not anoxic, give the right unit with --map oxygen=NAME:UNIT"
        warn_of([f"{doubt}; {advice}"])
    forcing = Forcing(
        Water(series["temperature"], series.get("oxygen")),
        series.get("plankton"),
        notes=tuple(dict.fromkeys(reading.notes)),
        source=options.record(place.sources, place.baseline.sources if place.baseline else ()),
        reader=place,
    )
    if forcing.span and forcing.span[0] >= forcing.span[1]:
        spans = [f"{name} {years_in_words(one.span)}" for name, one in series.items() if one.span]
        raise InputError(f"the forcing's series have no time in common: {', '.join(spans)}")
    return forcing


def read_scaling(options: ReadOptions) -> Scaling:
    """How a pattern of change, if there is one, is scaled in time."""
    if isinstance(options.change_scale, tuple):
        return scaling_of(options, None)
    course = read_forcing(options.change_scale, map={"oxygen": "none", "plankton": "none"})
    return scaling_of(options, course.water.temperature)


@contextmanager
def about_baseline() -> Iterator[None]:
    """Makes an error name the baseline's options and not the forcing's."""
    try:
        yield
    except InputError as error:
        message = str(error).replace("--map", "--baseline-map")
        raise InputError("baseline: " + message.replace("--where", "--baseline-where")) from None


class _Place:
    """The `Reader` of one place: a set of files, which can be averaged over any depths."""

    main: dict[str, Series]
    resolves_depth: bool
    has_depths: bool

    @keeping_open()
    def __init__(
        self, sources: list[Source], options: ReadOptions, is_baseline: bool = False
    ) -> None:
        self.sources, self.options, self.is_baseline = sources, options, is_baseline
        self.catalog = Catalog([one for one in sources if is_netcdf(one)], options)
        texts = [
            read_table(
                data_of(one),
                lambda header: is_known(header, options),
                encoding=options.encoding,
                decimal=options.decimal,
                sheet=options.sheet,
                label=str(one),
            )
            for one in sources
            if not is_netcdf(one)
        ]
        if self.catalog.stores:
            self.catalog.refuse_if_useless()
        tables = [*texts, *self.catalog.tables()]
        self.tables = TableReader(tables, options) if tables else None
        self.names = list(
            dict.fromkeys(self.catalog.names + (self.tables.names if self.tables else []))
        )
        self.described = self.catalog.described() + [
            (column, table.name, table.units.get(column, ""))
            for table in texts + (self.tables.tables if self.tables else [])
            for column in table.data
            if not table.attrs
        ]
        self.scaling = read_scaling(options)
        self.baseline = None
        if options.baseline:
            with about_baseline():
                self.baseline = _Place(expand(options.baseline), options.for_baseline(), True)

    def water(self, habitat: Habitat) -> Water:
        series = self.main
        if not self.resolves_depth:
            warn_of(
                [
                    f"the forcing has no depths, so species at {in_words(habitat)} get the same "
                    "water as all others"
                ]
            )
        elif habitat != self.options.depth:
            series = self.read(Request(habitat, WATER[:2]))[0]
        return Water(series["temperature"], series.get("oxygen"))

    def extent(self, depths: tuple[float, float] | None) -> Extent:
        asked = depths or self.options.depth
        asked = (0.0, 1e5) if asked == "bottom" else asked
        series, reading = self.read(Request(asked, (*WATER[:2], *GROUND)))
        ground = (abs(series[name].values) if name in series else np.nan for name in GROUND)
        known = Extent.of(0.0, np.inf, *ground)
        return Extent.shared([known, *reading.extents]).within(*asked)

    def layers(self, edges: Array) -> Layers:
        series = self.read(Request((edges[0, 0], edges[-1, 0]), LAYERED, edges[:, 0]))[0]
        found = map(series.get, LAYERED)
        return Layers(*(x and replace(x, values=x.values[..., np.newaxis]) for x in found))  # type: ignore[arg-type]

    def supply(self, notes: list[str]) -> Supply:
        series, reading = self.read(Request(self.options.depth, SUPPLY))
        notes += [n for n in reading.notes if n.split(":")[0].replace(" ", "_") in SUPPLY]
        return supply_of(series)

    def read(self, request: Request) -> tuple[dict[str, Series], Reading]:
        """The series of each quantity, without gaps, and what is known about them."""
        # Oxygen may need the salinity of a file of the other kind.
        is_mixed = (
            self.tables and any(self.catalog.candidates.values()) and "oxygen" in request.quantities
        )
        asked = (
            request._replace(quantities=(*request.quantities, "salinity")) if is_mixed else request
        )
        reading = read_fields(self.catalog, asked, self.scaling)
        # A misspelt option explains all that would go wrong next, so it is reported first.
        used = self.catalog.used | (self.tables.used if self.tables else set())
        self.options.require_used(used, self.names, listed(map(str, self.sources), 3))
        if self.tables:
            reading.add(self.tables.read(asked))
        series = self._assemble(reading, request)
        needs = "temperature" in request.quantities and not (self.is_baseline and series)
        if needs and "temperature" not in series:
            others = [name for name in QUANTITIES if any(x.quantity == name for x in reading.found)]
            raise InputError(
                f"no sea temperature in {listed(map(str, self.sources), 3)}, "
                + (f"only {' and '.join(others)} among " if others else "which holds ")
                + listed(self.names)
                + "; add a file that has it, or name it with --map temperature=NAME[:UNIT]"
            )
        if self.baseline:
            with about_baseline():
                observed, more = self.baseline.read(request)
            reading.add(replace(more, notes=[f"baseline {note}" for note in more.notes]))
            water = ({n: x for n, x in own.items() if n in PLAUSIBLE} for own in (series, observed))
            series = observed | series | on_baseline(*water, self.options.reference, reading.notes)  # type: ignore[call-arg, arg-type]
        return series, reading

    def _assemble(self, reading: Reading, request: Request) -> dict[str, Series]:
        series: dict[str, Series] = {}
        is_pending = any(part.oxygen_unit for part in reading.found)
        for quantity in (*["salinity"] * is_pending, *request.quantities):
            parts = [self._in_layers(x, request) for x in reading.found if x.quantity == quantity]
            if any(part.oxygen_unit for part in parts):
                if "temperature" not in series:
                    return {}
                parts = [self._as_pressure(part, series, reading.notes) for part in parts]
            known = [x.series for x in parts if not np.isnan(x.series.values).all()]
            if quantity in GROUND:
                if known:
                    series[quantity] = Series.constant(np.nanmedian(known[0].values))
            elif parts if quantity != "salinity" else known:
                parts = [self._plausible(part, reading.notes) for part in parts]
                series[quantity] = continuous(parts, self.options, reading.notes)
        series.pop("salinity", None)
        return series

    def _in_layers(self, part: Found, request: Request) -> Found:
        """Samples without depths stand for every layer."""
        values = part.series.values
        if request.edges is None:
            return part
        values = (
            values
            if values.ndim > 1
            else np.repeat(values[:, np.newaxis], len(request.edges) - 1, 1)
        )
        if part.is_flat and part.quantity != "salinity" and not self.baseline:
            warn_of([f"{part.source} has no depths, so every layer gets the same {part.quantity}"])
        return replace(part, series=replace(part.series, values=values))

    def _plausible(self, part: Found, notes: list[str]) -> Found:
        if part.quantity not in _UNITS or self.options.hydrostatic:
            return part
        series, measure = part.series, in_unit(part.quantity, _UNITS[part.quantity])

        def origin(index: int) -> str:
            return f"{part.source} at {series.time[index // series.values[0].size]:.6g}"

        values = checked(series.values, measure, part.source, origin, self.options, notes)
        return replace(part, series=replace(series, values=values))

    def _as_pressure(self, oxygen: Found, series: dict[str, Series], notes: list[str]) -> Found:
        if oxygen.oxygen_unit is None:
            return oxygen
        usual = USUAL_SALINITY if self.options.salinity is None else self.options.salinity
        records = oxygen.series
        water = [series["temperature"], series.get("salinity", Series.constant(usual))]
        if records.span is None and water[0].span is not None:
            # Constant or cycled oxygen has no years of its own, so it takes the temperature's.
            records = replace(water[0], values=records.during(water[0]))
        values = partial_pressure(
            records.values.T, oxygen.oxygen_unit, *(x.during(records).T for x in water)
        ).T
        warn_of([f"--hydrostatic has no effect on {oxygen.source}"] * self.options.hydrostatic)
        notes.append(
            f"oxygen: {oxygen.source} turned into kPa after averaging, with the temperature of "
            "another file" + ("" if "salinity" in series else f" and salinity {usual:g}")
        )
        return Found("oxygen", replace(records, values=values), oxygen.source)
