"""Read a table of species and a matrix of their interactions."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np

from spectrum.community.species import Species
from spectrum.errors import InputError, suggestion
from spectrum.tables import read_table

_TEXT_TRAITS = ("name", "habitat", "gear")


def read_species(path: str | PathLike[str]) -> list[dict[str, Any]]:
    """The traits that each row gives. An empty cell leaves its trait to the default."""
    table = read_table(path, expect=("name", "species", "asymptotic_weight"))
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for column in table.columns:
        trait = "name" if column == "species" else column
        if trait not in Species.model_fields:
            raise InputError(
                f"{path}: unknown column '{column}'; {suggestion(column, Species.model_fields)}"
            )
        text = trait in _TEXT_TRAITS
        for row, value in zip(
            rows, table.text(column) if text else table.numbers(column), strict=True
        ):
            if value if text else not np.isnan(value):
                row[trait] = value
    if not all("name" in row for row in rows):
        raise InputError(f"{path}: every species needs a name")
    return rows


def read_interaction(path: str | PathLike[str], names: Sequence[str]) -> list[list[float]]:
    """The matrix (predator, prey) in the order of `names`."""
    table = read_table(path, expect=names)
    predators = table.text(table.columns[0])
    for name in names:
        if name not in predators or name not in table.columns:
            raise InputError(f"{path} lacks a row or a column for '{name}'")
    rows = [predators.index(name) for name in names]
    return np.column_stack([table.numbers(name)[rows] for name in names]).tolist()
