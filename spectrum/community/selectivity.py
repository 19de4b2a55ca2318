"""The fishing mortality that a gear causes in each size class, at an effort of one."""

import numpy as np
from scipy.special import expit

from spectrum.community.community import Community
from spectrum.community.fishing import GearInUse
from spectrum.community.grid import Array, SizeGrid
from spectrum.community.growth_curve import length_of
from spectrum.community.selection import LengthSelection
from spectrum.community.species import Species
from spectrum.community.traits import Traits
from spectrum.physiology.allocation import maturity


def selectivity(gear: GearInUse, community: Community, traits: Traits, grid: SizeGrid) -> Array:
    """(species, class), 1/year."""
    mortality = np.zeros((len(community.species), len(grid.weight[grid.fish])))
    for n, fish in enumerate(community.species):
        if fish.name in (gear.species or ()):
            selected = _selected(gear, fish, traits.selection_weight[n], community, grid)
            mortality[n] = selected * gear.catchability_of(fish)
    return mortality


def _selected(
    gear: GearInUse, fish: Species, usual_edge: float, community: Community, grid: SizeGrid
) -> Array:
    """The share of each class that is selected, by the most specific setting that gives a size."""
    levels = (gear.by_species.get(fish.name), gear, fish)
    given = next(
        (x for x in levels if x and (x.l50 is not None or x.selection_weight is not None)), None
    )
    if given is None and gear.selectivity == "stored" and community.stored:
        row = community.names.index(fish.name)
        if (curve := community.stored.selection(gear.fleet, row, grid.centred)) is not None:
            return curve
    weight = grid.weight[grid.fish]
    length = length_of(weight, fish.length_coefficient, fish.length_exponent)

    def above(edge: float) -> Array:
        if gear.selectivity == "sigmoid":
            return np.asarray(maturity(weight, max(edge, 1e-30), gear.steepness))
        spared = np.clip(grid.classes_up_to(edge)[grid.fish], 0.0, 1.0)
        # mizer spares the whole of a class that the edge cuts.
        return np.asarray(1 - (np.ceil(spared) if community.own_grid else spared))

    def longer(half: float, spread: float) -> Array:
        if spread:
            return np.asarray(expit(np.log(3) * (length - half) / spread))
        return above(fish.weight_at_length(half))

    if given is None or given.l50 is None:
        return above(usual_edge if given is None else given.selection_weight or 0.0)
    selected = longer(given.l50, given.rise)
    if given.l50_right is None:
        return selected
    return selected * (1 - longer(given.l50_right, _fall(given, given.l50_right)))


def _fall(given: LengthSelection, half: float) -> float:
    return given.rise if given.l25_right is None else given.l25_right - half
