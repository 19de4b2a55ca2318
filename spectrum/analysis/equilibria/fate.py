"""What a community does in the long run, when it does not rest at an equilibrium."""

from typing import NamedTuple

import numpy as np

from spectrum.analysis.equilibria.system import System
from spectrum.engine.state import State
from spectrum.forcing.series import Array
from spectrum.physiology.budgets import TINY

_WATCHED = 500.0
_MOST_WATCHES = 6
_AT_REST = 1e-7
_SUSTAINED = 0.01
"""A swing that changes by less than this share from one watch to the next has settled."""
_REPEATS = 0.95
"""The autocorrelation at which a course counts as repeating itself."""


class Fate(NamedTuple):
    """The last state, and what the biomass did in the years before it."""

    state: State
    swing: Array
    """(species): the range of the biomass over its mean."""
    period: float
    """Years; NaN if the course does not repeat."""

    @property
    def at_rest(self) -> bool:
        """Whether no species' biomass still moves."""
        return bool(self.swing.max() < _AT_REST)

    def __str__(self) -> str:
        how = (
            "irregularly" if np.isnan(self.period) else f"with a period of {self.period:.3g} years"
        )
        return f"biomass swings {how}, by up to {self.swing.max():.1%} of a species' mean"


def fate(system: System, state: State) -> Fate:
    """Step on from `state` until the swings in biomass have settled, for at most 3000 years.

    Every step is watched, so no cycle can hide between two looks.
    """
    swing = np.full(len(system.occupiable), np.inf)
    for _ in range(_MOST_WATCHES):
        state, biomass = system.course(state, system.steps_in(_WATCHED))
        mean, before = biomass.mean(axis=0), swing
        dying = biomass[-1] < 1e-12 * mean.sum()
        swing = np.where(dying, 0.0, np.ptp(biomass, axis=0) / np.maximum(mean, TINY))
        if swing.max() < _AT_REST or abs(swing.max() - before.max()) < _SUSTAINED * swing.max():
            break
    found = Fate(state, swing, np.nan)
    if found.at_rest or not np.isfinite(biomass).all():
        return found
    return found._replace(period=_period(biomass[:, swing.argmax()]) * system.step)


def _period(values: Array) -> float:
    """The number of steps after which `values` first repeat, from their autocorrelation."""
    count, values = len(values), values - values.mean()
    lags = np.arange(count // 2)
    products = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * count)) ** 2)[lags]
    energy = np.append(0.0, np.cumsum(values**2))
    alike = products / np.sqrt(energy[count - lags] * (energy[-1] - energy[lags]))
    left, middle, right = alike[:-2], alike[1:-1], alike[2:]
    was_unlike = np.minimum.accumulate(left) < 0
    peaks = np.flatnonzero((middle > left) & (middle >= right) & (middle > _REPEATS) & was_unlike)
    if not peaks.size:
        return np.nan
    k = peaks[0]
    return float(k + 1 + (right[k] - left[k]) / (2 * (2 * middle[k] - left[k] - right[k])))
