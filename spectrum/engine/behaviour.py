"""The preferred activity in one layer, and what limits it. Equations are docs/model.md's."""

from typing import Any

import numpy as np

from spectrum.engine.foraging import over_resources
from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import WIDTH, Environment, Floats, Options, SpeciesRow, Tables
from spectrum.engine.names import Driver, Field, Limiting, Mode, Size, Stage, Sum
from spectrum.engine.vector import load, splat, store
from spectrum.engine.water import budget_factors, budget_terms, driver, step_of
from spectrum.physiology import activity

RISK_THRESHOLD = 0.9
"""Risk counts as limiting where it holds activity below this share of the energy optimum."""


@inlined
def _stakes(
    traits: Floats, factors: tuple[Any, Any], assimilation: float, layer: Floats, i: int, p: int
) -> tuple[Any, ...]:
    """The arguments of `fittest_activity`."""
    max_intake, metabolism, cost = budget_terms(traits, factors, i, p)
    encounter = load(layer, Field.ENCOUNTER, i, p)
    base_risk = np.maximum(load(layer, Field.BASE_RISK, i, p), activity.LEAST_RISK)
    foraging_risk = load(layer, Field.FORAGING_RISK, i, p)
    return encounter, max_intake, metabolism, cost, assimilation, base_risk, foraging_risk


@compiled
def adapt(tables: Tables, water: Environment, habit: Floats, layer: Floats, stage: int) -> None:
    """Move the preferred activity one step on, in the modes that weigh risk: eqs. 18 and 19."""
    options: Options = tables.options[0]
    traits, sizes, shift, mode = tables.traits, tables.sizes, options.shift, options.mode
    literal = mode == Mode.LITERAL
    least_production = -np.inf if literal else 0.0
    start = Field.START_PREFERRED if stage == Stage.CORRECTOR else Field.PREFERRED
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        factors, assimilation = budget_factors(water, i), fish.assimilation
        speed = step_of(tables, water, i) * driver(water, Driver.ADAPTATION, i)
        # Two loops, each with independent chains, let the processor overlap their divisions.
        for p in range(fish.first, fish.end, WIDTH):
            stakes = _stakes(traits, factors, assimilation, layer, i, p)
            store(layer, Field.FITTEST, i, p, activity.fittest_activity(*stakes))
            preferred = load(habit, Field.PREFERRED, i, p)
            gradient = activity.fitness_gradient(preferred, *(*stakes, least_production))
            # Fitness grows with weight; without this, no one rate suits larvae and adults.
            scale = speed if literal else speed * load(sizes, Size.PER_WEIGHT, 0, p + shift)
            selection = scale * gradient
            if stage == Stage.PREDICTOR:
                store(habit, Field.START_PREFERRED, i, p, preferred)
                store(habit, Field.FIRST_SELECTION, i, p, selection)
            elif stage == Stage.CORRECTOR:
                selection = 0.5 * (selection + load(habit, Field.FIRST_SELECTION, i, p))
            store(layer, Field.SELECTION, i, p, selection)
        for p in range(fish.first, fish.end, WIDTH):
            preferred = fittest = load(layer, Field.FITTEST, i, p)
            if mode != Mode.INSTANT:
                before = load(habit, start, i, p)
                preferred = activity.replicator_step(before, load(layer, Field.SELECTION, i, p))
                if not literal:
                    preferred = activity.within_margin(activity.stop_at(before, preferred, fittest))
            store(habit, Field.PREFERRED, i, p, preferred)


@compiled
def renew_activity(tables: Tables, habit: Floats, layer: Floats) -> None:
    """Let the next exposure follow the new preferred activity: a lag would be of first order."""
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        for p in range(fish.first, fish.end, WIDTH):
            renewed = np.minimum(load(habit, Field.PREFERRED, i, p), load(layer, Field.LIMIT, i, p))
            store(habit, Field.ACTIVITY, i, p, renewed)


@compiled
def find_limits(
    tables: Tables, water: Environment, habit: Floats, layer: Floats, sums: Floats, resources: int
) -> None:
    """The parts of each class's budget, its energy optimum (eq. 6), and what limits its intake."""
    options: Options = tables.options[0]
    weighs_risk = options.mode <= Mode.INSTANT
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        factors = budget_factors(water, i)
        for p in range(fish.first, fish.end, WIDTH):
            stakes = _stakes(tables.traits, factors, fish.assimilation, layer, i, p)
            encounter, max_intake, metabolism, cost = stakes[:4]
            fed = load(layer, Field.FEEDING, i, p)
            optimum = activity.activity_optimum(encounter, max_intake, cost, fish.assimilation)
            store(layer, Field.OPTIMUM, i, p, optimum)
            store(
                layer,
                Field.FOOD,
                i,
                p,
                over_resources(tables, sums, Sum.FOOD.value, resources, i, p),
            )
            store(layer, Field.INTAKE, i, p, fed * max_intake)
            store(layer, Field.METABOLISM, i, p, metabolism)
            store(layer, Field.FORAGING_COST, i, p, load(habit, Field.ACTIVITY, i, p) * cost)
            # Above one half, a fish that forages spends more time digesting than searching.
            factor = np.where(
                fed > 0.5, splat(Limiting.DIGESTION.value), splat(Limiting.FOOD.value)
            )
            if weighs_risk:
                wary = activity.fittest_activity(*stakes) < RISK_THRESHOLD * optimum
                factor = np.where(wary, splat(Limiting.RISK.value), factor)
            capped = load(layer, Field.LIMIT, i, p) < load(habit, Field.PREFERRED, i, p)
            factor = np.where(capped, splat(Limiting.OXYGEN.value), factor)
            store(layer, Field.LIMITING_FACTOR, i, p, factor)
