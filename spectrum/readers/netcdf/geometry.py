"""Where the cells of a variable lie. Coordinates are read in blocks, so a big grid costs little."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Indices, Mask
from spectrum.readers.netcdf.store import Store, StoredVariable
from spectrum.readers.places import STATION_REACH, arc_length, distances, in_box, nudged, on_sphere

_BLOCK = 50_000
_SAME_PLACE = 1e-3  # degrees


@dataclass(frozen=True, eq=False)
class Geometry:
    """Rows and columns of cells, numbered row by row. A list of places is a single column."""

    store: Store
    latitude: StoredVariable | None
    longitude: StoredVariable | None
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

    def degrees(
        self, variable: StoredVariable | None, rows: slice = slice(None), *more: str
    ) -> Array:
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
        return distances(*self._completed(place, rows), place)

    def nearest(
        self, place: tuple[float, float], is_wet: Callable[[Indices], Mask]
    ) -> tuple[int, float]:
        """The wet cell nearest to `place`, and how far it is (m); -1 if none is wet."""
        closest = [(self.distances(nudged(*place), rows).min(), rows) for rows in self.blocks()]
        best, least = -1, np.inf
        for distance, rows in sorted(closest, key=lambda pair: pair[0]):
            if distance >= least:
                break
            away = self.distances(nudged(*place), rows)
            cells = rows.start * self.shape[1] + np.arange(len(away))
            if not is_wet(cells[[away.argmin()]])[0]:
                away[~is_wet(cells)] = np.inf
            if away.min() < least:
                best, least = int(cells[away.argmin()]), float(away.min())
        return best, least

    def nearest_cells(
        self,
        latitude: Array,
        longitude: Array,
        is_wet: Callable[[Indices], Mask] | None = None,
        however_far: bool = False,
    ) -> Indices:
        """For each of many places, the nearest (wet) cell; -1 if none is beside it."""
        from scipy.spatial import KDTree

        own, wanted = on_sphere(*self.centres()), on_sphere(*nudged(latitude, longitude))
        placed = np.flatnonzero(np.isfinite(own).all(axis=1))
        wet = placed[is_wet(placed)] if is_wet else placed
        if not len(wet):
            return np.full(len(wanted), -1)
        chords, nearest = KDTree(own[wet]).query(np.nan_to_num(wanted))
        # The usual distance between diagonal neighbours, and a little more.
        some = own[placed[:: max(len(placed) // 500, 1)]]
        spacing = KDTree(own[placed]).query(some, k=[min(len(placed), 5)])[0]
        reach = np.inf if however_far else 1.5 * arc_length(np.percentile(spacing, 75))
        return np.where(arc_length(chords) <= reach, wet[nearest], -1)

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
                f"no cell of {self.store.name} has its centre in the {option} "
                f"{south:g},{north:g},{west:g},{east:g} (SOUTH,NORTH,WEST,EAST); "
                "widen it, or take the nearest cell with --at"
            )
        return np.concatenate(found)
