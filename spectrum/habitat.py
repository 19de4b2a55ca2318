"""Where in the water column a species lives."""

import math
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectrum.errors import InputError

Habitat: TypeAlias = tuple[float, float] | Literal["bottom"]
"""A range of depths (top, bottom) in m, or the sea floor."""
ByDepth: TypeAlias = tuple[tuple[float, float], ...]
"""Pairs of a depth (m) and a value."""

USUAL_DEPTHS = (0.0, 200.0)


def parse_habitat(given: object) -> Habitat:
    """Read 'bottom', 'TOP:BOTTOM', 'TOP-BOTTOM', a pair of depths or one depth (m)."""
    parts: object = given
    if isinstance(given, str):
        text = given.strip().lower()
        if text == "bottom":
            return "bottom"
        text = text.removesuffix("m").replace("–", "-")
        parts = text.split(":" if ":" in text else "-")
    try:
        depths = [float(part) for part in (parts if isinstance(parts, list | tuple) else [parts])]  # type: ignore[arg-type]
    except (TypeError, ValueError):
        depths = []
    if len(depths) not in (1, 2) or not 0 <= depths[0] <= depths[-1] < math.inf:
        raise InputError(
            f"depth {given!r} must be 'bottom' or TOP:BOTTOM in metres below the surface, "
            "as in 0:200"
        )
    return depths[0], depths[-1]


def in_words(habitat: Habitat) -> str:
    """A habitat, for notes."""
    if habitat == "bottom":
        return "the bottom"
    top, bottom = habitat
    return f"{top:g} m" if top == bottom else f"{top:g}-{bottom:g} m"


def parse_by_depth(given: Any) -> ByDepth:
    """Read pairs of a depth (m) and a value. For a validator: a fault is a `ValueError`."""
    try:
        pairs = tuple((float(depth), float(value)) for depth, value in given)
    except (TypeError, ValueError):
        pairs = ()
    if not pairs:
        raise ValueError("must be pairs of a depth and a value, such as [[0, 1], [200, 0.3]]")
    if pairs[0][0] < 0 or any(lower[0] <= upper[0] for upper, lower in pairwise(pairs)):
        raise ValueError("its depths must rise from the surface down")
    return pairs


def mean_between(pairs: ByDepth, top: ArrayLike, bottom: ArrayLike) -> NDArray[np.float64]:
    """The mean from `top` to `bottom` (m) of `pairs` joined by lines; their end values hold on."""
    top, bottom = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    depths, values = np.array(pairs).T
    areas = np.append(0.0, np.cumsum(np.diff(depths) * (values[1:] + values[:-1]) / 2))

    def integral(depth: NDArray[np.float64]) -> NDArray[np.float64]:
        above = np.maximum(np.searchsorted(depths, depth) - 1, 0)
        mean = (values[above] + np.interp(depth, depths, values)) / 2
        return np.asarray(areas[above] + mean * (depth - depths[above]))

    thickness = np.subtract(bottom, top)
    means = (integral(bottom) - integral(top)) / np.where(thickness > 0, thickness, 1.0)
    means = np.clip(means, values.min(), values.max())
    return np.where(thickness > 1e-6, means, np.interp(top, depths, values))
