"""The rates of every class: foraging, growth, reproduction and mortality."""

from typing import Any

import numpy as np

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import WIDTH, Driver, Field, Mode, Size, Stock, Sum, Table, Trait
from spectrum.engine.predation import predation_on
from spectrum.engine.vector import lane_sum, load, splat, store
from spectrum.physiology import activity, allocation, budgets


@inlined
def budget_factors(drivers: Table, i: int) -> tuple[Any, ...]:
    """The drivers of species `i` for `budget_terms`. Read once, they stay in registers."""
    return (
        load(drivers, Driver.SEARCH, i, 0),
        load(drivers, Driver.INTAKE, i, 0),
        load(drivers, Driver.METABOLISM, i, 0),
    )


@inlined
def budget_terms(traits: Table, factors: tuple[Any, ...], i: int, p: int) -> tuple[Any, ...]:
    """Search (m2/year), and maximum intake, metabolism and foraging cost (g/year)."""
    return (
        load(traits, Trait.SEARCH, i, p) * factors[0],
        load(traits, Trait.MAX_INTAKE, i, p) * factors[1],
        load(traits, Trait.METABOLISM, i, p) * factors[2],
        load(traits, Trait.FORAGING_COST, i, p) * factors[2],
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
        guild, assimilation, digestion = fish.guild, fish.assimilation, fish.digestion_cost
        factors, supply = budget_factors(drivers, i), load(drivers, Driver.SUPPLY, i, 0)
        # Short loops let the processor overlap the divisions of neighbouring vectors.
        for p in range(fish.first, fish.end, WIDTH):
            search, max_intake, metabolism, cost = budget_terms(traits, factors, i, p)
            encounter = search * load(sums, Sum.FOOD, guild, p + shift)
            if by_energy:
                best = activity.activity_optimum(encounter, max_intake, cost, assimilation)
                store(work, Field.PREFERRED, i, p, best)
            limit = splat(1.0)
            if limited:
                spare = load(traits, Trait.AEROBIC_CAPACITY, i, p) * supply - metabolism
                limit = activity.activity_limit(encounter, max_intake, cost, digestion, spare)
            store(work, Field.LIMIT, i, p, limit)
        for p in range(fish.first, fish.end, WIDTH):
            search, max_intake, _, _ = budget_terms(traits, factors, i, p)
            encounter = search * load(sums, Sum.FOOD, guild, p + shift)
            active = np.minimum(load(work, Field.PREFERRED, i, p), load(work, Field.LIMIT, i, p))
            fed = budgets.feeding_level(active, encounter, max_intake)
            store(work, Field.ACTIVITY, i, p, active)
            store(work, Field.FEEDING, i, p, fed)
            number = load(work, Field.DENSITY, i, p) * load(sizes, Size.WIDTH, 0, p + shift)
            hunting = active * search * number * (1.0 - fed)
            store(
                sums,
                Sum.HUNTING,
                guild,
                p + shift,
                load(sums, Sum.HUNTING, guild, p + shift) + hunting,
            )


@compiled
def grow(
    options: Any,
    species: Any,
    traits: Table,
    sizes: Table,
    drivers: Table,
    work: Table,
    stocks: Table,
    detailed: bool,
) -> None:
    """Production, growth and recruitment, and their parts if `detailed`."""
    shift, size_rule, by_share = options.shift, options.size_rule, options.by_share
    for i in range(len(species)):
        fish = species[i]
        assimilation, factors = fish.assimilation, budget_factors(drivers, i)
        spawning, spawned = load(drivers, Driver.REPRODUCTION, i, 0), splat(0.0)
        for p in range(fish.first, fish.end, WIDTH):
            _, max_intake, metabolism, cost = budget_terms(traits, factors, i, p)
            intake = load(work, Field.FEEDING, i, p) * max_intake
            upkeep = budgets.upkeep(load(work, Field.ACTIVITY, i, p), metabolism, cost)
            production = budgets.production(intake, upkeep, assimilation)
            surplus = np.maximum(production, 0.0)
            mature = load(traits, Trait.MATURITY, i, p)
            if size_rule:
                mature = allocation.shifted_maturity(
                    mature, load(drivers, Driver.MATURITY_SHIFT, i, 0)
                )
            demand = load(traits, Trait.REPRODUCTION, i, p) * spawning
            if by_share:
                reproduction = allocation.reproduction_by_share(surplus, mature, demand)
                demand = demand * surplus
            else:
                reproduction = allocation.reproduction_by_demand(surplus, mature, demand)
            store(work, Field.PRODUCTION, i, p, production)
            store(
                work,
                Field.VELOCITY,
                i,
                p,
                (surplus - reproduction) * load(traits, Trait.OPEN, i, p),
            )
            number = load(work, Field.DENSITY, i, p) * load(sizes, Size.WIDTH, 0, p + shift)
            spawned = spawned + reproduction * number
            if detailed:
                store(work, Field.INTAKE, i, p, intake)
                store(work, Field.METABOLISM, i, p, metabolism)
                store(work, Field.FORAGING_COST, i, p, upkeep - metabolism)
                store(work, Field.REPRODUCTION, i, p, reproduction)
                store(work, Field.REPRODUCTIVE_DEMAND, i, p, demand)
                store(work, Field.MATURITY, i, p, mature)
        eggs = fish.eggs_per_weight * over_classes(spawned, options.lanes)
        most = fish.max_recruitment * load(drivers, Driver.RECRUITMENT, i, 0)
        store(stocks, Stock.EGGS, i, 0, eggs)
        store(stocks, Stock.RECRUITS, i, 0, allocation.recruitment(eggs, most))


@inlined
def fishing_mortality(work: Table, i: int, p: int) -> Any:
    """Of all gears, 1/year. Passive ones catch fish as they are exposed."""
    trapped = load(work, Field.EXPOSURE, i, p) * load(work, Field.PASSIVE_FISHING, i, p)
    return load(work, Field.ACTIVE_FISHING, i, p) + trapped


@compiled
def die(
    options: Any,
    species: Any,
    appetite: Table,
    traits: Table,
    sizes: Table,
    drivers: Table,
    work: Table,
    sums: Table,
    detailed: bool,
) -> None:
    """Mortality, the risks that activity weighs, and the parts of mortality if `detailed`."""
    shift, reserve, breathes, fished = (
        options.shift,
        options.reserve,
        options.oxygen,
        options.fished,
    )
    for i in range(len(species)):
        fish = species[i]
        rest, factors = fish.resting_exposure, budget_factors(drivers, i)
        supply, ageing = load(drivers, Driver.SUPPLY, i, 0), load(drivers, Driver.BACKGROUND, i, 0)
        for p in range(fish.first, fish.end, WIDTH):
            store(work, Field.FORAGING_RISK, i, p, predation_on(i, appetite, sums, p + shift))
        for p in range(fish.first, fish.end, WIDTH):
            hunted = load(work, Field.FORAGING_RISK, i, p)
            predation = load(work, Field.EXPOSURE, i, p) * hunted
            background = unavoidable = load(traits, Trait.BACKGROUND, i, p) * ageing
            per_weight = load(sizes, Size.PER_WEIGHT, 0, p + shift)
            starving = budgets.starvation(load(work, Field.PRODUCTION, i, p), per_weight, reserve)
            mortality = background + predation + starving
            if fished:
                mortality = mortality + fishing_mortality(work, i, p)
                unavoidable = background + load(work, Field.ACTIVE_FISHING, i, p)
                hunted = hunted + load(work, Field.PASSIVE_FISHING, i, p)
            metabolism = budget_terms(traits, factors, i, p)[2]
            capacity, suffocating = load(traits, Trait.AEROBIC_CAPACITY, i, p) * supply, splat(0.0)
            if breathes and np.any(capacity < metabolism):
                suffocating = budgets.suffocation(capacity, metabolism, options.suffocation)
            store(work, Field.MORTALITY, i, p, mortality + suffocating)
            store(work, Field.BASE_RISK, i, p, unavoidable + rest * hunted)
            store(work, Field.FORAGING_RISK, i, p, (1.0 - rest) * hunted)
            if detailed:
                store(work, Field.PREDATION, i, p, predation)
                store(work, Field.BACKGROUND, i, p, background)
                store(work, Field.STARVATION, i, p, starving)
                store(work, Field.SUFFOCATION, i, p, suffocating)
                store(work, Field.SCOPE, i, p, capacity / metabolism)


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
