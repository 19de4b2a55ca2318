"""What the engine takes and gives: a state, a plan of steps, and their records."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.layout import Floats
from spectrum.engine.names import Field, Stock

PLANKTON = "resource"
"""The name of the first resource, which every community has."""


class State(NamedTuple):
    """All that the step carries from one moment to the next. The first axis is the cell.

    In a column, the second axis of all but `density` and a resource on the floor is the layer.
    A resource on several floors has an axis for those.
    """

    density: NDArray[Any]
    """(cell, species, class), 1/g m-2."""
    preferred: NDArray[Any]
    """(cell, species, class): the activity before the oxygen limit."""
    activity: NDArray[Any]
    """(cell, species, class): that of the last step."""
    resources: Mapping[str, NDArray[Any]]
    """By name, (cell, class of the full grid), 1/g m-2.

    That of a layer is the density which the whole column would have if all layers were like it.
    """
    depth_preference: NDArray[Any] | None = None
    """(cell, layer, species, class): the shares of time that fish would like to spend."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Every array by its name, the resources' among them."""
        named = {name: x for name, x in self._asdict().items() if isinstance(x, np.ndarray)}
        return {**named, **self.resources}

    @classmethod
    def of(cls, arrays: Mapping[str, NDArray[Any]]) -> "State":
        """The reverse of `arrays`."""
        own: dict[str, Any] = {name: x for name, x in arrays.items() if name in cls._fields}
        return cls(resources={name: x for name, x in arrays.items() if name not in own}, **own)

    def map(self, function: Callable[..., NDArray[Any]], *others: "State") -> "State":
        """The state of `function` of each array, and of its likes in `others`."""
        likes = [other.arrays() for other in others]
        return State.of(
            {
                name: function(x, *(like[name] for like in likes))
                for name, x in self.arrays().items()
            }
        )

    def take(self, cells: slice | NDArray[np.intp]) -> "State":
        """The state of some of the cells."""
        return self.map(lambda array: array[cells])


@dataclass(frozen=True)
class Plan:
    """The steps to take, and what to record.

    Each step adds its starting state and rates, times `weight`, to the record `slot` (-1: none).
    A step that does not advance only looks: it leaves the state exactly as it was.
    """

    advances: NDArray[np.bool_]
    slot: NDArray[np.int64]
    weight: Floats
    by_class: tuple[Field, ...] = ()
    summed: tuple[Field, ...] = ()
    """Summed over each species' classes."""
    resources: bool = False
    length: Floats | float = 1.0
    """Of each step, as a share of the community's usual one."""
    by_layer: tuple[Field, ...] = ()
    """Summed over each species' classes in each layer; they must add up over the layers."""
    averaged: tuple[Field, ...] = ()
    """Averaged over each species' biomass."""
    by_gear: bool = False
    stocks: tuple[Stock, ...] = (Stock.EGGS, Stock.RECRUITS)
    two_stages: bool = False
    """Whether to be of second order in time, whatever the order in size."""

    @classmethod
    def silent(cls, steps: int) -> "Plan":
        """Take `steps` steps and record nothing."""
        return cls(np.ones(steps, dtype=bool), np.full(steps, -1), np.ones(steps))

    @property
    def records(self) -> int:
        """The number of records."""
        return int(self.slot.max(initial=-1)) + 1


@dataclass
class Recorded:
    """What a `Plan` recorded, as (record, cell, species, class) without the axes that it lacks."""

    by_class: dict[Field, Floats] = field(default_factory=dict)
    summed: dict[Field, Floats] = field(default_factory=dict)
    averaged: dict[Field, Floats] = field(default_factory=dict)
    stocks: dict[Stock, Floats] = field(default_factory=dict)
    by_layer: dict[Field, Floats] = field(default_factory=dict)
    """(record, cell, species, layer)."""
    gear_catch: Floats | None = None
    """(record, cell, gear, species), g m-2 year-1."""
    resources: dict[str, Floats] = field(default_factory=dict)
    """(record, cell, class of the full grid), over the whole column."""
