"""The sizes of prey that a fish likes."""

import numpy as np

from spectrum.community.grid import Array, SizeGrid
from spectrum.community.traits import Traits


def kernel(traits: Traits, grid: SizeGrid) -> Array:
    """(species, lag): the log-normal liking for prey that are `lag` classes smaller."""
    log_ratio = np.arange(len(grid.weight)) * grid.log_step
    distance = (log_ratio - np.log(traits.prey_ratio)[:, None]) / traits.prey_width[:, None]
    liking = np.exp(-np.minimum(distance**2 / 2, 600.0))
    # Only smaller fish are prey: half of a class is smaller than its centre, none than its edge.
    liking[:, 0] *= 0.5 if grid.centred else 0.0
    return np.asarray(liking)
