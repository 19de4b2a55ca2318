"""The rows of one place and one series, out of a table that may hold many."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Mask
from spectrum.readers.cells import Table
from spectrum.readers.cells.values import is_blank, is_value
from spectrum.readers.headers import listed, words_of
from spectrum.readers.options import ReadOptions
from spectrum.readers.places import STATION_REACH, distances, in_box
from spectrum.readers.quality import warn_of
from spectrum.readers.table.columns import with_role
from spectrum.readers.table.times import Times
from spectrum.readers.table.values import Values

ONE_STATION = 25e3
"""Positions within this many m of their middle are one station."""
_SAME_SPOT = 1e3  # m


def well_placed(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    """The rows whose time and position are not flagged as bad."""
    values, bad = Values(table, options, notes), np.zeros(len(table), dtype=bool)
    placed = [
        c for role in ("time", "latitude", "longitude") for c in with_role(table, role, options)[:1]
    ]
    for name in (*placed, "position"):
        for scheme in values.flags(name, "place") if "flag" not in options.map else []:
            # A position that is only missing, as under ice, is no reason to doubt the water.
            bad |= scheme.rejects(table.data[scheme.name]) & (table.column(scheme.name) != "9")
    if bad.all():
        raise InputError(
            f"{table.name}: every time or position is flagged bad; see --map flag=none"
        )
    if bad.any():
        notes.append(
            f"rows: {bad.sum()} of {table.name} left out, as their time or position is flagged bad"
        )
    return table.rows(~bad) if bad.any() else table


def positions(table: Table, options: ReadOptions) -> Array | None:
    """The (row, 2) latitude and longitude in degrees, if the table has them."""
    found = []
    for role, limit in (("latitude", 90), ("longitude", 360)):
        for column in with_role(table, role, options):
            cells = table.data[column].tolist()
            degrees = {cell: _degrees(cell) for cell in set(cells) if isinstance(cell, str)}
            values = np.array([degrees.get(cell, cell) for cell in cells], dtype=float)
            values[np.abs(values) > limit] = np.nan
            if not np.isnan(values).all():
                header = words_of(f"{column} {table.units.get(column, '')}")
                is_negative = {"w", "west", "s", "south"} & set(header)
                found.append(-np.abs(values) if is_negative else values)
                break
    return np.column_stack(found) if len(found) == 2 else None


def at_place(tables: list[Table], options: ReadOptions, notes: list[str]) -> list[Table]:
    """The rows in `box`, or those of the station nearest to `at`; without either, one station's."""
    places = {table: positions(table, options) for table in tables}
    placed = {table: own for table, own in places.items() if own is not None}
    known = np.concatenate([np.empty((0, 2)), *placed.values()])
    known = known[~np.isnan(known).any(axis=1)]
    if not len(known):
        if options.at or options.box:
            notes.append(f"place: {tables[0].name} has no positions, so all its rows are used")
        return tables
    if options.box:
        kept = {table: in_box(own[:, 0], own[:, 1], options.box) for table, own in placed.items()}
        if len(kept) == len(tables) and not any(map(np.any, kept.values())):
            raise InputError(
                f"no row of {tables[0].name} lies in --box; one is at {_named(known[0])}"
            )
        notes.append("place: the rows in the box, pooled without weights for area")
    elif options.at:
        away = _distances(known, options.at)
        nearest, least = known[away.argmin()], away.min() / 1e3
        notes.append(f"place: the samples at {_named(nearest)}, {least:.0f} km from --at")
        if away.min() > STATION_REACH:
            warn_of([f"the nearest samples, at {_named(nearest)}, are {least:.0f} km away"])
        single = _distances(known, nearest).max() <= 2 * ONE_STATION
        kept = {table: _around(table, own, nearest, single) for table, own in placed.items()}
    else:
        _require_one_place(tables, known, options)
        return tables
    return list(filter(len, (t.rows(kept[t]) if t in kept else t for t in tables)))


def _require_one_place(tables: list[Table], known: Array, options: ReadOptions) -> None:
    middle = known[np.argsort(known[:, 0])[len(known) // 2]]
    spread = _distances(known, middle).max()
    stations = [(table, c) for table in tables for c in with_role(table, "station")[:1]]
    if spread <= ONE_STATION or any(
        _is_chosen(table, c, options) for table in tables for c in with_role(table, "station")
    ):
        return
    labels = {label for table, column in stations for label in table.text(column)}
    problem = f"{listed((t.name for t in tables), 3)} mixes places over {spread / 1e3:.0f} km apart"
    choose = f"--where '{stations[0][1]}=...', " if len(labels) > 1 else ""
    advice = f"choose one with {choose}--at={_named(middle)} or the like, or use --box"
    # One platform may drift anywhere, and a ship's unnamed casts lie about their station.
    if len(labels) > 1 or (not labels and spread > STATION_REACH):
        raise InputError(f"{problem}; {advice}")
    if spread > STATION_REACH or not labels:
        warn_of([f"{problem}, and all are used; {advice}"])


def require_one_series(
    tables: Sequence[Table], times: Sequence[Times], options: ReadOptions
) -> None:
    """Refuse tables that mix stations, layers, models or scenarios."""
    mixed = {}
    for role in ("station", "series"):
        for column in dict.fromkeys(c for table in tables for c in with_role(table, role)):
            having = [
                (t, when) for t, when in zip(tables, times, strict=True) if column in t.columns
            ]
            if _is_chosen(having[0][0], column, options):
                continue
            labels = np.concatenate([table.column(column) for table, _ in having])
            time = np.concatenate([when.middle for _, when in having])
            names = [name for name in dict.fromkeys(labels.tolist()) if not is_blank(name)]
            if len(names) < 2 or (role == "series" and len(names) > 50 and is_value(names[0])):
                continue
            spans = _spans(labels, time, names)
            # Some archives give every visit to a place a station number of its own.
            are_visits = np.ptp(spans, axis=1).max() < 0.02 and (spans[1:, 0] > spans[:-1, 1]).all()
            is_placed = role == "station" and positions(having[0][0], options) is not None
            if is_placed and (options.box or are_visits):
                continue
            is_scenario = re.match(r"(?i)scenario|experiment|ssp|rcp", column)
            if not (is_scenario and (spans[1:, 0] > spans[:-1, 1]).all()):
                mixed[column] = names
    if mixed:
        raise InputError(mixture(tables[0].name, mixed))


def mixture(name: str, mixed: dict[str, list[str]]) -> str:
    """The message for a table whose columns `mixed` tell several series apart."""
    found = " and ".join(f"'{column}' ({listed(values, 9)})" for column, values in mixed.items())
    choices = [f"{column}={values[0]}" for column, values in mixed.items()]
    options = " ".join(
        f"--where {c if re.fullmatch(r'[-=.A-Za-z0-9_]+', c) else repr(c)}" for c in choices
    )
    return f"{name} mixes several series in {found}; choose one, as in {options}"


def _spans(labels: NDArray[Any], time: Array, names: list[str]) -> Array:
    """The first and last time of each label, in order of time."""
    index = {name: n for n, name in enumerate(names)}
    rows = np.array([index.get(label, -1) for label in labels.tolist()])
    spans = np.tile([np.inf, -np.inf], (len(names) + 1, 1))
    np.fmin.at(spans[:, 0], rows, time)
    np.fmax.at(spans[:, 1], rows, time)
    return spans[:-1][np.argsort(spans[:-1, 0])]


def _is_chosen(table: Table, column: str, options: ReadOptions) -> bool:
    return any(table.find(key) == column for key in options.where)


def _around(table: Table, places: Array, spot: Array, single: bool) -> Mask:
    """The rows of the station at `spot`."""
    away = _distances(places, spot)
    for column in with_role(table, "station")[:1]:
        labels = table.column(column)
        moves = re.search(
            r"(?i)platform|float|wmo|traj|glider", f"{column} {table.attrs.get(column)}"
        )
        reach = STATION_REACH if moves else ONE_STATION
        return ((labels == labels[away.argmin()]) & (away <= reach)) | (away <= _SAME_SPOT)
    # A ship drifts about its station, but the points of a grid stand still.
    spots = np.unique(places[np.isfinite(away)], axis=0)
    is_lattice = len(set(spots[:, 0])) * len(set(spots[:, 1])) == len(spots)
    drifts = single and (len(spots) > 9 or (bool(table.attrs) and not is_lattice))
    return away <= (2 * ONE_STATION if drifts else _SAME_SPOT)


def _degrees(cell: str) -> float:
    """Decimal degrees of '-17.6', '17.6 W' or '17 37.52 W'."""
    numbers = re.findall(r"\d+(?:[.,]\d+)?(?:[eE][-+]\d+)?", cell)[:3]
    if not numbers:
        return np.nan
    size = sum(float(number.replace(",", ".")) / 60**n for n, number in enumerate(numbers))
    return -size if re.search(r"^[-−]|[SW]", cell) else size


def _distances(places: Array, spot: Any) -> Array:
    return distances(places[:, 0], places[:, 1], spot)


def _named(place: Sequence[float] | Array) -> str:
    return f"{place[0]:g},{place[1]:g}"
