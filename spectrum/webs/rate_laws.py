"""The food web's four rates: a coefficient, powers of body mass and a thermal curve."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from spectrum.errors import InputError
from spectrum.physiology.thermal import ZERO_CELSIUS, arrhenius
from spectrum.responses import ThermalCurve
from spectrum.settings import setting
from spectrum.webs.equations import Array

BOLTZMANN = 8.617e-5
"""The rounding of BioEnergeticFoodWebs.jl, eV/K."""
REFERENCE_TEMPERATURE = 20.0
METABOLIC_TYPES = ("producer", "invertebrate", "vertebrate")
TYPES_WITH = {
    "growth": METABOLIC_TYPES[:1],
    "metabolism": METABOLIC_TYPES,
    "attack": METABOLIC_TYPES[1:],
    "handling": METABOLIC_TYPES[1:],
}
"""The metabolic types that have each rate."""

_SECONDS = 4e6  # in the unit of time of the Arrhenius rates


def _law(coefficient: Any, own: float, prey: float | None = None, **curve: Any) -> dict[str, Any]:
    return {"coefficient": coefficient, "mass_exponent": own, "prey_mass_exponent": prey, **curve}


def _peaked(prefactor: float, energy: float, own: float, prey: float | None = None) -> Any:
    at_reference = math.exp(-energy / (BOLTZMANN * (REFERENCE_TEMPERATURE + ZERO_CELSIUS)))
    return _law(prefactor * at_reference, own, prey, activation_energy=energy)


# A tuple has a value for each metabolic type.
_DEFAULTS: dict[str, dict[str, dict[str, Any]]] = {
    "growth": {
        "none": _law(1.0, -0.25),
        "arrhenius": _law(_SECONDS * math.exp(-15.68), -0.25, activation_energy=0.84),
        "eppley": _law(0.81, -0.25),
        "johnson_lewin": _peaked(1.8e9, 0.53, -0.25),
        "gaussian": _law(1.0, -0.25),
    },
    "metabolism": {
        "none": _law((0.138, 0.3141, 0.88), -0.25),
        "arrhenius": _law(_SECONDS * math.exp(-16.54), -0.31, activation_energy=0.69),
        "eppley": _law(0.81, -0.25),
        "johnson_lewin": _peaked(3e8, 0.53, -0.25),
        "gaussian": _law((0.2, 0.35, 0.9), -0.25),
    },
    "attack": {
        "none": _law((None, 16.0, 8.0), 0.0, 0.0),
        "arrhenius": _law(_SECONDS * math.exp(-13.1), -0.8, 0.25, activation_energy=0.38),
        "johnson_lewin": _peaked(5e13, 0.8, 0.25, 0.25),
        "gaussian": _law(16.0, -0.25, -0.25, optimal_temperature=295 - ZERO_CELSIUS),
    },
    "handling": {
        "none": _law((None, 1 / 8, 1 / 4), 0.0, 0.0),
        "arrhenius": _law(math.exp(9.66) / _SECONDS, 0.47, -0.45, activation_energy=-0.26),
        "gaussian": _law(0.5, -0.25, -0.25, optimal_temperature=295 - ZERO_CELSIUS),
    },
}
for _families in _DEFAULTS.values():
    _law_at_20 = dict(_families["arrhenius"])
    _q10 = arrhenius(25.0, _law_at_20.pop("activation_energy"), 15.0, BOLTZMANN)
    _families["q10"] = {**_law_at_20, "q10": float(_q10)}

GAUSSIAN_MANUAL = {
    "attack": {"curve": "gaussian", "optimal_temperature": 25.0},
    "handling": {"curve": "gaussian", "optimal_temperature": 25.0, "coefficient": 0.125},
}
"""The Gaussian feeding of the Julia package's manual, whose peak is the temperature-free web."""


class RateLaw(ThermalCurve):
    """One rate of one metabolic type."""

    curve: Literal["none", "arrhenius", "q10", "eppley", "johnson_lewin", "gaussian"] = setting(
        "none", "The family of the curve"
    )
    coefficient: float | None = setting(None, "The rate at unit mass where the curve is 1", ge=0)
    mass_exponent: float | None = setting(None, "Exponent of the species' own body mass")
    prey_mass_exponent: float | None = setting(
        None, "Exponent of the prey's body mass, in attack and handling"
    )

    def at(self, rate: str, temperature: Array, mass: Array, prey_mass: Array) -> Array:
        """The rate of bodies of `mass` at `temperature` (degC). Eppley's may be negative."""
        assert self.coefficient is not None and self.mass_exponent is not None
        curve = self.value(temperature, REFERENCE_TEMPERATURE, 0.0, BOLTZMANN, allow_negative=True)
        if rate == "handling" and self.curve == "gaussian":
            with np.errstate(divide="ignore", over="ignore"):
                curve = 1 / curve
        by_mass = mass**self.mass_exponent * prey_mass ** (self.prey_mass_exponent or 0.0)
        return self.coefficient * by_mass * curve


class Rate(RateLaw):
    """One rate of all species. The name of a curve alone takes that family's published values."""

    producer: dict[str, Any] | None = setting(None, "Values for producers alone")
    invertebrate: dict[str, Any] | None = setting(None, "Values for invertebrates alone")
    vertebrate: dict[str, Any] | None = setting(None, "Values for vertebrates alone")

    @model_validator(mode="before")
    @classmethod
    def _shorthands(cls, given: Any) -> Any:
        if isinstance(given, ThermalCurve):
            return given.model_dump(exclude_none=True)
        return {"curve": given} if isinstance(given, str) else given

    def laws(self, rate: str) -> dict[str, RateLaw]:
        """The complete law of each metabolic type that has `rate`."""
        if self.curve not in _DEFAULTS[rate]:
            raise InputError(
                f"{rate} has no '{self.curve}' curve; choose from {', '.join(_DEFAULTS[rate])}"
            )
        common = self.model_dump(exclude=set(METABOLIC_TYPES), exclude_none=True)
        laws = {}
        for index, kind in enumerate(METABOLIC_TYPES):
            own = getattr(self, kind) or {}
            if kind not in TYPES_WITH[rate]:
                if own:
                    raise InputError(f"{rate}.{kind}: that metabolic type has no {rate}")
                continue
            if "curve" in own:
                raise InputError(f"{rate}.{kind}.curve: all types share one; set {rate}.curve")
            defaults = {
                key: value[index] if isinstance(value, tuple) else value
                for key, value in _DEFAULTS[rate][self.curve].items()
            }
            given = common | {key: value for key, value in own.items() if value is not None}
            if "prey_mass_exponent" in given and defaults["prey_mass_exponent"] is None:
                raise InputError(f"{rate}.prey_mass_exponent: only attack and handling have one")
            laws[kind] = RateLaw.parse(defaults | given, f"{rate}.{kind}.")
        return laws
