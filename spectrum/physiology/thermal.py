"""Thermal curves: how a rate changes with temperature (degC). All arguments broadcast.

A positive activation energy (eV) gives a rate that rises with temperature, in every model.
"""

from typing import Any, TypeAlias

import numpy as np

Number: TypeAlias = Any
"""A float, or a NumPy or xarray array."""

BOLTZMANN = 8.617333262e-5
"""Boltzmann's constant, eV/K."""

ZERO_CELSIUS = 273.15
"""0 degC in kelvin."""


def arrhenius(
    temperature: Number,
    activation_energy: Number,
    reference_temperature: Number,
    boltzmann: float = BOLTZMANN,
) -> Number:
    """The Boltzmann-Arrhenius factor, which is 1 at `reference_temperature`."""
    kelvins = (temperature + ZERO_CELSIUS) * (reference_temperature + ZERO_CELSIUS)
    return np.exp(activation_energy * (temperature - reference_temperature) / (boltzmann * kelvins))


def q10(temperature: Number, ten_degree_factor: Number, reference_temperature: Number) -> Number:
    """A factor that is 1 at `reference_temperature` and grows by the Q10 in every ten degrees."""
    return np.power(ten_degree_factor, (temperature - reference_temperature) / 10)


def eppley(temperature: Number, exponent: Number, centre: Number, breadth: Number) -> Number:
    """Eppley's exponential (`exponent` per degC) times a parabola (Bernhardt et al. 2018).

    It is positive within `breadth`/2 degrees of `centre` and negative beyond.
    Its peak lies above `centre`.
    """
    return np.exp(exponent * temperature) * (1 - ((temperature - centre) / (breadth / 2)) ** 2)


def johnson_lewin(
    temperature: Number,
    activation_energy: Number,
    deactivation_energy: Number,
    optimal_temperature: Number,
    reference_temperature: Number,
    boltzmann: float = BOLTZMANN,
) -> Number:
    """`arrhenius` with a fall-off that makes it peak at `optimal_temperature`.

    It needs 0 < `activation_energy` < `deactivation_energy`. The fall-off leaves it under 1
    at `reference_temperature`.
    """
    odds = activation_energy / (deactivation_energy - activation_energy)
    inactive = odds * arrhenius(temperature, deactivation_energy, optimal_temperature, boltzmann)
    rising = arrhenius(temperature, activation_energy, reference_temperature, boltzmann)
    return rising / (1 + inactive)


def gaussian(temperature: Number, optimal_temperature: Number, width: Number) -> Number:
    """A bell that is 1 at `optimal_temperature`, with a standard deviation of `width` degrees."""
    return np.exp(-0.5 * ((temperature - optimal_temperature) / width) ** 2)


def activation_energy_from_q10(
    ten_degree_factor: Number, temperature: Number, boltzmann: float = BOLTZMANN
) -> Number:
    """The activation energy (eV) of a Q10 measured around `temperature` (Vasseur & McCann 2005)."""
    return 0.1 * boltzmann * (temperature + ZERO_CELSIUS) ** 2 * np.log(ten_degree_factor)
