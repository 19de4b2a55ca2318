"""Keep the workers supplied with forcing and state, and take in what they give back."""

import itertools
import operator
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from spectrum.simulation.checkpoint import Arrays, Checkpoint
from spectrum.simulation.gridded import member as work
from spectrum.simulation.gridded.layout import Part
from spectrum.simulation.gridded.pools import Pool
from spectrum.simulation.model import Snapshot
from spectrum.simulation.stretches import Carry

_QUEUED_PER_WORKER = 4
_WORKERS_PER_READER = 8


class Load(NamedTuple):
    """One read of the forcing, and the neighbouring parts that it serves."""

    stage: int
    parts: list[Part]

    @property
    def cells(self) -> slice:
        return slice(self.parts[0].cells.start, self.parts[-1].cells.stop)


class Piece(NamedTuple):
    """One stage of one part, with the futures of what it gives."""

    part: Part
    stage: int
    carry: Any
    values: Any


class Pipeline:
    """Takes parts through their stages. Between any two pieces, its state is a whole checkpoint."""

    def __init__(
        self,
        parts: Sequence[Part],
        pool: Pool,
        restarted: Callable[[Part], Snapshot | None],
        resumed: Checkpoint | None,
    ) -> None:
        self.done: list[int] = list((resumed and resumed.header["done"]) or [0] * len(parts))
        """How many stages each part has finished."""
        self._pool, self._restarted = pool, restarted
        saved = resumed.parts() if resumed else {}
        self._carries: dict[Part, Any] = {parts[k]: Carry.of(own) for k, own in saved.items()}
        self._members: dict[work.Member, Any] = {}

    def run(self, wave: Sequence[Part]) -> Iterator[tuple[Part, int, work.Values]]:
        """The part, stage and values of each piece, in order. The caller stores the values."""
        queued: deque[Piece] = deque()
        width = self._pool.width
        reads = map(self._read, self._loads(wave))
        begun = deque(itertools.islice(reads, 1 + width // _WORKERS_PER_READER))
        while begun:
            load, forcing = begun.popleft()
            for part in load.parts:
                while (
                    len(queued) >= _QUEUED_PER_WORKER * width or self.done[part.number] < load.stage
                ):
                    yield self._finish(queued.popleft())
                # By now the load before has been let go, and there is still time to read the next.
                if part is load.parts[len(load.parts) // 2]:
                    begun.extend(itertools.islice(reads, 1))
                queued.append(self._submit(part, load, forcing))
            width = self._pool.width
        while queued:
            yield self._finish(queued.popleft())

    def carries(self) -> Iterator[tuple[int, Arrays]]:
        """The state of each part that has begun and not ended."""
        for part, held in self._carries.items():
            yield part.number, (held if isinstance(held, Carry) else held.result()).arrays()

    def _loads(self, wave: Sequence[Part]) -> Iterator[Load]:
        for stage in range(max(part.layout.stages for part in wave)):
            left = [p for p in wave if self.done[p.number] <= stage < p.layout.stages]
            for layout, group in itertools.groupby(left, lambda part: part.layout):
                parts, count = list(group), layout.blocks_in_a_load(stage)
                for first in range(0, len(parts), count):
                    yield Load(stage, parts[first : first + count])

    def _read(self, load: Load) -> tuple[Load, Any]:
        layout = load.parts[0].layout
        years = layout.member.years_of(layout.stretch(load.stage))
        return load, self._pool.submit(work.load, self._shared(layout.member), years, load.cells)

    def _submit(self, part: Part, load: Load, loaded: Any) -> Piece:
        pool, member, offset = self._pool, self._shared(part.layout.member), load.cells.start
        own = slice(part.cells.start - offset, part.cells.stop - offset)
        given = (member, part.cells, pool.then(loaded, work.cut, own))
        if load.stage == 0:
            both = pool.submit(work.begin, *given, self._restarted(part))
        else:
            carry = self._carries[part]
            both = pool.submit(work.advance, *given, carry, part.layout.stretch(load.stage))
        return Piece(part, load.stage, *(pool.then(both, operator.getitem, k) for k in (0, 1)))

    def _finish(self, piece: Piece) -> tuple[Part, int, work.Values]:
        part, values = piece.part, piece.values.result()
        self.done[part.number], self._carries[part] = piece.stage + 1, piece.carry
        if piece.stage + 1 == part.layout.stages:
            del self._carries[part]
        return part, piece.stage, values

    def _shared(self, member: work.Member) -> Any:
        if member not in self._members:
            self._members[member] = self._pool.share(member)
        return self._members[member]
