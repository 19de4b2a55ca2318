"""Lay the curves of an imported model over the arrays that its traits give."""

from collections.abc import Mapping

import numpy as np

from spectrum.community import allocation
from spectrum.community.grid import Array, SizeGrid
from spectrum.community.stored import Curve, Stored
from spectrum.engine.names import Trait

_FACTORS = {
    Trait.SEARCH: Curve.SEARCH,
    Trait.MAX_INTAKE: Curve.MAX_INTAKE,
    Trait.METABOLISM: Curve.METABOLISM,
    Trait.FORAGING_COST: Curve.METABOLISM,
    Trait.AEROBIC_CAPACITY: Curve.METABOLISM,
    Trait.BACKGROUND: Curve.BACKGROUND,
}
_ADDED = {Trait.EXTERNAL_FOOD: Curve.EXTERNAL_FOOD, Trait.DIFFUSION: Curve.DIFFUSION}


def with_stored_curves(
    traits: Mapping[Trait, Array], stored: Stored, grid: SizeGrid, by_share: bool
) -> dict[Trait, Array]:
    """`traits`, which are (species, class), as the imported model has them."""
    traits = dict(traits)
    for trait, name in _FACTORS.items():
        if (factor := stored.curve(name, grid.centred)) is not None:
            traits[trait] = traits[trait] * np.nan_to_num(factor, nan=1.0)
    for trait, name in _ADDED.items():
        if (values := stored.curve(name, grid.centred)) is not None:
            traits[trait] = values
    if (mature := stored.curve(Curve.MATURITY, grid.centred)) is not None:
        traits[Trait.MATURITY] = np.where(np.isnan(mature), traits[Trait.MATURITY], mature)
    if by_share and (spawned := stored.curve(Curve.ALLOCATION, grid.centred)) is not None:
        parts = (Trait.MATURITY, Trait.REPRODUCTION)
        own = allocation.split(spawned, *(traits[trait] for trait in parts))
        for trait, values in zip(parts, own, strict=True):
            traits[trait] = np.where(np.isnan(spawned), traits[trait], values)
    # mizer lets fish grow off its grid.
    traits[Trait.OPEN] = traits[Trait.OCCUPIABLE] = _occupiable(traits[Trait.OCCUPIABLE], stored)
    return traits


def _occupiable(usual: Array, stored: Stored) -> Array:
    top = stored.curve(Curve.TOP)
    if top is None:
        return usual
    below_top = np.arange(usual.shape[1]) <= top[:, np.newaxis]
    reached = np.array(stored.density) > 0 if stored.diffuses else usual > 0
    held = below_top | np.logical_or.accumulate(reached[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(held * np.maximum.accumulate(usual, axis=1))


def lost_classes(occupiable: Array, stored: Stored | None) -> Array:
    """(species): how many classes hold fish only at the start.

    Diffusion would carry fish on without end, so mizer takes away those above its top class.
    """
    if not (stored and stored.diffuses) or (top := stored.curve(Curve.TOP)) is None:
        return np.zeros(len(occupiable))
    return np.asarray((occupiable * (np.arange(occupiable.shape[1]) > top[:, np.newaxis])).sum(1))
