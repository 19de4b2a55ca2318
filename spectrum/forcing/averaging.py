"""Means over depth, of a model's levels and of a profile's samples.

Both give the mean between each pair of `edges`. A habitat is the case of two edges.
"""

import numpy as np

from spectrum.forcing.series import Array, Indices


def level_bounds(depths: Array) -> Array:
    """The (level, 2) tops and bottoms (m) of levels that meet halfway between rising `depths`."""
    if len(depths) == 1:
        return np.array([[0.0, max(2 * depths[0], 1.0)]])
    middles = (depths[:-1] + depths[1:]) / 2
    # Levels that start well below the surface are a cut-out, and say nothing of the water above.
    top = 0.0 if depths[0] <= depths[1] - depths[0] else 2 * depths[0] - middles[0]
    edges = np.concatenate([[top], middles, [2 * depths[-1] - middles[-1]]])
    return np.column_stack([edges[:-1], edges[1:]])


def overlap(tops: Array, bottoms: Array, upper: Array | float, lower: Array | float) -> Array:
    """How much (m) of each level lies from `upper` to `lower`; 1 if it holds a single depth."""
    thickness = np.minimum(bottoms, lower) - np.maximum(tops, upper)
    return np.where(upper == lower, thickness >= 0, np.maximum(thickness, 0.0))


def level_sums(values: Array, tops: Array, bottoms: Array, edges: Array) -> tuple[Array, Array]:
    """The integral of `values` over each layer, and the layer's wet thickness (m).

    `values` is (record, level, cell), with NaN where dry, and `edges` is (layer + 1, cell). The
    levels' `tops` and `bottoms` broadcast against `values`. Each layer visits only the levels that
    it meets, so thin layers cost little.
    """
    upper, lower = edges[np.newaxis, :-1], edges[np.newaxis, 1:]
    first, stop = _count(bottoms, np.less, upper), _count(tops, np.less_equal, lower)
    shape = len(values), len(edges) - 1, values.shape[2]
    total, thickness = np.zeros((2, *shape))
    is_ragged = first.shape[0] == 1 < min(first.shape[1:])
    for step in range(int((stop - first).max())):
        if is_ragged and step:
            # Few thin layers reach into a further level, so only those are visited.
            layer, cell = np.nonzero(first[0] + step < stop[0])
            level, where = first[0, layer, cell] + step, np.s_[:, layer, cell]
            top, bottom = (
                np.broadcast_to(x[0], values.shape[1:])[level, cell] for x in (tops, bottoms)
            )
            high, low = (np.broadcast_to(x[0], shape[1:])[layer, cell] for x in (upper, lower))
            own, weight = values[:, level, cell], overlap(top, bottom, high, low)
        else:
            level, where = np.minimum(first + step, values.shape[1] - 1), np.s_[:, :, :]  # type: ignore[assignment]
            weight = overlap(_at(tops, level), _at(bottoms, level), upper, lower)
            own, weight = _at(values, level), weight * (first + step < stop)
        wet = ~np.isnan(own)
        total[where] += np.where(wet, own, 0.0) * weight
        thickness[where] += wet * weight
    return total, thickness


def level_means(values: Array, tops: Array, bottoms: Array, edges: Array) -> Array:
    """The thickness-weighted mean in each layer. One below the floor gets the deepest water."""
    total, thickness = level_sums(values, tops, bottoms, edges)
    means = total / np.where(thickness > 0, thickness, np.nan)
    if (edges[-2] > tops[:, 0]).any() and (dry := np.isnan(means)).any():
        last = _count(tops, np.less, edges[np.newaxis, 1:]) - 1
        means = np.where(dry & (last >= 0), _at(carried_down(values), np.maximum(last, 0)), means)
    return means


def carried_down(values: Array) -> Array:
    """(record, level, cell), with each dry level given the water above it."""
    filled = values.copy()
    for level in range(1, values.shape[1]):
        np.copyto(filled[:, level], filled[:, level - 1], where=np.isnan(filled[:, level]))
    return filled


def profile_means(depths: Array, values: Array, edges: Array) -> Array:
    """The mean between each pair of `edges` (m) of samples at rising `depths`, joined by lines.

    Beyond its first and last sample the profile keeps their values.
    """
    knots = np.union1d(edges, depths[(depths > edges[0]) & (depths < edges[-1])])
    at_knots, starts = np.interp(knots, depths, values), np.searchsorted(knots, edges[:-1])
    areas = np.append(np.diff(knots) * (at_knots[:-1] + at_knots[1:]) / 2, 0.0)
    thickness = np.diff(edges)
    means = at_knots[starts]
    return np.divide(np.add.reduceat(areas, starts), thickness, out=means, where=thickness > 0)


def shares(amounts: Array, edges: Array) -> Array:
    """`amounts` (record, layer, cell) as shares of their sum; by thickness where it is zero."""
    thickness = np.diff(edges, axis=0)
    evenly = np.where(edges[-1] > edges[0], thickness, 1.0)
    # cumsum adds in one order, whatever the number of cells.
    amounts = np.where(amounts.cumsum(axis=1)[:, -1:] == 0, evenly, amounts)
    return amounts / amounts.cumsum(axis=1)[:, -1:]


def _count(bounds: Array, compare: np.ufunc, depths: Array) -> Indices:
    if bounds.shape[0] == bounds.shape[2] == 1:
        return np.searchsorted(bounds.ravel(), depths, "left" if compare is np.less else "right")
    count = np.zeros(np.broadcast_shapes(bounds[:, :1].shape, depths.shape), dtype=np.int16)
    for level in range(bounds.shape[1]):
        count += compare(bounds[:, [level]], depths)
    return count.astype(np.intp)


def _at(values: Array, level: Indices) -> Array:
    if level.shape[0] == level.shape[2] == 1:
        chosen = level.ravel()
        return values[:, chosen[0], np.newaxis] if len(chosen) == 1 else values[:, chosen]
    if level.shape[0] == 1:
        cells = values.shape[2]
        return values.reshape(len(values), -1).take(level[0] * cells + np.arange(cells), axis=1)
    return np.take_along_axis(values, level, axis=1)
