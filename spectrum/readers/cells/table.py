"""A table of text cells that knows where each came from."""

import contextlib
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError, suggestion
from spectrum.readers.cells.values import is_blank, parse_number, simplified, split_unit


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of text under named columns. `read_table` makes one from a file."""

    name: str
    """The file, for messages."""
    columns: list[str]
    """The names without their units, each once. A column without a header is ''."""
    headers: dict[str, str]
    """Each column's header as it was written."""
    units: dict[str, str]
    """The unit of each column that states one."""
    cells: NDArray[Any]
    """Text, (row, column)."""
    lines: NDArray[np.int64]
    """The line of the file on which each row stands."""
    decimal: str | None = None
    """The decimal mark; None if nothing shows it."""
    preamble: tuple[str, ...] = ()
    """The titles and comments above the data."""
    notes: tuple[str, ...] = ()
    """What was left out or chosen, a line each."""

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str | None:
        """The column called `name`, with or without its unit, in any case and spacing."""
        if name in self.columns:
            return name
        for fold in (str, str.casefold, simplified):
            for spelling in (
                self.headers.__getitem__,
                str,
                lambda c: split_unit(self.headers[c])[0],
            ):
                found = [c for c in self.columns if c and fold(spelling(c)) == fold(name)]
                if len(found) > 1:
                    raise InputError(
                        f"{self.name} has {len(found)} columns like '{name}': "
                        + ", ".join(f"'{column}'" for column in found)
                    )
                if found:
                    return found[0]
        return None

    def column(self, column: str) -> NDArray[Any]:
        """The cells of a column as an array of text."""
        found = self.find(column)
        if found is None:
            raise InputError(
                f"{self.name} has no column '{column}'; {suggestion(column, self.columns)}"
            )
        return self.cells[:, self.columns.index(found)]

    def text(self, column: str) -> list[str]:
        """The cells of a column, without spaces around them."""
        return self.column(column).tolist()

    def numbers(self, column: str, infinite: bool = False) -> NDArray[np.float64]:
        """The numbers of a column, with NaN for a blank or 'NA'. 'Inf' needs `infinite`."""
        cells = self.text(column)
        unit = self.units.get(self.find(column) or "", "")
        parsed = {}
        for cell in dict.fromkeys(cells):
            try:
                parsed[cell] = self._number(cell, unit)
                if math.isinf(parsed[cell]) and not infinite:
                    raise ValueError("is not a finite number")
            except ValueError as error:
                place = self.place(cells.index(cell))
                raise InputError(f"{place}: '{cell[:60]}' in column '{column}' {error}") from None
        return np.array([parsed[cell] for cell in cells], dtype=float)

    def place(self, row: int) -> str:
        """The file and line of a row, to begin a message with."""
        return f"{self.name}, line {self.lines[row]}"

    def rows(self, kept: NDArray[Any]) -> Self:
        """This table with only the rows `kept` (a mask or indices)."""
        return replace(self, cells=self.cells[kept], lines=self.lines[kept])

    def _number(self, cell: str, unit: str) -> float:
        if is_blank(cell):
            return math.nan
        if unit and cell.endswith(unit) and not unit[0].isdigit():
            cell = cell.removesuffix(unit).strip()
        elif cell.endswith("%") and not unit:
            return self._number(cell[:-1].strip(), "%") / 100
        # Python would read 1_000, and 1.234 whatever the decimal mark.
        if "_" not in cell and (self.decimal != "," or "." not in cell):
            with contextlib.suppress(ValueError):
                return float(cell)
        return parse_number(cell, self.decimal)
