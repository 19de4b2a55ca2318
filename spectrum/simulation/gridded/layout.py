"""How a run is cut into blocks of cells and stretches of time. The workers have no say in it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from spectrum.engine.layout import WIDTH
from spectrum.forcing.forcing import Forcing
from spectrum.output.variables import DIMENSIONS, entry_of
from spectrum.simulation.gridded.member import Member, records_per_year
from spectrum.simulation.place import steps_at_once
from spectrum.simulation.restart import BASELINE_VARIABLES, STATE_VARIABLES
from spectrum.simulation.stretches import Stretch, recorded_as, stretches

FEWEST_CELLS, MOST_CELLS = 64, 256
"""In a block: enough to make Python's share small, and few enough to keep all workers busy."""
MOST_STEPS = 120
"""In a stretch. Moving the state in and out of the step costs as much as a few steps."""
STATE_BYTES = 800e6
"""On one machine, blocks that hold this much state run to the end before others begin."""

_BLOCKS = 32
_VALUES_IN_A_BLOCK = 4e6
_VALUES_IN_A_LOAD = 6e6
"""Of each quantity of the forcing."""
_RECORDS_IN_A_STRETCH = 400
"""Of the forcing, if that leaves a stretch a dozen steps."""

Shapes = dict[str, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Layout:
    """The pieces of one member. Stage 0 is the spin-up, and the stretches follow."""

    member: Member
    blocks: list[slice]
    stretches: list[Stretch]
    recorded: Shapes
    """Of each variable, for one record and one cell."""
    once: Shapes
    """Of what is kept of the spin-up and of the end, for one cell."""
    state_bytes: int
    """Of one cell."""
    values_per_year: int
    """Of one quantity of the forcing in one cell."""

    @classmethod
    def of(cls, member: Member) -> "Layout":
        """The layout of a `member` whose variables are chosen."""
        model, schedule, output = member.model, member.schedule, member.settings.output
        species, classes = model.engine.blueprint.occupiable.shape
        sizes = {
            "species": species,
            "size": classes,
            "resource_size": len(model.grid.weight),
            "weight_range": len(output.weight_ranges),
            "habitat": member.habitats,
        }

        def shape(name: str) -> tuple[int, ...]:
            return tuple(sizes[dim] for dim in DIMENSIONS[entry_of(name).kind])

        state = {
            name: tuple(sizes[dim] for dim in dims)
            for name, (dims, _, _) in {**STATE_VARIABLES, **BASELINE_VARIABLES}.items()
        }
        once: Shapes = {"spinup_years": (), "settled": (), "end_biomass": (), "crowded": (species,)}
        per_state = sum(map(math.prod, state.values()))
        per_record = sum(math.prod(shape(name)) for name in set(map(recorded_as, member.variables)))
        size = min(max(member.cells / _BLOCKS, FEWEST_CELLS), MOST_CELLS)
        size = WIDTH * math.ceil(min(size, _VALUES_IN_A_BLOCK / (per_state + per_record)) / WIDTH)
        dense = records_per_year(member.forcing)
        if isinstance(member.forcing, Forcing):
            size, most = 1, steps_at_once(model)
        else:
            most = min(
                MOST_STEPS, max(_RECORDS_IN_A_STRETCH * schedule.steps_per_year // dense, 12)
            )
        records = max(int(_VALUES_IN_A_BLOCK / (size * per_record)), 1)
        return cls(
            member,
            [
                slice(first, min(first + size, member.cells))
                for first in range(0, member.cells, size)
            ],
            stretches(schedule, min(most, records * schedule.steps_per_record)),
            {name: shape(name) for name in member.variables},
            once | (state if output.restart else {}),
            8 * (per_state + per_record * schedule.means),
            dense * len(set(model.habitats)),
        )

    @property
    def stages(self) -> int:
        """How many stages each block goes through."""
        return 1 + len(self.stretches)

    def stretch(self, stage: int) -> Stretch | None:
        """The stretch of `stage`; None for the spin-up."""
        return self.stretches[stage - 1] if stage else None

    def blocks_in_a_load(self, stage: int) -> int:
        """How many blocks to read the forcing of at once: many, as files compress whole maps."""
        start, end = self.member.years_of(self.stretch(stage))
        values = ((end - start) * self.values_per_year + 2) * self.blocks[0].stop
        return max(int(_VALUES_IN_A_LOAD / values), 1)


@dataclass(frozen=True, eq=False)
class Part:
    """One block of one member, through all time."""

    number: int
    layout: Layout
    cells: slice

    @property
    def size(self) -> int:
        """How many cells it has."""
        return int(self.cells.stop - self.cells.start)


def parts_of(layouts: Sequence[Layout]) -> list[Part]:
    """All the parts of a run, in order."""
    blocks = ((layout, cells) for layout in layouts for cells in layout.blocks)
    return [Part(number, *block) for number, block in enumerate(blocks)]


def waves(parts: Sequence[Part], most_bytes: float) -> Iterator[list[Part]]:
    """`parts` in groups whose state fits in `most_bytes`."""
    wave: list[Part] = []
    held = 0
    for part in parts:
        size = part.size * part.layout.state_bytes
        if wave and held + size > most_bytes:
            yield wave
            wave, held = [], 0
        wave.append(part)
        held += size
    yield wave
