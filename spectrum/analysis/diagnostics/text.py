"""Names, numbers and tables as plain text."""

import unicodedata

import numpy as np

MOST_ROWS = 40


def printable(name: str, longest: int) -> str:
    """`name` on one line of at most `longest` characters. It keeps its start and its end."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    tail = longest // 3
    return text if len(text) <= longest else f"{text[: longest - tail - 2]}..{text[-tail:]}"


def text_width(text: str) -> int:
    """The columns that `text` takes: two for a Chinese character, and none for an accent."""
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )


def rounded(value: float, digits: int) -> str:
    """`value` to so many significant `digits`, or a dash for NaN."""
    if np.isnan(value):
        return "-"
    text = f"{value:.{digits}g}"
    return f"{float(text):.0f}" if 10**digits <= float(text) < 1e7 else text


def relative_change(factor: float) -> str:
    """A change by `factor`, in per cent unless it is tenfold; nothing for NaN."""
    if np.isnan(factor):
        return ""
    return f"{factor - 1:+z.1%}" if factor < 10 else f"x{factor:.3g}"


def aligned(rows: list[list[str]], labels: int = 1) -> str:
    """`rows` as lines. The first `labels` columns are flush left, and the others flush right."""
    widths = [max(map(text_width, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, column: int) -> str:
        space = " " * (widths[column] - text_width(cell))
        return cell + space if column < labels else space + cell

    return "\n".join("   ".join(map(padded, row, range(len(row)))).rstrip() for row in rows)


def listing(rows: list[dict[str, str]], labels: int = 1) -> str:
    """`rows` under their keys as headings, cut short if they are many."""
    more = f"\n... and {len(rows) - MOST_ROWS} more" if len(rows) > MOST_ROWS else ""
    return aligned([list(rows[0]), *([*row.values()] for row in rows[:MOST_ROWS])], labels) + more
