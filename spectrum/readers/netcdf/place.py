"""The forcing of one place: the nearest wet cell, or the mean over a box."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.depth import describe
from spectrum.forcing.grid_map import position
from spectrum.forcing.series import Array, Series
from spectrum.habitat import Habitat
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.readers.found import Found, Reading
from spectrum.readers.netcdf import times
from spectrum.readers.netcdf.catalog import Catalog
from spectrum.readers.netcdf.column import Column, Located, column_of
from spectrum.readers.netcdf.decoding import Tally
from spectrum.readers.netcdf.field import Field
from spectrum.readers.netcdf.geometry import Indices
from spectrum.readers.netcdf.ocean import Ocean
from spectrum.readers.netcdf.profiles import read_profiles
from spectrum.readers.netcdf.store import keeping_open
from spectrum.readers.options import ReadOptions
from spectrum.readers.units import OxygenUnit


@keeping_open()
def read_netcdf(paths: Sequence[Path], options: ReadOptions, habitat: Habitat) -> Reading:
    """All that netCDF files and Zarr stores say of the water of `habitat` at one place."""
    catalog = Catalog(paths, options)
    catalog.refuse_if_useless()
    reading = catalog.reading
    reading.found += read_profiles(catalog, habitat)
    ocean = Ocean(catalog, habitat)
    _read_fields(ocean)
    reading.notes, doubts = ocean.remarks()
    warn_of(doubts)
    return reading


def _read_fields(ocean: Ocean) -> None:
    catalog, options, reading = ocean.catalog, ocean.options, ocean.catalog.reading
    converts = "oxygen" in ocean.columns and "temperature" in ocean.columns
    if not converts and not options.leaves_out("oxygen"):
        _add_salinity(ocean)
    if not ocean.columns:
        return
    if options.region:
        raise InputError("forcing.region cuts out a grid to run; for one place use --at or --box")
    size = ocean.main.geometry.size
    if size > 1 and not (options.at or options.box):
        raise _needs_place(ocean.main)
    found = _box_means(ocean) if options.box and size > 1 else _at_cell(ocean)
    for quantity, series in found.items():
        column = ocean.columns.get(quantity)
        unit = OxygenUnit(column.field.kind, 1.0) if column and column.is_unconverted else None  # type: ignore[arg-type]
        source = str(column.field) if column else "air saturation"
        reading.found.append(Found(quantity, series, source, unit))
    reading.resolves_depth |= any(column.field.levels for column in ocean.all_columns) or any(
        len({candidate.meaning.level for candidate in catalog.candidates[quantity]}) > 1
        for quantity in ("temperature", "oxygen")
    )


def warn_of(doubts: Iterable[str]) -> None:
    """Show each of `doubts` as a warning."""
    for doubt in doubts:
        warnings.warn(doubt, SpectrumWarning, stacklevel=4)


def _add_salinity(ocean: Ocean) -> None:
    """Only another file's oxygen could need the salinity, so its faults are no error."""
    try:
        column = column_of(ocean.catalog, "salinity", ocean.habitat)
    except InputError:
        return
    if column and not ocean.options.box and not ocean.change:
        ocean.columns["salinity"] = column


def _needs_place(field: Field) -> InputError:
    geometry = field.geometry
    choice = "a place with --at=LAT,LON or an area with --box=SOUTH,NORTH,WEST,EAST"
    if geometry.kind == "unstructured" and geometry.size <= 8:
        places = "; ".join(position(*geometry.centre(cell)) for cell in range(geometry.size))
        return InputError(
            f"{field} holds {geometry.size} places ({places}); pick one with --at=LAT,LON"
        )
    return InputError(f"{field} has {geometry.size} cells; pick {choice}")


def _at_cell(ocean: Ocean) -> dict[str, Series]:
    cells, tally = _nearest_cells(ocean), Tally()

    def read(column: Column) -> Series:
        values = column.read(slice(0, len(column.axis.time)), cells, tally)
        return replace(column.axis, values=values[:, 0])

    found = {name: read(column) for name, column in ocean.columns.items()}
    if ocean.change:
        if ocean.patterns_of("oxygen", ocean.habitat):
            found.setdefault("oxygen", Series.constant(AIR_SATURATION))
        maps = {name: read(column).values[0] for name, column in ocean.patterns.items()}
        found = {name: ocean.change.apply(name, series, maps) for name, series in found.items()}
    ocean.catalog.warnings += tally.verdict(ocean.options)
    if ocean.too_shallow(cells[ocean.main]):
        ocean.catalog.warnings.append(
            f"the sea here does not reach {describe(ocean.habitat)}, so its deepest water is used"
        )
    return found


def _nearest_cells(ocean: Ocean) -> Located:
    """The main field's wet cell nearest to `at`, and each other field's nearest to that."""
    main, place, catalog = ocean.main, ocean.options.at, ocean.catalog
    cell = _nearest_cell(main, place, catalog)
    centre = main.geometry.centre(cell[0])
    if where := position(*centre):
        catalog.reading.notes.append(f"place: the cell at {where}")
    elif place or ocean.options.box:
        catalog.warnings.append(f"{main} has no latitude or longitude, so it is used as it is")
    if place is not None:
        north, east = np.where(np.isnan(centre), place, centre)
        place = north, east
    cells = {main: cell}
    for field in (field for column in ocean.all_columns for field in column.fields):
        if field in cells:
            continue
        same_grid = field.geometry.size > 1 and field.geometry.same_as(main.geometry)
        if same_grid and field.is_wet(cell)[0]:
            cells[field] = cell
            continue
        cells[field] = _nearest_cell(field, place, catalog)
        if field.geometry.size > 1:
            other = position(*field.geometry.centre(cells[field][0]))
            remarks = catalog.warnings if same_grid else catalog.reading.notes
            remarks.append(f"{field} has no value for that cell, and is taken from {other}")
    return cells


def _nearest_cell(field: Field, place: tuple[float, float] | None, catalog: Catalog) -> Indices:
    geometry = field.geometry
    if place is None or not (geometry.latitude or geometry.longitude):
        return np.zeros(1, dtype=int)
    is_wet = field.is_wet if geometry.size > 1 else lambda cells: cells == 0
    cell, distance = geometry.nearest(place, is_wet)
    if cell < 0 and geometry.size > 1:
        raise InputError(f"{field} has no wet cell: all its values are missing")
    if cell >= 0 and distance > geometry.spacing(cell):
        catalog.warnings.append(
            f"the nearest wet cell of {field} is {distance / 1000:.0f} km from {position(*place)}, "
            f"at {position(*geometry.centre(cell))}; --at takes LAT,LON"
        )
    return np.array([max(cell, 0)])


def _box_means(ocean: Ocean) -> dict[str, Series]:
    assert ocean.options.box is not None
    census = ocean.census(ocean.main.geometry.within(ocean.options.box, "box"))
    cells = census.usable
    area, origin = ocean.area()
    weights = np.ones(len(cells)) if area is None else area[cells]
    how = "equally" if area is None else f"by area, from {origin}"
    ocean.catalog.reading.notes += [f"place: the mean of a box, weighted {how}", *census.notes]
    ocean.catalog.warnings += census.warnings

    def mean(quantity: str, records: slice | None = None) -> Series | None:
        series = ocean.series(quantity, ocean.habitat, cells, records=records)
        return series and replace(series, values=series.values @ (weights / weights.sum()))

    found = {}
    for quantity in ("temperature", "oxygen", "plankton"):
        column = ocean.columns.get(quantity)
        if column is None or column.axis.span is None:
            if series := mean(quantity):
                found[quantity] = series
            continue
        records = census.records[quantity]
        values: Array = np.empty(len(column.axis.time))
        for block in column.blocks(records, len(cells)):
            # One record alone would count as a constant.
            block = slice(min(block.start, len(values) - 2), max(block.stop, block.start + 2))
            block = slice(block.start, min(block.stop, len(values)))
            values[block] = mean(quantity, block).values  # type: ignore[union-attr]
        found[quantity] = times.part_of(column.axis, records, values[records])
    return found
