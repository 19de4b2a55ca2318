"""How a fish shares its time between the layers of a water column.

`scope` is oxygen supply over resting demand. The compiled step inlines these functions.
"""

import numpy as np

from spectrum.physiology.activity import LEAST_RISK
from spectrum.physiology.budgets import Number

BREATHABLE_SPAN = 0.3
"""Water is fully breathable from a scope this far above 1."""
BEST_WATER_MARGIN = 0.01
"""Where nothing is breathable, fish keep to the water whose scope is within this of the best."""
LEAST_STAKE = 0.01
"""The share of resting metabolism that counts as production where there is none."""


def breathable(scope: Number, least: Number = 1.0) -> Number:
    """How far fish will use water: not at all up to a scope of `least`, and fully soon above."""
    return np.minimum(np.maximum((scope - least) * (1.0 / BREATHABLE_SPAN), 0.0), 1.0)


def least_scope(best: Number) -> Number:
    """The scope below which fish shun water, where the `best` within their reach has this."""
    return np.minimum(best - BEST_WATER_MARGIN, 1.0)


def worth(production: Number, metabolism: Number, mortality: Number) -> Number:
    """The fitness P/μ of a layer, g. It stays positive, so that bad layers can be compared."""
    stake = np.maximum(production, 0.0) + LEAST_STAKE * metabolism
    return stake / np.maximum(mortality, LEAST_RISK)


def move_in_step(rate: Number, step: Number, choosiness: Number) -> Number:
    """The share of the way to its goal that a preference moves in `step` years at `rate` (1/year).

    With a longer move, predators and prey would chase each other from step to step.
    """
    return np.minimum(1.0 - np.exp(-rate * step), 1.0 / (1.0 + choosiness * choosiness))
