"""Text or a workbook, cut into rows of cells."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from spectrum.errors import InputError
from spectrum.readers.cells.text import MAX_BYTES
from spectrum.readers.cells.values import as_it_looks, is_value

MAX_ROWS = 5_000_000
SAMPLE_ROWS = 500
"""How many rows are looked at to learn a table's layout."""
SPACES = " "
_COMMENT = re.compile(
    r'(?!\s*"\s*#\s*"\s*[,;\t]\s*"?\s*\w|#[,;]"?[^\W\d])\s*"?(?:#+(?![A-Z/0]+[!?]|N/A)|//|%(?=[%\s])|!|\*+(?=\s|END|$)|```|~~~)'
)
_RULE = re.compile(r"[-=+|:_\s]*$")


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]
    is_comment: bool = False


def refuse_too_many(rows: int, name: str) -> None:
    """Stop at a table of more than `MAX_ROWS` rows."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{name} has {rows:,} rows, and the limit is {MAX_ROWS:,}; average or split it first"
        )


def text_rows(text: str, name: str) -> tuple[Iterator[Row], str]:
    """The rows of `text` that are not empty, and its separator."""
    refuse_too_many(text.count("\n"), name)
    if text.lstrip()[:1] in ("{", "<") and re.match(r'\s*(\{\s*"|<[!?h])', text):
        raise InputError(f"{name} is a web page, XML or JSON, not a table; save the data as CSV")
    lines = as_it_looks(text).split("\n")
    if lines[0].startswith("/*"):  # PANGAEA's block of metadata
        end = next((n for n, line in enumerate(lines) if line.rstrip().endswith("*/")), -1)
        lines[: end + 1] = ["# " + line for line in lines[: end + 1]]
    if lines[0].startswith("*") and "*END*" in lines[:5000]:
        return _split(_seabird_lines(lines), SPACES, name), SPACES
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines)
    return _split(lines, separator, name), separator


def _seabird_lines(lines: list[str]) -> Iterator[str]:
    """All above '*END*' is comment. Below, a number that fills its 11 characters meets the next."""
    end = lines.index("*END*")
    yield from (line if _COMMENT.match(line) else f"# {line}" for line in lines[:end])
    for line in lines[end:]:
        count, rest = divmod(len(line), 11)
        is_packed = not rest and len(line.split()) < count and " " not in line[10::11]
        yield " ".join(re.findall(".{11}", line)) if is_packed else line


def sheet_rows(content: bytes, name: str) -> dict[str, list[Row]]:
    """The rows of each visible sheet of an xlsx workbook."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles that it does not know
            content = _without_empty_cells(content, name)
            results, formulae = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return {
                sheet.title: list(_sheet(sheet, formulae[sheet.title], name))
                for sheet in results.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception:  # a damaged archive fails in many ways
        raise InputError(
            f"{name} is not a readable xlsx workbook; save it as xlsx or CSV"
        ) from None


def _without_empty_cells(content: bytes, name: str) -> bytes:
    """A workbook without the cells that have only a format, which may be millions."""
    lean = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(lean, "w") as kept:
        if sum(member.file_size for member in given.infolist()) > 4 * MAX_BYTES:
            raise InputError(f"{name} unpacks to more than {4 * MAX_BYTES // 10**6} MB")
        for member in given.namelist():
            part = given.read(member)
            if member.startswith("xl/worksheets/"):
                part = re.sub(rb'<c r="[^<>]*(?:/>|></c>)', b"", part)
                part = re.sub(rb'<row r="[^<>]*(?:/>|></row>)', b"", part)
            kept.writestr(member, part)
    return lean.getvalue()


def _sheet(results: Any, formulae: Any, name: str) -> Iterator[Row]:
    # Some programs state a wrong size for the sheet.
    results.reset_dimensions()
    formulae.reset_dimensions()
    for line, (row, typed) in enumerate(zip(results.rows, formulae.rows, strict=True), 1):
        for cell, source in zip(row, typed, strict=True):
            if cell.value is None and source.data_type == "f" and cell.data_type == "n":
                raise InputError(
                    f"{name}: the formula in {source.coordinate} has no stored result; "
                    "open the workbook in a spreadsheet program and save it"
                )
        cells = [_as_text(cell) for cell in row]
        if any(cells):
            is_comment = bool(_COMMENT.match(cells[0]))
            yield Row(
                line,
                [_COMMENT.sub("", cells[0], 1).strip() if is_comment else cells[0], *cells[1:]],
                is_comment,
            )


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and re.search(r"0 ?%", cell.number_format or ""):
        return f"{value * 100:.15g}%"
    return "" if value is None else as_it_looks(str(value)).strip()


def _separator(lines: list[str]) -> str:
    content = (line for line in lines if line.strip() and not _COMMENT.match(line))
    sample = [line[:20_000] for line in itertools.islice(content, SAMPLE_ROWS)]
    body = sample[len(sample) // 2 :]
    values = {}
    for separator in "\t;|,":
        rows = [next(csv.reader([line], delimiter=separator)) for line in body]
        if 2 * sum(len(row) > 1 for row in rows) >= len(rows) and any(len(r) > 1 for r in rows):
            values[separator] = sum(is_value(cell.strip()) for row in rows for cell in row)
    commas_are_decimal = not any(re.search(r"\D,|,\D", line) for line in sample)
    if commas_are_decimal and any(re.search(r"\d\s+\d", line) for line in body):
        values.pop(",", None)
    if values:
        return max(values, key=lambda separator: values[separator])
    one_column = all(is_value(line.strip()) and " " not in line.strip() for line in body)
    return "\t" if one_column else SPACES


def _split(lines: Iterable[str], separator: str, name: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        comment = _COMMENT.match(line)
        if comment:
            line = line[comment.end() :]
        elif _RULE.match(line):
            continue
        if separator == SPACES:
            cells = _words(line)
        elif '"' in line and not comment:
            cells = _quoted(
                line, (more for _, more in numbered), separator, f"{name}, line {number}"
            )
        else:
            cells = [cell.strip() for cell in line.replace('"', "").split(separator)]
        if any(cells):
            yield Row(number, cells, bool(comment))


def _quoted(line: str, following: Iterator[str], separator: str, place: str) -> list[str]:
    """The cells of a row with quotes, which may go on in the `following` lines."""
    end = "\0"
    lines = itertools.chain([line], following, [end])
    reader = csv.reader((part + "\n" for part in lines), delimiter=separator, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        cells = [end]
    # A stray quote would swallow whole rows up to the next one.
    swallowed = any(
        part.count(separator) >= max(len(cells) - 1, 2)
        for cell in cells
        for part in cell.split("\n")[1:]
    )
    if swallowed or any(end in cell for cell in cells):
        raise InputError(f"{place}: a quotation mark is not closed")
    return [cell.strip() for cell in cells]


def _words(line: str) -> list[str]:
    if not re.search(r'["(\[:]', line):
        return line.split()
    # A unit stays with its name, and a time of day with its date.
    word = r'"[^"]*"|\S+[-/.]\d+ \d\d?:\d\d\S*|[^\s(\[]+ ?[(\[][^)\]]*[)\]]|[(\[][^)\]]*[)\]]|\S+'
    return [cell.strip('"') for cell in re.findall(word, line)]
