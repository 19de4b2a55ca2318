"""Places on the sphere: distances, and what lies in a box."""

from typing import Any

import numpy as np

from spectrum.forcing.series import Array, Mask

EARTH_RADIUS = 6_371_000.0
STATION_REACH = 100e3
"""How far (m) a station may lie from a place and still stand for it."""


def on_sphere(latitude: Any, longitude: Any) -> Array:
    """Unit vectors, along a new last axis, of places given in degrees."""
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )


def arc_length(chord: Array) -> Array:
    """The distance (m) over the Earth between unit vectors that are `chord` apart."""
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1.0))


def distances(latitude: Any, longitude: Any, place: Any) -> Array:
    """How far (m) each position is from `place`; infinite for one that is missing."""
    chords = np.linalg.norm(on_sphere(latitude, longitude) - on_sphere(*place), axis=-1)
    return np.nan_to_num(arc_length(chords), nan=np.inf)


def in_box(latitude: Array, longitude: Array, box: tuple[float, float, float, float]) -> Mask:
    """Which places lie in `box`, which runs eastwards from its west edge."""
    south, north, west, east = box
    width = 360.0 if east - west >= 360 else (east - west) % 360 or 360.0 * (east != west)
    return (south <= latitude) & (latitude <= north) & ((longitude - west) % 360 <= width)


def nudged(latitude: Any, longitude: Any) -> tuple[Any, Any]:
    """A place moved by centimetres, so that rounding does not choose among equally near cells."""
    return latitude + 1e-7, longitude + 3e-7
