"""The budget of every fish in a table."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from spectrum.community.individual import CONDITIONS, Budget, individual
from spectrum.community.species import Animal
from spectrum.errors import InputError
from spectrum.tables import read_table


def budget_table(
    path: str | PathLike[str], reading: Mapping[str, Any], **options: Any
) -> tuple[list[str], list[list[Any]], list[str]]:
    """The header and rows of the table with the budget's columns added, and notes."""
    known = (*CONDITIONS, *Animal.model_fields)
    table = read_table(path, expect=known)
    given = {name: table.numbers(name) for name in table.columns if name in known}
    if "weight" not in given:
        raise InputError(f"{path} needs a column 'weight'")
    budget = individual(**given, **options)
    kept = [name for name in table.columns if name not in Budget._fields]
    columns = [table.text(name) for name in kept] + [np.asarray(x).tolist() for x in budget]
    return [*kept, *Budget._fields], [list(row) for row in zip(*columns, strict=True)], []
