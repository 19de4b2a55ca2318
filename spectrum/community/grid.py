"""The size classes of a community."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spectrum.community.makeup import Makeup
from spectrum.community.traits import Traits
from spectrum.errors import InputError
from spectrum.physiology.budgets import Number

Array = NDArray[np.float64]

MOST_CLASSES = 20_000
MOST_SPECIES_CLASSES = 500_000

_KERNEL_REACH = 5.0
"""The resource reaches this many kernel widths below the preferred prey of the smallest fish."""
_SMALLEST_RESOURCE = 1e-14
_ON_EDGE = 1e-9
"""A weight within this many classes of an edge counts as on it."""


@dataclass(frozen=True, eq=False)
class SizeGrid:
    """Classes of equal width in log weight. The fish have those from `first_fish` on."""

    edges: Array
    """g; one more than there are classes."""
    first_fish: int
    centred: bool
    """Whether a class stands for its geometric centre (second order) or its lower edge."""

    @classmethod
    def of(cls, community: Makeup, traits: Traits, centred: bool) -> Self:
        """The grid that holds `community`."""
        if stored := community.stored:
            return cls.from_lower_edges(np.array(stored.weight), len(stored.density[0]), centred)
        per_decade, egg = community.sizes.per_decade, traits.egg_weight.min()
        prey = traits.egg_weight / traits.prey_ratio * np.exp(-_KERNEL_REACH * traits.prey_width)
        least = max(prey.min(), _SMALLEST_RESOURCE)
        if smallest := community.resource.smallest:
            smallest = (
                min(smallest, community.benthos.smallest) if community.benthos.enabled else smallest
            )
            least = min(max(least, smallest * (1 + _ON_EDGE)), egg)
        below = int(np.ceil(per_decade * np.log10(egg / least)))
        top = traits.asymptotic_weight.max() * community.sizes.headroom
        above = int(np.ceil(per_decade * np.log10(top / egg) - _ON_EDGE))
        # mizer's allocation keeps a class that lies wholly above the asymptotic weight.
        above += community.recruitment.allocation == "share"
        if below + above > MOST_CLASSES or above * len(community.species) > MOST_SPECIES_CLASSES:
            raise InputError(
                f"sizes.per_decade = {per_decade:g} gives {len(community.species)} species "
                f"{below + above} classes; "
                f"the limits are {MOST_CLASSES} classes and {MOST_SPECIES_CLASSES} over all species"
            )
        return cls(egg * 10 ** (np.arange(-below, above + 1) / per_decade), below, centred)

    @classmethod
    def from_lower_edges(cls, lower: Array, fish_classes: int, centred: bool) -> Self:
        """The grid whose classes begin at `lower` (g), and whose last ones hold the fish."""
        edges = np.append(lower, lower[-1] * (lower[-1] / lower[0]) ** (1 / (len(lower) - 1)))
        return cls(edges, len(lower) - fish_classes, centred)

    @property
    def log_step(self) -> float:
        """The width of a class in natural log weight."""
        return float(np.log(self.edges[-1] / self.edges[0]) / (len(self.edges) - 1))

    @property
    def weight(self) -> Array:
        """The weight (g) that each class of the full grid stands for."""
        return np.sqrt(self.edges[:-1] * self.edges[1:]) if self.centred else self.edges[:-1]

    @property
    def width(self) -> Array:
        """The width (g) of each class of the full grid."""
        return np.diff(self.edges)

    @property
    def fish(self) -> slice:
        """The fish classes within the full grid."""
        return slice(self.first_fish, None)

    def classes_up_to(self, weight: Number) -> Array:
        """How many classes lie between each lower edge and `weight` (g); negative above it."""
        count = np.log(np.maximum(weight, 1e-300) / self.edges[:-1]) / self.log_step
        return np.where(np.abs(count - np.round(count)) < _ON_EDGE, np.round(count), count)
