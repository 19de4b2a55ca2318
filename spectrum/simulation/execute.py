"""Carry out the cases of a run: share out the work, keep checkpoints, and make the result."""

import contextlib
import copy
import itertools
import math
import os
import shutil
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spectrum.errors import InputError, SimulationError
from spectrum.output.files import (
    check_spared,
    check_writable,
    open_result,
    replacing_result,
    warn_of_suffix,
    writing,
)
from spectrum.simulation import error_estimate
from spectrum.simulation.case import Case
from spectrum.simulation.model import Snapshot
from spectrum.simulation.notes import die_off, findings
from spectrum.simulation.notes.note import Note, joined, warn_of
from spectrum.simulation.notes.progress import progress_bar
from spectrum.simulation.parallel import blocks
from spectrum.simulation.parallel.blocks import Block, Division, values_in
from spectrum.simulation.parallel.pipeline import Pipeline
from spectrum.simulation.parallel.workers import CALLING_THREAD, memory_trimmer, pool_of
from spectrum.simulation.restart import STATE_VARIABLES
from spectrum.simulation.saving import checkpoint
from spectrum.simulation.saving.checkpoint import Checkpoint
from spectrum.simulation.saving.outline import Outline
from spectrum.simulation.saving.spool import FileSpool, Spool
from spectrum.simulation.steps import Carry

MOST_BYTES = 8e9
"""The largest result that a run holds in memory."""


@dataclass(frozen=True)
class Job:
    """Where the result goes and who does the work. None of it has a bearing on the numbers."""

    output: Path | None = None
    workers: int | None = None
    client: Any = None
    """A `distributed.Client`, or the address of a scheduler."""
    progress: bool = False
    checkpoint: Checkpoint | None = None
    request: Mapping[str, Any] = field(default_factory=dict)
    """The `scenario` and the path of the `restart`, for a checkpoint to be resumed by itself."""

    def __post_init__(self) -> None:
        workers = self.workers
        if workers is not None and not (isinstance(workers, int | np.integer) and workers >= 1):
            raise InputError(f"workers = {workers!r}: must be a whole number, 1 or more")
        if workers is not None and self.client is not None:
            raise InputError("give either workers (threads here) or a Dask cluster, not both")
        if self.output is not None:
            check_writable(self.output)
            warn_of_suffix(self.output)
        elif self.checkpoint is not None:
            raise InputError(f"to go on from {self.checkpoint.folder}, give the output too")

    def spare(self, inputs: Iterable[str | os.PathLike[str] | None]) -> None:
        """Refuse an output that would replace one of `inputs`."""
        if self.output is not None:
            check_spared(self.output, inputs)


def execute(cases: Sequence[Case], swept: Mapping[str, Sequence[Any]], job: Job) -> xr.Dataset:
    """The result of `cases`. `swept` has each one's value of some settings."""
    for case in cases:
        job.spare((case.forcing.source or {}).get("files", ()))
    outline = Outline(cases, swept)
    warn_of(joined({case.name: case.notes for case in cases}))
    divisions = [Division.of(case, outline.variables) for case in cases]
    if job.output is not None:
        return _saved(outline, divisions, job, job.output)
    records, states = _bytes_of(outline, divisions)
    if records > MOST_BYTES:
        raise InputError(
            f"the result would take {records / 1e9:.0f} GB of memory, and the limit is "
            f"{MOST_BYTES / 1e9:.0f} GB; give an output file, save fewer output.variables, or use "
            "a longer output.interval"
        )
    if records + states > MOST_BYTES and not cases[0].is_one_place:
        divisions = [replace(d, kept=[*findings.AT_START, *findings.AT_END]) for d in divisions]
    spool, done = Spool(), {block: 0 for division in divisions for block in division.blocks}
    _work(divisions, spool, job, done, {})
    return outline.in_memory(divisions, spool, _all_notes(divisions, spool))


def result_of_state(case: Case, snapshot: Snapshot, notes: Iterable[Note]) -> xr.Dataset:
    """The result of a `case` of one place and no length, whose state is `snapshot`.

    It has no date, so its changes of climate hold from the start of whatever run follows it.
    """
    undated = copy.copy(case)
    undated.model, undated.forcing = (
        case.model,
        case.forcing.with_climates(
            [c.model_copy(update={"start": None, "end": None}) for c in case.forcing.climates]
        ),
    )
    outline, spool = Outline([undated], {}), Spool()
    division = Division.of(case, outline.variables)
    (block,), (stretch,) = division.blocks, case.schedule.stretches(1)
    forcing, carry = case.load(case.years_of(stretch)), Carry(snapshot, {})
    spool.write(block, 0, case.advance(block.cells, forcing, carry, stretch, division.recorded)[1])
    return outline.in_memory([division], spool, notes).assign_attrs(restart_clock="null")


def _saved(outline: Outline, divisions: Sequence[Division], job: Job, output: Path) -> xr.Dataset:
    """Work through a checkpoint's folder, and move the finished file to `output`."""
    from spectrum.simulation.saving import resume
    from spectrum.simulation.saving.writer import Writer

    first, identity = outline.cases[0], resume.identity(outline)
    with checkpoint.keeping(
        output, identity, job.request, first.settings.checkpoint, job.checkpoint, job.progress
    ) as saver:
        partial = saver.folder / checkpoint.RESULT
        with writing(output, saver.folder), contextlib.ExitStack() as stack:
            standing = resume.standing(saver, outline, divisions, stack)
            saver.taken_up = True
            divisions, spool = standing.divisions, standing.spool
            if not any(saver.done):
                _check_room(outline, divisions, spool, saver.folder, output)
            if not first.is_one_place:
                saver.announce()
            partial.unlink(missing_ok=True)
            writer = Writer(partial, outline, divisions, spool)
            stack.callback(writer.abandon)

            def after(block: Block, pipeline: Pipeline) -> None:
                done = pipeline.done
                if saver.due and not (len(done) == 1 and done[block] == len(block.division.stages)):
                    resume.save(saver, standing, pipeline.carries())
                if block is divisions[-1].blocks[-1]:
                    writer.catch_up(min(b.division.records_after(n) for b, n in done.items()))

            _work(divisions, spool, job, standing.done, standing.carries, after)
            notes = _all_notes(divisions, spool)
            if "notes" in saver.header:  # Only they tell of a spin-up that format 1 saved.
                earlier = [Note("earlier", text) for text in saver.header["notes"]]
                notes = earlier + [note for note in notes if note.warns]
            writer.finish(notes)
            held = first.is_one_place and _bytes_of(outline, divisions)[0] <= MOST_BYTES
            result = outline.in_memory(divisions, spool, notes) if held else None
        with replacing_result(output, job.request.get("restart")) as scratch:
            shutil.move(partial, scratch)
    if result is None:
        return open_result(output)
    result.encoding["source"] = str(output.absolute())
    return result


def _work(
    divisions: Sequence[Division],
    spool: Spool,
    job: Job,
    done: dict[Block, int],
    carries: dict[Block, Carry],
    after: Callable[[Block, Pipeline], None] | None = None,
) -> None:
    """Take every block from the stages that are `done` to the end, and store what it gives."""
    cases, stopped = [division.case for division in divisions], threading.Event()
    alone, cells = cases[0].is_one_place, sum(block.size for block in done)
    waves = list(blocks.waves(divisions, blocks.STATE_BYTES if job.client is None else math.inf))
    trim = None if alone else memory_trimmer()

    def pieces(pipeline: Pipeline) -> Iterator[tuple[Block, int]]:
        for block, stage, values in itertools.chain.from_iterable(map(pipeline.run, waves)):
            spool.write(block, block.division.records_after(stage), values)
            if trim:
                trim()
            if after:
                after(block, pipeline)
            yield block, stage

    def years_of(block: Block, first: int, last: int | None) -> float:
        """The years of these stages, as a part of the mean over all cells."""
        steps = sum(one.last - one.first for one in block.division.stages[first:last] if one)
        return steps / block.division.case.schedule.steps_per_year * block.size / cells

    def on_spinup(years: int) -> None:
        if stopped.is_set():
            raise SimulationError("the run was stopped")
        if alone:
            advance(years)

    for case in cases:
        case.on_spinup = on_spinup
    starting = [block.size for block in waves[0] if not done[block]]
    spun = job.progress and bool(starting) and any(case.spinup_years != 0 for case in cases)
    total, unit = (cases[0].spinup_years, "years") if alone else (sum(starting), "cells")
    years = sum(years_of(block, stages, None) for block, stages in done.items())
    pools = contextlib.nullcontext(CALLING_THREAD) if alone else pool_of(job.workers, job.client)
    with pools as pool, contextlib.ExitStack() as stack:
        stack.callback(stopped.set)  # So that the pool need not wait for a long spin-up.
        finished = pieces(Pipeline(pool, done, carries))
        with progress_bar("spin-up", total, spun, unit) as advance:
            for block, _ in itertools.islice(finished, len(starting)):
                advance(0 if alone else block.size)
        with progress_bar("run", years, job.progress) as advance:
            for block, stage in finished:
                advance(years_of(block, stage, stage + 1))


def _all_notes(divisions: Sequence[Division], spool: Spool) -> list[Note]:
    """The notes on the inputs and on what was found. It warns of the latter."""
    later, explained = {}, set[str]()
    checked = error_estimate.sampled([division.case for division in divisions])
    for division in divisions:
        case, names = division.case, set(division.kept) - STATE_VARIABLES.keys()
        found = {name: spool.kept_in_all(division, name) for name in names}
        anoxic = getattr(case.forcing, "counts", {}).get("anoxic", 0)
        position = case.position if case.grid else None
        later[case.name] = [
            *findings.notes_on(found, case.community, case.spinup_years, position, anoxic),
            *die_off.notes_on(case, found, explained),
            *(error_estimate.notes_on(case, found) if case in checked else ()),
        ]
    warn_of(notes := joined(later))
    return joined({d.case.name: d.case.notes for d in divisions}) + notes


def _bytes_of(outline: Outline, divisions: Sequence[Division]) -> tuple[int, int]:
    """About how large the records and the states of the result are, uncompressed."""
    maps = sum(d.case.schedule.records * values_in(d.case, d.recorded) for d in divisions)
    states = sum(len(d.case.cells) * values_in(d.case, d.kept) for d in divisions)
    return 8 * maps * outline.map_size, 8 * states


def _check_room(
    outline: Outline, divisions: Sequence[Division], spool: FileSpool, folder: Path, output: Path
) -> None:
    compressed = outline.cases[0].settings.output.compression > 0
    needed = spool.size + sum(_bytes_of(outline, divisions)) * (not compressed)
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"the disk is too full for {output}: "
            f"the run needs {needed / 1e6:,.0f} MB and {free / 1e6:,.0f} MB are free; "
            "make room, save fewer output.variables, or use a longer output.interval"
        )
