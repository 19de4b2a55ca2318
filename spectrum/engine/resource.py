"""The resource, stepped exactly for the grazing of one step."""

from typing import Any

import numpy as np

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import EMPTY, MARGIN, WIDTH, Driver, Size, Stage, Sum, Table
from spectrum.engine.predation import predation_on
from spectrum.engine.vector import load, store
from spectrum.physiology.budgets import TINY

# exp(-200) is as good as 0, and a product with it is not denormal.
_SETTLED = 200.0


@inlined
def semi_chemostat(density: Any, rate: Any, capacity: Any, grazing: Any, step: float) -> Any:
    """The solution of dN/dt = rate (capacity - N) - grazing N after `step` years."""
    turnover = np.maximum(rate + grazing, TINY)
    settled = capacity * (rate / turnover)
    return settled + (density - settled) * np.exp(-np.minimum(turnover * step, _SETTLED))


@inlined
def logistic(density: Any, rate: Any, capacity: Any, grazing: Any, step: float) -> Any:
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
    options: Any, appetite: Table, sizes: Table, drivers: Table, sums: Table, stage: int
) -> None:
    """Advance the resource by one step."""
    as_prey = appetite.shape[1] - 1
    for p in range(MARGIN, options.resource_end, WIDTH):
        grazing = predation_on(as_prey, appetite, sums, p)
        density = load(sums, Sum.RESOURCE, 0, p)
        if stage == Stage.PREDICTOR:
            store(sums, Sum.START_RESOURCE, 0, p, density)
            store(sums, Sum.FIRST_GRAZING, 0, p, grazing)
        elif stage == Stage.CORRECTOR:
            density = load(sums, Sum.START_RESOURCE, 0, p)
            grazing = 0.5 * (grazing + load(sums, Sum.FIRST_GRAZING, 0, p))
        rate = load(sizes, Size.RESOURCE_RATE, 0, p) * load(drivers, Driver.RESOURCE_RATE, 0, 0)
        below = load(sizes, Size.BELOW_CUTOFF, 0, p) + load(drivers, Driver.CUTOFF_SHIFT, 0, 0)
        level = load(drivers, Driver.RESOURCE_CAPACITY, 0, 0) * np.minimum(
            np.maximum(below, 0.0), 1.0
        )
        capacity = level * load(sizes, Size.RESOURCE_CAPACITY, 0, p)
        if options.logistic:
            density = logistic(density, rate, capacity, grazing, options.step)
        else:
            density = semi_chemostat(density, rate, capacity, grazing, options.step)
        store(sums, Sum.RESOURCE, 0, p, np.where(density < EMPTY, 0.0, density))
