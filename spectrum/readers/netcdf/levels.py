"""The layers of a depth axis, in metres below the surface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.averaging import level_bounds
from spectrum.forcing.series import Array, Indices
from spectrum.readers.netcdf.layout import Layout
from spectrum.readers.netcdf.store import Store, StoredVariable, corner_of
from spectrum.readers.netcdf.terrain import Terrain, follows_terrain, read_terrain
from spectrum.readers.units import is_unit_of, to_metres

_DEEPEST_SEA = 12_000.0


@dataclass(frozen=True, eq=False)
class Levels:
    """Layers from the top down."""

    depths: Array
    bounds: Array
    stored: Indices
    """The index of each layer in the file."""
    terrain: Terrain | None = None
    """Set if the depths differ from cell to cell. `depths` and `bounds` then mean nothing."""

    def __str__(self) -> str:
        span = f"from {self.bounds[0, 0]:.4g} to {self.bounds[-1, 1]:.4g} m"
        return f"{len(self.stored)} levels {'that follow the terrain' if self.terrain else span}"

    def same_as(self, other: "Levels") -> bool:
        return self.bounds.shape == other.bounds.shape and np.allclose(
            self.bounds, other.bounds, rtol=1e-4
        )


def read_levels(layout: Layout, stores: Sequence[Store], notes: list[str]) -> Levels | None:
    """The levels of a variable, if it has several."""
    depth, dim, unit = layout.depth, layout.level_dim, layout.depth_unit
    if depth is None or dim is None or layout.data.sizes[dim] == 1:
        return None
    if follows_terrain(depth) or len(layout.dims_of(depth)) > 1:
        terrain, count = read_terrain(layout.store, depth, unit, stores), layout.data.sizes[dim]
        sample = term = terrain.terms["s"]
        if isinstance(term, StoredVariable):
            along = (
                dim if dim in term.dims else next(d for d in term.dims if d not in layout.data.dims)
            )
            others = [d for d in term.dims if d not in (along, *layout.dims_of(layout.time))]
            some = {d: slice(None, None, max(term.sizes[d] // 30, 1)) for d in others}
            sample = term.numbers({**some, **layout.picks}, [None, along, *others])
        stored = np.arange(count)[:: 1 if np.nansum(np.diff(abs(sample), axis=1)) > 0 else -1]
        edges = np.linspace(0.0, _DEEPEST_SEA, count + 1)
        return Levels(edges[1:], np.column_stack([edges[:-1], edges[1:]]), stored, terrain)
    if not is_unit_of("depth", unit):
        problem = f"has the unit '{unit}', which is no depth" if unit else "has no unit"
        raise InputError(f"{depth} {problem}; give it as in --map depth={depth.name}:m")
    depths = to_metres(depth.numbers(layout.picks).ravel(), unit)
    # Files state the direction wrongly more often than they hold levels above the sea.
    depths = -depths if np.nansum(depths) < 0 else depths
    if (depths > _DEEPEST_SEA).any():
        raise InputError(
            f"{depth} reaches {np.nanmax(depths):g} m, deeper than any sea; "
            f"if its unit is not '{unit}', give it as in --map depth={depth.name}:cm"
        )
    stored = np.argsort(depths)
    if not (np.diff(depths[stored]) > 0).all():
        raise InputError(f"{depth} has missing or repeated values")
    bounds = _stored_bounds(layout.store, depth, depths, unit, notes)
    bounds = level_bounds(depths[stored]) if bounds is None else bounds[stored]
    return Levels(depths[stored], np.maximum(bounds, 0.0), stored)


def _stored_bounds(
    store: Store, depth: StoredVariable, depths: Array, unit: str, notes: list[str]
) -> Array | None:
    edges = store.get(depth.text("edges"))
    if len(depth.dims) == 1 and (bounds := store.bounds_of(depth)) is not None:
        ends = bounds.numbers(order=[*depth.dims, corner_of(bounds, depth)])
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
