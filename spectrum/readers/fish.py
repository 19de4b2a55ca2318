"""The budget of every fish in a table."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from spectrum.community.individual import Budget, individual
from spectrum.community.species import Animal
from spectrum.errors import InputError, suggestion
from spectrum.forcing.seawater import USUAL_SALINITY, partial_pressure
from spectrum.forcing.series import Array
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.readers.cells import Table, read_table
from spectrum.readers.cells.values import as_plain_text
from spectrum.readers.headers import listed
from spectrum.readers.measures import in_unit
from spectrum.readers.options import ReadOptions
from spectrum.readers.quality import checked
from spectrum.readers.trait_columns import TraitColumn, match_columns, numbers_in, units_of
from spectrum.readers.units import oxygen_unit
from spectrum.readers.where import matching

_UNITS = {"weight": "g", "temperature": "degC", "oxygen": "kPa", "food": "g m-2", "salinity": ""}
_OTHER_NAMES = {
    **dict.fromkeys(["mass", "body_weight", "body_mass", "wet_weight"], "weight"),
    **dict.fromkeys(["temp", "water_temperature"], "temperature"),
    **dict.fromkeys(["po2", "o2", "dissolved_oxygen"], "oxygen"),
}
_UNLESS_GIVEN = {"temperature": 15.0, "oxygen": AIR_SATURATION}
_APPLICABLE = {"where", "salinity", "decimal", "encoding", "sheet", "missing"}


def budget_table(
    path: str | PathLike[str], reading: Mapping[str, Any], **options: Any
) -> tuple[list[str], list[list[Any]], list[str]]:
    """The header and rows of the table with the budget's columns added, and notes.

    Conditions and traits come back under their own names and in the model's units.
    """
    units = _UNITS | units_of(Animal)
    mapped: dict[str, str] = dict(reading.get("map", {}))
    settings = ReadOptions.parse({k: v for k, v in reading.items() if k in _APPLICABLE})
    named = [text.partition(":")[0] for text in mapped.values()]
    table = read_table(
        path,
        expect=(*units, *_OTHER_NAMES, *named),
        encoding=settings.encoding,
        decimal=settings.decimal,
        sheet=settings.sheet,
    )
    for column, wanted in settings.where.items():
        (table,) = matching([table], column, wanted)
    notes = list(table.notes)
    if idle := sorted(reading.keys() - _APPLICABLE - {"map"}):
        notes.append(f"{listed(idle)}: of no effect on a table of fish")

    columns = _columns(table, units, mapped)
    given = _values(table, columns, units, settings, notes)
    budget = _budget(table, given, options)

    traits = {column.name: trait for trait, column in columns.items() if trait in given}
    output: list[tuple[str, list[Any]]] = []
    for column in table.columns:
        if column in traits:
            numbers = given[traits[column]].tolist()
            output.append((traits[column], ["" if np.isnan(x) else x for x in numbers]))
        elif column not in Budget._fields:
            header = table.headers[column] + "_unused" * (table.headers[column] in given)
            output.append((as_plain_text(header), list(map(as_plain_text, table.text(column)))))
    if passed := [c for c in table.columns if c and c not in (*traits, *Budget._fields)]:
        notes.append(f"passed through, and not used as traits: {listed(passed)}")
    output += [(name, np.asarray(x).tolist()) for name, x in budget._asdict().items()]
    headers, cells = zip(*output, strict=True)
    return list(headers), [list(row) for row in zip(*cells, strict=True)], notes


def _columns(
    table: Table, units: Mapping[str, str], mapped: Mapping[str, str]
) -> dict[str, TraitColumn]:
    chosen, left_out = {}, set()
    for trait, text in mapped.items():
        if trait not in units:
            raise InputError(f"--map: unknown name '{trait}'; {suggestion(trait, units)}")
        name, _, unit = (part.strip() for part in text.partition(":"))
        if name.lower() == "none":
            left_out.add(trait)
            continue
        table.column(name or trait)  # refuses a column that is not there
        column = table.find(name or trait) or ""
        chosen[trait] = TraitColumn(column, unit or table.units.get(column, ""))
    free = {trait: unit for trait, unit in units.items() if trait not in {*chosen, *left_out}}
    other_names = {name: trait for name, trait in _OTHER_NAMES.items() if trait in free}
    skip = {"", *Budget._fields, *(column.name for column in chosen.values())}
    columns = match_columns(table, free, other_names, skip) | chosen
    if "weight" not in columns:
        raise InputError(
            f"{table.name} needs a column 'weight' (g), or --map weight=COLUMN[:UNIT]; "
            f"it has {listed(table.columns)}"
        )
    return columns


def _values(
    table: Table,
    columns: Mapping[str, TraitColumn],
    units: Mapping[str, str],
    settings: ReadOptions,
    notes: list[str],
) -> dict[str, Array]:
    """The arguments of `individual`."""
    blanks = [text for number in settings.missing for text in (f"{number:g}", str(number))]
    for name, cells in table.data.items() if blanks else ():
        table = table.with_column(name, np.where(np.isin(cells, blanks), "", cells))
    given = {
        trait: numbers_in(table, column, units[trait])
        for trait, column in columns.items()
        if trait not in ("oxygen", "salinity")
    }
    if "oxygen" in columns:
        given["oxygen"] = _oxygen(table, columns, given, settings, notes)
    for name, usual in {"weight": None, **_UNLESS_GIVEN}.items():
        if name not in given:
            notes.append(f"no column '{name}', so it is {usual:g} {units[name]}")
        elif np.isnan(given[name]).any():
            raise InputError(f"{table.place(int(np.argmax(np.isnan(given[name]))))}: no {name}")
    return given


def _oxygen(
    table: Table,
    columns: Mapping[str, TraitColumn],
    given: Mapping[str, Array],
    settings: ReadOptions,
    notes: list[str],
) -> Array:
    name, stated = columns["oxygen"]
    try:
        unit = oxygen_unit(stated or "kPa")
    except InputError as error:
        raise InputError(f"{table.name}: {error}; use --map 'oxygen={name}:UNIT'") from None
    # A "%" in the cells is the column's unit, and no hundredth.
    values = replace(table, units={name: stated or "kPa"}).numbers(name)
    salinity = np.full(
        len(table), USUAL_SALINITY if settings.salinity is None else settings.salinity
    )
    if unit.kind != "pressure":
        if "salinity" in columns:
            own = table.numbers(columns["salinity"].name)
            own = checked(own, in_unit("salinity", ""), "the table", table.place, settings, notes)
            salinity = np.where(np.isnan(own), salinity, own)
        used = "each row's salinity" if "salinity" in columns else f"salinity {salinity[0]:g}"
        notes.append(f"oxygen turned from {stated} into kPa at {used}")
    temperature = given.get("temperature", _UNLESS_GIVEN["temperature"])
    # An impossible temperature is refused later, with its line.
    return partial_pressure(values, unit, np.clip(temperature, -10, 60), salinity)


def _budget(table: Table, given: Mapping[str, Array], options: Mapping[str, Any]) -> Budget:
    """The budget of all rows, or the error of the first row that has one."""

    def of_rows(start: int, stop: int) -> Budget:
        rows: dict[str, Any] = {name: values[start:stop] for name, values in given.items()}
        return individual(**rows, **options)

    try:
        return of_rows(0, len(table))
    except InputError as error:
        fault = error
    individual(1.0, **options)  # a fault of the options is no row's
    start, stop = 0, len(table)
    while stop - start > 1:
        middle = (start + stop) // 2
        try:
            of_rows(start, middle)
            start = middle
        except InputError:
            stop = middle
    try:
        of_rows(start, stop)
    except InputError as error:
        fault = error
    raise InputError(f"{table.place(start)}: {fault}")
