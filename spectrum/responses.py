"""The settings that choose a thermal curve for a rate and a size rule for a body."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import model_validator

from spectrum.errors import InputError
from spectrum.physiology import size_rules, thermal
from spectrum.settings import Section, setting

Array = NDArray[np.float64]

# Each family's parameters and their defaults. None stands for the rate's own activation energy.
_PARAMETERS: dict[str, dict[str, float | None]] = {
    "none": {},
    "arrhenius": {"activation_energy": None},
    "q10": {"q10": 2.0},
    "eppley": {"exponent": 0.0631, "centre": 25.0, "breadth": 35.0},
    "johnson_lewin": {
        "activation_energy": None,
        "deactivation_energy": 1.15,
        "optimal_temperature": 25.0,
    },
    "gaussian": {"optimal_temperature": 25.0, "width": 20.0},
}
_LINEAR_SLOPE = 0.02


class ThermalCurve(Section):
    """How one rate changes with temperature."""

    curve: Literal["none", "arrhenius", "q10", "eppley", "johnson_lewin", "gaussian"] = setting(
        "arrhenius", "The family of the curve"
    )
    activation_energy: float | None = setting(
        None,
        "Activation energy of an `arrhenius` or `johnson_lewin` curve, positive if warming speeds "
        "the rate. If unset, it is the rate's own",
        "eV",
        ge=-10,
        le=10,
    )
    q10: float | None = setting(
        None, "Factor by which a `q10` curve rises over ten degrees. If unset, it is 2", gt=0
    )
    exponent: float | None = setting(
        None,
        "Slope of the exponential envelope of an `eppley` curve. If unset, it is 0.0631",
        "degC-1",
        ge=-1,
        le=1,
    )
    centre: float | None = setting(
        None,
        "Middle of the range in which an `eppley` curve is positive. If unset, it is 25",
        "degC",
        ge=-50,
        le=100,
    )
    breadth: float | None = setting(
        None,
        "Breadth of the range in which an `eppley` curve is positive. If unset, it is 35",
        "degC",
        gt=0,
    )
    deactivation_energy: float | None = setting(
        None,
        "Deactivation energy of a `johnson_lewin` curve, which sets how steeply it falls above "
        "its peak. If unset, it is 1.15",
        "eV",
        gt=0,
        le=50,
    )
    optimal_temperature: float | None = setting(
        None,
        "Temperature at which a `johnson_lewin` or `gaussian` curve peaks. If unset, it is 25",
        "degC",
        ge=-50,
        le=100,
    )
    width: float | None = setting(
        None, "Standard deviation of a `gaussian` curve. If unset, it is 20", "degC", gt=0
    )

    @model_validator(mode="after")
    def _parameters_belong_to_the_family(self) -> Self:
        for name in ThermalCurve.model_fields:
            owners = [family for family, names in _PARAMETERS.items() if name in names]
            if owners and self.curve not in owners and getattr(self, name) is not None:
                choices = " or ".join(f"'{owner}'" for owner in owners)
                raise ValueError(
                    f"{name} is no parameter of the '{self.curve}' curve; "
                    f"remove it or set curve = {choices}"
                )
        return self

    def factor(
        self, temperature: ArrayLike, reference_temperature: ArrayLike, default_energy: ArrayLike
    ) -> Array:
        """The curve at `temperature` over the curve at `reference_temperature` (degC).

        `default_energy` (eV) serves where `activation_energy` is unset. All three broadcast.
        """
        temperature, reference, energy = _broadcast(
            temperature, reference_temperature, default_energy
        )
        at_reference = self.value(reference, reference, energy)
        if (at_reference == 0).any():
            raise InputError(
                f"the {self.curve} curve is zero at the reference temperature, "
                f"{reference[at_reference == 0][0]:g} degC; widen the curve or move it there"
            )
        return np.asarray(self.value(temperature, reference, energy) / at_reference)

    def value(
        self,
        temperature: ArrayLike,
        reference_temperature: ArrayLike,
        default_energy: ArrayLike,
        boltzmann: float = thermal.BOLTZMANN,
        allow_negative: bool = False,
    ) -> Array:
        """The curve as `spectrum.physiology.thermal` gives it, not divided by anything."""
        temperature, reference, energy = _broadcast(
            temperature, reference_temperature, default_energy
        )
        given = {
            name: default if getattr(self, name) is None else getattr(self, name)
            for name, default in _PARAMETERS[self.curve].items()
        }
        if self.activation_energy is not None:
            energy = np.asarray(self.activation_energy)
        match self.curve:
            case "none":
                value = np.ones_like(temperature)
            case "arrhenius":
                value = thermal.arrhenius(temperature, energy, reference, boltzmann)
            case "q10":
                value = thermal.q10(temperature, given["q10"], reference)
            case "eppley":
                value = thermal.eppley(temperature, **given)
                if not allow_negative:
                    _check_eppley(temperature[value < 0], given["centre"], given["breadth"])
            case "johnson_lewin":
                falling, peak = given["deactivation_energy"], given["optimal_temperature"]
                _check_johnson_lewin(energy, falling)
                value = thermal.johnson_lewin(
                    temperature, energy, falling, peak, reference, boltzmann
                )
            case "gaussian":
                value = thermal.gaussian(temperature, **given)
        return np.asarray(value)


class SizeRule(Section):
    """How body weight changes with temperature."""

    rule: Literal["emergent", "linear", "aquatic", "terrestrial", "maximum", "reverse"] = setting(
        "emergent", "The temperature-size rule; 'emergent' imposes none"
    )
    slope: float | None = setting(
        None,
        "Share of body weight lost for each degree under the `linear` rule. If unset, it is 0.02",
        "degC-1",
        gt=-1,
        lt=1,
    )

    @model_validator(mode="after")
    def _slope_belongs_to_the_linear_rule(self) -> Self:
        if self.slope is not None and self.rule != "linear":
            raise ValueError(
                f"slope is no parameter of the '{self.rule}' rule; remove it or set rule = 'linear'"
            )
        return self

    def factor(
        self, temperature: ArrayLike, reference_temperature: ArrayLike, weight: ArrayLike
    ) -> Array:
        """Weight at `temperature` over `weight` (g wet) at `reference_temperature` (degC).

        All three broadcast.
        """
        temperature, reference, weight = _broadcast(temperature, reference_temperature, weight)
        match self.rule:
            case "emergent":
                factor = np.ones_like(temperature)
            case "linear":
                slope = _LINEAR_SLOPE if self.slope is None else self.slope
                factor = size_rules.linear(temperature, reference, slope)
                if (factor <= 0).any():
                    raise InputError(
                        f"the linear size rule leaves no body at {temperature[factor <= 0][0]:g} "
                        f"degC: slope = {slope:g} reaches zero {abs(1 / slope):g} degrees from the "
                        "reference; use a smaller slope or another rule"
                    )
            case "aquatic" | "terrestrial":
                if (weight <= 0).any():
                    raise InputError(f"the {self.rule} size rule needs a positive weight")
                factor = getattr(size_rules, self.rule)(temperature, reference, weight)
            case "maximum" | "reverse":
                factor = getattr(size_rules, self.rule)(temperature, reference)
        return np.asarray(factor)


def _broadcast(*values: ArrayLike) -> tuple[Array, ...]:
    return np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))


def _check_eppley(negative_at: Array, centre: thermal.Number, breadth: thermal.Number) -> None:
    if negative_at.size:
        furthest = negative_at[np.abs(negative_at - centre).argmax()]
        raise InputError(
            f"the eppley curve goes negative at {furthest:g} degC: it is positive only from "
            f"{centre - breadth / 2:g} to {centre + breadth / 2:g} degC; "
            "change its centre or breadth, or use another curve"
        )


def _check_johnson_lewin(energy: Array, deactivation_energy: thermal.Number) -> None:
    bad = energy[(energy <= 0) | (energy >= deactivation_energy)]
    if bad.size:
        raise InputError(
            f"the johnson_lewin curve needs an activation_energy ({bad[0]:g} eV) between 0 and "
            f"its deactivation_energy ({deactivation_energy:g} eV)"
        )
