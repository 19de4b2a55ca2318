"""Tables of other shapes, recast with a row for each sample and a column for each quantity."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.readers.cells import Table
from spectrum.readers.cells.values import simplified, split_unit
from spectrum.readers.options import ReadOptions
from spectrum.readers.table.columns import describe_header, flag_column, mapped_column, with_role

_TEXT = np.dtypes.StringDType()


def with_all_named(table: Table) -> Table:
    """Gives a name to the column that has none, so that options and messages can refer to it."""
    if "" not in table.columns:
        return table
    named = _added(table, "unnamed", table.units.get("", ""), table.column(""))
    return _without(named, {""})


def with_headings_repeated(table: Table) -> Table:
    """ODV and hand-made sheets give a cast's station and date on its first row only."""
    time = next(iter(with_role(table, "time")), None)
    if time is None or not with_role(table, "depth"):
        return table
    starts = table.column(time) != ""
    # One undated row among many is a gap, and no sign of this layout.
    if not starts[0] or starts.mean() > 0.5:
        return table
    source = np.maximum.accumulate(np.where(starts, np.arange(len(table)), 0))
    roles = ("time", "clock", "station", "latitude", "longitude")
    headings = {c for role in roles for c in with_role(table, role)} | {"Cruise"}
    cells = table.cells.copy()
    for n, column in enumerate(table.columns):
        if column in headings and (cells[~starts, n] == "").all():
            cells[:, n] = cells[source, n]
    note = f"time: rows of {table.name} without a date belong to the cast above them"
    return replace(table, cells=cells, notes=(*table.notes, note))


def with_labels_repeated(table: Table) -> Table:
    """Merged cells give a station or a year on the first of its rows only."""
    for column in (c for role in ("station", "series", "year") for c in with_role(table, role)):
        labels = table.column(column)
        starts = labels != ""
        if starts[0] and starts.mean() <= 0.5 and (labels[starts][1:] != labels[starts][:-1]).all():
            cells = table.cells.copy()
            cells[:, table.columns.index(column)] = labels[starts][np.cumsum(starts) - 1]
            note = f"rows: a blank '{column}' in {table.name} is taken to repeat the one above"
            table = replace(table, cells=cells, notes=(*table.notes, note))
    return table


def with_cast_details(table: Table) -> Table:
    """A CTD file states its date and position above the table, as in 'DATE = 20110830'."""
    if any(with_role(table, role) for role in ("time", "year", "month")):
        return table
    pattern = r"(?i)(date|time|latitude|longitude|start_time) ?[=:] ?([^\[]+).*"
    for line in table.preamble:
        if (parts := re.fullmatch(pattern, line)) and not table.find(parts[1]):
            table = _added(table, parts[1], "", np.full(len(table), parts[2].strip(), dtype=_TEXT))
    return table


def widened(table: Table, options: ReadOptions) -> Table:
    """A long table (variable, value, unit), with a column for each variable that is of use."""
    value = next(iter(with_role(table, "value")), None)
    if value is None or any(
        mapped_column(table, name, options)[0] == value for name in options.map
    ):
        return table
    mapped = {simplified(options.mapped(name)[0] or "") for name in options.map} - {""}

    def is_wanted(label: str) -> bool:
        return simplified(label) in mapped or describe_header(label)[0] is not None

    for parameter in with_role(table, "parameter"):
        labels = table.column(parameter)
        wanted = [label for label in dict.fromkeys(labels.tolist()) if is_wanted(label)]
        if wanted:
            break
    else:
        return table
    unit_column = next(iter(with_role(table, "unit")), None)
    units = (
        table.column(unit_column)
        if unit_column
        else np.full(len(table), table.units.get(value, ""))
    )
    values, flags = table.column(value), flag_column(table, value)
    wide = _without(table, {parameter, value, unit_column, flags})
    for label in wanted:
        own_units = dict.fromkeys(units[labels == label].tolist())
        for unit in own_units:
            name = label if len(own_units) == 1 else f"{label} ({unit})"
            rows = (labels == label) & (units == unit)
            wide = _added(wide, name, unit or split_unit(label)[1], np.where(rows, values, ""))
            if flags:
                wide = _added(wide, f"{split_unit(name)[0]} flag", "", table.column(flags))
    return wide


def with_unit_column(table: Table, options: ReadOptions) -> Table:
    """Takes the unit of a mapped column of values from the column of units beside it."""
    value, unit = (next(iter(with_role(table, role)), None) for role in ("value", "unit"))
    if value and unit and value not in table.units and len(set(table.text(unit))) == 1:
        return replace(table, units={**table.units, value: table.text(unit)[0]})
    return table


def stacked_by_depth(table: Table, options: ReadOptions) -> Table:
    """A mooring's columns such as 'temp_10m' and 'temp_50m', as rows with a depth."""
    if with_role(table, "depth", options):
        return table
    mapped = {mapped_column(table, name, options)[0] for name in options.map}
    sensors: dict[str, tuple[str, str, str]] = {}
    for column in table.columns:
        parts = re.fullmatch(
            r"(.+?)[\s_@(]*(?:at )?(?<![\d.])(?<!\d[-_–])(?<!to )(\d+(?:\.\d+)?) ?m\b\)?(.*)",
            table.headers[column],
        )
        if parts and column not in mapped:
            name = parts[1] + parts[3]
            unit = split_unit(name)[1] or table.units.get(column, "").replace(f"{parts[2]} m", "")
            meaning, unit = describe_header(name, unit)
            if meaning:
                sensors[column] = (split_unit(name)[0], unit, parts[2])
    named = {describe_header(c)[0].quantity for c in mapped if c and describe_header(c)[0]}  # type: ignore[union-attr]
    if not sensors or named or any(re.search(r"\d ?m\b", c or "") for c in mapped):
        return table
    depths = list(dict.fromkeys(depth for _, _, depth in sensors.values()))
    tall = _without(table, set(sensors)).rows(np.tile(np.arange(len(table)), len(depths)))
    tall = _added(tall, "depth", "m", np.repeat(np.array(depths, dtype=_TEXT), len(table)))
    blank = np.full(len(table), "", dtype=_TEXT)
    for name, unit in dict.fromkeys(sensor[:2] for sensor in sensors.values()):
        at = {
            sensor[2]: table.column(c)
            for c, sensor in sensors.items()
            if sensor[:2] == (name, unit)
        }
        tall = _added(tall, name, unit, np.concatenate([at.get(depth, blank) for depth in depths]))
    return tall


def _without(table: Table, columns: set[Any]) -> Table:
    kept = [n for n, column in enumerate(table.columns) if column not in columns]
    return replace(table, columns=[table.columns[n] for n in kept], cells=table.cells[:, kept])


def _added(table: Table, name: str, unit: str, cells: NDArray[Any]) -> Table:
    column = f"{name}#{len(table.columns)}" if name in table.columns else name
    return replace(
        table,
        columns=[*table.columns, column],
        headers={**table.headers, column: name},
        units={**table.units, column: unit} if unit else table.units,
        cells=np.column_stack([table.cells, cells.astype(_TEXT)]),
    )
