"""Fish grow through the size classes.

The first-order step is implicit upwind. The second-order one is the same sweep with other
coefficients: van Leer's limiter in size, and the modified Patankar-Runge-Kutta scheme MPRK22 in
time. Both keep densities from going negative at any step length.
"""

from typing import Any

import numpy as np
from numba import uintp as unsigned

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import EMPTY, WIDTH, Field, Size, Stage, Stock, Table
from spectrum.engine.vector import load, store
from spectrum.physiology.budgets import TINY


@inlined
def _cross(kept: Any, gained: Any, velocity: Any, inflow: Any) -> tuple[Any, Any]:
    """A class's new density, and the flux out of it."""
    # The flux is not taken from the density, so that one operation links a class to the next.
    return kept + gained * inflow, velocity * kept + (velocity * gained) * inflow


@compiled
def transport(
    options: Any, species: Any, sizes: Table, work: Table, stocks: Table, stage: int
) -> None:
    """Advance the densities by one step, from the egg upwards."""
    step, shift, alone = options.step, options.shift, options.lanes == 1
    start = Field.START_DENSITY if stage == Stage.CORRECTOR else Field.DENSITY
    for i in range(len(species)):
        fish = species[i]
        fluxes = load(stocks, Stock.RECRUITS, i, 0)
        for p in range(fish.first, fish.end, WIDTH):
            passage = step * load(sizes, Size.PER_WIDTH, 0, p + shift)
            velocity = load(work, Field.VELOCITY, i, p)
            staying = 1.0 / (1.0 + passage * velocity + step * load(work, Field.MORTALITY, i, p))
            keeps, gains = staying * load(work, start, i, p), staying * passage
            if alone:
                store(work, Field.KEPT, i, p, keeps)
                store(work, Field.GAINED, i, p, gains)
            else:
                densities, fluxes = _cross(keeps, gains, velocity, fluxes)
                store(work, Field.DENSITY, i, p, np.where(densities < EMPTY, 0.0, densities))
        if alone:  # The lanes are classes, so the sweep takes one number at a time.
            flux = stocks[Stock.RECRUITS.value, i, 0]
            for j in range(unsigned(fish.egg), unsigned(fish.top + 1)):
                kept, gained = work[Field.KEPT.value, i, j], work[Field.GAINED.value, i, j]
                density, flux = _cross(kept, gained, work[Field.VELOCITY.value, i, j], flux)
                work[Field.DENSITY.value, i, j] = 0.0 if density < EMPTY else density


@compiled
def to_second_order(options: Any, species: Any, work: Table, stocks: Table, stage: int) -> None:
    """Turn this stage's velocities, mortalities and recruits into those of the second order."""
    lanes = options.lanes
    for i in range(len(species)):
        fish = species[i]
        for p in range(fish.first, fish.end, WIDTH):
            store(
                work,
                Field.FLUX,
                i,
                p,
                load(work, Field.VELOCITY, i, p) * load(work, Field.DENSITY, i, p),
            )
        # The flux into the first class is known at its edge, half a class from its centre.
        for lane in range(lanes):
            inside = work[Field.FLUX.value, i, fish.egg + lane]
            ghost = 2.0 * stocks[Stock.RECRUITS.value, i, lane] - inside
            work[Field.FLUX.value, i, fish.egg + lane - lanes] = ghost
        for p in range(fish.first, fish.end, WIDTH):
            flux = load(work, Field.FLUX, i, p)
            following = load(work, Field.FLUX, i, p + lanes)
            behind, ahead = flux - load(work, Field.FLUX, i, p - lanes), following - flux
            # van Leer's flux as a weighted mean, which does not cancel where densities plunge.
            limited = (following * behind + flux * ahead) / (behind + ahead)
            at_edge = np.where(behind * ahead > 0.0, limited / np.maximum(flux, TINY), 1.0)
            velocity = load(work, Field.VELOCITY, i, p) * np.minimum(at_edge, 3.0)
            mortality, density = load(work, Field.MORTALITY, i, p), load(work, Field.DENSITY, i, p)
            if stage == Stage.PREDICTOR:
                store(work, Field.START_DENSITY, i, p, density)
                store(work, Field.START_PREFERRED, i, p, load(work, Field.PREFERRED, i, p))
                store(work, Field.FIRST_VELOCITY, i, p, velocity)
                store(work, Field.FIRST_MORTALITY, i, p, mortality)
            else:
                patankar = (load(work, Field.START_DENSITY, i, p) + EMPTY) / (density + EMPTY)
                velocity = 0.5 * (velocity + patankar * load(work, Field.FIRST_VELOCITY, i, p))
                mortality = 0.5 * (mortality + patankar * load(work, Field.FIRST_MORTALITY, i, p))
                store(work, Field.MORTALITY, i, p, mortality)
            store(work, Field.VELOCITY, i, p, velocity)
        recruits = load(stocks, Stock.RECRUITS, i, 0)
        if stage == Stage.PREDICTOR:
            store(stocks, Stock.FIRST_RECRUITS, i, 0, recruits)
        else:
            store(
                stocks,
                Stock.RECRUITS,
                i,
                0,
                0.5 * (recruits + load(stocks, Stock.FIRST_RECRUITS, i, 0)),
            )


@compiled
def renew_activity(species: Any, work: Table) -> None:
    """Let the next exposure follow the new preferred activity: a lag would be of first order."""
    for i in range(len(species)):
        for p in range(species[i].first, species[i].end, WIDTH):
            renewed = np.minimum(load(work, Field.PREFERRED, i, p), load(work, Field.LIMIT, i, p))
            store(work, Field.ACTIVITY, i, p, renewed)
