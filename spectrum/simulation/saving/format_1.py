"""Checkpoints of format 1. They do not say how their run was cut, so its rules are kept here.

They have no checksums, and knew a grid's files by their dates. So the water that they recorded is
compared with the forcing instead.
"""

import hashlib
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.simulation.case import Case
from spectrum.simulation.parallel.blocks import Block, Division, records_per_year, values_in
from spectrum.simulation.saving.checkpoint import CONTENT, Checkpoint, Saver
from spectrum.simulation.saving.outline import Outline
from spectrum.simulation.saving.spool import FileSpool
from spectrum.simulation.steps import recorded_as

_VARIABLES = [
    "temperature", "oxygen", "total_biomass", "species_biomass", "plankton", "habitat_temperature",
    "habitat_oxygen", "total_production", "total_catch", "species_production", "species_catch",
    "eggs", "recruits", "resource_density", "biomass", "density", "catch", "activity",
    "activity_limit", "activity_optimum", "preferred_activity", "limiting_factor", "exposure",
    "feeding_level", "factorial_scope", "food", "encounter", "intake", "metabolism",
    "activity_metabolism", "production", "growth", "reproduction", "reproductive_demand",
    "maturity", "mortality", "predation_mortality", "fishing_mortality", "background_mortality",
    "starvation_mortality", "suffocation_mortality", "range_biomass", "range_catch",
]  # fmt: skip
_AT_START, _AT_END = ["spinup_years", "settled"], ["end_biomass", "crowded"]
_STATE = {
    "restart_density": "density",
    "restart_preferred_activity": "preferred",
    "restart_activity": "activity",
    "restart_resource_density": "resource",
    "baseline_temperature": "temperature",
    "baseline_warm_season": "warm_season",
    "baseline_plankton": "plankton",
}
"""Each part of the state, with its name in such a checkpoint."""
_RECORDS_AT_ONCE = 24


def whose(case: Case) -> str:
    """What follows the name of a fingerprint."""
    return "" if case.name is None else f" in member {case.name}"


def divisions(stored: Checkpoint, outline: Outline) -> list[Division]:
    """The cases of `outline` as the run of the checkpoint cut them, with the variables it knew."""
    first, names = outline.cases[0], outline.variables
    order = _VARIABLES if first.settings.output.variables is None else names
    names = [name for name in order if name in names and name in _VARIABLES]
    state = list(_STATE) if first.keeps_state else []
    if first.is_one_place:
        return [Division(first, 1, _steps_at_one_place(first), names, _AT_END + state)]
    found = []
    for case, (size, stages) in zip(outline.cases, stored.header["run"]["its blocks"], strict=True):
        schedule = case.schedule
        most, width = _steps_at_one_place(case), 1
        if case.grid is not None:
            most = min(120, max(400 * schedule.steps_per_year // records_per_year(case), 12))
            # A grid of one block may have fewer cells than a block has room for.
            width = size if size < len(case.cells) else max(64, -(-size // 8) * 8)
        per_record = values_in(case, set(map(recorded_as, names)))
        if size == len(case.cells) > 1:
            width = min(width, 8 * int(np.ceil(4e6 / (values_in(case, _STATE) + per_record) / 8)))
        most = min(most, max(int(4e6 / (width * per_record)), 1) * schedule.steps_per_record)
        found.append(Division(case, size, most, names, _AT_START + _AT_END + state))
        if len(found[-1].stages) != stages:
            raise InputError(f"{stored.folder} is of another run: its forcing has other times")
    return found


def take_up(
    saver: Saver, parts: Mapping[int, Mapping[str, Any]], spool: FileSpool, done: dict[Block, int]
) -> dict[int, dict[str, Any]]:
    """Bring `spool` up to date and check it, and give the `parts` as format 2 has them."""
    assert saver.resumed is not None
    first = next(iter(done))
    if first.division.case.is_one_place:  # Its records and its notes were parts too.
        spool.write(first, 0, {name: x[..., np.newaxis] for name, x in parts.get(1, {}).items()})
        saver.header["notes"] = parts[2]["notes"].tolist()
        parts = {0: parts[0]}
    for block, stages in done.items():
        division = block.division
        for name in division.recorded:
            spool.trust(block, name, division.records_after(stages))
        for name in division.kept:
            spool.trust(block, name, stages >= (1 if name in _AT_START else len(division.stages)))
    for (division, records), group in itertools.groupby(
        done, lambda block: (block.division, block.division.records_after(done[block]))
    ):
        _check_records(saver, spool, division, list(group), records)
    return {number: _renamed(arrays) for number, arrays in parts.items()}


def _steps_at_one_place(case: Case) -> int:
    return max(int(4e6 / values_in(case, ["biomass"])), 1)


def _renamed(arrays: Mapping[str, Any]) -> dict[str, Any]:
    state = {new: arrays[old] for new, old in _STATE.items()}
    for name in ("baseline_temperature", "baseline_warm_season"):
        state[name] = state[name].T
    return {**arrays, **state, "baseline_plankton": state["baseline_plankton"][0]}


def _check_records(
    saver: Saver, spool: FileSpool, division: Division, blocks: Sequence[Block], records: int
) -> None:
    assert saver.resumed is not None
    case, schedule, forcing = division.case, division.case.schedule, division.case.forcing
    cells, key = slice(blocks[0].cells.start, blocks[-1].cells.stop), CONTENT + whose(case)
    content = saver.header["run"][key]
    if not isinstance(forcing, Forcing):
        content = hashlib.sha256(repr(forcing.versions).encode()).hexdigest()
    changed = content != saver.resumed.header["run"][key]
    for first in range(0, records, _RECORDS_AT_ONCE):
        index = (slice(first, min(first + _RECORDS_AT_ONCE, records)),)
        saved = {name: spool.recorded(division, name, index)[..., cells] for name in _VARIABLES[:4]}
        sound = np.allclose(saved["species_biomass"].sum(axis=1), saved["total_biomass"], atol=0)
        if "biomass" in division.recorded:
            by_class = spool.recorded(division, "biomass", index)[..., cells]
            sound &= np.allclose(by_class.sum(axis=2), saved["species_biomass"], atol=1e-200)
        if sound and (changed or not (saved["temperature"].all() and saved["oxygen"].all())):
            years = schedule.years(schedule.marks[first : index[0].stop + schedule.means])
            loaded = case.load((years[0], years[-1]), cells)
            water = loaded.conditions(years, instant=not schedule.means)
            # A mean of oxygen under a trend is only nearly the product of the two means.
            near = 0.05 if schedule.means and forcing.climates else 1e-6
            sound = np.allclose(saved["temperature"], water.temperature[:, 0], atol=1e-6)
            sound &= np.allclose(saved["oxygen"], water.oxygen[:, 0], rtol=near)
            if changed and not sound:
                raise InputError(f"{saver.folder} is of another run: it differs in {key}")
        if not sound:
            raise InputError(f"the checkpoint is damaged: the records in {saver.folder} are wrong")
