"""The map on which a gridded run lies."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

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


def position(latitude: float, longitude: float) -> str:
    """A place in words, such as '12.5S 80W'."""
    longitude = (longitude + 180) % 360 - 180
    parts = [(latitude, "NS"), (longitude, "EW")]
    return " ".join(
        f"{abs(round(value, 3)):g}{signs[int(value < 0)]}"
        for value, signs in parts
        if np.isfinite(value)
    )
