"""Gears, their selectivity and their effort."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

from pydantic import field_validator

from spectrum.community.species import Species
from spectrum.errors import suggestion
from spectrum.settings import Section, setting

Effort: TypeAlias = float | tuple[tuple[float, float], ...]
"""A number, or pairs of a decimal year and the effort from then on."""


class _WithEffort(Section):
    @field_validator("effort", mode="before", check_fields=False)
    @classmethod
    def _number_or_pairs(cls, given: Any) -> Any:
        if given is None:
            return None
        given = given.tolist() if hasattr(given, "tolist") else given
        try:
            pairs = given if isinstance(given, list | tuple) else [(0, given)]
            years, efforts = zip(
                *((float(year), float(effort)) for year, effort in pairs), strict=True
            )
        except (TypeError, ValueError):
            raise ValueError(
                "must be a number, or pairs such as [[2000, 0], [2020, 0.5]]"
            ) from None
        if not all(0 <= effort < math.inf for effort in efforts):
            raise ValueError("must be finite and not negative")
        if any(later <= earlier for earlier, later in itertools.pairwise(years)):
            raise ValueError("its years must rise")
        return given


class Gear(_WithEffort):
    """One way of fishing."""

    effort: Effort | None = setting(None, "This gear's effort, a number or [[year, effort], ...]")
    species: tuple[str, ...] | None = setting(
        None, "What it catches; unset: the species with this `gear`, or all"
    )
    catchability: float = setting(1.0, "A factor on the species' own", ge=0, le=1e6)
    selectivity: Literal["knife_edge", "sigmoid"] = setting(
        "knife_edge", "How it selects by weight"
    )
    selection_weight: float | None = setting(
        None, "Where half are caught; unset: each species' own", "g", ge=0
    )
    steepness: float = setting(
        3.0, "sigmoid: power of weight in the odds of being caught", gt=0, le=1e3
    )
    passive: bool = setting(False, "Whether it catches fish as they forage, so that they can hide")


class Fishing(_WithEffort):
    """All the gears."""

    effort: Effort | None = setting(
        None, "Effort of every gear, times the gear's own if both are set. With neither, no fishing"
    )
    between: Literal["step", "ramp"] = setting(
        "step", "How effort goes from one year given to the next"
    )
    gears: dict[str, Gear] = setting({}, "The gears, by name")

    def in_use(self, species: Sequence[Species]) -> dict[str, Gear]:
        """Every gear that the settings or `species` name, each with the species that it catches."""
        names = [fish.name for fish in species]
        named = dict.fromkeys((fish.gear for fish in species if fish.gear), Gear())
        gears = {}
        for name, gear in ({**named, **self.gears} or {"all": Gear()}).items():
            if gear.species is None:
                if named and name not in named:
                    raise ValueError(f"no species has the gear '{name}'; {suggestion(name, named)}")
                caught = tuple(fish.name for fish in species if fish.gear == name or not named)
                gear = gear.model_copy(update={"species": caught})
            for target in gear.species or ():
                if target not in names:
                    raise ValueError(
                        f"gear '{name}' catches the unknown species '{target}'; "
                        f"{suggestion(target, names)}"
                    )
            gears[name] = gear
        return gears
