"""Add a step to the records: each layer as it is passed, and then the classes."""

from typing import Any

import numpy as np

from spectrum.engine.depth import allowed, ranges, scope_by_size
from spectrum.engine.growth import shifted_maturity
from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import (
    EMPTY,
    WIDTH,
    Environment,
    Floats,
    Options,
    Recording,
    RequestRow,
    Scratch,
    SpeciesRow,
    Tables,
)
from spectrum.engine.mortality import fishing_mortality, gear_effort
from spectrum.engine.names import (
    FIRST_ADDITIVE,
    FIRST_OF_LAYER,
    Driver,
    Field,
    Pool,
    Reduction,
    Size,
    Stock,
    Trait,
)
from spectrum.engine.vector import add, load, splat, store
from spectrum.engine.water import budget_factors, budget_terms, driver, over_classes
from spectrum.physiology import budgets, depth_choice

CLASSES = -1
"""In place of a layer: the classes over all layers."""


@inlined
def _time_share(habit: Floats, in_layer: bool, i: int, p: int) -> Any:
    return load(habit, Field.TIME_SHARE, i, p) if in_layer else splat(1.0)


@inlined
def _biomass(tables: Tables, classes: Floats, i: int, p: int) -> Any:
    mass = load(tables.sizes, Size.MASS, 0, p + tables.options[0].shift)
    return load(classes, Field.DENSITY, i, p) * mass


@compiled
def _derive(
    tables: Tables, water: Environment, scratch: Scratch, z: int, field: int, i: int, into: Floats
) -> None:
    """Work out `field` of species `i`, if it is one that only the records need."""
    options: Options = tables.options[0]
    fish: SpeciesRow = tables.species[i]
    traits, classes, layer, habit = tables.traits, scratch.classes, scratch.layer, scratch.habits[z]
    span = range(fish.first, fish.end, WIDTH)
    if field in (Field.BIOMASS.value, Field.CATCH.value):
        for p in span:
            value = _time_share(habit, options.column, i, p) * _biomass(tables, classes, i, p)
            caught = field == Field.CATCH
            store(into, field, i, p, value * fishing_mortality(layer, i, p) if caught else value)
    elif field == Field.FISHING:
        for p in span:
            store(into, field, i, p, fishing_mortality(layer, i, p))
    elif field == Field.CLASS_PRODUCTION:
        for p in span:
            width = load(tables.sizes, Size.WIDTH, 0, p + options.shift)
            surplus = np.maximum(load(classes, Field.PRODUCTION, i, p), 0.0)
            store(into, field, i, p, surplus * (load(classes, Field.DENSITY, i, p) * width))
    elif field in (Field.MATURITY.value, Field.SPAWNING_BIOMASS.value):
        maturity_shift = driver(water, Driver.MATURITY_SHIFT, i)
        for p in span:
            mature = load(traits, Trait.MATURITY, i, p)
            if options.size_rule:
                mature = shifted_maturity(traits, classes, options.column, maturity_shift, i, p)
            alone = field == Field.MATURITY
            store(into, field, i, p, mature if alone else mature * _biomass(tables, classes, i, p))
    elif field in (Field.RESPIRATION.value, Field.UNASSIMILATED.value):
        factors = budget_factors(water, i)
        for p in span:
            max_intake, metabolism, cost = budget_terms(traits, factors, i, p)
            intake = load(layer, Field.FEEDING, i, p) * max_intake
            upkeep = budgets.upkeep(load(habit, Field.ACTIVITY, i, p), metabolism, cost)
            value = (1.0 - fish.assimilation - fish.digestion_cost) * intake
            if field == Field.RESPIRATION:
                value = budgets.respiration(intake, upkeep, fish.digestion_cost)
            width = load(tables.sizes, Size.WIDTH, 0, p + options.shift)
            number = _time_share(habit, options.column, i, p) * load(classes, Field.DENSITY, i, p)
            store(into, field, i, p, value * number * width)
    elif Field.DEPTH <= field <= Field.OXYGEN:
        value = driver(water, Driver.DEPTH, i)
        if field == Field.TEMPERATURE:
            value = driver(water, Driver.TEMPERATURE, i)
        elif field == Field.OXYGEN:
            value = driver(water, Driver.OXYGEN, i)
        for p in span:
            store(into, field, i, p, value)
    elif field == Field.HABITABLE_THICKNESS:
        thickness = driver(water, Driver.HABITABLE_THICKNESS, i)
        scope, shares = driver(water, Driver.HABITABLE_SCOPE, i), ranges(water, i)
        for p in span:
            usable = depth_choice.breathable(scope * scope_by_size(traits, i, p), 1.0)
            store(into, field, i, p, thickness * usable * allowed(traits, shares, i, p))


@compiled
def record(
    tables: Tables, water: Environment, scratch: Scratch, recording: Recording, step: int, z: int
) -> None:
    """Add what was asked of the layer `z`, or of the `CLASSES`, to this step's record."""
    options: Options = tables.options[0]
    slot, weight, count = recording.slot[step], recording.weight[step], recording.records
    batch, lanes, traits = water.cell // water.lanes, water.lanes, tables.traits
    by_class, by_species = recording.by_class[batch], recording.by_species[batch]
    classes, layer, habit = scratch.classes, scratch.layer, scratch.habits[z]
    for k in range(len(recording.requests)):
        request: RequestRow = recording.requests[k]
        if request.of_layer == (z == CLASSES):
            continue
        field, reduction = request.field, request.reduction
        source = classes if z == CLASSES else habit if field < FIRST_OF_LAYER else layer
        by_time = options.column and field < FIRST_ADDITIVE
        row = (request.row + (z if reduction == Reduction.SUM_BY_LAYER else 0)) * count + slot
        for i in range(len(tables.species)):
            fish: SpeciesRow = tables.species[i]
            span, total = range(fish.first, fish.end, WIDTH), splat(0.0)
            _derive(tables, water, scratch, z, field, i, source)
            if reduction == Reduction.BY_CLASS:
                for p in span:
                    share = _time_share(habit, by_time, i, p)
                    if by_time and field == Field.LIMITING_FACTOR:  # A mean of names means nothing.
                        off = load(classes, Field.MAIN_LAYER, i, p) - z
                        share = np.where(off * off < 0.5, splat(1.0), splat(0.0))
                    value = load(source, field, i, p) * load(traits, Trait.OCCUPIABLE, i, p)
                    add(by_class, row, i, p, weight * (share * value))
            elif reduction == Reduction.MEAN:
                whole = splat(0.0)
                for p in span:
                    # With no fish left, it is the plain mean over the classes.
                    least = EMPTY * EMPTY * load(traits, Trait.OCCUPIABLE, i, p)
                    biomass = _biomass(tables, classes, i, p) + least
                    value = _time_share(habit, by_time, i, p) * load(source, field, i, p)
                    total, whole = total + biomass * value, whole + biomass
                mean = over_classes(total, lanes) / over_classes(whole, lanes)
                add(by_species, row, i, 0, weight * mean)
            elif reduction == Reduction.CATCH_BY_GEAR:
                for gear in range(len(tables.passive)):
                    total = splat(0.0)
                    for p in span:
                        caught = load(tables.selectivity, gear, i, p) * load(source, field, i, p)
                        if tables.passive[gear]:
                            caught = caught * load(layer, Field.EXPOSURE, i, p)
                        total = total + caught
                    caught = gear_effort(water, gear) * over_classes(total, lanes)
                    add(by_species, row + gear * count, i, 0, weight * caught)
            elif reduction == Reduction.MEAN_FISHING:
                catch = splat(0.0)
                for p in span:
                    fishing = _time_share(habit, by_time, i, p) * load(source, field, i, p)
                    if z:
                        fishing = fishing + load(classes, Field.CLASS_FISHING, i, p)
                    store(classes, Field.CLASS_FISHING, i, p, fishing)
                    caught = fishing * _biomass(tables, classes, i, p)
                    total, catch = total + fishing * caught, catch + caught
                mean = over_classes(total, lanes) / np.maximum(
                    over_classes(catch, lanes), budgets.TINY
                )
                store(scratch.stocks, Stock.MEAN_FISHING, i, 0, mean)
            else:
                for p in span:
                    total = total + _time_share(habit, by_time, i, p) * load(source, field, i, p)
                add(by_species, row, i, 0, weight * over_classes(total, lanes))
    if z == CLASSES:
        for stock in range(Stock.FIRST_RECRUITS.value):
            for i in range(len(tables.species)):
                value = load(scratch.stocks, stock, i, 0)
                add(by_species, stock * count + slot, i, 0, weight * value)
    else:
        resources, pool = recording.resources[batch], scratch.pools[z]
        for r in range(len(tables.resources)):
            share = weight * driver(water, Driver.RESOURCE_SHARE, r)
            for p in range(0, resources.shape[2], WIDTH):
                add(resources, slot, r, p, share * load(pool, Pool.DENSITY, r, p))
