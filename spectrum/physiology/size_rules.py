"""Temperature-size rules: the factor on body weight, which is 1 at the reference temperature.

Temperatures are in degC and all arguments broadcast. `weight` is wet weight in g at the
reference temperature. All but the linear rule follow Forster, Hirst & Atkinson 2012.
"""

import numpy as np

from spectrum.physiology.thermal import Number

WET_PER_DRY = 6.5
"""Wet weight over dry mass."""


def linear(temperature: Number, reference_temperature: Number, slope: Number) -> Number:
    """Bodies lose the share `slope` of their reference weight per degree (Osmond et al. 2017)."""
    return 1 - slope * (temperature - reference_temperature)


def aquatic(temperature: Number, reference_temperature: Number, weight: Number) -> Number:
    """The mean of aquatic species: the larger the body, the faster it shrinks."""
    percent = -3.90 - 0.53 * np.log10(dry_milligrams(weight))
    return _compound(percent, temperature - reference_temperature)


def terrestrial(temperature: Number, reference_temperature: Number, weight: Number) -> Number:
    """The mean of terrestrial species. Bodies over 10 g grow with temperature."""
    percent = -1.72 + 0.54 * np.log10(dry_milligrams(weight))
    return _compound(percent, temperature - reference_temperature)


def maximum(temperature: Number, reference_temperature: Number) -> Number:
    """The strongest response: bodies shrink by 8 % a degree."""
    return _compound(-8.0, temperature - reference_temperature)


def reverse(temperature: Number, reference_temperature: Number) -> Number:
    """The exception to the rule: bodies grow by 4 % a degree."""
    return _compound(4.0, temperature - reference_temperature)


def dry_milligrams(weight: Number) -> Number:
    """The dry mass in mg, which the regressions expect, of a wet `weight` in g."""
    return weight * 1000 / WET_PER_DRY


def _compound(percent_per_degree: Number, warming: Number) -> Number:
    return np.power(1 + percent_per_degree / 100, warming)
