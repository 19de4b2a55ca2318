"""Where the cells of a variable lie. Coordinates are read in blocks, so a big grid costs little."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.readers.netcdf.store import Store, Variable

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

EARTH_RADIUS = 6_371_000.0
_BLOCK = 50_000
_SAME_PLACE = 1e-3  # degrees
STATION_REACH = 100e3
"""How far (m) a station may lie from a place and still stand for it."""


@dataclass(frozen=True, eq=False)
class Geometry:
    """Rows and columns of cells, numbered row by row. A list of places is a single column."""

    store: Store
    latitude: Variable | None
    longitude: Variable | None
    dims: tuple[str | None, str | None]
    shape: tuple[int, int]
    picks: dict[str, int]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def kind(self) -> Literal["regular", "curvilinear", "unstructured"]:
        if self.latitude is None or self.longitude is None or None in self.dims:
            return "unstructured"
        flat = all(len(set(v.dims) & set(self.dims)) == 1 for v in (self.latitude, self.longitude))
        return "regular" if flat else "curvilinear"

    def degrees(self, variable: Variable | None, rows: slice = slice(None), *more: str) -> Array:
        """A coordinate, or with `more` dimensions its bounds, in a shape that broadcasts."""
        if variable is None:
            return np.full((1, 1), np.nan)
        picks: dict[str, int | slice] = {self.dims[0] or "": rows, **self.picks}
        values = variable.numbers(picks, [*self.dims, *more])
        in_radians = (variable.unit or (self.latitude or variable).unit).lower().startswith("rad")
        return np.degrees(values) if in_radians else values

    def centres(self, rows: slice = slice(None)) -> tuple[Array, Array]:
        """The latitude and longitude of each cell of `rows`; NaN for what the file omits."""
        shape = (len(range(self.shape[0])[rows]), self.shape[1])
        latitude, longitude = (self.degrees(v, rows) for v in (self.latitude, self.longitude))
        latitude = np.where(abs(latitude) <= 90.001, latitude, np.nan)
        return np.broadcast_to(latitude, shape).ravel(), np.broadcast_to(longitude, shape).ravel()

    def centre(self, cell: int) -> tuple[float, float]:
        row, column = divmod(int(cell), self.shape[1])
        latitude, longitude = self.centres(slice(row, row + 1))
        return float(latitude[column]), float(longitude[column])

    def blocks(self) -> Iterator[slice]:
        """Runs of rows that are small enough to hold at once."""
        step = max(_BLOCK // self.shape[1], 1)
        return (slice(row, row + step) for row in range(0, self.shape[0], step))

    @functools.cached_property
    def _sample(self) -> Array:
        rows = sorted({0, self.shape[0] // 2, self.shape[0] - 1})
        return np.hstack([self.centres(slice(row, row + 1)) for row in rows])

    def same_as(self, other: "Geometry") -> bool:
        """Whether the two have the same cells in the same order."""
        if self is other or self.shape != other.shape:
            return self is other
        apart = abs((self._sample - other._sample + 180) % 360 - 180)
        return not (apart > _SAME_PLACE).any()

    def _completed(self, place: tuple[float, float], rows: slice) -> tuple[Array, Array]:
        """The centres of `rows`. A section knows one coordinate, and takes the other of `place`."""
        latitude, longitude = self.centres(rows)
        return (
            latitude if self.latitude else np.full(latitude.shape, place[0]),
            longitude if self.longitude else np.full(longitude.shape, place[1]),
        )

    def distances(self, place: tuple[float, float], rows: slice) -> Array:
        """The distance (m) from `place` to each cell of `rows`; infinite if it has no place."""
        latitude, longitude = self._completed(place, rows)
        chords = np.linalg.norm(on_sphere(latitude, longitude) - on_sphere(*place), axis=-1)
        return np.nan_to_num(arc_length(chords), nan=np.inf)

    def nearest(
        self, place: tuple[float, float], is_wet: Callable[[Indices], Mask]
    ) -> tuple[int, float]:
        """The wet cell nearest to `place`, and how far it is (m); -1 if none is wet."""
        closest = [(self.distances(nudged(*place), rows).min(), rows) for rows in self.blocks()]
        best, least = -1, np.inf
        for distance, rows in sorted(closest, key=lambda pair: pair[0]):
            if distance >= least:
                break
            distances = self.distances(nudged(*place), rows)
            cells = rows.start * self.shape[1] + np.arange(len(distances))
            if not is_wet(cells[[distances.argmin()]])[0]:
                distances[~is_wet(cells)] = np.inf
            if distances.min() < least:
                best, least = int(cells[distances.argmin()]), float(distances.min())
        return best, least

    def spacing(self, cell: int) -> float:
        """How far (m) a place can be from this cell and still count as beside it."""
        if self.size == 1 or (self.kind == "unstructured" and self.longitude is not None):
            return STATION_REACH
        row, column = divmod(cell, self.shape[1])
        rows = slice(max(row - 1, 0), row + 2)
        place = np.nan_to_num(self.centre(cell))
        around = self.distances((place[0], place[1]), rows).reshape(-1, self.shape[1])
        around = around[:, max(column - 1, 0) : column + 2]
        return float(around[np.isfinite(around)].max(initial=0.0))

    def within(self, box: tuple[float, float, float, float], option: str) -> Indices:
        """The cells whose centres lie in `box`: south, north, west and east edge."""
        south, north, west, east = box
        found = []
        for rows in self.blocks():
            inside = in_box(*self._completed((south, west), rows), box)
            found.append(rows.start * self.shape[1] + np.flatnonzero(inside))
        if not any(map(len, found)):
            raise InputError(
                f"no cell of {self.store.path.name} has its centre in the {option} "
                f"{south:g},{north:g},{west:g},{east:g} (SOUTH,NORTH,WEST,EAST); "
                "widen it, or take the nearest cell with --at"
            )
        return np.concatenate(found)


def in_box(latitude: Array, longitude: Array, box: tuple[float, float, float, float]) -> Mask:
    """Which places lie in `box`, which runs eastwards from its west edge."""
    south, north, west, east = box
    width = 360.0 if east - west >= 360 else (east - west) % 360
    return (south <= latitude) & (latitude <= north) & ((longitude - west) % 360 <= width)


def on_sphere(latitude: Any, longitude: Any) -> Array:
    """Unit vectors, along a new last axis, of places given in degrees."""
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )


def arc_length(chord: Array) -> Array:
    """The distance (m) over the Earth between unit vectors that are `chord` apart."""
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1.0))


def nudged(latitude: Any, longitude: Any) -> tuple[Any, Any]:
    """A place moved by centimetres, so that rounding does not choose among equally near cells."""
    return latitude + 1e-7, longitude + 3e-7
