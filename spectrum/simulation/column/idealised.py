"""Profiles from a few settings, under a forcing that gives only the surface water."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spectrum.community.column import Profile
from spectrum.forcing.series import Array, Series
from spectrum.forcing.water import Extent, Layers, Supply, Water
from spectrum.habitat import USUAL_DEPTHS, Habitat
from spectrum.physiology.oxygen import AIR_SATURATION

_KNOTS = 4000


@dataclass(frozen=True, eq=False)
class IdealisedProfiles:
    """Stands in for the files of a forcing. Without a `profile`, all depths are alike."""

    surface: Water
    profile: Profile | None
    given_supply: Supply
    has_depths: bool = True

    @property
    def usual(self) -> tuple[float, float]:
        """The depths (m) of species without a habitat."""
        return (0.0, self.profile.bottom) if self.profile else USUAL_DEPTHS

    def extent(self, depths: tuple[float, float] | None) -> Extent:
        """The part of `depths` (m) that lies above the floor."""
        floor = self.profile.floor if self.profile else USUAL_DEPTHS[1]
        cells = np.ones(self.surface.temperature.values[0].size)
        return Extent.of(0 * cells, floor * cells, floor * cells).within(*(depths or self.usual))

    def water(self, habitat: Habitat) -> Water:
        """The mean water of `habitat`."""
        top, bottom, *_ = self.extent((np.inf, np.inf) if habitat == "bottom" else habitat)
        temperature, oxygen, _ = self.layers(np.array([top, bottom]))
        shape = (-1, *self.surface.temperature.values.shape[1:])
        assert oxygen is not None
        return Water(*(replace(x, values=x.values.reshape(shape)) for x in (temperature, oxygen)))

    def layers(self, edges: Array) -> Layers:
        """The mean water between `edges` (m), which are (layer + 1, cell)."""
        temperature, oxygen = self.surface.temperature, self.surface.oxygen
        oxygen = oxygen or Series.constant(AIR_SATURATION)
        warmth, air = (x.values.reshape(len(x.values), 1, -1) for x in (temperature, oxygen))
        cooled = depleted = np.zeros_like(edges[1:])
        deep, least = warmth, air
        if self.profile is not None:
            cooled, depleted = (
                self._means(shape, edges) for shape in (self._cooled, self._depleted)
            )
            deep = np.minimum(warmth, self.profile.deep_temperature)
            least = np.minimum(air, self.profile.minimum_oxygen)
        return Layers(
            replace(temperature, values=warmth + cooled * (deep - warmth)),
            replace(oxygen, values=air + depleted * (least - air)),
        )

    def supply(self, notes: list[str]) -> Supply:
        """That of the forcing itself."""
        return self.given_supply

    def _means(self, shape: Callable[[Profile, Array], Array], edges: Array) -> Array:
        """The means of `shape` between `edges`, from its integral, so that layers add up."""
        assert self.profile is not None
        knots = np.linspace(0.0, 1.0, _KNOTS) ** 2 * self.profile.floor
        pieces = shape(self.profile, (knots[1:] + knots[:-1]) / 2) * np.diff(knots)
        within = np.diff(np.interp(edges, knots, np.append(0.0, np.cumsum(pieces))), axis=0)
        thickness = np.diff(edges, axis=0)
        means = within / np.where(thickness > 0, thickness, 1.0)
        return np.where(thickness > 1e-6, np.clip(means, 0, 1), shape(self.profile, edges[1:]))

    @staticmethod
    def _cooled(profile: Profile, depth: Array) -> Array:
        """How far the temperature has gone from the surface's to the deep water's."""
        return np.asarray(
            -np.expm1(-np.maximum(depth - profile.mixed_layer, 0) / profile.thermocline)
        )

    @staticmethod
    def _depleted(profile: Profile, depth: Array) -> Array:
        """How far oxygen has gone from the surface's to the minimum's: a bell, cut at the top."""

        def bell(z: Array | float) -> Array:
            return np.exp(-(((z - profile.minimum_depth) / profile.minimum_width) ** 2))

        cut = np.where(depth < profile.minimum_depth, bell(profile.mixed_layer), 0.0)
        return np.asarray(np.maximum(bell(depth) - cut, 0.0) / (1.0 - cut))
