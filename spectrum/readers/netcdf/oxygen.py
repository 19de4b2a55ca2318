"""Oxygen as partial pressure for many millions of values."""

import functools

import numpy as np
from numpy.polynomial import polynomial

from spectrum.forcing.forcing import PLAUSIBLE
from spectrum.forcing.seawater import partial_pressure
from spectrum.forcing.series import Array
from spectrum.readers.units import OxygenUnit

_TEMPERATURES = PLAUSIBLE["temperature"][:2]
_SALINITIES = (0.0, 50.0)
_TERMS = 9
_IN_CACHE = 16_384


def to_pressure(oxygen: Array, kind: str, temperature: Array, salinity: Array | float) -> Array:
    """`partial_pressure` of oxygen in the base unit of `kind`, to 2e-7 and several times faster.

    The pressure per unit of oxygen is smooth in temperature and salinity, so a polynomial fitted
    to it stands in for gsw. Each result depends on its own inputs alone.
    """
    if kind == "pressure":
        return np.where(np.isnan(temperature), np.nan, oxygen)
    rows = _coefficients(kind)
    pressure = oxygen.copy()
    flat = pressure.reshape(-1)
    warmth = np.broadcast_to(temperature, oxygen.shape).reshape(-1)
    if isinstance(salinity, np.ndarray):
        salinity = np.broadcast_to(salinity, oxygen.shape).reshape(-1)
    for start in range(0, flat.size, _IN_CACHE):
        some = slice(start, start + _IN_CACHE)
        salt = _centred(
            salinity[some] if isinstance(salinity, np.ndarray) else salinity, _SALINITIES
        )
        flat[some] *= _horner(
            [_horner(row, salt) for row in rows], _centred(warmth[some], _TEMPERATURES)
        )
    return pressure


@functools.cache
def _coefficients(kind: str) -> list[list[float]]:
    """Row i holds the polynomial in salinity that multiplies temperature to the power i."""
    nodes = np.cos(np.pi * (np.arange(24) + 0.5) / 24)
    warmth, salt = (axis.ravel() for axis in np.meshgrid(nodes, nodes))
    temperature, salinity = (
        low + (x + 1) / 2 * (high - low)
        for x, (low, high) in ((warmth, _TEMPERATURES), (salt, _SALINITIES))
    )
    exact = partial_pressure(1.0, OxygenUnit(kind, 1.0), temperature, salinity)  # type: ignore[arg-type]
    powers = np.add.outer(np.arange(_TERMS), np.arange(_TERMS)).ravel()
    terms = polynomial.polyvander2d(warmth, salt, [_TERMS - 1] * 2)[:, powers < _TERMS]
    fitted = np.linalg.lstsq(terms, exact)[0]
    return [row.tolist() for row in np.split(fitted, np.cumsum(np.arange(_TERMS, 1, -1)))]


def _centred(values: Array | float, limits: tuple[float, float]) -> Array | float:
    return (values - (limits[0] + limits[1]) / 2) * (2 / (limits[1] - limits[0]))


def _horner(coefficients: list, variable: Array | float) -> Array | float:
    if len(coefficients) == 1:
        return coefficients[0]
    total = coefficients[-1] * variable
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= variable
    return total + coefficients[0]
