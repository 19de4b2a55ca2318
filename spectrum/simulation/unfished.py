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
from spectrum.physiology.budgets import TINY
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


class Found(NamedTuple):
    """The end of a search for the unfished state."""

    species: dict[str, Unfished]
    state: State
    problems: list[str]


def needs_unfished(community: Community) -> bool:
    """Whether any species has a steepness or a growth curve."""
    curves = any(fish.growth_curve() for fish in community.species)
    return curves or not np.isnan(steepness_of(community)).all()


def find_unfished(
    community: Community,
    year: MeanYear,
    steps_per_year: float,
    scheme: Scheme,
    tolerance: float,
    near: Found | None = None,
) -> Found:
    """Repeat the mean `year` of one place without fishing, until nothing changes by `tolerance`.

    The search starts from `near`, which a similar community gave. A community that cycles gives
    its means over the second half of the longest spin-up.
    """
    model = Model(community.model_copy(update={"unfished": None}), steps_per_year, scheme)
    model = model.while_settling()
    state, baseline = model.first_guess(*year)
    shares = year.lengths / year.lengths.sum()
    drivers, _ = model.drivers(year.conditions, baseline, np.zeros(len(shares), dtype=bool))
    most = model.traits.max_recruitment * np.array(drivers[Driver.RECRUITMENT], ndmin=4)[0, 0, :, 0]
    steep = ~np.isnan(model.traits.steepness)
    fit = CurveFit(model, shares, near.species if near else {})
    # The eggs of a species on a curve are no guide: its larvae grow at whatever pace that needs.
    boost = np.where(steep & fit.has_curve, _FERTILE, 1.0)
    plain = model.engine.blueprint
    species = {**plain.species, "eggs_per_weight": plain.species["eggs_per_weight"] * boost}
    plain = replace(plain, species=species)
    plan, idle = _plan(year.lengths, fit.has_curve.any()), np.zeros((1, len(plain.passive)))
    trial, history = copy.copy(model), list[Array]()

    def step(state: State, plan: Plan, hurried: bool = False) -> tuple[State, Recorded]:
        if fit.has_curve.any():
            trial.engine = Engine(replace(plain, traits=paced(plain.traits, *fit.factors)))
        if hurried:
            plan = replace(plan, length=max(_LONG_STEP * steps_per_year, 1.0) * plan.length)
        try:
            return trial.step(state, drivers, idle, plan)
        except BadCell as error:
            raise BadCell(f"in the spin-up, {error}") from None

    if near:
        state = near.state
    elif fit.has_curve.any():
        fit.begin(step(state, replace(plan, advances=~plan.advances))[1])
    else:
        state = state.map(np.copy)
        hurry(model, state, drivers, year.lengths, idle, tolerance)
    # `hurry` cannot follow factors that move, so a search that it has not begun takes long steps.
    constant = all((x == x[0]).all() for x in year.conditions.arrays().values())
    hurried = constant and bool(near or fit.has_curve.any())
    changes: list[float] = []
    while len(history) < LONGEST_SPINUP // _BLOCK:
        state, recorded = step(state, plan, hurried)
        by_step = [recorded.stocks[kind][:, 0] for kind in (Stock.RECRUITS, Stock.EGGS)]
        stocks = shares @ np.reshape(by_step, (2, -1, len(shares), len(steep)))
        biomass = recorded.summed[Field.BIOMASS][-1, 0]
        lost = biomass <= EXTINCT * biomass.sum()
        recruits, eggs = mean = stocks.mean(axis=1)
        moved = np.ptp(stocks, axis=1) / np.maximum(mean, TINY) * ~lost
        changes.append(max(fit.improve(recorded), moved.max()))
        if changes[-1] <= tolerance:
            break
        if not hurried:
            history.append(mean)
        elif len(changes) > _PATIENCE and changes[-1] > changes[-1 - _PATIENCE] / 2:
            hurried = False
    if changes[-1] > max(tolerance, _CYCLING):
        recruits, eggs = np.mean(history[len(history) // 2 :], axis=0)
    found = {}
    for n, name in enumerate(community.names):
        numbers = fit.numbers(n)
        if steep[n] and not lost[n] and eggs[n] > 0 and recruits[n] > 0:
            numbers["recruitment"] = recruits[n] / most[n]
            numbers["survival"] = recruits[n] / eggs[n] * boost[n]
        found[name] = Unfished.parse(numbers)
    return Found(found, state, fit.problems(recorded))


def _plan(lengths: Array, with_budget: bool) -> Plan:
    """The steps of a block, of which those of the first year and the last are recorded."""
    slot = np.full((_BLOCK, len(lengths)), -1)
    slot[[0, -1]] = np.arange(2 * len(lengths)).reshape(2, -1)
    ones, budget = np.ones(slot.size), BUDGET if with_budget else ()
    steps = ones.astype(bool), slot.ravel(), ones
    return Plan(*steps, budget, (Field.BIOMASS,), length=np.tile(lengths, _BLOCK))
