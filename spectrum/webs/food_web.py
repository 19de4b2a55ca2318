"""The bioenergetic food web (Yodzis & Innes 1992) as BioEnergeticFoodWebs.jl 1.2 defines it."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.forcing import Forcing
from spectrum.physiology.size_rules import WET_PER_DRY
from spectrum.settings import nest
from spectrum.webs import equations
from spectrum.webs.course import course_of
from spectrum.webs.equations import Array, RateTables
from spectrum.webs.integration import Solver, integrate
from spectrum.webs.rate_laws import GAUSSIAN_MANUAL, REFERENCE_TEMPERATURE, TYPES_WITH
from spectrum.webs.structure import checked_diet, species_names, trophic_ranks
from spectrum.webs.values import celsius, described, in_order, number, numbers, one_each
from spectrum.webs.web_settings import BY_SPECIES, WebSettings

_RUN = {"interval": 0.25, "extinction_threshold": 1e-6}


class _Rates(NamedTuple):
    """(temperature, species) for the first three, (temperature, link) for the rest."""

    wet_mass: Array
    growth: Array
    metabolism: Array
    attack: Array
    handling: Array
    relative_intake: Array


class FoodWeb:
    """Any number of species. `diet` has 1 where the row eats the column; a producer eats nothing.

    The manual lists the keywords, which may be nested or dotted.
    """

    GAUSSIAN_MANUAL = GAUSSIAN_MANUAL

    def __init__(self, diet: ArrayLike | pd.DataFrame, **settings: Any) -> None:
        self.diet = checked_diet(diet)
        self.names = species_names(diet, WebSettings.parse({"names": settings.get("names")}).names)
        for key in BY_SPECIES & set(settings):
            settings[key] = in_order(key, settings[key], self.names)
        self.settings = given = WebSettings.parse(nest(settings))
        self.ranks = trophic_ranks(self.diet)
        self._producer = np.asarray(~self.diet.any(axis=1))
        self._predator, self._prey = map(np.ascontiguousarray, np.nonzero(self.diet))
        self._types = self._metabolic_types()
        self._mass = self._wet_masses()
        self._smallest = np.where(self._producer, self._mass, np.inf).argmin()
        self._laws = {
            name: rate.laws(name) for name in TYPES_WITH if (rate := getattr(given, name))
        }
        self._interference = self._each("interference", given.interference)
        self._half_saturation = self._each("half_saturation", given.half_saturation, positive=True)
        self._capacity = self._each_producer("capacity", given.capacity)
        if given.productivity == "system":
            self._capacity /= self._producer.sum()
        self._nutrients = self._nutrient_pools()

    def __repr__(self) -> str:
        return f"<FoodWeb of {len(self.names)} species and {len(self._prey)} links>"

    def rates(self, temperature: ArrayLike = REFERENCE_TEMPERATURE) -> xr.Dataset:
        """Masses and rates at one `temperature` (degC) or along a list. NaN marks no link."""
        temperature = celsius(temperature)
        rates = self._rates(temperature.reshape(-1))
        if problem := self._negative_rate(temperature.reshape(-1)):
            warnings.warn(problem, SpectrumWarning, stacklevel=2)

        def by_link(values: Array, meaning: str) -> xr.Variable:
            matrix = np.full((temperature.size, *self.diet.shape), np.nan)
            matrix[:, self.diet] = values
            return described(("temperature", "species", "prey"), matrix, meaning)

        dims = ("temperature", "species")
        result = xr.Dataset(
            {
                "wet_mass": described(dims, rates.wet_mass, "body mass before scaling", "mg"),
                "growth": described(dims, rates.growth, "growth rate of producers, r"),
                "metabolism": described(dims, rates.metabolism, "metabolic rate, x"),
                "attack": by_link(rates.attack, "attack rate"),
                "handling": by_link(rates.handling, "handling time"),
                "relative_intake": by_link(rates.relative_intake, "top intake over metabolism, y"),
            },
            {
                "temperature": described(dims[0], temperature.reshape(-1), "temperature", "degC"),
                "prey": self.names,
                **self._labels(),
            },
        )
        return result if temperature.ndim else result.isel(temperature=0)

    def budget(
        self,
        biomass: ArrayLike,
        temperature: float = REFERENCE_TEMPERATURE,
        nutrients: ArrayLike | None = None,
    ) -> xr.Dataset:
        """The terms of the equations at one state, in biomass per time."""
        degrees = number("temperature", celsius(temperature), positive=False)
        system, biomass = self._system(np.array([degrees])), self._each("biomass", biomass)
        levels = self._levels(system.nutrients[equations.SUPPLY], nutrients)
        produced, gained, respired, lost = biomass * equations.budget(
            biomass, levels, degrees, system
        )
        died = self._mortality(biomass)
        terms = {
            "production": (produced, "growth of producers"),
            "gain": (gained, "assimilated food"),
            "respiration": (respired, "metabolic loss"),
            "predation": (lost, "loss to consumers"),
            "mortality": (died, "further loss"),
            "change": (produced + gained - respired - lost - died, "dB/dt"),
        }
        result = xr.Dataset(
            {name: described("species", *term) for name, term in terms.items()}, self._labels()
        )
        if levels.size:
            inflow = equations.nutrient_change(levels, produced.sum(), system.nutrients)
            result["nutrient_change"] = described("pool", inflow, "dN/dt")
        return result

    def simulate(
        self,
        duration: float = 500.0,
        temperature: float | Forcing = REFERENCE_TEMPERATURE,
        *,
        biomass: ArrayLike = 0.5,
        nutrients: ArrayLike | None = None,
        seed: int | None = 0,
        start: float | None = None,
        time_unit: float = 1.0,
        **solver: Any,
    ) -> xr.Dataset:
        """Run for `duration` at a constant `temperature` (degC) or under a forcing.

        Unless given, `nutrients` start at random between 0 and 10, drawn with `seed`. A forcing
        is read from the decimal year `start` (default: its first), and one unit of the model's
        time lasts `time_unit` years. `solver` takes `interval` (0.25), `method` ('RK45'),
        `tolerance` (1e-8) and `extinction_threshold` (1e-6).
        """
        given, course = self.settings, course_of(temperature, duration, start, time_unit)
        system = self._system(course.table())
        if len(system.temperatures) > 1 and (given.scale_growth or given.scale_metabolism):
            raise InputError(
                "scale_growth and scale_metabolism make the unit of time depend on temperature, "
                "so they need a constant one; turn them off to use this forcing"
            )
        drawn = np.random.default_rng(seed).uniform(0, 10, system.nutrients.shape[1:])
        result = integrate(
            system,
            course,
            Solver.parse(_RUN | solver),
            self.names,
            self._each("biomass", biomass),
            self._levels(drawn, nutrients),
            self._mortality if given.producer_mortality or given.consumer_mortality else None,
        )
        result["diet"] = described(("species", "prey"), self.diet.astype("i1"), "1 where eaten")
        result = result.assign_coords(prey=self.names, **self._labels())
        return result.assign_attrs(settings=repr(given.given()))

    def _rates(self, temperature: Array) -> _Rates:
        given, column = self.settings, temperature[:, np.newaxis]
        wet = self._mass * given.size_rule.factor(column, REFERENCE_TEMPERATURE, self._mass / 1000)
        mass = wet / self._mass[self._smallest] if given.scale_mass else wet

        def rate(name: str, owner: Any, prey: Any) -> Array:
            values = np.zeros((len(temperature), len(owner)))
            for kind, law in self._laws[name].items():
                own = self._types[owner] == kind
                values[:, own] = law.at(name, column, mass[:, owner[own]], mass[:, prey[own]])
            return values

        everyone = np.arange(len(self.names))
        growth, metabolism = (rate(name, everyone, everyone) for name in ("growth", "metabolism"))
        handling = rate("handling", self._predator, self._prey)
        relative = given.relative_intake
        if relative is None:
            relative = given.handling.curve in ("arrhenius", "q10")
        with np.errstate(divide="ignore", invalid="ignore"):
            if given.attack:
                attack = rate("attack", self._predator, self._prey)
            else:
                attack = 1 / (self._half_saturation[self._predator] * handling)
            intake = 1 / (handling * (metabolism[:, self._predator] if relative else 1.0))
            unit = growth[:, [self._smallest]]
            metabolism = metabolism / unit if given.scale_metabolism else metabolism
            growth = growth / unit if given.scale_growth else growth
        return _Rates(wet, growth, metabolism, attack, handling, intake)

    def _negative_rate(self, temperature: Array) -> str | None:
        for name in ("growth", "metabolism"):
            for kind, law in self._laws[name].items():
                try:
                    if (self._types == kind).any():
                        law.value(temperature, REFERENCE_TEMPERATURE, 0.0)
                except InputError as error:
                    return f"{name}: {error}"
        return None

    def _system(self, temperatures: Array) -> RateTables:
        given, rates = self.settings, self._rates(temperatures)
        if problem := self._negative_rate(temperatures):
            raise InputError(problem)
        efficiency = np.where(
            self._producer[self._prey], given.herbivore_efficiency, given.carnivore_efficiency
        )
        with np.errstate(invalid="ignore"):
            attack, saturation = rates.attack, rates.attack * rates.handling
            if given.response == "bioenergetic":
                preference = 1 / self.diet.sum(axis=1)[self._predator]
                saturation = preference * saturation**given.hill_exponent
                top_intake = rates.metabolism[:, self._predator] * rates.relative_intake
                attack = top_intake * saturation / efficiency
        # Logistic growth is already net of the producers' metabolism.
        metabolism = rates.metabolism * (~self._producer | (given.productivity == "nutrients"))
        species = _rows(rates.growth, self._capacity, metabolism, given.hill_exponent)
        links = _rows(attack, saturation, efficiency)
        if not (np.isfinite(species).all() and np.isfinite(links).all()):
            raise InputError(
                "a rate is infinite or undefined: look for a handling time, metabolism or growth "
                "of 0 in rates(); only the classical response with its own attack allows those"
            )
        return RateTables(
            temperatures,
            species,
            links,
            self._predator,
            self._prey,
            self._producer,
            self._interference,
            given.competition if given.productivity == "competitive" else 0.0,
            *self._nutrients,
        )

    def _mortality(self, biomass: Array) -> Array:
        loss = np.zeros(len(biomass))
        for key, own in (("producer", self._producer), ("consumer", ~self._producer)):
            function: Callable[[Array], Any] | None = getattr(self.settings, f"{key}_mortality")
            if function:
                loss[own] = self._each(f"{key}_mortality's result", function(biomass.copy()))[own]
        return loss

    def _levels(self, default: Array, given: ArrayLike | None) -> Array:
        if given is None:
            return default
        if not default.size:
            raise InputError("nutrients have no effect unless productivity = 'nutrients'")
        return one_each("nutrients", given, len(default), "nutrients")

    def _labels(self) -> dict[str, Any]:
        return {
            "species": self.names,
            "metabolic_type": ("species", self._types),
            "trophic_rank": described("species", self.ranks, "trophic rank"),
        }

    def _each(self, name: str, given: Any, positive: bool = False) -> Array:
        return one_each(name, in_order(name, given, self.names), len(self.names), positive=positive)

    def _each_producer(self, name: str, given: Any) -> Array:
        """A value for each species, from one, or a list over producers or over all species."""
        values = numbers(name, given)
        if values.shape == self._producer.shape:
            values = values[self._producer]
        spread = np.ones(len(self.names))
        spread[self._producer] = one_each(name, values, self._producer.sum(), "producers", True)
        return spread

    def _metabolic_types(self) -> Any:
        flags = self._each("vertebrates", self.settings.vertebrates) > 0
        if isinstance(self.settings.vertebrates, list) and (flags & self._producer).any():
            name = self.names[(flags & self._producer).argmax()]
            raise InputError(f"vertebrates: species '{name}' eats nothing, so it is a producer")
        return np.select([self._producer, flags], ["producer", "vertebrate"], "invertebrate")

    def _wet_masses(self) -> Array:
        given = self.settings
        if given.wet_mass_mg is not None:
            return self._each("wet_mass_mg", given.wet_mass_mg, positive=True)
        if given.dry_mass_mg is not None:
            return WET_PER_DRY * self._each("dry_mass_mg", given.dry_mass_mg, positive=True)
        return given.mass_ratio ** (self.ranks - 1)

    def _nutrient_pools(self) -> tuple[Array, ...]:
        if self.settings.productivity != "nutrients":
            return ()
        given = self.settings.nutrients
        count, halves = len(given.supply), given.half_saturation
        pools = [
            one_each(f"nutrients.{key}", getattr(given, key), count, "nutrients")
            for key in ("turnover", "supply", "content")
        ]
        each = halves if isinstance(halves, list) else [halves] * count
        if len(each) != count:
            raise InputError(f"nutrients.half_saturation needs an entry for {count} nutrients")
        by_species = [self._each_producer("nutrients.half_saturation", half) for half in each]
        return np.array(pools), np.array(by_species)


def _rows(*rows: Any) -> Array:
    return np.ascontiguousarray(np.stack(np.broadcast_arrays(*rows), axis=1))
