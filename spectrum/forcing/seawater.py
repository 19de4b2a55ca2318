"""Oxygen in any unit as a partial pressure."""

from typing import Any, Literal, NamedTuple

import numpy as np

USUAL_SALINITY = 35.0
_OXYGEN_IN_DRY_AIR = 0.20946
_ATMOSPHERE = 101.325  # kPa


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

    This is the pressure that the water would have at the surface: the effect of hydrostatic
    pressure on solubility is left out. Arrays broadcast, and NaN stays NaN.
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
