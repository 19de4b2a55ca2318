"""The parts of a forcing: the water of a habitat, its layers, and the food that reaches it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spectrum.forcing.averaging import profile_means, shares
from spectrum.forcing.series import Array, Series
from spectrum.habitat import Habitat

PLAUSIBLE = {
    "temperature": (-3.0, 45.0, "degC"),
    "oxygen": (0.0, 65.0, "kPa"),
    "plankton": (0.0, 1e5, "g m-2"),
}
"""The lowest and highest value that water can have, and the unit."""
WET_WEIGHT_PER_CARBON = 10.0


class Water(NamedTuple):
    """Temperature (degC) and oxygen partial pressure (kPa; None is air saturation)."""

    temperature: Series
    oxygen: Series | None = None


class Extent(NamedTuple):
    """For each cell, the part (m) of a range of depths that is above the floor and has data."""

    top: Array
    bottom: Array
    floor: Array
    """The depth of the sea floor; NaN where it is not known."""
    shelf_share: Array
    """The share of the cell's sea that is shelf; NaN where it is not known."""
    shelf_floor: Array
    """The mean depth of that shelf."""

    @classmethod
    def of(cls, *known: ArrayLike) -> "Extent":
        """The first fields, as numbers or arrays. The others are not known."""
        fields = (*known, *[np.nan] * (len(cls._fields) - len(known)))
        return cls(*np.array(np.broadcast_arrays(*np.atleast_1d(*fields)), dtype=float))

    @classmethod
    def shared(cls, extents: Iterable["Extent"]) -> "Extent":
        """The depths that all `extents` cover, and of the floor what the first to know it knows."""
        tops, bottoms, *ground = (np.array(x) for x in zip(*extents, strict=True))
        known = (
            np.take_along_axis(x, np.isnan(x).argmin(axis=0)[np.newaxis], 0)[0] for x in ground
        )
        return cls(np.minimum(tops.max(axis=0), bottoms.min(axis=0)), bottoms.min(axis=0), *known)

    def within(self, top: float, bottom: float) -> "Extent":
        """This extent, cut to a range. A range outside it leaves its nearest end."""
        top_, bottom_ = (np.clip(depth, self.top, self.bottom) for depth in (top, bottom))
        return self._replace(top=top_, bottom=bottom_)


class Depths(NamedTuple):
    """Where the water of a forcing lies in each cell."""

    usual: Extent
    """The range of species without a habitat."""
    whole: Extent
    """All that has data. Where the floor is not known, it is taken to lie at the end of that."""
    tops: Array = np.zeros((0, 1))
    """(level, cell): of the levels of a column, m."""
    bottoms: Array = np.zeros((0, 1))
    areas: Array = np.zeros((0, 1))
    """The share of the cell that each level covers."""

    def of(self, habitat: Habitat | None) -> tuple[Array, Array]:
        """The top and the bottom (m) of `habitat` in each cell."""
        if habitat == "bottom":
            return self.whole.floor, self.whole.floor
        return (self.usual if habitat is None else self.whole.within(*habitat))[:2]

    def take(self, cells: slice) -> "Depths":
        """Those of some cells."""
        usual, whole = (Extent._make(x[cells] for x in extent) for extent in self[:2])
        return Depths(usual, whole, *(x[:, cells] for x in (self.tops, self.bottoms, self.areas)))


class Layers(NamedTuple):
    """The mean water of each layer, as series whose values are (time, layer, cell)."""

    temperature: Series
    oxygen: Series | None = None
    plankton_share: Series | None = None
    """Sums to 1 over the layers; None if the forcing has no profile of plankton."""


class Supply(NamedTuple):
    """The production that feeds the fish, in g of carbon m-2 yr-1; None for what is not given."""

    floor_flux: Series | None = None
    """Organic carbon that sinks to the sea floor."""
    production: Series | None = None
    """Zooplankton production that is left to predators, over the whole column."""


Layering: TypeAlias = ArrayLike | Callable[[Extent], ArrayLike]
"""The edges (m) of layers, as (layer + 1,) or (layer + 1, cell); or a function that gives them."""


class Reader(Protocol):
    """What keeps a forcing's depths, and averages over them when asked."""

    @property
    def has_depths(self) -> bool: ...

    def water(self, habitat: Habitat) -> Water: ...

    def extent(self, depths: tuple[float, float] | None) -> Extent: ...

    def layers(self, edges: Array) -> Layers: ...

    def supply(self, notes: list[str]) -> Supply: ...


@dataclass(frozen=True, eq=False)
class Profiles:
    """A `Reader` of values (time, depth) that are joined by straight lines in both."""

    time: Array
    depth: Array
    temperature: Array
    oxygen: Array | None
    plankton: Array | None
    """g wet weight m-3."""
    usual: tuple[float, float]
    floor: float
    given_supply: Supply
    has_depths: bool = True

    def extent(self, depths: tuple[float, float] | None) -> Extent:
        ends = self.depth[0], np.fmin(self.depth[-1], self.floor), self.floor
        return Extent.of(*ends).within(*(depths or self.usual))

    def water(self, habitat: Habitat) -> Water:
        top, bottom, *_ = self.extent((np.inf, np.inf) if habitat == "bottom" else habitat)
        means = self.layers(np.array([top, bottom]))[:2]
        return Water(*(one and replace(one, values=one.values.ravel()) for one in means))  # type: ignore[arg-type]

    def layers(self, edges: Array) -> Layers:
        found = [self.temperature, self.oxygen, self.plankton]
        means = [None if x is None else self.means(x, edges[:, 0])[..., np.newaxis] for x in found]
        if means[2] is not None:
            means[2] = shares(means[2] * np.diff(edges, axis=0), edges)
        return Layers(*(None if x is None else Series(self.time, x) for x in means))  # type: ignore[arg-type]

    def means(self, values: Array, edges: Array) -> Array:
        """The (time, layer) means of `values` between `edges` (m)."""
        return np.array([profile_means(self.depth, profile, edges) for profile in values])

    def supply(self, notes: list[str]) -> Supply:
        return self.given_supply
