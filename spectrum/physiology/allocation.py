"""How production is divided between growth and reproduction. Rates are g/year."""

import numpy as np

from spectrum.physiology.budgets import TINY, Number


def maturity(weight: Number, maturation_weight: Number, steepness: Number) -> Number:
    """The share of fish of `weight` (g) that are mature: a logistic curve in log weight."""
    return 1.0 / (1.0 + np.exp(np.minimum(steepness * np.log(maturation_weight / weight), 600.0)))


def shifted_maturity(maturity: Number, shift: Number) -> Number:
    """`maturity` when the maturation weight is scaled; `shift` is that factor ** steepness."""
    return maturity / (maturity + (1.0 - maturity) * shift)


def reproduction_by_demand(surplus: Number, maturity: Number, demand: Number) -> Number:
    """The paper's way: mature fish spend `demand`, or all their `surplus` if that is less."""
    return np.minimum(surplus, maturity * demand)


def reproduction_by_share(surplus: Number, maturity: Number, share: Number) -> Number:
    """mizer's way: mature fish spend a `share` of their `surplus`, and all of it from 1 on."""
    return surplus * np.where(share < 1.0, maturity * share, 1.0)


def last_growth(growth: Number, shortfall: Number, turnover: Number) -> Number:
    """The part of a class's `growth` that takes fish into a class where they lack `shortfall`.

    Their growth ends between the two classes. With this part, the two hold them in the proportion
    that has the right mean weight. `turnover` is the next class's mortality times its width.
    """
    return np.where(shortfall > 0.0, growth * turnover / (turnover + shortfall), growth)


def recruitment(eggs: Number, most: Number) -> Number:
    """Beverton-Holt recruits from viable `eggs`, in the unit of `most`."""
    return eggs * (most / np.maximum(eggs + most, TINY))


def ricker(eggs: Number, most: Number) -> Number:
    """Ricker's recruits from viable `eggs`, which peak at `most`."""
    return eggs * np.exp(-np.minimum(eggs / np.maximum(np.e * most, TINY), 600.0))


def shepherd(eggs: Number, most: Number, exponent: Number) -> Number:
    """Shepherd's recruits from viable `eggs`. An `exponent` of 1 gives Beverton-Holt's."""
    return eggs / (1.0 + (eggs / np.maximum(most, TINY)) ** exponent)
