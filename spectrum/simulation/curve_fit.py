"""Set the rates of each size class so that a species grows along its curve.

One factor, the pace, scales a class's search, intake, costs and oxygen supply together. It
changes production in proportion, and leaves the feeding level, the aerobic scope and the choice
of activity as they are. A second factor on search gives every class enough food that it need not
forage all the time.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spectrum.community.grid import Array
from spectrum.community.unfished import Unfished, factors_of
from spectrum.engine.names import Field, Trait
from spectrum.engine.state import Recorded
from spectrum.physiology.budgets import TINY
from spectrum.simulation.model import Model

BUDGET = (
    Field.PRODUCTION,
    Field.ENCOUNTER,
    Field.INTAKE,
    Field.FEEDING,
    Field.REPRODUCTIVE_DEMAND,
)

FASTEST_GROWTH_ACTIVITY = 0.8
"""In the unfished baseline, production is highest at no more than this activity."""

_MOST_ENCOUNTER = 50.0
_USUAL_PRODUCTION, _LEAST_PRODUCTION = 0.25, 0.03
"""As shares of maximum intake."""
_SEARCH_LIMITS = (1e-6, 1e4)
_DAMPING = 0.8
_MISSED = 0.1


class CurveFit:
    """The factors of the species that have a curve, as (species, class), while they are sought."""

    def __init__(self, model: Model, shares: Array, start: Mapping[str, Unfished]) -> None:
        """`shares` are those of the year that its steps take. Records must end with these steps."""
        self._shares = shares
        self._model, self._weight = model, model.grid.weight[model.grid.fish]
        species, arrays = model.community.species, model.engine.blueprint
        self.has_curve = np.array([fish.growth_curve() is not None for fish in species])
        self._free = self.has_curve[:, np.newaxis] & (arrays.occupiable > 0)
        self.factors = factors_of([start.get(fish.name) for fish in species], self._weight)
        """Pace, search and spawning."""
        if self.has_curve.any():
            self._production = np.array([self._needed(n) for n in range(len(species))])
            self._encounter = self._ample_encounter()

    def begin(self, recorded: Recorded) -> None:
        """Guess the factors from the rates in any state."""
        _, max_intake, _ = self._budget(recorded)
        self._move(self._production / (_USUAL_PRODUCTION * max_intake), 1.0, recorded)

    def improve(self, recorded: Recorded) -> float:
        """Move the factors on from the last record, and return their largest relative change."""
        if not self.has_curve.any():
            return 0.0
        production, max_intake, encounter = self._budget(recorded)
        more = self._production / np.maximum(production, _LEAST_PRODUCTION * max_intake)
        return self._move(more**_DAMPING, (self._encounter / encounter) ** _DAMPING, recorded)

    def numbers(self, species: int) -> dict[str, Any]:
        """The fields of a species' `Unfished`."""
        if (curve := self._model.community.species[species].growth_curve()) is None:
            return {}
        pace, search, spawning = (factor[species] for factor in self.factors)
        own = self._free[species]
        return {
            "curve": curve.numbers,
            "weights": self._weight[own][[0, -1]],
            "pace": pace[own],
            "search": search[own],
            "spawning": spawning.item(),
        }

    def problems(self, recorded: Recorded) -> list[str]:
        """What to say of the species that miss their curves."""
        if not self.has_curve.any():
            return []
        growing = self._free & (self._weight < self._model.traits.asymptotic_weight[:, np.newaxis])
        missed = growing & (np.abs(self._budget(recorded)[0] / self._production - 1) > _MISSED)
        return [
            f"'{name}' cannot follow its growth curve from {self._weight[own][0]:.2g} to "
            f"{self._weight[own][-1]:.2g} g: in the baseline it lacks food or oxygen there, or "
            "the community does not settle; check its prey, its temperatures and max_recruitment"
            for name, own in zip(self._model.community.names, missed, strict=True)
            if own.any()
        ]

    def _budget(self, recorded: Recorded) -> tuple[Array, Array, Array]:
        """Production and maximum intake (g/year), and the food met over that intake."""
        made, *rates, demand = (self._year(recorded, field) for field in BUDGET)
        encounter, intake, feeding = map(self._mean, rates)
        production = self._mean(np.maximum(made, 0.0))
        if self._model.community.recruitment.allocation == "demand":
            # Fish do not shrink, so adults grow for as long as their best season pays for spawning.
            owed = demand * self._model.engine.blueprint.traits[Trait.MATURITY] + TINY
            growth, best = (
                self._mean(np.maximum(made - owed, 0.0)),
                (made / owed.clip(1e-100)).max(axis=0),
            )
            production = growth + self._mean(owed) * np.clip(best, 0.0, 1.0)
        plain = self._model.engine.blueprint.traits[Trait.MAX_INTAKE] * self.factors[0]
        fed = feeding > 1e-9
        max_intake = np.where(fed, intake / np.where(fed, feeding, 1.0), plain)
        return production, max_intake, np.maximum(encounter / max_intake, 1e-30)

    def _year(self, recorded: Recorded, field: Field) -> Array:
        return recorded.by_class[field][-len(self._shares) :, 0]

    def _mean(self, values: Array) -> Array:
        return np.tensordot(self._shares, values, 1)

    def _move(self, more_pace: Array, more_search: Array | float, recorded: Recorded) -> float:
        pace, search, spawning = before = self.factors
        # A class that cannot produce at any pace would only eat and starve ever faster.
        plain = self._model.engine.blueprint.traits[Trait.MAX_INTAKE]
        pace = np.minimum(pace * more_pace, 1e3 * self._production / plain)
        search = np.clip(search * more_search, *_SEARCH_LIMITS)
        if self._model.community.recruitment.allocation == "demand":
            wanted = self._model.engine.blueprint.traits[Trait.REPRODUCTION] * self._free
            demand = self._mean(self._year(recorded, Field.REPRODUCTIVE_DEMAND))
            wanted, demand = (x.sum(axis=1, keepdims=True) for x in (wanted, demand))
            spawning = np.where(wanted * demand > 0, spawning * wanted / (demand + TINY), 1.0)
        self.factors = np.where(self._free, pace, 1.0), np.where(self._free, search, 1.0), spawning
        changes = (np.abs(np.log(new / old)) for new, old in zip(self.factors, before, strict=True))
        # No fish reaches the classes far above the asymptote, whose food may drift for long.
        reached = self._weight < 2 * self._model.traits.asymptotic_weight[:, np.newaxis]
        return max(float((change * (self._free & reached)).max()) for change in changes)

    def _needed(self, species: int) -> Array:
        """The production (g/year) that pays for the curve's growth and for spawning."""
        model, weight = self._model, self._weight
        fish, traits = model.community.species[species], model.engine.blueprint.traits
        if (curve := fish.growth_curve()) is None:
            return np.ones_like(weight)
        # Beyond the asymptote, production goes on as the curve's own gain term does.
        below = np.minimum(weight, curve.asymptotic_weight * (1 - 1e-6))
        beyond = (weight / below) ** (1 - 1 / curve.exponent)
        growth = curve.growth(below, fish.egg_weight)
        mature, spawned = traits[Trait.MATURITY][species], traits[Trait.REPRODUCTION][species]
        if model.community.recruitment.allocation == "demand":
            needed = (growth + mature * spawned * below / weight) * beyond
        else:
            needed = growth / np.maximum(1 - mature * spawned, TINY)
            needed = np.where(weight > below, curve.spawning_rate * below * beyond, needed)
        return np.asarray(needed)

    def _ample_encounter(self) -> Array:
        """The food met over maximum intake at which `activity_optimum` has fallen far enough."""
        t, traits = self._model.traits, self._model.engine.blueprint.traits
        cost = np.maximum(traits[Trait.FORAGING_COST] / traits[Trait.MAX_INTAKE], 1e-12)
        gain, aim = t.assimilation[:, np.newaxis] / cost, FASTEST_GROWTH_ACTIVITY
        ratio = ((np.sqrt(gain) + np.sqrt(np.maximum(gain - 4 * aim, 0.0))) / (2 * aim)) ** 2
        return np.maximum(np.minimum(ratio, _MOST_ENCOUNTER), t.encounter_ratio[:, np.newaxis])
