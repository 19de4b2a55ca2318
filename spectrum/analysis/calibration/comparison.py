"""What a community would show for each observation: at its equilibrium, or in a hindcast."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from spectrum.analysis.diagnostics.growth import weight_at_age
from spectrum.analysis.equilibria.equilibrium import converged, first_guess
from spectrum.analysis.equilibria.held import Held
from spectrum.analysis.equilibria.newton import solve
from spectrum.analysis.equilibria.steady import steady_result
from spectrum.analysis.equilibria.system import System
from spectrum.community.community import Community
from spectrum.engine.names import Field, Stock
from spectrum.engine.state import PLANKTON, State
from spectrum.errors import SimulationError
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Array
from spectrum.output.size_integral import size_integral
from spectrum.output.variables import VARIABLES
from spectrum.simulation.case import Case
from spectrum.simulation.execute import Job, execute
from spectrum.simulation.model import Model
from spectrum.simulation.scenario.settings import RunSettings
from spectrum.simulation.spinup import settle
from spectrum.simulation.steps import Carry, take_stretch
from spectrum.simulation.unfished import UnfishedState, find_unfished, needs_unfished

_STOCKS = ("biomass", "catch")
_GROWTH = ("growth", "production", "reproductive_demand", "maturity")
_RARE = 1e-6
"""A spin-up does not start from a state in which a species has under this share of the fish."""


class Outcome(NamedTuple):
    """What one community gives."""

    modelled: Array
    """For each observation."""
    state: State
    """The equilibrium, or the start of the hindcast. The next three are by species, in it."""
    biomass: Array
    recruits: Array
    eggs: Array
    unfished: UnfishedState | None


@dataclass(eq=False)
class SteadyComparison:
    """The observations as those of a steady state."""

    forcing: Forcing
    settings: RunSettings
    year: float | None
    observations: pd.DataFrame
    guess: Community

    nudge = 1e-4
    """The change in the log of a trait from which slopes are taken."""
    precision = 1e-9
    least_gain = 1e-5
    """A step that lowers the misfit by a smaller share ends the search."""

    def __post_init__(self) -> None:
        self._held = self._hold(self.guess)
        self.model, self.notes = self._held.place.model, self._held.notes
        self._unfished = _UnfishedSearch(self._held.baseline_run, self.precision)

    def most(self) -> Array:
        """What each observation would be with a few fish in every class."""
        system, start = self._held.system, self._held.start.state
        everywhere = system.occupiable * ~self._held.absent[:, np.newaxis] / system.mass
        return self._modelled(system, start._replace(density=1e-20 * everywhere[np.newaxis]))

    def first_eggs(self) -> Array:
        """The eggs of each species in the state that a run starts from."""
        return self._held.system.stocks(self._held.start.state)[Stock.EGGS]

    def outcome(self, community: Community, near: Outcome | None, hard: bool) -> Outcome:
        """The equilibrium that is found from `near`, trying `hard` or by Newton's method."""
        community, unfished = self._unfished.of(community, near)
        held = self._hold(community)
        system, start = held.system, near.state if near else first_guess(held)
        solution = (converged if hard else solve)(system, start, self._held.absent)
        if not solution.converged:
            raise SimulationError("found no equilibrium")
        state, stocks = solution.state, system.stocks(solution.state)
        by_species = system.biomass(state), stocks[Stock.RECRUITS], stocks[Stock.EGGS]
        return Outcome(self._modelled(system, state), state, *by_species, unfished)

    def finish(self, community: Community, outcome: Outcome) -> tuple[Community, xr.Dataset, Array]:
        """The community to hand out, its result, and the modelled value of every observation."""
        if community.stored:  # It runs from its stored state, without a spin-up.
            state = outcome.state
            start = {"density": state.density[0], "resource_density": state.resources[PLANKTON][0]}
            stored = community.stored.parse({**dict(community.stored), **start})
            community = community.model_copy(update={"stored": stored})
        return community, steady_result(self._hold(community)), outcome.modelled

    def _hold(self, community: Community) -> Held:
        return Held.of(community, self.forcing, self.settings, None, self.year)

    def _modelled(self, system: System, state: State) -> Array:
        names = (*_STOCKS, *_GROWTH)
        fields: list[Any] = [VARIABLES[name].source for name in names]
        *looked, spawners = system.look(state, *fields, Field.SPAWNING_BIOMASS)
        values = dict(zip(names, looked, strict=True)) | {"spawning_biomass": spawners.sum(axis=1)}
        once = {name: x[np.newaxis] for name, x in values.items()}
        return modelled(system.model, once, np.ones((len(self.observations), 1)), self.observations)


class Hindcast:
    """The observations as those of a run through their years, after its spin-up."""

    nudge, precision, least_gain = 3e-3, 1e-6, 1e-4

    def __init__(self, whole: Case, observations: pd.DataFrame) -> None:
        self._whole, self._all = whole, observations
        self.observations = observations[observations["used"]]
        self.forcing, self.settings = whole.load(whole.years_of(None)), whole.settings
        self.model, self.notes = whole.model, [note.text for note in whole.notes if not note.warns]
        self._year = whole.mean_year(self.forcing)
        self._unfished = _UnfishedSearch(whole, self.precision)

    def most(self) -> Array:
        """What each observation would be with a few fish in every class."""
        model, start = self.model, self.model.first_guess(*self._year).state
        mass = (model.grid.weight * model.grid.width)[model.grid.fish]
        biomass = model.engine.blueprint.occupiable * start.density[0].any(axis=1, keepdims=True)
        times = self._times(self.observations)
        effort = model.effort(times)
        catch = np.tensordot(effort, model.engine.blueprint.selectivity, 1) * biomass
        values = {"biomass": biomass / mass, "spawning_biomass": biomass.sum(axis=1)}
        values = {name: np.broadcast_to(x, (len(effort), *x.shape)) for name, x in values.items()}
        stocks = self.observations[self.observations.quantity != "weight"]
        most = modelled(model, values | {"catch": catch}, _weights(times, stocks), stocks)
        return pd.Series(most, stocks.index).reindex(self.observations.index).to_numpy()

    def first_eggs(self) -> Array:
        """The eggs of each species in the state that a run starts from."""
        start = self.model.first_guess(*self._year)
        return self._run(self.model, start, self.observations)["eggs"][0]

    def outcome(self, community: Community, near: Outcome | None, hard: bool) -> Outcome:
        """The run of `community`, whose spin-ups start from those of `near`."""
        return self._outcome(community, near, self.observations)

    def finish(self, community: Community, outcome: Outcome) -> tuple[Community, xr.Dataset, Array]:
        """The community to hand out, its result, and the modelled value of every observation."""
        case = Case.prepare(community, self._whole.forcing, self.settings)
        every = self._outcome(community, outcome, self._all).modelled
        return community, execute([case], {}, Job()), every

    def _outcome(self, community: Community, near: Outcome | None, rows: pd.DataFrame) -> Outcome:
        community, unfished = self._unfished.of(community, near)
        case = replace(self._whole, community=community)
        model, years = case.model, case.spinup_years
        start = model.first_guess(*self._year)
        if near and years is None and (near.biomass > _RARE * near.biomass.sum()).all():
            start = start._replace(state=near.state)
        effort = case.start_effort()
        start = settle(model, start, self._year, effort, years, self.precision).snapshot
        values = self._run(model, start, rows)
        numbers = modelled(model, values, _weights(self._times(rows), rows), rows)
        first = values["biomass"][0].sum(axis=1), values["recruits"][0], values["eggs"][0]
        return Outcome(numbers, start.state, *first, unfished)

    def _times(self, rows: pd.DataFrame) -> Array:
        """The decimal years between the steps that `rows` need."""
        schedule = self._whole.schedule
        times = schedule.years(np.arange(schedule.first, schedule.last + 1))
        return times[: np.searchsorted(times, (rows["year"] + rows["period"]).max()) + 2]

    def _run(self, model: Model, start: Any, rows: pd.DataFrame) -> dict[str, Array]:
        """The variables that `rows` need, in every step."""
        whole, steps = self._whole.schedule, len(self._times(rows)) - 1
        schedule = replace(whole, last=whole.first + steps, steps_per_record=1, means=True)
        names = [*_STOCKS, "spawning_biomass", "eggs", "recruits"]
        names += _GROWTH if (rows.quantity == "weight").any() else ()
        (stretch,) = schedule.stretches(steps)
        _, values = take_stretch(
            model,
            Carry(start, {}),
            self.forcing,
            schedule,
            self._whole.substeps,
            stretch,
            names,
            (),
        )
        return {name: x[:, 0] for name, x in values.items()}


class _UnfishedSearch:
    """A run finds the unfished state too, but from afar, and too roughly for slopes."""

    def __init__(self, case: Case, precision: float) -> None:
        year, effort, _ = case.reference_year()
        self._arguments = year, effort, case.model.steps_per_year, case.model.scheme, precision

    def of(
        self, community: Community, near: Outcome | None
    ) -> tuple[Community, UnfishedState | None]:
        if not needs_unfished(community):
            return community, None
        found = find_unfished(community, *self._arguments, near.unfished if near else None)
        return community.model_copy(update={"unfished": found.species}), found


def _weights(times: Array, rows: pd.DataFrame) -> Array:
    """(row, step): a catch is the mean over its period, and a biomass that at its start.

    An observation without a year is the mean over all the steps.
    """
    begins, period = (rows[name].to_numpy()[:, np.newaxis] for name in ("year", "period"))
    step = times[1] - times[0]
    ends = begins + np.where(rows[["quantity"]] == "catch", period, step)
    overlap = np.maximum(np.minimum(ends, times[1:]) - np.maximum(begins, times[:-1]), 0.0)
    overlap = np.where(np.isnan(begins), 1.0, overlap)
    return np.asarray(overlap / overlap.sum(axis=1, keepdims=True))


def modelled(
    model: Model, values: Mapping[str, Array], weights: Array, observations: pd.DataFrame
) -> Array:
    """What each of `observations` would be. `values` are (step, species, ...), by name.

    `weights` (observation, step) says how much each step counts.
    """
    quantity = observations["quantity"].to_numpy()
    species = pd.Index(model.community.names).get_indexer(observations["species"])
    found = np.empty(len(observations))
    for name in set(quantity) - {"weight"}:
        rows = np.flatnonzero(quantity == name)
        means = np.empty((len(rows), *values[name].shape[2:]))
        for fish in np.unique(species[rows]):
            own = species[rows] == fish
            means[own] = weights[rows[own]] @ values[name][:, fish]
        if name in _STOCKS:
            limits = (observations[limit].to_numpy()[rows] for limit in ("smallest", "largest"))
            means = size_integral(means, model.grid.edges[model.grid.fish], *limits)
        found[rows] = means
    if (grown := quantity == "weight").any():
        ages, which = np.unique(observations["age"].to_numpy()[grown], return_inverse=True)
        budget = [values[name].mean(axis=0) for name in _GROWTH]
        weight = model.grid.weight[model.grid.fish]
        curves = weight_at_age(*budget, model.traits.egg_weight, weight, ages)  # type: ignore[call-arg]
        found[grown] = curves[species[grown], which]
    return found
