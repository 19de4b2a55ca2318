"""Who eats whom: checks of a diet matrix, trophic ranks and the niche model."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from spectrum.errors import InputError
from spectrum.webs.equations import Array
from spectrum.webs.values import number, numbers

Diet = NDArray[np.bool_]

_ATTEMPTS = 10_000


def checked_diet(given: Any) -> Diet:
    """A square matrix that is true where the row eats the column, with at least one producer."""
    if isinstance(given, pd.DataFrame):
        given = _aligned(given)
    diet = numbers("the diet matrix", given)
    if diet.ndim != 2 or diet.shape[0] != diet.shape[1] or not diet.size:
        raise InputError(
            f"the diet matrix must be square, with a row and a column for each species, "
            f"but its shape is {diet.shape}"
        )
    odd = diet[(diet != 0) & (diet != 1)]
    if odd.size:
        raise InputError(
            f"the diet matrix holds {odd[0]:g}; use 1 where the row eats the column, else 0"
        )
    if diet.any(axis=1).all():
        raise InputError(
            "the web has no producer: every row of the diet matrix eats something; "
            "a producer's row is all 0"
        )
    return diet.astype(bool)


def species_names(diet: Any, given: list[str] | None) -> list[str]:
    """The names `given`, or else those of a table's rows or columns, or else 1, 2, ..."""
    if given is None and isinstance(diet, pd.DataFrame):
        named = [axis for axis in diet.axes if not isinstance(axis, pd.RangeIndex)]
        given = [str(name) for name in named[0]] if named else None
    names = [str(index + 1) for index in range(len(diet))] if given is None else given
    if not len(names) == len(set(names)) == len(diet):
        raise InputError(f"names must hold {len(diet)} different names, one for each species")
    return names


def trophic_ranks(diet: ArrayLike) -> Array:
    """One more than the mean level of each species' prey; 1 for a producer.

    A prey's level is one more than its shortest path to a producer. Prey with no path are left out.
    """
    eats = checked_diet(diet)
    levels = _levels(eats)
    counted = eats & (levels > 0)
    return 1 + (counted @ levels) / np.maximum(counted.sum(axis=1), 1)


def niche_model(
    species: int,
    connectance: float,
    *,
    seed: int | np.random.Generator | None = None,
    tolerance: float = 0.01,
) -> NDArray[np.int64]:
    """A random diet matrix by the niche model (Williams & Martinez 2000), in order of niche value.

    Webs are drawn until one is in one piece, gives every species a path to a producer, and has
    links/species^2 within `tolerance` of `connectance`.
    """
    from scipy.sparse.csgraph import connected_components

    if not isinstance(species, Integral) or species < 2:
        raise InputError(f"species = {species!r}: must be a whole number, 2 or more")
    if number("connectance", connectance) >= 0.5:
        raise InputError(f"connectance = {connectance:g}: the niche model needs less than 0.5")
    tolerance = number("tolerance", tolerance)
    random = np.random.default_rng(seed)
    for _ in range(_ATTEMPTS):
        niche = np.sort(random.random(species))
        reach = niche * random.beta(1, 1 / (2 * connectance) - 1, species) / 2
        reach[0] = 0.0
        centre = random.uniform(reach, niche)
        eats = np.abs(niche - centre[:, None]) < reach[:, None]
        if (
            abs(eats.mean() - connectance) <= tolerance + 1e-12
            and _levels(eats).all()
            and connected_components(eats, directed=False)[0] == 1
        ):
            return eats.astype(np.int64)
    raise InputError(
        f"no connected web of {species} species with a connectance of {connectance:g} turned up "
        f"in {_ATTEMPTS} draws; raise connectance or tolerance"
    )


def _levels(eats: Diet) -> Array:
    """One more than the shortest path to a producer; 0 where there is none."""
    levels = np.zeros(len(eats))
    front = ~eats.any(axis=1)
    while front.any():
        levels[front] = levels.max() + 1
        front = eats[:, front].any(axis=1) & (levels == 0)
    return levels


def _aligned(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with its columns in the order of its rows, where both have names."""
    table = table.copy()
    if isinstance(table.index, pd.RangeIndex) or isinstance(table.columns, pd.RangeIndex):
        return table
    table.index, table.columns = table.index.map(str), table.columns.map(str)
    unmatched = table.index.symmetric_difference(table.columns)
    if len(unmatched):
        raise InputError(
            f"the diet matrix must be square, but '{unmatched[0]}' is not both a row and a column"
        )
    return table[table.index]
