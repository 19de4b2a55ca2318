"""Add a step to the records."""

from typing import Any

import numpy as np

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import WIDTH, Field, Records, Scratch, Size, Stock, Sum, Table, Trait
from spectrum.engine.rates import fishing_mortality, over_classes
from spectrum.engine.vector import load, splat, store


@inlined
def _add(table: Table, field: int, row: int, p: int, value: Any) -> None:
    store(table, field, row, p, load(table, field, row, p) + value)


@compiled
def record(
    options: Any,
    species: Any,
    traits: Table,
    sizes: Table,
    scratch: Scratch,
    records: Records,
    batch: int,
    step: int,
) -> None:
    """Add the state and rates of this step to its record."""
    slot, weight, count = records.slot[step], records.weight[step], records.records
    by_class, by_species = records.by_class[batch], records.by_species[batch]
    work, summed = scratch.work, len(records.summed_fields)
    for i in range(len(species)):
        fish = species[i]
        for p in range(fish.first, fish.end, WIDTH):
            density, fishing = load(work, Field.DENSITY, i, p), fishing_mortality(work, i, p)
            biomass = density * load(sizes, Size.MASS, 0, p + options.shift)
            number = density * load(sizes, Size.WIDTH, 0, p + options.shift)
            surplus = np.maximum(load(work, Field.PRODUCTION, i, p), 0.0)
            store(work, Field.BIOMASS, i, p, biomass)
            store(work, Field.CATCH, i, p, fishing * biomass)
            store(work, Field.CLASS_PRODUCTION, i, p, surplus * number)
            store(work, Field.FISHING, i, p, fishing)
            store(work, Field.GROWTH, i, p, load(work, Field.VELOCITY, i, p))
        for k in range(len(records.class_fields)):
            field = records.class_fields[k]
            for p in range(fish.first, fish.end, WIDTH):
                value = load(work, field, i, p) * load(traits, Trait.OCCUPIABLE, i, p)
                _add(by_class, k * count + slot, i, p, weight * value)
        for k in range(summed):
            field, total = records.summed_fields[k], splat(0.0)
            for p in range(fish.first, fish.end, WIDTH):
                total = total + load(work, field, i, p)
            _add(by_species, k * count + slot, i, 0, weight * over_classes(total, options.lanes))
        for k in range(Stock.FIRST_RECRUITS.value):
            _add(
                by_species,
                (summed + k) * count + slot,
                i,
                0,
                weight * load(scratch.stocks, k, i, 0),
            )
    resource = records.resource[batch]
    for p in range(0, resource.shape[2], WIDTH):
        _add(resource, slot, 0, p, weight * load(scratch.sums, Sum.RESOURCE, 0, p))
