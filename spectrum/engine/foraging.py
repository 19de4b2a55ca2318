"""What the fish of one layer find, eat and produce. Equations are those of docs/model.md."""

from typing import Any

import numpy as np
from numba import uintp as unsigned

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.kernel import end_of_prey, sum_over_hunters, sum_over_prey
from spectrum.engine.layout import (
    FIRST,
    MARGIN,
    WIDTH,
    Environment,
    Floats,
    GuildRow,
    Options,
    SpeciesRow,
    Tables,
)
from spectrum.engine.names import Driver, Field, Mode, Pool, Size, Sum, Trait
from spectrum.engine.vector import add, load, splat, store
from spectrum.engine.water import budget_factors, budget_terms, driver
from spectrum.physiology import activity, budgets


@compiled
def expose(tables: Tables, habit: Floats, layer: Floats) -> None:
    """How open each class is to predators, from its activity in the last step: eq. 9."""
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        rest = fish.resting_exposure
        for p in range(fish.first, fish.end, WIDTH):
            exposed = activity.exposure(load(habit, Field.ACTIVITY, i, p), rest)
            store(layer, Field.EXPOSURE, i, p, exposed)
            store(layer, Field.EXPOSED, i, p, exposed * load(layer, Field.DENSITY, i, p))


@compiled
def find_food(
    tables: Tables, water: Environment, layer: Floats, pool: Floats, sums: Floats, guilds: int
) -> None:
    """The biomass within the reach of each of the first `guilds` guilds: eq. 10."""
    options: Options = tables.options[0]
    shift, count = options.shift, len(tables.species)
    interaction, sizes = tables.interaction, tables.sizes
    for g in range(guilds):
        guild: GuildRow = tables.guilds[g]
        resource, end = guild.resource, end_of_prey(tables, g)
        on_resource = interaction[g, count] * driver(water, Driver.RESOURCE_SEEN, resource)
        first_fish = end if resource else FIRST + shift
        for p in range(MARGIN, end, WIDTH):
            prey = on_resource * load(pool, Pool.DENSITY, resource, p)
            for i in range(count if p >= first_fish else 0):
                prey = prey + interaction[g, unsigned(i)] * load(layer, Field.EXPOSED, i, p - shift)
            store(sums, Sum.PREY, g, p, prey * load(sizes, Size.MASS, 0, p))
        for p in range(guild.first + shift, guild.end + shift, WIDTH):
            store(sums, Sum.HUNTING, g, p, splat(0.0))
        sum_over_prey(tables, sums, Sum.FOOD.value, Sum.PREY.value, g)
        if options.predation_diffusion:
            for p in range(MARGIN, end, WIDTH):
                store(
                    sums,
                    Sum.PREY,
                    g,
                    p,
                    load(sums, Sum.PREY, g, p) * load(sizes, Size.WEIGHT, 0, p),
                )
            sum_over_prey(tables, sums, Sum.MEAL_SIZE.value, Sum.PREY.value, g)


@inlined
def over_resources(tables: Tables, sums: Floats, kind: int, resources: int, i: int, p: int) -> Any:
    """The sum `kind` of species `i`, over its guilds for the first `resources` resources."""
    at = p + tables.options[0].shift
    total = load(sums, kind, tables.guild_of[0, unsigned(i)], at)
    for r in range(1, resources):
        of_resource = load(sums, kind, tables.guild_of[unsigned(r), unsigned(i)], at)
        total = total + load(tables.reach, r, i, p) * of_resource
    return total


@compiled
def forage(
    tables: Tables, water: Environment, habit: Floats, layer: Floats, sums: Floats, resources: int
) -> None:
    """Encounter, activity, feeding level and production (eqs. 2 to 4 and 7), and the search of
    each guild's hungry fish (eq. 11). The layer holds the first `resources` resources.
    """
    options: Options = tables.options[0]
    traits, sizes, shift = tables.traits, tables.sizes, options.shift
    limited, by_energy = options.oxygen_limit, options.mode == Mode.ENERGY
    more_food = resources > 1 or options.external_food
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        guild, assimilation, digestion = (
            tables.guild_of[0, i],
            fish.assimilation,
            fish.digestion_cost,
        )
        factors, searching = budget_factors(water, i), driver(water, Driver.SEARCH, i)
        supply = driver(water, Driver.SUPPLY, i)
        # Food from outside the model is spread over the layers like the plankton.
        outside = searching * driver(water, Driver.RESOURCE_SEEN, 0)
        # Short loops let the processor overlap the divisions of neighbouring vectors.
        for p in range(fish.first, fish.end, WIDTH):
            max_intake, metabolism, cost = budget_terms(traits, factors, i, p)
            search = load(traits, Trait.SEARCH, i, p) * searching
            if more_food:
                encounter = search * over_resources(tables, sums, Sum.FOOD.value, resources, i, p)
                encounter = encounter + outside * load(traits, Trait.EXTERNAL_FOOD, i, p)
            else:
                encounter = search * load(sums, Sum.FOOD, guild, p + shift)
            store(layer, Field.ENCOUNTER, i, p, encounter)
            if by_energy:
                best = activity.activity_optimum(encounter, max_intake, cost, assimilation)
                store(habit, Field.PREFERRED, i, p, best)
            limit = splat(1.0)
            if limited:
                spare = load(traits, Trait.AEROBIC_CAPACITY, i, p) * supply - metabolism
                limit = activity.activity_limit(encounter, max_intake, cost, digestion, spare)
            store(layer, Field.LIMIT, i, p, limit)
        for p in range(fish.first, fish.end, WIDTH):
            max_intake, metabolism, cost = budget_terms(traits, factors, i, p)
            active = np.minimum(load(habit, Field.PREFERRED, i, p), load(layer, Field.LIMIT, i, p))
            fed = budgets.feeding_level(active, load(layer, Field.ENCOUNTER, i, p), max_intake)
            upkeep = budgets.upkeep(active, metabolism, cost)
            store(habit, Field.ACTIVITY, i, p, active)
            store(layer, Field.FEEDING, i, p, fed)
            store(
                layer,
                Field.PRODUCTION,
                i,
                p,
                budgets.production(fed * max_intake, upkeep, assimilation),
            )
            number = load(layer, Field.DENSITY, i, p) * load(sizes, Size.WIDTH, 0, p + shift)
            hunting = _swept(traits, searching, active, fed, i, p) * number
            add(sums, Sum.HUNTING, guild, p + shift, hunting)
            for r in range(1, resources):
                reached = load(tables.reach, r, i, p) * hunting
                add(
                    sums, Sum.HUNTING, tables.guild_of[unsigned(r), unsigned(i)], p + shift, reached
                )


@inlined
def _swept(traits: Floats, searching: Any, active: Any, fed: Any, i: int, p: int) -> Any:
    """The area (m2/year) that one fish searches with room to eat."""
    return active * (load(traits, Trait.SEARCH, i, p) * searching) * (1.0 - fed)


@compiled
def attack(tables: Tables, sums: Floats, guilds: int) -> None:
    """The rate at which each guild eats fully exposed prey of each size: eq. 11."""
    for g in range(guilds):
        sum_over_hunters(tables, sums, Sum.ATTACK.value, Sum.HUNTING.value, g)


@inlined
def predation_on(
    prey: int, interaction: Floats, sums: Floats, guilds: tuple[int, int], position: int
) -> Any:
    """Mortality (1/year) of fully exposed `prey` from a range of `guilds`: eq. 12."""
    first, end = guilds
    total = interaction[unsigned(first), unsigned(prey)] * load(sums, Sum.ATTACK, first, position)
    for g in range(first + 1, end):
        total = total + interaction[unsigned(g), unsigned(prey)] * load(
            sums, Sum.ATTACK, g, position
        )
    return total


@compiled
def scatter_growth(
    tables: Tables, water: Environment, habit: Floats, layer: Floats, sums: Floats, resources: int
) -> None:
    """The diffusion over size of a model from mizer: a given part, and one from whole meals."""
    options: Options = tables.options[0]
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        searching, kept = driver(water, Driver.SEARCH, i), fish.assimilation * fish.assimilation
        for p in range(fish.first, fish.end, WIDTH):
            diffusion = load(tables.traits, Trait.DIFFUSION, i, p)
            if options.predation_diffusion:
                active, fed = load(habit, Field.ACTIVITY, i, p), load(layer, Field.FEEDING, i, p)
                meals = over_resources(tables, sums, Sum.MEAL_SIZE.value, resources, i, p)
                diffusion = (
                    diffusion + kept * _swept(tables.traits, searching, active, fed, i, p) * meals
                )
            store(layer, Field.DIFFUSION, i, p, diffusion)
