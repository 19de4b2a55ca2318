"""Fish that feel a changed climate while their food, predators and recruits stay as they were.

Each species gets a twin that is too rare to affect anything. The twins live in the changed
climate, among a community that stays in the old one, and the model's own step moves them all.
"""

from dataclasses import replace

import numpy as np

from spectrum.analysis.equilibria.equilibrium import converged
from spectrum.analysis.equilibria.system import System
from spectrum.engine.engine import Engine, State
from spectrum.engine.layout import Driver, Field, Stock
from spectrum.forcing.series import Array

_RARITY = 2.0**-60
_ENOUGH_EGGS = 1e100
"""Eggs from a gram of spawn that always fill the most recruits, however rare the spawners."""
_OF_THE_RESOURCE = (Driver.RESOURCE_RATE, Driver.RESOURCE_CAPACITY, Driver.CUTOFF_SHIFT)


def direct_response(
    usual: System, state: State, changed: System, *fields: Field
) -> tuple[Array, list[Array]]:
    """The density and `fields` (species, class) of fish under `changed`, in an unchanged web.

    `state` is the equilibrium of `usual`, which sets their food, their predators' attacks and
    their number of recruits.
    """
    count = len(usual.occupiable)
    both = _with_twins(usual, changed, usual.stocks(state)[Stock.RECRUITS])
    density = np.concatenate([state.density, _RARITY * state.density], axis=1)
    preferred, activity = (np.tile(values, (1, 2, 1)) for values in state[1:3])
    guess = State(density, preferred, activity, state.resource)
    found = converged(both, guess, both.biomass(guess) == 0).state
    return found.density[0, count:] / _RARITY, [rate[count:] for rate in both.look(found, *fields)]


def _with_twins(usual: System, changed: System, recruits: Array) -> System:
    """`usual`, with a twin of each species that has the drivers of `changed`."""
    one, count = usual.engine.blueprint, len(recruits)
    species = {name: np.tile(values, 2) for name, values in one.species.items()}
    species["max_recruitment"][count:] = _RARITY * recruits
    species["eggs_per_weight"][count:] = _ENOUGH_EGGS
    on_fish, on_resource = one.interaction[:, :-1], one.interaction[:, -1:]
    two = replace(
        one,
        traits={kind: np.tile(values, (2, 1)) for kind, values in one.traits.items()},
        species=species,
        kernel=np.tile(one.kernel, (2, 1)),
        interaction=np.tile(np.hstack([on_fish, on_fish, on_resource]), (2, 1)),
        selectivity=np.tile(one.selectivity, (1, 2, 1)),
    )
    of_twins = {**changed.drivers, Driver.RECRUITMENT: 1.0}
    drivers = dict(usual.drivers)
    for kind in set(Driver).difference(_OF_THE_RESOURCE):
        halves = [np.broadcast_to(own[kind], (1, count, 1)) for own in (usual.drivers, of_twins)]
        drivers[kind] = np.concatenate(halves, axis=1)
    return replace(usual, engine=Engine(two), drivers=drivers)
