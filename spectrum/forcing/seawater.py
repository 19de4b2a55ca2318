"""Oxygen in any unit as a partial pressure."""

import functools
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from spectrum.forcing.series import Array
from spectrum.forcing.water import PLAUSIBLE

USUAL_SALINITY = 35.0
_OXYGEN_IN_DRY_AIR = 0.20946
_ATMOSPHERE = 101.325  # kPa
_MOLAR_VOLUME = 31.7e-6  # m3/mol, of dissolved oxygen: Enns et al. (1965), as Argo uses it
_GAS_CONSTANT = 8.314462  # J/mol/K
_PASCALS_PER_METRE = 1027 * 9.81

_TEMPERATURES = PLAUSIBLE["temperature"][:2]
_SALINITIES = (0.0, 50.0)
_TERMS = 9
_IN_CACHE = 16_384


class OxygenUnit(NamedTuple):
    """A value times `factor` is in kPa, µmol/L, µmol/kg or a share of saturation, by `kind`."""

    kind: Literal["pressure", "per_volume", "per_mass", "saturation"]
    factor: float


def saturated_pressure(temperature: Any, salinity: Any = USUAL_SALINITY) -> Any:
    """Partial pressure of oxygen (kPa) in water at equilibrium with moist air at 1 atm."""
    hectokelvin = (temperature + 273.15) / 100
    # Vapour pressure over sea water in atm: Weiss & Price (1980).
    vapour = np.exp(
        24.4543 - 67.4509 / hectokelvin - 4.8489 * np.log(hectokelvin) - 0.000544 * salinity
    )
    return _OXYGEN_IN_DRY_AIR * _ATMOSPHERE * (1 - vapour)


def partial_pressure(
    oxygen: Any, unit: OxygenUnit, temperature: Any, salinity: Any = USUAL_SALINITY
) -> Any:
    """Oxygen in `unit` as kPa, at `temperature` (degC) and practical `salinity`.

    This is the pressure that the water would have at the surface: `hydrostatic_factor` gives
    that at depth. Arrays broadcast, and NaN stays NaN.
    """
    amount = oxygen * unit.factor
    if unit.kind == "pressure":
        return amount
    if unit.kind != "saturation":
        import gsw

        solubility = gsw.O2sol_SP_pt(salinity, temperature)  # µmol/kg
        if unit.kind == "per_volume":
            absolute = gsw.SR_from_SP(salinity)
            density = gsw.rho(absolute, gsw.CT_from_pt(absolute, temperature), 0.0)
            solubility = solubility * density / 1000
        amount = amount / solubility
    return amount * saturated_pressure(temperature, salinity)


def hydrostatic_factor(depth: Any, temperature: Any) -> Any:
    """How much the weight of `depth` (m) of water at `temperature` (degC) raises pO2."""
    work = _MOLAR_VOLUME * _PASCALS_PER_METRE * depth
    return np.exp(work / (_GAS_CONSTANT * (temperature + 273.15)))


def quick_pressure(oxygen: Array, kind: str, temperature: Array, salinity: Array | float) -> Array:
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
