"""The resources of one layer, stepped exactly for the grazing of one step."""

from typing import Any

import numpy as np

from spectrum.engine.foraging import predation_on
from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import EMPTY, MARGIN, WIDTH, Environment, Floats, ResourceRow, Tables
from spectrum.engine.names import Driver, Pool, ResourceTrait, Stage
from spectrum.engine.vector import load, store
from spectrum.engine.water import driver
from spectrum.physiology.budgets import TINY

# exp(-200) is as good as 0, and a product with it is not denormal.
_SETTLED = 200.0


@inlined
def semi_chemostat(density: Any, rate: Any, capacity: Any, grazing: Any, step: Any) -> Any:
    """The solution of dN/dt = rate (capacity - N) - grazing N after `step` years."""
    turnover = np.maximum(rate + grazing, TINY)
    settled = capacity * (rate / turnover)
    return settled + (density - settled) * np.exp(-np.minimum(turnover * step, _SETTLED))


@inlined
def logistic(density: Any, rate: Any, capacity: Any, grazing: Any, step: Any) -> Any:
    """The solution of dN/dt = rate N (1 - N/capacity) - grazing N after `step` years."""
    net = rate - grazing
    speed = np.maximum(np.maximum(net, -net), 1e-8 / step)
    decay = np.exp(-np.minimum(speed * step, _SETTLED))
    crowding = rate * density * (1.0 - decay) / speed
    growing = net > 0.0
    room = capacity * np.where(growing, decay, 1.0) + crowding
    return density * capacity * np.where(growing, 1.0, decay) / np.maximum(room, TINY)


@compiled
def renew_resource(
    tables: Tables, water: Environment, pool: Floats, sums: Floats, r: int, stage: int
) -> None:
    """Advance the resource `r` by one step: eq. 20 of docs/model.md."""
    resource: ResourceRow = tables.resources[r]
    traits, is_logistic = tables.resource_traits, resource.logistic
    step = tables.options[0].step * driver(water, Driver.RESOURCE_STEP, r)
    as_prey, grazers = len(tables.species), (resource.first_guild, resource.end_guild)
    pace, level = driver(water, Driver.RESOURCE_RATE, r), driver(water, Driver.RESOURCE_CAPACITY, r)
    grazed, dying = (
        driver(water, Driver.RESOURCE_GRAZED, r),
        driver(water, Driver.RESOURCE_MORTALITY, r),
    )
    interaction, cutoff_shift = tables.interaction, driver(water, Driver.CUTOFF_SHIFT, r)
    for p in range(MARGIN, resource.end, WIDTH):
        grazing = grazed * predation_on(as_prey, interaction, sums, grazers, p) + dying
        density = load(pool, Pool.DENSITY, r, p)
        if stage == Stage.PREDICTOR:
            store(pool, Pool.START_DENSITY, r, p, density)
            store(pool, Pool.FIRST_GRAZING, r, p, grazing)
        elif stage == Stage.CORRECTOR:
            density = load(pool, Pool.START_DENSITY, r, p)
            grazing = 0.5 * (grazing + load(pool, Pool.FIRST_GRAZING, r, p))
        rate = load(traits, ResourceTrait.RATE, r, p) * pace
        below = load(traits, ResourceTrait.BELOW_CUTOFF, r, p) + cutoff_shift
        held = level * np.minimum(np.maximum(below, 0.0), 1.0)
        capacity = held * load(traits, ResourceTrait.CAPACITY, r, p)
        if is_logistic:
            density = logistic(density, rate, capacity, grazing, step)
        else:
            density = semi_chemostat(density, rate, capacity, grazing, step)
        store(pool, Pool.DENSITY, r, p, np.where(density < EMPTY, 0.0, density))
