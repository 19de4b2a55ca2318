"""How temperature, oxygen and plankton become factors on the rates of each species and cell."""

from typing import NamedTuple

import numpy as np

from spectrum.community.community import Community
from spectrum.community.grid import Array
from spectrum.community.traits import Traits, supply_parameters, thermal_window
from spectrum.engine.names import Driver
from spectrum.errors import InputError
from spectrum.forcing.forcing import Conditions
from spectrum.physiology import oxygen
from spectrum.physiology.budgets import Number
from spectrum.physiology.thermal import arrhenius
from spectrum.responses import SizeRule

_LEAST_PLANKTON = 1e-6
"""A community is adapted to at least this share of the usual plankton."""
_LEAST_RATE = 1e-30
"""Intake and metabolism are divided by, so a curve that reaches zero stops here."""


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

    @classmethod
    def of(cls, year: Conditions, lengths: Array | None = None) -> "Baseline":
        """The baseline of the steps of a mean `year`, which may have unequal `lengths`."""
        weights = np.ones(len(year.temperature)) if lengths is None else lengths
        # Adding step by step gives a cell the same bits whatever the shape of the array.
        temperature, plankton = (
            sum(values * weights[:, None, None]) / weights.sum()
            for values in (year.temperature, year.plankton)
        )
        warm_season = np.maximum(year.temperature.max(axis=0) - temperature, 0.0)
        cells = np.ones(max(x.shape[2] for x in (year.temperature, year.oxygen, year.plankton)))
        return cls(temperature * cells, warm_season * cells, plankton * cells)

    def take(self, cells: Number) -> "Baseline":
        """The baseline of some of the cells."""
        return Baseline(*(array[:, cells] for array in self))


class Drivers:
    """Works out the engine's drivers for one community."""

    def __init__(self, community: Community, traits: Traits, step: float, log_step: float) -> None:
        self._community, self._step, self._log_step = community, step, log_step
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
        community, t = self._community, self._traits
        usual, after = self._trail(conditions.temperature, baseline, lengths)
        water = conditions.temperature if community.physiology.temperature else usual
        temperature, home = _of_species(water), _of_species(usual)

        # An adapted community is the reference one, living at another pace.
        rescaled = community.adaptation.rescale and community.physiology.temperature
        pace = arrhenius(home, t.activation_energy, t.reference_temperature) if rescaled else 1.0
        anchor = home
        if rescaled and not self._adapted.all():
            pace, anchor = (
                np.where(self._adapted, pace, 1.0),
                np.where(self._adapted, home, t.reference_temperature),
            )

        def rate(
            name: str, at: Number = temperature, energy: Number = t.activation_energy
        ) -> Number:
            return pace * self._curve(name, at, anchor, energy)

        richness, resource = self._resource(conditions, baseline, water[:, :1], usual[..., :1, :])
        size = self._size("fish", temperature, anchor, t.asymptotic_weight)
        if community.recruitment.allocation == "share":
            reproduction = size ** (t.intake_exponent - t.allocation_exponent)
        else:
            reproduction = rate("reproduction", energy=t.reproduction_energy) * size ** (
                t.metabolism_exponent - 1
            )
        metabolism = np.maximum(rate("metabolism"), _LEAST_RATE)
        alike = community.thermal.intake == community.thermal.metabolism
        drivers = {
            Driver.SEARCH: rate("search") * richness**-community.adaptation.search,
            Driver.INTAKE: metabolism if alike else np.maximum(rate("intake"), _LEAST_RATE),
            Driver.METABOLISM: metabolism,
            Driver.SUPPLY: 1.0,
            Driver.BACKGROUND: rate("background"),
            Driver.REPRODUCTION: reproduction,
            Driver.MATURITY_SHIFT: 1.0
            if np.ndim(size) == 0
            else np.clip(size**t.maturity_steepness, 1e-100, 1e100),
            Driver.RECRUITMENT: pace * richness,
            Driver.ADAPTATION: pace * community.activity.rate,
            **resource,
        }
        if community.physiology.oxygen:
            offsets, curve = community.adaptation, community.physiology.supply_curve
            warmest = home + _of_species(baseline.warm_season)
            optimal, lethal = thermal_window(
                t, home + offsets.optimum_offset, warmest + offsets.lethal_offset
            )
            peak, p50 = supply_parameters(
                t, self._curve("metabolism", optimal, anchor, t.activation_energy), curve
            )
            supply = (pace * peak) * oxygen.saturation(
                _of_species(conditions.oxygen), p50, t.oxygen_threshold, curve
            )
            if community.physiology.temperature:
                supply = supply * oxygen.relative_dome(temperature, optimal, lethal, t.dome_shape)
            drivers[Driver.SUPPLY] = supply
        return drivers, after

    def richness(self, baseline: Baseline, plankton_given: bool) -> Number:
        """The baseline's plankton over that for which the species' traits are given."""
        if (
            not plankton_given
            or not self._community.per_area
            or not self._community.adaptation.rescale
        ):
            return 1.0
        return np.maximum(baseline.plankton / self._community.resource.biomass, _LEAST_PLANKTON)

    def _resource(
        self, conditions: Conditions, baseline: Baseline, temperature: Array, usual: Array
    ) -> tuple[Number, dict[Driver, Number]]:
        community, t, resource = self._community, self._traits, self._community.resource
        rate: Number = 1.0
        if (
            community.adaptation.rescale
            and community.physiology.temperature
            and self._adapted.any()
        ):
            rate = arrhenius(usual, t.activation_energy.mean(), t.reference_temperature.mean())
        size = self._size("resource", temperature, usual, resource.cutoff)
        if conditions.plankton_given:
            # An imported resource has its own units, so it follows the plankton's relative change.
            level = resource.biomass if community.per_area else np.maximum(baseline.plankton, 1e-30)
            capacity = conditions.plankton / level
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
                conditions.plankton
                * capacity
                * size ** (resource.capacity_exponent - resource.slope - 1)
            )
        return self.richness(baseline, conditions.plankton_given), {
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


def _rows(values: Array) -> Array:
    shared = values.tobytes() == values[:1].tobytes() * len(values)
    return (values[:1] if shared else values)[:, np.newaxis]


def _of_species(rows: Array) -> Array:
    return rows if rows.shape[-2] == 1 else rows[..., 1:, :]
