"""The numbers of one column, without fill values and flagged data, in the model's units."""

import re
from dataclasses import replace

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array
from spectrum.readers.cells import Table
from spectrum.readers.headers import Meaning
from spectrum.readers.options import ReadOptions
from spectrum.readers.quality import checked
from spectrum.readers.table.columns import Column, flag_column, unit_of, with_role
from spectrum.readers.units import is_unit_of, oxygen_unit, to_celsius, to_metres

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(1, 9) for part in range(5)]
_OTHER_FILLS = (-32768.0, -32767.0, 32767.0, 65535.0, -8888.0, -888.0, -7999.0, -6999.0, -9.99e-29)
# 3 and 4 are doubtful and bad in the WOCE, Argo, SeaDataNet and QARTOD schemes; B and S at SMHI.
_BAD_FLAGS = {"3", "4", "9", "b", "s", "bad", "suspect", "questionable", "fail", "rejected"}
_FILL_IN_COMMENT = re.compile(
    r"(?:missing[ _]?(?:value|data)s?|fill[ _]?value|no[ _]?data|bad_flag)[ :=]+"
    r"(-?\d+\.?\d*(?:e[-+]?\d+)?)\s*$",
    re.IGNORECASE,
)


def measured(
    table: Table, column: Column, options: ReadOptions, notes: list[str]
) -> tuple[Array, str]:
    """The numbers of a column, with NaN for fill values and flagged data; and their unit."""
    quantity, name = column.meaning.quantity, column.name
    table, unit = _plain_numbers(table, column, notes)
    values = table.numbers(name)
    fills = _is_fill(values, quantity, unit or column.meaning.unit or "") | np.isin(
        values, [*options.missing, *_declared_fills(table)]
    )
    if fills.any():
        kinds = ", ".join(f"{value:g}" for value in np.unique(values[fills])[:4])
        notes.append(
            f"{quantity}: {fills.sum()} fill values ({kinds}) in '{name}' taken as missing"
        )
        values[fills] = np.nan
    if flags := flag_column(table, name):
        # ODV's own scheme and CalCOFI's have 8 for bad; in the others it is "interpolated".
        bad = _BAD_FLAGS | ({"8"} if re.search(r"(?i)odv|^qf|qual$", flags) else set())
        marks = [mark.lower().removesuffix(".0") in bad for mark in table.text(flags)]
        flagged = np.array(marks) & ~np.isnan(values)
        if flagged.any():
            notes.append(
                f"{quantity}: {flagged.sum()} values left out, flagged bad or doubtful in '{flags}'"
            )
            values[flagged] = np.nan
    return values, unit


def settled_unit(table: Table, column: Column, values: Array, notes: list[str]) -> str:
    """The unit of a column: the stated one, or one that its name or values leave no doubt about."""
    quantity, name = column.meaning.quantity, column.name
    fix = f"--map '{quantity}={name}:UNIT'" if " " in name else f"--map {quantity}={name}:UNIT"
    otherwise = "" if quantity == "temperature" else f", or do without: --map {quantity}=none"
    if column.unit and quantity != "salinity" and not is_unit_of(quantity, column.unit):
        raise InputError(
            f"{table.name}: '{column.unit}' is not a known unit of {quantity} (column '{name}'); "
            f"give the unit with {fix}{otherwise}"
        )
    if column.unit or quantity == "salinity":
        return column.unit
    typical = np.nanmedian(values)
    if quantity == "temperature" and (typical < 33 or 265 < typical < 320):
        unit = "degC" if typical < 33 else "K"
        notes.append(f"temperature: '{name}' has no unit; its values can only be {unit}")
        return unit
    if column.meaning.unit and (column.meaning.unit != "umol/kg" or np.nanmax(values) > 20):
        notes.append(f"{quantity}: '{name}' has no unit; by convention it is {column.meaning.unit}")
        return column.meaning.unit
    examples = {
        "temperature": "degC, degF or K",
        "oxygen": "mg/L, ml/L, umol/kg, mmol/m3, % or kPa",
        "plankton": "'g ww m-2' or 'mol m-2'",
    }
    raise InputError(
        f"{table.name}: the {quantity} column '{name}' has no unit (its values run from "
        f"{np.nanmin(values):.4g} to {np.nanmax(values):.4g}); give it with {fix}, such as "
        f"{examples[quantity]}{otherwise}"
    )


def plausible(
    table: Table, name: str, quantity: str, values: Array, options: ReadOptions, notes: list[str]
) -> Array:
    """`values` of the column `name`, already in the model's units, if water can have them."""

    def origin(row: int) -> str:
        return f"{table.place(row)}: {table.column(name)[row]} in column '{name}'"

    return checked(quantity, values, f"'{name}'", origin, options, notes)


def read_depths(
    table: Table, latitude: float, options: ReadOptions, notes: list[str]
) -> Array | None:
    """The depth (m) of each row, if the table has depths."""
    found = []
    for name in with_role(table, "depth", options):
        stated = unit_of(table, name, "depth", options)
        if stated.lower() in ("hpa", "mbar", "mb", "mmhg", "inhg"):  # that of the air
            continue
        said: list[str] = []
        values, stated = measured(table, Column(name, stated, Meaning("depth")), options, said)
        if np.isnan(values).all():
            continue
        unit = stated or ("dbar" if re.search(r"(?i)pr[esd]", name) else "m")
        if not is_unit_of("depth", unit):
            raise InputError(
                f"{table.name}: '{unit}' is not a unit of depth; use --map 'depth={name}:m'"
            )
        values = to_metres(values, unit, latitude)
        heights = np.nanmedian(values) < -2 or (np.nanmax(values) <= 0 and np.nanmin(values) < 0)
        said.append(
            f"depth: '{name}' of {table.name}, in {unit}"
            + ("" if stated else " (assumed)")
            + (", negative downwards" if heights else "")
        )
        found.append((name, 0.0 - values if heights else values, said))
    if not found:
        return None
    # A "depth" that hardly changes, beside a pressure that does, is that of the sea floor.
    variety = [len(np.unique(values)) for _, values, _ in found]
    name, values, said = next(
        one for one, count in zip(found, variety, strict=True) if count > 0.2 * max(variety)
    )
    notes += said
    return plausible(table, name, "depth", values, options, notes)


def _plain_numbers(table: Table, column: Column, notes: list[str]) -> tuple[Table, str]:
    """The column alone, without the unit that is typed in its cells or the '<' of a limit."""
    quantity, unit = column.meaning.quantity, column.unit
    cells = table.text(column.name)
    plain, limits = {}, 0
    for cell in dict.fromkeys(cells):
        if not cell or (cell[-1].isdigit() and cell[0] != "<" and " " not in cell):
            continue
        parts = re.fullmatch(r"(<)? ?([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,].*)?", cell)
        if not parts or (parts[1] and quantity != "oxygen"):
            continue
        typed = parts[3] or ""
        unit = unit or (typed if typed and is_unit_of(quantity, typed) else "")
        if not typed or typed == unit or _same_unit(quantity, typed, unit):
            plain[cell], limits = parts[2], limits + bool(parts[1])
    if limits:
        notes.append(
            f"oxygen: values below a detection limit in '{column.name}' taken as the limit"
        )
    own = (
        np.array([plain.get(cell, cell) for cell in cells], dtype=table.cells.dtype)
        if plain
        else table.column(column.name)
    )
    # No sea is 8,542 degrees warm, so such a comma is a decimal mark.
    decimal = table.decimal or (
        None
        if quantity in ("depth", "plankton")
        else ","
        if any("," in cell for cell in cells)
        else None
    )
    flags = flag_column(table, column.name)
    kept = [column.name, *filter(None, [flags])]
    both = np.column_stack([own, *(table.column(name) for name in kept[1:])])
    return replace(
        table, columns=kept, cells=both, decimal=decimal, units={column.name: unit or "?"}
    ), unit


def _same_unit(quantity: str, one: str, other: str) -> bool:
    if not (is_unit_of(quantity, one) and is_unit_of(quantity, other)):
        return False
    match quantity:
        case "temperature":
            return to_celsius(1.0, one) == to_celsius(1.0, other)
        case "oxygen":
            return oxygen_unit(one) == oxygen_unit(other)
        case "depth":
            return to_metres(1.0, one) == to_metres(1.0, other)
    return quantity == "salinity"


def _is_fill(values: Array, quantity: str, unit: str) -> np.ndarray:
    """Runs of nines and the like, where they cannot be a measurement."""
    smallest = {"depth": 9999.0, "plankton": 9999.0, "oxygen": 999.0}.get(quantity, 99.0)
    if quantity == "temperature" and is_unit_of(quantity, unit) and to_celsius(99.0, unit) < 45:
        smallest = 999.0
    if quantity == "oxygen" and is_unit_of("oxygen", unit):
        kind, factor = oxygen_unit(unit)
        highest = {"pressure": 65.0, "saturation": 3.0}.get(kind, 900.0) / factor
        smallest = max(99.0, highest)
    # Heights are negative, and -9 m is a depth like any other among them.
    lowest = -999.0 if quantity == "depth" and np.sum(values < 0) > np.sum(values > 0) else 0.0
    nines = np.isin(np.round(np.minimum(np.abs(values), 1e9), 4), _NINES) & (
        (values >= smallest) | (values < lowest)
    )
    return nines | (np.abs(values) >= 1e9) | np.isin(values, _OTHER_FILLS)


def _declared_fills(table: Table) -> list[float]:
    """Fill values that the comments state, as in 'missing value: -1'."""
    stated = (_FILL_IN_COMMENT.search(line) for line in table.preamble)
    return [float(found[1]) for found in stated if found]
