"""A community: the ways to make one, and to change it."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from spectrum.community import ocean
from spectrum.community.makeup import MOST_SPECIES, Makeup
from spectrum.community.selection import LengthSelection
from spectrum.community.species import PRESETS, Species
from spectrum.errors import InputError, suggestion
from spectrum.settings import merge, nest

if TYPE_CHECKING:
    import pandas as pd

    from spectrum.readers.columns import Source


# Setting one of a pair replaces the other, or would have no effect beside it.
_REPLACES = {
    "aerobic_scope": ["supply_coefficient"],
    "supply_coefficient": ["aerobic_scope"],
    "pcrit": ["p50"],
    "p50": ["pcrit"],
    "encounter_ratio": ["search_coefficient"],
    "critical_feeding_level": ["metabolism_coefficient"],
    "asymptotic_length": ["asymptotic_weight"],
    "asymptotic_weight": ["asymptotic_length"],
    "maturation_length": ["maturation_weight"],
    "maturation_weight": ["maturation_length"],
    "l25": ["selection_range"],
    "selection_range": ["l25"],
    "l50": ["selection_weight"],
    "selection_weight": list(LengthSelection.model_fields),
}


class Community(Makeup):
    """What is modelled. Make one with `generic`, `from_table` or `from_mizer`.

    It never changes: `with_settings` gives a new one.
    """

    @classmethod
    def generic(cls, count: int = 6, smallest: float = 10.0, largest: float = 1e5) -> Self:
        """`count` species that differ only in asymptotic weight (g), evenly spaced in its log."""
        if not 1 <= count <= MOST_SPECIES:
            raise InputError(f"count = {count}: must be between 1 and {MOST_SPECIES} species")
        if not 0 < smallest <= largest or (count > 1 and smallest == largest):
            raise InputError(
                f"smallest ({smallest:g} g) must be positive and below largest ({largest:g} g)"
            )
        weights = np.geomspace(smallest, largest, count)
        for digits in range(2, 17):
            names = [_weight_name(weight, digits) for weight in weights]
            if len(set(names)) == count:
                break
        return cls.from_species(
            [{"name": n, "asymptotic_weight": w} for n, w in zip(names, weights, strict=True)]
        )

    @classmethod
    def ocean(cls) -> Self:
        """Small and large pelagics, mesopelagics and demersals, with the same traits everywhere.

        They choose their depth, and live on the plankton and the benthos that the forcing supplies.
        """
        return cls.parse(ocean.settings(ocean.Tuned()))

    @classmethod
    def from_species(cls, species: Any, interaction: Any = None) -> Self:
        """A community from a list with a dictionary of traits for each species.

        `interaction` is a matrix in the same order, with predators as rows.
        """
        return cls.parse(
            {"species": [_parse_species(traits) for traits in species], "interaction": interaction}
        )

    @classmethod
    def from_table(
        cls, species: str | PathLike[str], interaction: str | PathLike[str] | None = None
    ) -> Self:
        """A community from a table of species and, matched by name, one of interactions."""
        from spectrum.readers.species import read_interaction, read_species

        rows = read_species(species)
        names = [row["name"] for row in rows]
        return cls.from_species(
            rows, None if interaction is None else read_interaction(interaction, names)
        )

    @classmethod
    def from_mizer(cls, folder: str | PathLike[str]) -> Self:
        """A mizer model, set to run as mizer would from its initial state.

        `folder` is an .rds, .rda or .RData file with a MizerParams or a MizerSim, FILE:NAME for
        one of several in it, or a folder of tables.
        """
        from spectrum.readers.mizer.model import read_mizer

        return cls.parse(read_mizer(folder))

    def table(self) -> "pd.DataFrame":
        """Every trait (columns) of every species (rows), with the unset ones worked out.

        NaN marks temperatures that adapt to the place, and the unused one of two traits that set
        the same thing. `.attrs["units"]` has the units.
        """
        from spectrum.community import describe

        return describe.trait_table(self)

    def __repr__(self) -> str:
        from spectrum.community import describe

        return describe.as_text(self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from spectrum.community import describe

        return describe.as_html(self)

    def with_preset(self, name: str) -> Self:
        """This community with a named set of traits in every species: 'paper'.

        'ocean' gives these species the column, benthos and resource of `Community.ocean`.
        """
        if name == "ocean":
            return self.with_settings({**ocean.SETTINGS, "preset": name})
        return self.with_settings({"traits": preset(name)})

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """This community with other settings, keyed as in a scenario: `{"activity.rate": 3}`.

        `traits.TRAIT` sets a trait of every species, and `species.NAME.TRAIT` of one.
        """
        changes = nest(settings)
        shared, own = changes.pop("traits", {}), changes.pop("species", {})
        if not isinstance(shared, Mapping):
            raise InputError("traits is a group of settings; set one, such as traits.activity_cost")
        if not isinstance(own, Mapping):
            raise InputError(
                "species holds changes by name, as in species.NAME.TRAIT; "
                "to list the species use community.species"
            )
        for name, traits in own.items():
            if name not in self.names:
                raise InputError(f"unknown species '{name}'; {suggestion(name, self.names)}")
            if not isinstance(traits, Mapping):
                raise InputError(f"species.{name} is a group of settings; set species.{name}.TRAIT")
        species = [
            Species.parse(
                _overlay(_overlay(fish.given(), shared), own.get(fish.name, {})),
                f"species.{fish.name}." if fish.name in own else "traits.",
            )
            if shared or fish.name in own
            else fish
            for fish in self.species
        ]
        given = self.model_dump(exclude_unset=True, exclude={"species", "stored"})
        kept = {"species": species, "stored": self.stored, "unfished": self.unfished}
        changed = self.parse({**merge(given, changes), **kept})
        if self.stored is not None:
            for before, after in zip(self.species, species, strict=True):
                self.stored.require_effect(before, after, changed.recruitment)
        return changed

    def with_fishing(self, effort: "Source | None" = None, gears: "Source | None" = None) -> Self:
        """This community with the fishing of two tables, each a path or a DataFrame.

        `effort` has F by year and species, or effort by year and gear, and may be wide or long.
        `gears` has the catchability and selectivity of each gear, or of each gear and species.
        """
        from spectrum.readers.effort import read_effort
        from spectrum.readers.gears import read_gears

        fished = self
        if gears is not None:
            fished = fished.with_settings({"fishing": {"gears": read_gears(gears, fished)}})
        if effort is not None:
            fished = fished.with_settings({"fishing": read_effort(effort, fished)})
        return fished


def preset(name: str) -> dict[str, float]:
    """The traits of a named preset."""
    if name not in PRESETS:
        known = [*PRESETS, *["ocean"] * (name != "ocean")]
        raise InputError(f"unknown preset '{name}'; {suggestion(name, known)}")
    return dict(PRESETS[name])


def _overlay(traits: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    replaced = {
        other for name, x in changes.items() if x is not None for other in _REPLACES.get(name, ())
    }
    return {**{name: value for name, value in traits.items() if name not in replaced}, **changes}


def _parse_species(traits: Any) -> Species:
    if isinstance(traits, Species):
        return traits
    if not isinstance(traits, Mapping):
        raise InputError(f"a species must be a table of traits with a name, not {traits!r}")
    return Species.parse(traits, f"species.{traits.get('name', 'NAME')}.")


def _weight_name(weight: float, digits: int) -> str:
    rounded = float(f"{weight:.{digits}g}")
    number, unit = (rounded / 1000, "kg") if rounded >= 1000 else (rounded, "g")
    return f"{number:.15g}{unit}"
