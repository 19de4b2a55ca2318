"""Copy a run's records from its spool into the result, while the workers go on."""

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from spectrum.errors import SpectrumWarning
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Array
from spectrum.output.maps import MapFile
from spectrum.simulation.gridded.frame import grid_of
from spectrum.simulation.gridded.layout import Layout
from spectrum.simulation.gridded.spool import Spool
from spectrum.simulation.preparation import crowding
from spectrum.simulation.restart import clock_attribute, state_descriptions, state_group
from spectrum.simulation.spinup import LONGEST_SPINUP

EMPTY = 1e-6
"""A cell with less fish than this (g m-2) counts as emptied."""

_VALUES_AT_ONCE = 4e6
_RECORDS_AT_ONCE = 1000


class Writer:
    """The same calls reach the file in the same order, however the work was timed or resumed."""

    def __init__(self, file: MapFile, spool: Spool, layouts: Sequence[Layout]) -> None:
        self._file, self._spool, self._layouts = file, spool, layouts
        first = layouts[0].member
        grid = grid_of(first)
        self._map_size = 1 if grid is None else math.prod(grid.shape)
        self._doubts: dict[str, list[str]] = {}
        self._records, self._written = first.schedule.records, 0
        largest = max(map(math.prod, layouts[0].recorded.values())) * self._map_size
        self._at_once = min(max(int(_VALUES_AT_ONCE / largest), 1), _RECORDS_AT_ONCE)
        per_area, output = first.community.stored is None, first.settings.output
        for name in first.variables:
            file.define(name, per_area, first.schedule.means, output.compression)

    def catch_up(self, complete: int) -> None:
        """Write what can be written of the first `complete` records."""
        while (
            self._written < (stop := min(self._written + self._at_once, self._records)) <= complete
        ):
            for number, layout in enumerate(self._layouts):
                for name in layout.recorded:
                    self._copy(number, name, slice(self._written, stop))
            self._written = stop

    def finish(self) -> None:
        """Write the last records, the state at the end, and the notes."""
        self.catch_up(self._records)
        notes: dict[str, list[str | None]] = {}
        for number, layout in enumerate(self._layouts):
            member = layout.member
            if member.settings.output.restart:
                self._save_state(state_group(None if member.name is None else number), layout)
            for note in (*member.notes, *self._findings(layout)):
                notes.setdefault(note, []).append(member.name)
        lines = [
            note if len(names) >= len(self._layouts) else f"{_some(names)}: {note}"
            for note, names in notes.items()
        ]
        for first, *others in self._doubts.values():
            more = f" (likewise in {len(others)} more members)" * bool(others)
            warnings.warn(first + more, SpectrumWarning, stacklevel=2)
        self._file.describe({"comment": "\n".join(lines)})

    def _copy(self, number: int, name: str, records: slice) -> None:
        layout = self._layouts[number]
        shape, forcing = layout.recorded[name], layout.member.forcing
        cells = np.zeros(1, dtype=np.intp) if isinstance(forcing, Forcing) else forcing.cells
        count, maps = records.stop - records.start, math.prod(shape)
        pieces: list[tuple[tuple[slice, ...], int, tuple[int, ...]]]
        if not shape or maps * self._map_size <= _VALUES_AT_ONCE:
            pieces = [((records,), 0, (count, *shape))]
        else:  # One record is too much, so take a species at a time.
            pieces = [
                ((records, slice(row, row + 1)), row * maps // shape[0], (1, 1, *shape[1:]))
                for row in range(shape[0])
            ]
        for index, skipped, own in pieces:
            values = self._spool.maps(layout, name, records.start * maps + skipped, math.prod(own))
            self._file.write(name, number, index, values.reshape(*own, -1), cells)

    def _save_state(self, group: str, layout: Layout) -> None:
        member, file = layout.member, self._file
        schedule, forcing = member.schedule, member.forcing
        attributes = {
            **clock_attribute((schedule.origin, schedule.steps_per_year, schedule.last)),
            "plankton_given": np.int32(forcing.has_plankton),
        }
        file.describe(attributes, group)
        weight = member.model.grid.weight
        about = {"long_name": "Wet body weight", "units": "g"}
        file.add_to_group(group, "resource_size", {"resource_size": len(weight)}, about, 0, weight)
        if not isinstance(forcing, Forcing):
            centres = zip(("lat", "lon"), ("north", "east"), forcing.grid.centres(), strict=True)
            for name, towards, values in centres:
                about = {"long_name": "Position of the cell", "units": f"degrees_{towards}"}
                file.add_to_group(
                    group, name, {"cell": member.cells}, about, 0, values[forcing.cells]
                )
        for name, (dims, about) in state_descriptions(member.community.stored is None).items():
            sizes = {"cell": member.cells, **dict(zip(dims, layout.once[name], strict=True))}
            for part in self._spool.parts(layout):
                values = self._spool.kept(part, name)
                file.add_to_group(group, name, sizes, about, part.cells.start, values)

    def _findings(self, layout: Layout) -> Iterator[str]:
        """Notes on the spin-up and on the end. What may mislead is kept for a warning."""
        member = layout.member

        def of_all(name: str) -> Array:
            return np.concatenate([self._spool.kept(p, name) for p in self._spool.parts(layout)])

        def among(cells: Array) -> str:
            example = member.position(int(cells.argmax()))
            if member.cells == 1:
                return example
            return f"in {int(cells.sum())} of {member.cells} cells, as {example}"

        years, unsettled = of_all("spinup_years"), 1 - of_all("settled")
        if member.spinup != 0:
            least, most = years.min(), years.max()
            yield f"spun up for {least:g}{f' to {most:g}' * int(most > least)} years"
        if member.spinup is None and unsettled.any():
            problem = f"had not settled after {LONGEST_SPINUP} years of spin-up {among(unsettled)}"
            self._doubts.setdefault("", []).append(f"the community {problem}; it may cycle")
        emptied = (of_all("end_biomass") < EMPTY) * 1.0
        if not isinstance(member.forcing, Forcing):
            counts = [f"{member.forcing.counts.get('anoxic', 0)} anoxic at the start"]
            if member.spinup != 0:
                counts.append(f"{unsettled.sum():.0f} not settled by the spin-up")
            counts.append(f"{emptied.sum():.0f} empty of fish at the end (under {EMPTY:g} g m-2)")
            yield f"cells: {', '.join(counts)}"
        for species, cells in zip(member.community.names, of_all("crowded").T, strict=True):
            if cells.any():
                self._doubts.setdefault(species, []).append(crowding(species, f" {among(cells)}"))


def _some(names: Sequence[str | None]) -> str:
    return f"member '{names[0]}'" + (f" and {len(names) - 1} more" if len(names) > 1 else "")
