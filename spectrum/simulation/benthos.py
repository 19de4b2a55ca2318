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
from spectrum.simulation.column.layers import floor_layers, levels_in_a_layer

BENTHOS = "benthos"
"""Its name among the resources."""
USUAL_PRODUCTION = 25.0
"""Of a shelf, g wet weight m-2 year-1."""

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
        floors=max(floor_layers(community), 1),
    )


def drivers(community: Community, conditions: Conditions) -> dict[Driver, Array]:
    """Its drivers, as (step, floor, cell). With a shelf, that is the first of two floors."""
    benthos, physiology = community.benthos, community.physiology
    temperature, oxygen, flux = _on_floors(community, conditions)
    pace, breathing = np.ones((1, *temperature.shape[1:])), np.ones((1, *oxygen.shape[1:]))
    if physiology.temperature:
        pace = arrhenius(temperature, benthos.activation_energy, _REFERENCE_TEMPERATURE)
    if physiology.oxygen:
        breathing = np.minimum(oxygen / benthos.critical_oxygen, 1.0)
    production = benthos.efficiency * WET_WEIGHT_PER_CARBON * flux * breathing
    return {
        Driver.RESOURCE_RATE: pace,
        Driver.RESOURCE_CAPACITY: production / pace,
        Driver.RESOURCE_MORTALITY: benthos.anoxic_mortality * (1.0 - breathing),
    }


def _on_floors(community: Community, conditions: Conditions) -> tuple[Array, Array, Number]:
    """Temperature (degC), oxygen (kPa) and the carbon flux (g m-2 year-1) on each floor."""
    assert conditions.depths is not None
    whole, named = conditions.depths.whole, conditions.arrays()
    water = [named["floor_temperature"], named["floor_oxygen"]]
    sinking = mean_sinking = _sinking(whole.floor)
    if floor_layers(community) == 2:
        lowest = [-levels_in_a_layer(community) - 1]
        for k, name in enumerate(("level_temperature", "level_oxygen")):
            shelf = np.where(whole.shelf_floor < whole.floor, named[name][:, lowest], water[k])
            water[k] = np.concatenate(np.broadcast_arrays(shelf, water[k]), axis=1)
        sinking = np.array([_sinking(whole.shelf_floor), sinking])
        mean_sinking = whole.shelf_share * sinking[0] + (1 - whole.shelf_share) * sinking[1]
    given = conditions.floor_flux if community.benthos.flux is None else community.benthos.flux
    if given is None:
        usual = community.resource.biomass if conditions.plankton_given else 1.0
        return water[0], water[1], _SHELF_FLUX * conditions.plankton / usual * sinking
    return water[0], water[1], given * (sinking / mean_sinking)


def _sinking(floor: Array) -> Array:
    """The share of a shelf's flux that reaches a `floor` (m)."""
    return np.asarray(np.maximum(floor / _SHELF_DEPTH, 1.0) ** _MARTIN_EXPONENT)
