"""Say so if the adults of a species that is given only by its weight end far from that weight."""

import re
from collections.abc import Iterator

import numpy as np

from spectrum.community.community import Community
from spectrum.community.species import Species
from spectrum.engine.names import Field
from spectrum.engine.state import Plan
from spectrum.forcing.series import Array
from spectrum.simulation.model import Model, Snapshot
from spectrum.simulation.notes.note import Note, warning
from spectrum.simulation.spinup import MeanYear

_FAR = 2.0
"""As a factor in weight, which is a quarter in length."""
_GENERIC = re.compile(r"[\d.e+-]+k?g")
"""The name of a species that only stands for a size, and for no real fish."""


def final_weight(model: Model, snapshot: Snapshot, year: MeanYear) -> Array:
    """(cell, species): about the weight (g) at which growth ends in `year`; 0 if of no concern."""
    community, steps = model.community, len(year.lengths)
    asked = np.array([_is_only_weighed(fish) for fish in community.species])
    present = asked & snapshot.state.density.any(axis=2)
    if not present.any() or community.recruitment.allocation == "share":
        return np.zeros(present.shape)
    never, slot = np.zeros(steps, dtype=bool), np.zeros(steps, dtype=np.int64)
    idle = np.zeros((1, len(model.engine.blueprint.passive)))
    plan = Plan(never, slot, year.lengths, (Field.GROWTH,))
    growth = model.advance(snapshot, year.conditions, idle, plan)[1].by_class[Field.GROWTH][0]
    # Larvae may starve where adults thrive, so this is the class after the last that grows.
    stopped = growth.shape[2] - (growth > 0)[..., ::-1].argmax(axis=2)
    present &= (growth > 0).any(axis=2)
    grid = model.grid
    return np.asarray(grid.weight[grid.fish][stopped - 1] * np.exp(grid.log_step / 2) * present)


def notes_on_size(community: Community, weights: Array) -> Iterator[Note]:
    """A warning from the `final_weight` of all cells, by their median."""
    if community.preset == "ocean":  # There the sea is meant to decide the sizes.
        return
    far = []
    for fish, own in zip(community.species, weights.T, strict=True):
        reached = float(np.median(own[own > 0])) if own.any() else fish.asymptotic_weight
        if not 1 / _FAR < reached / fish.asymptotic_weight < _FAR:
            far.append(
                f"'{fish.name}' near {float(f'{reached:.2g}'):g} g, not {fish.asymptotic_weight:g}"
            )
    if far:
        listed = "; ".join(far[:5]) + f"; and {len(far) - 5} more" * (len(far) > 5)
        yield warning(
            "adult size",
            f"adults end far from their asymptotic weight: {listed}. Give a species its "
            "growth_coefficient (von Bertalanffy's K), and it follows that curve",
        )


def _is_only_weighed(fish: Species) -> bool:
    steered = fish.growth_curve() or fish.reproduction_rate is not None
    return not steered and not _GENERIC.fullmatch(fish.name)
