"""The share of production that adults spawn, under `recruitment.allocation = "share"`."""

import numpy as np

from spectrum.community.grid import Array
from spectrum.community.traits import Traits
from spectrum.errors import InputError
from spectrum.physiology.allocation import maturity

_LEAST_MATURITY = 1e-8
"""mizer counts a lower maturity as none."""
_NOT_ALL = np.nextafter(1.0, 0.0)


def maturity_and_share(t: Traits, weight: Array) -> tuple[Array, Array]:
    """The arguments of `reproduction_by_share` at `weight` (g). The traits are (species, 1)."""
    if (t.intake_exponent >= t.allocation_exponent).any():
        raise InputError(
            "recruitment.allocation = 'share' needs an intake_exponent below 1, or below the "
            "allocation_exponent where that is set"
        )
    mature = maturity(weight, t.maturation_weight, t.maturity_steepness)
    share = (weight / t.asymptotic_weight) ** (t.allocation_exponent - t.intake_exponent)
    # At the asymptotic weight itself, the few fish that are immature still grow.
    share = np.where(
        weight > t.asymptotic_weight, np.maximum(share, 1.0), np.minimum(share, _NOT_ALL)
    )
    return np.where(mature < _LEAST_MATURITY, 0.0, mature), share


def split(allocation: Array, mature: Array, beyond: Array) -> tuple[Array, Array]:
    """Maturity and share that make up `allocation`. Where all is spawned, the share is `beyond`."""
    mature = np.where(allocation < 1, np.maximum(mature, allocation), mature)
    share = np.minimum(allocation / np.maximum(mature, 1e-300), _NOT_ALL)
    return mature, np.where(allocation < 1, share, np.maximum(beyond, 1.0))
