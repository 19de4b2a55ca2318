"""Keep the workers supplied with forcing and state, and take in what they give back."""

import itertools
import operator
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from spectrum.forcing.forcing import Forcing
from spectrum.simulation.case import Case, Values
from spectrum.simulation.model import Snapshot
from spectrum.simulation.parallel.blocks import Block
from spectrum.simulation.parallel.workers import WorkerPool
from spectrum.simulation.scenario.ensemble import about_member
from spectrum.simulation.steps import Carry

_QUEUED_PER_WORKER = 4
_WORKERS_PER_READER = 8


class _Load(NamedTuple):
    """One read of the forcing, and the neighbouring blocks that it serves."""

    stage: int
    blocks: list[Block]
    forcing: Any


class _Piece(NamedTuple):
    """One stage of one block, with the futures of what it gives."""

    block: Block
    stage: int
    carry: Any
    values: Any


class Pipeline:
    """Takes blocks through their stages. Between two pieces, its state is a whole checkpoint."""

    def __init__(self, pool: WorkerPool, done: dict[Block, int], carries: dict[Block, Any]) -> None:
        self.done = done
        """How many stages each block has finished."""
        self._pool, self._carries = pool, carries
        self._cases: dict[Case, Any] = {}

    def run(self, wave: Sequence[Block]) -> Iterator[tuple[Block, int, Values]]:
        """The block, stage and values of each piece, in order. The caller stores the values."""
        queued: deque[_Piece] = deque()
        width, loads = self._pool.width, self._loads(wave)
        begun = deque(itertools.islice(loads, 1 + width // _WORKERS_PER_READER))
        while begun:
            load = begun.popleft()
            for block in load.blocks:
                while len(queued) >= _QUEUED_PER_WORKER * width or self.done[block] < load.stage:
                    yield self._finish(queued.popleft())
                # By now the load before has been let go, and there is still time to read the next.
                if block is load.blocks[len(load.blocks) // 2]:
                    begun.extend(itertools.islice(loads, 1))
                queued.append(self._submit(block, load))
            width = self._pool.width
        while queued:
            yield self._finish(queued.popleft())

    def carries(self) -> Iterator[tuple[Block, Carry]]:
        """The state of each block that has begun and not ended."""
        for block, held in self._carries.items():
            yield block, held if isinstance(held, Carry) else held.result()

    def _loads(self, wave: Sequence[Block]) -> Iterator[_Load]:
        for stage in range(max(len(block.division.stages) for block in wave)):
            left = [b for b in wave if self.done[b] <= stage < len(b.division.stages)]
            for division, group in itertools.groupby(left, lambda block: block.division):
                case, count = division.case, division.blocks_in_a_load(stage)
                years = case.years_of(division.stages[stage])
                while blocks := list(itertools.islice(group, count)):
                    cells = slice(blocks[0].cells.start, blocks[-1].cells.stop)
                    read = self._pool.submit(Case.load, self._shared(case), years, cells)
                    yield _Load(stage, blocks, read)

    def _submit(self, block: Block, load: _Load) -> _Piece:
        pool, division, offset = self._pool, block.division, load.blocks[0].cells.start
        own = slice(block.cells.start - offset, block.cells.stop - offset)
        given = (
            self._shared(division.case),
            block.cells,
            pool.then(load.forcing, Forcing.of_cells, own),
        )
        if stretch := division.stages[load.stage]:
            names = tuple(division.recorded)
            both = pool.submit(Case.advance, *given, self._carries[block], stretch, names)
        else:
            both = pool.submit(Case.begin, *given, _restarted(division.case, block.cells))
        return _Piece(block, load.stage, *(pool.then(both, operator.getitem, k) for k in (0, 1)))

    def _finish(self, piece: _Piece) -> tuple[Block, int, Values]:
        block, values = piece.block, piece.values.result()
        self.done[block], self._carries[block] = piece.stage + 1, piece.carry
        if self.done[block] == len(block.division.stages):
            del self._carries[block]
        return block, piece.stage, values

    def _shared(self, case: Case) -> Any:
        if case not in self._cases:
            self._cases[case] = self._pool.share(case)
        return self._cases[case]


def _restarted(case: Case, cells: slice) -> Snapshot | None:
    if case.restart is None:
        return None
    with about_member(case.name):
        return case.restart.snapshot(case.model, case.sizes["habitat"], cells)
