"""Vasseur & McCann 2005 (Am. Nat. 166:184-198): a bioenergetic pair with Arrhenius rates.

Time is in years. The rates are given at 20 degC for a body of 1 kg, and go with mass^-0.25.
"""

from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import model_validator

from spectrum.errors import InputError
from spectrum.physiology.thermal import ZERO_CELSIUS, activation_energy_from_q10, arrhenius
from spectrum.settings import Section, setting
from spectrum.webs.equations import Array
from spectrum.webs.pair import Pair, PairRates
from spectrum.webs.values import by_temperature, celsius, described

BOLTZMANN = 8.618e-5
"""The paper's rounding, eV/K."""
REFERENCE_TEMPERATURE = 20.0


class _Animal(NamedTuple):
    ingestion_coefficient: float
    ingestion_energy: float
    metabolism_coefficient: float
    metabolism_energy: float


# The energies are those of the paper's figures 4 (invertebrate) and 3b (vertebrate).
_ANIMALS = {
    "invertebrate": _Animal(9.7, 0.772, 0.51, 0.652),
    "vertebrate": _Animal(6.4, 0.71, 2.3, 0.38),
}
_HERBIVORE, _CARNIVORE = 0.45, 0.85

# Rate, class, organisms, printed energy (eV), Q10, its range (degC), source.
_ESTIMATES = [
    ("metabolism", "vertebrate", "fish", 0.433, None, None, None, "Gillooly et al. 2001"),
    ("metabolism", "vertebrate", "amphibians", 0.500, None, None, None, "Gillooly et al. 2001"),
    ("metabolism", "vertebrate", "reptiles", 0.757, None, None, None, "Gillooly et al. 2001"),
    ("metabolism", "vertebrate", "fish, reptiles", 0.274, 1.44, 5, 40, "Robinson et al. 1983"),
    ("metabolism", "vertebrate", "teleosts", 0.432, 1.83, 0, 30, "Clarke & Johnston 1999"),
    ("metabolism", "invertebrate", "various", 0.790, None, None, None, "Gillooly et al. 2001"),
    ("metabolism", "invertebrate", "various", 0.393, 1.7, 0, 40, "Robinson et al. 1983"),
    ("metabolism", "invertebrate", "zooplankton", 0.652, 2.51, None, None, "Hansen et al. 1997"),
    ("ingestion", "vertebrate", "cod digestion", 0.671, 3.41, 6, 13, "Knutsen & Salvanes 1999"),
    ("ingestion", "vertebrate", "cod evacuation", 0.748, 3.0, 1, 15, "Temming & Herrmann 2003"),
    ("ingestion", "invertebrate", "zooplankton", 0.772, 2.97, None, None, "Hansen et al. 1997"),
    ("ingestion", "invertebrate", "Urechis", 0.462, 1.9, 10, 22, "Julian et al. 2001"),
    ("growth", "unicell", "algae", 0.467, 1.88, 0, 40, "Eppley 1972"),
    ("growth", "unicell", "cyanobacterial mats", 0.788, 2.8, 20, 30, "Wieland & Kuehl 2000"),
]
_RATE = "kg0.25 year-1"


class VasseurMcCannSettings(Section):
    """The parameters of `VasseurMcCann`. The defaults are the paper's plankton system."""

    consumer: Literal["invertebrate", "vertebrate"] = setting(
        "invertebrate", "Metabolic class of the consumer"
    )
    resource: Literal["unicell", "invertebrate", "vertebrate"] = setting(
        "unicell", "Metabolic class of the resource"
    )
    consumer_mass_kg: float = setting(1e-7, "Body mass of the consumer, m_C", "kg", gt=0)
    resource_mass_kg: float = setting(6e-12, "Body mass of the resource, m_R", "kg", gt=0)
    capacity: float = setting(1.0, "Carrying capacity, K", gt=0)
    half_saturation: float = setting(
        6.0, "Resource density at which intake is half its maximum, R0", gt=0
    )
    growth_coefficient: float = setting(
        0.386, "Allometric coefficient of a unicell's growth, a_r", _RATE, gt=0
    )
    growth_energy: float = setting(
        0.467, "Activation energy of a unicell's growth, E_r", "eV", ge=-10, le=10
    )
    ingestion_coefficient: float | None = setting(
        None,
        "Allometric coefficient of ingestion, a_J. If unset, it is that of the metabolic class",
        _RATE,
        gt=0,
    )
    ingestion_energy: float | None = setting(
        None,
        "Activation energy of ingestion, E_J. If unset, it is that of the metabolic class",
        "eV",
        ge=-10,
        le=10,
    )
    metabolism_coefficient: float | None = setting(
        None,
        "Allometric coefficient of metabolism, a_M. If unset, it is that of the metabolic class",
        _RATE,
        gt=0,
    )
    metabolism_energy: float | None = setting(
        None,
        "Activation energy of metabolism, E_M. If unset, it is that of the metabolic class",
        "eV",
        ge=-10,
        le=10,
    )
    mortality_coefficient: float = setting(
        0.0,
        "Allometric coefficient of mortality, a_N, which is added to a_M; fish have 0.73",
        _RATE,
        ge=0,
    )
    assimilation: float | None = setting(
        None,
        "Assimilation efficiency, 1 - delta. If unset, it is 0.45 on a unicell, and 0.85 otherwise",
        gt=0,
        le=1,
    )
    realised_growth: float = setting(
        1.0, "Share of the maximum growth rate that is realised, f_r", gt=0, le=1
    )
    realised_ingestion: float = setting(
        1.0, "Share of the maximum ingestion rate that is realised, f_J", gt=0, le=1
    )
    eaten_share: float = setting(1.0, "Share of the kill that is eaten, f_e", gt=0, le=1)

    @model_validator(mode="after")
    def _growth_is_a_unicell_s(self) -> Self:
        given = {"growth_coefficient", "growth_energy"} & self.model_fields_set
        if given and self.resource != "unicell":
            raise ValueError(
                f"{min(given)} is for a unicell; an animal resource grows by its class's "
                "ingestion less its metabolism"
            )
        return self


class VasseurMcCann(Pair):
    """A consumer with a type II response on a logistic resource. The manual lists its keywords."""

    settings: VasseurMcCannSettings
    _time, _per_time = "year", "year-1"

    def __init__(self, **settings: Any) -> None:
        self.settings = VasseurMcCannSettings.parse(settings)
        given = self.settings.model_dump(include=set(_Animal._fields), exclude_none=True)
        self._consumer = _ANIMALS[self.settings.consumer]._replace(**given)
        self._impact = self._consumer.ingestion_energy - self._consumer.metabolism_energy

    @staticmethod
    def published_energies() -> pd.DataFrame:
        """The paper's table of activation energies (eV), and what each Q10 converts to."""
        columns = ["rate", "class", "organisms", "energy", "q10", "coldest", "warmest", "source"]
        table = pd.DataFrame(_ESTIMATES, columns=columns)
        middle = (table.coldest + table.warmest) / 2
        return table.assign(
            energy_from_q10=activation_energy_from_q10(table.q10, middle, BOLTZMANN)
        )

    def boundaries(self, temperature: ArrayLike) -> xr.Dataset:
        """The two values of half_saturation/capacity between which coexistence is stable.

        Above `feasibility` the consumer is lost and below `hopf` the pair cycles. Both are
        negative where the consumer cannot meet its metabolism on any amount of food.
        """
        temperature = celsius(temperature)
        rates = self._rates(temperature)
        scope = _scope(rates)
        return by_temperature(
            temperature,
            {
                "feasibility": (scope - 1, "largest R0/K at which the consumer persists", "1"),
                "hopf": ((scope - 1) / (scope + 1), "R0/K below which the pair cycles", "1"),
                "relative_ingestion": (scope, "top assimilation over metabolism, y", "1"),
                "relative_metabolism": (rates.loss / rates.growth, "metabolism over r, x", "1"),
            },
        )

    def critical_temperatures(self) -> xr.Dataset:
        """Where (degC) this pair crosses each boundary; NaN if it never does."""
        poverty = self.settings.half_saturation / self.settings.capacity
        scopes = {
            "feasibility": 1 + poverty,
            "hopf": (1 + poverty) / (1 - poverty) if poverty < 1 else np.nan,
        }
        at_reference = _scope(self._rates(np.array(REFERENCE_TEMPERATURE)))
        crossings = xr.Dataset()
        for name, scope in scopes.items():
            shift = BOLTZMANN * np.log(scope / at_reference) / (self._impact or np.nan)
            coldness = 1 / (REFERENCE_TEMPERATURE + ZERO_CELSIUS) - shift
            degrees = 1 / coldness - ZERO_CELSIUS if coldness > 0 else np.nan
            crossings[name] = described((), degrees, f"temperature of the {name} boundary", "degC")
        return crossings

    def sensitivity(self, temperature: ArrayLike) -> xr.Dataset:
        """How the equilibrium moves per degree, and the two energies that decide it."""
        temperature = celsius(temperature)
        rates, steady = self._rates(temperature), self.equilibrium(temperature)
        resource, consumer = steady.resource.values, steady.consumer.values
        efficiency = self._growth(temperature)[1] - self._consumer.metabolism_energy
        per_energy = 1 / (BOLTZMANN * (temperature + ZERO_CELSIUS) ** 2)
        # The paper's R0 y / (y - 1)^2, which in this form has no pole where the consumer is lost.
        leverage = resource * (1 + resource / self.settings.half_saturation) * (consumer > 0)
        resource_slope = -leverage * self._impact * per_energy
        yielded = rates.efficiency * rates.growth / rates.loss * (1 - 2 * resource / rates.capacity)
        consumer_slope = consumer * efficiency * per_energy + yielded * resource_slope
        return by_temperature(
            temperature,
            {
                "resource_slope": (resource_slope, "dRe/dT", "K-1"),
                "consumer_slope": (consumer_slope, "dCe/dT", "K-1"),
                "potential_thermal_efficiency": (efficiency, "PTE, E_r - E_M", "eV"),
                "consumer_thermal_impact": (self._impact, "CTI, E_J - E_M", "eV"),
            },
        )

    def _rates(self, temperature: Array) -> PairRates:
        given = self.settings
        assimilation = given.assimilation or (
            _HERBIVORE if given.resource == "unicell" else _CARNIVORE
        )
        efficiency = assimilation * given.eaten_share
        gain, loss = _gain_and_loss(self._consumer, temperature, given.mortality_coefficient)
        by_mass = given.consumer_mass_kg**-0.25
        top_kill = given.realised_ingestion * gain * by_mass / efficiency
        return PairRates(
            growth=self._growth(temperature)[0],
            capacity=given.capacity,
            attack=top_kill / given.half_saturation,
            handling=1 / top_kill,
            hill_exponent=1.0,
            efficiency=efficiency,
            loss=loss * by_mass,
        )

    def _growth(self, temperature: Array) -> tuple[Array, Any]:
        """The resource's growth rate, and its activation energy at that temperature."""
        given = self.settings
        scale = given.realised_growth * given.resource_mass_kg**-0.25
        if given.resource == "unicell":
            rate = given.growth_coefficient * _factor(temperature, given.growth_energy)
            return scale * rate, given.growth_energy
        animal = _ANIMALS[given.resource]
        gain, loss = _gain_and_loss(animal, temperature)
        if (gain <= loss).any():
            raise InputError(
                f"a {given.resource} resource cannot grow at {temperature.min():g} degC: "
                "its metabolism exceeds its ingestion; the model covers 0 to 40 degC"
            )
        energy = (gain * animal.ingestion_energy - loss * animal.metabolism_energy) / (gain - loss)
        return scale * (gain - loss), energy


def _factor(temperature: Array, energy: float) -> Array:
    return arrhenius(temperature, energy, REFERENCE_TEMPERATURE, BOLTZMANN)


def _gain_and_loss(animal: _Animal, temperature: Array, death: float = 0.0) -> tuple[Array, Array]:
    return (
        animal.ingestion_coefficient * _factor(temperature, animal.ingestion_energy),
        (animal.metabolism_coefficient + death) * _factor(temperature, animal.metabolism_energy),
    )


def _scope(rates: PairRates) -> Array:
    return rates.efficiency / (rates.handling * rates.loss)
