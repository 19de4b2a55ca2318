"""Which column of a table holds which trait, and its numbers in the model's units."""

import difflib
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError, suggestion
from spectrum.forcing.series import Array
from spectrum.readers.cells import Table
from spectrum.readers.cells.values import simplified, split_unit
from spectrum.readers.headers import splits
from spectrum.readers.units import factor_to, is_unit_of, to_celsius
from spectrum.settings import Section

_NO_UNIT = {"", "1", "none", "unitless", "dimensionless", "ratio", "share", "fraction", "text"}
_MISSPELT = 0.86
"""A header this similar to a trait is a slip of the finger, and no column of the user's own."""


class TraitColumn(NamedTuple):
    """A column, and the unit that its header gives."""

    name: str
    unit: str


def units_of(section: type[Section]) -> dict[str, str]:
    """The unit of each setting of `section`."""
    extras = {name: field.json_schema_extra for name, field in section.model_fields.items()}
    return {name: str(extra["unit"]) for name, extra in extras.items() if isinstance(extra, dict)}


def match_columns(
    table: Table, units: Mapping[str, str], other_names: Mapping[str, str], skip: set[str]
) -> dict[str, TraitColumn]:
    """The column of each trait in `units` that the table has, whatever its case and spacing.

    `other_names` lead to traits too, the earlier first, where a trait's own name is absent.
    A header that is nearly a trait's name is refused, unless it is one to `skip`.
    """
    names = {simplified(trait): trait for trait in units}
    names |= {simplified(name): trait for name, trait in other_names.items()}
    candidates: dict[str, list[tuple[int, TraitColumn]]] = {}
    for column in table.columns:
        if column in skip:
            continue
        readings = _readings(table.headers[column], table.units.get(column, ""))
        if known := next(((key, unit) for key, unit in readings if key in names), None):
            trait = names[known[0]]
            order = 0 if known[0] == simplified(trait) else 1 + list(names).index(known[0])
            candidates.setdefault(trait, []).append((order, TraitColumn(column, known[1])))
    matched = {}
    for trait, columns in candidates.items():
        (order, best), *others = sorted(columns)
        if others and others[0][0] == order:
            raise InputError(f"{table.name} has two columns of {trait}; remove one")
        matched[trait] = best
    used = {column.name for columns in candidates.values() for _, column in columns} | skip
    absent = [simplified(trait) for trait in units if trait not in matched]
    for column in table.columns:
        near = difflib.get_close_matches(simplified(column), absent, 1, _MISSPELT)
        if near and column not in used:
            raise InputError(
                f"{table.name}: unknown column '{column}'; {suggestion(column, [names[near[0]]])}"
            )
    return matched


def numbers_in(table: Table, column: TraitColumn, unit: str) -> Array:
    """The numbers of a column in `unit`, the model's."""
    values, given = table.numbers(column.name), column.unit
    if given == unit or (simplified(given) in _NO_UNIT and given != "%"):
        return values
    if unit == "degC" and is_unit_of("temperature", given):
        return np.round(to_celsius(values, given), 12)
    factor = 0.01 if given == "%" and not unit else _factor(given, unit)
    if factor is None:
        raise InputError(
            f"{table.name}: the column '{column.name}' is in '{given}', which cannot be turned "
            f"into {unit or 'a pure number'}"
        )
    if factor == 1:
        return values
    # So that 0.033 kg is 33 g, to the last bit.
    return np.array([float(f"{value:.15g}") for value in values * factor])


def _factor(given: str, unit: str) -> float | None:
    if simplified(given) == simplified(unit) and "/" not in given:
        return 1.0
    return factor_to(re.sub(r"(?<=[a-z])(-?\d)", r"**\1", unit) or "dimensionless")(given)


def _readings(header: str, unit: str) -> list[tuple[str, str]]:
    """The (name, unit) that a header may be, such as 'w_max (kg)' or 'w_max_kg'."""
    name = split_unit(header)[0]
    cuts = [(start, unit or end) for start, end in splits(name) if simplified(end) != "weight"]
    return [(simplified(start), own) for start, own in [(name, unit), *cuts]]
