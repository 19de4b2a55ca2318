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
from spectrum.forcing.series import Array
from spectrum.forcing.water import Depths, Layers
from spectrum.habitat import Habitat
from spectrum.simulation.column.idealised import IdealisedProfiles

DEEPEST_FLOOR = 11_000.0
"""m."""

_LEVELS_IN_A_LAYER = 4
_STRETCH = 30.0
"""Layers are of equal thickness in the log of the depth below the column's top plus this (m)."""
_THINNEST = 1e-3
"""Of a column, m."""


def levels_in_a_layer(community: Community) -> int:
    """One layer is the well-mixed box, and so has one level."""
    return _LEVELS_IN_A_LAYER if community.column.layers > 1 else 1


def habitats_of(community: Community) -> Iterator[Habitat]:
    """The habitats that species have of their own, at any size."""
    for fish in community.species:
        yield from (own for own in (fish.habitat, fish.juvenile_habitat) if own is not None)


def has_floor_layer(community: Community) -> bool:
    """Whether the last layer is one of its own on the floor, however deep that is."""
    gears = (gear.depth for gear in community.fishing.gears.values())
    used = community.benthos.enabled or "bottom" in (*habitats_of(community), *gears)
    return used and community.column.layers > 1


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
    if benthos.enabled or (column.enabled and has_floor_layer(community)):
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
    floored = has_floor_layer(community)
    above_floor = whole.floor - np.minimum(column.floor_layer, (whole.floor - whole.top) / 4)
    if floored:
        bottom = np.minimum(bottom, above_floor)
    # A cell that is shallower than the range keeps the lowest water that it has.
    top = np.where(
        bottom - top < _THINNEST, np.maximum(bottom - column.floor_layer, whole.top), top
    )
    if (bottom - top < _THINNEST).any():
        raise InputError(
            f"column.enabled needs water of some thickness, but the forcing has only "
            f"{top[(bottom - top).argmin()]:g} m; give profiles, or set column.profile"
        )
    per_layer = levels_in_a_layer(community)
    edges = _divided(stretched(top, bottom, column.layers - floored), per_layer)
    tops, bottoms = edges[:-1], edges[1:]
    if floored:
        on_floor = _divided(np.array([above_floor, whole.floor]), per_layer)
        tops, bottoms = np.vstack([tops, on_floor[:-1]]), np.vstack([bottoms, on_floor[1:]])
        edges = np.vstack([edges, np.minimum(on_floor, whole.bottom)])
    layers = forcing.with_layers(edges).layers
    assert layers is not None
    if floored:  # Nothing lives in the water between the range and the floor layer.
        gap = -per_layer - 1
        layers = Layers._make(x and replace(x, values=np.delete(x.values, gap, 1)) for x in layers)
    return replace(forcing, edges=None, layers=layers, depths=Depths(usual, whole, tops, bottoms))


def _divided(edges: Array, parts: int) -> Array:
    shares = np.arange(parts)[:, np.newaxis] / parts
    inner = edges[:-1, np.newaxis] + shares * np.diff(edges, axis=0)[:, np.newaxis]
    return np.vstack([inner.reshape(-1, edges.shape[1]), edges[-1]])
