"""What is asked of the samples or the fields among a forcing's files, and what they hand back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from spectrum.forcing.seawater import OxygenUnit
from spectrum.forcing.series import Array, Series
from spectrum.forcing.water import Extent, Supply
from spectrum.habitat import Habitat

WATER = ("temperature", "oxygen", "plankton")
LAYERED = ("temperature", "oxygen", "plankton_share")
GROUND = ("floor", "shelf_fraction", "shelf_floor")
PRODUCTION = ("production", "small_production", "large_production")
SUPPLY = ("floor_flux", *PRODUCTION)


class Request(NamedTuple):
    """The `quantities` in a habitat, or in the layers between `edges` (m) that divide it."""

    habitat: Habitat
    quantities: tuple[str, ...] = WATER
    edges: Array | None = None


@dataclass(frozen=True, eq=False)
class Found:
    """One quantity at one place, from one file or from several already joined.

    Times rise. A missing record is NaN or absent: gaps are filled, and reported, later.
    """

    quantity: str
    series: Series
    """In degC, kPa or g m-2. With layers, its values are (time, layer)."""
    source: str
    """For messages, as in "'thetao' of ocean.nc"."""
    oxygen_unit: OxygenUnit | None = None
    """Set if oxygen is still in this unit, because no file of its kind holds a temperature."""
    is_flat: bool = False
    """Whether it has no depths."""


@dataclass
class Reading:
    """All that was found. Finding nothing is no error, as other files may supply it."""

    found: list[Found] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was read and assumed, a line each, as in "temperature: 'tos' of a.nc, in degC"."""
    resolves_depth: bool = False
    """Whether another habitat could give other values."""
    has_profiles: bool = False
    extents: list[Extent] = field(default_factory=list)
    """What each profile of temperature or oxygen covers, if the floor was asked for."""

    def add(self, other: "Reading") -> None:
        """Take in what other files gave."""
        self.found += other.found
        self.notes += other.notes
        self.extents += other.extents
        self.resolves_depth |= other.resolves_depth
        self.has_profiles |= other.has_profiles


def supply_of(found: Mapping[str, Series | None]) -> Supply:
    """The series of `SUPPLY`, with production added up if it comes in two sizes of zooplankton."""
    small, large = found.get("small_production"), found.get("large_production")
    both = replace(small, values=small.values + large.during(small)) if small and large else None
    return Supply(found.get("floor_flux"), found.get("production") or both or small or large)
