"""Write a table as CSV or xlsx, so that its text stays text in a spreadsheet."""

import csv
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spectrum.errors import InputError
from spectrum.output.files import check_writable, replacing

TABLE_FORMATS = (".csv", ".xlsx")
_SHEET_ROWS = 1_048_576
_FORMULA = r"^(?=\s*[=+\-@]|[\t\r])"
"""Where a spreadsheet would take the text of a CSV file for a formula."""


def check_table_path(path: str | os.PathLike[str]) -> None:
    """Refuse a `path` that `write_table` could not write, before any work is spent on it."""
    if Path(path).suffix.lower() not in TABLE_FORMATS:
        raise InputError(f"{path}: a table's name must end in {' or '.join(TABLE_FORMATS)}")
    check_writable(path)


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the columns of `table` in the format that `path` ends in, whole or not at all.

    In CSV, which has no types, a text that would be a formula gets an apostrophe in front.
    """
    check_table_path(path)
    workbook = Path(path).suffix.lower() == ".xlsx"
    if workbook and len(table) >= _SHEET_ROWS:
        raise InputError(
            f"{path}: {len(table):,} rows are more than a worksheet holds ({_SHEET_ROWS - 1:,}); "
            "write a .csv, or fewer variables"
        )
    with replacing(path) as scratch:
        (_write_workbook if workbook else _write_csv)(table, scratch)


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    texts: list[str] = []

    def inert(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        texts.append(value)
        return re.sub(_FORMULA, "'", value)

    table = table.rename(columns=inert)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        column = table[name]
        table[name] = column.map({value: inert(value) for value in column.dropna().unique()})
    # Without the byte order mark, Excel reads UTF-8 as the local code page.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    table.to_csv(path, index=False, encoding=encoding, quoting=csv.QUOTE_NONNUMERIC)


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    sheet = book.create_sheet("spectrum")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) or np.isinf(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        # The format keeps it text when someone edits the cell.
        text.data_type, text.number_format = "s", "@"
        return text

    def append(row: Iterable[Any]) -> None:
        sheet.append([cell(value) for value in row])

    append(table.columns)
    for row in table.itertuples(index=False):
        append(row)
    book.save(path)
