"""Forcing for every wet cell of a grid, read piece by piece."""

import copy
import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from spectrum.errors import InputError, suggestion
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import Forcing, Water
from spectrum.forcing.grid_map import Grid
from spectrum.forcing.series import Array, Series
from spectrum.habitat import Habitat
from spectrum.readers.forcing import Files, expand
from spectrum.readers.lock import NETCDF_LOCK
from spectrum.readers.netcdf import areas, times
from spectrum.readers.netcdf.catalog import Catalog
from spectrum.readers.netcdf.geometry import Geometry, Indices
from spectrum.readers.netcdf.ocean import Ocean
from spectrum.readers.netcdf.place import warn_of
from spectrum.readers.netcdf.store import is_netcdf, keeping_open
from spectrum.readers.options import ReadOptions

MOST_CELLS = 30_000_000
_ANOXIC = 0.5  # kPa
_WORKED_OUT = ("grid", "cells", "_stored", "_axes")
"""Left out of a pickle, as they are large and quick to find again."""


@keeping_open()
def is_gridded(files: Files, options: ReadOptions | None = None) -> bool:
    """Whether `files` hold a map, and `options` pick no place on it."""
    options = options or ReadOptions()
    paths = [path for path in expand(files) if is_netcdf(path)] if files else []
    if options.at or options.box or not paths:
        return False
    catalog = Catalog(paths, options)
    for candidate in catalog.best("temperature", options.depth)[:1]:
        if catalog.is_profiles(candidate):
            return False
        layout = catalog.layout(candidate)
        if layout.latitude is None or layout.longitude is None:
            return False
        geometry = layout.geometry()
        return geometry.size > 1 and (
            geometry.kind != "unstructured" or Ocean(catalog, options.depth).area()[0] is not None
        )
    return False


def read_grid(files: Files, **options: Any) -> "GridForcing":
    """Temperature, oxygen and plankton for every wet cell of netCDF files or Zarr stores.

    `files` is a path, a pattern such as 'thetao_*.nc', or a list of them. `options` are the keys
    of a scenario's `[forcing]` table, such as `depth=(0, 200)` and `region=(S, N, W, E)`.
    """
    return GridForcing(files, {key: value for key, value in options.items() if value is not None})


class GridForcing:
    """Temperature, oxygen and plankton on a grid. It holds none of them: `load` reads a piece.

    Making one reads the files once, to find the cells that can be used. It pickles to a few kB,
    and any process that sees the same files can then load from it.
    """

    counts: dict[str, int]
    """How many cells are used, are land, or were masked or mended for another reason."""
    notes: tuple[str, ...]
    """What was read and what was assumed, a line each."""
    span: tuple[float, float] | None
    """The decimal years that every quantity covers; None if the forcing holds at all times."""
    monthly: bool
    """Whether some quantity comes as monthly means."""
    has_plankton: bool

    @keeping_open()
    def __init__(
        self, files: Files, options: ReadOptions | Mapping[str, Any] | None = None
    ) -> None:
        if not isinstance(options, ReadOptions):
            options = ReadOptions.parse(options or {}, "forcing.")
        if options.at or options.box:
            raise InputError("'at' and 'box' pick one place; cut out a grid with forcing.region")
        if options.baseline:
            raise InputError(
                "forcing.baseline works at one place; on a grid, give the baseline and a pattern "
                "of change as forcing files"
            )
        self.files = tuple(store.path for store in Catalog(expand(files), options).stores)
        self.options = options
        self.climates: tuple[Climate, ...] = ()
        self.constants: dict[str, float] = {}
        self.versions = _versions(self.files)
        self._survey(self._ocean)

    def __repr__(self) -> str:
        from spectrum.forcing import describe

        return describe.grid_as_text(self)

    def _repr_html_(self) -> str:
        from spectrum.forcing import describe

        return describe.grid_as_html(self)

    def __getstate__(self) -> dict[str, Any]:
        state = self.__dict__.items()
        return {key: value for key, value in state if key not in _WORKED_OUT}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    @property
    def source(self) -> dict[str, Any]:
        """The `[forcing]` table of a scenario that gives this forcing again."""
        given = self.options.model_dump(mode="json", exclude_unset=True)
        if isinstance(scale := given.get("change_scale"), str):
            given["change_scale"] = str(Path(scale).absolute())
        return {"files": [str(path) for path in self.files], **given, **self.constants}

    def all_series(self) -> Iterator[Series]:
        """The times of each quantity, as series without values."""
        return (axis for name, axis in self._axes.items() if name not in self.constants)

    @functools.cached_property
    @keeping_open()
    def _axes(self) -> dict[str, Series]:
        ocean = self._ocean
        axes = {
            name: times.part_of(column.axis, self._records[name], np.empty(0))
            for name, column in ocean.columns.items()
        }
        return {name: ocean.change.axis(x) for name, x in axes.items()} if ocean.change else axes

    @functools.cached_property
    @keeping_open()
    def grid(self) -> Grid:
        """The map, or the part of it that holds `region`."""
        ocean, region = self._ocean, self.options.region
        rows, columns, _ = cut_out(ocean.main.geometry, region)
        west = region[2] if region else None
        return describe_grid(ocean.main.geometry, ocean.area()[0], rows, columns, west)

    @functools.cached_property
    def cells(self) -> Indices:
        """The flat indices in `grid` of the cells that can be used."""
        return np.flatnonzero(np.unpackbits(self._usable))

    def with_trend(self, **climate: Any) -> Self:
        """This forcing with a trend, seasons or events on top: the keys of `[climate]`."""
        return self.with_climates((*self.climates, Climate.parse(climate, "climate.")))

    def with_climates(self, climates: Sequence[Climate]) -> Self:
        """This forcing with `climates` in place of its own."""
        changed = copy.copy(self)
        changed.climates = tuple(climates)
        return changed

    def with_constants(self, constants: Mapping[str, float]) -> Self:
        """This forcing with some quantities the same in all cells and at all times."""
        changed = copy.copy(self)
        changed.constants = {**self.constants, **constants}
        changed.has_plankton = self.has_plankton or "plankton" in constants
        kept = (n for n in self.notes if "oxygen" not in constants or "saturated with air" not in n)
        changed.notes = (*kept, *(f"{name} is held at {x:g}" for name, x in constants.items()))
        return changed

    @keeping_open()
    def load(
        self,
        start: float,
        end: float,
        cells: slice | Indices = slice(None),
        habitats: Sequence[Habitat | None] = (None,),
    ) -> Forcing:
        """The forcing of `self.cells[cells]` from `start` to `end` (decimal years).

        Its `conditions` within those years have the same bits however time and cells are cut.
        """
        ocean, stored = self._ocean, self._stored[cells]

        def read(quantity: str, habitat: Habitat) -> Series | None:
            if quantity in self.constants:
                return Series.constant(np.full(len(stored), self.constants[quantity]))
            return ocean.series(quantity, habitat, stored, (start, end))

        @functools.cache
        def water(habitat: Habitat) -> Water:
            temperature = read("temperature", habitat)
            assert temperature is not None
            return Water(temperature, read("oxygen", habitat))

        own = {habitat: water(habitat) for habitat in habitats if habitat is not None}
        usual = self.options.depth
        return Forcing(water(usual), read("plankton", usual), own, self.climates, self.notes)

    @property
    def _ocean(self) -> Ocean:
        with NETCDF_LOCK:
            return _open_ocean(self.files, self.options.model_dump_json(), self.versions)

    @functools.cached_property
    def _stored(self) -> Indices:
        """`cells` as indices in the stored grid."""
        return self._stored_cells()[0][self.cells]

    def _stored_cells(self) -> tuple[Indices, Indices]:
        """The stored index of each cell of `grid`, and of those in the region."""
        geometry = self._ocean.main.geometry
        rows, columns, inside = cut_out(geometry, self.options.region)
        on_grid = np.add.outer(rows * geometry.shape[1], columns).ravel()
        return on_grid, on_grid[np.isin(on_grid, inside)]

    def _survey(self, ocean: Ocean) -> None:
        on_grid, inside = self._stored_cells()
        census = ocean.census(inside)
        self._usable = np.packbits(np.isin(on_grid, census.usable))
        self._records = census.records
        axes = list(self._axes.values())
        spans = [axis.span for axis in axes if axis.span]
        self.span = (max(s[0] for s in spans), min(s[1] for s in spans)) if spans else None
        if self.span and self.span[0] >= self.span[1]:
            covered = "; ".join(
                f"{c.field}: {times.describe(c.axis)}" for c in ocean.columns.values()
            )
            raise InputError(f"the files have no years in common ({covered})")
        self.monthly = any(map(times.is_monthly, axes))
        self.has_plankton = "plankton" in ocean.columns
        self.counts = dict(census.counts)
        notes, doubts = ocean.remarks()
        size = " x ".join(map(str, self.grid.shape))
        notes += [f"grid: {self.grid.kind}, {size}, areas from {ocean.area()[1]}", *census.notes]
        notes += self._check_oxygen(ocean)
        self.notes = tuple(notes)
        warn_of([*doubts, *census.warnings])

    def _check_oxygen(self, ocean: Ocean) -> list[str]:
        """Count the anoxic cells, and refuse oxygen whose unit must be wrong."""
        if "oxygen" not in ocean.columns:
            return ["oxygen: none in the files, so the water is saturated with air"]
        start = self.span[0] if self.span else 0.0
        series = ocean.series("oxygen", ocean.habitat, self._stored, (start, start))
        assert series is not None
        oxygen, column = series.at(start)[0], ocean.columns["oxygen"]
        if 0 < oxygen.max() < _ANOXIC / 5:
            raise InputError(
                f"{column.field} gives at most {oxygen.max():.2g} kPa of oxygen, which is "
                f"implausible; if its unit is not '{column.field.parts[0].decode.unit}', "
                "correct it with --map oxygen=NAME:UNIT"
            )
        if not (count := int((oxygen < _ANOXIC).sum())):
            return []
        self.counts["anoxic"] = count
        return [
            f"cells: {count} start with under {_ANOXIC:g} kPa of oxygen, and are run as they are"
        ]


def _versions(paths: Sequence[Path]) -> tuple[tuple[int, int], ...]:
    """What tells a file from a later one of the same name."""
    return tuple((stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, paths))


@functools.lru_cache(maxsize=8)
def _open_ocean(paths: tuple[Path, ...], settings: str, versions: object) -> Ocean:
    """The files' coordinates, read once in each process."""
    options = ReadOptions.model_validate_json(settings)
    catalog = Catalog(paths, options)
    catalog.refuse_if_useless()
    ocean = Ocean(catalog, options.depth)
    names = [name for store in catalog.stores for name in store.variables]
    for key in options.map:
        name = options.mapped(key)[0]
        if name and key not in catalog.reading.mapped and not options.leaves_out(key):
            raise InputError(f"--map {key}: no file has '{name}'; {suggestion(name, names)}")
    for key in options.where.keys() - catalog.reading.selected:
        dims = [dim for s in catalog.stores for v in s.variables.values() for dim in v.dims]
        raise InputError(
            f"--where: '{key}' is no dimension of the forcing; {suggestion(key, dims)}"
        )
    if "temperature" not in ocean.columns:
        raise InputError("the files hold no temperature; name it with --map temperature=NAME")
    if ocean.main.geometry.size == 1:
        raise InputError(f"{ocean.main} is of one place, not of a grid")
    if (size := ocean.main.geometry.size) > MOST_CELLS:
        raise InputError(f"{ocean.main} has {size:,} cells; the limit is {MOST_CELLS:,}")
    return ocean


def cut_out(
    geometry: Geometry, region: tuple[float, float, float, float] | None
) -> tuple[Indices, Indices, Indices]:
    """The rows and columns that hold `region`, and the stored cells that lie in it."""
    if region is None:
        return np.arange(geometry.shape[0]), np.arange(geometry.shape[1]), np.arange(geometry.size)
    inside = geometry.within(region, "region")
    rows, columns = (np.unique(x) for x in np.divmod(inside, geometry.shape[1]))
    if geometry.kind == "regular":
        # From the west edge eastwards, across the seam of the stored grid if need be.
        east = (geometry.degrees(geometry.longitude)[0, columns] - region[2]) % 360
        columns = columns[np.unique(east.round(6), return_index=True)[1]]
    elif geometry.kind == "curvilinear":
        rows, count = np.arange(rows[0], rows[-1] + 1), geometry.shape[1]
        widest = int(np.diff(columns, prepend=columns[-1] - count).argmax())
        first = columns[widest]
        columns = (first + np.arange((columns[widest - 1] - first) % count + 1)) % count
    return rows, columns, inside


def describe_grid(
    geometry: Geometry, area: Array | None, rows: Indices, columns: Indices, west: float | None
) -> Grid:
    """The part of `geometry` at `rows` and `columns`, with longitudes from `west`, if given."""
    if area is None:
        raise InputError(f"{geometry.store.path.name} gives no areas or bounds for its cells")
    dims = tuple(dim for dim in geometry.dims if dim)
    north, east = areas.outlines(geometry) or (None, None)

    def cut(values: Array) -> Array:
        part = values.reshape(*geometry.shape, *values.shape[2:])[np.ix_(rows, columns)]
        return part if len(dims) == 2 else part[:, 0]

    latitude: Array
    longitude: Array
    if geometry.kind == "regular":
        assert north is not None and east is not None
        latitude = geometry.degrees(geometry.latitude)[rows, 0]
        stored = geometry.degrees(geometry.longitude)[0, columns]
        longitude = np.unwrap(stored, period=360)
        if west is not None:
            longitude = stored - 360 * np.floor((stored - west) / 360)
        north, east = north[rows], east[columns] + (longitude - stored)[:, np.newaxis]
    else:
        latitude, longitude = map(cut, geometry.centres())
        if north is not None and east is not None:
            north, east = cut(north), cut(east)
            # On the same side of the date line as their centre.
            east = east - 360 * np.round((east - longitude[..., np.newaxis]) / 360)
    return Grid(geometry.kind, dims, latitude, longitude, north, east, cut(area))
