"""Some cells of a grid for some years, whose depths are averaged over when asked."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Indices, Series
from spectrum.forcing.water import Extent, Layers, Supply, Water
from spectrum.habitat import Habitat
from spectrum.readers.fields.baseline import Rebased
from spectrum.readers.fields.choice import column_of
from spectrum.readers.fields.ocean import Ocean
from spectrum.readers.found import GROUND, LAYERED, SUPPLY, supply_of
from spectrum.readers.netcdf.files import keeping_open
from spectrum.readers.quality import warn_of


class Opened(NamedTuple):
    """The files of a grid, and their change on a baseline if there is one."""

    ocean: Ocean
    rebased: Rebased | None

    @property
    def oceans(self) -> list[Ocean]:
        return [self.ocean, self.rebased.observed] if self.rebased else [self.ocean]


@dataclass(frozen=True, eq=False)
class Piece:
    """The `Reader` of the stored `cells` in `years`."""

    opened: Opened
    cells: Indices
    years: tuple[float, float]
    constants: Mapping[str, float] = field(default_factory=dict)

    @property
    def has_depths(self) -> bool:
        return any(ocean.profiles for ocean in self.opened.oceans)

    @keeping_open()
    def series(self, quantity: str, habitat: Habitat, edges: Array | None = None) -> Series | None:
        """The values of `quantity` in `habitat`, or in the layers between `edges`."""
        if quantity in self.constants:
            shape = self.cells.shape if edges is None else edges[1:].shape
            return Series.constant(np.full(shape, self.constants[quantity]))
        source = self.opened.rebased or self.opened.ocean
        return source.series(quantity, habitat, self.cells, self.years, edges)

    def water(self, habitat: Habitat) -> Water:
        return Water(self.series("temperature", habitat), self.series("oxygen", habitat))  # type: ignore[arg-type]

    def extent(self, depths: tuple[float, float] | None) -> Extent:
        asked = depths or self.opened.ocean.habitat
        return self._reach.within(*((0.0, np.inf) if asked == "bottom" else asked))

    @functools.cached_property
    @keeping_open()
    def _reach(self) -> Extent:
        if not self.has_depths:
            raise InputError("the forcing has no depths; give files with levels")
        extents = [x for ocean in self.opened.oceans for x in ocean.extents(self.cells)]
        for ocean in self.opened.oceans:
            found = (ocean.series(name, "bottom", self.cells) for name in GROUND)
            ground = (abs(x.values[0]) if x else np.nan for x in found)
            extents.append(Extent.of(np.zeros(len(self.cells)), np.inf, *ground))
        return Extent.shared(extents)

    @keeping_open()
    def layers(self, edges: Array) -> Layers:
        habitat = float(edges.min()), float(edges.max())
        for name in (name for name in LAYERED if name not in self.constants):
            columns = [c for x in self.opened.oceans if (c := column_of(x.catalog, name, habitat))]
            if columns and not any(column.field.levels for column in columns):
                warn_of([f"{columns[0].field} has no depths, so every layer gets the same {name}"])
            warn_of(doubt for column in columns if column.is_summed for doubt in column.doubts())
        return Layers(*(self.series(name, habitat, edges) for name in LAYERED))  # type: ignore[arg-type]

    def supply(self, notes: list[str]) -> Supply:
        return supply_of({name: self.series(name, self.opened.ocean.habitat) for name in SUPPLY})
