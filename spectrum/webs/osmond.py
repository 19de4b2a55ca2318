"""Osmond et al. 2017 (Am. Nat.): a consumer and a resource whose bodies shrink when warm.

The rates are given at 15 degC, in a unit of time that the source leaves open.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from spectrum.errors import InputError, suggestion
from spectrum.physiology.thermal import ZERO_CELSIUS, arrhenius
from spectrum.responses import SizeRule
from spectrum.settings import Section, setting
from spectrum.webs.equations import Array
from spectrum.webs.pair import Pair, PairRates
from spectrum.webs.values import NamedSizeRule, numbers

BOLTZMANN = 8.62e-5
"""The source's rounding, eV/K."""
REFERENCE_TEMPERATURE = 15.0
THERMAL_ENERGY = BOLTZMANN * (REFERENCE_TEMPERATURE + ZERO_CELSIUS)
"""kT at the reference, eV. A rate there is the source's prefactor times exp(-energy/kT)."""

_SLOPES = {"none": None, "symmetric": (0.02, 0.02), "asymmetric": (0.02, 0.04)}
_LINEAR_ONLY = {
    *("resource_speed", "resource_speed_energy", "consumer_speed", "consumer_speed_energy"),
    "speed_exponent",
}
_SATURATING_ONLY = {
    *("attack_energy", "attack_resource_exponent", "attack_consumer_exponent", "handling"),
    *("handling_energy", "handling_resource_exponent", "handling_consumer_exponent"),
}
_UNUSED = {
    "I": _SATURATING_ONLY | {"hill_exponent"},
    "II": _LINEAR_ONLY | {"hill_exponent"},
    "III": _LINEAR_ONLY,
}


def _energy(default: float, meaning: str) -> Any:
    return setting(default, meaning, "eV", ge=-10, le=10)


class OsmondSettings(Section):
    """The parameters of `Osmond`. Each exponent is on the change in body mass."""

    response: Literal["I", "II", "III"] = setting("I", "Type of the functional response")
    resource_size: NamedSizeRule = setting(SizeRule(), "The resource's size rule")
    consumer_size: NamedSizeRule = setting(SizeRule(), "The consumer's size rule")
    resource_weight: float = setting(
        1.0, "Body weight of the resource, for a size rule or a Hill exponent", "g", gt=0
    )
    consumer_weight: float = setting(
        1.0, "Body weight of the consumer, for a size rule or a Hill exponent", "g", gt=0
    )
    growth: float = setting(2.0, "Growth rate of the resource, r", gt=0)
    capacity: float = setting(100.0, "Carrying capacity, K", gt=0)
    attack: float = setting(0.1, "Intake per unit of resource at equilibrium, f(R*)", gt=0)
    loss: float = setting(0.6, "Mortality of the consumer, m", gt=0)
    efficiency: float = setting(0.15, "Conversion efficiency, e", gt=0)
    growth_energy: float = _energy(0.32, "Activation energy of the resource's growth, E_B")
    supply_energy: float = _energy(0.9, "Activation energy of the nutrient supply, E_S")
    loss_energy: float = _energy(0.65, "Activation energy of the consumer's mortality, E_m")
    growth_exponent: float = setting(
        -0.81, "Exponent of the resource's body mass in its growth rate, rho"
    )
    capacity_exponent: float = setting(
        -0.81, "Exponent of the resource's body mass in its carrying capacity, kappa"
    )
    loss_exponent: float = setting(
        -0.29, "Exponent of the consumer's body mass in its mortality, mu"
    )
    efficiency_exponent: float = setting(
        -0.5, "Exponent of the consumer's body mass in conversion efficiency, epsilon"
    )
    resource_speed: float = setting(1.0, "Type I: prefactor of the resource's velocity, v0", ge=0)
    consumer_speed: float = setting(1.0, "Type I: prefactor of the consumer's velocity, v0", ge=0)
    resource_speed_energy: float = _energy(
        0.46, "Type I: activation energy of the resource's velocity, E_v"
    )
    consumer_speed_energy: float = _energy(
        0.46, "Type I: activation energy of the consumer's velocity, E_v"
    )
    speed_exponent: float = setting(
        1.0, "Type I: exponent of the consumer's body mass in the attack rate, alpha"
    )
    attack_energy: float = _energy(
        0.65, "Types II and III: activation energy of the attack rate, E_b"
    )
    attack_resource_exponent: float = setting(
        1 / 3, "Types II and III: exponent of the resource's mass in the attack rate, b_R"
    )
    attack_consumer_exponent: float = setting(
        1 / 4 + 2 / 3, "Types II and III: exponent of the consumer's mass in the attack rate, b_C"
    )
    handling: float = setting(
        1e-13 * math.exp(0.65 / THERMAL_ENERGY), "Types II and III: handling time, h", ge=0
    )
    handling_energy: float = _energy(
        -0.65, "Types II and III: activation energy of the handling time, E_h"
    )
    handling_resource_exponent: float = setting(
        0.5, "Types II and III: exponent of the resource's mass in the handling time, h_R"
    )
    handling_consumer_exponent: float = setting(
        -2 / 3, "Types II and III: exponent of the consumer's mass in the handling time, h_C"
    )
    hill_exponent: float | Callable[[Any], Any] | None = setting(
        None, "Type III: 1 + q, or a function of consumer over resource weight that gives it"
    )

    @model_validator(mode="after")
    def _fits_the_response(self) -> Self:
        if unused := _UNUSED[self.response] & self.model_fields_set:
            raise ValueError(
                f"{min(unused)} has no effect on a type {self.response} response; "
                "remove it or change response"
            )
        if self.response == "III" and self.hill_exponent is None:
            raise ValueError("a type III response needs a hill_exponent, such as 2")
        if self.response != "I" and self.handling * self.loss >= self.efficiency:
            raise ValueError(
                f"handling = {self.handling:g} starves the consumer at 15 degC; "
                f"it must be under efficiency/loss = {self.efficiency / self.loss:g}"
            )
        if not (self.resource_speed or self.consumer_speed):
            raise ValueError("resource_speed and consumer_speed cannot both be 0")
        return self


class Osmond(Pair):
    """A pair whose rates follow temperature and body size. The manual lists its keywords.

    `size_rule` sets both species' linear rules: 'symmetric' shrinks each by 2 % a degree, and
    'asymmetric' the consumer by 4 %. `resource_size` and `consumer_size` take any rule.
    """

    settings: OsmondSettings

    def __init__(self, *, size_rule: str = "none", **settings: Any) -> None:
        if not isinstance(size_rule, str) or size_rule not in _SLOPES:
            raise InputError(
                f"size_rule = {size_rule!r}: {suggestion(str(size_rule), _SLOPES)} "
                "(resource_size and consumer_size take the other rules)"
            )
        slopes = _SLOPES[size_rule] or ()
        for key, slope in zip(("resource_size", "consumer_size"), slopes, strict=False):
            settings.setdefault(key, {"rule": "linear", "slope": slope})
        self.settings = OsmondSettings.parse(settings)

    def _rates(self, temperature: Array) -> PairRates:
        given, reference = self.settings, REFERENCE_TEMPERATURE
        resource = given.resource_size.factor(temperature, reference, given.resource_weight)
        consumer = given.consumer_size.factor(temperature, reference, given.consumer_weight)

        def scaled(energy: float, on_resource: float = 0.0, on_consumer: float = 0.0) -> Array:
            thermal = arrhenius(temperature, energy, reference, BOLTZMANN)
            return thermal * resource**on_resource * consumer**on_consumer

        if given.response == "I":
            encounters = self._speed(temperature) / self._speed(np.array(reference))
            attack = given.attack * encounters * consumer**given.speed_exponent
            handling = np.zeros_like(attack)
        else:
            # This keeps the equilibrium at 15 degC where type I has it.
            steady = given.loss / (given.efficiency * given.attack)
            searching = 1 - given.handling * given.loss / given.efficiency
            attack = scaled(
                given.attack_energy, given.attack_resource_exponent, given.attack_consumer_exponent
            ) * (given.attack / (searching * steady ** (self._hill(1.0) - 1)))
            handling = given.handling * scaled(
                given.handling_energy,
                given.handling_resource_exponent,
                given.handling_consumer_exponent,
            )
        capacity_energy = given.supply_energy - given.growth_energy
        return PairRates(
            growth=given.growth * scaled(given.growth_energy, given.growth_exponent),
            capacity=given.capacity * scaled(capacity_energy, given.capacity_exponent),
            attack=attack,
            handling=handling,
            hill_exponent=self._hill(consumer / resource),
            efficiency=given.efficiency * consumer**given.efficiency_exponent,
            loss=given.loss * scaled(given.loss_energy, on_consumer=given.loss_exponent),
        )

    def _speed(self, temperature: Array) -> Array:
        """The root-mean-square speed at which the two approach each other."""
        given = self.settings
        thermal_energy = BOLTZMANN * (temperature + ZERO_CELSIUS)
        return np.hypot(
            given.resource_speed * np.exp(-given.resource_speed_energy / thermal_energy),
            given.consumer_speed * np.exp(-given.consumer_speed_energy / thermal_energy),
        )

    def _hill(self, change_in_ratio: Any) -> Array:
        given = self.settings
        exponent: Any = 1.0 if given.hill_exponent is None else given.hill_exponent
        if callable(exponent):
            ratio = change_in_ratio * given.consumer_weight / given.resource_weight
            exponent = np.vectorize(exponent, otypes=[float])(ratio)
        exponent = numbers("hill_exponent", exponent)
        if (exponent < 1).any():
            raise InputError(f"hill_exponent = {exponent.min():g}: must be at least 1 (type II)")
        return exponent
