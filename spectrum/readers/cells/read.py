"""A file as a table: CSV, TSV, columns of text or an xlsx workbook."""

import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError, suggestion
from spectrum.readers.cells.frames import frame_table
from spectrum.readers.cells.header import Header, find_header
from spectrum.readers.cells.rows import SAMPLE_ROWS, SPACES, Row, sheet_rows, text_rows
from spectrum.readers.cells.table import Table
from spectrum.readers.cells.text import decode, read_bytes
from spectrum.readers.cells.values import decimal_mark, is_blank, is_value, simplified, split_unit

_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average|end_data|\(?\d+ rows.*", re.IGNORECASE)
_ROWS_AT_ONCE = 20_000


def read_table(
    path: Any,
    expect: Iterable[str] | Callable[[str], bool] = (),
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    label: str | None = None,
) -> Table:
    """Read a table, whatever its encoding, separator, decimal mark, titles and comments.

    `expect` helps to find the header, and a workbook's sheet: the names of some columns, or a
    function that says whether a header is one of them. A DataFrame may stand for the path, and
    messages then call it `label`.
    """
    if not isinstance(path, str | os.PathLike):
        return frame_table(path, label)
    name = str(path)
    is_expected = expect if callable(expect) else _one_of(expect)
    content = read_bytes(Path(path))
    notes: list[str] = []
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or locked Excel workbook; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        sheets = sheet_rows(content, name)
        sheet = _choose_sheet(sheets, sheet, is_expected, name)
        rows, separator = iter(sheets[sheet]), ""
        if len(sheets) > 1:
            notes.append(f"{name}: read the sheet '{sheet}'")
    else:
        rows, separator = text_rows(decode(content, name, encoding), name)
    del content

    top = _top(rows)
    header = find_header(top, is_expected, name)
    sample = [row for row in top if row.line > header.last_line and not row.is_comment]
    header = _fitted(header, sample, separator)
    if (
        len(header.names) == 1
        and not header.recognised
        and all(len(r.cells) > 1 for r in sample[:1] or [Row(0, [])])
    ):
        raise InputError(f"{name} has no header; add a first line that names the columns")
    data = _data_rows(itertools.chain(sample, rows), header, separator, name, notes)
    cells, lines = _as_arrays(data)
    if not len(lines):
        raise InputError(f"{name} has a header but no rows of data")

    written = header.names + [""] * (cells.shape[1] - len(header.names))
    kept = [n for n, text in enumerate(written) if text or (cells[:, n] != "").any()]
    stated = header.units + [""] * (len(written) - len(header.units))
    above = [" ".join(row.cells).strip() for row in top if row.line < header.line or row.is_comment]
    # A legend may give the units: 'TE90: Temperature (1990 scale) [deg C]'.
    legend = {m[1]: m[2] for line in above if (m := re.fullmatch(r"(\S+): .*\[(.+)\]", line))}
    spread = cells[:: max(1, len(cells) // SAMPLE_ROWS)].ravel().tolist()
    return Table.of(
        name,
        [written[n] for n in kept],
        [stated[n] or legend.get(written[n], "") for n in kept],
        [cells[:, n] for n in kept],
        lines,
        decimal=decimal or decimal_mark(set(spread)),
        preamble=tuple(above),
        notes=tuple(notes),
    )


def _one_of(names: Iterable[str]) -> Callable[[str], bool]:
    wanted = {simplified(name) for name in names}
    return lambda cell: not wanted.isdisjoint(map(simplified, (cell, split_unit(cell)[0])))


def _top(rows: Iterator[Row]) -> list[Row]:
    """The first rows, however many comments stand among them."""
    top, content = [], 0
    for row in rows:
        top.append(row)
        content += not row.is_comment
        if content == SAMPLE_ROWS:
            break
    return top


def _choose_sheet(
    sheets: dict[str, list[Row]], wanted: str | None, is_expected: Callable[[str], bool], name: str
) -> str:
    if wanted is not None:
        by_key = {str(n): title for n, title in enumerate(sheets, 1)}
        by_key |= {title.casefold(): title for title in sheets}
        if wanted.casefold() not in by_key:
            raise InputError(f"{name} has no sheet '{wanted}'; {suggestion(wanted, sheets)}")
        return by_key[wanted.casefold()]
    scores = {}
    for title, rows in sheets.items():
        try:
            scores[title] = find_header(rows[:SAMPLE_ROWS], is_expected, name).recognised
        except InputError:
            scores[title] = -1
    if not scores:
        raise InputError(f"{name} is empty")
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]] > 0:
        raise InputError(
            f"{name} has such a table on the sheets {', '.join(map(repr, best))}; "
            "choose one (--sheet, for forcing) or save it as a file of its own"
        )
    return best[0]


def _fitted(header: Header, sample: list[Row], separator: str) -> Header:
    """R's write.table gives the column of row names no header at all."""
    longer = sample and all(len(row.cells) == len(header.names) + 1 for row in sample)
    if longer and all(row.cells[-1] for row in sample):
        labels = [row.cells[0] for row in sample]
        counted = labels == [str(n) for n in range(1, len(labels) + 1)]
        named = set(map(simplified, labels)) <= set(map(simplified, header.names)) or labels == [
            row.cells[1] for row in sample
        ]
        # Under commas, a cell too many may as well come from a decimal comma.
        if named or (counted and separator != ","):
            return header._replace(names=["", *header.names], units=["", *header.units])
    return header


def _data_rows(
    rows: Iterable[Row], header: Header, separator: str, name: str, notes: list[str]
) -> Iterator[Row]:
    """The rows of data, all as wide as the header, without repeated headers and footnotes."""
    width = len(header.names)
    held: list[Row] = []  # footnotes, unless more data follow
    previous, after_header = header.last_line, False
    for row in rows:
        cells = row.cells
        if row.is_comment:
            continue
        if cells == header.names or (after_header and not any(map(is_value, cells))):
            after_header = cells == header.names and any(header.units)
            continue
        after_header = False
        if _is_footnote(cells, width, row.line > previous + 1 or bool(held)):
            held.append(row)
            continue
        for line, cells, _ in (*held, row):
            if len(cells) != width:
                if any(cells[width:]) or separator == SPACES:
                    raise InputError(_misfit(f"{name}, line {line}", cells, width, separator))
                cells = (cells + [""] * width)[:width]
            yield Row(line, cells)
        held, previous = [], row.line
    for row in held:
        if (text := " ".join(row.cells).strip()[:40]) != "END_DATA":
            notes.append(f"{name}, line {row.line}: left out '{text}', which is no row of data")


def _is_footnote(cells: list[str], width: int, set_apart: bool) -> bool:
    first = cells[0] or next(cell for cell in cells if cell)
    if not first[0].isalpha() and first[0] not in "(*©":
        return False
    if _SUMMARY.fullmatch(first):
        return True
    if width < 2 or is_blank(first) or any(map(is_value, cells)):
        return False
    return set_apart or ":" in first or len(first.split()) > 3


def _misfit(place: str, cells: list[str], width: int, separator: str) -> str:
    cause = {
        ",": "; put quotes round a cell that holds a comma, such as a decimal comma",
        SPACES: "; where spaces separate the columns, write NA for a blank and quote text",
    }.get(separator, "")
    return f"{place}: {len(cells)} cells under a header of {width} columns{cause}"


def _as_arrays(rows: Iterator[Row]) -> tuple[NDArray[Any], NDArray[np.int64]]:
    # In pieces, as NumPy's strings take a quarter of the memory of Python's.
    blocks, lines = [], []
    while piece := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        blocks.append(np.array([row.cells for row in piece], dtype=np.dtypes.StringDType()))
        lines.append(np.array([row.line for row in piece]))
    if not blocks:
        return np.empty((0, 0)), np.empty(0, dtype=np.int64)
    return np.concatenate(blocks), np.concatenate(lines)
