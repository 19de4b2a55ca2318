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
    MARGIN,
    WIDTH,
    Floats,
    GuildRow,
    Options,
    ResourceRow,
    SpeciesRow,
    Tables,
    aligned_zeros,
    records_of,
)
from spectrum.engine.names import ResourceTrait, Size, Trait

NEGLIGIBLE_KERNEL = 1e-15
"""Lags where the kernel is below this share of its peak are left out of the sums."""


@dataclass(frozen=True, eq=False)
class ResourceBlueprint:
    """Prey that is no species. Its arrays are (class of the full grid)."""

    rate: Floats
    """Of regrowth, 1/year."""
    capacity: Floats
    """1/g m-2, before the cut-off."""
    below_cutoff: Floats
    """How many classes lie between each lower edge and the cut-off."""
    classes: int
    """How many classes, from the smallest, can hold any."""
    reach: Floats
    """How much of it fish can reach: (species) for the first resource, else (species, class)."""
    logistic: bool = False
    floors: int = 0
    """If it lies on the floor: in how many of a column's last layers."""


@dataclass(frozen=True, eq=False)
class Blueprint:
    """A community as plain arrays. The fish classes are the last ones of the full grid."""

    weight: Floats
    """(class of the full grid), g."""
    width: Floats
    resources: Mapping[str, ResourceBlueprint]
    traits: Mapping[Trait, Floats]
    """(species, class)."""
    species: Mapping[str, Floats]
    """The floats of `layout.SpeciesRow`, (species)."""
    kernel: Floats
    """(species, lag): the liking for prey that are `lag` classes smaller.

    Where that depends on both weights, it is (species, class, class of the full grid).
    """
    interaction: Floats
    """(predator, prey)."""
    selectivity: Floats
    """(gear, species, class): fishing mortality at an effort of one, 1/year."""
    passive: NDArray[np.bool_]
    options: Mapping[str, Any]
    """The entries of `layout.Options` that do not follow from the rest."""
    layers: int | None = None
    """The number of layers of a column; None is the one well-mixed box."""

    @cached_property
    def occupiable(self) -> Floats:
        """(species, class): 1 from a species' egg to its top class, else 0."""
        return np.asarray(self.traits[Trait.OCCUPIABLE], dtype=float)

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each array in the state of one cell."""
        fish, layers = self.occupiable.shape, () if self.layers is None else (self.layers,)
        habits = ["preferred", "activity", *["depth_preference"] * len(layers)]
        return {
            "density": fish,
            **dict.fromkeys(habits, (*layers, *fish)),
            **{
                name: (*{0: layers, 1: ()}.get(one.floors, (one.floors,)), len(self.weight))
                for name, one in self.resources.items()
            },
        }


def pack(blueprint: Blueprint, lanes: int) -> Tables:
    """Lay `blueprint` out for `lanes` cells at a time: 1 or `WIDTH`."""
    count, classes = blueprint.occupiable.shape
    below = (len(blueprint.weight) - classes) * lanes
    shift = MARGIN + _whole_vectors(below) - FIRST
    full_start = FIRST + shift - below
    fish_room = _odd_vectors(FIRST + classes * lanes + WIDTH)
    full_room = _odd_vectors(shift + fish_room + MARGIN + BLOCK)

    species = records_of(SpeciesRow, count)
    for name, values in blueprint.species.items():
        species[name] = values
    species["egg"] = FIRST + blueprint.occupiable.argmax(axis=1) * lanes
    species["top"] = FIRST + (classes - 1 - blueprint.occupiable[:, ::-1].argmax(axis=1)) * lanes
    species["first"] = species["egg"] // WIDTH * WIDTH
    species["end"] = _whole_vectors(species["top"] + lanes)
    feeding = _guilds(blueprint, species)

    given = list(blueprint.resources.values())
    resources = records_of(ResourceRow, len(given))
    resources["first_layer"] = [
        one.floors and (blueprint.layers or 1) - one.floors for one in given
    ]
    for name, side in (("first_guild", "left"), ("end_guild", "right")):
        resources[name] = feeding["guilds"]["resource"].searchsorted(range(len(given)), side)
    resources["end"] = [_whole_vectors(full_start + one.classes * lanes) for one in given]
    resources["logistic"] = [one.logistic for one in given]

    traits = [blueprint.traits.get(kind, 0 * blueprint.occupiable) for kind in Trait]
    options = records_of(Options, 1)
    for name, value in {
        **blueprint.options,
        "lanes": lanes,
        "shift": shift,
        "fish_guilds": resources["end_guild"][0],
        "column": blueprint.layers is not None,
        "external_food": traits[Trait.EXTERNAL_FOOD].any(),
    }.items():
        options[name] = value
    options["diffusion"] = options["predation_diffusion"] | traits[Trait.DIFFUSION].any()

    weight, width = blueprint.weight, blueprint.width
    by_size = {
        Size.WEIGHT: weight,
        Size.WIDTH: width,
        Size.PER_WIDTH: 1 / width,
        Size.PER_WEIGHT: 1 / weight,
        Size.PER_GAP: 1 / np.diff(weight, append=weight[-1] ** 2 / weight[-2]),
        Size.MASS: weight * width,
    }
    by_resource = [[getattr(one, kind.name.lower()) for one in given] for kind in ResourceTrait]
    reach = [blueprint.occupiable, *(one.reach for one in given[1:])]
    return Tables(
        options=options,
        species=species,
        resources=resources,
        traits=_spread(traits, lanes, FIRST, fish_room, Trait.OCCUPIABLE),
        sizes=_spread([[by_size[kind]] for kind in Size], lanes, full_start, full_room),
        resource_traits=_spread(by_resource, lanes, full_start, full_room, ResourceTrait.CAPACITY),
        reach=_spread(reach, lanes, FIRST, fish_room),
        selectivity=_spread(blueprint.selectivity, lanes, FIRST, fish_room),
        passive=np.array(blueprint.passive, dtype=bool),
        **feeding,
    )


def _guilds(blueprint: Blueprint, species: NDArray[Any]) -> dict[str, Any]:
    """Group the species that can share their sums; these are the tables on feeding."""
    members: dict[tuple[int, bytes, bytes], list[int]] = {}
    diets = []
    for r, resource in enumerate(blueprint.resources.values()):
        # The reach for a later resource differs between classes, so it cannot enter the sums.
        on_resource = resource.reach if r == 0 else np.ones(len(species))
        diets.append(np.column_stack([(r == 0) * np.asarray(blueprint.interaction), on_resource]))
        for i, (kernel, diet) in enumerate(zip(blueprint.kernel, diets[r], strict=True)):
            members.setdefault((r, kernel.tobytes(), diet.tobytes()), []).append(i)

    dense = blueprint.kernel.ndim == 3
    guilds = records_of(GuildRow, len(members))
    guild_of = np.zeros((len(diets), len(species)), dtype=np.int64)
    taps = aligned_zeros(2, len(members), _whole_vectors(blueprint.kernel.shape[1]))
    for g, ((r, _, _), together) in enumerate(members.items()):
        guild_of[r, together] = g
        guilds[g] = (r, species["first"][together].min(), species["end"][together].max(), 0, 0)
        if not dense:
            kernel = blueprint.kernel[together[0]]
            felt = np.flatnonzero(kernel >= NEGLIGIBLE_KERNEL * kernel.max())
            kept = kernel[felt[0] : felt[-1] + 1]
            taps[:, g, : len(kept)] = kept, kept[::-1]
            guilds["least_lag"][g], guilds["taps"][g] = felt[0], len(kept)
    leaders = [together[0] for together in members.values()]
    return {
        "guilds": guilds,
        "guild_of": guild_of,
        "interaction": np.array(diets, dtype=float)[guilds["resource"], leaders],
        "taps": taps,
        "dense_kernel": np.array(
            blueprint.kernel[leaders] if dense else np.zeros((0, 0, 0)), dtype=float, order="C"
        ),
    }


def _spread(fields: Any, lanes: int, start: int, room: int, beyond: int | None = None) -> Floats:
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
