"""How a run is cut into blocks of cells and stretches of time. The workers have no say in it."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from spectrum.engine.layout import WIDTH
from spectrum.output.variables import DIMENSIONS, entry_of
from spectrum.simulation.case import Case
from spectrum.simulation.notes import findings
from spectrum.simulation.restart import STATE_VARIABLES, state_names
from spectrum.simulation.schedule import Stretch
from spectrum.simulation.steps import recorded_as

FEWEST_CELLS, MOST_CELLS = 64, 256
"""In a block: enough to make Python's share small, and few enough to keep all workers busy."""
MOST_STEPS = 120
"""In a stretch of a grid, or as many records of the forcing where those are longer. Each stretch
reads its forcing, and moves the state in and out of the step."""
CLASS_STEPS_AT_ONE_PLACE = 4e6
"""Between stretches of this much work, a run shows its progress and can be interrupted."""
STATE_BYTES = 800e6
"""On one machine, blocks that hold this much state run to the end before others begin."""

_BLOCKS = 32
_VALUES_IN_A_BLOCK = 4e6
_VALUES_IN_A_LOAD = 6e6
"""Of each quantity of the forcing."""
_RECORDS_IN_A_STRETCH = 400
"""Of the forcing, if that leaves a stretch a dozen steps."""
_MOST_PIECES = 480
"""Of the steps of a grid's stretch, where they are cut."""


@dataclass(frozen=True, eq=False)
class Division:
    """How one case is cut, and what is saved of it. Stage 0 is the spin-up; stretches follow."""

    case: Case
    block_size: int
    most_steps: int
    """In a stretch."""
    recorded: Sequence[str]
    """The variables that are saved at every record."""
    kept: Sequence[str]
    """The findings and the state, which are saved once."""

    @classmethod
    def of(cls, case: Case, recorded: Sequence[str]) -> Self:
        """The division of a `case` that records these variables."""
        state, pieces = state_names(case.model), case.substeps.per_step
        per_record = values_in(case, set(map(recorded_as, recorded)))
        if case.grid is None:
            size = 1
            most = max(int(CLASS_STEPS_AT_ONE_PLACE / values_in(case, ["biomass"]) / pieces), 1)
        else:
            fits = _VALUES_IN_A_BLOCK / (values_in(case, state) + per_record)
            wanted = min(max(len(case.cells) / _BLOCKS, FEWEST_CELLS), MOST_CELLS, fits)
            size = WIDTH * math.ceil(wanted / WIDTH)
            in_a_record = case.schedule.steps_per_year / records_per_year(case)
            steps = max(int(_RECORDS_IN_A_STRETCH * in_a_record), 12)
            most = min(MOST_STEPS * max(int(in_a_record), 1), steps, max(_MOST_PIECES // pieces, 1))
            per_step = size * pieces * case.sizes.get("level", 1) * case.sizes["species"]
            most = (
                min(most, max(int(_VALUES_IN_A_BLOCK / per_step), 1))
                if "level" in case.sizes
                else most
            )
        records = max(int(_VALUES_IN_A_BLOCK / (size * per_record)), 1)
        kept = [*findings.AT_START, *findings.AT_END, *(state if case.keeps_state else ())]
        return cls(case, size, min(most, records * case.schedule.steps_per_record), recorded, kept)

    def as_stored(self) -> list[Any]:
        """The arguments after the case, for a checkpoint: a resumed run must be cut as it was."""
        return [self.block_size, self.most_steps, self.recorded, self.kept]

    @functools.cached_property
    def blocks(self) -> list["Block"]:
        """Its blocks, in order."""
        cells, size = len(self.case.cells), self.block_size
        return [Block(self, slice(k, min(k + size, cells))) for k in range(0, cells, size)]

    @functools.cached_property
    def stages(self) -> list[Stretch | None]:
        """The stretch of each stage; None for the spin-up."""
        return [None, *self.case.schedule.stretches(self.most_steps)]

    def records_after(self, stages: int) -> int:
        """How many records are complete when so many stages are."""
        stretch = self.stages[max(stages - 1, 0)]
        return stretch.records.stop if stretch else 0

    def blocks_in_a_load(self, stage: int) -> int:
        """How many blocks to read the forcing of at once: many, as files compress whole maps."""
        if len(self.blocks) == 1:
            return 1
        start, end = self.case.years_of(self.stages[stage])
        per_year = records_per_year(self.case) * self.case.sizes.get(
            "level", len(set(self.case.model.habitats))
        )
        return max(int(_VALUES_IN_A_LOAD / (((end - start) * per_year + 2) * self.block_size)), 1)


@dataclass(frozen=True, eq=False)
class Block:
    """Some neighbouring cells of one case, through all time."""

    division: Division
    cells: slice

    @property
    def size(self) -> int:
        """How many cells it has."""
        return int(self.cells.stop - self.cells.start)


def shape_of(case: Case, name: str) -> tuple[int, ...]:
    """The shape of a variable, a finding or a part of the state, in one cell and record."""
    if name in STATE_VARIABLES:
        dims = STATE_VARIABLES[name].dims_in(case.sizes)
    elif name in findings.AT_START or name in findings.AT_END:
        dims = {**findings.AT_START, **findings.AT_END}[name]
    else:
        dims = DIMENSIONS[entry_of(name).kind]
    return tuple(case.sizes[dim] for dim in dims)


def values_in(case: Case, names: Iterable[str]) -> int:
    """How many numbers these have together, in one cell and record."""
    return sum(math.prod(shape_of(case, name)) for name in names)


def records_per_year(case: Case) -> int:
    """How many records the densest quantity of the forcing has in a year."""
    gaps = [np.median(np.diff(one.time)) for one in case.forcing.all_series() if len(one.time) > 1]
    return math.ceil(1 / min(gaps, default=1.0) - 0.5) or 1


def waves(divisions: Sequence[Division], most_bytes: float) -> Iterator[list[Block]]:
    """All blocks, in groups whose state fits in `most_bytes`."""
    wave: list[Block] = []
    held = 0
    for division in divisions:
        case = division.case
        begun = set(map(recorded_as, division.recorded)) if case.schedule.means else ()
        per_cell = 8 * values_in(case, [*state_names(case.model), *begun])
        for block in division.blocks:
            if wave and held + block.size * per_cell > most_bytes:
                yield wave
                wave, held = [], 0
            wave.append(block)
            held += block.size * per_cell
    yield wave
