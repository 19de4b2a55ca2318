"""Units as people write them, turned into the model's. Values may be arrays of any kind."""

import functools
import re
import unicodedata
from collections.abc import Callable
from typing import Any, NamedTuple

from spectrum.errors import InputError
from spectrum.forcing.seawater import OxygenUnit
from spectrum.forcing.water import WET_WEIGHT_PER_CARBON

WET_WEIGHT_PER_DRY_WEIGHT = 4.0
"""Dry zooplankton is 40 % carbon."""
CARBON_PER = {"nitrogen": 106 / 16, "phosphorus": 106.0}
"""Redfield's molar ratios."""
_GRAMS_PER_MOLE = {"oxygen": 31.9988, "carbon": 12.011, "nitrogen": 14.007, "phosphorus": 30.974}
_MICROMOLES_PER_MILLILITRE = 44.6596  # of oxygen gas at 0 degC and 1 atm
_KILOGRAMS_PER_CUBIC_METRE = 1025.0

_DEGREES = r"(?:deg(?:rees?|s)?|grad|o|°)?"
_TEMPERATURES = {
    rf"{_DEGREES}(?:c|cel[sc]ius|centigrade)(?:deg(?:rees?)?|°)?|its90|ipts68|its68": (1.0, 0.0),
    rf"{_DEGREES}(?:k|kelvins?)": (1.0, -273.15),
    rf"{_DEGREES}(?:f|fahrenheit)": (5 / 9, -160 / 9),
}
_METRES = {
    r"m|met(?:er|re)s?": 1.0,
    r"cm|centimet(?:er|re)s?": 0.01,
    r"km|kilomet(?:er|re)s?": 1000.0,
    r"ft|feet|foot": 0.3048,
    r"fathoms?|fm": 1.8288,
}
_DECIBARS = {r"db|dbars?|decibars?": 1.0, r"bars?": 10.0, r"pa": 1e-4, r"kpa": 0.1, r"mpa": 100.0}
_SPELLINGS = {
    r"\b(micro|milli|kilo|nano)[ -]": r"\1",
    r"\b([munU])M\b": r"\1mol/l",
    r"\b([mu]?)g[ -]?at(?:oms?)?\b": r"0.5 \1mol",
    r"\bMt\b": "megatonne",  # and no millitonne, once in lower case
    r"(?i)\bmm ?hg\b": "torr",
    r"(?i)\b([kh]) pa\b": r"\1pa",
}
_LOWER_CASE_SPELLINGS = {
    r"\bppm\b": "mg/l",
    r"\b(?:cc|cm3)(?= ?/)": "ml",
    r"\b([mun]?)moles?\b": r"\1mol",
    r"\bmb\b": "mbar",
    r"\b([khm]?)pa\b": r"\1Pa",
    r"\bper\b": "/",
    r"(?<=[a-z\d])\.(?=[a-z])": " ",
    r"(?<=[a-z])(?<!\de) ?(?:\^|\*\*)?[({]?(-?[1-3])[)}]?(?![\d.])": r"**\1",
}
# pint's own thousand units take half a second to load.
_DEFINITIONS = """
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
deci- = 1e-1 = d-
hecto- = 1e2 = h-
kilo- = 1e3 = k-
mega- = 1e6
giga- = 1e9
meter = [length] = m = metre
gram = [mass] = g = gramme
second = [time] = s = sec
mole = [substance] = mol
liter = 1e-3 * meter ** 3 = l = litre
hectare = 1e4 * meter ** 2 = ha
tonne = 1e6 * gram = t = metric_ton
pound = 453.59237 * gram = lb
minute = 60 * second = min
hour = 3600 * second = hr = h
day = 24 * hour = d
week = 7 * day
year = 365.25 * day = yr
month = year / 12
pascal = 1e3 * gram / meter / second ** 2 = Pa
bar = 1e5 * pascal
atmosphere = 101325 * pascal = atm
torr = atmosphere / 760
"""


class PlanktonUnit(NamedTuple):
    """A value times `factor` is in g wet weight, per m3 if `per_volume` and else per m2."""

    factor: float
    per_volume: bool
    matter: str
    """What the file's unit was taken to measure: an element, dry weight or wet weight."""


def to_celsius(values: Any, unit: str) -> Any:
    """Temperatures in `unit`, in degC."""
    text = re.sub(
        r"(?:its|ipts)\W*(?:90|68)(?=.)|(?<=.)(?:its|ipts)\W*(?:90|68)", "", _plain(unit).lower()
    )
    scale, offset = _look_up(_TEMPERATURES, text) or _refuse(unit, "temperature", "degC, K or degF")
    return values if (scale, offset) == (1.0, 0.0) else values * scale + offset


def to_metres(values: Any, unit: str, latitude: float = 45.0) -> Any:
    """Depths or sea pressures in `unit`, in m. The sign is kept."""
    text = _plain(unit).lower().partition(" below")[0]
    text = re.sub(r"^(salt|fresh) water,", "", text)  # Sea-Bird's
    if factor := _look_up(_METRES, text):
        return values * factor
    factor = _look_up(_DECIBARS, text) or _refuse(unit, "depth", "m, cm, ft or dbar")
    import gsw
    import numpy as np

    return -np.sign(values) * gsw.z_from_p(abs(values) * factor, latitude)


def oxygen_unit(unit: str) -> OxygenUnit:
    """What an oxygen unit such as 'ml/L', 'mmol m-3' or '% saturation' means."""
    text = _plain(unit)
    if re.fullmatch(
        r"(?i)(o2 |air |do )?(sat\w*\.? ?)?(%|percent|pct|per cent) ?(of )?(air|o2|do)?"
        r" ?(sat\w*\.?)?",
        text,
    ):
        return OxygenUnit("saturation", 0.01)
    if text.lower() in ("fraction", "fraction of saturation"):
        return OxygenUnit("saturation", 1.0)
    if text.lower() == "kpa":  # spares loading pint
        return OxygenUnit("pressure", 1.0)
    text = re.sub(r"(?i)(?:of )?\(?(?:o2|oxygen)\)?|\bdo\b|\bsea ?water\b", " ", text)
    quantity = _quantity(text)
    # Millilitres of gas per litre have no dimension, but a bare number is no unit.
    is_gas = bool(re.match(r"(?i)\s*(ml|millilit|cc|cm3)", text))
    amounts = {"umol": 1.0, "ug": 1 / _GRAMS_PER_MOLE["oxygen"]}
    if is_gas:
        amounts = {"ml": _MICROMOLES_PER_MILLILITRE}
    if factor := _factor(quantity, "kPa"):
        return OxygenUnit("pressure", factor)
    for amount, micromoles in amounts.items():
        if factor := _factor(quantity, f"{amount}/l"):
            return OxygenUnit("per_volume", factor * micromoles)
        if re.search(r"(?i)kg|kilog", text) and (factor := _factor(quantity, f"{amount}/kg")):
            return OxygenUnit("per_mass", factor * micromoles)
    return _refuse(unit, "oxygen", "mmol/m3, umol/kg, ml/L, mg/L, % or kPa")


def plankton_unit(unit: str, description: str = "") -> PlanktonUnit:
    """What a unit such as 'mol m-2' or 'mg C/m3' means, given the variable's names.

    Moles are carbon unless nitrogen or phosphorus is named. Grams must say what they are grams of.
    """
    text = _plain(unit)
    markers = {
        "wet weight": r"(?i:ww|wwt|wm|wet[ -]?(?:weight|mass|wt\.?)?)",
        "dry weight": r"(?i:dw|dwt|dry[ -]?(?:weight|mass|wt\.?)?)",
        "carbon": r"(?i:c|carbon)",
        "nitrogen": r"(?i:n|nitrogen)",
        "phosphorus": r"(?i:p|phosphorus)",
    }
    matter = None
    for name, marker in markers.items():
        text, count = re.subn(rf"(?:(?<=g)|(?<=mol)|[ -]|\()(?:of )?{marker}\b\)?", " ", text)
        matter = matter or (name if count else None)
    words = re.sub(r"[\W_]+", " ", description)
    matter = matter or next((n for n, m in markers.items() if re.search(rf"\b{m}\b", words)), None)
    quantity = _quantity(text)
    per_carbon = WET_WEIGHT_PER_CARBON * _GRAMS_PER_MOLE["carbon"]
    per_mole = per_carbon * CARBON_PER.get(matter or "", 1.0)
    per_gram = {
        "wet weight": 1.0,
        "dry weight": WET_WEIGHT_PER_DRY_WEIGHT,
        "carbon": WET_WEIGHT_PER_CARBON,
        **{element: per_mole / _GRAMS_PER_MOLE[element] for element in CARBON_PER},
    }
    for space, size in {"m**2": 1.0, "m**3": 1.0, "kg": _KILOGRAMS_PER_CUBIC_METRE}.items():
        if factor := _factor(quantity, f"mol/{space}"):
            element = matter if matter in CARBON_PER else "carbon"
            return PlanktonUnit(factor * size * per_mole, space != "m**2", element)
        if space != "kg" and (factor := _factor(quantity, f"g/{space}")):
            if matter is None:
                raise InputError(
                    f"'{unit}' does not say whether plankton is carbon or wet weight "
                    f"(write 'g C m-2' or 'g ww m-2')"
                )
            return PlanktonUnit(factor * per_gram[matter], space != "m**2", matter)
    return _refuse(unit, "plankton", "mol m-2, mg C m-3 or g ww m-2")


def rate_unit(unit: str, description: str = "") -> PlanktonUnit:
    """Like `plankton_unit`, for a flux such as 'mol m-2 s-1', which becomes g of carbon a year."""
    period = r"(s|sec|second|h|hr|hour|d|day|month|y|yr|year|a)"
    parts = re.fullmatch(
        rf"(.+?)(?: ?(?:/|per) ?{period}|[ .]{period}(?:\^|\*\*)?-1)", _plain(unit)
    )
    if not parts:
        return _refuse(unit, "flux", "mol m-2 s-1 or g C m-2 yr-1")
    amount, per_year = (
        plankton_unit(parts[1], description),
        factor_to("1/year")(f"1/{parts[2] or parts[3]}"),
    )
    return amount._replace(factor=amount.factor / WET_WEIGHT_PER_CARBON * (per_year or 1.0))


@functools.lru_cache(maxsize=4096)
def is_unit_of(quantity: str, unit: str) -> bool:
    """Whether `unit` can measure `quantity`, such as 'temperature' or 'depth'."""
    try:
        match quantity:
            case "temperature":
                to_celsius(0.0, unit)
            case "depth" | "floor" | "thickness":
                to_metres(0.0, unit)
            case "oxygen":
                oxygen_unit(unit)
            case "plankton":
                plankton_unit(unit, "carbon")
            case "floor_flux" | "production":
                rate_unit(unit, "carbon")
    except InputError:
        return False
    return True


def conversion_factor(unit: str, wanted: str) -> float | None:
    """What turns a value in `unit` into one in `wanted`; None if nothing does."""
    return _factor(_quantity(_plain(unit)), wanted)


def factor_to(wanted: str) -> Callable[[str], float | None]:
    """A function that gives what turns a weight, length, time or rate into the unit `wanted`."""

    def factor(unit: str) -> float | None:
        plain = re.sub(r"(?i)\b(?:ww|wet ?(?:weight|mass)?)\b|(?<=g)ww", " ", unit)
        # pint would read a knot, a thousandth of a tonne and a milligram.
        for short, meant in {"kt": "kilotonne", "Mt": "megatonne", "Mg": "tonne"}.items():
            plain = re.sub(rf"\b{short}\b", meant, plain)
        if re.search(r"(?i)\b(tons?|[km]t)\b", plain):  # each has several meanings
            return None
        plain = re.sub(r"(?i)\b(?:y|yrs?|a)\b", "year", plain)
        plain = re.sub(r"(?i)^(?:1 ?/|/|per[ _])\s*([a-z]+)$", r"\1-1", plain.strip())
        return conversion_factor(plain, wanted)

    return factor


def _plain(unit: str) -> str:
    """`unit` in ASCII where that can be done, with spaces for underscores."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°").replace("˚", "°").replace("Â", ""))
    text = re.sub(r"~[\^_#]", "", text.replace("~$m~#", "u"))  # ODV's markup
    # A lost character before "mol" can only have been a micro sign.
    text = re.sub(r"[?\ufffd](?=mol)", "u", text)
    return text.translate(str.maketrans("μΜ−–·⋅_", "uu--   ")).strip()


def _look_up(table: dict[str, Any], text: str) -> Any:
    bare = re.sub(r"[^\w°/]", "", text)
    return next((value for form, value in table.items() if re.fullmatch(form, bare)), None)


def _refuse(unit: str, quantity: str, examples: str) -> Any:
    raise InputError(f"'{unit}' is not a unit of {quantity} (such as {examples})")


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.strip().splitlines())
    return registry


@functools.cache
def _quantity(text: str) -> Any:
    """`text` as a pint quantity; None if it is none."""
    for spelling, plain in _SPELLINGS.items():
        text = re.sub(spelling, plain, text)
    text = text.lower()
    for spelling, plain in _LOWER_CASE_SPELLINGS.items():
        text = re.sub(spelling, plain, text)
    # pint would work out any arithmetic, however large.
    term = r"[a-zP]+(?:\*\*-?[1-3])?"
    parts = re.fullmatch(
        rf"\s*(\d+\.?\d*(?:e[-+]?\d+)?|10(?:\^|\*\*)-?\d)?\s*({term}(?:[ /*]+{term}){{0,4}})\s*",
        text,
    )
    if not parts:
        return None
    base, _, power = (parts[1] or "1").replace("**", "^").partition("^")
    try:
        return float(base) ** int(power or 1) * _registry().Quantity(1.0, parts[2])
    except Exception:  # pint raises errors of many kinds for a string that is no unit
        return None


def _factor(quantity: Any, wanted: str) -> float | None:
    if quantity is None or not quantity.is_compatible_with(wanted):
        return None
    return float(f"{quantity.to(wanted).magnitude:.15g}")
