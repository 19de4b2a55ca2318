"""The preferred activity of every class, and what limits it."""

from typing import Any

import numpy as np

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import WIDTH, Driver, Field, Limiting, Mode, Size, Stage, Sum, Table
from spectrum.engine.rates import budget_factors, budget_terms
from spectrum.engine.vector import load, splat, store
from spectrum.physiology import activity

RISK_THRESHOLD = 0.9
"""Risk counts as limiting where it holds activity below this share of the energy optimum."""


@inlined
def _stakes(
    constants: tuple[Any, ...], traits: Table, work: Table, sums: Table, i: int, p: int
) -> tuple[Any, ...]:
    """The arguments of `fittest_activity`. `constants` are the species', from `_constants`."""
    factors, assimilation, guild, shift = constants
    search, max_intake, metabolism, cost = budget_terms(traits, factors, i, p)
    encounter = search * load(sums, Sum.FOOD, guild, p + shift)
    base_risk = np.maximum(load(work, Field.BASE_RISK, i, p), activity.LEAST_RISK)
    foraging_risk = load(work, Field.FORAGING_RISK, i, p)
    return encounter, max_intake, metabolism, cost, assimilation, base_risk, foraging_risk


@inlined
def _constants(options: Any, fish: Any, drivers: Table, i: int) -> tuple[Any, ...]:
    return budget_factors(drivers, i), fish.assimilation, fish.guild, options.shift


@compiled
def adapt(
    options: Any,
    species: Any,
    traits: Table,
    sizes: Table,
    drivers: Table,
    work: Table,
    sums: Table,
    stage: int,
) -> None:
    """Move the preferred activity one step on, in the modes that weigh risk."""
    shift, mode = options.shift, options.mode
    literal = mode == Mode.LITERAL
    least_production = -np.inf if literal else 0.0
    start = Field.START_PREFERRED if stage == Stage.CORRECTOR else Field.PREFERRED
    for i in range(len(species)):
        fish = species[i]
        constants = _constants(options, fish, drivers, i)
        speed = options.step * load(drivers, Driver.ADAPTATION, i, 0)
        # Two loops, each with independent chains, let the processor overlap their divisions.
        for p in range(fish.first, fish.end, WIDTH):
            e, h, m, c, a, base, risk = _stakes(constants, traits, work, sums, i, p)
            store(work, Field.FITTEST, i, p, activity.fittest_activity(e, h, m, c, a, base, risk))
            preferred = load(work, Field.PREFERRED, i, p)
            gradient = activity.fitness_gradient(
                preferred, e, h, m, c, a, base, risk, least_production
            )
            # Fitness grows with weight; without this, no one rate suits larvae and adults.
            scale = speed if literal else speed * load(sizes, Size.PER_WEIGHT, 0, p + shift)
            selection = scale * gradient
            if stage == Stage.PREDICTOR:
                store(work, Field.FIRST_SELECTION, i, p, selection)
            elif stage == Stage.CORRECTOR:
                selection = 0.5 * (selection + load(work, Field.FIRST_SELECTION, i, p))
            store(work, Field.SELECTION, i, p, selection)
        for p in range(fish.first, fish.end, WIDTH):
            preferred = fittest = load(work, Field.FITTEST, i, p)
            if mode != Mode.INSTANT:
                before = load(work, start, i, p)
                preferred = activity.replicator_step(before, load(work, Field.SELECTION, i, p))
                if not literal:
                    preferred = activity.within_margin(activity.stop_at(before, preferred, fittest))
            store(work, Field.PREFERRED, i, p, preferred)


@compiled
def find_limits(
    options: Any, species: Any, traits: Table, drivers: Table, work: Table, sums: Table
) -> None:
    """The food and energy optimum of every class, and what holds its intake back."""
    weighs_risk = options.mode <= Mode.INSTANT
    for i in range(len(species)):
        fish = species[i]
        constants = _constants(options, fish, drivers, i)
        for p in range(fish.first, fish.end, WIDTH):
            stakes = _stakes(constants, traits, work, sums, i, p)
            optimum = activity.activity_optimum(stakes[0], stakes[1], stakes[3], fish.assimilation)
            store(work, Field.OPTIMUM, i, p, optimum)
            store(work, Field.ENCOUNTER, i, p, stakes[0])
            store(work, Field.FOOD, i, p, load(sums, Sum.FOOD, fish.guild, p + options.shift))
            # Above one half, a fish that forages spends more time digesting than searching.
            sated = load(work, Field.FEEDING, i, p) > 0.5
            factor = np.where(sated, splat(Limiting.DIGESTION.value), splat(Limiting.FOOD.value))
            if weighs_risk:
                wary = activity.fittest_activity(*stakes) < RISK_THRESHOLD * optimum
                factor = np.where(wary, splat(Limiting.RISK.value), factor)
            capped = load(work, Field.LIMIT, i, p) < load(work, Field.PREFERRED, i, p)
            factor = np.where(capped, splat(Limiting.OXYGEN.value), factor)
            store(work, Field.LIMITING_FACTOR, i, p, factor)
