"""A cohort with a closed-form solution, for the order of the schemes."""

import numpy as np
from stepping import advance, water

from spectrum import Community
from spectrum.simulation.model import Model

GROWTH, MORTALITY, YEARS = 2.0, 0.5, 1.0


def _exact(weight, years):
    """Under dw/dt = GROWTH w^(3/4), the fourth root of weight rises at a steady rate."""
    start = np.maximum(weight**0.25 - GROWTH * years / 4, 1e-9) ** 4
    at_start = np.exp(-(np.log(start / 10) ** 2) / (2 * 1.0**2)) / start
    return at_start * (start / weight) ** 0.75 * np.exp(-MORTALITY * years)


def cohort_error(scheme, per_decade, steps_per_year):
    """The share of the cohort that is in the wrong class after `YEARS`."""
    # Always sated, never eaten and never spawning, so growth and mortality are known.
    fish = {
        "name": "cohort", "asymptotic_weight": 1e4, "egg_weight": 1e-2, "search_coefficient": 1e15,
        "intake_coefficient": GROWTH / 0.6, "metabolism_coefficient": 0, "reproduction_rate": 0,
        "background_mortality": MORTALITY,
    }  # fmt: skip
    settings = {
        "sizes.per_decade": per_decade, "activity.mode": "fixed", "physiology.oxygen": False,
        "resource.cutoff": 1e9, "resource.rate": 1e9,
    }  # fmt: skip
    model = Model(
        Community.from_species([fish], [[0]]).with_settings(settings), steps_per_year, scheme
    )
    weight, width = model.grid.weight[model.grid.fish], model.grid.width[model.grid.fish]
    start = model.first_guess(water())
    start.state.density[0, 0] = _exact(weight, 0)
    end, _ = advance(model, start, water(), round(YEARS * steps_per_year))
    exact = _exact(weight, YEARS)
    return np.abs(end.state.density[0, 0] - exact) @ width / (exact @ width)
