"""Read a table of gears, with a row for each gear or for each gear and species."""

import warnings
from typing import Any

import numpy as np

from spectrum.community.fishing import Gear, Target
from spectrum.community.makeup import Makeup
from spectrum.community.selection import LengthSelection
from spectrum.errors import InputError, SpectrumWarning
from spectrum.readers.cells import read_table
from spectrum.readers.cells.values import is_blank, simplified, unmarked
from spectrum.readers.columns import Source
from spectrum.readers.headers import listed
from spectrum.readers.names import name_in, required_name
from spectrum.readers.trait_columns import match_columns, numbers_in, units_of

_NUMBERS = {**units_of(Target), "effort": ""}
_TEXTS = dict.fromkeys(("gear", "species", "passive", "sel_func"), "")
_OTHER_NAMES = {
    **dict.fromkeys(["fleet", "metier"], "gear"),
    "q": "catchability",
    "SR": "selection_range",
    "knife_edge_size": "selection_weight",
    "initial_effort": "effort",
}
_USED_BY = {
    "knife_edge": {"selection_weight"},
    "sigmoid_length": {"l25", "l50"},
    "double_sigmoid_length": {"l25", "l50", "l50_right", "l25_right"},
}
"""The columns that each of mizer's selectivity functions reads. Its tables fill others too."""
_YES, _NO = {"true", "yes", "1", "t", "y"}, {"false", "no", "0", "f", "n"}


def read_gears(source: Source, community: Makeup) -> dict[str, Any]:
    """The `fishing.gears` settings of a table."""
    table = read_table(source, expect=(*_NUMBERS, *_TEXTS, *_OTHER_NAMES))
    columns = match_columns(table, {**_NUMBERS, **_TEXTS}, _OTHER_NAMES, skip={""})
    if "gear" not in columns:
        raise InputError(f"{table.name} needs a column 'gear'; it has {listed(table.columns)}")
    numbers = {
        key: table.numbers(c.name) if key == "effort" else numbers_in(table, c, _NUMBERS[key])
        for key, c in columns.items()
        if key in _NUMBERS
    }
    texts = {key: table.text(c.name) for key, c in columns.items() if key in _TEXTS}
    known = [*community.fishing.gears, *(fish.gear for fish in community.species if fish.gear)]
    gears: dict[str, dict[str, Any]] = {}
    lines: dict[tuple[str, str], int] = {}
    for row in range(len(table)):
        place = table.place(row)
        given = {key: x[row].item() for key, x in numbers.items() if not np.isnan(x[row])}
        text = {key: cells[row] for key, cells in texts.items() if not is_blank(cells[row])}
        if not given and not text:  # such as a row of units that has only dashes
            continue
        if "gear" not in text:
            raise InputError(f"{place}: the column '{columns['gear'].name}' is blank")
        name = name_in(text["gear"], {*known, *gears}) or unmarked(text["gear"])
        fish = text.get("species", "")
        fish = fish and required_name(fish, community.names, "species", place)
        if (name, fish) in lines:
            raise InputError(
                f"{place}: '{name}'{fish and ' for '}{fish} is also on line {lines[name, fish]}"
            )
        lines[name, fish] = table.lines[row]
        gear = gears.setdefault(name, {})
        try:
            _add_row(gear, fish, _selected(given, text.get("sel_func")), text.get("passive"))
            Gear.parse(gear, f"{name}.")
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    notes = list(table.notes)
    used = {column.name for column in columns.values()}
    if unread := [column for column in table.columns if column and column not in used]:
        notes.append(f"{table.name}: these columns are not used: {listed(unread)}")
    for note in notes:
        warnings.warn(note, SpectrumWarning, stacklevel=3)
    return gears


def _selected(given: dict[str, float], function: str | None) -> dict[str, float]:
    """`given`, less the sizes that mizer's selectivity `function` does not read."""
    if function is None:
        return given
    if function not in _USED_BY:
        raise InputError(f"sel_func '{function}' is none of {listed(list(_USED_BY))}")
    unused = {*LengthSelection.model_fields, "selection_weight"} - _USED_BY[function]
    return {key: value for key, value in given.items() if key not in unused}


def _add_row(gear: dict[str, Any], fish: str, given: dict[str, Any], passive: str | None) -> None:
    shared = {"effort": given.pop("effort")} if "effort" in given else {}
    if passive is not None:
        if simplified(passive) not in _YES | _NO:
            raise InputError(f"passive = {passive}: must be yes or no")
        shared["passive"] = simplified(passive) in _YES
    for key, value in shared.items():
        if gear.setdefault(key, value) != value:
            raise InputError(f"{key} differs from an earlier row's, and a gear has only one")
    if fish:
        gear.setdefault("by_species", {})[fish] = given
    else:
        gear.update(given)
