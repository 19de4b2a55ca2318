"""The benthos as a resource of the engine. Equations are those of docs/column.md."""

import numpy as np

from spectrum.community.community import Community
from spectrum.community.grid import Array, SizeGrid
from spectrum.community.traits import Traits
from spectrum.engine.names import Driver
from spectrum.engine.packing import ResourceBlueprint
from spectrum.forcing.forcing import Conditions
from spectrum.forcing.water import WET_WEIGHT_PER_CARBON
from spectrum.physiology.budgets import Number
from spectrum.physiology.thermal import arrhenius

BENTHOS = "benthos"
"""Its name among the resources."""

_RATE_EXPONENT = -0.25
_REFERENCE_TEMPERATURE = 15.0
_SETTLING_SPAN = 10.0
"""Fish leave the juveniles' depths while their weight grows by this factor."""
# Where nothing gives the flux, it has Martin's slope below a shelf with the usual plankton.
_SHELF_FLUX, _SHELF_DEPTH, _MARTIN_EXPONENT = 25.0, 100.0, -0.86


def settled(traits: Traits, grid: SizeGrid) -> Array:
    """(species, class): the share that lives at the adults' depths and can eat benthos."""
    passed = np.log(grid.weight[grid.fish] / traits.settling_weight[:, np.newaxis])
    return np.asarray(np.clip(0.5 + passed / np.log(_SETTLING_SPAN), 0.0, 1.0))


def blueprint(community: Community, traits: Traits, grid: SizeGrid) -> ResourceBlueprint:
    """A benthos that produces 1 g m-2 a year, in equal parts for each factor in weight: eq. C7."""
    benthos = community.benthos
    below, above = (
        np.clip(grid.classes_up_to(w), 0, 1) for w in (benthos.largest, benthos.smallest)
    )
    part = (below - above) * grid.log_step / np.log(benthos.largest / benthos.smallest)
    rate = benthos.rate * grid.weight**_RATE_EXPONENT
    return ResourceBlueprint(
        rate=rate,
        capacity=part / (rate * grid.weight * grid.width),
        below_cutoff=np.ones_like(rate),
        classes=int(np.flatnonzero(part).max(initial=0)) + 1,
        reach=traits.benthos_interaction[:, np.newaxis] * settled(traits, grid),
        on_floor=True,
    )


def drivers(community: Community, conditions: Conditions) -> dict[Driver, Number]:
    """Its drivers, as (step, 1, cell)."""
    benthos, physiology = community.benthos, community.physiology
    pace: Number = 1.0
    breathing: Number = 1.0
    if physiology.temperature:
        energy = benthos.activation_energy
        pace = arrhenius(conditions.floor_temperature, energy, _REFERENCE_TEMPERATURE)
    if physiology.oxygen:
        breathing = np.minimum(np.asarray(conditions.floor_oxygen) / benthos.critical_oxygen, 1.0)
    production = (
        benthos.efficiency * WET_WEIGHT_PER_CARBON * _flux(community, conditions) * breathing
    )
    return {
        Driver.RESOURCE_RATE: pace,
        Driver.RESOURCE_CAPACITY: production / pace,
        Driver.RESOURCE_MORTALITY: benthos.anoxic_mortality * (1.0 - breathing),
    }


def _flux(community: Community, conditions: Conditions) -> Number:
    """The carbon that reaches the floor, g m-2 year-1."""
    if community.benthos.flux is not None:
        return community.benthos.flux
    if conditions.floor_flux is not None:
        return conditions.floor_flux
    assert conditions.depths is not None
    richness = conditions.plankton / (
        community.resource.biomass if conditions.plankton_given else 1
    )
    depth = np.maximum(conditions.depths.whole.floor / _SHELF_DEPTH, 1.0)
    return _SHELF_FLUX * richness * depth**_MARTIN_EXPONENT
