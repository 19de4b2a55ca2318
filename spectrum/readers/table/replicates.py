"""Rows of the same time and depth: replicates to average, or series that must be told apart."""

import re

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.readers.cells import Table
from spectrum.readers.headers import listed
from spectrum.readers.options import ReadOptions
from spectrum.readers.table.selection import mixture
from spectrum.readers.table.times import Times

_OF_REPLICATES = re.compile(
    r"rep|cast|bott?l|btl|rosette|niskin|samp|dup|time|hour|flag|qual|qc|qv|comment|remark|note"
    r"|cruise|ship|index|^id$|^unnamed$",
    re.IGNORECASE,
)
_DISAGREE = 0.1
"""Rows that usually differ by more than this share of a column's range are not replicates."""


def has_replicates(
    table: Table,
    column: str,
    values: Array,
    times: Times,
    depth: Array | None,
    options: ReadOptions,
) -> bool:
    """Whether some `values` of `column` share a time and depth. Refuses a mixture of series."""
    time, depths = times.middle, np.zeros(len(table)) if depth is None else depth
    known = np.flatnonzero(~np.isnan(values))
    rows = known[np.lexsort((depths[known], time[known]))]
    pairs = np.array([rows[:-1], rows[1:]])
    together = (np.ptp(time[pairs], axis=0) == 0) & (np.ptp(depths[pairs], axis=0) == 0)
    pairs = pairs[:, together & (np.ptp(values[pairs], axis=0) > 0)]
    if not pairs.size:
        return False
    chosen = filter(None, map(table.find, options.where))
    if options.box or any(_share_told_apart(table, one, pairs) for one in chosen):
        return True  # the user asked for these rows together
    are_many = pairs.shape[1] > 0.05 * len(rows)
    if are_many:
        _refuse_labelled(table, column, pairs, has_depth=depth is not None)
    apart = np.ptp(values[pairs], axis=0)
    scale = max(np.ptp(values[rows]), 0.5 * np.abs(values[rows]).mean())
    # A year or a month has one mean, whereas a day may have many samples.
    are_means = times.period or not times.columns or (time[rows] % 1 == 0).all()
    if (are_means and depth is None) or (are_many and np.median(apart) > _DISAGREE * scale):
        raise InputError(_clash(table, column, pairs[:, np.argmax(apart)], times))
    return True


def _share_told_apart(table: Table, column: str, pairs: NDArray[np.intp]) -> float:
    cells = table.column(column)
    return float(np.mean(cells[pairs[0]] != cells[pairs[1]]))


def _refuse_labelled(table: Table, measured: str, pairs: NDArray[np.intp], has_depth: bool) -> None:
    """Name the column of labels that tells the rows apart, if there is one."""
    for column in table.columns:
        if (
            column == measured
            or "role" in table.attrs.get(column, {})
            or _OF_REPLICATES.search(column)
        ):
            continue
        labels = list(dict.fromkeys(table.text(column)))
        is_measured = any(re.fullmatch(r"-?\d*[.,]\d*[1-9].*", label) for label in labels[:50])
        if is_measured or len(labels) > len(table) / 2:
            continue
        if _share_told_apart(table, column, pairs) > 0.9:
            may_be_depth = not has_depth and labels[0][:1].isdigit()
            raise InputError(
                mixture(table.name, {column: labels})
                + (f", or --map 'depth={column}' if it is the depth" if may_be_depth else "")
            )


def _clash(table: Table, column: str, pair: NDArray[np.intp], times: Times) -> str:
    if not times.columns:
        return (
            f"{table.name} has several rows but no time among {listed(table.columns)}; "
            "name it with --map time=COLUMN"
        )
    lines, cells = table.lines[pair], table.column(column)[pair]
    return (
        f"{table.name}, lines {lines[0]} and {lines[1]}: '{column}' is both {cells[0]} and "
        f"{cells[1]} at the same time; remove a row, choose rows with --where, or name the column "
        "that tells them apart with --map depth=, month= or day="
    )
