"""A table of text cells that knows where each came from."""

import contextlib
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError, suggestion
from spectrum.readers.cells.values import is_blank, parse_number, simplified, split_unit

TEXT = np.dtypes.StringDType()


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of text or numbers, from a file, a DataFrame or a netCDF file of samples."""

    name: str
    """The file, for messages."""
    data: dict[str, NDArray[Any]]
    """The cells of each column, by its name without the unit. One without a header is ''."""
    headers: dict[str, str]
    """Each column's header as it was written."""
    units: dict[str, str]
    """The unit of each column that states one."""
    lines: NDArray[np.int64]
    """The line of the file on which each row stands."""
    decimal: str | None = None
    """The decimal mark; None if nothing shows it."""
    preamble: tuple[str, ...] = ()
    """The titles and comments above the data."""
    notes: tuple[str, ...] = ()
    """What was left out or chosen, a line each."""
    attrs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The attributes of each column, in a format that has them."""
    row_word: str = "line"

    @classmethod
    def of(
        cls,
        name: str,
        headers: list[str],
        units: list[str],
        cells: list[Any],
        lines: Any,
        **more: Any,
    ) -> Self:
        """A table with these columns. A unit in a header goes before the one in `units`."""
        columns = _distinct(headers)
        stated = (
            split_unit(header)[1] or unit for header, unit in zip(headers, units, strict=True)
        )
        return cls(
            name,
            dict(zip(columns, cells, strict=True)),
            dict(zip(columns, headers, strict=True)),
            {column: unit for column, unit in zip(columns, stated, strict=True) if unit},
            lines,
            **more,
        )

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> list[str]:
        return list(self.data)

    def find(self, name: str) -> str | None:
        """The column called `name`, with or without its unit, in any case and spacing."""
        if name in self.data:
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
        return as_text(self._stored(column))

    def sample(self, column: str) -> list[str]:
        """Up to a hundred cells that are not blank, from all over a column."""
        cells = self._stored(column)
        cells = cells[~np.isnan(cells) if cells.dtype == float else cells != ""]
        some = as_text(cells[:: max(1, len(cells) // 50)]).tolist()
        return [cell for cell in some if not is_blank(cell)]

    def _stored(self, column: str) -> NDArray[Any]:
        found = self.find(column)
        if found is None:
            raise InputError(
                f"{self.name} has no column '{column}'; {suggestion(column, self.columns)}"
            )
        return self.data[found]

    def text(self, column: str) -> list[str]:
        """The cells of a column, without spaces around them."""
        return self.column(column).tolist()

    def numbers(self, column: str, infinite: bool = False) -> NDArray[np.float64]:
        """The numbers of a column, with NaN for a blank or 'NA'. 'Inf' needs `infinite`."""
        stored = self._stored(column)
        if stored.dtype == float and (infinite or not np.isinf(stored).any()):
            return stored.copy()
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
        return f"{self.name}, {self.row_word} {self.lines[row]}"

    def rows(self, kept: NDArray[Any]) -> Self:
        """This table with only the rows `kept` (a mask or indices)."""
        data = {column: cells[kept] for column, cells in self.data.items()}
        return replace(self, data=data, lines=self.lines[kept])

    def with_column(
        self, column: str, cells: NDArray[Any], unit: str = "", header: str = ""
    ) -> Self:
        """This table with a column added, or with other cells in one."""
        return replace(
            self,
            data={**self.data, column: cells},
            headers={column: header or column, **self.headers},
            units={**self.units, column: unit} if unit else self.units,
        )

    def without(self, *columns: str | None) -> Self:
        """This table without some columns."""
        gone = set(columns)
        return replace(self, data={c: cells for c, cells in self.data.items() if c not in gone})

    def _number(self, cell: str, unit: str) -> float:
        if is_blank(cell) or cell == "MM":  # as the US data buoys have it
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


def as_text(cells: NDArray[Any]) -> NDArray[Any]:
    """Cells as text, with whole numbers written without a point."""
    if cells.dtype != float:
        return cells
    numbers, which = np.unique(cells, return_inverse=True)
    spelt = ["" if math.isnan(x) else repr(x).removesuffix(".0") for x in numbers.tolist()]
    return np.array(spelt, dtype=TEXT)[which]


def _distinct(headers: list[str]) -> list[str]:
    """Names without units; with them where two would be alike; and else numbered as 'name#2'."""
    bare = [split_unit(header)[0] for header in headers]
    counts = Counter(bare)
    names = [name if counts[name] == 1 else full for name, full in zip(bare, headers, strict=True)]
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return distinct
