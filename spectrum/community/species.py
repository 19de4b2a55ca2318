"""The traits of an animal and of a species, with their defaults."""

from typing import Any, Self

from pydantic import field_validator, model_serializer, model_validator

from spectrum.community.life_history import LifeHistory
from spectrum.community.selection import LengthSelection
from spectrum.habitat import Habitat, parse_habitat
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.settings import Section, setting

DEFAULT_SCOPE = 3.8
DEFAULT_PCRIT = 4.7

HABITATS = ("habitat", "juvenile_habitat")
"""The traits that are ranges of depths."""

_OF_THE_COLUMN = (
    "juvenile_habitat",
    "settling_weight",
    "foraging_height",
    "sight",
    "benthos_interaction",
)
_LATER_TRAITS = {
    *_OF_THE_COLUMN,
    *LifeHistory.model_fields,
    *LengthSelection.model_fields,
    "group",
    "pace_energy",
    "steepness",
    "allocation_exponent",
    "recruitment_exponent",
} - {
    "asymptotic_weight",
    "egg_weight",
    "maturation_weight",
}

PRESETS: dict[str, dict[str, float]] = {
    # The table of Neubauer & Andersen, in which reproduction does not depend on temperature.
    "paper": {
        "intake_coefficient": 5.0,
        "intake_exponent": 0.75,
        "search_exponent": 0.8,
        "encounter_ratio": 1.0,
        "critical_feeding_level": 0.1,
        "metabolism_exponent": 0.75,
        "activity_cost": 1.0,
        "digestion_cost": 0.15,
        "egestion": 0.25,
        "reproduction_energy": 0.0,
    }
}


def _exponent(default: float | None, meaning: str) -> Any:
    return setting(default, meaning, ge=0, le=2)


def _temperature(default: float | None, meaning: str) -> Any:
    return setting(default, meaning, "degC", ge=-10, le=60)


class Animal(Section):
    """The physiology of one fish. Coefficients are those of 1 g at the reference temperature."""

    search_coefficient: float | None = setting(
        None,
        "Search rate of a foraging fish of 1 g. If unset, it follows from `encounter_ratio`",
        "m2 year-1",
        ge=0,
        le=1e20,
    )
    search_exponent: float = _exponent(0.8, "Allometric exponent of the search rate")
    encounter_ratio: float = setting(
        5.0,
        "Ratio of the food encountered to maximum intake, for a fish of 1 g that always forages "
        "on the ungrazed resource",
        gt=0,
        le=1e6,
    )
    intake_coefficient: float = setting(
        20.0, "Maximum intake rate of a fish of 1 g", "g year-1", gt=0, le=1e12
    )
    intake_exponent: float = _exponent(0.75, "Allometric exponent of maximum intake")
    metabolism_coefficient: float | None = setting(
        None,
        "Resting (standard) metabolic rate of a fish of 1 g. If unset, it follows from "
        "`critical_feeding_level`",
        "g year-1",
        ge=0,
        le=1e12,
    )
    metabolism_exponent: float = _exponent(0.75, "Allometric exponent of resting metabolism")
    critical_feeding_level: float = setting(
        0.1, "Feeding level that just pays for resting metabolism, at 1 g", gt=0, lt=1
    )
    activity_cost: float = setting(
        1.0,
        "Metabolic cost of foraging all the time, as a multiple of resting metabolism at 1 g",
        ge=0,
        le=1e6,
    )
    activity_cost_exponent: float | None = _exponent(
        None, "Allometric exponent of the cost of foraging. If unset, it is `metabolism_exponent`"
    )
    digestion_cost: float = setting(
        0.15, "Share of intake that is respired in digestion (specific dynamic action)", ge=0, lt=1
    )
    egestion: float = setting(0.25, "Share of intake that is egested or excreted", ge=0, lt=1)
    activation_energy: float = setting(
        0.52, "Activation energy of maximum intake and metabolism", "eV", ge=-3, le=3
    )
    reference_temperature: float = _temperature(
        15.0, "Temperature at which the coefficients of the rates hold"
    )
    reproduction_rate: float | None = setting(
        None,
        "Share of its weight that an adult spawns in a year. If unset, it is chosen so that "
        "growth stops at `asymptotic_weight`",
        "year-1",
        ge=0,
        le=1e6,
    )
    reproduction_energy: float = setting(
        0.5, "Activation energy of `reproduction_rate`", "eV", ge=-3, le=3
    )
    oxygen_per_mass: float = setting(
        0.4, "Mass of oxygen needed to respire a unit of wet weight", "g g-1", gt=0, le=1e6
    )
    aerobic_scope: float | None = setting(
        None,
        "Factorial aerobic scope: oxygen supply over resting demand, for a fish of 1 g at its "
        f"optimal temperature in air-saturated water. If unset, it is {DEFAULT_SCOPE}",
        gt=1,
        le=1e6,
    )
    pcrit: float | None = setting(
        None,
        "Critical oxygen pressure, at which supply just meets the resting demand of a fish of 1 "
        f"g at its optimal temperature. If unset, it is {DEFAULT_PCRIT}",
        "kPa",
        gt=0,
        lt=AIR_SATURATION,
    )
    supply_coefficient: float | None = setting(
        None,
        "Coefficient of oxygen supply at 1 g, before the factors for temperature and oxygen "
        "pressure. It is an alternative to `aerobic_scope`",
        "g year-1",
        ge=0,
        le=1e15,
    )
    p50: float | None = setting(
        None,
        "Oxygen pressure at which supply is half its maximum. It is an alternative to `pcrit`",
        "kPa",
        gt=0,
    )
    supply_exponent: float | None = _exponent(
        None, "Allometric exponent of oxygen supply. If unset, it is `metabolism_exponent`"
    )
    oxygen_threshold: float = setting(
        0.0, "Oxygen pressure below which there is no supply", "kPa", ge=0, lt=AIR_SATURATION
    )
    dome_shape: float = setting(
        2.0,
        "Shape of the dome that oxygen supply forms over temperature. A larger value narrows it",
        gt=0,
        le=100,
    )
    optimal_temperature: float | None = _temperature(
        None,
        "Temperature at which oxygen supply peaks. If unset, it is adapted to the baseline climate",
    )
    lethal_temperature: float | None = _temperature(
        None,
        "Temperature at which oxygen supply falls to zero. If unset, it is adapted to the "
        "baseline climate",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.digestion_cost + self.egestion >= 1:
            raise ValueError("digestion_cost and egestion must add up to less than 1")
        for one, other in (("aerobic_scope", "supply_coefficient"), ("pcrit", "p50")):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"give either {one} or {other}, not both")
        self.require_below("optimal_temperature", "lethal_temperature")
        self.require_below("oxygen_threshold", "p50")
        self.require_below("oxygen_threshold", "pcrit")
        return self


class Species(LengthSelection, LifeHistory, Animal):
    """One species. Only its name and its asymptotic weight or length are required."""

    name: str = setting(..., "The species' name", min_length=1)
    maturity_steepness: float = setting(
        10.0,
        "Steepness of the maturity ogive: the exponent of weight in the odds of being mature",
        gt=0,
        le=1e3,
    )
    prey_ratio: float = setting(
        300.0, "Preferred ratio of predator weight to prey weight", ge=1, le=1e12
    )
    prey_width: float = setting(
        2.0,
        "Width of the feeding kernel: the standard deviation of the natural log of prey weight",
        ge=0.05,
        le=10,
    )
    resource_interaction: float = setting(
        1.0,
        "Availability of the resource to this species, as a factor on the food that it meets there",
        ge=0,
        le=1e30,
    )
    resting_exposure: float = setting(
        0.2,
        "Vulnerability to predators at rest, relative to that while foraging: 0 is a perfect "
        "refuge, and 1 is no refuge",
        ge=0,
        le=1,
    )
    background_mortality: float | None = setting(
        None,
        "Mortality at 1 g from causes that the model does not resolve. If unset, it is 0.6 "
        "asymptotic_weight^(-1/4)",
        "year-1",
        ge=0,
        le=1e6,
    )
    background_exponent: float = setting(
        0.0, "Allometric exponent of background mortality", ge=-2, le=2
    )
    allocation_exponent: float = setting(
        1.0,
        "Allometric exponent of the investment in reproduction (mizer's m), where "
        "`recruitment.allocation` is `share`",
        gt=0,
        le=10,
    )
    reproductive_efficiency: float = setting(
        0.1,
        "Share of the spawned mass that becomes viable eggs. A species for which it is given has "
        "no default steepness",
        ge=0,
        le=1e6,
    )
    steepness: float | None = setting(
        None,
        "Steepness of this species' recruitment. If unset, it is `recruitment.steepness`",
        gt=0.2,
        le=1,
    )
    max_recruitment: float | None = setting(
        None,
        "Maximum recruitment in the Beverton-Holt relation. If unset, it follows from "
        "`recruitment.level` and the asymptotic and egg weights",
        "m-2 year-1",
        ge=0,
        le=1e150,
    )
    recruitment_exponent: float = setting(
        1.0,
        "Exponent of the stock-recruit relation, where `recruitment.curve` is `shepherd`",
        gt=0,
        le=100,
    )
    habitat: Habitat | None = setting(
        None,
        "Depth range that the species lives in, as TOP:BOTTOM or 'bottom'. If unset, it is "
        "`forcing.depth`",
        "m",
    )
    juvenile_habitat: Habitat | None = setting(
        None,
        "In a column: the depth range of fish below `settling_weight`. If unset, it is `habitat`",
        "m",
    )
    settling_weight: float = setting(
        1.0,
        "Middle of the tenfold range of weights in which fish move from `juvenile_habitat` to "
        "`habitat`, and begin to eat benthos",
        "g",
        ge=1e-9,
        le=1e9,
    )
    foraging_height: float = setting(
        10.0,
        "In a column: the mean height to which a fish of the `bottom` rises when it leaves the "
        "floor layer",
        "m",
        ge=0.1,
        le=1e4,
    )
    sight: float = setting(
        0.0,
        "In a column: how far it hunts by sight. At 1, its search falls to a tenth in the dark",
        ge=0,
        le=1,
    )
    benthos_interaction: float = setting(
        1.0, "Availability of the benthos to this species, where there is one", ge=0, le=1e3
    )
    group: str | None = setting(
        None, "Name of its functional group, which results carry as a coordinate"
    )
    pace_energy: float | None = setting(
        None,
        "Activation energy with which all its rates differ between the seas that it is adapted "
        "to. If unset, it is `activation_energy`",
        "eV",
        ge=-3,
        le=3,
    )
    gear: str | None = setting(None, "Name of the gear that catches the species")
    catchability: float = setting(
        1.0, "Fishing mortality at an effort of one", "year-1", ge=0, le=1e6
    )
    selection_weight: float | None = setting(
        None,
        "Weight from which the gear catches the species. If unset, it is `maturation_weight`",
        "g",
        ge=0,
    )

    @model_serializer(mode="wrap")
    def _without_unused(self, dump: Any) -> Any:
        """Settings stay as release 1.0.0 stored them, unless they use a later trait."""
        unused = _LATER_TRAITS - self.model_fields_set
        return {name: value for name, value in dump(self).items() if name not in unused}

    @field_validator("name", "gear", "group", mode="before")
    @classmethod
    def _number_as_text(cls, given: Any) -> Any:
        return str(given) if type(given) is int else given

    @field_validator(*HABITATS, mode="before")
    @classmethod
    def _habitat(cls, given: Any) -> Habitat | None:
        return None if given is None else parse_habitat(given)
