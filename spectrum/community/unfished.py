"""What a community takes from its unfished state: its recruitment, and its pace of growth."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat

from spectrum.physiology.budgets import Number
from spectrum.settings import Section

USUAL_STEEPNESS = 0.75
STEEPNESS_RANGE = (0.2, 1.0)
_MOST_COMPENSATION = 1e9


class Unfished(Section):
    """The numbers of one species. A result stores them, so that a restart goes on with them."""

    recruitment: PositiveFloat | None = None
    """Its recruits over those that `max_recruitment` allows."""
    survival: PositiveFloat | None = None
    """Its recruits over its viable eggs."""
    curve: tuple[float, float, float, float] | None = None
    """The `GrowthCurve.numbers` for which the rest were found."""
    weights: tuple[PositiveFloat, PositiveFloat] = (1.0, 2.0)
    """g. `pace` and `search` are evenly spaced in log weight from the first to the second."""
    pace: tuple[PositiveFloat, ...] = ()
    """The factor on search, intake, costs and oxygen supply that keeps it on its growth curve."""
    search: tuple[PositiveFloat, ...] = ()
    """A further factor on search."""
    spawning: PositiveFloat = 1.0
    """The factor that makes `reproduction_rate` hold at the baseline's temperature."""

    def at(self, factors: Sequence[float], weight: NDArray[np.float64]) -> NDArray[np.float64]:
        """`pace` or `search` at `weight` (g)."""
        if not factors:
            return np.ones_like(weight)
        knots = np.linspace(*np.log(self.weights), len(factors))  # type: ignore[call-overload]
        return np.exp(np.interp(np.log(weight), knots, np.log(factors)))

    def recruitment_factors(self, steepness: float) -> tuple[float, float]:
        """The factors on `max_recruitment` and on the eggs that give the curve this steepness.

        Beverton and Holt's curve then still passes through the unfished state.
        """
        if self.recruitment is None or self.survival is None or np.isnan(steepness):
            return 1.0, 1.0
        ratio = compensation(steepness)
        return self.recruitment * ratio / (ratio - 1), self.survival * ratio


def factors_of(
    species: Sequence[Unfished | None], weight: NDArray[np.float64]
) -> tuple[NDArray[np.float64], ...]:
    """The pace and search (species, class) at `weight` (g), and the spawning (species, 1)."""
    every = [own or Unfished() for own in species]
    return (
        np.array([own.at(own.pace, weight) for own in every]),
        np.array([own.at(own.search, weight) for own in every]),
        np.array([[own.spawning] for own in every]),
    )


def compensation(steepness: Number) -> Number:
    """An egg's survival in an empty sea over that in the unfished one: 4h / (1 - h)."""
    return 4 * steepness / np.maximum(1 - steepness, 4 / _MOST_COMPENSATION)
