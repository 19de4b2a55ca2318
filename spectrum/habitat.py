"""Where in the water column a species lives."""

import math
from typing import Literal, TypeAlias

from spectrum.errors import InputError

Habitat: TypeAlias = tuple[float, float] | Literal["bottom"]
"""A range of depths (top, bottom) in m, or the sea floor."""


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
