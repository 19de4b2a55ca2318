"""Oxygen supply: a dome in temperature that saturates with oxygen (Neubauer & Andersen, eqs. 6-7).

Temperatures are degC, and oxygen is partial pressure in kPa.
"""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from spectrum.physiology.budgets import TINY, Number

AIR_SATURATION = 21.0
"""Partial pressure of oxygen in air-saturated water, kPa."""

SupplyCurve: TypeAlias = Literal["exponential", "hyperbolic"]


def relative_dome(
    temperature: Number, optimal: Number, lethal: Number, dome_shape: Number
) -> Number:
    """The temperature factor of supply: 1 at `optimal`, and 0 from `lethal` up.

    The paper's dome, which `supply_coefficient` multiplies, is this times exp(-dome_shape).
    """
    distance = np.maximum((lethal - temperature) / (lethal - optimal), 0.0)
    return (distance * np.exp(1.0 - distance)) ** dome_shape


def saturation(
    oxygen: Number, p50: Number, threshold: Number = 0.0, curve: SupplyCurve = "exponential"
) -> Number:
    """The oxygen factor of supply: 0 up to `threshold`, one half at `p50`, and 1 in the limit."""
    halvings = np.maximum(oxygen - threshold, 0.0) / (p50 - threshold)
    if curve == "hyperbolic":
        return halvings / (halvings + 1.0)
    return -np.expm1(-np.log(2.0) * halvings)


def critical_pressure(
    demand: Number, capacity: Number, p50: Number, threshold: Number, curve: SupplyCurve
) -> Number:
    """Pcrit (kPa), where `capacity` times `saturation` just meets `demand`; infinite if never."""
    unmet = np.maximum(1.0 - demand / np.maximum(capacity, demand), 0.0)
    with np.errstate(divide="ignore"):
        halvings = 1.0 / unmet - 1.0 if curve == "hyperbolic" else -np.log2(unmet)
    return threshold + (p50 - threshold) * halvings


def p50_from_scope(scope: Number, pcrit: Number, threshold: Number, curve: SupplyCurve) -> Number:
    """The P50 at which supply in air-saturated water is `scope` times that at `pcrit`.

    Supply is concave in oxygen, so there is one only if
    pcrit - threshold < (AIR_SATURATION - threshold) / scope.
    """

    def excess(p50: Number) -> Number:
        in_air = saturation(AIR_SATURATION, threshold + p50, threshold, curve)
        return scope * saturation(pcrit, threshold + p50, threshold, curve) - in_air

    return threshold + falling_root(excess, 1e-4, 1e8)


def falling_root(function: Callable[[Number], Number], low: Number, high: Number) -> Number:
    """Where `function` turns from positive to negative between `low` and `high` (both positive).

    It bisects whole arrays at once, and spares a run the import of scipy.optimize.
    """
    low, width = np.log(np.maximum(low, TINY)), np.log(high / low)
    for _ in range(52):
        width = width / 2
        low = low + width * (function(np.exp(low + width)) > 0)
    return np.exp(low)
