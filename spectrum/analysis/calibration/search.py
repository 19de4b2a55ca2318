"""Search for the traits whose equilibrium comes nearest to the observations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from spectrum.analysis.diagnostics.growth import weight_at_age
from spectrum.analysis.equilibria.equilibrium import converged, first_guess
from spectrum.analysis.equilibria.held import Held
from spectrum.analysis.equilibria.newton import solve
from spectrum.analysis.equilibria.system import System
from spectrum.community.community import Community
from spectrum.community.species import Species
from spectrum.engine.names import Field, Stock
from spectrum.engine.state import Plan, State
from spectrum.errors import InputError, SimulationError
from spectrum.forcing.series import Array
from spectrum.output.size_integral import size_integral

_NUDGE = 1e-5
_NOTHING = 1e-9
"""The share of an observation that stands for a modelled zero, whose log would be infinite."""
_FERTILE = 1e6
"""A reproductive efficiency at which recruitment is at its maximum, however few the adults."""
_REACH = {"max_recruitment": 1e10, "reproductive_efficiency": 1e6}
_USUAL_REACH = 1e3
"""The factor by which a trait may leave its first guess."""


class Unknown(NamedTuple):
    """One number to fit."""

    species: str
    trait: str


class Point(NamedTuple):
    """Values of the unknowns, and the equilibrium that they give."""

    logs: Array
    system: System
    state: State
    modelled: Array
    """For each observation."""


class Found(NamedTuple):
    """The end of a search. The residuals are in units of the observations' errors."""

    point: Point
    residuals: Array
    jacobian: Array
    converged: bool


def modelled(system: System, state: State, observations: pd.DataFrame) -> Array:
    """What each of `observations` would be in `state`."""
    model, quantity = system.model, observations["quantity"].to_numpy()
    species = pd.Index(model.community.names).get_indexer(observations["species"])
    growth = Field.GROWTH, Field.PRODUCTION, Field.REPRODUCTIVE_DEMAND, Field.MATURITY
    biomass, catch, *budget = system.look(state, Field.BIOMASS, Field.CATCH, *growth)
    values = np.empty(len(observations))
    for name, per_class in (("biomass", biomass), ("catch", catch)):
        rows = quantity == name
        limits = (observations[limit].to_numpy()[rows] for limit in ("smallest", "largest"))
        edges = model.grid.edges[model.grid.fish]
        values[rows] = size_integral(per_class[species[rows]], edges, *limits)
    if (rows := quantity == "weight").any():
        ages, which = np.unique(observations["age"].to_numpy()[rows], return_inverse=True)
        weight = model.grid.weight[model.grid.fish]
        curves = weight_at_age(*budget, model.traits.egg_weight, weight, ages)  # type: ignore[call-arg]
        values[rows] = curves[species[rows], which]
    return values


@dataclass(eq=False)
class Search:
    """Least squares on the logs of the observations, in the logs of the unknowns."""

    community: Community
    hold: Callable[[Community], Held]
    observations: pd.DataFrame
    unknowns: Sequence[Unknown]
    prior: float | None
    """The standard deviation of each log about its first guess, if it has one."""
    trials: int

    def __post_init__(self) -> None:
        held = self.hold(self.community)
        self._absent, names = held.absent, self.community.names
        self._species = np.array([names.index(species) for species, _ in self.unknowns])
        self._recruits = np.array([trait == "max_recruitment" for _, trait in self.unknowns])
        self._traits = traits = held.place.model.traits
        guess = np.array([getattr(traits, t)[names.index(s)] for s, t in self.unknowns])
        for unknown, value in zip(self.unknowns, guess, strict=True):
            if value <= 1e-30:
                raise InputError(f"species.{'.'.join(unknown)} needs a first guess above zero")
        # mizer's infinite maximum is no first guess, but the eggs of its stored state are.
        eggs = _stocks(held.system, held.start.state)[Stock.EGGS][self._species]
        self.guess = np.log(np.where(self._recruits & (guess > 1e100), eggs + 1.0, guess))
        reach = np.log([_REACH.get(trait, _USUAL_REACH) for _, trait in self.unknowns])
        most = np.log([_most(trait) for _, trait in self.unknowns]) - 2 * _NUDGE
        self.lower, self.upper = self.guess - reach, np.minimum(self.guess + reach, most)
        self.errors = np.sqrt(np.log1p(self.observations["cv"].to_numpy() ** 2))

    def run(self) -> Found:
        """Fit with recruitment held up first, as a species that is lost shows no way back."""
        rough = self._descend(self._first_point(self.guess, True), fertile=True).point
        stocks = _stocks(rough.system, rough.state)
        eggs = stocks[Stock.EGGS] * self._traits.reproductive_efficiency / _FERTILE
        logs = rough.logs.copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.nan_to_num(stocks[Stock.RECRUITS] / eggs, posinf=1e10)[self._species]
        for n, (species, trait) in enumerate(self.unknowns):
            if trait == "reproductive_efficiency":
                # Enough eggs that the stock can replace itself, with half of them to spare.
                raised = max(2 * needed[n], 1.0)
                logs[n] = self.guess[n] + np.log(raised)
                needed[[other.species == species for other in self.unknowns]] /= raised
        # The maximum at which the real eggs give as many recruits (Beverton and Holt).
        logs -= self._recruits * np.log1p(-np.minimum(needed, 0.9))
        return self._descend(self._first_point(logs, False, rough.state), fertile=False)

    def community_at(self, logs: Array, fertile: bool = False) -> Community:
        """The community with the unknowns at `logs`."""
        changes: dict[str, dict[str, float]] = {}
        for (species, trait), value in zip(self.unknowns, np.exp(logs), strict=True):
            changes.setdefault(species, {})[trait] = float(value)
        for species, trait in self.unknowns:
            if fertile and trait == "max_recruitment":
                changes[species]["reproductive_efficiency"] = _FERTILE
        return self.community.with_settings({"species": changes})

    def residuals(self, point: Point) -> Array:
        """The misfit of each observation, and then of each prior, in units of its error."""
        ratio = point.modelled / self.observations["observed"].to_numpy()
        misfit = np.log(np.maximum(ratio, _NOTHING)) / self.errors
        return np.append(misfit, (point.logs - self.guess) / self.prior if self.prior else [])

    def _first_point(self, logs: Array, fertile: bool, near: State | None = None) -> Point:
        logs = np.clip(logs, self.lower, self.upper)
        held = self.hold(self.community_at(logs, fertile))
        try:
            state = converged(held.system, near or first_guess(held), self._absent).state
        except SimulationError as error:
            raise SimulationError(f"calibration needs a better first guess: {error}") from None
        return Point(logs, held.system, state, modelled(held.system, state, self.observations))

    def _point(self, logs: Array, fertile: bool, near: Point) -> Point | None:
        """None where the traits are impossible together, or give no equilibrium."""
        try:
            system = self.hold(self.community_at(logs, fertile)).system
        except InputError:
            return None
        solution = solve(system, near.state, self._absent)
        if not solution.converged:
            return None
        return Point(
            logs, system, solution.state, modelled(system, solution.state, self.observations)
        )

    def _descend(self, start: Point, fertile: bool) -> Found:
        # Each equilibrium is sought from that of the last step that was taken.
        taken = tried = start
        blocked = False

        def misfit(shift: Array) -> Array:
            nonlocal tried, blocked
            point = self._point(start.logs + shift, fertile, taken)
            if point is None:
                blocked = True
                return np.full_like(self.residuals(start), np.inf)
            blocked, tried = blocked and np.abs(point.logs - taken.logs).max() < 0.01, point
            return self.residuals(point)

        def jacobian(_: Array) -> Array:
            nonlocal taken
            taken = tried
            return np.column_stack([self._slope(taken, n, fertile) for n in range(len(start.logs))])

        solution = least_squares(
            misfit,
            np.zeros(len(start.logs)),
            jacobian,
            bounds=(self.lower - start.logs, self.upper - start.logs),
            x_scale=np.where(self._recruits, 1.0, 0.3),
            loss="soft_l1" if fertile else "linear",
            f_scale=3.0,
            ftol=1e-2 if fertile else 1e-5,
            xtol=1e-6,
            gtol=1e-1 if fertile else 1e-4,
            max_nfev=self.trials,
        )
        return Found(taken, self.residuals(taken), solution.jac, solution.success and not blocked)

    def _slope(self, point: Point, unknown: int, fertile: bool) -> Array:
        for nudge in (_NUDGE, -_NUDGE):
            logs = point.logs + nudge * (np.arange(len(point.logs)) == unknown)
            if (moved := self._point(logs, fertile, point)) is not None:
                return (self.residuals(moved) - self.residuals(point)) / nudge
        return np.zeros_like(self.residuals(point))


def _stocks(system: System, state: State) -> dict[Stock, Array]:
    look = Plan(np.zeros(1, dtype=bool), np.zeros(1, dtype=np.int64), np.ones(1))
    return {stock: values[0, 0] for stock, values in system.take(state, look)[1].stocks.items()}


def _most(trait: str) -> Any:
    return next(rule.le for rule in Species.model_fields[trait].metadata if hasattr(rule, "le"))
