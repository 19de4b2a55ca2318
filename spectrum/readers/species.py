"""Read a table of species and a matrix of their interactions."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spectrum.community.selection import LengthSelection
from spectrum.community.species import HABITATS, Species
from spectrum.errors import InputError, SpectrumWarning, suggestion
from spectrum.habitat import parse_habitat
from spectrum.readers.cells import Table, read_table
from spectrum.readers.cells.values import is_blank, simplified, unmarked
from spectrum.readers.headers import listed
from spectrum.readers.trait_columns import TraitColumn, match_columns, numbers_in, units_of
from spectrum.readers.units import is_unit_of, to_metres

_LENGTHS = ["l_inf", "Loo", "L∞", "l_infinity", "TLinfinity", "l_max", "max_length"]
_OTHER_NAMES = {
    **dict.fromkeys(["species", "species_name", "common_name", "scientific_name"], "name"),
    **dict.fromkeys(["w_inf", "w_max", "max_weight", "maximum_weight"], "asymptotic_weight"),
    **dict.fromkeys(["w_infinity", "woo"], "asymptotic_weight"),
    **dict.fromkeys(_LENGTHS, "asymptotic_length"),
    **dict.fromkeys(["k_vb", "vb_k", "K"], "growth_coefficient"),
    **dict.fromkeys(["t0", "to", "t_zero"], "age_at_zero_length"),
    **dict.fromkeys(["a", "lw_a"], "length_coefficient"),
    **dict.fromkeys(["b", "lw_b"], "length_exponent"),
    **dict.fromkeys(["l_mat", "Lm", "Lm50", "length_at_maturity"], "maturation_length"),
    **dict.fromkeys(["age_mat", "tm", "a_mat", "t_mat", "age_at_maturity"], "maturation_age"),
    "SR": "selection_range",
    "depth": "habitat",
    # Those of mizer's columns that mean the same here. Its rates do not: see `from_mizer`.
    "w_min": "egg_weight",
    "w_mat": "maturation_weight",
    "beta": "prey_ratio",
    "sigma": "prey_width",
    "erepro": "reproductive_efficiency",
    "interaction_resource": "resource_interaction",
    "knife_edge_size": "selection_weight",
}
_MIZER_RATES = {"gamma", "h", "ks", "z0", "R_max"}


def read_species(path: Any) -> list[dict[str, Any]]:
    """The traits that each row gives. An empty cell leaves its trait to the default."""
    units = units_of(Species)
    table = read_table(path, expect=(*units, *_OTHER_NAMES))
    columns = match_columns(table, units, _OTHER_NAMES, skip={"", *_not_traits(table)})
    if "name" not in columns and "" in table.columns:  # R's row names
        columns["name"] = TraitColumn("", "")
    for required in (["name"], ["asymptotic_weight", "asymptotic_length"]):
        if not columns.keys() & required:
            wanted = " or ".join(map(repr, required))
            raise InputError(
                f"{table.name} needs a column {wanted}; it has {listed(table.columns)}"
            )
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for trait, column in columns.items():
        if trait in ("name", *HABITATS, "gear", "group"):
            cells = list(map(unmarked, table.text(column.name)))
            # A fish may be called "NA".
            given = [c if c and (trait == "name" or not is_blank(c)) else None for c in cells]
        else:
            numbers = numbers_in(table, column, units[trait]).tolist()
            given = [None if np.isnan(number) else number for number in numbers]
        for row, value in zip(rows, given, strict=True):
            if value is not None:
                row[trait] = value
    _unify_gears(table, rows)
    _reconcile_sizes(table, rows)
    _check_rows(table, rows, columns)
    _report_unread(table, {column.name for column in columns.values()})
    return [row for row in rows if row]


def read_interaction(path: Any, names: Sequence[str]) -> list[list[float]]:
    """The matrix (predator, prey) in the order of `names`, whatever the order in the file.

    The file has a row for each predator and a column for each prey, or else the three columns
    predator, prey and a value, in which pairs that are not listed do not meet.
    """
    table = read_table(path, expect=(*names, "predator", "prey"))
    predator, prey = table.find("predator"), table.find("prey")
    if predator and prey and not {predator, prey} & set(names):
        matrix = _from_pairs(table, predator, prey, names)
    else:
        matrix = _from_square(table, names)
    if (matrix < 0).any():
        row, column = np.argwhere(matrix < 0)[0]
        raise InputError(
            f"{table.name}: the interaction of {names[row]} with {names[column]} is negative"
        )
    _warn(table.notes)
    return matrix.tolist()


def _unify_gears(table: Table, rows: list[dict[str, Any]]) -> None:
    """'Trawl' among 'trawl's would be a gear of its own, which no effort is set for."""
    gears = Counter(row["gear"] for row in rows if "gear" in row)
    usual: dict[str, str] = {}
    for gear, _ in gears.most_common():
        if usual.setdefault(_gear_key(gear), gear) != gear:
            _warn([f"{table.name}: the gear '{gear}' is taken to be '{usual[_gear_key(gear)]}'"])
    for row in rows:
        if "gear" in row:
            row["gear"] = usual[_gear_key(row["gear"])]


def _gear_key(gear: str) -> str:
    return unicodedata.normalize("NFKC", gear).casefold().rstrip(".")


def _not_traits(table: Table) -> set[str]:
    """mizer's `k` is a cost of activity, and a K beside no asymptote may be a condition factor."""
    headers = set(map(simplified, table.columns))
    mizers = bool(headers & {"kvb", "ks", "gamma", "alpha"})
    curve = any(re.match(r"(t?l|w)(inf|oo|max|$)|asymptotic|maxlength", x) for x in headers)
    return {c for c in table.columns if (c == "k" and mizers) or (c in ("k", "K") and not curve)}


def _reconcile_sizes(table: Table, rows: list[dict[str, Any]]) -> None:
    """Where a row gives one size both as a weight and as a length, the weight counts."""
    kinds = table.text("sel_func") if table.find("sel_func") else [""] * len(rows)
    for index, (row, kind) in enumerate(zip(rows, kinds, strict=True)):
        if "maturation_weight" in row:
            row.pop("maturation_length", None)
        if kind == "knife_edge" and "selection_weight" in row:
            rows[index] = row = {
                k: x for k, x in row.items() if k not in LengthSelection.model_fields
            }
        elif "l50" in row:
            row.pop("selection_weight", None)
        weight, length = row.get("asymptotic_weight", 0), row.get("asymptotic_length", 0)
        if weight > 0 and length > 0 and 1 <= (exponent := row.get("length_exponent", 3.0)) <= 5:
            fitting = weight / length**exponent
            ratio = row.get("length_coefficient", fitting) / fitting
            if not np.isclose(ratio, 1, rtol=1e-9, atol=0) or "length_coefficient" not in row:
                row["length_coefficient"] = fitting
            if abs(ratio - 1) > 0.1:
                problem = f"a and b make {length:g} cm weigh {ratio * weight:.4g} g, not {weight:g}"
                _warn([f"{table.place(index)}: {problem}; a is changed to fit that weight"])
        elif length > 0 and ("length_coefficient" in row) != ("length_exponent" in row):
            usual = "b = 3" if "length_coefficient" in row else "a = 0.01"
            _warn([f"{table.place(index)}: only one of a and b is given, so {usual} is assumed"])
    given = {trait for row in rows for trait in row}
    clear = ("l25", "selection_range", "gear", "maturation_length", "maturation_weight")
    if "l50" in given and given.isdisjoint(clear):
        _warn([f"{table.name}: L50 is taken as the gear's; for the length at maturity, write Lm"])


def _check_rows(
    table: Table, rows: list[dict[str, Any]], columns: Mapping[str, TraitColumn]
) -> None:
    seen: dict[str, int] = {}
    for index, row in enumerate(rows):
        if not row:  # such as a row of units that has only dashes
            continue
        try:
            for trait in row.keys() & HABITATS:
                unit = columns[trait].unit
                if is_unit_of("depth", unit) and (depths := parse_habitat(row[trait])) != "bottom":
                    row[trait] = [float(to_metres(depth, unit)) for depth in depths]
            Species.parse(row, f"{row['name']}." if "name" in row else "")
            if row["name"] in seen:
                raise InputError(f"'{row['name']}' is also on line {seen[row['name']]}")
        except InputError as error:
            named = [(str(error).find(trait), trait, c.name) for trait, c in columns.items()]
            _, trait, header = min((one for one in named if one[0] >= 0), default=(0, "", ""))
            cell = f" (column '{header}')" if simplified(header) != simplified(trait) else ""
            raise InputError(f"{table.place(index)}: {error}{cell}") from None
        seen[row["name"]] = table.lines[index]


def _report_unread(table: Table, read: set[str]) -> None:
    _warn(table.notes)
    if unread := [column for column in table.columns if column and column not in read]:
        hint = "; --mizer runs a mizer model with its rates" if _MIZER_RATES & set(unread) else ""
        _warn([f"{table.name}: not used as traits: {listed(unread, 30)}{hint}"])


def _warn(notes: Sequence[str]) -> None:
    for note in notes:
        warnings.warn(note, SpectrumWarning, stacklevel=3)


def _positions(labels: Sequence[str], name: str) -> list[int]:
    """Where `name` stands. R turns 'Norway pout' into 'Norway.pout' and '10g' into 'X10g'."""
    key = simplified(name)
    exact = [n for n, label in enumerate(labels) if label == name]
    alike = (key, f"x{key}") if key[:1].isdigit() else (key,)
    return exact or [n for n, label in enumerate(labels) if key and simplified(label) in alike]


def _order(table: Table, labels: Sequence[str], names: Sequence[str], kind: str) -> list[int]:
    order = []
    for name in names:
        found = _positions(labels, name)
        if len(found) > 1:
            raise InputError(f"{table.name} has {len(found)} {kind}s for '{name}'")
        if not found or found[0] in order:
            others = [label for label in labels if label and label not in names]
            hint = suggestion(name, others).replace("did you mean", "is it")
            raise InputError(
                f"{table.name} has no {kind} for the species '{name}'"
                + (f"; {hint}" if hint.startswith("is it") else "")
            )
        order += found
    return order


def _from_square(table: Table, names: Sequence[str]) -> np.ndarray:
    headers = [table.headers[column] for column in table.columns]
    prey = [table.columns[n] for n in _order(table, headers, names, "column")]
    wanted = set(map(simplified, names))
    labelled = {
        column: len(wanted.intersection(map(simplified, table.text(column))))
        for column in table.columns
        if column not in prey
    }
    if any(labelled.values()):
        labels = table.text(max(labelled, key=lambda column: labelled[column]))
    elif len(table) == len(prey) and not any(map(str.isalpha, _unread_text(table, prey))):
        labels = [table.headers[column] for column in table.columns if column in prey]
        _warn([f"{table.name}: the rows have no names, and are taken in the order of the columns"])
    else:
        raise InputError(f"{table.name} needs a first column with the name of each row's predator")
    rows = _order(table, labels, names, "row")
    if others := [label for n, label in enumerate(labels) if n not in rows]:
        _warn([f"{table.name}: left out, as they are not among the species: {listed(others)}"])
    chosen = table.rows(np.array(rows))
    matrix = np.column_stack([chosen.numbers(column) for column in prey])
    if np.isnan(matrix).any():
        row, column = np.argwhere(np.isnan(matrix))[0]
        raise InputError(
            f"{chosen.place(row)}: no value for {names[row]} eating {names[column]}; "
            "write 0 if they do not meet"
        )
    return matrix


def _unread_text(table: Table, read: Sequence[str]) -> str:
    return "".join(cell for c in table.columns if c not in read for cell in table.text(c))


def _from_pairs(table: Table, predator: str, prey: str, names: Sequence[str]) -> np.ndarray:
    others = [column for column in table.columns if column not in (predator, prey, "")]
    if len(others) != 1:
        raise InputError(f"{table.name} must have one column of values beside predator and prey")
    index = {simplified(name): n for n, name in enumerate(names)}
    index |= {name: n for n, name in enumerate(names)}
    matrix = np.full((len(names), len(names)), np.nan)
    pairs = zip(table.text(predator), table.text(prey), strict=True)
    for row, (pair, value) in enumerate(zip(pairs, table.numbers(others[0]), strict=True)):
        cell = tuple(index.get(name, index.get(simplified(name), -1)) for name in pair)
        if -1 in cell:
            name = pair[cell.index(-1)]
            raise InputError(
                f"{table.place(row)}: unknown species '{name}'; {suggestion(name, names)}"
            )
        if np.isnan(value) or not np.isnan(matrix[cell]):
            fault = "has no value" if np.isnan(value) else "is listed twice"
            raise InputError(f"{table.place(row)}: {pair[0]} eating {pair[1]} {fault}")
        matrix[cell] = value
    return np.nan_to_num(matrix)
