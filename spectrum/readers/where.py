"""What `--where` keeps: 'VALUE', 'ONE,OTHER' or 'LOW..HIGH'."""

from collections.abc import Sequence

import numpy as np

from spectrum.errors import InputError, suggestion
from spectrum.forcing.series import Array, Mask
from spectrum.readers.cells import Table
from spectrum.readers.cells.values import as_it_looks, parse_number


def chosen(labels: Sequence[str], wanted: str, decimal: str | None = ".") -> Mask:
    """Which `labels` are `wanted`. An exact match goes before one in another case or spelling."""
    values, wanted = list(dict.fromkeys(labels)), as_it_looks(wanted).strip()
    kept = {value for value in values if value == wanted}
    is_whole = any(value.casefold() == wanted.casefold() for value in values)
    for part in [] if kept else [wanted] if is_whole else wanted.split(","):
        kept |= {value for value in values if _fits(value, part.strip(), decimal)}
    return np.array([label in kept for label in labels], dtype=bool)


def in_years(time: Array, wanted: str) -> Mask:
    """Which decimal years fall in the calendar years `wanted`."""
    years, which = np.unique(np.floor(time + 1e-9), return_inverse=True)
    return chosen([f"{year:g}" for year in years], wanted)[which]


def matching(tables: Sequence[Table], column: str, wanted: str) -> list[Table]:
    """The rows of `tables` whose `column` is `wanted`. Refuses a value that none of them has."""
    values = list(dict.fromkeys(value for table in tables for value in table.text(column)))
    is_whole = wanted.casefold() in map(str.casefold, values)
    for part in [] if is_whole else wanted.split(","):
        if not chosen(values, part, tables[0].decimal).any():
            raise InputError(
                f"--where: no row of {tables[0].name} has {column} = '{part}'; "
                + suggestion(part, values)
            )
    return [table.rows(chosen(table.text(column), wanted, table.decimal)) for table in tables]


def _fits(cell: str, wanted: str, decimal: str | None) -> bool:
    low, is_range, high = (part.strip() for part in wanted.partition(".."))
    if not is_range:
        low = high = wanted
    try:
        number = parse_number(cell, decimal)
        slack = 6e-8 * abs(number) if number % 1 else 0.0  # single precision
        return (
            bool(wanted) and float(low or "-inf") - slack <= number <= float(high or "inf") + slack
        )
    except ValueError:
        if is_range:  # ISO dates sort as text
            return bool(cell) and low <= cell and cell[: len(high)] <= high
        return cell.casefold() == wanted.casefold()
