"""Say when a run starts with fish that its spin-up killed, and find out why."""

from collections.abc import Iterator, Mapping

import numpy as np

from spectrum.forcing.forcing import FIELDS_OF
from spectrum.forcing.series import Array
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.simulation import spinup
from spectrum.simulation.case import Case
from spectrum.simulation.model import BadCell, Model
from spectrum.simulation.notes import findings
from spectrum.simulation.notes.note import Note, warning

_LEAST_YEARS = 50
"""Of a trial, so that a remedy which only slows the dying does not pass."""


def notes_on(case: Case, found: Mapping[str, Array], explained: set[str]) -> Iterator[Note]:
    """Warnings of the dead. A cause is sought for each topic that is not yet `explained`."""
    if "died" not in found:  # A checkpoint of format 1 did not keep it.
        return
    died, empty = found["died"] > 0, found["start_biomass"] < findings.EMPTY
    names, position = case.community.names, case.position if case.grid else None

    def said(topic: str, what: str, cell: int, species: list[int]) -> Note:
        if topic in explained:
            return warning(topic, what)
        explained.add(topic)
        years = max(found["spinup_years"][cell], _LEAST_YEARS)
        return warning(topic, f"{what}: {_cause(case, cell, species, years)}")

    killed = died.all(axis=1) | empty & died.any(axis=1)
    if killed.any():
        what = f"the spin-up killed all fish{findings.among(killed, position)}"
        yield said("all dead", what, int(killed.argmax()), list(range(len(names))))
    if case.restart and (lifeless := empty & ~killed).any():
        where = findings.among(lifeless, position)
        yield warning("empty restart", f"{case.restart.name} has no fish left{where}")
    if not (alive := ~(killed | empty)).any():
        return
    # On a grid it is natural for a species to be missing from some cells.
    lost = np.flatnonzero(died[alive].all(axis=0))
    if lost.size and case.community.preset == "ocean":  # So it is where the sea decides.
        yield Note("dead", f"{', '.join(names[k] for k in lost)} cannot live here")
    elif lost.size:
        listed, cell = ", ".join(f"'{names[k]}'" for k in lost), int(alive.argmax())
        where = f" in every cell, as {position(cell)}" if position else ""
        yield said(f"dead {listed}", f"the spin-up killed {listed}{where}", cell, lost.tolist())
    elif (partly := died.any(axis=1) & alive).any():
        yield Note("dead", f"the spin-up killed some species{findings.among(partly, position)}")


def _cause(case: Case, cell: int, species: list[int], years: float) -> str:
    """Repeat the spin-up of `cell` with one hardship lifted, until some of `species` live."""
    model, community = case.model, case.community
    year = case.mean_year(case.load(case.years_of(None), slice(cell, cell + 1)))
    water, effort = year.conditions, case.start_effort(slice(cell, cell + 1))
    rows = species if water.temperature.shape[1] > 1 else [-1]
    warmest = water.temperature[:, [row + 1 for row in rows]].max()
    least_oxygen = water.oxygen[:, [row + 1 for row in rows]].min()

    def lives(model: Model = model, year: spinup.MeanYear = year, effort: Array = effort) -> bool:
        try:
            outcome = spinup.settle(model, model.first_guess(*year), year, effort, years, 0.0)
        except BadCell:
            return False
        return not outcome.died[0, species].all()

    if effort.any() and lives(effort=0 * effort):
        return "they cannot bear the fishing effort of the start, under which they spin up"
    if community.physiology.oxygen:
        airs = {n: x for n, x in water.arrays().items() if n in FIELDS_OF["oxygen"]}
        aired = water.with_arrays({n: np.maximum(x, AIR_SATURATION) for n, x in airs.items()})
        if least_oxygen < AIR_SATURATION and lives(year=year._replace(conditions=aired)):
            return (
                f"oxygen falls to {least_oxygen:.2g} kPa in the baseline's mean year, and they "
                "cannot leave; they would live in water saturated with air"
            )
        unlimited = community.with_settings({"physiology.oxygen": False})
        breathing = Model(unlimited, model.steps_per_year, model.scheme, model.batched)
        supply = f"at up to {warmest:.3g} degC their oxygen supply cannot meet their needs"
        traits = [
            f"{name} ({values[0]:g} degC)"
            for name in ("lethal_temperature", "optimal_temperature")
            if np.isfinite(values := getattr(model.traits, name)[species][:1]).all()
        ]
        if lives(breathing):
            return (
                f"{supply}, even in saturated water; see {' and '.join(traits) or 'aerobic_scope'}"
            )
        if effort.any() and lives(breathing, effort=0 * effort):
            return f"{supply} under the fishing effort of the start"
    food = f" on {water.plankton.mean():.2g} g m-2 of plankton" if water.plankton_given else ""
    return (
        f"even with no fishing and no lack of oxygen, they cannot replace themselves{food} at up "
        f"to {warmest:.3g} degC; they find too little food, or too many die young"
    )
