"""Tables of other shapes, recast with a row for each sample and a column for each quantity."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.readers.cells import Table
from spectrum.readers.cells.table import TEXT
from spectrum.readers.cells.values import simplified, split_unit
from spectrum.readers.flags import flags_of, is_flag
from spectrum.readers.headers import describe_header
from spectrum.readers.options import ReadOptions
from spectrum.readers.table.columns import mapped_column, with_role
from spectrum.readers.times import Count

_SEABIRD_CLOCKS = {
    **dict.fromkeys(["timeK", "timeQ"], "seconds since 2000-01-01"),
    **dict.fromkeys(["timeY", "timeN"], "seconds since 1970-01-01"),
    **dict.fromkeys(["timeJ", "timeJV2", "timeSCP"], "days since {last_year}-12-31"),
    "timeS": "seconds since {start}",
    "timeM": "minutes since {start}",
    "timeH": "hours since {start}",
}


def completed(table: Table) -> Table:
    """`table` with what it states only once written into every row, and all columns named."""
    if table.attrs:
        return table
    if "" in table.data:  # so that options and messages can refer to it
        table = _added(table, "unnamed", table.units.get("", ""), table.data[""]).without("")
    return _with_cast_details(_with_labels_repeated(_with_headings_repeated(table)))


def _with_headings_repeated(table: Table) -> Table:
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
    for column in headings & set(table.data):
        if (table.column(column)[~starts] == "").all():
            table = table.with_column(column, table.data[column][source])
    note = f"time: rows of {table.name} without a date belong to the cast above them"
    return replace(table, notes=(*table.notes, note))


def _with_labels_repeated(table: Table) -> Table:
    """Merged cells give a station or a year on the first of its rows only."""
    for column in (c for role in ("station", "series", "year") for c in with_role(table, role)):
        labels = table.column(column)
        starts = labels != ""
        if starts[0] and starts.mean() <= 0.5 and (labels[starts][1:] != labels[starts][:-1]).all():
            table = table.with_column(column, labels[starts][np.cumsum(starts) - 1])
            note = f"rows: a blank '{column}' in {table.name} is taken to repeat the one above"
            table = replace(table, notes=(*table.notes, note))
    return table


def _with_cast_details(table: Table) -> Table:
    """A CTD file states its date and position above the table, as in 'DATE = 20110830'."""
    if any(with_role(table, role) for role in ("time", "year", "month")):
        return table
    start = r"start_time|(?:start|cast)[ _](?:date[ _])?time ?[(\[]UTC[)\]]"
    pattern = rf"(?i)(?:(date|time|latitude|longitude) ?[=:]|(?:{start}) ?[=:]?) ?([^\[]+).*"
    for line in table.preamble:
        if (parts := re.fullmatch(pattern, line)) and not table.find(
            name := parts[1] or "start_time"
        ):
            table = _added(table, name, "", np.full(len(table), parts[2].strip(), dtype=TEXT))
    clock = next((column for column in _SEABIRD_CLOCKS if column in table.data), None)
    start = table.text("start_time")[0] if "start_time" in table.data else ""
    year = re.search(r"\d{4}", start)
    if clock and (year or "{" not in _SEABIRD_CLOCKS[clock]):
        unit = _SEABIRD_CLOCKS[clock].format(start=start, last_year=year and int(year[0]) - 1)
        counts, step = table.numbers(clock), Count.parse(unit)
        # A cast of an hour or two stands at its start, but a moored instrument needs its clock.
        if not year or (step and (np.nanmax(counts) - np.nanmin(counts)) * step.seconds > 3 * 3600):
            table = _added(table.without("start_time", "time"), "time", unit, counts)
    return table


def widened(table: Table, options: ReadOptions) -> Table:
    """A long table (variable, value, unit), with a column for each variable that is of use."""
    value = next(iter(with_role(table, "value")), None)
    if value is None:
        return table
    unit_column = next(iter(with_role(table, "unit")), None)
    if unit_column and value not in table.units and len(set(table.text(unit_column))) == 1:
        table = table.with_column(value, table.data[value], table.text(unit_column)[0])
    if any(mapped_column(table, name, options)[0] == value for name in options.map):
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
    units = (
        table.column(unit_column)
        if unit_column
        else np.full(len(table), table.units.get(value, ""))
    )
    schemes = flags_of(value, "value", {column: {} for column in table.data}, options)
    values, flags = table.column(value), schemes[0].name if schemes else None
    wide = table.without(parameter, value, unit_column, None if "flag" in options.map else flags)
    for label in wanted:
        own_units = dict.fromkeys(units[labels == label].tolist())
        for unit in own_units:
            name = label if len(own_units) == 1 else f"{label} ({unit})"
            rows = (labels == label) & (units == unit)
            wide = _added(wide, name, unit or split_unit(label)[1], np.where(rows, values, ""))
            if flags:
                wide = _added(wide, f"{split_unit(name)[0]} flag", "", table.column(flags))
    return wide


def stacked_by_depth(table: Table, options: ReadOptions) -> Table:
    """A mooring's columns such as 'temp_10m' and 'temp_50m', as rows with a depth."""
    if table.attrs or with_role(table, "depth", options):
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
            if meaning and not is_flag(column, {}):
                sensors[column] = (split_unit(name)[0], unit, parts[2])
    named = {describe_header(c)[0].quantity for c in mapped if c and describe_header(c)[0]}  # type: ignore[union-attr]
    if not sensors or named or any(re.search(r"\d ?m\b", c or "") for c in mapped):
        return table
    plain: dict[str, Any] = {column: {} for column in table.data}
    flags = {c: own[0].name for c in sensors if (own := flags_of(c, "sensor", plain, options))}
    depths = list(dict.fromkeys(depth for _, _, depth in sensors.values()))
    tall = table.without(*sensors, *flags.values()).rows(
        np.tile(np.arange(len(table)), len(depths))
    )
    tall = _added(tall, "depth", "m", np.repeat(np.array(depths, dtype=TEXT), len(table)))
    blank = np.full(len(table), "", dtype=TEXT)
    for name, unit in dict.fromkeys(sensor[:2] for sensor in sensors.values()):
        at = {sensor[2]: c for c, sensor in sensors.items() if sensor[:2] == (name, unit)}
        stack = [at.get(depth, "") for depth in depths]
        tall = _added(
            tall, name, unit, np.concatenate([table.column(c) if c else blank for c in stack])
        )
        if not flags.keys().isdisjoint(stack):
            marks = [table.column(flags[c]) if c in flags else blank for c in stack]
            tall = _added(tall, f"{name} flag", "", np.concatenate(marks))
    return tall


def _added(table: Table, name: str, unit: str, cells: NDArray[Any]) -> Table:
    column = f"{name}#{len(table.data)}" if name in table.data else name
    return table.with_column(column, cells, unit, name)
