"""Search for the traits with which a community comes nearest to the observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from spectrum.analysis.calibration.comparison import Hindcast, Outcome, SteadyComparison
from spectrum.community.community import Community
from spectrum.community.species import Species
from spectrum.community.traits import species_traits, steepness_of
from spectrum.community.unfished import STEEPNESS_RANGE
from spectrum.errors import InputError, SimulationError
from spectrum.forcing.series import Array

_NOTHING = 1e-9
"""The share of an observation that stands for a modelled zero, whose log would be infinite."""
_FERTILE = 1e6
"""A reproductive efficiency at which recruitment is at its maximum, however few the adults."""
_REACH = {"max_recruitment": 1e10, "reproductive_efficiency": 1e6}
_FLATTEST = STEEPNESS_RANGE[0]
_USUAL_REACH = 1e3
"""The factor by which a trait may leave its first guess."""


class Unknown(NamedTuple):
    """One number to fit."""

    species: str
    trait: str

    def log_of(self, value: float) -> float:
        """The scale that is searched: the log, or for a steepness its log odds within its range."""
        if self.trait != "steepness":
            return float(np.log(value))
        return float(logit(np.clip((value - _FLATTEST) / (1 - _FLATTEST), 1e-4, 1 - 1e-4)))

    def value_at(self, log: float) -> float:
        """The reverse of `log_of`."""
        with np.errstate(over="ignore"):
            steepness = _FLATTEST + (1 - _FLATTEST) * expit(log)
            return float(steepness if self.trait == "steepness" else np.exp(log))


class Point(NamedTuple):
    """Values of the unknowns, and what they give."""

    logs: Array
    outcome: Outcome


class Optimum(NamedTuple):
    """The end of a search. The residuals are in units of the observations' errors."""

    point: Point
    residuals: Array
    jacobian: Array
    converged: bool


@dataclass(eq=False)
class Search:
    """Least squares on the logs of the observations, in the logs of the unknowns."""

    community: Community
    comparison: SteadyComparison | Hindcast
    unknowns: Sequence[Unknown]
    prior: float | None
    """The standard deviation of each log about its first guess, if it has one."""
    trials: int

    def __post_init__(self) -> None:
        names, observations = self.community.names, self.comparison.observations
        self._species = np.array([names.index(species) for species, _ in self.unknowns])
        self._recruits = np.array([trait == "max_recruitment" for _, trait in self.unknowns])
        self._traits = traits = species_traits(self.community)
        guess = np.array([getattr(traits, t)[names.index(s)] for s, t in self.unknowns])
        for unknown, value in zip(self.unknowns, guess, strict=True):
            if not value > 1e-30:
                raise InputError(f"species.{'.'.join(unknown)} needs a first guess above zero")
        # mizer's infinite maximum is no first guess, but the eggs of its stored state are.
        eggs = self.comparison.first_eggs()[self._species]
        guess = np.where(self._recruits & (guess > 1e100), eggs + 1.0, guess)
        self.guess = np.array([x.log_of(y) for x, y in zip(self.unknowns, guess, strict=True)])
        reach = np.log([_REACH.get(trait, _USUAL_REACH) for _, trait in self.unknowns])
        least, most = np.array([[*map(x.log_of, _limits(x.trait))] for x in self.unknowns]).T
        room = 2 * self.comparison.nudge
        self.lower = np.maximum(self.guess - reach, least + room)
        self.upper = np.minimum(self.guess + reach, most - room)
        self._observed = observations["observed"].to_numpy()
        self.errors = log_error(observations["cv"].to_numpy())

    def run(self) -> Optimum:
        """Fit with recruitment held up first, as a species that is lost shows no way back."""
        if self.community.recruitment.curve != "beverton_holt":  # Only it rises to a plateau.
            return self._descend(self._first_point(self.guess, False), fertile=False)
        rough = self._descend(self._first_point(self.guess, True), fertile=True).point
        eggs = rough.outcome.eggs * self._traits.reproductive_efficiency / _FERTILE
        logs = rough.logs.copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.nan_to_num(rough.outcome.recruits / eggs, posinf=1e10)
        # A steepness gives a species whatever eggs it needs.
        needed = np.where(np.isnan(steepness_of(self.community_at(logs))), needed, 0)[self._species]
        for n, (species, trait) in enumerate(self.unknowns):
            if trait == "reproductive_efficiency":
                # Enough eggs that the stock can replace itself, with half of them to spare.
                raised = max(2 * needed[n], 1.0)
                logs[n] = self.guess[n] + np.log(raised)
                needed[[other.species == species for other in self.unknowns]] /= raised
        # The maximum at which the real eggs give as many recruits (Beverton and Holt).
        logs -= self._recruits * np.log1p(-np.minimum(needed, 0.9))
        return self._descend(self._first_point(logs, False, rough.outcome), fertile=False)

    def values_at(self, logs: Array) -> Array:
        """The traits that `logs` stand for."""
        return np.array([x.value_at(log) for x, log in zip(self.unknowns, logs, strict=True)])

    def community_at(self, logs: Array, fertile: bool = False) -> Community:
        """The community with the unknowns at `logs`."""
        changes: dict[str, dict[str, float]] = {}
        for (species, trait), value in zip(self.unknowns, self.values_at(logs), strict=True):
            changes.setdefault(species, {})[trait] = float(value)
        for n, (species, trait) in zip(self._species, self.unknowns, strict=True):
            if fertile and trait == "max_recruitment":
                changes[species]["reproductive_efficiency"] = _FERTILE
                stated = self.community.species[n].steepness or self.community.recruitment.steepness
                if stated or "steepness" in changes[species]:
                    changes[species]["steepness"] = 1.0
        return self.community.with_settings({"species": changes})

    def residuals(self, point: Point) -> Array:
        """The misfit of each observation, and then of each prior, in units of its error."""
        misfit = log_ratio(point.outcome.modelled, self._observed) / self.errors
        return np.append(misfit, (point.logs - self.guess) / self.prior if self.prior else [])

    def _first_point(self, logs: Array, fertile: bool, near: Outcome | None = None) -> Point:
        logs = np.clip(logs, self.lower, self.upper)
        try:
            return Point(
                logs, self.comparison.outcome(self.community_at(logs, fertile), near, True)
            )
        except SimulationError as error:
            raise SimulationError(f"calibration needs a better first guess: {error}") from None

    def _point(self, logs: Array, fertile: bool, near: Point) -> Point | None:
        """None where the traits are impossible together, or give no equilibrium."""
        try:
            community = self.community_at(logs, fertile)
            return Point(logs, self.comparison.outcome(community, near.outcome, False))
        except (InputError, SimulationError):
            return None

    def _descend(self, start: Point, fertile: bool) -> Optimum:
        # Each state is sought from that of the last step that was taken.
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
            x_scale=[
                1.0 if x.trait in ("max_recruitment", "steepness") else 0.3 for x in self.unknowns
            ],
            loss="soft_l1" if fertile else "linear",
            f_scale=3.0,
            ftol=1e-2 if fertile else self.comparison.least_gain,
            xtol=1e-6,
            gtol=1e-1 if fertile else 1e-4,
            max_nfev=self.trials,
        )
        return Optimum(taken, self.residuals(taken), solution.jac, solution.success and not blocked)

    def _slope(self, point: Point, unknown: int, fertile: bool) -> Array:
        # With recruitment held up, the steepness has no effect.
        if not (fertile and self.unknowns[unknown].trait == "steepness"):
            for nudge in (self.comparison.nudge, -self.comparison.nudge):
                logs = point.logs + nudge * (np.arange(len(point.logs)) == unknown)
                if (moved := self._point(logs, fertile, point)) is not None:
                    return (self.residuals(moved) - self.residuals(point)) / nudge
        return np.zeros_like(self.residuals(point))


def log_error(cv: Array) -> Array:
    """The standard deviation of the log of a lognormal observation with this `cv`."""
    return np.sqrt(np.log1p(cv**2))


def log_ratio(modelled: Array, observed: Array) -> Array:
    """The log of `modelled` over `observed`, kept finite."""
    return np.log(np.maximum(modelled / observed, _NOTHING))


def _limits(trait: str) -> tuple[float, float]:
    """The least and the most that a trait may be."""
    rules = Species.model_fields[trait].metadata
    least = max(getattr(rule, key, 0.0) for rule in rules for key in ("ge", "gt"))
    return max(least, 1e-300), min(getattr(rule, "le", 1e300) for rule in rules)
