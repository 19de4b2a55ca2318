"""What a community is made of: its species, who eats whom, and the settings that they share."""

from collections import Counter
from typing import Literal, Self

from pydantic import model_validator

from spectrum.community.column import Benthos, Column
from spectrum.community.fishing import Fishing
from spectrum.community.sections import (
    Activity,
    Adaptation,
    Physiology,
    Recruitment,
    Resource,
    SizeRules,
    Sizes,
    Thermal,
)
from spectrum.community.species import Species
from spectrum.community.stored import Stored
from spectrum.community.unfished import Unfished
from spectrum.settings import Section, setting

MOST_SPECIES = 500


class Biology(Section):
    """The groups of settings that belong to a community."""

    sizes: Sizes = setting(Sizes(), "The size classes")
    resource: Resource = setting(Resource(), "The plankton")
    recruitment: Recruitment = setting(Recruitment(), "Reproduction")
    fishing: Fishing = setting(Fishing(), "Gears and effort")
    activity: Activity = setting(Activity(), "Foraging behaviour")
    physiology: Physiology = setting(Physiology(), "Which parts of the physiology act")
    thermal: Thermal = setting(Thermal(), "Thermal curves")
    size_rule: SizeRules = setting(SizeRules(), "Imposed temperature-size rules")
    adaptation: Adaptation = setting(Adaptation(), "Fit to the baseline climate")
    column: Column = setting(Column(), "The water column, and the choice of depth")
    benthos: Benthos = setting(Benthos(), "The resource on the sea floor")

    @classmethod
    def free_keys(cls) -> list[str]:
        """The traits of every species."""
        return [f"traits.{name}" for name in Species.model_fields]


class Makeup(Biology):
    """The fields of a `Community`, from which its traits and its description are worked out."""

    species: tuple[Species, ...] = setting(..., "The species", min_length=1)
    interaction: tuple[tuple[float, ...], ...] | None = setting(
        None, "How much of each prey (columns) a predator (rows) can reach; unset: all"
    )
    preset: Literal["ocean"] | None = setting(
        None, "Marks the ocean community, whose runs have defaults of their own"
    )
    stored: Stored | None = setting(None, "The grid and state of an imported model", repr=False)
    unfished: dict[str, Unfished] | None = setting(
        None, "What a run has taken from the unfished state, by species", repr=False, exclude=True
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.species)
        if count > MOST_SPECIES:
            raise ValueError(f"{count} species are more than the limit of {MOST_SPECIES}")
        for name, times in Counter(self.names).items():
            if times > 1:
                raise ValueError(f"the species '{name}' is listed {times} times")
        if self.interaction is not None:
            if [len(row) for row in self.interaction] != [count] * count:
                raise ValueError(f"interaction must have {count} rows of {count} numbers")
            if min(map(min, self.interaction)) < 0:
                raise ValueError("interaction must not be negative")
        steep = self.recruitment.steepness or any(fish.steepness for fish in self.species)
        if steep and self.recruitment.curve != "beverton_holt":
            raise ValueError("steepness needs recruitment.curve = 'beverton_holt'")
        if self.stored is not None:
            self.stored.require_fit(self.species)
            ignored = [f"sizes.{key}" for key in self.sizes.model_dump(exclude_defaults=True)] + [
                f"resource.{key}"
                for key in self.resource.model_dump(exclude_defaults=True)
                if key
                in (
                    "biomass",
                    "slope",
                    "cutoff",
                    "rate",
                    "rate_exponent",
                    "smallest",
                    "follows_production",
                )
            ]
            if ignored:
                raise ValueError(
                    f"{ignored[0]} cannot be set: a mizer model brings its own grid and resource"
                )
            if steep or any(fish.growth_curve() for fish in self.species):
                raise ValueError(
                    "a mizer model brings its own recruitment and growth, so it takes no "
                    "steepness, growth_coefficient or maturation_age"
                )
        for name, gear in self.fishing.gears.items():
            if gear.selectivity == "stored" and not (self.stored and name in self.stored.gears):
                raise ValueError(f"the gear '{name}' has no stored selectivity")
        if self.benthos.enabled and not self.per_area:
            raise ValueError("a mizer model has no stocks per m², so it cannot take a benthos")
        self.fishing.in_use(self.species)
        return self

    @property
    def names(self) -> list[str]:
        """The names of the species, in order."""
        return [fish.name for fish in self.species]

    @property
    def per_area(self) -> bool:
        """Whether stocks are per m². An imported model has totals, in a volume of its own."""
        return self.stored is None

    @property
    def has_state(self) -> bool:
        """Whether it brings the densities from which a run starts, and so needs no spin-up."""
        return self.stored is not None

    @property
    def own_grid(self) -> bool:
        """Whether it brings its size classes, on which weights are rounded as in mizer."""
        return self.stored is not None
