"""The records of a run in a plain file, until they are in the result.

A killed process can leave a netCDF file unreadable, so a checkpoint cannot rest on one. Here each
number has a fixed place, and work that is done again writes the same bytes again.
"""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.simulation.gridded.layout import Layout, Part

_NUMBER = np.dtype("<f8")


class Spool:
    """Each part has its variables as (record, ..., cell), and what it keeps once as (cell, ...)."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts: dict[Layout, list[Part]] = {}
        self._starts: dict[tuple[Part, str], int] = {}
        self.size = 0
        """In bytes."""
        for part in parts:
            layout = part.layout
            self._parts.setdefault(layout, []).append(part)
            for name, shape in {**layout.recorded, **layout.once}.items():
                self._starts[part, name] = self.size
                records = layout.member.schedule.records if name in layout.recorded else 1
                self.size += records * math.prod(shape) * part.size * _NUMBER.itemsize

    def open(self, path: Path, resumed: bool) -> BinaryIO:
        """Open the file, which the caller closes. A `resumed` run needs what it holds."""
        if resumed and (not path.is_file() or path.stat().st_size != self.size):
            raise InputError(f"the checkpoint is damaged: {path} is missing or cut short")
        self._file = path.open("r+b" if resumed else "w+b")
        self._file.truncate(self.size)
        return self._file

    def write(self, part: Part, record: int, values: Mapping[str, Array]) -> None:
        """Store the `values` of `part`, whose records begin with `record`."""
        for name, array in values.items():
            skipped = record * array[0].size if name in part.layout.recorded else 0
            self._file.seek(self._starts[part, name] + skipped * _NUMBER.itemsize)
            self._file.write(np.ascontiguousarray(array, _NUMBER).data)

    def sync(self) -> None:
        """Return when all that was written is on the disk."""
        self._file.flush()
        os.fsync(self._file.fileno())

    def maps(self, layout: Layout, name: str, first: int, count: int) -> Array:
        """(map, cell): `count` maps of a variable from the `first`, counted through records."""
        return np.hstack(
            [
                self._read(part, name, first * part.size, (count, part.size))
                for part in self._parts[layout]
            ]
        )

    def kept(self, part: Part, name: str) -> Array:
        """(cell, ...): something that `part` keeps once."""
        return self._read(part, name, 0, (part.size, *part.layout.once[name]))

    def parts(self, layout: Layout) -> list[Part]:
        """The parts of one member."""
        return self._parts[layout]

    def _read(self, part: Part, name: str, skipped: int, shape: tuple[int, ...]) -> Array:
        values = np.empty(shape, _NUMBER)
        self._file.seek(self._starts[part, name] + skipped * _NUMBER.itemsize)
        self._file.readinto(values.data)
        return values
