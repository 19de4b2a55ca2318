"""The drivers of each layer of a column. Equations are those of docs/column.md.

Arrays are (step, level or layer, row, cell), where the row is a species or all of them.
"""

from typing import NamedTuple

import numpy as np

from spectrum.community.community import Community
from spectrum.community.traits import Traits
from spectrum.engine.names import Driver
from spectrum.forcing.forcing import Conditions
from spectrum.forcing.series import Array
from spectrum.forcing.water import Depths
from spectrum.habitat import Habitat, mean_between
from spectrum.physiology.budgets import TINY, Number
from spectrum.physiology.depth_choice import BEST_WATER_MARGIN, BREATHABLE_SPAN
from spectrum.simulation import benthos
from spectrum.simulation.column.layers import floor_layers, levels_in_a_layer
from spectrum.simulation.drivers import Baseline, Drivers, Home, mean_of, stacked, yielded

_SEARCH_IN_THE_DARK = 0.1
"""Of a fish that hunts by sight alone, as a share of that at the surface."""
_THRIVING_SPAN = 0.8
"""From this far above the scope at which they break even, fish use a level fully."""
_SLIVER = 1e-9
"""A smaller share of a level within a range of depths is rounding."""
_ANY_SCOPE = 1e200
"""Where oxygen limits nothing."""


class _Within(NamedTuple):
    """How fish are spread over the levels of each layer."""

    share: Array
    """Of each level; they sum to 1 in a layer."""
    thickness: Array
    """Of each layer: that in which they would be as crowded, were they spread evenly (m)."""


class ColumnDrivers(Drivers):
    """Works out the engine's drivers for a community whose fish choose their depth."""

    def __init__(
        self, community: Community, traits: Traits, step: float, log_step: float, regrowth: float
    ) -> None:
        super().__init__(community, traits, step, log_step, regrowth)
        self._column, self._per_layer = community.column, levels_in_a_layer(community)
        self._floors = max(floor_layers(community), 1)
        adults = [fish.habitat for fish in community.species]
        juveniles = [fish.juvenile_habitat or fish.habitat for fish in community.species]
        rows = None if any((*adults, *juveniles)) else 1
        self._heights = [fish.foraging_height for fish in community.species][:rows]
        self._adults, self._juveniles = adults[:rows], juveniles[:rows]
        self._gears = [gear.depth for gear in community.fishing.in_use(community.species).values()]
        t = self._traits
        self._break_even = 1.0 + t.digestion_cost / t.assimilation
        """The scope at which oxygen lets a fish digest no more than pays for its resting demand."""
        # The levels are weighed for a maturing fish; the step weighs the layers for each class.
        exponent = t.supply_exponent - t.metabolism_exponent
        self._scope_at_maturity = t.maturation_weight**exponent if exponent.any() else 1.0

    def __call__(
        self, conditions: Conditions, baseline: Baseline, lengths: Number
    ) -> tuple[dict[Driver, Number], Baseline]:
        """As for one box, with an axis for the layer after that for the step."""
        depths, column = _depths(conditions), self._column
        temperature, air = (x[:, :, np.newaxis] for x in _level_water(conditions))
        plankton, thickness = self._plankton_shares(conditions), _thickness(depths)
        usual, after = self._trail(self._lived_in(conditions), baseline, lengths)
        usual = usual[:, np.newaxis]
        home, search_depth = self._home(usual, baseline), np.asarray(baseline.search_depth)

        # Where in each layer fish could breathe, and where they are.
        scopes = self._level_scopes(temperature, air, home)
        habitable = self._within(self._ramp(scopes, 1.0, BREATHABLE_SPAN), depths)
        guide = temperature, air
        if column.choice == "frozen":
            assert baseline.level_temperature is not None and baseline.level_oxygen is not None
            guide = baseline.level_temperature[None, :, None], baseline.level_oxygen[None, :, None]
            scopes = self._level_scopes(*guide, home)
        usable = self._ramp(scopes, self._break_even, _THRIVING_SPAN)
        if column.choice == "fixed":
            usable = plankton / thickness
            if column.fixed_profile:
                given = mean_between(column.fixed_profile, depths.tops, depths.bottoms)
                usable = given[np.newaxis, :, np.newaxis]
            usable = np.maximum(usable, _SLIVER**3)
        within = self._within(usable, depths)
        everyone = within
        if usable.shape[2] > 1:
            everyone = self._within(_summed(usable, 2)[:, :, np.newaxis], depths)

        felt = [self._mean(x, within) for x in (temperature, air)]
        richness = self.richness(baseline, conditions.plankton_given)
        drivers = self._of_fish(felt[0], felt[1], home, richness)
        if self._traits.sight.any():
            light = self._mean(np.exp(-_middle(depths) / column.light_depth), within)
            blinded = self._traits.sight * (1.0 - _SEARCH_IN_THE_DARK) * (1.0 - light)
            drivers[Driver.SEARCH] = drivers[Driver.SEARCH] * (1.0 - blinded)
        crowding = search_depth / everyone.thickness
        drivers |= {
            **self._ranges(depths),
            Driver.THICKNESS: self._total(thickness),
            Driver.CROWDING: crowding,
            Driver.ROOM: within.thickness / self._total(thickness),
            Driver.SCOPE: self._scope_within(within, guide, home),
            Driver.DEPTH: self._mean(_middle(depths), within),
            Driver.TEMPERATURE: felt[0],
            Driver.OXYGEN: felt[1],
            Driver.HABITABLE_THICKNESS: habitable.thickness,
            Driver.HABITABLE_SCOPE: self._scope_within(habitable, (temperature, air), home),
        }
        if column.choice == "fixed":
            drivers[Driver.ROOM] = self._total(usable * thickness) / self._total(thickness)
        if any(self._gears):
            reach = [self._reach(own, depths) for own in self._gears]
            drivers[Driver.GEAR_REACH] = self._mean(np.concatenate(reach, axis=2), everyone)

        water = self._mean(temperature, everyone)
        level = conditions.plankton[:, np.newaxis]
        resources = [self._of_plankton(level, conditions, water, usual, baseline)]
        resources[0] |= {
            Driver.RESOURCE_SEEN: search_depth * self._mean(plankton / thickness, everyone),
            Driver.RESOURCE_SHARE: self._total(plankton),
        }
        if self._community.benthos.enabled:
            resources.append(self._of_benthos(conditions, everyone, crowding))
        if self._community.resource.follows_production:
            yields = [yielded(own) * own[Driver.RESOURCE_SHARE] for own in resources]
            yields[1:] = [of_benthos[:, -self._floors :] for of_benthos in yields[1:]]
            sums = (_summed(of_layers, 1)[:, np.newaxis] for of_layers in yields)
            drivers[Driver.RECRUITMENT] = self._recruitment(*sums)
        return drivers | stacked(resources), after

    def baseline(self, year: Conditions, lengths: Array | None) -> Baseline:
        """Each species adapts to the water of its ranges, weighted by the plankton there."""
        depths, (temperature, air) = _depths(year), _level_water(year)
        found = Baseline.of(year._replace(temperature=self._lived_in(year)), lengths)
        reached = self._range(self._adults, depths) + self._range(self._juveniles, depths)
        reached = self._with_resource(reached, np.ones_like(reached[:, :, :1]))
        warmest = np.where(reached > 0, temperature[:, :, np.newaxis], -np.inf).max(axis=(0, 1))
        shares = self._total(self._plankton_shares(year))[:, :, 0]
        plankton = mean_of(shares, lengths) if len(shares) > 1 else shares[0]
        cells = np.ones(max(found.temperature.shape[1], depths.tops.shape[1]))
        return Baseline(
            found.temperature * cells,
            np.maximum(warmest - found.temperature, 0.0) * cells,
            found.plankton * cells,
            cells / _summed(plankton**2 / self._total(_thickness(depths))[0, :, 0], 0)[np.newaxis],
            mean_of(temperature, lengths) * cells,
            mean_of(air, lengths) * cells,
        )

    def first_preference(self, year: Conditions, juvenile: Array) -> Array:
        """(cell, layer, species, class): like the plankton, within each class's range."""
        plankton = self._total(self._plankton_shares(year))[0] + _SLIVER
        young, grown = (
            (plankton * share[0]).transpose(2, 0, 1)[..., np.newaxis]
            for share in self._ranges(_depths(year)).values()
        )
        young, grown = (liked / _summed(liked, 1)[:, np.newaxis] for liked in (young, grown))
        return np.asarray(juvenile * young + (1.0 - juvenile) * grown)

    def layer_water(self, conditions: Conditions) -> dict[str, Array]:
        """(step, layer, cell): the plain mean temperature (degC) and oxygen (kPa) of each layer."""
        evenly = self._within(np.ones(1), _depths(conditions))
        levels = zip(("temperature", "oxygen"), _level_water(conditions), strict=True)
        return {name: self._mean(x[:, :, np.newaxis], evenly)[:, :, 0] for name, x in levels}

    def _of_benthos(
        self, conditions: Conditions, fish: _Within, crowding: Array
    ) -> dict[Driver, Number]:
        """Fish search the floor by area, and only as far as they use the water just above it."""
        depths, floors, layers = _depths(conditions), self._floors, self._column.layers
        own = benthos.drivers(self._community, conditions)
        density = self._by_layer(fish.share / _thickness(depths))
        seen = density[:, :, -1] / density.max(axis=2)
        area = depths.areas[np.newaxis, :: self._per_layer, np.newaxis]
        # The layers above the floor hold no benthos, so any drivers will do there.
        on_floor = np.maximum(np.arange(layers) - layers + floors, 0)
        return {
            **{kind: x[:, on_floor, np.newaxis] for kind, x in own.items()},
            Driver.RESOURCE_SEEN: seen,
            Driver.RESOURCE_GRAZED: seen / (crowding * area),
            Driver.RESOURCE_SHARE: area,
        }

    def _scope(self, temperature: Array, air: Array, home: Home) -> Array:
        """Supply over resting demand at 1 g."""
        if not self._community.physiology.oxygen:
            return np.full(temperature.shape, _ANY_SCOPE)
        return np.asarray(
            self._supply(temperature, air, home) / self._metabolism(temperature, home)
        )

    def _scope_within(self, within: _Within, water: tuple[Array, Array], home: Home) -> Array:
        return self._scope(self._mean(water[0], within), self._mean(water[1], within), home)

    def _level_scopes(self, temperature: Array, air: Array, home: Home) -> Array:
        """(step, layer, level, row, cell)."""
        return self._by_layer(self._scope(temperature, air, home) * self._scope_at_maturity)

    def _ramp(self, scopes: Array, least: Number, span: float) -> Array:
        """For each level, from 0 at a scope of `least` to 1; a layer's best is never 0: eq. C6."""
        least = np.minimum(least, scopes.max(axis=2, keepdims=True) - BEST_WATER_MARGIN)
        ramp = np.clip((scopes - least) / span, 0.0, 1.0)
        return np.asarray(ramp.reshape(len(ramp), -1, *ramp.shape[3:]))

    def _within(self, density: Array, depths: Depths) -> _Within:
        thickness = _thickness(depths)
        amount = density * thickness
        share = amount / np.repeat(self._total(amount), self._per_layer, axis=1)
        return _Within(share, 1.0 / self._total(share * share / thickness))

    def _mean(self, values: Array, within: _Within) -> Array:
        return self._total(values * within.share)

    def _by_layer(self, values: Array) -> Array:
        return values.reshape(len(values), -1, self._per_layer, *values.shape[2:])

    def _total(self, values: Array) -> Array:
        return _summed(self._by_layer(values), 2)

    def _plankton_shares(self, conditions: Conditions) -> Array:
        """Of each level, from the forcing or else thinning with depth; they sum to 1."""
        depths, scale = _depths(conditions), self._column.plankton_depth
        amount = np.exp((depths.tops[0] - depths.tops) / scale)
        amount = (amount * -np.expm1((depths.tops - depths.bottoms) / scale))[np.newaxis]
        if conditions.level_plankton is not None:
            amount = conditions.level_plankton
        amount = (amount * depths.areas)[:, :, np.newaxis] + TINY * _thickness(depths)
        return np.asarray(amount / _summed(amount, 1)[:, np.newaxis])

    def _lived_in(self, conditions: Conditions) -> Array:
        """(step, row, cell): the temperature of the plankton, and of each species' share of it.

        That of a species with two ranges lies midway between theirs.
        """
        depths, plankton = _depths(conditions), self._plankton_shares(conditions)

        def mean_over(habitats: list[Habitat | None]) -> Array:
            within = self._range(habitats, depths)
            # A range without plankton counts by its thickness.
            weight = (plankton + _SLIVER**3 * _thickness(depths)) * (within > _SLIVER) * within
            weight = self._with_resource(weight, plankton)
            weighted = weight * _level_water(conditions)[0][:, :, np.newaxis]
            return np.asarray(_summed(weighted, 1) / _summed(weight, 1))

        if self._juveniles == self._adults:
            return mean_over(self._adults)
        return (mean_over(self._adults) + mean_over(self._juveniles)) / 2

    def _with_resource(self, of_species: Array, of_resource: Array) -> Array:
        """The rows of a `Baseline`."""
        if self._adults == self._juveniles == [None]:
            return of_species
        first = np.broadcast_to(of_resource, of_species[:, :, :1].shape)
        return np.concatenate([first, of_species], axis=2)

    def _ranges(self, depths: Depths) -> dict[Driver, Array]:
        evenly = self._within(np.ones(1), depths)
        return {
            Driver.JUVENILE_RANGE: self._mean(self._range(self._juveniles, depths), evenly),
            Driver.ADULT_RANGE: self._mean(self._range(self._adults, depths), evenly),
        }

    def _range(self, habitats: list[Habitat | None], depths: Depths) -> Array:
        """The share of each level that lies in each of `habitats`, or else the nearest level."""
        ranges = list(zip(habitats, self._heights, strict=True))
        shares: dict[tuple[Habitat | None, float], Array] = {}
        for habitat, height in set(ranges):
            if habitat == "bottom":
                shares[habitat, height] = self._near_floor(depths, height)
                continue
            top, bottom = habitat or (depths.usual.top, depths.usual.bottom)
            share = _overlap(depths, top, bottom)
            distance = np.maximum(depths.tops - bottom, top - depths.bottoms)
            nearest = np.arange(len(share))[:, np.newaxis] == distance.argmin(axis=0)
            shares[habitat, height] = np.where(share.any(axis=0), share, nearest)
        return np.stack([shares[own] for own in ranges], axis=1)[np.newaxis]

    def _near_floor(self, depths: Depths, height: float) -> Array:
        """(level, cell): 1 on the floor, and above it as much again at a mean `height` (m)."""
        near, thickness = np.zeros_like(depths.tops), depths.bottoms - depths.tops
        for first in self._per_layer * np.arange(-self._floors, 0):
            lowest, highest = (
                np.maximum(depths.tops[first] - edge, 0.0) / height
                for edge in (depths.bottoms, depths.tops)
            )
            # However far above, it is not 0, so that fish can flee an anoxic floor.
            part = np.exp(-np.minimum(lowest, 40.0)) * -np.expm1(lowest - highest)
            near += part * self._column.floor_layer / thickness * depths.areas[first] / depths.areas
        near[-self._floors * self._per_layer :] = 1.0
        return np.minimum(near, 1.0)

    def _reach(self, gear_depth: Habitat | None, depths: Depths) -> Array:
        """The share of each level that a gear works in."""
        reach = np.ones_like(depths.tops)
        if gear_depth == "bottom":
            reach[: -self._floors * self._per_layer] = 0.0
        elif gear_depth is not None:
            reach = _overlap(depths, *gear_depth)
        return reach[np.newaxis, :, np.newaxis]


def _summed(values: Array, axis: int) -> Array:
    # Adding one at a time gives a cell the same bits whatever the shape of the array.
    return np.asarray(sum(np.moveaxis(values, axis, 0)))


def _depths(conditions: Conditions) -> Depths:
    assert conditions.depths is not None, "a column's forcing comes from `with_depths`"
    return conditions.depths


def _level_water(conditions: Conditions) -> tuple[Array, Array]:
    assert conditions.level_temperature is not None and conditions.level_oxygen is not None
    return conditions.level_temperature, conditions.level_oxygen


def _thickness(depths: Depths) -> Array:
    """Of each level, were it spread over the whole cell: its volume for each m²."""
    return ((depths.bottoms - depths.tops) * depths.areas)[np.newaxis, :, np.newaxis]


def _middle(depths: Depths) -> Array:
    return (depths.bottoms + depths.tops)[np.newaxis, :, np.newaxis] / 2


def _overlap(depths: Depths, top: Number, bottom: Number) -> Array:
    """(level, cell): the share of each level that lies between `top` and `bottom` (m)."""
    inside = np.minimum(depths.bottoms, bottom) - np.maximum(depths.tops, top)
    share = inside / (depths.bottoms - depths.tops)
    return np.where(share > _SLIVER, share, 0.0)
