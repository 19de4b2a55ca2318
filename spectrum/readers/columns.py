"""Tables of measurements, from a file or a DataFrame, as columns in the model's units."""

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spectrum.errors import InputError, suggestion
from spectrum.readers.cells import read_table
from spectrum.readers.cells.values import is_blank, simplified, split_unit
from spectrum.readers.headers import splits
from spectrum.readers.units import factor_to as factor_to

Array: TypeAlias = NDArray[np.float64]
Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]
"""The path of a table, a DataFrame, or a dictionary of columns."""


class Quantity(NamedTuple):
    """What a column may hold."""

    spellings: str
    """Its usual headers besides its name, in lower case without punctuation, between spaces."""
    unit: Callable[[str], Any] | None = None
    """What a unit means; None or an InputError if it does not fit. Unset: there is no unit."""
    example: str = ""
    hint: str = ""
    """The end of the message about a unit that does not fit."""

    def accepts(self, unit: str) -> bool:
        """Whether `unit` can measure this."""
        try:
            return self.unit is not None and self.unit(unit) is not None
        except InputError:
            return False


class Columns:
    """The columns of `source` that hold `quantities`, found by their headers or by `columns`."""

    def __init__(
        self,
        source: Source,
        label: str,
        quantities: Mapping[str, Quantity],
        columns: Mapping[str, str | None] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        self._quantities, self._units = quantities, dict(units or {})
        named = dict(columns or {})
        for name in (*named, *self._units):
            if name not in quantities:
                raise InputError(f"unknown quantity '{name}'; {suggestion(name, quantities)}")
        headers = {simplified(header) for header in named.values() if header}

        def expected(header: str) -> bool:
            bare = split_unit(header)[0]
            return simplified(bare) in headers or any(self._is(bare, name) for name in quantities)

        self.table = read_table(source, expected, label=label)
        self.found = {
            name: self._column(header) for name, header in named.items() if header is not None
        }
        """The column of each quantity that the table has."""
        for name in quantities:
            if name not in named and (column := self._search(name)):
                self.found[name] = column

    def __contains__(self, name: str) -> bool:
        return name in self.found

    def require(self, *names: str) -> None:
        """Refuse a table that has none of `names`."""
        if not any(name in self for name in names):
            shown = ", ".join(f"'{column}'" for column in self.table.columns[:12])
            raise InputError(
                f"{self.table.name} has no column for {' or '.join(names)} among {shown}"
                f"{', ...' * (len(self.table.columns) > 12)}; rename it or name it in `columns`"
            )

    def keep(self, where: Mapping[str, Any]) -> None:
        """Keep only the rows in which each column of `where` has its value, or one of a list."""
        for header, wanted in where.items():
            cells = self.table.text(self.found.get(header) or self._column(header))
            kept = np.zeros(len(cells), dtype=bool)
            for value in wanted if isinstance(wanted, list | tuple | set) else [wanted]:
                key = _comparable(str(value))
                matches = np.array([_comparable(cell) == key for cell in cells])
                if not matches.any():
                    raise InputError(
                        f"no row of {self.table.name} has {header} = '{value}'; "
                        + suggestion(str(value), cells)
                    )
                kept |= matches
            self.table = self.table.rows(kept)

    def text(self, name: str) -> list[str]:
        """The cells of a quantity, with '' for a blank or an absent column."""
        cells = self.table.text(self.found[name]) if name in self else [""] * len(self.table)
        return ["" if is_blank(cell) else cell for cell in cells]

    def numbers(self, name: str) -> Array:
        """The numbers of a quantity as they stand, with NaN for a blank or an absent column."""
        if name not in self:
            return np.full(len(self.table), np.nan)
        return self.table.numbers(self.found[name])

    def unit(self, name: str) -> str:
        """The unit of a quantity: the argument's, else the header's."""
        column, quantity = self.found[name], self._quantities[name]
        unit = self._units.get(name) or self.table.units.get(column) or self._suffix(column, name)
        remedy = (
            f"write it in the header, as in '{column} ({quantity.example})', "
            f"or give units={{'{name}': '{quantity.example}'}}"
        )
        if not unit:
            raise InputError(f"{self.table.name}: the column '{column}' has no unit; {remedy}")
        if not quantity.accepts(unit):
            raise InputError(
                f"{self.table.name}: '{unit}' is no clear unit of {name}; {remedy}{quantity.hint}"
            )
        return unit

    def meaning(self, name: str) -> Any:
        """What `Quantity.unit` makes of a quantity's unit."""
        return self._quantities[name].unit(self.unit(name))  # type: ignore[misc]

    def scaled(self, name: str) -> Array:
        """The numbers of a quantity whose unit means a factor, times that."""
        values = self.numbers(name)
        return values if np.isnan(values).all() else values * self.meaning(name)

    def refuse(self, bad: NDArray[np.bool_], name: str, problem: str) -> None:
        """Raise for the first row that is `bad`, naming its value of the quantity `name`."""
        if bad.any():
            row = int(bad.argmax())
            column = self.found.get(name, name)
            value = f" = {cell}" if (cell := self.text(name)[row]) else ""
            raise InputError(f"{self.table.place(row)}: {column}{value} {problem}")

    def _column(self, header: str) -> str:
        self.table.column(header)
        return str(self.table.find(header))

    def _search(self, name: str) -> str | None:
        free = [column for column in self.table.columns if column not in self.found.values()]
        # Two columns of one name are told apart by a unit or by '#2'.
        likely = [c for c in free if self._is(split_unit(self.table.headers[c])[0], name)]
        if len(likely) > 1:
            raise InputError(
                f"{self.table.name}: {' and '.join(map(repr, likely))} could each be the {name}; "
                f"choose with columns={{'{name}': '{likely[0]}'}}"
            )
        return likely[0] if likely else None

    def _is(self, header: str, name: str) -> bool:
        return simplified(header) in self._spellings(name) or bool(self._suffix(header, name))

    def _spellings(self, name: str) -> list[str]:
        return [simplified(name), *self._quantities[name].spellings.split()]

    def _suffix(self, header: str, name: str) -> str | None:
        """The unit in a header such as 'mass_g'."""
        for start, rest in splits(header, units_only=False):
            if simplified(start) in self._spellings(name) and self._quantities[name].accepts(rest):
                return rest
        return None


def _comparable(cell: str) -> float | str:
    try:
        return float(cell)
    except ValueError:
        return " ".join(cell.casefold().split())
