"""What is found in each cell at the start and the end of a run, and the notes that follow."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from spectrum.community.community import Community
from spectrum.forcing.series import Array
from spectrum.simulation import spinup
from spectrum.simulation.model import Model, Snapshot
from spectrum.simulation.notes.adult_size import final_weight, notes_on_size
from spectrum.simulation.notes.note import Note, warning
from spectrum.simulation.schedule import STEPS_PER_YEAR

AT_START = {
    "spinup_years": (),
    "settled": (),
    "damped": (),
    "adapted_to": (),
    "start_biomass": (),
    "died": ("species",),
    "final_weight": ("species",),
}
AT_END = {"end_biomass": (), "crowded": ("species",)}
"""The dimensions of each finding within a cell."""

EMPTY = 1e-6
"""A cell with less fish than this (g m-2) counts as empty."""

_CROWDED_TOP = 0.01


def at_start(model: Model, outcome: spinup.SpunUp, year: spinup.MeanYear) -> dict[str, Array]:
    """The findings `AT_START`, as (cell, ...)."""
    return {
        "spinup_years": outcome.years.astype(float),
        "settled": outcome.settled.astype(float),
        "damped": 1.0
        * (outcome.doubtful & outcome.settled & (model.steps_per_year < STEPS_PER_YEAR)),
        "adapted_to": outcome.snapshot.baseline.temperature[0],
        "start_biomass": model.class_biomass(outcome.snapshot.state).sum(axis=(1, 2)),
        "died": outcome.died.astype(float),
        "final_weight": final_weight(model, outcome.snapshot, year),
    }


def at_end(model: Model, snapshot: Snapshot) -> dict[str, Array]:
    """The findings `AT_END`, as (cell, ...)."""
    occupiable = model.engine.blueprint.occupiable
    biomass = model.class_biomass(snapshot.state)
    top = occupiable.shape[1] - 1 - occupiable[:, ::-1].argmax(axis=1)
    piled = biomass[:, np.arange(len(top)), top] > _CROWDED_TOP * biomass.sum(axis=2)
    crowded = piled & (model.community.recruitment.allocation != "share")
    return {"end_biomass": biomass.sum(axis=(1, 2)), "crowded": crowded.astype(float)}


def among(cells: NDArray[np.bool_], position: Callable[[int], str] | None) -> str:
    """How many of a grid's `cells` there are and where the first is; nothing at one place."""
    if position is None:
        return ""
    return f" in {cells.sum()} of {len(cells)} cells, as {position(int(cells.argmax()))}"


def notes_on(
    found: Mapping[str, Array],
    community: Community,
    asked_years: float | None,
    position: Callable[[int], str] | None,
    anoxic: int,
) -> Iterator[Note]:
    """The notes on all cells of a case. `position` names one of a grid, and is None at a place.

    A run that went on from a checkpoint of format 1 lacks some of the findings at the start.
    """
    counts = [f"{anoxic} anoxic at the start"]
    if asked_years != 0 and "spinup_years" in found:
        least, most = found["spinup_years"].min(), found["spinup_years"].max()
        text = f"spun up for {least:g}{f' to {most:g}' * int(most > least)} years"
        if position is None and "adapted_to" in found:
            text += f" at a baseline of {found['adapted_to'][0]:.2f} degC"
        yield Note("spin-up", text)
        unsettled = found["settled"] == 0
        counts.append(f"{unsettled.sum()} not settled by the spin-up")
        if asked_years is None and unsettled.any():
            waited = min(found["spinup_years"][unsettled].min(), spinup.LONGEST_SPINUP)
            yield warning(
                "unsettled",
                f"the community had not settled after {waited:g} years of spin-up"
                f"{among(unsettled, position)}; it may cycle",
            )
    if "damped" in found and (damped := found["damped"] > 0).any():
        yield warning(
            "damped",
            f"the equilibrium is not clearly stable{among(damped, position)}, and so few steps "
            f"a year may hide a cycle; set time.steps_per_year to {STEPS_PER_YEAR} or more",
        )
    if asked_years != 0 and "final_weight" in found:
        yield from notes_on_size(community, found["final_weight"])
    empty = (found["end_biomass"] < EMPTY).sum()
    if position is not None:
        counts.append(f"{empty} empty of fish at the end (under {EMPTY:g} g m-2)")
        yield Note("cells", f"cells: {', '.join(counts)}")
    elif empty:
        yield Note("cells", f"no fish are left at the end (under {EMPTY:g} g m-2)")
    for name, crowded in zip(community.names, found["crowded"].T > 0, strict=True):
        if crowded.any():
            yield warning(
                f"crowded {name}",
                f"over {_CROWDED_TOP:.0%} of '{name}' has outgrown its size classes"
                f"{among(crowded, position)}; raise sizes.headroom",
            )
