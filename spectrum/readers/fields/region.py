"""The part of a stored grid that is run."""

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.grid_map import Grid
from spectrum.forcing.series import Array, Indices
from spectrum.readers.netcdf import areas
from spectrum.readers.netcdf.geometry import Geometry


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
        raise InputError(f"{geometry.store.name} gives no areas or bounds for its cells")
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
