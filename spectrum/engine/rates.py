"""The rates of every class: foraging, growth, reproduction and mortality."""

from typing import Any

import numpy as np

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import WIDTH, Driver, Field, Mode, Size, Stock, Sum, Table, Trait
from spectrum.engine.predation import predation_on
from spectrum.engine.vector import any_lane, lane_sum, load, splat, store
from spectrum.physiology import activity, allocation, budgets


@inlined
def driven(traits: Table, trait: int, drivers: Table, driver: int, i: int, p: int) -> Any:
    """A trait of species `i` at position `p`, times the driver that acts on it."""
    return load(traits, trait, i, p) * load(drivers, driver, i, 0)


@inlined
def budget_terms(traits: Table, drivers: Table, food: Any, i: int, p: int) -> tuple[Any, ...]:
    """Encounter, maximum intake, metabolism and foraging cost, g/year."""
    return (
        driven(traits, Trait.SEARCH, drivers, Driver.SEARCH, i, p) * food,
        driven(traits, Trait.MAX_INTAKE, drivers, Driver.INTAKE, i, p),
        driven(traits, Trait.METABOLISM, drivers, Driver.METABOLISM, i, p),
        driven(traits, Trait.FORAGING_COST, drivers, Driver.METABOLISM, i, p),
    )


@inlined
def over_classes(total: Any, lanes: int) -> Any:
    """Finish a sum over classes: at one place, the lanes are classes too."""
    return splat(lane_sum(total)) if lanes == 1 else total


@compiled
def forage(
    options: Any,
    species: Any,
    traits: Table,
    sizes: Table,
    drivers: Table,
    work: Table,
    sums: Table,
) -> None:
    """Activity, feeding level, and the volume that each guild searches with room to eat."""
    shift, limited, by_energy = options.shift, options.oxygen_limit, options.mode == Mode.ENERGY
    for i in range(len(species)):
        fish = species[i]
        guild = fish.guild
        for p in range(fish.first, fish.end, WIDTH):
            food = load(sums, Sum.FOOD, guild, p + shift)
            encounter, max_intake, metabolism, cost = budget_terms(traits, drivers, food, i, p)
            if by_energy:
                best = activity.activity_optimum(encounter, max_intake, cost, fish.assimilation)
                store(work, Field.PREFERRED, i, p, best)
            limit = splat(1.0)
            if limited:
                spare = (
                    driven(traits, Trait.AEROBIC_CAPACITY, drivers, Driver.SUPPLY, i, p)
                    - metabolism
                )
                limit = activity.activity_limit(
                    encounter, max_intake, cost, fish.digestion_cost, spare
                )
            store(work, Field.LIMIT, i, p, limit)
            store(work, Field.ACTIVITY, i, p, np.minimum(load(work, Field.PREFERRED, i, p), limit))
        for p in range(fish.first, fish.end, WIDTH):
            food = load(sums, Sum.FOOD, guild, p + shift)
            encounter, max_intake, _, _ = budget_terms(traits, drivers, food, i, p)
            active = load(work, Field.ACTIVITY, i, p)
            fed = budgets.feeding_level(active, encounter, max_intake)
            store(work, Field.FEEDING, i, p, fed)
            number = load(work, Field.DENSITY, i, p) * load(sizes, Size.WIDTH, 0, p + shift)
            search = driven(traits, Trait.SEARCH, drivers, Driver.SEARCH, i, p) * number
            hunting = load(sums, Sum.HUNTING, guild, p + shift) + active * search * (1.0 - fed)
            store(sums, Sum.HUNTING, guild, p + shift, hunting)


@compiled
def grow_and_die(
    options: Any,
    species: Any,
    appetite: Table,
    traits: Table,
    sizes: Table,
    drivers: Table,
    work: Table,
    sums: Table,
    stocks: Table,
    recorded: bool,
    detailed: bool,
) -> None:
    """Growth, mortality and recruitment, and their parts if the step is `recorded`."""
    shift, reserve = options.shift, options.reserve
    for i in range(len(species)):
        fish = species[i]
        rest = fish.resting_exposure
        spawned = splat(0.0)
        for p in range(fish.first, fish.end, WIDTH):
            food = load(sums, Sum.FOOD, fish.guild, p + shift)
            encounter, max_intake, metabolism, cost = budget_terms(traits, drivers, food, i, p)
            active = load(work, Field.ACTIVITY, i, p)
            intake = load(work, Field.FEEDING, i, p) * max_intake
            upkeep = budgets.upkeep(active, metabolism, cost)
            production = budgets.production(intake, upkeep, fish.assimilation)
            surplus = np.maximum(production, 0.0)

            mature = load(traits, Trait.MATURITY, i, p)
            if options.size_rule:
                mature = allocation.shifted_maturity(
                    mature, load(drivers, Driver.MATURITY_SHIFT, i, 0)
                )
            demand = driven(traits, Trait.REPRODUCTION, drivers, Driver.REPRODUCTION, i, p)
            if options.by_share:
                reproduction = allocation.reproduction_by_share(surplus, mature, demand)
                demand = demand * surplus
            else:
                reproduction = allocation.reproduction_by_demand(surplus, mature, demand)
            growth = (surplus - reproduction) * load(traits, Trait.OPEN, i, p)
            store(work, Field.VELOCITY, i, p, growth)
            density = load(work, Field.DENSITY, i, p)
            number = density * load(sizes, Size.WIDTH, 0, p + shift)
            spawned = spawned + reproduction * number

            background = driven(traits, Trait.BACKGROUND, drivers, Driver.BACKGROUND, i, p)
            trawled, trapped = (
                load(work, Field.ACTIVE_FISHING, i, p),
                load(work, Field.PASSIVE_FISHING, i, p),
            )
            hunted = predation_on(i, appetite, sums, p + shift)
            exposed = load(work, Field.EXPOSURE, i, p)
            fishing, predation = trawled + exposed * trapped, exposed * hunted
            starving = budgets.starvation(
                production, load(sizes, Size.PER_WEIGHT, 0, p + shift), reserve
            )
            capacity = driven(traits, Trait.AEROBIC_CAPACITY, drivers, Driver.SUPPLY, i, p)
            suffocating = splat(0.0)
            if options.oxygen and any_lane(capacity < metabolism):
                suffocating = budgets.suffocation(capacity, metabolism, options.suffocation)
            store(
                work,
                Field.MORTALITY,
                i,
                p,
                background + fishing + predation + starving + suffocating,
            )
            store(work, Field.BASE_RISK, i, p, background + trawled + rest * (hunted + trapped))
            store(work, Field.FORAGING_RISK, i, p, (1.0 - rest) * (hunted + trapped))

            if recorded:
                biomass = density * load(sizes, Size.MASS, 0, p + shift)
                store(work, Field.BIOMASS, i, p, biomass)
                store(work, Field.CATCH, i, p, fishing * biomass)
                store(work, Field.CLASS_PRODUCTION, i, p, surplus * number)
            if detailed:
                store(work, Field.FOOD, i, p, food)
                store(work, Field.ENCOUNTER, i, p, encounter)
                store(work, Field.INTAKE, i, p, intake)
                store(work, Field.METABOLISM, i, p, metabolism)
                store(work, Field.FORAGING_COST, i, p, upkeep - metabolism)
                store(work, Field.PRODUCTION, i, p, production)
                store(work, Field.GROWTH, i, p, growth)
                store(work, Field.REPRODUCTION, i, p, reproduction)
                store(work, Field.REPRODUCTIVE_DEMAND, i, p, demand)
                store(work, Field.MATURITY, i, p, mature)
                store(work, Field.PREDATION, i, p, predation)
                store(work, Field.FISHING, i, p, fishing)
                store(work, Field.BACKGROUND, i, p, background)
                store(work, Field.STARVATION, i, p, starving)
                store(work, Field.SUFFOCATION, i, p, suffocating)
                store(work, Field.SCOPE, i, p, capacity / metabolism)
        eggs = fish.eggs_per_weight * over_classes(spawned, options.lanes)
        most = fish.max_recruitment * load(drivers, Driver.RECRUITMENT, i, 0)
        store(stocks, Stock.EGGS, i, 0, eggs)
        store(stocks, Stock.RECRUITS, i, 0, allocation.recruitment(eggs, most))


@compiled
def set_fishing(species: Any, selectivity: Table, passive: Any, effort: Table, work: Table) -> None:
    """Fishing mortality (1/year) under one `effort` for each gear."""
    for i in range(len(species)):
        for p in range(species[i].first, species[i].end, WIDTH):
            trawled = trapped = splat(0.0)
            for gear in range(len(effort)):
                caught = effort[gear] * load(selectivity, gear, i, p)
                if passive[gear]:
                    trapped = trapped + caught
                else:
                    trawled = trawled + caught
            store(work, Field.ACTIVE_FISHING, i, p, trawled)
            store(work, Field.PASSIVE_FISHING, i, p, trapped)
