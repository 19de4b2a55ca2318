"""A community as plain arrays, and those arrays packed for the step."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.layout import (
    BLOCK,
    FIRST,
    GUILD,
    MARGIN,
    OPTIONS,
    SPECIES,
    WIDTH,
    Size,
    Table,
    Tables,
    Trait,
    aligned_zeros,
)

NEGLIGIBLE_KERNEL = 1e-15
"""Lags where the kernel is below this share of its peak are left out of the sums."""


@dataclass(frozen=True, eq=False)
class Blueprint:
    """A community as plain arrays. The fish classes are the last ones of the full grid."""

    weight: Table
    """(class of the full grid), g."""
    width: Table
    resource: Mapping[Size, Table]
    """The resource's entries of `Size`, (class of the full grid)."""
    resource_classes: int
    """How many classes, from the smallest, can hold resource."""
    traits: Mapping[Trait, Table]
    """(species, class)."""
    species: Mapping[str, Table]
    """The floats of `layout.SPECIES`, (species)."""
    kernel: Table
    """(species, lag): the liking for prey that are `lag` classes smaller."""
    interaction: Table
    """(predator, prey); the last prey is the resource."""
    selectivity: Table
    """(gear, species, class): fishing mortality at an effort of one, 1/year."""
    passive: NDArray[np.bool_]
    options: Mapping[str, Any]
    """The entries of `layout.OPTIONS` that do not depend on the layout."""

    @cached_property
    def occupiable(self) -> Table:
        """(species, class): 1 from a species' egg to its top class, else 0."""
        return np.asarray(self.traits[Trait.OCCUPIABLE], dtype=float)


def pack(blueprint: Blueprint, lanes: int) -> Tables:
    """Lay `blueprint` out for `lanes` cells at a time: 1 or `WIDTH`."""
    count, classes = blueprint.occupiable.shape
    below = (len(blueprint.weight) - classes) * lanes
    shift = MARGIN + _whole_vectors(below) - FIRST
    full_start = FIRST + shift - below
    fish_room = _odd_vectors(FIRST + classes * lanes + WIDTH)
    full_room = _odd_vectors(shift + fish_room + MARGIN + BLOCK)

    options = np.zeros(1, OPTIONS)
    resource_end = _whole_vectors(full_start + blueprint.resource_classes * lanes)
    for name, value in {
        **blueprint.options,
        "lanes": lanes,
        "shift": shift,
        "resource_end": resource_end,
    }.items():
        options[name] = value

    species = np.zeros(count, SPECIES)
    for name, values in blueprint.species.items():
        species[name] = values
    species["egg"] = FIRST + blueprint.occupiable.argmax(axis=1) * lanes
    species["top"] = FIRST + (classes - 1 - blueprint.occupiable[:, ::-1].argmax(axis=1)) * lanes
    species["first"] = species["egg"] // WIDTH * WIDTH
    species["end"] = _whole_vectors(species["top"] + lanes)
    guilds, appetite, taps = _guilds(blueprint, species)

    traits = _spread(
        [blueprint.traits[kind] for kind in Trait], lanes, FIRST, fish_room, Trait.OCCUPIABLE
    )
    by_size = {
        Size.WIDTH: blueprint.width,
        Size.PER_WIDTH: 1 / blueprint.width,
        Size.PER_WEIGHT: 1 / blueprint.weight,
        Size.MASS: blueprint.weight * blueprint.width,
        **blueprint.resource,
    }
    sizes = _spread(
        [by_size[kind][np.newaxis] for kind in Size],
        lanes,
        full_start,
        full_room,
        Size.RESOURCE_CAPACITY,
    )
    selectivity = _spread(blueprint.selectivity, lanes, FIRST, fish_room)
    passive = np.array(blueprint.passive, dtype=bool)
    return Tables(options, species, guilds, appetite, taps, traits, sizes, selectivity, passive)


def _guilds(blueprint: Blueprint, species: NDArray[Any]) -> tuple[NDArray[Any], Table, Table]:
    """Group the species that can share their sums, and note each one's guild in `species`."""
    members: dict[bytes, list[int]] = {}
    for i, feeding in enumerate(np.hstack([blueprint.kernel, blueprint.interaction])):
        members.setdefault(feeding.tobytes(), []).append(i)
    guilds = np.zeros(len(members), GUILD)
    taps = aligned_zeros(2, len(members), _whole_vectors(blueprint.kernel.shape[1]))
    for g, together in enumerate(members.values()):
        species["guild"][together] = g
        kernel = blueprint.kernel[together[0]]
        felt = np.flatnonzero(kernel >= NEGLIGIBLE_KERNEL * kernel.max())
        kept = kernel[felt[0] : felt[-1] + 1]
        taps[:, g, : len(kept)] = kept, kept[::-1]
        guilds[g] = (
            species["first"][together].min(),
            species["end"][together].max(),
            felt[0],
            len(kept),
        )
    appetite = np.array(
        [blueprint.interaction[together[0]] for together in members.values()], dtype=float
    )
    return guilds, appetite, taps


def _spread(fields: Any, lanes: int, start: int, room: int, beyond: int | None = None) -> Table:
    """(field, row, class) as [field, row, position], the classes beginning at `start`.

    The last class fills the rest of each row, except in the field `beyond`, which is 0 there.
    Cells in lanes share each number, so they get the short form that `vector.load` widens.
    """
    values, start = np.asarray(fields, dtype=float), start // lanes
    table = aligned_zeros(*values.shape[:2], room // lanes)
    table[..., start:] = values[..., -1:]
    if beyond is not None:
        table[beyond] = 0.0
    table[..., start : start + values.shape[2]] = values
    return table if lanes == 1 else table[..., np.newaxis]


def _whole_vectors(positions: Any) -> Any:
    return -(-positions // WIDTH) * WIDTH


def _odd_vectors(positions: int) -> int:
    """Rows of an odd number of cache lines do not all fall into the same cache sets."""
    return int(_whole_vectors(positions)) | WIDTH
