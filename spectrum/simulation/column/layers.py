"""Where the layers of a column lie, and the forcing made ready for them and for the benthos.

A layer is divided into levels. Fish are stepped in layers; the levels say which part of a layer
they can breathe in.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spectrum.community.community import Community
from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Array, Series
from spectrum.forcing.water import Depths, Extent, Layers
from spectrum.habitat import Habitat
from spectrum.simulation.column.idealised import IdealisedProfiles

DEEPEST_FLOOR = 11_000.0
"""m."""

_LEVELS_IN_A_LAYER = 4
_STRETCH = 30.0
"""Layers are of equal thickness in the log of the depth below the column's top plus this (m)."""
_LEAST_PART = 1e-3
"""Of a cell, that counts as shelf or as deep water."""
_THINNEST = 1e-3
"""Of a column, m."""


def levels_in_a_layer(community: Community) -> int:
    """One layer is the well-mixed box, and so has one level."""
    return _LEVELS_IN_A_LAYER if community.column.layers > 1 else 1


def habitats_of(community: Community) -> Iterator[Habitat]:
    """The habitats that species have of their own, at any size."""
    for fish in community.species:
        yield from (own for own in (fish.habitat, fish.juvenile_habitat) if own is not None)


def floor_layers(community: Community) -> int:
    """How many of the last layers lie on the floor, however deep that is: 2 with a shelf."""
    gears = (gear.depth for gear in community.fishing.gears.values())
    used = community.benthos.enabled or "bottom" in (*habitats_of(community), *gears)
    column = community.column
    return (1 + column.shelf) * (used and column.enabled and column.layers > 1)


def depth_range(community: Community, usual: tuple[float, float]) -> tuple[float, float]:
    """The depths (m) that the column spans: the `usual` ones and those of all habitats."""
    ranges = [usual, *(own for own in habitats_of(community) if own != "bottom")]
    return min(top for top, _ in ranges), max(bottom for _, bottom in ranges)


def stretched(top: Array, bottom: Array, count: int) -> Array:
    """The edges (m) of `count` layers that thicken with depth, as (layer + 1, cell)."""
    steps = np.linspace(0.0, 1.0, count + 1)[:, np.newaxis]
    edges = top + _STRETCH * np.expm1(steps * np.log1p((bottom - top) / _STRETCH))
    edges[-1] = bottom
    return np.asarray(edges)


def with_depths(forcing: Forcing, community: Community) -> Forcing:
    """`forcing` with all that the column, the benthos and climates by depth need of it."""
    column, benthos = community.column, community.benthos
    by_depth = any(climate.varies_with_depth for climate in forcing.climates)
    if forcing.depths or not (column.enabled or column.profile or benthos.enabled or by_depth):
        return forcing
    if not forcing.has_depths:
        forcing = _with_profiles(forcing, community)
    whole = forcing.extent((0.0, np.inf))
    whole = whole._replace(floor=np.where(np.isnan(whole.floor), whole.bottom, whole.floor))
    forcing = replace(forcing, depths=Depths(forcing.extent(), whole))
    if benthos.enabled or floor_layers(community):
        on_floor = forcing.for_habitats(["bottom"]).habitats["bottom"]
        forcing = replace(forcing, floor=on_floor)
    return _with_levels(forcing, community) if column.enabled else forcing


def _with_profiles(forcing: Forcing, community: Community) -> Forcing:
    reader = IdealisedProfiles(forcing.water, community.column.profile, forcing.supply)
    # The constants are those of the surface, which the profile is laid under.
    forcing = replace(forcing, reader=reader, constants={})
    if community.column.profile is None:
        return forcing
    habitats = [fish.habitat for fish in community.species]
    return replace(forcing, water=reader.water(reader.usual), habitats={}).for_habitats(habitats)


def _with_levels(forcing: Forcing, community: Community) -> Forcing:
    assert forcing.depths is not None
    column, (usual, whole, *_) = community.column, forcing.depths
    spanned = [usual, *(whole.within(*own) for own in habitats_of(community) if own != "bottom")]
    top = np.min([extent.top for extent in spanned], axis=0)
    bottom = np.max([extent.bottom for extent in spanned], axis=0)
    floored, per_layer = floor_layers(community), levels_in_a_layer(community)
    if floored == 2:
        whole = _with_shelf(whole)

    def on(floor: Array) -> Array:
        thickness = np.minimum(column.floor_layer, (floor - whole.top) / 4)
        return _divided(np.array([floor - thickness, floor]), per_layer)

    on_floor = on(whole.floor)
    if floored:
        bottom = np.minimum(bottom, on_floor[0])
    # A cell that is shallower than the range keeps the lowest water that it has.
    top = np.where(
        bottom - top < _THINNEST, np.maximum(bottom - column.floor_layer, whole.top), top
    )
    if (bottom - top < _THINNEST).any():
        raise InputError(
            f"column.enabled needs water of some thickness, but the forcing has only "
            f"{top[(bottom - top).argmin()]:g} m; give profiles, or set column.profile"
        )
    edges = _divided(stretched(top, bottom, column.layers - floored), per_layer)
    tops, bottoms = edges[:-1], edges[1:]
    if floored:
        tops, bottoms = np.vstack([tops, on_floor[:-1]]), np.vstack([bottoms, on_floor[1:]])
        edges = np.vstack([edges, np.minimum(on_floor, whole.bottom)])
    layers = forcing.with_layers(edges).layers
    assert layers is not None
    if floored:  # Nothing lives in the water between the range and the floor layer.
        gap = -per_layer - 1
        layers = Layers._make(x and replace(x, values=np.delete(x.values, gap, 1)) for x in layers)
    depths = Depths(usual, whole, tops, bottoms, np.ones_like(tops))
    if floored == 2:
        layers, depths = _with_shelf_layer(layers, depths, on(whole.shelf_floor))
    return replace(forcing, edges=None, layers=layers, depths=depths)


def _with_shelf(whole: Extent) -> Extent:
    """`whole` with the floor of the part that is not shelf. A floor of one depth is two halves."""
    share, shelf = whole.shelf_share, whole.shelf_floor
    split = (share > _LEAST_PART) & (share < 1 - _LEAST_PART) & (shelf < whole.floor)
    split &= shelf > whole.top + _THINNEST
    share, shelf = np.where(split, share, 0.5), np.where(split, shelf, whole.floor)
    deep = np.minimum(whole.floor + share / (1 - share) * (whole.floor - shelf), DEEPEST_FLOOR)
    return whole._replace(floor=deep, shelf_share=share, shelf_floor=shelf)


def _with_shelf_layer(layers: Layers, depths: Depths, edges: Array) -> tuple[Layers, Depths]:
    """With the levels between `edges` before the last layer. Their water is that beside them."""
    count, share = len(edges) - 1, depths.whole.shelf_share
    middles, wanted = (depths.tops + depths.bottoms) / 2, (edges[1:] + edges[:-1]) / 2
    upper = np.clip((middles[:, np.newaxis] <= wanted).sum(axis=0) - 1, 0, len(middles) - 2)
    above, below = (np.take_along_axis(middles, upper + k, 0) for k in range(2))
    towards = np.clip((wanted - above) / (below - above), 0.0, 1.0)

    def inserted(values: Array, new: Array | float) -> Array:
        new = np.broadcast_to(new, (*values.shape[:-2], *wanted.shape))
        return np.concatenate([values[..., :-count, :], new, values[..., -count:, :]], axis=-2)

    def extended(series: Series | None, per_metre: bool) -> Series | None:
        if series is None:
            return None
        values = np.broadcast_to(series.values, (len(series.values), *middles.shape))
        known = values / (depths.bottoms - depths.tops) if per_metre else values
        ends = [np.take_along_axis(known, (upper + k)[np.newaxis], 1) for k in range(2)]
        new = ends[0] + towards * (ends[1] - ends[0])
        return replace(
            series, values=inserted(values, new * np.diff(edges, axis=0) if per_metre else new)
        )

    over_shelf = np.clip((edges[0] - depths.tops) / (depths.bottoms - depths.tops), 0.0, 1.0)
    return Layers._make(map(extended, layers, (False, False, True))), depths._replace(
        tops=inserted(depths.tops, edges[:-1]),
        bottoms=inserted(depths.bottoms, edges[1:]),
        areas=inserted(1.0 - share * (1.0 - over_shelf), share),
    )


def _divided(edges: Array, parts: int) -> Array:
    shares = np.arange(parts)[:, np.newaxis] / parts
    inner = edges[:-1, np.newaxis] + shares * np.diff(edges, axis=0)[:, np.newaxis]
    return np.vstack([inner.reshape(-1, edges.shape[1]), edges[-1]])
