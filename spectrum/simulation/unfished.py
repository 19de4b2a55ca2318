"""Find a community's unfished state, which fixes its recruitment and its pace of growth."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spectrum.community.community import Community
from spectrum.community.grid import Array
from spectrum.community.traits import steepness_of
from spectrum.community.unfished import Unfished
from spectrum.engine.engine import Engine
from spectrum.engine.names import Driver, Field, Stock
from spectrum.engine.state import Plan, Recorded, State
from spectrum.physiology.budgets import TINY, Number
from spectrum.simulation.blueprint import paced
from spectrum.simulation.curve_fit import BUDGET, CurveFit
from spectrum.simulation.model import BadCell, Model, Scheme
from spectrum.simulation.settled import EXTINCT
from spectrum.simulation.spinup import LONGEST_SPINUP, MeanYear, hurry

_BLOCK = 10
"""Years between two looks at the community."""
_LONG_STEP = 0.4
"""Years. A state at rest in constant water is so for any step, and long ones reach it sooner."""
_PATIENCE = 12
"""Long steps are given up if so many blocks of them do not halve the change."""
_CYCLING = 1e-3
"""A community that still changes by this share in a block at the end is taken to cycle."""
_FERTILE = 1e12
"""A factor on the eggs at which recruitment is at its maximum, however few the adults."""


class UnfishedState(NamedTuple):
    """The end of a search for the unfished state."""

    species: dict[str, Unfished]
    state: State
    fished: State | None
    problems: list[str]


def needs_unfished(community: Community) -> bool:
    """Whether any species has a steepness or a growth curve."""
    curves = any(fish.growth_curve() for fish in community.species)
    return curves or not np.isnan(steepness_of(community)).all()


def find_unfished(
    community: Community,
    year: MeanYear,
    effort: Array,
    steps_per_year: float,
    scheme: Scheme,
    tolerance: float,
    near: UnfishedState | None = None,
) -> UnfishedState:
    """Repeat the mean `year` of one place without fishing, until nothing changes by `tolerance`.

    Curves that are to hold in the fished sea are fitted in a second state beside that one, under
    `effort`. The search starts from `near`, which a similar community gave. A community that cycles
    gives its means over the second half of the longest spin-up.
    """
    model = Model(community.model_copy(update={"unfished": None}), steps_per_year, scheme)
    sea = _Sea(model.while_settling(), year, near)
    fit, idle = sea.fit, np.zeros_like(effort)
    if near:
        state = near.state
    elif fit.has_curve.any():
        state = sea.first_guess
        fit.begin(sea.look(state, idle))
    else:
        state = sea.first_guess.map(np.copy)
        hurry(sea.model, state, sea.drivers, year.lengths, idle, tolerance)
    fished = ((near and near.fished) or state) if fits_while_fished(community, effort) else None
    # `hurry` cannot follow factors that move, so a search that it has not begun takes long steps.
    constant = all((x == x[0]).all() for x in year.conditions.arrays().values())
    hurried = constant and bool(near or fit.has_curve.any())
    changes, history = list[float](), list[Array]()
    while len(history) < LONGEST_SPINUP // _BLOCK:
        state, recorded = sea.step(state, idle, hurried, (1.0, sea.boost))
        stocks, moved = sea.stocks(recorded)
        if fished is not None:
            fished, recorded = sea.step(fished, effort, hurried, sea.recruitment_factors(stocks))
        changes.append(max(fit.improve(recorded), moved))
        if changes[-1] <= tolerance:
            break
        if not hurried:
            history.append(stocks)
        elif len(changes) > _PATIENCE and changes[-1] > changes[-1 - _PATIENCE] / 2:
            hurried = False
    if changes[-1] > max(tolerance, _CYCLING):
        stocks = np.mean(history[len(history) // 2 :], axis=0) * (stocks > 0)
    found = {
        name: Unfished.parse(fit.numbers(n) | sea.stock_numbers(n, stocks))
        for n, name in enumerate(community.names)
    }
    return UnfishedState(found, state, fished, fit.problems(recorded))


def fits_while_fished(community: Community, effort: Array) -> bool:
    """Whether growth curves are to hold under `effort`, and not without fishing."""
    curves = any(fish.growth_curve() for fish in community.species)
    return curves and community.fishing.curves_hold == "fished" and bool(effort.any())


class _Sea:
    """A community in its mean year, stepped in blocks with the factors found so far."""

    def __init__(self, model: Model, year: MeanYear, near: UnfishedState | None) -> None:
        self.model, self._shares = model, year.lengths / year.lengths.sum()
        self.first_guess, baseline = model.first_guess(*year)
        still = np.zeros(len(year.lengths), dtype=bool)
        self.drivers, _ = model.drivers(year.conditions, baseline, still)
        self.fit = CurveFit(model, self._shares, near.species if near else {})
        self._steep = ~np.isnan(model.traits.steepness)
        self.boost = np.where(self._steep & self.fit.has_curve, _FERTILE, 1.0)
        """A factor on the eggs. Those of a species on a curve say nothing of its recruitment."""
        self._plan = _plan(year.lengths, bool(self.fit.has_curve.any()))

    def look(self, state: State, effort: Array) -> Recorded:
        """The rates in `state`."""
        plan = replace(self._plan, advances=~self._plan.advances)
        return self.model.step(state, self.drivers, effort, plan)[1]

    def step(
        self, state: State, effort: Array, hurried: bool, factors: tuple[Number, Number]
    ) -> tuple[State, Recorded]:
        """Take a block of steps, with `factors` on the maximum recruitment and on the eggs."""
        model, plan = copy.copy(self.model), self._plan
        if self.fit.has_curve.any():
            plain = model.engine.blueprint
            scaled = zip(("max_recruitment", "eggs_per_weight"), factors, strict=True)
            species = {**plain.species, **{key: plain.species[key] * x for key, x in scaled}}
            traits = paced(plain.traits, *self.fit.factors)
            model.engine = Engine(replace(plain, traits=traits, species=species))
        if hurried:
            plan = replace(plan, length=max(_LONG_STEP * model.steps_per_year, 1.0) * plan.length)
        try:
            return model.step(state, self.drivers, effort, plan)
        except BadCell as error:
            raise BadCell(f"in the spin-up, {error}") from None

    def stocks(self, recorded: Recorded) -> tuple[Array, float]:
        """Recruits and eggs (2, species), 0 for a lost species, and their largest change."""
        by_step = [recorded.stocks[kind][:, 0] for kind in (Stock.RECRUITS, Stock.EGGS)]
        yearly = self._shares @ np.reshape(by_step, (2, -1, len(self._shares), len(self._steep)))
        biomass = recorded.summed[Field.BIOMASS][-1, 0]
        yearly = yearly * (biomass > EXTINCT * biomass.sum())
        mean = yearly.mean(axis=1)
        return mean, float((np.ptp(yearly, axis=1) / np.maximum(mean, TINY)).max())

    def stock_numbers(self, species: int, stocks: Array) -> dict[str, float]:
        """The fields of a species' `Unfished` that its steepness needs."""
        recruits, eggs = stocks[:, species]
        if not (self._steep[species] and recruits > 0 and eggs > 0):
            return {}
        local = np.array(self.drivers[Driver.RECRUITMENT], ndmin=4)[0, 0, :, 0]
        most = (self.model.traits.max_recruitment * local)[species]
        return {"recruitment": recruits / most, "survival": recruits / eggs * self.boost[species]}

    def recruitment_factors(self, stocks: Array) -> tuple[Array, Array]:
        """The `factors` that give each species its steepness."""
        each = [
            Unfished.parse(self.stock_numbers(n, stocks)).recruitment_factors(steepness)
            for n, steepness in enumerate(self.model.traits.steepness)
        ]
        on_maximum, on_eggs = np.transpose(each)
        return on_maximum, on_eggs


def _plan(lengths: Array, with_budget: bool) -> Plan:
    """The steps of a block, of which those of the first year and the last are recorded."""
    slot = np.full((_BLOCK, len(lengths)), -1)
    slot[[0, -1]] = np.arange(2 * len(lengths)).reshape(2, -1)
    ones, budget = np.ones(slot.size), BUDGET if with_budget else ()
    steps = ones.astype(bool), slot.ravel(), ones
    return Plan(*steps, budget, (Field.BIOMASS,), length=np.tile(lengths, _BLOCK))
