"""The fields' forcing of one place: the nearest wet cell, or the mean over a box."""

from dataclasses import replace

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.change import Scaling
from spectrum.forcing.grid_map import position
from spectrum.forcing.seawater import OxygenUnit
from spectrum.forcing.series import Indices, Series
from spectrum.forcing.water import Extent
from spectrum.habitat import in_words
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.readers.fields.catalog import Catalog
from spectrum.readers.fields.column import Cells, FieldReader
from spectrum.readers.fields.field import StoredField
from spectrum.readers.fields.ocean import EXTRAS, Ocean
from spectrum.readers.found import GROUND, WATER, Found, Reading, Request
from spectrum.readers.netcdf.files import keeping_open
from spectrum.readers.quality import Tally, warn_of


@keeping_open()
def read_fields(catalog: Catalog, request: Request, scaling: Scaling) -> Reading:
    """What the fields of `catalog` say of one place."""
    options, wanted = catalog.options, request.quantities
    ocean = Ocean(catalog, request.habitat, scaling, [name for name in wanted if name in EXTRAS])
    reading = Reading()
    if not (ocean.columns or ocean.extras):
        return reading
    if options.region:
        raise InputError("forcing.region cuts out a grid to run; for one place use --at or --box")
    size = ocean.main.geometry.size
    if size > 1 and not (options.at or options.box):
        raise _needs_place(ocean.main)
    columns = ocean.columns_of(wanted)
    read = _box_means if options.box and size > 1 else _at_cell
    found, reading.extents = read(ocean, columns, request)
    for quantity, series in found.items():
        column = columns.get(quantity)
        is_pending = column and column.is_unconverted
        unit = OxygenUnit(column.field.measure.kind, 1.0) if is_pending else None  # type: ignore[arg-type, union-attr]
        source, is_flat = (
            (str(column.field), not column.field.levels) if column else ("air saturation", False)
        )
        reading.found.append(Found(quantity, series, source, unit, is_flat))
    reading.has_profiles = bool(ocean.profiles)
    reading.resolves_depth = any(column.field.levels for column in ocean.all_columns) or any(
        len({candidate.meaning.level for candidate in catalog.candidates[quantity]}) > 1
        for quantity in WATER[:2]
    )
    reading.notes, doubts = ocean.remarks()
    warn_of([*doubts, *(columns["plankton_share"].doubts() if "plankton_share" in columns else ())])
    return reading


def _needs_place(field: StoredField) -> InputError:
    geometry = field.geometry
    choice = "a place with --at=LAT,LON or an area with --box=SOUTH,NORTH,WEST,EAST"
    if geometry.kind == "unstructured" and geometry.size <= 8:
        places = "; ".join(position(*geometry.centre(cell)) for cell in range(geometry.size))
        return InputError(
            f"{field} holds {geometry.size} places ({places}); pick one with --at=LAT,LON"
        )
    return InputError(f"{field} has {geometry.size} cells; pick {choice}")


def _at_cell(
    ocean: Ocean, columns: dict[str, FieldReader], request: Request
) -> tuple[dict[str, Series], list[Extent]]:
    profiles = ocean.profiles if "floor" in request.quantities else []
    cells, tally = (
        _nearest_cells(ocean, [*ocean.all_columns, *columns.values(), *profiles]),
        Tally(),
    )
    layered = replace(cells, edges=None if request.edges is None else request.edges[:, np.newaxis])

    def read(column: FieldReader) -> Series:
        values = column.read(slice(0, len(column.axis.time)), layered, tally)
        return replace(column.axis, values=values[..., 0])

    found = {name: read(column) for name, column in columns.items()}
    if ocean.change:
        if ocean.patterns_of("oxygen", ocean.habitat) and "oxygen" in request.quantities:
            found.setdefault("oxygen", Series.constant(np.full(layered.shape[:-1], AIR_SATURATION)))
        maps = {name: read(column).values[0] for name, column in ocean.patterns.items()}
        for name, series in found.items():
            if follows := ocean.follows(name, columns.get(name)):
                found[name] = ocean.change.apply(follows, series, maps)
    ocean.catalog.warnings += tally.verdict(ocean.options, ocean.catalog.notes)
    if "temperature" in columns and ocean.too_shallow(cells):
        warn_of(
            [f"the sea here does not reach {in_words(ocean.habitat)}, so its deepest water is used"]
        )
    return found, [column.extent(cells) for column in profiles]


def _nearest_cells(ocean: Ocean, columns: list[FieldReader]) -> Cells:
    """The main field's wet cell nearest to `at`, and each other field's nearest to that."""
    main, place, catalog = ocean.main, ocean.options.at, ocean.catalog
    cell = _nearest_cell(main, place, catalog)
    centre = main.geometry.centre(cell[0])
    if where := position(*centre):
        catalog.notes.append(f"place: the cell at {where}")
    elif place or ocean.options.box:
        catalog.warnings.append(f"{main} has no latitude or longitude, so it is used as it is")
    if place is not None:
        north, east = np.where(np.isnan(centre), place, centre)
        place = north, east
    cells = {main: cell}
    for field in (field for column in columns for field in column.fields):
        if field in cells:
            continue
        same_grid = field.geometry.size > 1 and field.geometry.same_as(main.geometry)
        is_floor = field.measure.quantity in GROUND
        if same_grid and (is_floor or field.is_wet(cell)[0]):
            cells[field] = cell
            continue
        cells[field] = _nearest_cell(field, place, catalog)
        if field.geometry.size > 1:
            other = position(*field.geometry.centre(cells[field][0]))
            remarks = catalog.warnings if same_grid else catalog.notes
            remarks.append(f"{field} has no value for that cell, and is taken from {other}")
    return Cells(cells)


def _nearest_cell(
    field: StoredField, place: tuple[float, float] | None, catalog: Catalog
) -> Indices:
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


def _box_means(
    ocean: Ocean, columns: dict[str, FieldReader], request: Request
) -> tuple[dict[str, Series], list[Extent]]:
    assert ocean.options.box is not None
    census = ocean.census(ocean.main.geometry.within(ocean.options.box, "box"))
    cells, (area, origin) = census.usable, ocean.area()
    weights = np.ones(len(cells)) if area is None else area[cells]
    weights = weights / weights.sum()
    how = "equally" if area is None else f"by area, from {origin}"
    ocean.catalog.notes += [f"place: the mean of a box, weighted {how}", *census.notes]
    ocean.catalog.warnings += census.warnings
    edges = None if request.edges is None else request.edges[:, np.newaxis].repeat(len(cells), 1)

    def mean(quantity: str, records: slice | None = None) -> Series | None:
        series = ocean.series(quantity, ocean.habitat, cells, edges=edges, records=records)
        if series and quantity in GROUND and (known := ~np.isnan(series.values[0])).any():
            return Series.constant(np.average(series.values[0, known], weights=weights[known]))
        return series and replace(series, values=series.values @ weights)

    found = {}
    for quantity in (name for name in request.quantities if name != "salinity"):
        column = columns.get(quantity)
        if column is None or column.axis.span is None:
            if series := mean(quantity):
                found[quantity] = series
            continue
        count, located = len(column.axis.time), ocean.locate(column, cells, edges)
        records = ocean.records.get(quantity, slice(0, count))
        values = np.empty((count, *located.shape[:-1]))
        for block in column.blocks(records, located):
            # One record alone would count as a constant.
            block = slice(min(block.start, count - 2), min(max(block.stop, block.start + 2), count))
            values[block] = mean(quantity, block).values  # type: ignore[union-attr]
        found[quantity] = column.axis.part(records, values[records])
    extents = ocean.extents(cells) if "floor" in request.quantities or edges is not None else []
    if edges is not None and any((extent.bottom < edges[-2]).any() for extent in extents):
        warn_of(
            [
                "some cells of the box are shallower than the layers, and give them their "
                "deepest water"
            ]
        )
    ends = ([np.nanmin(e.top), np.nanmax(e.bottom), e.floor @ weights] for e in extents)
    return found, [Extent.of(*one) for one in ends]
