"""Forcing for every wet cell of a grid, read piece by piece."""

import copy
import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from spectrum import display
from spectrum.errors import InputError
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import Forcing, changes
from spectrum.forcing.grid_map import Grid
from spectrum.forcing.series import Indices, Series, common_span, years_in_words
from spectrum.forcing.water import Extent, Layering
from spectrum.habitat import Habitat
from spectrum.readers.fields.catalog import Catalog
from spectrum.readers.fields.ocean import Ocean
from spectrum.readers.fields.piece import Opened, Piece
from spectrum.readers.fields.region import cut_out, describe_grid
from spectrum.readers.forcing import about_baseline, parsed, read_scaling
from spectrum.readers.found import PRODUCTION, SUPPLY
from spectrum.readers.grid_files import open_grid, resolved, version_of
from spectrum.readers.headers import unread_oxygen
from spectrum.readers.netcdf.files import keeping_open
from spectrum.readers.netcdf.store import is_netcdf
from spectrum.readers.options import ReadOptions
from spectrum.readers.quality import warn_of
from spectrum.readers.sources import Files, expand

_ANOXIC = 0.5  # kPa
_WORKED_OUT = ("grid", "cells", "_stored")
"""Left out of a pickle, as they are large and quick to find again."""


@keeping_open()
def is_gridded(files: Files, options: ReadOptions | None = None) -> bool:
    """Whether `files` hold a map, and `options` pick no place on it."""
    options = options or ReadOptions()
    sources = [] if isinstance(files, list | tuple | str) and not files else expand(files)
    if options.at or options.box or not (sources := list(filter(is_netcdf, sources))):
        return False
    catalog = Catalog(sources, options)
    for candidate in catalog.best("temperature", options.depth)[:1]:
        layout = catalog.layout(candidate)
        if layout.latitude is None or layout.longitude is None:
            return False
        geometry = layout.geometry()
        return geometry.size > 1 and (
            geometry.kind != "unstructured"
            or Ocean(catalog, options.depth, read_scaling(options)).area()[0] is not None
        )
    return False


def read_grid(files: Files, **options: Any) -> "GridForcing":
    """Temperature, oxygen and plankton for every wet cell of netCDF files or Zarr stores.

    `files` is a path, a pattern such as 'thetao_*.nc', an xarray Dataset, or a list of them.
    `options` are the keys of a scenario's `[forcing]` table, such as
    `depth=(0, 200)` and `region=(S, N, W, E)`.
    """
    return GridForcing(files, options)


class GridForcing:
    """Temperature, oxygen and plankton on a grid. It holds none of them: `load` reads a piece.

    Making one reads the files once, to find the cells that can be used. It pickles to a few kB,
    and any process that sees the same files can then load from it.
    """

    counts: dict[str, int]
    """How many cells are used, are land, or were masked or mended for another reason."""
    notes: tuple[str, ...]
    """What was read and what was assumed, a line each."""
    has_depths: bool
    """Whether temperature or oxygen comes in levels."""

    @keeping_open()
    def __init__(
        self, files: Files, options: ReadOptions | Mapping[str, Any] | None = None
    ) -> None:
        self.options = options = parsed(options)
        if options.at or options.box:
            raise InputError("'at' and 'box' pick one place; cut out a grid with forcing.region")
        with about_baseline():
            self._baseline = resolved(options.baseline) if options.baseline else ()
        self._sources = resolved(files)
        self.files = tuple(
            one for one in (*self._sources, *self._baseline) if isinstance(one, Path)
        )
        self.versions = tuple(map(version_of, (*self._sources, *self._baseline)))
        self.climates: tuple[Climate, ...] = ()
        self.constants: dict[str, float] = {}
        self._layering: Layering | None = None
        self._supply: tuple[str, ...] = ()
        self._records: dict[str, slice] = {}
        self._survey()

    def __repr__(self) -> str:
        return display.one_line("GridForcing", *self._facts(), *changes(self.climates))

    def _repr_html_(self) -> str:
        rows: list[tuple[str, Any]] = [("file", source.name) for source in self._sources]
        rows += [(f"cells: {label}", count) for label, count in self.counts.items()]
        return display.card(
            f"GridForcing: {'; '.join(self._facts())}",
            display.table(["", ""], rows),
            display.notes([*changes(self.climates), *self.notes]),
        )

    def _facts(self) -> list[str]:
        shape = " x ".join(map(str, self.grid.shape))
        return [
            f"{len(self.cells)} cells of a {shape} {self.grid.kind} grid",
            years_in_words(self.span),
        ]

    def __getstate__(self) -> dict[str, Any]:
        state = self.__dict__.items()
        return {key: value for key, value in state if key not in _WORKED_OUT}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    @property
    def source(self) -> dict[str, Any] | None:
        """The `[forcing]` table of a scenario that gives this forcing again, if it is of files."""
        record = self.options.record(self._sources, self._baseline)
        return record and {**record, **self.constants}

    def all_series(self) -> Iterator[Series]:
        """The times of each quantity, as series whose values mean nothing."""
        return (axis for name, axis in self._axes().items() if name not in self.constants)

    @keeping_open()
    def course_of_change(self) -> Series | None:
        """The share of the patterns of change through time, if nothing else changes."""
        opened = self._opened
        ocean, fields = opened.ocean, (*opened.ocean.all_columns, *opened.ocean.extras.values())
        still = not opened.rebased and all(len(field.axis.time) == 1 for field in fields)
        return ocean.change.scale if ocean.change and still else None

    @keeping_open()
    def _axes(self) -> dict[str, Series]:
        opened = self._opened
        axes = opened.rebased.axes(opened.ocean.axes()) if opened.rebased else opened.ocean.axes()
        return axes | opened.ocean.supply_axes(self._supply)

    @property
    def span(self) -> tuple[float, float] | None:
        """The decimal years that every quantity covers; None if the forcing holds at all times."""
        return common_span(self._axes().values())

    @property
    def monthly(self) -> bool:
        """Whether some quantity comes as monthly means."""
        return any(axis.is_monthly for axis in self._axes().values())

    @property
    def has_oxygen(self) -> bool:
        """Whether oxygen is given. If not, the water is at air saturation."""
        return "oxygen" in {**self._axes(), **self.constants}

    @property
    def has_plankton(self) -> bool:
        """Whether plankton is given."""
        return "plankton" in {**self._axes(), **self.constants}

    @property
    def has_floor_flux(self) -> bool:
        """Whether its pieces come with the flux of carbon to the floor."""
        return "floor_flux" in self._supply

    @property
    def has_production(self) -> bool:
        """Whether its pieces come with zooplankton production."""
        return any(name in self._supply for name in PRODUCTION)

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
        return self._with(climates=tuple(climates))

    def with_constants(self, constants: Mapping[str, float]) -> Self:
        """This forcing with some quantities the same in all cells and at all times."""
        notes = (*self.notes, *(f"{name} is held at {x:g}" for name, x in constants.items()))
        return self._with(constants={**self.constants, **constants}, notes=notes)

    def with_layers(self, layering: Layering) -> Self:
        """This forcing, whose pieces come with layers: see `Forcing.with_layers`.

        Edges that differ from cell to cell are an array (layer + 1, cell), or a function of the
        `Extent` of some cells that treats each cell alone.
        """
        return self._with(_layering=layering)

    @keeping_open()
    def with_supply(self) -> Self:
        """This forcing, whose pieces come with their `supply`, as far as the files give one."""
        ocean = self._ocean
        columns, notes = ocean.columns_of(SUPPLY), list(self.notes)
        for column in columns.values():
            notes.append(f"{ocean.describe(column)}; each cell takes the nearest value")
            warn_of([*column.doubts(), *ocean.check(column, self._stored, notes)])
        return self._with(_supply=tuple(columns), notes=tuple(dict.fromkeys(notes)))

    def _with(self, **attributes: Any) -> Self:
        changed = copy.copy(self)
        changed.__dict__.update(attributes)
        return changed

    def extent(
        self, depths: tuple[float, float] | None = None, cells: slice | Indices = slice(None)
    ) -> Extent:
        """The part of `depths` (m; default: those asked for) that `self.cells[cells]` have."""
        return Piece(self._opened, self._stored[cells], (0.0, 0.0)).extent(depths)

    @keeping_open()
    def load(
        self,
        start: float,
        end: float,
        cells: slice | Indices = slice(None),
        habitats: Sequence[Habitat | None] = (None,),
    ) -> Forcing:
        """The forcing of `self.cells[cells]` from `start` to `end` (decimal years).

        Its values within those years have the same bits however time and cells are cut.
        """
        piece, usual = (
            Piece(self._opened, self._stored[cells], (start, end), self.constants),
            self.options.depth,
        )
        water = functools.cache(piece.water)
        own = {habitat: water(habitat) for habitat in habitats if habitat is not None}
        forcing = Forcing(
            water(usual),
            piece.series("plankton", usual),
            own,
            self.climates,
            self.notes,
            reader=piece,
        )
        if (layering := self._layering) is not None:
            is_by_cell = not callable(layering) and np.ndim(layering) == 2
            forcing = forcing.with_layers(
                np.asarray(layering)[:, cells] if is_by_cell else layering
            )
        return forcing.with_supply() if self._supply else forcing

    @property
    def _opened(self) -> Opened:
        found = open_grid(self._sources, self._baseline, self.options, self.versions)
        found.ocean.records.update(self._records)
        return found

    @property
    def _ocean(self) -> Ocean:
        return self._opened.ocean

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

    def _survey(self) -> None:
        (ocean, rebased), (on_grid, inside) = self._opened, self._stored_cells()
        census = ocean.census(inside)
        usable, self.counts, self._records = census.usable, dict(census.counts), dict(ocean.records)
        notes, doubts = ocean.remarks()
        size = " x ".join(map(str, self.grid.shape))
        notes += [f"grid: {self.grid.kind}, {size}, areas from {ocean.area()[1]}", *census.notes]
        if rebased:
            with about_baseline():
                usable = rebased.survey(usable, notes, doubts)
            self.counts |= {
                "used": len(usable),
                "without a baseline": len(census.usable) - len(usable),
            }
        self._usable = np.packbits(np.isin(on_grid, usable))
        self.has_depths = bool(ocean.profiles or (rebased and rebased.observed.profiles))
        if (span := self.span) and span[0] >= span[1]:
            covered = (f"{c.field}: {c.axis.times_in_words()}" for c in ocean.columns.values())
            raise InputError(f"the files have no years in common ({'; '.join(covered)})")
        if not self.has_oxygen and "oxygen" not in self.options.map:
            doubts += unread_oxygen(ocean.catalog.described())
        self.notes = (*notes, *self._check_oxygen(ocean, span[0] if span else 0.0))
        warn_of([*doubts, *census.warnings])

    def _check_oxygen(self, ocean: Ocean, start: float) -> list[str]:
        """Count the anoxic cells, and refuse oxygen whose unit must be wrong."""
        if "oxygen" not in ocean.columns:
            return []
        series = ocean.series("oxygen", ocean.habitat, self._stored, (start, start))
        assert series is not None
        oxygen, field = series.at(start)[0], ocean.columns["oxygen"].field
        if 0 < oxygen.max() < _ANOXIC / 5:
            raise InputError(
                f"{field} gives at most {oxygen.max():.2g} kPa of oxygen, which is implausible; "
                f"if its unit is not '{field.measure.unit}', correct it with --map oxygen=NAME:UNIT"
            )
        if not (count := int((oxygen < _ANOXIC).sum())):
            return []
        self.counts["anoxic"] = count
        return [
            f"cells: {count} start with under {_ANOXIC:g} kPa of oxygen, and are run as they are"
        ]
