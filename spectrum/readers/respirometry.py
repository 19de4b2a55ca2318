"""Read a respirometry table into g, degC, kPa and mg of oxygen an hour for the whole fish."""

import re
import unicodedata
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.seawater import USUAL_SALINITY, partial_pressure
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.readers.columns import Array, Columns, Quantity, Source, factor_to
from spectrum.readers.units import conversion_factor, oxygen_unit, to_celsius

MEASURED = ("resting", "maximum", "pcrit")

_USUAL_RATES = (5.0, 10_000.0)
"""mg/kg/h: well beyond the slowest resting and the fastest swimming fish."""


def _uptake_unit(unit: str) -> tuple[float, bool] | None:
    """The factor to mg/h, and whether that is for each gram of fish."""
    text = re.sub(r"(?i)(of )?(o_?2|oxygen)", " ", unicodedata.normalize("NFKC", unit))
    text = re.sub(r"/ ?\( ?(\w+)[ .*·×]+(\w+) ?\)", r"/\1/\2", text)
    text = re.sub(r"(?i)(/| per) ?(fish|ind(ividual)?)\b|\b(fish|ind)\^?-1", " ", text)
    for amount in ("mg", "umol", "ml"):
        milligrams = oxygen_unit(f"{amount}/l").factor / oxygen_unit("mg/l").factor
        if factor := conversion_factor(text, f"{amount}/hour"):
            return factor * milligrams, False
        # A bare 1/h has the dimension of mg/g/h, but does not say what it is.
        if re.search("(?i)g", text) and (factor := conversion_factor(text, f"{amount}/g/hour")):
            return factor * milligrams, True
    return None


_QUANTITIES = {
    "weight": Quantity("mass bodymass bodyweight bw bm wetweight wetmass", factor_to("g"), "g"),
    "temperature": Quantity("temp testtemperature", lambda unit: to_celsius(0.0, unit), "degC"),
    "resting": Quantity(
        "rmr smr restingrate standardrate restingmetabolicrate standardmetabolicrate mo2rest",
        _uptake_unit,
        "mg O2/kg/h",
    ),
    "maximum": Quantity(
        "mmr maximumrate maxrate maximummetabolicrate maxmetabolicrate mo2max",
        _uptake_unit,
        "mg O2/kg/h",
    ),
    "oxygen": Quantity("o2 po2 do dissolvedoxygen", oxygen_unit, "kPa"),
    "pcrit": Quantity("o2crit po2crit criticalpo2 criticaloxygen", oxygen_unit, "kPa"),
    "salinity": Quantity("sal"),
    "individual": Quantity("id fish fishid individualid animalid tag"),
    "species": Quantity("specieslatin speciesname scientificname"),
}


def read_respirometry(
    source: Source,
    columns: Mapping[str, str | None] | None,
    units: Mapping[str, str] | None,
    where: Mapping[str, Any] | None,
    salinity: float | None,
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each measurement, and notes on how the table was read."""
    given = Columns(source, "the respirometry table", _QUANTITIES, columns, units)
    given.keep(where or {})
    given.require("weight")
    given.require("temperature")
    given.require("resting", "maximum")
    _require_one_species(given)
    name = given.table.name

    weight = given.numbers("weight") * given.meaning("weight")
    temperature = to_celsius(given.numbers("temperature"), given.unit("temperature"))
    given.refuse(weight <= 0, "weight", "must be positive")
    given.refuse(abs(temperature - 22.5) > 27.5, "temperature", "is outside -5 to 50 degC")
    values = {quantity: _uptake(given, quantity, weight) for quantity in MEASURED[:2]}
    values["pcrit"] = _pressure(given, "pcrit", temperature, salinity)
    oxygen = _pressure(given, "oxygen", temperature, salinity)
    stated = np.column_stack([~np.isnan(given.numbers(quantity)) for quantity in MEASURED])
    if np.isnan(given.numbers("oxygen")).all():
        oxygen[:] = AIR_SATURATION
    placed = ~np.isnan(weight + temperature)
    given.refuse(placed & stated[:, 1] & np.isnan(oxygen), "oxygen", "is blank beside a maximum")
    given.refuse(values["pcrit"] > 2 * AIR_SATURATION, "pcrit", "is far above air saturation")
    if (unplaced := stated.any(axis=1) & ~placed).any():
        _warn(
            f"left out {unplaced.sum()} row(s) without a weight or a temperature; the first is "
            + given.table.place(int(unplaced.argmax()))
        )
    if (values["maximum"] < values["resting"]).sum() > stated[:, :2].all(axis=1).sum() / 2:
        raise InputError(f"{name}: most maximum rates are below the resting; check their units")

    lines = given.table.lines
    rows = pd.DataFrame(
        {
            "line": lines,
            "individual": [
                label or f"line {line}"
                for label, line in zip(given.text("individual"), lines, strict=True)
            ],
            "weight": weight,
            "temperature": temperature,
            "oxygen": oxygen,
            **values,
        }
    )[placed]
    long = rows.melt(list(rows.columns[:5]), list(MEASURED), "quantity", "observed")
    long = long.dropna(subset="observed").reset_index(drop=True)
    if not long.quantity.isin(MEASURED[:2]).any():
        raise InputError(f"{name} has no row with a weight, a temperature and a rate")
    return long, _notes(given)


def _require_one_species(given: Columns) -> None:
    names = list({name.casefold(): name for name in given.text("species") if name}.values())
    if len(names) > 1:
        raise InputError(
            f"{given.table.name} holds {len(names)} species; choose one with "
            f"where={{'species': '{names[0]}'}}, or pool them with columns={{'species': None}}"
        )


def _uptake(given: Columns, quantity: str, weight: Array) -> Array:
    rates = given.numbers(quantity)
    if np.isnan(rates).all():
        return rates
    given.refuse(rates <= 0, quantity, "must be positive; leave a missing value blank")
    factor, per_gram = given.meaning(quantity)
    rates = rates * factor * (weight if per_gram else 1.0)
    usual = pd.Series(1000 * rates / weight).median()
    if usual < _USUAL_RATES[0] or usual > _USUAL_RATES[1]:
        _warn(
            f"{given.table.name}: a {quantity} rate of {usual:.3g} mg O2/kg/h is unlike any "
            f"fish's; is it in {given.unit(quantity)}, and weight in {given.unit('weight')}?"
        )
    return rates


def _pressure(given: Columns, quantity: str, temperature: Array, salinity: float | None) -> Array:
    values = given.numbers(quantity)
    if np.isnan(values).all():
        return values
    given.refuse(values <= 0, quantity, "must be positive; leave a missing value blank")
    unit, salt = given.meaning(quantity), np.full(len(values), USUAL_SALINITY)
    if unit.kind in ("per_volume", "per_mass"):
        salt = given.numbers("salinity") if salinity is None else np.full(len(values), salinity)
        given.refuse(
            ~np.isnan(values) & ~((salt >= 0) & (salt <= 70)),
            quantity,
            f"{given.unit(quantity)} needs a salinity from 0 to 70, in a column or as `salinity`",
        )
    return np.asarray(partial_pressure(values, unit, temperature, salt))


def _notes(given: Columns) -> list[str]:
    notes = list(given.table.notes)
    for quantity, column in given.found.items():
        has_unit = _QUANTITIES[quantity].unit and any(given.text(quantity))
        notes.append(
            f"{quantity}: '{column}'" + (f" in {given.unit(quantity)}" if has_unit else "")
        )
    if not any(given.text("oxygen")):
        notes.append("oxygen is not given: maximum rates are taken to be at air saturation")
    if "individual" not in given:
        notes.append("individuals are not given: each row is taken to be another fish")
    return notes


def _warn(message: str) -> None:
    warnings.warn(message, SpectrumWarning, stacklevel=4)
