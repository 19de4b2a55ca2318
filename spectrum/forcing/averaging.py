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


def level_sums(
    values: Array, tops: Array, bottoms: Array, edges: Array, centres: Array | None = None
) -> tuple[Array, Array]:
    """The integral of `values` over each layer, and the layer's wet thickness (m).

    `values` is (record, level, cell), with NaN where dry, and `edges` is (layer + 1, cell). The
    levels' `tops` and `bottoms` broadcast against `values`. Levels are slabs, unless their
    `centres` are given: straight lines then join those of wet neighbours. Each layer visits only
    the levels that it meets, so thin layers cost little.
    """
    upper, lower = edges[np.newaxis, :-1], edges[np.newaxis, 1:]
    first, stop = _count(bottoms, np.less, upper), _count(tops, np.less_equal, lower)
    shape = len(values), len(edges) - 1, values.shape[2]
    total, thickness = np.zeros((2, *shape))
    slopes = None if centres is None else _slopes(values, centres)
    for step in range(int((stop - first).max())):
        level, is_met = np.minimum(first + step, values.shape[1] - 1), first + step < stop
        high, low, some = upper, lower, None
        if step and first.shape[0] == 1 < min(first.shape[1:]):
            # Few thin layers reach into a further level, so only those are visited.
            some = np.nonzero(is_met[0])
            high, low = (np.broadcast_to(x[0], shape[1:])[some] for x in (upper, lower))
            level, is_met = level[0][some], is_met[0][some]
        top, bottom = _at(tops, level, some), _at(bottoms, level, some)
        weight = overlap(top, bottom, high, low) * is_met
        if not weight.any():
            continue
        own = _at(values, level, some)
        if slopes is not None and centres is not None:
            ends = (
                np.clip(depth, top, bottom) - _at(centres, level, some) for depth in (high, low)
            )
            above, below = _mean_offsets(*ends)
            own = own + above * _at(slopes[0], level, some) + below * _at(slopes[1], level, some)
        wet = ~np.isnan(own)
        part = np.where(wet, own, 0.0)
        part *= weight
        if some is None:
            total += part
            thickness += wet * weight
        else:
            total[:, some[0], some[1]] += part
            thickness[:, some[0], some[1]] += wet * weight
    return total, thickness


def level_means(
    values: Array, tops: Array, bottoms: Array, edges: Array, centres: Array | None = None
) -> Array:
    """The mean in each layer: see `level_sums`. One below the floor gets the deepest water."""
    total, thickness = level_sums(values, tops, bottoms, edges, centres)
    means = total / np.where(thickness > 0, thickness, np.nan)
    if (edges[-2] > tops[:, 0]).any() and (dry := np.isnan(means)).any():
        last = _count(tops, np.less, edges[np.newaxis, 1:]) - 1
        means = np.where(dry & (last >= 0), _at(carried_down(values), np.maximum(last, 0)), means)
    return means


def _slopes(values: Array, centres: Array) -> tuple[Array, Array]:
    """The gradient above and below the centre of each level; 0 where no wet level adjoins it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        between = np.diff(values, axis=1) / np.diff(centres, axis=1)
    between[~np.isfinite(between)] = 0.0
    none = np.zeros_like(values[:, :1])
    return np.concatenate([none, between], axis=1), np.concatenate([between, none], axis=1)


def _mean_offsets(start: Array, end: Array) -> tuple[Array, Array]:
    """The means of min(z, 0) and of max(z, 0) for z from `start` to `end`."""
    first, last = np.minimum(start, 0.0), np.minimum(end, 0.0)
    share = np.divide(last - first, end - start, out=np.ones_like(last - first), where=end > start)
    above = share * (first + last) / 2
    return above, (start + end) / 2 - above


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
    amounts = amounts * (thickness > 0)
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


def _at(values: Array, level: Indices, some: tuple[Indices, ...] | None = None) -> Array:
    """`values` at one `level` for each layer and cell, or for `some` pairs of them."""
    if some is not None:
        return values[:, level, some[1] if values.shape[2] > 1 else 0]
    if level.shape[0] == level.shape[2] == 1:
        chosen = level.ravel()
        return values[:, chosen[0], np.newaxis] if len(chosen) == 1 else values[:, chosen]
    if level.shape[0] == 1:
        cells = values.shape[2]
        return values.reshape(len(values), -1).take(level[0] * cells + np.arange(cells), axis=1)
    return np.take_along_axis(values, level, axis=1)
