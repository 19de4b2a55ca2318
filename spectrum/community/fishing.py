"""Gears, their selectivity and their effort."""

import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Self, TypeAlias

from pydantic import field_validator

from spectrum.community.selection import LengthSelection
from spectrum.community.species import Species
from spectrum.errors import suggestion
from spectrum.habitat import Habitat, parse_habitat
from spectrum.settings import Section, setting

Effort: TypeAlias = float | tuple[tuple[float, float], ...]
"""A number, or pairs of a decimal year and the effort from then on."""


def _number_or_pairs(given: Any) -> Any:
    given = given.tolist() if hasattr(given, "tolist") else given
    try:
        pairs = given if isinstance(given, list | tuple) else [(0, given)]
        years, efforts = zip(*((float(year), float(effort)) for year, effort in pairs), strict=True)
    except (TypeError, ValueError):
        raise ValueError("must be a number, or pairs such as [[2000, 0], [2020, 0.5]]") from None
    if not all(0 <= effort < math.inf for effort in efforts):
        raise ValueError("must be finite and not negative")
    if any(later <= earlier for earlier, later in itertools.pairwise(years)):
        raise ValueError("its years must rise")
    return given


class _WithEffort(Section):
    map: str | None = setting(
        None,
        "On a grid, a netCDF file with a map of effort, or a series of maps. It multiplies "
        "`effort`, which is 1 if unset",
    )
    map_variable: str | None = setting(None, "The variable of `map`, if that file has several")

    @field_validator("map", mode="before")
    @classmethod
    def _path_as_text(cls, given: Any) -> Any:
        return os.fspath(given) if isinstance(given, os.PathLike) else given

    @field_validator("effort", mode="before", check_fields=False)
    @classmethod
    def _effort(cls, given: Any) -> Any:
        return None if given is None else _number_or_pairs(given)


class Target(LengthSelection):
    """How a gear catches one of its species."""

    catchability: float = setting(
        1.0, "Factor on the catchabilities of the gear and of the species", ge=0, le=1e6
    )
    selection_weight: float | None = setting(
        None, "Weight at which half of this species are selected by this gear", "g", ge=0
    )


class Gear(LengthSelection, _WithEffort):
    """One way of fishing."""

    effort: Effort | None = setting(
        None, "This gear's effort: a number, or pairs such as [[2000, 0], [2020, 0.5]]"
    )
    species: tuple[str, ...] | None = setting(
        None,
        "The species that it catches. If unset, they are those under `by_species` and those whose "
        "`gear` names it, or all if no species names a gear",
    )
    catchability: float = setting(1.0, "Factor on the catchability of each species", ge=0, le=1e6)
    selectivity: Literal["knife_edge", "sigmoid", "stored"] = setting(
        "knife_edge",
        "Shape of its selection by weight, where `l25` or a range gives no other. `stored` is the "
        "curve of a mizer model, for each species whose selection weight or length is not set",
    )
    selection_weight: float | None = setting(
        None,
        "Weight at which half of the fish are selected. If this and `l50` are unset, each species "
        "has its own",
        "g",
        ge=0,
    )
    steepness: float = setting(
        3.0, "Exponent of weight in the odds of being selected by a sigmoid gear", gt=0, le=1e3
    )
    passive: bool = setting(False, "Whether it catches fish as they forage, so that they can hide")
    depth: Habitat | None = setting(
        None,
        "In a column: the depths that it fishes, as TOP:BOTTOM or 'bottom'. Its mortality is that "
        "of a fish there. If unset, it fishes all depths",
        "m",
    )
    by_species: dict[str, Target] = setting(
        {},
        "For single species, by name: a factor `catchability`, and a `selection_weight` or "
        "lengths from `l50` to `l25_right` that replace the gear's",
    )

    @field_validator("depth", mode="before")
    @classmethod
    def _depth(cls, given: Any) -> Habitat | None:
        return None if given is None else parse_habitat(given)


class GearInUse(Gear):
    """A gear with its species listed, or the part of one that takes the given F of a species."""

    fleet: str
    """The name of the gear that it is, or is a part of."""
    share: float | None = None
    """Of such a part: its share of the species' fishing mortality, which is its `effort`."""

    def catchability_of(self, fish: Species) -> float:
        """The mortality (1/year) of `fish` when fully selected, at an effort of one."""
        if self.share is not None:
            return self.share
        own = self.by_species[fish.name].catchability if fish.name in self.by_species else 1.0
        return self.catchability * fish.catchability * own


class Fishing(_WithEffort):
    """All the gears."""

    effort: Effort | None = setting(
        None,
        "Effort of every gear. It multiplies a gear's own effort and a species' `mortality` where "
        "those are set. With none of the three, there is no fishing",
    )
    mortality: dict[str, Effort] = setting(
        {},
        "Fishing mortality F of fully selected fish, by species: a number, or pairs of a year and "
        "F. For that species it replaces the effort and catchability of its gears",
        "year-1",
    )
    between: Literal["step", "ramp"] = setting(
        "step", "How effort and F go from one given year to the next"
    )
    curves_hold: Literal["unfished", "fished"] = setting(
        "unfished",
        "In which baseline species follow their growth curves: without fishing, or under the "
        "fishing of the start. The second suits curves that were measured in a fished sea",
    )
    gears: dict[str, Gear] = setting({}, "The gears, by name")

    @field_validator("mortality", mode="before")
    @classmethod
    def _mortalities(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise ValueError("must be given by species, as in fishing.mortality.NAME")
        return {name: _number_or_pairs(values) for name, values in given.items()}

    @property
    def period(self) -> tuple[float, float] | None:
        """The decimal years from the start of the first given F to the end of the last."""
        years = [year for x in self.mortality.values() if isinstance(x, tuple) for year, _ in x]
        return (math.floor(min(years)), math.floor(max(years)) + 1.0) if years else None

    def efforts(self) -> list[Effort]:
        """Every effort and fishing mortality that is set."""
        holders: list[Fishing | Gear] = [self, *self.gears.values()]
        own = (1.0 if x.map and x.effort is None else x.effort for x in holders)
        return [x for x in (*own, *self.mortality.values()) if x is not None]

    def with_efforts(self, change: Callable[[Effort], Effort]) -> Self:
        """This fishing with `change` applied to each of its `efforts`."""

        def changed(holder: Any) -> Any:
            if holder.effort is None:
                return holder
            return holder.model_copy(update={"effort": change(holder.effort)})

        gears = {name: changed(gear) for name, gear in self.gears.items()}
        mortality = {name: change(values) for name, values in self.mortality.items()}
        return changed(self).model_copy(update={"gears": gears, "mortality": mortality})

    def fleets(self, species: Sequence[Species]) -> dict[str, GearInUse]:
        """Every gear that the settings or `species` name, each with the species that it catches."""
        names = [fish.name for fish in species]
        named = dict.fromkeys((fish.gear for fish in species if fish.gear), Gear())
        gears = {}
        for name, gear in ({**named, **self.gears} or {"all": Gear()}).items():
            caught = gear.species
            if caught is None:
                if named and name not in named and not gear.by_species:
                    raise ValueError(f"no species has the gear '{name}'; {suggestion(name, named)}")
                everyone = not (named or gear.by_species)
                own = (fish.name for fish in species if fish.gear == name or everyone)
                caught = tuple(dict.fromkeys((*own, *gear.by_species)))
            for target in (*caught, *gear.by_species):
                if target not in names:
                    raise ValueError(
                        f"gear '{name}' catches the unknown species '{target}'; "
                        f"{suggestion(target, names)}"
                    )
            if gear.effort is None and (gear.map or self.map):
                gear = gear.model_copy(update={"effort": 1.0})
            gears[name] = GearInUse.model_construct(
                **{**dict(gear), "species": caught, "fleet": name}
            )
        return gears

    def in_use(self, species: Sequence[Species]) -> dict[str, GearInUse]:
        """The gears as the engine has them, each with one effort.

        A species whose `mortality` is given gets a part of each of its gears to itself.
        """
        fleets = self.fleets(species)
        if not self.mortality:
            return fleets
        gears = {}
        for name, gear in fleets.items():
            if others := tuple(x for x in gear.species or () if x not in self.mortality):
                gears[name] = gear.model_copy(update={"species": others})
        by_name = {fish.name: fish for fish in species}
        for name, mortality in self.mortality.items():
            if name not in by_name:
                raise ValueError(
                    f"fishing.mortality has the unknown species '{name}'; "
                    + suggestion(name, by_name)
                )
            for gear, share in _shares(by_name[name], fleets):
                part = {"species": (name,), "effort": mortality, "share": share}
                gears[f"{gear.fleet}/{name}"] = gear.model_copy(update=part)
        return gears

    def parts_of_fleets(self, species: Sequence[Species]) -> dict[str, list[int]]:
        """For each gear, by name, where its parts stand among those `in_use`."""
        parts: dict[str, list[int]] = {name: [] for name in self.fleets(species)}
        for index, gear in enumerate(self.in_use(species).values()):
            parts.setdefault(gear.fleet, []).append(index)
        return parts


def _shares(fish: Species, fleets: Mapping[str, GearInUse]) -> list[tuple[GearInUse, float]]:
    """The gears that catch `fish`, with their shares by catchability and any constant effort."""
    gears = [gear for gear in fleets.values() if fish.name in (gear.species or ())]
    gears = gears or [GearInUse(fleet="other")]
    fish = fish.model_copy(update={"catchability": 1.0})
    powers = [
        gear.catchability_of(fish) * (gear.effort if isinstance(gear.effort, float) else 1.0)
        for gear in gears
    ]
    powers = powers if any(powers) else [1.0] * len(gears)
    return [(gear, power / sum(powers)) for gear, power in zip(gears, powers, strict=True)]
