"""When a community counts as settled, and a species as extinct."""

import numpy as np
from numpy.typing import NDArray

from spectrum.forcing.series import Array

EXTINCT = 1e-9
"""A species with less than this share of the community's biomass counts as extinct."""

_NO_FISH = 1e-12


def extinct_below(biomass: Array) -> Array:
    """(..., 1): the biomass (g m-2) under which one of `biomass` (..., species) is lost."""
    # Adding one species at a time gives a cell the same bits whatever the array's shape.
    total = np.asarray(sum(np.moveaxis(biomass, -1, 0)))[..., np.newaxis]
    return np.asarray(np.maximum(EXTINCT * total, _NO_FISH))


def has_settled(biomass: Array, tolerance: float) -> NDArray[np.bool_]:
    """`biomass` is (time, cell, species). The range over all the times also catches a cycle."""
    steady = np.ptp(biomass, axis=0) <= tolerance * biomass.max(axis=0)
    rare = biomass[-1] < extinct_below(biomass[-1])
    return np.asarray((steady | (rare & (biomass[-1] <= biomass[0]))).all(axis=1))
