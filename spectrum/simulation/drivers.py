"""How temperature, oxygen and plankton become factors on the rates of each species and cell."""

from typing import NamedTuple

import numpy as np

from spectrum.community.community import Community
from spectrum.community.grid import Array
from spectrum.community.traits import Traits, supply_parameters, thermal_window
from spectrum.engine.names import ZERO_UNLESS_GIVEN, Driver
from spectrum.errors import InputError
from spectrum.forcing.forcing import Conditions
from spectrum.forcing.water import WET_WEIGHT_PER_CARBON
from spectrum.physiology import oxygen
from spectrum.physiology.budgets import Number
from spectrum.physiology.thermal import arrhenius
from spectrum.responses import SizeRule
from spectrum.simulation import benthos

_LEAST_PLANKTON = 1e-6
"""A community is adapted to at least this share of the usual plankton."""
_LEAST_RATE = 1e-30
"""Intake and metabolism are divided by, so a curve that reaches zero stops here."""


def mean_of(values: Array, lengths: Array | None) -> Array:
    """The mean of (step, row, cell) over steps of these `lengths`, or of equal ones."""
    weights = np.ones(len(values)) if lengths is None else lengths
    # Adding step by step gives a cell the same bits whatever the shape of the array.
    return np.asarray(sum(values * weights[:, None, None]) / weights.sum())


class Baseline(NamedTuple):
    """The climate that the community of each cell is adapted to. All are (row, cell).

    The rows are those of `Conditions`: one, or the resource's water and then each species'.
    """

    temperature: Array
    """The mean, degC."""
    warm_season: Array
    """How far the warmest time of the mean year lies above it, degC."""
    plankton: Array
    """The mean, in the unit of `Conditions.plankton`; one row."""
    search_depth: Array | None = None
    """Of a column: the thickness (m) in which searching an area searches a volume; one row."""
    level_temperature: Array | None = None
    """Of a column: the mean of each level, degC."""
    level_oxygen: Array | None = None
    """The same in kPa."""

    @classmethod
    def of(cls, year: Conditions, lengths: Array | None = None) -> "Baseline":
        """The baseline of the steps of a mean `year`, which may have unequal `lengths`."""
        temperature, plankton = (mean_of(x, lengths) for x in (year.temperature, year.plankton))
        warm_season = np.maximum(year.temperature.max(axis=0) - temperature, 0.0)
        cells = np.ones(max(x.shape[2] for x in (year.temperature, year.oxygen, year.plankton)))
        return cls(temperature * cells, warm_season * cells, plankton * cells)

    def take(self, cells: Number) -> "Baseline":
        """The baseline of some of the cells."""
        return Baseline._make(None if array is None else array[:, cells] for array in self)


class Home(NamedTuple):
    """What follows for each species from the baseline. Each broadcasts to (..., species, cell)."""

    temperature: Array
    """degC."""
    warm_season: Array
    pace: Number
    """An adapted community is the reference one, with all its rates times this."""
    anchor: Array
    """The temperature (degC) at which its thermal curves are 1."""


class Drivers:
    """Works out the engine's drivers for one community."""

    def __init__(
        self,
        community: Community,
        traits: Traits,
        step: float,
        log_step: float,
        regrowth: float = 1.0,
    ) -> None:
        """`regrowth` is the most that the first resource yields with drivers of 1, g m-2 year-1."""
        self._community, self._step, self._log_step = community, step, log_step
        self._regrowth = regrowth
        # A trait that all species share keeps one row, and so do the drivers made from it.
        self._traits = t = Traits(**{name: _rows(values) for name, values in vars(traits).items()})
        self._adapted = np.isnan(t.optimal_temperature) & np.isnan(t.lethal_temperature)
        if community.physiology.oxygen and np.isnan(t.supply_coefficient).all():
            t.p50 = supply_parameters(t, 1.0, community.physiology.supply_curve)[1]

    def __call__(
        self, conditions: Conditions, baseline: Baseline, lengths: Number
    ) -> tuple[dict[Driver, Number], Baseline]:
        """The drivers in each step of `conditions`, and the baseline after them.

        `lengths` are the steps', as shares of the usual step; no time passes in one of 0.
        """
        usual, after = self._trail(conditions.temperature, baseline, lengths)
        home = self._home(usual, baseline)
        temperature, air = (_of_species(x) for x in (conditions.temperature, conditions.oxygen))
        richness = self.richness(baseline, conditions.plankton_given)
        plankton = self._of_plankton(
            conditions.plankton, conditions, conditions.temperature[:, :1], usual, baseline
        )
        resources = [plankton]
        if self._community.benthos.enabled:
            resources.append(benthos.drivers(self._community, conditions))
        drivers = self._of_fish(temperature, air, home, richness) | stacked(resources)
        if self._community.resource.follows_production:
            drivers[Driver.RECRUITMENT] = self._recruitment(*map(yielded, resources))
        return drivers, after

    def baseline(self, year: Conditions, lengths: Array | None) -> Baseline:
        """What the community adapts to in the mean `year`, whose steps have these `lengths`."""
        return Baseline.of(year, lengths)

    def _recruitment(self, of_plankton: Number, of_benthos: Number | None = None) -> Number:
        """Maximum recruitment follows the yield of the resource on which a species' adults live."""
        on_floor = np.array([[fish.habitat == "bottom"] for fish in self._community.species])
        if of_benthos is None or not on_floor.any():
            return of_plankton
        return np.where(on_floor, of_benthos / benthos.USUAL_PRODUCTION, of_plankton)

    def _home(self, usual: Array, baseline: Baseline) -> Home:
        community, t, home = self._community, self._traits, _of_species(usual)
        rescaled = community.adaptation.rescale and community.physiology.temperature
        pace = arrhenius(home, t.pace_energy, t.reference_temperature) if rescaled else 1.0
        anchor = home
        if rescaled and not self._adapted.all():
            pace = np.where(self._adapted, pace, 1.0)
            anchor = np.where(self._adapted, home, t.reference_temperature)
        return Home(home, _of_species(baseline.warm_season), pace, anchor)

    def _rate(self, name: str, temperature: Number, home: Home, energy: Number = None) -> Number:
        energy = self._traits.activation_energy if energy is None else energy
        return home.pace * self._curve(name, temperature, home.anchor, energy)

    def _of_fish(
        self, temperature: Array, air: Array, home: Home, richness: Number
    ) -> dict[Driver, Number]:
        """The species' drivers at this `temperature` (degC) and `air` (kPa of oxygen)."""
        community, t = self._community, self._traits
        size = self._size("fish", temperature, home.anchor, t.asymptotic_weight)
        if community.recruitment.allocation == "share":
            reproduction = size ** (t.intake_exponent - t.allocation_exponent)
        else:
            spawning = self._rate("reproduction", temperature, home, t.reproduction_energy)
            reproduction = spawning * size ** (t.metabolism_exponent - 1)
        intake = metabolism = self._metabolism(temperature, home)
        if community.thermal.intake != community.thermal.metabolism:
            intake = np.maximum(self._rate("intake", temperature, home), _LEAST_RATE)
        search = self._rate("search", temperature, home) * richness**-community.adaptation.search
        shift = 1.0 if np.ndim(size) == 0 else np.clip(size**t.maturity_steepness, 1e-100, 1e100)
        return {
            Driver.SEARCH: search,
            Driver.INTAKE: intake,
            Driver.METABOLISM: metabolism,
            Driver.SUPPLY: self._supply(temperature, air, home),
            Driver.BACKGROUND: self._rate("background", temperature, home),
            Driver.REPRODUCTION: reproduction,
            Driver.MATURITY_SHIFT: shift,
            Driver.RECRUITMENT: home.pace * richness,
            Driver.ADAPTATION: home.pace * community.activity.rate,
        }

    def _metabolism(self, temperature: Array, home: Home) -> Number:
        return np.maximum(self._rate("metabolism", temperature, home), _LEAST_RATE)

    def _supply(self, temperature: Array, air: Array, home: Home) -> Number:
        """Oxygen supply, as a factor on the reference community's resting demand: eq. 5."""
        community, t = self._community, self._traits
        if not community.physiology.oxygen:
            return 1.0
        offsets, curve = community.adaptation, community.physiology.supply_curve
        warmest = home.temperature + home.warm_season
        optimal, lethal = thermal_window(
            t, home.temperature + offsets.optimum_offset, warmest + offsets.lethal_offset
        )
        at_optimum = self._curve("metabolism", optimal, home.anchor, t.activation_energy)
        peak, p50 = supply_parameters(t, at_optimum, curve)
        supply = (home.pace * peak) * oxygen.saturation(air, p50, t.oxygen_threshold, curve)
        if community.physiology.temperature:
            supply = supply * oxygen.relative_dome(temperature, optimal, lethal, t.dome_shape)
        return supply

    def richness(self, baseline: Baseline, plankton_given: bool) -> Number:
        """The baseline's plankton over that for which the species' traits are given."""
        if (
            not plankton_given
            or not self._community.per_area
            or not self._community.adaptation.rescale
        ):
            return 1.0
        return np.maximum(baseline.plankton / self._community.resource.biomass, _LEAST_PLANKTON)

    def _of_plankton(
        self,
        plankton: Array,
        conditions: Conditions,
        temperature: Array,
        usual: Array,
        baseline: Baseline,
    ) -> dict[Driver, Number]:
        """The first resource's drivers. `plankton` and `temperature` have the shape to give."""
        community, t, resource = self._community, self._traits, self._community.resource
        usual = usual[..., :1, :]
        rate: Number = 1.0
        if (
            community.adaptation.rescale
            and community.physiology.temperature
            and self._adapted.any()
        ):
            rate = arrhenius(usual, t.pace_energy.mean(), t.reference_temperature.mean())
        size = self._size("resource", temperature, usual, resource.cutoff)
        if conditions.plankton_given:
            # An imported resource has its own units, so it follows the plankton's relative change.
            level = resource.biomass if community.per_area else np.maximum(baseline.plankton, 1e-30)
            capacity = plankton / level
            size = 1.0
        else:
            supply = (
                resource.metabolic_energy
                if resource.supply_energy is None
                else resource.supply_energy
            )
            rate = rate * self._curve(
                "resource_rate", temperature, usual, resource.metabolic_energy
            )
            capacity = self._curve(
                "resource_capacity", temperature, usual, supply - resource.metabolic_energy
            )
            # Each organism's weight is scaled by `size`, and their number by a power of it.
            capacity = (
                plankton * capacity * size ** (resource.capacity_exponent - resource.slope - 1)
            )
        if resource.follows_production and conditions.production is not None:
            given = conditions.production.reshape(len(plankton), *[1] * (plankton.ndim - 2), -1)
            capacity = np.maximum(capacity, _LEAST_PLANKTON)
            rate = WET_WEIGHT_PER_CARBON * given / (self._regrowth * capacity)
        elif resource.follows_production:
            at = t.reference_temperature.mean()
            rate = self._curve("resource_rate", temperature, at, resource.metabolic_energy)
        return {
            Driver.RESOURCE_RATE: rate,
            Driver.RESOURCE_CAPACITY: capacity,
            Driver.CUTOFF_SHIFT: np.log(size) / self._log_step,
        }

    def _curve(self, name: str, temperature: Number, anchor: Number, energy: Number) -> Number:
        curve = getattr(self._community.thermal, name)
        if curve is None or not self._community.physiology.temperature:
            return 1.0
        try:
            return curve.factor(temperature, anchor, energy)
        except InputError as error:
            raise InputError(f"thermal.{name}: {error}") from None

    def _size(self, name: str, temperature: Number, anchor: Number, weight: Number) -> Number:
        rule: SizeRule = getattr(self._community.size_rule, name)
        if rule.rule == "emergent" or not self._community.physiology.temperature:
            return 1.0
        try:
            return rule.factor(temperature, anchor, weight)
        except InputError as error:
            raise InputError(f"size_rule.{name}: {error}") from None

    def _trail(
        self, temperature: Array, baseline: Baseline, lengths: Number
    ) -> tuple[Array, Baseline]:
        """The baseline temperature in each step, as it follows the climate."""
        timescale = self._community.adaptation.timescale
        if timescale is None:
            return baseline.temperature[np.newaxis], baseline
        closings, trail = -np.expm1(-(self._step * lengths) / timescale), [baseline.temperature]
        for now, closing in zip(temperature, closings, strict=True):
            trail.append(trail[-1] + closing * (now - trail[-1]))
        return np.array(trail[:-1]), baseline._replace(temperature=trail[-1])


def yielded(resource: dict[Driver, Number]) -> Number:
    """The most that a resource with these drivers yields, over that with drivers of 1."""
    return resource[Driver.RESOURCE_RATE] * resource[Driver.RESOURCE_CAPACITY]


def stacked(resources: list[dict[Driver, Number]]) -> dict[Driver, Number]:
    """The drivers of each resource as the rows of one set."""
    if len(resources) == 1:
        return resources[0]
    drivers = {}
    for kind in dict.fromkeys(kind for own in resources for kind in own):
        rows = (own.get(kind, float(kind not in ZERO_UNLESS_GIVEN)) for own in resources)
        drivers[kind] = np.concatenate(np.broadcast_arrays(*rows, np.ones((1, 1)))[:-1], axis=-2)
    return drivers


def _rows(values: Array) -> Array:
    shared = values.tobytes() == values[:1].tobytes() * len(values)
    return (values[:1] if shared else values)[:, np.newaxis]


def _of_species(rows: Array) -> Array:
    return rows if rows.shape[-2] == 1 else rows[..., 1:, :]
