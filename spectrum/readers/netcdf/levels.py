"""The layers of a depth axis, in metres below the surface."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.depth import layer_bounds
from spectrum.forcing.series import Array
from spectrum.readers.netcdf.geometry import Indices
from spectrum.readers.netcdf.store import Picks, Store, Variable
from spectrum.readers.units import is_unit_of, to_metres

_DEPTH_NAME = re.compile(
    r"depth.*|dep|z|z_?[tl](_\w+)?|zlev|zax.*|o?lev(el)?|nav_lev|st_ocean|gdept.*"
    r"|pres(sure)?(_adjusted)?"
)
_DEEPEST_SEA = 12_000.0


@dataclass(frozen=True, eq=False)
class Levels:
    """Layers from the top down."""

    depths: Array
    bounds: Array
    stored: Indices
    """The index of each layer in the file."""

    def same_as(self, other: "Levels") -> bool:
        return self.bounds.shape == other.bounds.shape and np.allclose(
            self.bounds, other.bounds, rtol=1e-4
        )


def is_depth(variable: Variable) -> bool:
    """Whether this could be a vertical coordinate."""
    standard = variable.text("standard_name").lower()
    if re.search(r"bottom|floor|thickness", f"{standard} {variable.text('long_name').lower()}"):
        # POP describes interfaces as "depth from surface to bottom of layer".
        return variable.dims == (variable.name,) and "positive" in variable.attrs
    return (
        standard in ("depth", "sea_water_pressure", "depth_below_geoid")
        or variable.text("axis").upper() == "Z"
        or variable.text("positive").lower() in ("up", "down")
        or bool(_DEPTH_NAME.fullmatch(variable.name.lower()))
    )


def metres(values: Array, unit: str, depth: Variable, latitude: Any = 45.0) -> Array:
    """The `values` of the variable `depth`, given in `unit`, as metres below the surface."""
    if "formula_terms" in depth.attrs or re.search(r"sigma|_s_coord", depth.text("standard_name")):
        raise InputError(
            f"{depth} follows the terrain; interpolate it to fixed depths, "
            f"or pick one level with --where {depth.name}=VALUE"
        )
    if not is_unit_of("depth", unit):
        problem = f"has the unit '{unit}', which is no depth" if unit else "has no unit"
        raise InputError(f"{depth} {problem}; give it as in --map depth={depth.name}:m")
    depths = to_metres(values, unit, latitude)
    # Files state the direction wrongly more often than they hold levels above the sea.
    depths = -depths if np.nansum(depths) < 0 else depths
    if (depths > _DEEPEST_SEA).any():
        raise InputError(
            f"{depth} reaches {np.nanmax(depths):g} m, deeper than any sea; "
            f"if its unit is not '{unit}', give it as in --map depth={depth.name}:cm"
        )
    return depths


def read_levels(store: Store, depth: Variable, unit: str, picks: Picks, notes: list[str]) -> Levels:
    """The layers of the one-dimensional coordinate `depth`, whose values are in `unit`."""
    depths = metres(depth.numbers(picks).ravel(), unit, depth)
    stored = np.argsort(depths)
    if not (np.diff(depths[stored]) > 0).all():
        raise InputError(f"{depth} has missing or repeated values")
    bounds = _stored_bounds(store, depth, depths, unit, notes)
    bounds = layer_bounds(depths[stored]) if bounds is None else bounds[stored]
    return Levels(depths[stored], np.maximum(bounds, 0.0), stored)


def _stored_bounds(
    store: Store, depth: Variable, depths: Array, unit: str, notes: list[str]
) -> Array | None:
    edges = store.get(depth.text("edges"))
    if len(depth.dims) == 1 and (bounds := store.bounds_of(depth)) is not None:
        ends = bounds.numbers(order=sorted(bounds.dims, key=lambda dim: dim not in depth.dims))
    elif edges is not None and edges.shape == (len(depths) + 1,):
        bounds, ends = edges, np.lib.stride_tricks.sliding_window_view(edges.numbers(), 2)
    else:
        return None
    stated = bounds.unit or unit
    for trial in (stated, unit, "m", "cm"):
        if ends.shape[1] == 2 and is_unit_of("depth", trial):
            layers = np.sort(abs(to_metres(ends, trial)), axis=1)
            if ((layers[:, 0] - 0.01 <= depths) & (depths <= layers[:, 1] + 0.01)).all():
                if to_metres(1.0, trial) != to_metres(1.0, unit) or trial != stated:
                    notes.append(f"depth: {depth} is in {unit}, and its bounds fit as {trial}")
                return layers if (layers[:, 1] > layers[:, 0]).all() else None
    raise InputError(f"the bounds {bounds} do not enclose the depths of '{depth.name}' in any unit")
