"""Von Bertalanffy's growth curve, in length and in weight."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from spectrum.physiology.budgets import Number

_JOIN_WIDTH = 0.23
"""Over this much log weight, a class at the default resolution, larvae join the curve."""


def weight_of(length: Number, coefficient: Number, exponent: Number) -> Number:
    """The weight (g) of a fish of `length` (cm): a L^b."""
    return coefficient * length**exponent


def length_of(weight: Number, coefficient: Number, exponent: Number) -> Number:
    """The length (cm) of a fish of `weight` (g)."""
    return (weight / coefficient) ** (1 / exponent)


@dataclass(frozen=True)
class GrowthCurve:
    """w(t) = W (1 - exp(-K (t - t0)))^b, in g and years."""

    asymptotic_weight: float
    coefficient: float
    """K, 1/year."""
    age_at_zero: float
    exponent: float
    """b, of the length-weight relation."""

    @classmethod
    def through(
        cls, age: float, weight: float, asymptotic_weight: float, start: float, exponent: float
    ) -> Self:
        """The curve from the age `start` on which a fish of `age` has `weight`."""
        at_unit_rate = cls(asymptotic_weight, 1.0, 0.0, exponent).age(weight)
        return cls(asymptotic_weight, float(at_unit_rate / (age - start)), start, exponent)

    @property
    def numbers(self) -> tuple[float, ...]:
        """Its four parameters."""
        return astuple(self)

    def weight(self, age: Number) -> Number:
        """The weight (g) at `age` (years)."""
        grown = -np.expm1(-self.coefficient * np.maximum(age - self.age_at_zero, 0.0))
        return self.asymptotic_weight * grown**self.exponent

    def age(self, weight: Number) -> Number:
        """The age (years) at `weight` (g)."""
        grown = (weight / self.asymptotic_weight) ** (1 / self.exponent)
        return self.age_at_zero - np.log1p(-grown) / self.coefficient

    @property
    def spawning_rate(self) -> float:
        """bK (1/year): the curve's loss term, which an adult spends on spawning."""
        return self.exponent * self.coefficient

    @property
    def joining_age(self) -> float:
        """The age (years) from which a fish that began as an egg is on the curve."""
        youth = min(1.0, 0.5 / self.coefficient)
        return max(youth, self.age_at_zero + youth / 2)

    def growth(self, weight: Number, egg_weight: float) -> Number:
        """The growth (g/year) that keeps a fish on the curve; negative above the asymptote.

        The curve misses the egg at age zero, so the young grow faster or slower than it by one
        factor, with which they meet it at `joining_age`.
        """
        ratio = (self.asymptotic_weight / weight) ** (1 / self.exponent)
        growth = self.spawning_rate * weight * (ratio - 1)
        joined = self.weight(self.joining_age)
        if joined <= egg_weight:
            return growth
        delay = self.joining_age / (self.joining_age - self.age(egg_weight))
        young = np.clip(np.log(joined / weight) / _JOIN_WIDTH + 0.5, 0.0, 1.0)
        return growth / (1 + young * (delay - 1))
