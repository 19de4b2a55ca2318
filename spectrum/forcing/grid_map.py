"""The map on which a gridded run lies."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.netcdf import areas
from spectrum.forcing.netcdf.geometry import Geometry, Indices, position
from spectrum.forcing.series import Array


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a grid. A flat index counts them row by row."""

    kind: Literal["regular", "curvilinear", "unstructured"]
    dims: tuple[str, ...]
    latitude: Array
    """Degrees north: of each row if the grid is regular, else of each cell."""
    longitude: Array
    """Degrees east: of each column if the grid is regular, else of each cell."""
    latitude_bounds: Array | None
    """Like `latitude`, with a last axis for the two ends or for the corners."""
    longitude_bounds: Array | None
    cell_area: Array
    """m2, of each cell."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.cell_area.shape

    def centres(self) -> tuple[Array, Array]:
        """The latitude and longitude of each cell, flat."""
        if self.kind != "regular":
            return self.latitude.ravel(), self.longitude.ravel()
        return self.latitude.repeat(self.shape[1]), np.tile(self.longitude, self.shape[0])

    def same_as(self, other: "Grid") -> bool:
        """Whether `other` has the same cells in the same order."""
        pairs = zip(self.centres(), other.centres(), strict=True)
        return (self.kind, self.shape) == (other.kind, other.shape) and all(
            np.allclose(own, others, rtol=0, atol=1e-4, equal_nan=True) for own, others in pairs
        )

    def position(self, cell: int) -> str:
        """Where the cell of this flat index is, such as '12.5S 80W'."""
        latitude, longitude = self.centres()
        return position(latitude[cell], longitude[cell])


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
