"""Traits as arrays, with every unset one worked out from the others."""

from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np

from spectrum.community.growth_curve import length_of
from spectrum.community.makeup import Makeup
from spectrum.community.sections import Resource
from spectrum.community.species import DEFAULT_PCRIT, DEFAULT_SCOPE, HABITATS, Animal, Species
from spectrum.community.unfished import USUAL_STEEPNESS
from spectrum.errors import InputError
from spectrum.physiology import budgets, oxygen
from spectrum.physiology.budgets import Number

PLANKTON_WEIGHTS = (1e-5, 1.0)
"""The weights (g) that `resource.biomass` and plankton forcing cover: mesozooplankton."""

# A fish that lives like this reaches exactly its `asymptotic_weight`.
USUAL_FEEDING_LEVEL = 0.6
USUAL_ACTIVITY = 0.5

_USUAL_SPECIES = 6
_NOT_NUMBERS = ("name", *HABITATS, "gear", "group")


class Traits(SimpleNamespace):
    """An attribute for each trait of `Animal` or `Species`, and `assimilation`.

    NaN marks what is still unset: absolute temperatures, and one of each pair of supply traits.
    """


def resource_coefficient(resource: Resource) -> float:
    """The ungrazed resource's number density at 1 g, 1/g m-2."""
    power, (low, high) = resource.slope + 2, PLANKTON_WEIGHTS
    integral = np.log(high / low) if abs(power) < 1e-9 else (high**power - low**power) / power
    return float(resource.biomass / integral)


def ungrazed_food(
    weight: Number, prey_ratio: Number, prey_width: Number, resource: Resource
) -> Number:
    """Food (g m-2) of a fish of `weight` (g), were the resource ungrazed and without a cut-off."""
    power = resource.slope + 2
    spread = np.sqrt(2 * np.pi) * prey_width * np.exp((power * prey_width) ** 2 / 2)
    return resource_coefficient(resource) * spread * (weight / prey_ratio) ** power


def animal_traits(given: Mapping[str, Number], food: Number, asymptotic_weight: Number) -> Traits:
    """Fill the gaps (NaN or absent) in `given`, for a fish that finds `food` (g m-2) at 1 g."""
    t = Traits(**given)
    for name, field in Animal.model_fields.items():
        setattr(
            t,
            name,
            _filled(given.get(name, np.nan), np.nan if field.default is None else field.default),
        )
    t.assimilation = 1 - t.digestion_cost - t.egestion
    t.search_coefficient = _filled(
        t.search_coefficient, t.encounter_ratio * t.intake_coefficient / food
    )
    t.metabolism_coefficient = _filled(
        t.metabolism_coefficient, t.critical_feeding_level * t.assimilation * t.intake_coefficient
    )
    # Scope is a ratio to metabolism, so a fish without any is given next to none.
    t.metabolism_coefficient = np.maximum(t.metabolism_coefficient, 1e-30)
    t.activity_cost_exponent = _filled(t.activity_cost_exponent, t.metabolism_exponent)
    t.supply_exponent = _filled(t.supply_exponent, t.metabolism_exponent)
    t.aerobic_scope = _filled(
        t.aerobic_scope, np.where(np.isnan(t.supply_coefficient), DEFAULT_SCOPE, np.nan)
    )
    t.pcrit = _filled(t.pcrit, np.where(np.isnan(t.p50), DEFAULT_PCRIT, np.nan))
    _, max_intake, metabolism, foraging_cost = allometry(t, asymptotic_weight)
    upkeep = budgets.upkeep(USUAL_ACTIVITY, metabolism, foraging_cost)
    usual = budgets.production(USUAL_FEEDING_LEVEL * max_intake, upkeep, t.assimilation)
    t.reproduction_rate = _filled(t.reproduction_rate, usual / asymptotic_weight)
    return t


def species_traits(community: Makeup) -> Traits:
    """The traits of a community, each an array over its species."""
    given = {
        name: np.array([getattr(fish, name) for fish in community.species], dtype=float)
        for name in Species.model_fields
        if name not in _NOT_NUMBERS
    }
    resource, recruitment = community.resource, community.recruitment
    food = ungrazed_food(1.0, given["prey_ratio"], given["prey_width"], resource)
    curves = [fish.growth_curve() for fish in community.species]
    given["growth_coefficient"], spawning = np.transpose(
        [(curve.coefficient, curve.spawning_rate) if curve else (np.nan,) * 2 for curve in curves]
    )
    given["reproduction_rate"] = _filled(given["reproduction_rate"], spawning)
    t = animal_traits(given, food, given["asymptotic_weight"])
    t.asymptotic_length = _filled(
        t.asymptotic_length, length_of(t.asymptotic_weight, t.length_coefficient, t.length_exponent)
    )
    t.maturation_weight = np.array([fish.mature_from() for fish in community.species])
    t.pace_energy = _filled(t.pace_energy, t.activation_energy)
    t.selection_weight = _filled(
        t.selection_weight, np.where(np.isnan(t.l50), t.maturation_weight, np.nan)
    )
    t.background_mortality = _filled(t.background_mortality, 0.6 * t.asymptotic_weight**-0.25)
    share = _USUAL_SPECIES / len(community.species) * resource.biomass / Resource().biomass
    # Larger eggs skip the larval deaths, so fewer of them make the same stock.
    size = t.asymptotic_weight**recruitment.exponent * (t.egg_weight / 1e-3) ** -0.6
    t.max_recruitment = _filled(t.max_recruitment, recruitment.level * share * size)
    t.steepness = steepness_of(community)
    for n, name in enumerate(community.names):
        if own := (community.unfished or {}).get(name):
            on_maximum, on_eggs = own.recruitment_factors(t.steepness[n])
            t.max_recruitment[n] *= on_maximum
            t.reproductive_efficiency[n] *= on_eggs
    if recruitment.allocation == "demand" and (t.reproduction_rate < 0).any():
        raise InputError(
            f"species '{community.names[t.reproduction_rate.argmin()]}' cannot pay for its "
            f"metabolism at its asymptotic_weight and a feeding level of {USUAL_FEEDING_LEVEL}; "
            "lower its costs or set reproduction_rate"
        )
    return t


def steepness_of(community: Makeup) -> Number:
    """The steepness of each species; NaN where its reproductive efficiency holds as it is."""

    def by_default(fish: Species) -> bool:
        if community.stored or community.recruitment.curve != "beverton_holt":
            return False
        if community.unfished is None:
            return "reproductive_efficiency" not in fish.model_fields_set
        # Stored settings list every efficiency, so the unfished state tells which were given.
        return fish.name in community.unfished and bool(community.unfished[fish.name].survival)

    shared = community.recruitment.steepness
    return np.array(
        [
            fish.steepness or shared or (USUAL_STEEPNESS if by_default(fish) else np.nan)
            for fish in community.species
        ]
    )


def allometry(t: Traits, weight: Number) -> tuple[Number, Number, Number, Number]:
    """Search (m2/year), maximum intake, metabolism and foraging cost (g/year) at `weight` (g)."""
    return (
        t.search_coefficient * weight**t.search_exponent,
        t.intake_coefficient * weight**t.intake_exponent,
        t.metabolism_coefficient * weight**t.metabolism_exponent,
        t.activity_cost * t.metabolism_coefficient * weight**t.activity_cost_exponent,
    )


def supply_parameters(
    t: Traits, metabolism_at_optimum: Number, curve: oxygen.SupplyCurve
) -> tuple[Number, Number]:
    """The supply that oxygen-rich water allows at the optimal temperature, and P50 (kPa).

    That supply, and `metabolism_at_optimum`, are factors on `metabolism_coefficient`.
    """
    peak = (
        t.supply_coefficient
        * np.exp(-t.dome_shape)
        / (t.oxygen_per_mass * t.metabolism_coefficient)
    )
    floor, p50 = t.oxygen_threshold, t.p50
    if np.isnan(p50).any():
        by_scope = ~np.isnan(t.aerobic_scope)
        highest = floor + (oxygen.AIR_SATURATION - floor) / t.aerobic_scope
        _refuse(t.pcrit <= floor, "oxygen_threshold must be below pcrit ({:g} kPa)", t.pcrit)
        _refuse(
            t.pcrit >= highest,
            "an aerobic_scope of {:g} needs a pcrit below {:.3g} kPa, not {:g}; set pcrit or p50",
            t.aerobic_scope,
            highest,
            t.pcrit,
        )
        _refuse(
            np.isnan(p50) & (peak <= metabolism_at_optimum),
            "supply_coefficient ({:g}) cannot meet resting demand at any pcrit; "
            "raise it or set p50",
            t.supply_coefficient,
        )
        if by_scope.any():
            p50 = _filled(
                p50,
                np.where(
                    by_scope, oxygen.p50_from_scope(t.aerobic_scope, t.pcrit, floor, curve), np.nan
                ),
            )
        if not by_scope.all():
            per_p50 = oxygen.critical_pressure(metabolism_at_optimum, peak, 1.0, 0.0, curve)
            p50 = _filled(p50, floor + (t.pcrit - floor) / per_p50)
    in_air = oxygen.saturation(oxygen.AIR_SATURATION, p50, floor, curve)
    return _filled(peak, t.aerobic_scope * metabolism_at_optimum / in_air), p50


def thermal_window(t: Traits, optimal: Number, lethal: Number) -> tuple[Number, Number]:
    """Optimal and lethal temperatures (degC): the traits' own, else `optimal` and `lethal`.

    Where only one is given, the other keeps the same distance from it.
    """
    gap = lethal - optimal
    own = _filled(t.optimal_temperature, t.lethal_temperature - gap)
    return _filled(own, optimal), _filled(t.lethal_temperature, _filled(own + gap, lethal))


def _filled(value: Number, default: Number) -> Number:
    return np.where(np.isnan(value), default, value)


def _refuse(bad: Number, message: str, *values: Number) -> None:
    if np.any(bad):
        where, *arrays = np.broadcast_arrays(bad, *values)
        raise InputError(message.format(*(array[where][0] for array in arrays)))
