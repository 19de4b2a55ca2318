"""Any map of a netCDF file or Dataset, at given places."""

import numpy as np

from spectrum.errors import InputError, suggestion
from spectrum.forcing.series import Array, Series
from spectrum.readers.fields.catalog import Catalog
from spectrum.readers.fields.parts import Candidate
from spectrum.readers.headers import Meaning, listed
from spectrum.readers.netcdf.files import keeping_open
from spectrum.readers.options import ReadOptions
from spectrum.readers.quality import warn_of
from spectrum.readers.sources import Files, expand


@keeping_open()
def read_map(files: Files, variable: str | None, latitude: Array, longitude: Array) -> Series:
    """The (record, place) values of `variable`, or of the only map, in the cell at each place.

    They are in the file's unit, and NaN where that cell has none or no cell is beside the place.
    """
    catalog = Catalog(expand(files), ReadOptions())
    maps = [
        Candidate(store, data, Meaning("map"))
        for store in catalog.stores
        for data in store.variables.values()
        if data.is_numeric and data.dims and 0 not in data.shape
        if not any(store.bounds_of(other) is data for other in store.variables.values())
    ]
    layouts = {one: catalog.layout(one) for one in maps}
    maps = [one for one, x in layouts.items() if x.dims_of(x.latitude) and x.dims_of(x.longitude)]
    placing = {v for layout in layouts.values() for v in (layout.latitude, layout.longitude)}
    names = list(dict.fromkeys(one.variable.name for one in maps if one.variable not in placing))
    file = catalog.stores[0].name
    if not names:
        raise InputError(f"{file} holds no map with a latitude and a longitude")
    if variable is None and len(names) > 1:
        raise InputError(f"{file} holds the maps {listed(names)}; name one")
    if variable is not None and variable not in names:
        raise InputError(f"{file} has no map '{variable}'; {suggestion(variable, names)}")
    field = catalog.field_of("map", [c for c in maps if c.variable.name == (variable or names[0])])
    if field.levels:
        raise InputError(f"{field} has depths, and is no map")
    cells = field.geometry.nearest_cells(latitude, longitude)
    warn_of(catalog.warnings)
    records = slice(0, len(field.axis.time))
    return field.axis.part(records, field.read(records, 1, np.asarray(cells))[:, 0])
