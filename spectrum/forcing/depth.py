"""Means and sums over depth: of a model's layers, and of a profile's samples."""

import numpy as np
from numpy.typing import ArrayLike

from spectrum.forcing.series import Array
from spectrum.habitat import Habitat


def describe(habitat: Habitat) -> str:
    """A habitat in words, for notes."""
    if habitat == "bottom":
        return "the bottom"
    top, bottom = habitat
    return f"{top:g} m" if top == bottom else f"{top:g}-{bottom:g} m"


def layer_bounds(depths: ArrayLike) -> Array:
    """The (level, 2) tops and bottoms (m) of layers that meet halfway between rising `depths`."""
    levels = np.asarray(depths, dtype=float)
    if len(levels) == 1:
        return np.array([[0.0, max(2 * levels[0], 1.0)]])
    middles = (levels[:-1] + levels[1:]) / 2
    # Levels that start well below the surface are a cut-out, and say nothing of the water above.
    top = 0.0 if levels[0] <= levels[1] - levels[0] else 2 * levels[0] - middles[0]
    edges = np.concatenate([[top], middles, [2 * levels[-1] - middles[-1]]])
    return np.column_stack([edges[:-1], edges[1:]])


def layer_weights(bounds: ArrayLike, habitat: tuple[float, float]) -> Array:
    """The thickness (m) of each layer that lies in `habitat`. Layers of weight 0 need no reading.

    `bounds` is (level, 2), in any order. A single depth gives weight 1 to the layer that holds it.
    """
    tops, bottoms = np.sort(np.asarray(bounds, dtype=float), axis=-1).T
    top, bottom = habitat
    if top == bottom:
        return ((tops <= top) & (top <= bottoms)).astype(float)
    return np.maximum(np.minimum(bottoms, bottom) - np.maximum(tops, top), 0.0)


def layer_mean(values: ArrayLike, bounds: ArrayLike, habitat: Habitat, axis: int = 0) -> Array:
    """The thickness-weighted mean of the wet (not NaN) layers in `habitat`, or the deepest one.

    NaN where no wet layer lies in the habitat.
    """
    layers = np.moveaxis(np.asarray(values), axis, 0)
    if habitat == "bottom":
        deepest = np.full(layers.shape[1:], np.nan)
        for level in np.argsort(np.asarray(bounds).sum(axis=-1)):
            deepest = np.where(np.isnan(layers[level]), deepest, layers[level])
        return deepest
    total, thickness = _sums(layers, layer_weights(bounds, habitat))
    return total / np.where(thickness > 0, thickness, np.nan)


def layer_sum(values: ArrayLike, bounds: ArrayLike, axis: int = 0) -> Array:
    """The integral over all wet layers, which turns m-3 into m-2. NaN on land."""
    layers = np.moveaxis(np.asarray(values), axis, 0)
    total, thickness = _sums(layers, layer_weights(bounds, (0.0, np.inf)))
    return np.where(thickness > 0, total, np.nan)


def profile_mean(depths: Array, values: Array, top: float, bottom: float) -> float:
    """The mean from `top` to `bottom` (m) of samples at rising `depths`, joined by straight lines.

    Beyond its first and last sample the profile keeps their values.
    """
    if top == bottom:
        return float(np.interp(top, depths, values))
    knots = np.concatenate([[top], depths[(depths > top) & (depths < bottom)], [bottom]])
    return float(np.trapezoid(np.interp(knots, depths, values), knots) / (bottom - top))


def _sums(layers: Array, weights: Array) -> tuple[Array, Array]:
    # Layer by layer, so that a big grid needs no copy of all its levels.
    total, thickness = np.zeros(layers.shape[1:]), np.zeros(layers.shape[1:])
    for level in np.flatnonzero(weights):
        wet = ~np.isnan(layers[level])
        total += np.where(wet, layers[level], 0.0) * weights[level]
        thickness += wet * weights[level]
    return total, thickness
