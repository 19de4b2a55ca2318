"""What a class does with its production. Equations are those of docs/model.md."""

from typing import Any

import numpy as np

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import WIDTH, Environment, Floats, Options, SpeciesRow, Tables
from spectrum.engine.names import Driver, Field, Size, Stock, StockRecruit, Trait
from spectrum.engine.vector import add, load, splat, store
from spectrum.engine.water import driver, over_classes
from spectrum.physiology import allocation, budgets


@inlined
def shifted_maturity(
    traits: Floats, classes: Floats, column: bool, maturity_shift: Any, i: int, p: int
) -> Any:
    """The share of a class that is mature under a size rule."""
    felt = load(classes, Field.MATURITY_DRIVER, i, p) if column else maturity_shift
    return allocation.shifted_maturity(load(traits, Trait.MATURITY, i, p), felt)


@inlined
def _stop_between_classes(tables: Tables, classes: Floats, i: int, detailed: bool) -> Any:
    """Give to reproduction the growth that would overshoot its end, and return that (g/year)."""
    options: Options = tables.options[0]
    fish: SpeciesRow = tables.species[i]
    spawned, lanes, shift = splat(0.0), options.lanes, options.shift
    for p in range(fish.first, fish.end, WIDTH):
        shortfall = load(classes, Field.SHORTFALL, i, p + lanes)
        if np.any(shortfall > 0.0):
            growth = load(classes, Field.GROWTH, i, p)
            width = load(tables.sizes, Size.WIDTH, 0, p + shift + lanes)
            turnover = load(classes, Field.MORTALITY, i, p + lanes) * width
            kept = allocation.last_growth(growth, shortfall, turnover)
            store(classes, Field.GROWTH, i, p, kept)
            number = load(classes, Field.DENSITY, i, p) * load(
                tables.sizes, Size.WIDTH, 0, p + shift
            )
            spawned = spawned + (growth - kept) * number
            if detailed:
                add(classes, Field.REPRODUCTION, i, p, growth - kept)
    return spawned


@compiled
def grow(
    tables: Tables, water: Environment, classes: Floats, stocks: Floats, detailed: bool
) -> None:
    """Starvation (eq. 13), growth (eq. 14), and eggs and recruits (eq. 15)."""
    options: Options = tables.options[0]
    traits, sizes, shift, reserve = tables.traits, tables.sizes, options.shift, options.reserve
    size_rule, by_share, column = options.size_rule, options.by_share, options.column
    subgrid = options.subgrid
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        spawning, spawned = driver(water, Driver.REPRODUCTION, i), splat(0.0)
        maturity_shift = driver(water, Driver.MATURITY_SHIFT, i)
        for p in range(fish.first, fish.end, WIDTH):
            production = load(classes, Field.PRODUCTION, i, p)
            surplus = np.maximum(production, 0.0)
            mature = load(traits, Trait.MATURITY, i, p)
            if size_rule:
                mature = shifted_maturity(traits, classes, column, maturity_shift, i, p)
            felt = load(classes, Field.SPAWNING_DRIVER, i, p) if column else spawning
            demand = load(traits, Trait.REPRODUCTION, i, p) * felt
            if by_share:
                reproduction = allocation.reproduction_by_share(surplus, mature, demand)
                demand = demand * surplus
            else:
                reproduction = allocation.reproduction_by_demand(surplus, mature, demand)
            growth = (surplus - reproduction) * load(traits, Trait.OPEN, i, p)
            store(classes, Field.GROWTH, i, p, growth)
            per_weight = load(sizes, Size.PER_WEIGHT, 0, p + shift)
            starving = budgets.starvation(production, per_weight, reserve)
            add(classes, Field.MORTALITY, i, p, starving)
            number = load(classes, Field.DENSITY, i, p) * load(sizes, Size.WIDTH, 0, p + shift)
            spawned = spawned + reproduction * number
            if subgrid:
                store(classes, Field.SHORTFALL, i, p, mature * demand - surplus)
            if detailed:
                store(classes, Field.REPRODUCTION, i, p, reproduction)
                store(classes, Field.REPRODUCTIVE_DEMAND, i, p, demand)
                store(classes, Field.STARVATION, i, p, starving)
        if subgrid:
            spawned = spawned + _stop_between_classes(tables, classes, i, detailed)
        eggs = fish.eggs_per_weight * over_classes(spawned, options.lanes)
        most = fish.max_recruitment * driver(water, Driver.RECRUITMENT, i)
        if options.recruitment == StockRecruit.BEVERTON_HOLT:
            recruits = allocation.recruitment(eggs, most)
        elif options.recruitment == StockRecruit.RICKER:
            recruits = allocation.ricker(eggs, most)
        elif options.recruitment == StockRecruit.SHEPHERD:
            recruits = allocation.shepherd(eggs, most, fish.recruitment_exponent)
        else:
            recruits = most
        store(stocks, Stock.EGGS, i, 0, eggs)
        store(stocks, Stock.RECRUITS, i, 0, recruits)
