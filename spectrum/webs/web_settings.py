"""The settings of a food web. A list gives each species its own value."""

from collections.abc import Callable
from typing import Any, Literal, Self

from pydantic import model_validator

from spectrum.responses import SizeRule
from spectrum.settings import Section, setting
from spectrum.webs.rate_laws import Rate
from spectrum.webs.values import NamedSizeRule

OneOrEach = float | list[float]

BY_SPECIES = {
    *("vertebrates", "wet_mass_mg", "dry_mass_mg"),
    *("half_saturation", "interference", "capacity"),
}
"""The settings that take a value for each species."""

_NEEDS_PRODUCTIVITY = {
    "capacity": ("species", "system", "competitive"),
    "competition": ("competitive",),
    "nutrients": ("nutrients",),
}
_ALTERNATIVES = (("wet_mass_mg", "dry_mass_mg", "mass_ratio"), ("attack", "half_saturation"))


class Nutrients(Section):
    """The nutrients for which producers compete. Each list has an entry for each nutrient."""

    supply: list[float] = setting([4.0, 4.0], "Concentration in the inflow, S", min_length=1)
    turnover: OneOrEach = setting(0.25, "Rate of renewal, D")
    content: OneOrEach = setting([1.0, 0.5], "Nutrient used per unit of growth, v")
    half_saturation: float | list[OneOrEach] = setting(
        0.15, "Concentration that halves growth; an entry may be a list over producers"
    )


class WebSettings(Section):
    """The keywords of `FoodWeb`."""

    names: list[str] | None = setting(
        None, "Names of the species. If unset, they are those of the diet table, or 1, 2, ..."
    )
    vertebrates: bool | list[bool] = setting(False, "Which consumers are ectotherm vertebrates")
    wet_mass_mg: OneOrEach | None = setting(None, "Body mass at 20 degC", "mg")
    dry_mass_mg: OneOrEach | None = setting(
        None, "Body mass at 20 degC; wet is 6.5 times this", "mg"
    )
    mass_ratio: float = setting(
        1.0,
        "Ratio of consumer to resource body mass, Z. If no masses are given, they are Z^(trophic "
        "rank - 1) mg wet",
        gt=0,
    )
    size_rule: NamedSizeRule = setting(SizeRule(), "How masses change from 20 degC")
    scale_mass: bool = setting(True, "Divide masses by the smallest producer's at 20 degC")

    growth: Rate = setting(Rate(), "Growth rate of producers, r")
    metabolism: Rate = setting(Rate(), "Metabolic rate, x")
    handling: Rate = setting(Rate(), "Handling time, 1/y")
    attack: Rate | None = setting(
        None, "Attack rate. If unset, it is 1/(half_saturation x handling)"
    )
    half_saturation: OneOrEach = setting(
        0.5, "Half-saturation density, B0, which is used if `attack` is unset"
    )
    scale_growth: bool = setting(False, "Divide growth by the smallest producer's")
    scale_metabolism: bool = setting(False, "Divide metabolism by the smallest producer's growth")
    relative_intake: bool | None = setting(
        None,
        "Whether maximum intake is relative to metabolism, y = 1/(handling x metabolism). If "
        "unset, it is so for arrhenius or q10 handling",
    )

    response: Literal["bioenergetic", "classical"] = setting("bioenergetic", "Functional response")
    hill_exponent: float = setting(
        1.0, "Hill exponent of the functional response: 1 gives type II, and 2 type III", ge=1, le=5
    )
    interference: OneOrEach = setting(0.0, "Interference among consumers of one species, c")
    herbivore_efficiency: float = setting(0.45, "Assimilated share of a producer", gt=0, le=1)
    carnivore_efficiency: float = setting(0.85, "Assimilated share of an animal", gt=0, le=1)

    productivity: Literal["species", "system", "competitive", "nutrients"] = setting(
        "species", "What limits producers"
    )
    capacity: OneOrEach = setting(
        1.0,
        "Carrying capacity, K: of each producer if `productivity` is 'species', and otherwise of "
        "all together",
    )
    competition: float = setting(1.0, "Weight of other producers against a species' own", ge=0)
    nutrients: Nutrients = setting(Nutrients(), "The nutrient pools")
    producer_mortality: Callable[[Any], Any] | None = setting(
        None, "Function of all species' biomass that gives each one's whole further loss"
    )
    consumer_mortality: Callable[[Any], Any] | None = setting(
        None, "As `producer_mortality`, for consumers"
    )

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        for key, kinds in _NEEDS_PRODUCTIVITY.items():
            if key in given and self.productivity not in kinds:
                raise ValueError(
                    f"{key} has no effect with productivity = '{self.productivity}'; "
                    f"remove it or set productivity = '{kinds[0]}'"
                )
        for keys in _ALTERNATIVES:
            if len(both := [key for key in keys if key in given]) > 1:
                raise ValueError(f"give {both[0]} or {both[1]}, not both")
        if isinstance(self.capacity, list) and self.productivity != "species":
            raise ValueError(f"productivity = '{self.productivity}' takes one capacity, not a list")
        if self.relative_intake and self.response == "classical":
            raise ValueError("relative_intake has no effect on the classical response")
        return self
