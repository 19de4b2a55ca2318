"""The sizes of prey that a fish likes."""

import numpy as np

from spectrum.community.grid import Array, SizeGrid
from spectrum.community.makeup import Makeup
from spectrum.community.stored import Curve
from spectrum.community.traits import Traits


def kernel(community: Makeup, traits: Traits, grid: SizeGrid) -> Array:
    """(species, lag): the liking for prey that are `lag` classes smaller.

    If an imported kernel depends on more than the ratio of sizes, it is that of `by_sizes`.
    """
    liking = log_normal(traits, grid)
    stored = community.stored.curve(Curve.KERNEL) if community.stored else None
    if stored is None:
        return liking
    if stored.ndim == 3:
        liking = by_sizes(liking, grid)
    elif grid.centred:
        stored = np.column_stack([np.maximum(stored[:, 0], stored[:, 1] / 2), stored[:, 1:]])
    return np.where(np.isnan(stored), liking, stored)


def log_normal(traits: Traits, grid: SizeGrid) -> Array:
    """(species, lag): the liking that `prey_ratio` and `prey_width` give."""
    log_ratio = np.arange(len(grid.weight)) * grid.log_step
    distance = (log_ratio - np.log(traits.prey_ratio)[:, None]) / traits.prey_width[:, None]
    liking = np.exp(-np.minimum(distance**2 / 2, 600.0))
    # Only smaller fish are prey: half of a class is smaller than its centre, none than its edge.
    liking[:, 0] *= 0.5 if grid.centred else 0.0
    return np.asarray(liking)


def by_sizes(liking: Array, grid: SizeGrid) -> Array:
    """A kernel as (species, the predator's class, the prey's class of the full grid)."""
    if liking.ndim == 3:
        return liking
    classes = np.arange(len(grid.weight))
    lag = classes[grid.fish, None] - classes
    return np.where(lag >= 0, liking[:, np.maximum(lag, 0)], 0.0)
