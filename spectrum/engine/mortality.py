"""What kills the fish of one layer. Equations are those of docs/model.md."""

from typing import Any

import numpy as np

from spectrum.engine.foraging import predation_on
from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import WIDTH, Environment, Floats, Options, SpeciesRow, Tables
from spectrum.engine.names import Driver, Field, Trait
from spectrum.engine.vector import add, load, splat, store
from spectrum.engine.water import driver
from spectrum.physiology import budgets


@inlined
def gear_effort(water: Environment, gear: int) -> Any:
    """The effort of `gear` on the fish of this layer."""
    return driver(water, Driver.EFFORT, gear) * driver(water, Driver.GEAR_REACH, gear)


@compiled
def set_fishing(tables: Tables, water: Environment, layer: Floats) -> None:
    """Fishing mortality (1/year) from the active gears, and from the passive ones."""
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        for p in range(fish.first, fish.end, WIDTH):
            store(layer, Field.ACTIVE_FISHING, i, p, splat(0.0))
            store(layer, Field.PASSIVE_FISHING, i, p, splat(0.0))
    for gear in range(len(tables.passive)):
        effort = gear_effort(water, gear)
        kind = Field.PASSIVE_FISHING if tables.passive[gear] else Field.ACTIVE_FISHING
        for i in range(len(tables.species)):
            fish = tables.species[i]
            for p in range(fish.first, fish.end, WIDTH):
                add(layer, kind, i, p, effort * load(tables.selectivity, gear, i, p))


@inlined
def fishing_mortality(layer: Floats, i: int, p: int) -> Any:
    """Of all gears, 1/year. Passive ones catch fish as they are exposed."""
    trapped = load(layer, Field.EXPOSURE, i, p) * load(layer, Field.PASSIVE_FISHING, i, p)
    return load(layer, Field.ACTIVE_FISHING, i, p) + trapped


@compiled
def die(tables: Tables, water: Environment, layer: Floats, sums: Floats, detailed: bool) -> None:
    """Mortality but for starvation (eq. 13), and the two risks that activity weighs (eq. 17)."""
    options: Options = tables.options[0]
    traits, shift, fished = tables.traits, options.shift, options.fished
    interaction, hunters, fastest = (
        tables.interaction,
        (0, options.fish_guilds),
        options.suffocation,
    )
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        rest, background_factor = fish.resting_exposure, driver(water, Driver.BACKGROUND, i)
        supply, metabolic = driver(water, Driver.SUPPLY, i), driver(water, Driver.METABOLISM, i)
        for p in range(fish.first, fish.end, WIDTH):
            hunted = predation_on(i, interaction, sums, hunters, p + shift)
            store(layer, Field.FORAGING_RISK, i, p, hunted)
        for p in range(fish.first, fish.end, WIDTH):
            hunted = load(layer, Field.FORAGING_RISK, i, p)
            predation = load(layer, Field.EXPOSURE, i, p) * hunted
            background = unavoidable = load(traits, Trait.BACKGROUND, i, p) * background_factor
            mortality = background + predation
            if fished:
                mortality = mortality + fishing_mortality(layer, i, p)
                unavoidable = background + load(layer, Field.ACTIVE_FISHING, i, p)
                hunted = hunted + load(layer, Field.PASSIVE_FISHING, i, p)
            metabolism = load(traits, Trait.METABOLISM, i, p) * metabolic
            capacity, suffocating = load(traits, Trait.AEROBIC_CAPACITY, i, p) * supply, splat(0.0)
            if fastest > 0.0 and np.any(capacity < metabolism):
                suffocating = budgets.suffocation(capacity, metabolism, fastest)
            store(layer, Field.MORTALITY, i, p, mortality + suffocating)
            store(layer, Field.BASE_RISK, i, p, unavoidable + rest * hunted)
            store(layer, Field.FORAGING_RISK, i, p, (1.0 - rest) * hunted)
            if detailed:
                store(layer, Field.PREDATION, i, p, predation)
                store(layer, Field.BACKGROUND, i, p, background)
                store(layer, Field.SUFFOCATION, i, p, suffocating)
                store(layer, Field.SCOPE, i, p, capacity / metabolism)
