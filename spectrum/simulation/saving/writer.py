"""Copy a run's numbers from its spool into its netCDF file, while the workers go on."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from spectrum.output.dataset import as_maps
from spectrum.output.result_file import ResultFile
from spectrum.output.variables import entry_of
from spectrum.simulation.notes.note import Note, as_attributes
from spectrum.simulation.parallel.blocks import Division, shape_of, values_in
from spectrum.simulation.saving.outline import Outline
from spectrum.simulation.saving.spool import Spool

_VALUES_AT_ONCE = 4e6
_RECORDS_AT_ONCE = 1000


class Writer:
    """The same calls reach the file in the same order, however the work was timed or resumed."""

    def __init__(
        self, path: Path, outline: Outline, divisions: Sequence[Division], spool: Spool
    ) -> None:
        self._outline, self._divisions, self._spool = outline, divisions, spool
        first, names = outline.cases[0], divisions[0].recorded
        self._records, self._written = first.schedule.records, 0
        largest = max(values_in(first, [name]) for name in names) * outline.map_size
        self._at_once = min(max(int(_VALUES_AT_ONCE / largest), 1), _RECORDS_AT_ONCE)
        self._file = ResultFile(path, outline.coordinates, outline.attributes)
        for name in names:
            self._file.define_recorded(
                name, outline.describe(name), first.settings.output.compression
            )

    def catch_up(self, complete: int) -> None:
        """Write what can be written of the first `complete` records."""
        while (
            self._written < (stop := min(self._written + self._at_once, self._records)) <= complete
        ):
            for number, division in enumerate(self._divisions):
                for name in division.recorded:
                    self._copy(number, name, slice(self._written, stop))
            self._written = stop

    def finish(self, notes: Iterable[Note]) -> None:
        """Write the last records, the state at the end and the notes, and close the file."""
        self.catch_up(self._records)
        self._file.describe(as_attributes(notes))
        self._save_states()
        self._file.close()

    def abandon(self) -> None:
        """Close the file after a failure, which closing must not hide."""
        with contextlib.suppress(OSError, RuntimeError):
            self._file.close()

    def _copy(self, number: int, name: str, records: slice) -> None:
        division, outline = self._divisions[number], self._outline
        shape, fill = shape_of(division.case, name), outline.describe(name).fill
        rows: list[tuple[slice, ...]] = [()]
        if shape and math.prod(shape) * outline.map_size > _VALUES_AT_ONCE:
            rows = [(slice(row, row + 1),) for row in range(shape[0])]  # One record is too much.
        member = () if division.case.name is None else (number,)
        for row in rows:
            values = self._spool.recorded(division, name, (records, *row))
            maps = as_maps(values, division.case.cells, outline.grid, fill)
            if entry_of(name).kind == "profile":  # There is no water below the floor.
                maps = np.where(np.isnan(maps), fill, maps)
            self._file.write(name, (records, *member, *row), maps)

    def _save_states(self) -> None:
        # All is defined before any is written, as netCDF goes through every group between the two.
        file, states, labels = self._file, [], []
        for number, division in enumerate(self._divisions):
            case = division.case
            group, frame = self._outline.state_group(number) or (None, None)
            if frame is not None:
                file.describe(frame.attrs, group)
                for name, label in frame.variables.items():
                    file.define(str(name), dict(label.sizes), label.attrs, group)
                    labels.append((str(name), label.values, group))
            for name, described in self._outline.describe_state(division).items():
                sizes = {"cell": len(case.cells), **case.sizes}
                own = {dim: sizes[dim] for dim in described.dims}
                file.define(name, own, described.attributes, group)
                states += [(name, block, group) for block in division.blocks]
        for name, values, group in labels:
            file.write(name, (), values, group)
        for name, block, group in states:
            values = self._spool.kept(block, name)
            file.write(name, (block.cells,) if group else (), values if group else values[0], group)
