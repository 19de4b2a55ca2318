"""The depth axis of a result, and the variables on it."""

import numpy as np

from spectrum.community.community import Community
from spectrum.engine.names import Field
from spectrum.engine.state import Recorded
from spectrum.forcing.series import Array
from spectrum.forcing.water import WET_WEIGHT_PER_CARBON, Depths
from spectrum.simulation.column.layers import (
    DEEPEST_FLOOR,
    depth_range,
    floor_layers,
    levels_in_a_layer,
    stretched,
)

_GRAMS_PER_MOLE_OF_OXYGEN = 31.9988


def layer_bounds(community: Community, depths: Depths) -> Array:
    """(layer, 2, cell): the top and the bottom of each layer, m."""
    levels = levels_in_a_layer(community)
    return np.stack([depths.tops[::levels], depths.bottoms[levels - 1 :: levels]], axis=1)


def place_bounds(community: Community, depths: Depths) -> Array:
    """(depth, 2): the depths (m) at which one place is saved: its layers, but for a shelf's."""
    bounds = layer_bounds(community, depths)[..., 0]
    return np.delete(bounds, -2, axis=0) if floor_layers(community) == 2 else bounds


def shared_bounds(community: Community, usual: tuple[float, float]) -> Array:
    """(depth, 2): the depths (m) at which all cells of a grid are saved.

    They are the layers of a deep cell. A floor layer's place is taken by all that lies below.
    """
    top, bottom = depth_range(community, usual)
    floored = floor_layers(community)
    edges = stretched(np.array([top]), np.array([bottom]), community.column.layers - floored)[:, 0]
    edges = np.append(edges, max(DEEPEST_FLOOR, 2 * bottom)) if floored else edges
    return np.column_stack([edges[:-1], edges[1:]])


def amounts(community: Community, recorded: Recorded, field: Field) -> Array:
    """(record, cell, species, layer): what the step recorded, in the unit of the result."""
    values = recorded.by_layer[field]
    if field == Field.RESPIRATION:
        per_mass = np.array([[fish.oxygen_per_mass] for fish in community.species])
        return np.asarray(values * per_mass / _GRAMS_PER_MOLE_OF_OXYGEN)
    return values / WET_WEIGHT_PER_CARBON if field == Field.UNASSIMILATED else values


def on_shared_depths(values: Array, own: Array, shared: Array, mean: bool) -> Array:
    """`values` (record, cell, ..., layer) of the layers `own`, at the depths `shared`.

    An amount is divided by the layers' overlap. A `mean` is NaN where a cell has no water.
    """
    edges = np.array([-np.inf, *shared[1:, 0], np.inf])[:, np.newaxis, np.newaxis]
    overlap = np.minimum(own[:, 1], edges[1:]) - np.maximum(own[:, 0], edges[:-1])
    overlap = np.where(overlap > 1e-9, overlap, 0.0)  # (depth, layer, cell)
    whole = sum(np.moveaxis(overlap[:, :, np.newaxis], 1, 0)) if mean else sum(overlap)
    with np.errstate(invalid="ignore"):
        weights = (overlap / whole).T.reshape(
            own.shape[2], *[1] * (values.ndim - 3), *overlap.shape[1::-1]
        )
    return np.asarray(sum(values[..., [z]] * weights[..., z, :] for z in range(len(own))))
