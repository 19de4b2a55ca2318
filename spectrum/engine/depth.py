"""Fish spread over the layers of a column. Equations are those of docs/column.md."""

from typing import Any

import numpy as np

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import EMPTY, WIDTH, Environment, Floats, Options, SpeciesRow, Tables
from spectrum.engine.names import DepthChoice, Driver, Field, Stage, Trait
from spectrum.engine.reference import by_reference
from spectrum.engine.vector import add, load, splat, store
from spectrum.engine.water import driver, step_of
from spectrum.physiology import depth_choice

_SUMMED = (
    Field.SUM_OF_SHARES,
    Field.JUVENILE_GOALS,
    Field.ADULT_GOALS,
    Field.PRODUCTION,
    Field.MORTALITY,
    Field.DIFFUSION,
    Field.SPAWNING_DRIVER,
    Field.MATURITY_DRIVER,
)
"""What each layer adds to."""
_LEAST_WORTH = 1e-30
"""g; the highest choosiness must not turn it into zero."""


@inlined
def _layer(top: Environment, places: Any, z: int) -> Environment:
    return Environment(top.values, places[z], top.step, top.cell, top.lanes)


@inlined
def ranges(water: Environment, i: int) -> tuple[Any, Any]:
    """The shares of this layer at the depths of the juveniles and the adults of species `i`."""
    return driver(water, Driver.JUVENILE_RANGE, i), driver(water, Driver.ADULT_RANGE, i)


@inlined
def allowed(traits: Floats, shares: tuple[Any, Any], i: int, p: int) -> Any:
    """The share of a layer that lies at the depths of a class, from those of `ranges`."""
    juvenile = load(traits, Trait.JUVENILE, i, p)
    return juvenile * shares[0] + (1.0 - juvenile) * shares[1]


@inlined
def scope_by_size(traits: Floats, i: int, p: int) -> Any:
    """A class's scope, over the driver of its species."""
    return load(traits, Trait.AEROBIC_CAPACITY, i, p) / load(traits, Trait.METABOLISM, i, p)


@compiled
def spread(tables: Tables, top: Environment, places: Any, habits: Floats, classes: Floats) -> None:
    """Each layer's claim on a class's time: eq. C5, before it is divided by its sum."""
    options: Options = tables.options[0]
    traits, fixed = tables.traits, options.depth_choice == DepthChoice.FIXED
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        best_of_juveniles = best_of_adults = splat(0.0)
        for z in range(len(habits)):
            water = by_reference(_layer(top, places, z))
            scope, (juveniles, adults) = driver(water, Driver.SCOPE, i), ranges(water, i)
            best_of_juveniles = np.maximum(best_of_juveniles, np.where(juveniles > 0.0, scope, 0.0))
            best_of_adults = np.maximum(best_of_adults, np.where(adults > 0.0, scope, 0.0))
        for p in range(fish.first, fish.end, WIDTH):
            juvenile, by_size = load(traits, Trait.JUVENILE, i, p), scope_by_size(traits, i, p)
            best = np.maximum(
                np.where(juvenile > 0.0, best_of_juveniles, 0.0),
                np.where(juvenile < 1.0, best_of_adults, 0.0),
            )
            store(classes, Field.SCOPE_BY_SIZE, i, p, by_size)
            store(classes, Field.LEAST_SCOPE, i, p, depth_choice.least_scope(by_size * best))
            for field in _SUMMED:
                store(classes, field, i, p, splat(0.0))
        for z in range(len(habits)):
            water = by_reference(_layer(top, places, z))
            habit = habits[z]
            scope, shares = driver(water, Driver.SCOPE, i), ranges(water, i)
            room, thickness = driver(water, Driver.ROOM, i), driver(water, Driver.THICKNESS, i)
            for p in range(fish.first, fish.end, WIDTH):
                open_to = allowed(traits, shares, i, p)
                if fixed:
                    claim = open_to * thickness
                else:
                    liked = np.maximum(load(habit, Field.DEPTH_PREFERENCE, i, p), EMPTY)
                    own_scope = scope * load(classes, Field.SCOPE_BY_SIZE, i, p)
                    usable = depth_choice.breathable(
                        own_scope, load(classes, Field.LEAST_SCOPE, i, p)
                    )
                    claim = np.where(open_to > 0.0, liked * usable, 0.0)
                store(habit, Field.TIME_SHARE, i, p, claim * room)
                add(classes, Field.SUM_OF_SHARES, i, p, claim * room)
        for p in range(fish.first, fish.end, WIDTH):
            store(classes, Field.PER_SHARE, i, p, 1.0 / load(classes, Field.SUM_OF_SHARES, i, p))


@compiled
def enter(
    tables: Tables, water: Environment, habit: Floats, classes: Floats, layer: Floats
) -> None:
    """The share of time in this layer, and the density that its fish meet there: eq. C1."""
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        crowding = driver(water, Driver.CROWDING, i)
        for p in range(fish.first, fish.end, WIDTH):
            share = load(habit, Field.TIME_SHARE, i, p) * load(classes, Field.PER_SHARE, i, p)
            store(habit, Field.TIME_SHARE, i, p, share)
            here = share * load(classes, Field.DENSITY, i, p) * crowding
            store(layer, Field.DENSITY, i, p, np.where(here < EMPTY, 0.0, here))


@compiled
def leave(
    tables: Tables, water: Environment, habit: Floats, classes: Floats, layer: Floats
) -> None:
    """Add this layer to the class's rates (eq. C2), and weigh it as a goal (eq. C3)."""
    options: Options = tables.options[0]
    traits, choosiness = tables.traits, options.choosiness
    weighs_risk = options.depth_choice == DepthChoice.FITNESS
    chooses = weighs_risk or options.depth_choice == DepthChoice.PRODUCTION
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        thickness, shares = driver(water, Driver.THICKNESS, i), ranges(water, i)
        metabolic, spawning = (
            driver(water, Driver.METABOLISM, i),
            driver(water, Driver.REPRODUCTION, i),
        )
        maturity_shift = driver(water, Driver.MATURITY_SHIFT, i)
        for p in range(fish.first, fish.end, WIDTH):
            share = load(habit, Field.TIME_SHARE, i, p)
            production = load(layer, Field.PRODUCTION, i, p)
            mortality = load(layer, Field.MORTALITY, i, p)
            add(classes, Field.PRODUCTION, i, p, share * production)
            add(classes, Field.MORTALITY, i, p, share * mortality)
            add(classes, Field.SPAWNING_DRIVER, i, p, share * spawning)
            if options.size_rule:
                add(classes, Field.MATURITY_DRIVER, i, p, share * maturity_shift)
            if options.diffusion:
                add(classes, Field.DIFFUSION, i, p, share * load(layer, Field.DIFFUSION, i, p))
            if chooses:
                metabolism = load(traits, Trait.METABOLISM, i, p) * metabolic
                worth = depth_choice.worth(
                    production, metabolism, mortality if weighs_risk else splat(1.0)
                )
                worth = np.maximum(worth, _LEAST_WORTH)
                pull = worth * worth if choosiness == 2.0 else worth**choosiness
                goal = thickness * pull
                store(habit, Field.DEPTH_GOAL, i, p, goal)
                add(classes, Field.JUVENILE_GOALS, i, p, shares[0] * goal)
                add(classes, Field.ADULT_GOALS, i, p, shares[1] * goal)


@compiled
def choose_depth(
    tables: Tables, top: Environment, places: Any, habits: Floats, classes: Floats, stage: int
) -> None:
    """Move the preference for each layer towards its goal: eq. C4."""
    options: Options = tables.options[0]
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        # The vectors' exponential holds only up to 700.
        step = np.minimum(step_of(tables, top, i), 200.0 / options.depth_rate)
        move = depth_choice.move_in_step(options.depth_rate, step, options.choosiness)
        for p in range(fish.first, fish.end, WIDTH):
            # Each range gets its share of the class, however much better the other one is.
            young = load(tables.traits, Trait.JUVENILE, i, p)
            of_young = young / load(classes, Field.JUVENILE_GOALS, i, p)
            of_grown = (1.0 - young) / load(classes, Field.ADULT_GOALS, i, p)
            store(classes, Field.JUVENILE_GOALS, i, p, of_young)
            store(classes, Field.ADULT_GOALS, i, p, of_grown)
        for z in range(len(habits)):
            habit, (juveniles, adults) = habits[z], ranges(by_reference(_layer(top, places, z)), i)
            for p in range(fish.first, fish.end, WIDTH):
                goal = load(habit, Field.DEPTH_GOAL, i, p) * (
                    juveniles * load(classes, Field.JUVENILE_GOALS, i, p)
                    + adults * load(classes, Field.ADULT_GOALS, i, p)
                )
                liked = load(habit, Field.DEPTH_PREFERENCE, i, p)
                if stage == Stage.CORRECTOR:  # Go to where the mean of both goals would have led.
                    liked = liked + (0.5 * move) * (
                        goal - load(habit, Field.FIRST_DEPTH_GOAL, i, p)
                    )
                else:
                    liked = liked + move * (goal - liked)
                    if stage == Stage.PREDICTOR:
                        store(habit, Field.FIRST_DEPTH_GOAL, i, p, goal)
                store(habit, Field.DEPTH_PREFERENCE, i, p, np.where(liked < EMPTY, 0.0, liked))


@compiled
def find_main_layer(tables: Tables, habits: Floats, classes: Floats) -> None:
    """The layer in which each class spends most of its time."""
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        for p in range(fish.first, fish.end, WIDTH):
            main, largest = splat(0.0), splat(-1.0)
            for z in range(len(habits)):
                share = load(habits[z], Field.TIME_SHARE, i, p)
                main, largest = (
                    np.where(share > largest, splat(z), main),
                    np.maximum(largest, share),
                )
            store(classes, Field.MAIN_LAYER, i, p, main)
