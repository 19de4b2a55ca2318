"""Fish grow through the size classes: eq. 16 of docs/model.md.

The first-order step is implicit upwind. The second-order one is the same sweep with other
coefficients: van Leer's limiter in size, and the modified Patankar-Runge-Kutta scheme MPRK22 in
time. Both keep densities from going negative at any step length.
"""

from typing import Any

import numpy as np
from numba import uintp as unsigned

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import EMPTY, WIDTH, Environment, Floats, Options, SpeciesRow, Tables
from spectrum.engine.names import Field, Size, Stage, Stock
from spectrum.engine.vector import load, store
from spectrum.engine.water import step_of
from spectrum.physiology.budgets import TINY


@inlined
def _cross(kept: Any, gained: Any, velocity: Any, inflow: Any) -> tuple[Any, Any]:
    """A class's new density, and the flux out of it."""
    # The flux is not taken from the density, so that one operation links a class to the next.
    return kept + gained * inflow, velocity * kept + (velocity * gained) * inflow


@compiled
def transport(
    tables: Tables, water: Environment, classes: Floats, stocks: Floats, stage: int
) -> None:
    """Advance the densities by one step, from the egg upwards."""
    options: Options = tables.options[0]
    species, sizes = tables.species, tables.sizes
    shift, alone = options.shift, options.lanes == 1
    start = Field.START_DENSITY if stage == Stage.CORRECTOR else Field.DENSITY
    for i in range(len(species)):
        fish: SpeciesRow = species[i]
        step, fluxes = step_of(tables, water, i), load(stocks, Stock.RECRUITS, i, 0)
        for p in range(fish.first, fish.end, WIDTH):
            passage = step * load(sizes, Size.PER_WIDTH, 0, p + shift)
            velocity = load(classes, Field.GROWTH, i, p)
            staying = 1.0 / (1.0 + passage * velocity + step * load(classes, Field.MORTALITY, i, p))
            keeps, gains = staying * load(classes, start, i, p), staying * passage
            if alone:
                store(classes, Field.KEPT, i, p, keeps)
                store(classes, Field.GAINED, i, p, gains)
            else:
                densities, fluxes = _cross(keeps, gains, velocity, fluxes)
                store(classes, Field.DENSITY, i, p, np.where(densities < EMPTY, 0.0, densities))
        if alone:  # The lanes are classes, so the sweep takes one number at a time.
            flux = stocks[Stock.RECRUITS.value, i, 0]
            for j in range(unsigned(fish.egg), unsigned(fish.top + 1)):
                kept, gained = classes[Field.KEPT.value, i, j], classes[Field.GAINED.value, i, j]
                density, flux = _cross(kept, gained, classes[Field.GROWTH.value, i, j], flux)
                classes[Field.DENSITY.value, i, j] = 0.0 if density < EMPTY else density


@compiled
def transport_with_diffusion(
    tables: Tables, water: Environment, classes: Floats, stocks: Floats, stage: int
) -> None:
    """As `transport`, where fish also diffuse over size. Those that pass the top class are lost.

    The sweep up leaves each density as kept + gained times the next one, and the sweep down
    solves that.
    """
    options: Options = tables.options[0]
    shift, lanes, sizes = options.shift, options.lanes, tables.sizes
    start = Field.START_DENSITY if stage == Stage.CORRECTOR else Field.DENSITY
    for i in range(len(tables.species)):
        fish: SpeciesRow = tables.species[i]
        kept, gained = classes[Field.KEPT.value, i], classes[Field.GAINED.value, i]
        diffusion, density = classes[Field.DIFFUSION.value, i], classes[Field.DENSITY.value, i]
        step, dying = step_of(tables, water, i), classes[Field.FLUX.value, i]
        for p in range(fish.first, fish.end, WIDTH):
            store(classes, Field.FLUX, i, p, step * load(classes, Field.MORTALITY, i, p))
            store(classes, Field.KEPT, i, p, step * load(sizes, Size.PER_WIDTH, 0, p + shift))
            store(classes, Field.GAINED, i, p, 0.5 * load(sizes, Size.PER_GAP, 0, p + shift))
        last = fish.top - fish.lost_classes * lanes
        for j in range(last + lanes, fish.top + lanes):
            density[j] = 0.0
        for lane in range(lanes):
            # The flux into a class is `inflow` less `backflow` times its own new density.
            inflow, backflow = stocks[Stock.RECRUITS.value, i, lane], 0.0
            for j in range(fish.egg + lane, last + lanes, lanes):
                passage, mixing = kept[j], gained[j]
                up = classes[Field.GROWTH.value, i, j] + mixing * diffusion[j]
                down = mixing * diffusion[j + lanes] if j < last else 0.0
                losses = 1.0 + dying[j] + passage * backflow
                staying = 1.0 / (losses + passage * up)
                kept[j] = staying * (classes[start.value, i, j] + passage * inflow)
                gained[j] = staying * passage * down
                inflow, backflow = up * kept[j], down * losses * staying
            following = 0.0
            for j in range(last + lane, fish.egg - 1, -lanes):
                following = kept[j] + gained[j] * following
                density[j] = 0.0 if following < EMPTY else following


@compiled
def to_second_order(tables: Tables, classes: Floats, stocks: Floats, stage: int) -> None:
    """Turn this stage's growth, mortality and recruits into those of the second order."""
    options: Options = tables.options[0]
    species, lanes, diffuses = tables.species, options.lanes, options.diffusion
    for i in range(len(species)):
        fish: SpeciesRow = species[i]
        for p in range(fish.first, fish.end, WIDTH):
            store(
                classes,
                Field.FLUX,
                i,
                p,
                load(classes, Field.GROWTH, i, p) * load(classes, Field.DENSITY, i, p),
            )
        # The flux into the first class is known at its edge, half a class from its centre.
        for lane in range(lanes):
            inside = classes[Field.FLUX.value, i, fish.egg + lane]
            ghost = 2.0 * stocks[Stock.RECRUITS.value, i, lane] - inside
            classes[Field.FLUX.value, i, fish.egg + lane - lanes] = ghost
        for p in range(fish.first, fish.end, WIDTH):
            flux = load(classes, Field.FLUX, i, p)
            following = load(classes, Field.FLUX, i, p + lanes)
            behind, ahead = flux - load(classes, Field.FLUX, i, p - lanes), following - flux
            # van Leer's flux as a weighted mean, which does not cancel where densities plunge.
            limited = (following * behind + flux * ahead) / (behind + ahead)
            at_edge = np.where(behind * ahead > 0.0, limited / np.maximum(flux, TINY), 1.0)
            velocity = load(classes, Field.GROWTH, i, p)
            if options.second_order:
                velocity = velocity * np.minimum(at_edge, 3.0)
            mortality, density = (
                load(classes, Field.MORTALITY, i, p),
                load(classes, Field.DENSITY, i, p),
            )
            if stage == Stage.PREDICTOR:
                store(classes, Field.START_DENSITY, i, p, density)
                store(classes, Field.FIRST_GROWTH, i, p, velocity)
                store(classes, Field.FIRST_MORTALITY, i, p, mortality)
                if diffuses:
                    store(
                        classes, Field.FIRST_DIFFUSION, i, p, load(classes, Field.DIFFUSION, i, p)
                    )
            else:
                patankar = (load(classes, Field.START_DENSITY, i, p) + EMPTY) / (density + EMPTY)
                velocity = 0.5 * (velocity + patankar * load(classes, Field.FIRST_GROWTH, i, p))
                mortality = 0.5 * (
                    mortality + patankar * load(classes, Field.FIRST_MORTALITY, i, p)
                )
                store(classes, Field.MORTALITY, i, p, mortality)
                if diffuses:
                    earlier = patankar * load(classes, Field.FIRST_DIFFUSION, i, p)
                    diffusion = 0.5 * (load(classes, Field.DIFFUSION, i, p) + earlier)
                    store(classes, Field.DIFFUSION, i, p, diffusion)
            store(classes, Field.GROWTH, i, p, velocity)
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
