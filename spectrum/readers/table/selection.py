"""The rows of one place and one series, out of a table that may hold many."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError, SpectrumWarning, suggestion
from spectrum.forcing.series import Array
from spectrum.readers.cells import Table
from spectrum.readers.cells.values import as_it_looks, is_blank, is_value, parse_number
from spectrum.readers.headers import listed, words_of
from spectrum.readers.options import ReadOptions
from spectrum.readers.table.columns import with_role
from spectrum.readers.table.times import Times

ONE_STATION = 25.0
"""Positions within this many km of their middle are one station."""
_SAME_SPOT = 1.0  # km
_FAR = 100.0  # km
_EARTH_RADIUS = 6371.0  # km


def matching(table: Table, column: str, wanted: str) -> Table:
    """The rows whose `column` is `wanted`: a value, several with commas, or 'LOW..HIGH'."""
    cells = table.text(column)
    values = list(dict.fromkeys(cells))
    wanted = as_it_looks(wanted).strip()
    kept = [value for value in values if value == wanted]
    whole = kept or any(value.casefold() == wanted.casefold() for value in values)
    for part in [] if kept else [wanted] if whole else wanted.split(","):
        kept += [value for value in values if _fits(value, part.strip(), table.decimal)]
    return table.rows(np.isin(np.array(cells, dtype=str), np.array(kept, dtype=str)))


def require_matches(tables: Sequence[Table], column: str, wanted: str) -> None:
    """Refuse a `where` of which some value is in none of the `tables`."""
    whole = any(wanted.casefold() in map(str.casefold, table.text(column)) for table in tables)
    for part in [] if whole else wanted.split(","):
        if not any(len(matching(table, column, part)) for table in tables):
            values = dict.fromkeys(value for table in tables for value in table.text(column))
            raise InputError(
                f"--where: no row of {tables[0].name} has {column} = '{part}'; "
                + suggestion(part, values)
            )


def in_years(times: Times, wanted: str) -> NDArray[np.bool_]:
    """The rows in the years `wanted`, for a table that has dates but no column of years."""
    years = np.floor(times.middle)
    kept = [y for y in np.unique(years) for part in wanted.split(",") if _fits(f"{y:g}", part, ".")]
    return np.isin(years, kept)


def positions(table: Table, options: ReadOptions) -> Array | None:
    """The (row, 2) latitude and longitude in degrees, if the table has them."""
    found = []
    for role, limit in (("latitude", 90), ("longitude", 360)):
        for column in with_role(table, role, options):
            cells = table.text(column)
            degrees = {cell: _degrees(cell) for cell in set(cells)}
            values = np.array([degrees[cell] for cell in cells])
            values[np.abs(values) > limit] = np.nan
            if not np.isnan(values).all():
                header = words_of(f"{column} {table.units.get(column, '')}")
                is_negative = {"w", "west", "s", "south"} & set(header)
                found.append(-np.abs(values) if is_negative else values)
                break
    return np.column_stack(found) if len(found) == 2 else None


def at_place(tables: list[Table], options: ReadOptions, notes: list[str]) -> list[Table]:
    """The rows in `box`, or those of the station nearest to `at`; without either, one station's."""
    places = [positions(table, options) for table in tables]
    known = np.concatenate([np.empty((0, 2)), *(p for p in places if p is not None)])
    known = known[~np.isnan(known).any(axis=1)]
    if not len(known):
        if options.at or options.box:
            notes.append(f"place: {tables[0].name} has no positions, so all its rows are used")
        return tables
    if options.box:
        south, north, west, east = options.box
        width = (east - west) % 360 or 360 * (east != west)
        kept = [
            p is None or (p[:, 0] >= south) & (p[:, 0] <= north) & ((p[:, 1] - west) % 360 <= width)
            for p in places
        ]
        if not any(np.any(rows) for rows in kept):
            raise InputError(
                f"no row of {tables[0].name} lies in --box; one is at {_named(known[0])}"
            )
        notes.append("place: the rows in the box, pooled without weights for area")
    elif options.at:
        nearest = known[np.argmin(_distances(known, options.at))]
        away = float(_distances(nearest[np.newaxis], options.at)[0])
        notes.append(f"place: the samples at {_named(nearest)}, {away:.0f} km from --at")
        if away > _FAR:
            warnings.warn(
                f"the nearest samples, at {_named(nearest)}, are {away:.0f} km away",
                SpectrumWarning,
                stacklevel=2,
            )
        single = _distances(known, nearest).max() <= 2 * ONE_STATION
        kept = [
            p is None or _around(t, p, nearest, single) for t, p in zip(tables, places, strict=True)
        ]
    else:
        middle = known[np.argsort(known[:, 0])[len(known) // 2]]
        spread = _distances(known, middle).max()
        stations = [(t, c) for t in tables for c in with_role(t, "station")]
        if spread > ONE_STATION and not any(_is_chosen(t, c, options) for t, c in stations):
            choose = f"--where '{stations[0][1]}=...', " if stations else ""
            raise InputError(
                f"{listed((t.name for t in tables), 3)} mixes places over {spread:.0f} km apart; "
                f"choose one with {choose}--at={_named(middle)} or the like, or use --box"
            )
        return tables
    chosen = [
        t if rows is True else t.rows(np.asarray(rows))
        for t, rows in zip(tables, kept, strict=True)
    ]
    return [table for table in chosen if len(table)]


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


def _around(table: Table, places: Array, spot: Array, single: bool) -> NDArray[np.bool_]:
    """The rows of the station at `spot`."""
    away = _distances(places, spot)
    for column in with_role(table, "station")[:1]:
        labels = table.column(column)
        same = labels == labels[np.nanargmin(away)]
        return (same & (away <= ONE_STATION)) | (away <= _SAME_SPOT)
    # A ship drifts about its station, but the points of a grid stand still.
    drifts = single and len(np.unique(places, axis=0)) > 9
    return away <= (2 * ONE_STATION if drifts else _SAME_SPOT)


def _fits(cell: str, wanted: str, decimal: str | None) -> bool:
    low, is_range, high = (part.strip() for part in wanted.partition(".."))
    if not is_range:
        low = high = wanted
    try:
        return float(low or "-inf") <= parse_number(cell, decimal) <= float(high or "inf") and bool(
            wanted
        )
    except ValueError:
        if is_range:  # ISO dates sort as text
            return bool(cell) and low <= cell and cell[: len(high)] <= high
        return cell.casefold() == wanted.casefold()


def _degrees(cell: str) -> float:
    """Decimal degrees of '-17.6', '17.6 W' or '17 37.52 W'."""
    numbers = re.findall(r"\d+(?:[.,]\d+)?(?:[eE][-+]\d+)?", cell)[:3]
    if not numbers:
        return np.nan
    size = sum(float(number.replace(",", ".")) / 60**n for n, number in enumerate(numbers))
    return -size if re.search(r"^[-−]|[SW]", cell) else size


def _distances(places: Array, spot: Sequence[float] | Array) -> Array:
    """Great-circle distances, km."""
    (latitude, longitude), (own_latitude, own_longitude) = np.radians(places).T, np.radians(spot)
    across = np.cos(latitude) * np.cos(own_latitude) * np.sin((longitude - own_longitude) / 2) ** 2
    half_chord = np.sqrt(np.sin((latitude - own_latitude) / 2) ** 2 + across)
    return 2 * _EARTH_RADIUS * np.arcsin(np.minimum(half_chord, 1.0))


def _named(place: Sequence[float] | Array) -> str:
    return f"{place[0]:g},{place[1]:g}"
