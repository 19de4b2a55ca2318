"""Files that declare their columns in a block of comments, as instruments and atlases do."""

import re
from collections.abc import Sequence

from spectrum.readers.cells.rows import Row
from spectrum.readers.cells.values import split_unit

Declared = tuple[list[str], list[str]]
"""The names and the units of the columns."""


def declared_columns(rows: Sequence[Row]) -> Declared | None:
    """The columns that the comments among the first `rows` declare, if they do."""
    comments = [" ".join(row.cells).strip() for row in rows if row.is_comment]
    width = max((len(row.cells) for row in rows if not row.is_comment), default=0)
    return _seabird(comments) or _star_oddi(comments, width) or _ocean_atlas(comments)


def _seabird(comments: list[str]) -> Declared | None:
    """A line for each column: '# name 1 = t090C: Temperature [ITS-90, deg C]'."""
    found = [m for line in comments if (m := re.match(r"name \d+ = (\S+): ?(.*)", line))]
    units = ["".join(re.findall(r"\[(.*?)\]", m[2])[:1]) for m in found]
    return ([m[1] for m in found], units) if found else None


def _star_oddi(comments: list[str], width: int) -> Declared | None:
    """A number, the time, and each '## Series 0 Temp(°C)' or '#12 Channel 1: Temperature(°C)'."""
    pattern = r"(?:Series \d+|\d+ Channel \d+:) ([^(]+\(.*?\))"
    names = ["number", "time", *(m[1] for line in comments if (m := re.match(pattern, line)))]
    if len(names) == 2 or not re.match(r"\w+ (Created|Date-time):", comments[0]):
        return None
    names += [""] * (width - len(names))
    return names, [""] * len(names)


def _ocean_atlas(comments: list[str]) -> Declared | None:
    """The World Ocean Atlas names the quantity in its first line, and the depths in its second."""
    levels = re.search(r"VALUES AT DEPTHS \(M\): ?([\d ]+)", "".join(comments[1:2]))
    quantity = levels and re.search(r"(?i)temperature|salinity|oxygen(?! util)", comments[0])
    if not levels or not quantity or re.search(r"(?i)deviation|error|number of", comments[0]):
        return None
    unit = "%" if "saturation" in comments[0].lower() else split_unit(comments[0])[1]
    names = [f"{quantity[0]} {depth} m" for depth in levels[1].split()]
    return ["latitude", "longitude", *names], ["", "", *[unit] * len(names)]
