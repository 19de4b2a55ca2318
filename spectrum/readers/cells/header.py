"""Finding the names and units among the titles and comments at the top of a table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from spectrum.errors import InputError
from spectrum.readers.cells.instruments import declared_columns
from spectrum.readers.cells.rows import Row
from spectrum.readers.cells.values import is_blank, is_value, looks_like_unit


class Header(NamedTuple):
    """The top of a table."""

    names: list[str]
    units: list[str]
    """From a row of units; empty where there is none."""
    line: int
    last_line: int
    """The data begin after this line."""
    recognised: int
    """How many of the names were expected."""


def find_header(rows: Sequence[Row], is_expected: Callable[[str], bool], name: str) -> Header:
    """The header among the first `rows` of the table `name`."""
    content = [row for row in rows if not row.is_comment]
    if declared := declared_columns(rows):
        line = next(row.line for row in rows if row.is_comment)
        return Header(*declared, line, line, sum(map(is_expected, declared[0])))
    if not content:
        raise InputError(f"{name} is empty")
    body = content[len(content) // 2 :]
    numeric = _numeric_columns(body)
    filled = min(_filled(row) for row in body[: len(body) // 2 + 1])

    def is_data(row: Row) -> bool:
        cells = [row.cells[n] for n in numeric if n < len(row.cells)]
        values = sum(map(is_value, cells))
        return values > sum(not is_blank(cell) for cell in cells) - values

    def score(row: Row) -> tuple[int, int]:
        return sum(map(is_expected, set(row.cells) - {""})), _filled(row)

    wide_enough = [row for row in content if _filled(row) >= filled - 1]
    # A line of metadata may hold a number too, but it has a wider line of names after it.
    with_next = zip(wide_enough, [*wide_enough[1:], wide_enough[-1]], strict=True)
    starts = (
        row.line
        for row, following in with_next
        if is_data(row) and (is_data(following) or _filled(following) <= _filled(row))
    )
    first_data = next(starts, content[-1].line + 1)
    above = [row for row in rows if row.line < first_data]
    # Metadata such as "Latitude, 32.5" can pass for data, so known names count most.
    candidates = [row for row in wide_enough if not is_data(row) or row is content[0]]
    if is_data(content[0]):
        candidates += [row for row in above[-3:] if len(row.cells) == len(content[0].cells)]
    best = max(candidates, key=score, default=None)
    if best is None or not score(best)[0]:
        best = _by_position([row for row in above if not row.is_comment], numeric, filled - 1)
        comments = [row for row in above[-3:] if row.is_comment and len(row.cells) >= filled]
        best = best or max(comments, key=score, default=None)
    if best is None:
        raise InputError(f"{name} has no header; add a first line that names the columns")

    units, last_line = [""] * len(best.cells), best.line
    for row in [row for row in rows if row.line > best.line][:3]:
        if row.is_comment and len(row.cells) != len(best.cells):
            continue
        if not _holds_units(row, numeric):
            break
        if last_line == best.line:
            given = [cell.strip("()[] ") for cell in row.cells]
            units = ["" if is_blank(unit) else unit for unit in given + units[len(given) :]]
        last_line = row.line
    return Header(best.cells, units[: len(best.cells)], best.line, last_line, score(best)[0])


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _by_position(above: Sequence[Row], numeric: Sequence[int], least: int) -> Row | None:
    """The last of the fullest rows `above` the data, but not one of units under another."""
    most = max((_filled(row) for row in above), default=0)
    fullest = [row for row in above if _filled(row) >= max(most - 1, least)]
    while len(fullest) > 1 and numeric and _holds_units(fullest[-1], numeric):
        if _filled(fullest[-2]) < _filled(fullest[-1]):
            break
        fullest.pop()
    return fullest[-1 if numeric else 0] if fullest else None


def _numeric_columns(body: Sequence[Row]) -> list[int]:
    """The columns that hold mostly numbers or dates."""
    balance: dict[int, int] = {}
    for row in body:
        for column, cell in enumerate(row.cells):
            if not is_blank(cell):
                balance[column] = balance.get(column, 0) + (1 if is_value(cell) else -1)
    return [column for column, surplus in balance.items() if surplus >= 0]


def _holds_units(row: Row, numeric: Sequence[int]) -> bool:
    # "1" is the unit of a pure number, and "1e-3" that of salinity.
    cells = [cell for cell in row.cells if not is_blank(cell) and cell not in ("1", "1e-3")]
    if any(map(is_value, cells)):
        return False
    judged = [row.cells[n] for n in numeric if n < len(row.cells) and row.cells[n] in cells]
    return bool(judged) and 2 * sum(map(looks_like_unit, judged)) >= len(judged)
