"""The share of its time that a fish forages: its optimum, its limit, and how it adapts.

Units and names are those of `budgets`. Mortality (1/year) is `base_risk + activity *
foraging_risk`. The closed forms are arranged so that no cost, no food and no risk are all finite.
"""

import numpy as np

from spectrum.physiology.budgets import Number, feeding_level, production, share, upkeep

ACTIVITY_MARGIN = 1e-4
"""Preferred activity keeps this far from 0 and 1, which the replicator equation never leaves."""

LEAST_RISK = 1e-9
"""Fitness divides by mortality, so the base risk counts as at least this (1/year)."""

_LARGEST_SELECTION = 50.0


def activity_optimum(
    encounter: Number, max_intake: Number, foraging_cost: Number, assimilation: Number
) -> Number:
    """The activity at which production is highest."""
    gain = assimilation * encounter
    return share(
        max_intake * (gain - foraging_cost),
        encounter * (np.sqrt(gain * foraging_cost) + foraging_cost),
    )


def activity_limit(
    encounter: Number,
    max_intake: Number,
    foraging_cost: Number,
    digestion_cost: Number,
    spare: Number,
) -> Number:
    """The activity at which oxygen demand meets supply.

    `spare` is what the supply lets a fish burn beyond its resting metabolism, g/year.
    """
    spare = np.maximum(spare, 0.0)
    linear = max_intake * (digestion_cost * encounter + foraging_cost) - spare * encounter
    constant = 2.0 * spare * max_intake
    root = np.sqrt(linear * linear + 2.0 * foraging_cost * encounter * constant)
    return share(constant, linear + root)


def fittest_activity(
    encounter: Number,
    max_intake: Number,
    metabolism: Number,
    foraging_cost: Number,
    assimilation: Number,
    base_risk: Number,
    foraging_risk: Number,
) -> Number:
    """The activity at which production over mortality is highest.

    A fish that cannot break even does best by losing least, at `activity_optimum`.
    """
    cost = foraging_cost * base_risk - metabolism * foraging_risk
    gain = assimilation * encounter * base_risk
    discriminant = assimilation * max_intake * foraging_risk * (gain - cost) + cost * gain
    stationary = share(
        max_intake * (gain - cost), encounter * (cost + np.sqrt(np.maximum(discriminant, 0.0)))
    )
    # The sign of production there, from both of its terms times the feeding level's denominator.
    found = stationary * encounter
    costs = upkeep(stationary, metabolism, foraging_cost) * (found + max_intake)
    losing = production(found * max_intake, costs, assimilation) < 0.0
    if not np.any(losing):
        return stationary
    optimum = activity_optimum(encounter, max_intake, foraging_cost, assimilation)
    return np.where(losing, np.minimum(stationary, optimum), stationary)


def fitness_gradient(
    activity: Number,
    encounter: Number,
    max_intake: Number,
    metabolism: Number,
    foraging_cost: Number,
    assimilation: Number,
    base_risk: Number,
    foraging_risk: Number,
    least_production: Number = 0.0,
) -> Number:
    """The slope of production over mortality against activity, g.

    Production counts as at least `least_production` in the cost of risk: a negative one would
    reward dying. The paper's gradient has minus infinity there.
    """
    fed = feeding_level(activity, encounter, max_intake)
    costs = upkeep(activity, metabolism, foraging_cost)
    at_stake = np.maximum(production(fed * max_intake, costs, assimilation), least_production)
    slope = assimilation * encounter * (1.0 - fed) * (1.0 - fed) - foraging_cost
    risk = base_risk + activity * foraging_risk
    return (slope * risk - at_stake * foraging_risk) / (risk * risk)


def replicator_step(activity: Number, selection: Number) -> Number:
    """The replicator equation over one step (the paper's eq. 11).

    `selection` is the step's length times the rate of adaptation times the fitness gradient.
    """
    bounded = np.minimum(np.maximum(selection, -_LARGEST_SELECTION), _LARGEST_SELECTION)
    favoured = activity * np.exp(bounded)
    return favoured / (favoured + (1.0 - activity))


def stop_at(start: Number, proposed: Number, target: Number) -> Number:
    """`proposed`, kept between `start` and `target`, so that a long step cannot overshoot."""
    return np.minimum(np.maximum(proposed, np.minimum(start, target)), np.maximum(start, target))


def within_margin(activity: Number) -> Number:
    """`activity`, kept `ACTIVITY_MARGIN` away from 0 and 1."""
    return np.minimum(np.maximum(activity, ACTIVITY_MARGIN), 1.0 - ACTIVITY_MARGIN)


def exposure(activity: Number, resting_exposure: Number) -> Number:
    """How open a fish is to predators: 1 when foraging, `resting_exposure` at rest."""
    return resting_exposure + (1.0 - resting_exposure) * activity
