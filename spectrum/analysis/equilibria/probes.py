"""Fish that feel a changed climate while their food, predators and recruits stay as they were.

Each species gets a twin that is too rare to affect anything. The twins live in the changed
climate, among a community that stays in the old one, and the model's own step moves them all.
"""

from dataclasses import replace

import numpy as np

from spectrum.analysis.equilibria.equilibrium import converged
from spectrum.analysis.equilibria.system import System
from spectrum.engine.engine import Engine
from spectrum.engine.names import OF_GEARS, OF_RESOURCES, Driver, Field, Stock, StockRecruit
from spectrum.engine.state import State
from spectrum.forcing.series import Array

_RARITY = 2.0**-60
_OF_THE_WATER = (*OF_RESOURCES, *OF_GEARS, Driver.CROWDING, Driver.THICKNESS)


def direct_response(
    usual: System, state: State, changed: System, *fields: Field
) -> tuple[Array, list[Array]]:
    """The density and `fields` (species, class) of fish under `changed`, in an unchanged web.

    `state` is the equilibrium of `usual`, which sets their food, their predators' attacks and
    their number of recruits.
    """
    count = len(usual.occupiable)
    both = _with_twins(usual, changed, usual.stocks(state)[Stock.RECRUITS])
    doubled = {
        name: values if name in state.resources else np.concatenate([values, values], axis=-2)
        for name, values in state.arrays().items()
    }
    doubled["density"][:, count:] *= _RARITY
    guess = State.of(doubled)
    found = converged(both, guess, both.biomass(guess) == 0).state
    return found.density[0, count:] / _RARITY, [rate[count:] for rate in both.look(found, *fields)]


def _with_twins(usual: System, changed: System, recruits: Array) -> System:
    """`usual`, with a twin of each species that has the drivers of `changed`."""
    one, count = usual.engine.blueprint, len(recruits)
    species = {name: np.tile(values, 2) for name, values in one.species.items()}
    species["max_recruitment"] = np.append(recruits, _RARITY * recruits)

    def twice(values: Array) -> Array:
        return np.concatenate([values, values])

    two = replace(
        one,
        traits={kind: twice(values) for kind, values in one.traits.items()},
        species=species,
        kernel=twice(one.kernel),
        interaction=np.tile(one.interaction, (2, 2)),
        resources={name: replace(r, reach=twice(r.reach)) for name, r in one.resources.items()},
        selectivity=np.tile(one.selectivity, (1, 2, 1)),
        options={**one.options, "recruitment": StockRecruit.CONSTANT},
    )
    drivers = {kind: x for kind, x in usual.drivers.items() if kind in _OF_THE_WATER}
    shape = (1, one.layers or 1, count, 1)
    for kind in usual.drivers.keys() - {*drivers, Driver.RECRUITMENT}:
        halves = [np.broadcast_to(system.drivers[kind], shape) for system in (usual, changed)]
        drivers[kind] = np.concatenate(halves, axis=2)
    return replace(usual, engine=Engine(two), drivers=drivers)
