"""A community made ready to step, in one cell or many. Every kind of run goes through here."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spectrum.community.community import Community
from spectrum.community.fishing import Effort
from spectrum.community.grid import Array, SizeGrid
from spectrum.community.traits import species_traits
from spectrum.engine.engine import Engine
from spectrum.engine.names import Driver, Trait
from spectrum.engine.state import PLANKTON, Plan, Recorded, State
from spectrum.errors import SimulationError
from spectrum.forcing.forcing import Conditions
from spectrum.forcing.series import Series
from spectrum.physiology.activity import within_margin
from spectrum.physiology.budgets import Number
from spectrum.simulation import benthos
from spectrum.simulation.blueprint import blueprint
from spectrum.simulation.column.drivers import ColumnDrivers
from spectrum.simulation.drivers import Baseline, Drivers, mean_of

Scheme: TypeAlias = Literal["first_order", "second_order"]


class Snapshot(NamedTuple):
    """All that a run carries forward, for some cells."""

    state: State
    baseline: Baseline

    def take(self, cells: Number) -> "Snapshot":
        """The snapshot of some of the cells: a slice or indices."""
        return Snapshot(self.state.take(cells), self.baseline.take(cells))

    def arrays(self) -> dict[str, Array]:
        """Every array by its name, each with the cell as its first axis."""
        adapted = {name: x.T for name, x in self.baseline._asdict().items() if x is not None}
        return {**self.state.arrays(), **adapted}

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Snapshot":
        """The reverse of `arrays`."""
        adapted = {name: x.T for name, x in arrays.items() if name in Baseline._fields}
        state = {name: x for name, x in arrays.items() if name not in adapted}
        return cls(State.of(state), Baseline(**adapted))


class BadCell(SimulationError):
    """The densities of a cell stopped being finite. `cell` is its index among those stepped."""

    def __init__(self, message: str, cell: int = 0) -> None:
        super().__init__(message)
        self.cell = cell


def effort_series(pairs: tuple[tuple[float, float], ...], between: str) -> Series:
    """Fishing effort through time, from `pairs` of a decimal year and an effort."""
    years, values = np.array(pairs).T
    return Series(years, values, np.append(years, years[-1] + 1) if between == "step" else None)


class Model:
    """A community on its size grid, with a time step. Threads may share one.

    `batched` puts cells in the vector lanes. Keep it the same throughout a run, so that a cell's
    bits do not depend on how many are stepped with it.
    """

    def __init__(
        self,
        community: Community,
        steps_per_year: float = 10,
        scheme: Scheme = "first_order",
        batched: bool = False,
    ) -> None:
        self.community, self.steps_per_year, self.scheme, self.batched = (
            community,
            steps_per_year,
            scheme,
            batched,
        )
        self.traits = species_traits(community)
        self.gears = list(community.fishing.in_use(community.species).values())
        self.grid = SizeGrid.of(community, self.traits, centred=scheme == "second_order")
        self.engine = Engine(blueprint(community, self.traits, self.grid, 1 / steps_per_year))
        plankton = self.engine.blueprint.resources[PLANKTON]
        held = plankton.capacity * np.clip(plankton.below_cutoff, 0.0, 1.0)
        regrowth = float((plankton.rate * held) @ (self.grid.weight * self.grid.width))
        kind = ColumnDrivers if community.column.enabled else Drivers
        self.drivers = kind(
            community, self.traits, 1 / steps_per_year, self.grid.log_step, regrowth
        )
        own = () if community.column.enabled else (fish.habitat for fish in community.species)
        self.habitats = (None, *own)
        """What to ask `Forcing.conditions` for: the resource's water, then each species'."""

    def advance(
        self, snapshot: Snapshot, conditions: Conditions, effort: Array, plan: Plan
    ) -> tuple[Snapshot, Recorded]:
        """Take the steps of `plan`. `conditions` and `effort` have an entry for each."""
        drivers, baseline = self.drivers(conditions, snapshot.baseline, plan.advances * plan.length)
        state, recorded = self.step(snapshot.state, drivers, effort, plan)
        return Snapshot(state, baseline), recorded

    def step(
        self, state: State, drivers: dict[Driver, Number], effort: Array, plan: Plan
    ) -> tuple[State, Recorded]:
        """As `advance`, with drivers that are already worked out."""
        state, recorded = self.engine.advance(state, drivers, effort, plan, self.batched)
        finite = np.isfinite(
            state.density.sum(axis=2)
            + state.resources[PLANKTON].reshape(len(state.density), -1).sum(axis=1, keepdims=True)
        )
        if not finite.all():
            cell, species = np.argwhere(~finite)[0]
            name = self.community.names[species]
            raise BadCell(
                f"the numbers of '{name}' grew beyond bounds; check its traits", int(cell)
            )
        return state, recorded

    def effort(self, times: Array, instant: bool = False) -> Array:
        """(step, gear): the mean effort between `times` (decimal years), or the effort at them."""
        fishing = self.community.fishing

        def of(effort: Effort | None, unset: float) -> Array:
            if not isinstance(effort, tuple):
                return np.full(len(times) - (not instant), unset if effort is None else effort)
            return effort_series(effort, fishing.between).sample(times, instant)

        own = [of(gear.effort, float(fishing.effort is not None)) for gear in self.gears]
        return np.column_stack(own) * of(fishing.effort, 1.0)[:, np.newaxis]

    def first_guess(self, year: Conditions, lengths: Array | None = None) -> Snapshot:
        """The state from which a spin-up in the mean `year` begins, or an imported model's own."""
        baseline = self.drivers.baseline(year, lengths)
        cells = np.ones((baseline.temperature.shape[1], 1))
        arrays, stored = self.engine.blueprint, self.community.stored
        if stored is not None:
            density = cells[..., np.newaxis] * np.array(stored.density)
            resource = cells * np.array(stored.resource_density)
        else:
            level = (
                baseline.plankton.T / self.community.resource.biomass
                if year.plankton_given
                else cells
            )
            plankton = arrays.resources[PLANKTON]
            resource = level * plankton.capacity * np.clip(plankton.below_cutoff, 0.0, 1.0)
            richness = cells * np.transpose(self.drivers.richness(baseline, year.plankton_given))
            density = richness[..., np.newaxis] * self._usual_density()
        activity = self.community.activity
        given = activity.level if isinstance(activity.level, float) else 0.5
        preferred = np.full(
            density.shape, given if activity.mode == "fixed" else within_margin(given)
        )
        resources, liked = {PLANKTON: resource}, None
        if self.community.benthos.enabled:
            supply = benthos.drivers(self.community, year)[Driver.RESOURCE_CAPACITY]
            level = cells * mean_of(supply * np.ones_like(year.temperature[:, :1]), lengths).T
            full = level[..., np.newaxis] * arrays.resources[benthos.BENTHOS].capacity
            resources[benthos.BENTHOS] = full.reshape(len(full), *arrays.shapes[benthos.BENTHOS])
        if isinstance(self.drivers, ColumnDrivers):
            liked = self.drivers.first_preference(year, arrays.traits[Trait.JUVENILE])
            liked = liked * arrays.occupiable * cells[..., np.newaxis, np.newaxis]
            preferred, resources[PLANKTON] = (
                np.repeat(x[:, np.newaxis], liked.shape[1], axis=1) for x in (preferred, resource)
            )
        state = State(density * arrays.occupiable, preferred, preferred, resources, liked)
        return Snapshot(self.with_activity(state, exposed=True), baseline)

    def class_biomass(self, state: State) -> Array:
        """The wet weight (g m-2) in `state`, as (cell, species, class)."""
        return np.asarray(state.density * (self.grid.weight * self.grid.width)[self.grid.fish])

    def while_settling(self) -> "Model":
        """The model of the spin-up, in which what is later frozen can still move."""
        activity, thawed = self.community.activity, {}
        if activity.mode == "fixed" and activity.level == "stored":
            thawed["activity.mode"] = "adaptive"
        if self.community.column.choice == "frozen":
            thawed["column.choice"] = "fitness"
        if not thawed:
            return self
        community = self.community.with_settings(thawed)
        return Model(community, self.steps_per_year, self.scheme, self.batched)

    def with_activity(self, state: State, exposed: bool = False) -> State:
        """`state` with the activity that this community's mode starts from."""
        activity, preferred = self.community.activity, state.preferred
        if activity.mode == "fixed" and activity.level != "stored":
            preferred = np.full_like(preferred, 1.0 if activity.level is None else activity.level)
        elif activity.mode == "adaptive":
            preferred = within_margin(preferred)
        preferred = preferred * self.engine.blueprint.occupiable
        return state._replace(
            preferred=preferred, activity=preferred if exposed else state.activity
        )

    def _usual_density(self) -> Array:
        """Recruits that grow at a quarter of their maximum intake, and die as they grow."""
        t, weight = self.traits, self.grid.weight[self.grid.fish]
        growth = 0.25 * self.engine.blueprint.traits[Trait.MAX_INTAKE]
        recruits = np.minimum(t.max_recruitment, 1e3 * self.community.resource.biomass)[
            :, np.newaxis
        ]
        survival = (weight / t.egg_weight[:, np.newaxis]) ** -0.7
        grown = np.clip(
            self.grid.classes_up_to(t.asymptotic_weight[:, np.newaxis])[:, self.grid.fish], 0, 1
        )
        return np.asarray(recruits * survival * grown / growth)
