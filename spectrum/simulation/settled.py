"""When a community counts as settled, and a species as extinct."""

import numpy as np
from numpy.typing import NDArray

from spectrum.forcing.series import Array

EXTINCT = 1e-9
"""A species with less than this share of the community's biomass counts as extinct."""

_NO_FISH = 1e-12
_LEAST_SWING = 0.01
"""The standard deviation over the mean from which a biomass counts as cycling."""
_ALIKE = 0.05
"""Means and swings are alike if they differ by less than this share of the swing."""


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


def cycles_steadily(biomass: Array) -> NDArray[np.bool_]:
    """Whether `biomass` (time, cell, species) swings alike in each third of its times."""
    thirds = biomass.reshape(3, -1, *biomass.shape[1:]).swapaxes(0, 1)
    mean = np.asarray(sum(thirds)) / len(thirds)
    swing = np.sqrt(sum((thirds - mean) ** 2) / len(thirds)) / np.maximum(mean, _NO_FISH)
    dying = (mean[-1] < extinct_below(mean[-1])) & (mean[-1] <= mean[0])
    widest = np.where(dying, 0.0, swing).max(axis=2)
    level = np.ptp(mean, axis=0) <= _ALIKE * widest[-1][:, np.newaxis] * mean[-1]
    lasting = (widest[-1] > _LEAST_SWING) & (np.ptp(widest, axis=0) <= _ALIKE * widest[-1])
    return np.asarray(lasting & (level | dying).all(axis=1))
