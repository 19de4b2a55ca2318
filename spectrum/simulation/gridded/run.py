"""A run of a grid or an ensemble, from its members to its file."""

import contextlib
import math
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.output.files import open_result, replacing, writing
from spectrum.output.maps import MapFile
from spectrum.readers.netcdf.store import NETCDF_LOCK
from spectrum.simulation import checkpoint
from spectrum.simulation.ensemble import about_member
from spectrum.simulation.gridded import frame, layout
from spectrum.simulation.gridded.layout import Layout, Part
from spectrum.simulation.gridded.member import Member, Values
from spectrum.simulation.gridded.memory import release_freed
from spectrum.simulation.gridded.pipeline import Pipeline
from spectrum.simulation.gridded.pools import pool_of
from spectrum.simulation.gridded.spool import Spool
from spectrum.simulation.gridded.writer import Writer
from spectrum.simulation.job import Job, fingerprints
from spectrum.simulation.model import Snapshot
from spectrum.simulation.place import MOST_BYTES
from spectrum.simulation.progress import progress_bar
from spectrum.simulation.restart import Restart

_SPINUP_YEARS = 250
"""About how long a spin-up takes, for the progress bar."""


def run_members(
    members: Mapping[Member, Restart | None], swept: Mapping[str, Sequence[Any]], job: Job
) -> xr.Dataset:
    """Run each member from its restart, if any. `swept` has each one's value of some settings."""
    if job.output is not None:
        _Run(members, swept, job).save()
        return open_result(job.output)
    for member in members:
        output = member.settings.output.model_copy(update={"restart": False})
        unsaved = member.settings.checkpoint.model_copy(update={"enabled": False})
        member.settings = member.settings.model_copy(
            update={"output": output, "checkpoint": unsaved}
        )
    with tempfile.TemporaryDirectory(prefix="spectrum-") as folder:
        path = Path(folder, "result.nc")
        run = _Run(members, swept, replace(job, output=path))
        if run.result_bytes > MOST_BYTES:
            raise InputError(
                f"the result would take {run.result_bytes / 1e9:.0f} GB of memory; "
                "give an output file"
            )
        run.save()
        with open_result(path) as result:
            result.encoding.pop("source", None)
            return result.load()


class _Run:
    def __init__(
        self,
        restarts: Mapping[Member, Restart | None],
        swept: Mapping[str, Sequence[Any]],
        job: Job,
    ) -> None:
        self._restarts, self._job, self._members = restarts, job, list(restarts)
        frame.check_alike(self._members)
        variables = frame.shared_variables(self._members)
        for member in self._members:
            member.variables = variables
        self._grid = frame.grid_of(self._members[0])
        self._layouts = [Layout.of(member) for member in self._members]
        self._parts = layout.parts_of(self._layouts)
        self._spool = Spool(self._parts)
        self._settings = frame.settings_of_all(self._members)
        self._frame = frame.frame(self._members, self._settings, swept)
        self._rows = {member: self._rows_in_restart(member) for member in self._members}

    @property
    def result_bytes(self) -> float:
        """About how large the result is, uncompressed."""
        cells = 1 if self._grid is None else math.prod(self._grid.shape)
        return 8.0 * sum(
            cells * one.member.schedule.records * sum(map(math.prod, one.recorded.values()))
            + one.member.cells * sum(map(math.prod, one.once.values()))
            for one in self._layouts
        )

    def save(self) -> None:
        """Do all the work, and write the result."""
        job, output = self._job, self._job.output
        assert output is not None
        identity = {
            **self._settings,
            **{
                f"{what}{'' if member.name is None else f' in member {member.name}'}": value
                for member, restart in self._restarts.items()
                for what, value in fingerprints(member.forcing, restart).items()
            },
            "its blocks": [[one.blocks[0].stop, one.stages] for one in self._layouts],
        }
        with job.checkpointing(identity, self._members[0].settings.checkpoint) as saver:
            if not any(saver.done):
                self._check_room(saver.folder)
            saver.announce()
            partial = saver.folder / checkpoint.RESULT
            with writing(output, saver.folder), contextlib.ExitStack() as stack:
                records = saver.folder / checkpoint.RECORDS
                stack.enter_context(self._spool.open(records, any(saver.done)))
                partial.unlink(missing_ok=True)
                file = MapFile(partial, self._frame, self._grid)
                stack.callback(_close_quietly, file)
                writer = Writer(file, self._spool, self._layouts)
                self._work(saver, writer)
                writer.finish()
                file.close()
            with replacing(output) as scratch:
                shutil.move(partial, scratch)

    def _work(self, saver: checkpoint.Saver, writer: Writer) -> None:
        job = self._job
        most_bytes = layout.STATE_BYTES if job.client is None else math.inf
        with pool_of(job.workers, job.client) as pool, self._abandoning():
            pipeline = Pipeline(self._parts, pool, self._restarted, saver.resumed)
            left = sum(
                _effort(part, stage)
                for part in self._parts
                for stage in range(pipeline.done[part.number], part.layout.stages)
            )
            with progress_bar("run", 100, job.progress, "") as advance:
                for wave in layout.waves(self._parts, most_bytes):
                    for part, stage, values in pipeline.run(wave):
                        self._store(part, stage, values)
                        release_freed()
                        advance(100 * _effort(part, stage) / left)
                        if saver.due:
                            self._spool.sync()
                            saver.save(pipeline.done, pipeline.carries())
                        if part is self._parts[-1] and stage:
                            writer.catch_up(self._complete(pipeline.done))

    def _store(self, part: Part, stage: int, values: Values) -> None:
        stretch = part.layout.stretch(stage)
        self._spool.write(part, stretch.records.start if stretch else 0, values)

    def _complete(self, done: Sequence[int]) -> int:
        """How many records all parts have finished."""
        last = (part.layout.stretch(max(done[part.number] - 1, 0)) for part in self._parts)
        return min(stretch.records.stop if stretch else 0 for stretch in last)

    def _rows_in_restart(self, member: Member) -> Any:
        restart, forcing = self._restarts[member], member.forcing
        if restart is None or isinstance(forcing, Forcing):
            return None
        with about_member(member.name):
            return restart.rows_at(*(axis[forcing.cells] for axis in forcing.grid.centres()))

    def _restarted(self, part: Part) -> Snapshot | None:
        member = part.layout.member
        restart, rows = self._restarts[member], self._rows[member]
        if restart is None:
            return None
        with NETCDF_LOCK:
            own = None if rows is None else rows[part.cells]
            return restart.snapshot(member.model, member.habitats, own)

    def _check_room(self, folder: Path) -> None:
        compressed = self._members[0].settings.output.compression > 0
        needed = self._spool.size + self.result_bytes * (not compressed)
        if needed > (free := shutil.disk_usage(folder).free):
            raise InputError(
                f"the disk is too full for {self._job.output}: "
                f"the run needs {needed / 1e6:,.0f} MB and {free / 1e6:,.0f} MB are free; "
                "make room, save fewer output.variables, or use a longer output.interval"
            )

    @contextlib.contextmanager
    def _abandoning(self) -> Iterator[None]:
        try:
            yield
        finally:
            for member in self._members:
                member.abandoned = True


def _effort(part: Part, stage: int) -> float:
    """About how many steps of a cell there are in a piece."""
    member, stretch = part.layout.member, part.layout.stretch(stage)
    spinup = _SPINUP_YEARS if member.spinup is None else member.spinup
    steps = stretch.last - stretch.first if stretch else spinup * member.schedule.steps_per_year
    return part.size * (steps + 1)


def _close_quietly(file: MapFile) -> None:
    """After a failure, which closing must not hide."""
    with contextlib.suppress(OSError, RuntimeError):
        file.close()
