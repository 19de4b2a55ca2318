"""Where the numbers of a run wait until they are in its result: in memory, or in a plain file.

Recorded variables are (record, ..., cell), and what is kept once is (cell, ...).
"""

import math
import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.simulation.parallel.blocks import Block, Division, shape_of

_NUMBER = np.dtype("<f8")
_BYTES_AT_ONCE = 2**24


class Spool:
    """The spool of a run that writes no file."""

    def __init__(self) -> None:
        self._arrays: dict[tuple[Block, str], Array] = {}

    def write(self, block: Block, record: int, values: Mapping[str, Array]) -> None:
        """Store those `values` that the division of `block` saves. They begin with `record`."""
        division = block.division
        records = division.case.schedule.records
        for name, array in values.items():
            if name in division.kept:
                self._put(block, name, 0, len(array), array)
            elif name in division.recorded:
                self._put(block, name, record, records, array)

    def recorded(self, division: Division, name: str, index: tuple[slice, ...]) -> Array:
        """A variable in all cells at `index`: some records, or some rows of a single one."""
        parts = [self._recorded(block, name, index) for block in division.blocks]
        return np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]

    def kept(self, block: Block, name: str) -> Array:
        """Something that `block` keeps once."""
        return self._arrays[block, name]

    def kept_in_all(self, division: Division, name: str) -> Array:
        """The same for all cells."""
        return np.concatenate([self.kept(block, name) for block in division.blocks])

    def forget(self, division: Division, name: str) -> None:
        """Free the memory of what is now in the result."""
        for block in division.blocks:
            self._arrays.pop((block, name), None)

    def _put(self, block: Block, name: str, first: int, length: int, array: Array) -> None:
        if len(array) == length and array.flags.writeable:
            self._arrays[block, name] = array
            return
        if (block, name) not in self._arrays:
            self._arrays[block, name] = np.zeros((length, *array.shape[1:]))
        self._arrays[block, name][first : first + len(array)] = array

    def _recorded(self, block: Block, name: str, index: tuple[slice, ...]) -> Array:
        return self._arrays[block, name][index]


class FileSpool(Spool):
    """A killed process can leave a netCDF file unreadable, so a checkpoint rests on this instead.

    Each number has a fixed place, and work that is done again writes the same bytes again.
    """

    def __init__(self, divisions: Sequence[Division]) -> None:
        super().__init__()
        self._regions: dict[tuple[Block, str], tuple[int, int]] = {}
        self.size = 0
        """In bytes."""
        for division in divisions:
            for block in division.blocks:
                for name in (*division.recorded, *division.kept):
                    self._regions[block, name] = len(self._regions), self.size
                    records = division.case.schedule.records if name in division.recorded else 1
                    self.size += records * _bytes_in_a_record(block, name)
        self.checksums: NDArray[np.int64] = np.zeros((len(self._regions), 2), dtype=np.int64)
        """For each variable of each block, the bytes that are written and their CRC-32."""

    def open(self, path: Path, resumed: bool) -> BinaryIO:
        """Open the file, which the caller closes. A `resumed` run needs what it holds."""
        if resumed and (not path.is_file() or path.stat().st_size != self.size):
            raise InputError(f"the checkpoint is damaged: {path} is missing or cut short")
        self._file = path.open("r+b" if resumed else "w+b")
        self._file.truncate(self.size)
        return self._file

    def check(self, checksums: NDArray[np.int64]) -> None:
        """Go on from the `checksums` of a checkpoint, if the file still has them."""
        for (block, name), (length, _) in zip(self._regions, checksums, strict=False):
            self.trust(block, name, length // _bytes_in_a_record(block, name))
        if not np.array_equal(self.checksums, checksums):
            raise InputError(
                f"the checkpoint is damaged: {self._file.name} has changed since it was written"
            )

    def trust(self, block: Block, name: str, records: int) -> None:
        """Take the first `records` records of a variable as the file has them."""
        (row, start), length = self._regions[block, name], records * _bytes_in_a_record(block, name)
        self._file.seek(start)
        crc = 0
        for read in range(0, length, _BYTES_AT_ONCE):
            crc = zlib.crc32(self._file.read(min(_BYTES_AT_ONCE, length - read)), crc)
        self.checksums[row] = length, crc

    def sync(self) -> None:
        """Return when all that was written is on the disk."""
        self._file.flush()
        os.fsync(self._file.fileno())

    def kept(self, block: Block, name: str) -> Array:
        return self._read(block, name, 0, (block.size, *shape_of(block.division.case, name)))

    def _put(self, block: Block, name: str, first: int, length: int, array: Array) -> None:
        row, start = self._regions[block, name]
        skipped, data = (
            first * _bytes_in_a_record(block, name),
            np.ascontiguousarray(array, _NUMBER),
        )
        self._file.seek(start + skipped)
        self._file.write(data.data)
        crc = zlib.crc32(data.data, self.checksums[row, 1] if first else 0)
        self.checksums[row] = skipped + data.nbytes, crc

    def _recorded(self, block: Block, name: str, index: tuple[slice, ...]) -> Array:
        case = block.division.case
        whole = [case.schedule.records, *shape_of(case, name), block.size]
        shape = [part.stop - part.start for part in index] + whole[len(index) :]
        skipped = sum(part.start * math.prod(whole[k + 1 :]) for k, part in enumerate(index))
        return self._read(block, name, skipped, shape)

    def _read(self, block: Block, name: str, skipped: int, shape: Sequence[int]) -> Array:
        values = np.empty(shape, _NUMBER)
        self._file.seek(self._regions[block, name][1] + skipped * _NUMBER.itemsize)
        self._file.readinto(values.data)
        return values


def _bytes_in_a_record(block: Block, name: str) -> int:
    return math.prod(shape_of(block.division.case, name)) * block.size * _NUMBER.itemsize
