"""Helpers for tests that step a model by hand."""

import numpy as np

from spectrum import Community
from spectrum.engine.state import Plan
from spectrum.forcing.forcing import Conditions


def water(temperature=15.0, oxygen=21.0, plankton=1.0):
    """Unchanging conditions; each argument is a number or has one for each cell."""
    arrays = np.broadcast_arrays(
        *(np.array(x, dtype=float, ndmin=3) for x in (temperature, oxygen, plankton))
    )
    return Conditions(*arrays, False)


def advance(model, snapshot, conditions, steps, **recorded):
    """Take `steps` steps, recording each in the fields `by_class`, if those are given."""
    plan = (
        Plan(np.ones(steps, dtype=bool), np.arange(steps), np.ones(steps), **recorded)
        if recorded
        else Plan.silent(steps)
    )
    return model.advance(snapshot, conditions, model.effort(np.zeros(1), instant=True), plan)


def random_community(rng, **settings):
    """Species that differ in everything, some with a kernel in common and some not adapted."""
    species = []
    for i in range(rng.integers(1, 6)):
        traits = {
            "name": f"fish {i}",
            "asymptotic_weight": 10 ** rng.uniform(1, 5),
            "egg_weight": 10 ** rng.uniform(-3, -1),
            "prey_ratio": rng.choice([30.0, 300.0, 1e4]),
            "prey_width": rng.choice([0.8, 2.0]),
            "intake_coefficient": rng.uniform(10, 40),
            "metabolism_exponent": rng.uniform(0.7, 0.8),
            "activity_cost": rng.choice([0.0, 0.5, 2.0]),
            "activity_cost_exponent": rng.uniform(0.7, 0.8),
            "supply_exponent": rng.uniform(0.7, 0.85),
            "activation_energy": rng.uniform(0.3, 0.8),
            "resting_exposure": rng.choice([0.0, 0.2, 1.0]),
            "resource_interaction": rng.choice([0.5, 1.0]),
            "background_exponent": rng.uniform(-0.25, 0),
            "aerobic_scope": rng.uniform(2, 6),
            "p50": rng.uniform(3, 20),
        }
        if rng.random() < 0.3:
            traits.update(
                optimal_temperature=rng.uniform(8, 20), lethal_temperature=rng.uniform(24, 34)
            )
        species.append(traits)
    interaction = rng.random((len(species),) * 2) if rng.random() < 0.5 else None
    gears = {
        "trawl": {"effort": 0.3},
        "net": {"effort": 0.5, "passive": True, "selectivity": "sigmoid"},
    }
    own = {"sizes.per_decade": rng.uniform(3, 12), "fishing.gears": gears}
    return Community.from_species(species, interaction).with_settings({**own, **settings})


def scrambled(snapshot, rng, occupiable):
    """`snapshot` with every number of its state drawn at random."""
    state = snapshot.state
    density = (state.density + 1e-12) * rng.lognormal(0, 2, state.density.shape) * occupiable
    preferred, last = rng.uniform(0.01, 0.99, (2, *state.preferred.shape)) * occupiable
    resources = {name: x * rng.lognormal(0, 1, x.shape) for name, x in state.resources.items()}
    liked = state.depth_preference
    if liked is not None:
        liked = liked * rng.lognormal(0, 1, liked.shape)
        liked = liked / np.maximum(liked.sum(axis=1, keepdims=True), 1e-300)
    return snapshot._replace(state=type(state)(density, preferred, last, resources, liked))
