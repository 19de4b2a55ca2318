"""What the unit of a forcing's quantity means, and which values it allows."""

import re
from typing import NamedTuple

from spectrum.errors import InputError
from spectrum.forcing.water import PLAUSIBLE
from spectrum.readers import units
from spectrum.readers.options import MAPPABLE

# Sensors and models undershoot zero, and some count sulphide as negative oxygen.
_OXYGEN = {
    "pressure": ("kPa", (-30.0, PLAUSIBLE["oxygen"][1])),
    "saturation": ("times saturation", (-1.5, 3.0)),
    "per_volume": ("umol/L", (-500.0, 900.0)),
    "per_mass": ("umol/kg", (-500.0, 900.0)),
}
_EXAMPLES = {
    "temperature": "degC, degF or K",
    "oxygen": "mg/L, ml/L, umol/kg, mmol/m3, % or kPa",
    "plankton": "'g ww m-2' or 'mol m-2'",
}


class Measure(NamedTuple):
    """A value in `unit`, times `scale` and plus `offset`, is in the unit `base`."""

    quantity: str
    unit: str
    base: str
    limits: tuple[float, float]
    scale: float = 1.0
    offset: float = 0.0
    kind: str = ""
    """That of an `OxygenUnit`; for plankton and fluxes 'per_volume' or 'per_area'."""
    is_amount: bool = False
    """Whether a negative value within the limits means 0."""
    remark: str = ""
    doubt: str = ""
    """An assumption that deserves a warning."""


def measure_of(quantity: str, unit: str, name: str, source: str, description: str = "") -> Measure:
    """The measure of the column or variable `name`. Messages call it `source`."""
    option = f"{quantity}={name}:UNIT"
    advice = f"; give it with --map {option if ' ' not in name else repr(option)}"
    advice += f", such as {_EXAMPLES[quantity]}" if quantity in _EXAMPLES else ""
    advice += "" if quantity == "temperature" else f", or do without: --map {quantity}=none"
    if quantity not in MAPPABLE:
        advice = ""
    elif not unit and quantity != "salinity":
        raise InputError(f"{source} has no unit of {quantity}{advice}")
    try:
        return in_unit(quantity, unit, f"{name} {description}")
    except InputError as error:
        reason = re.sub(r" \(such as.*", "", str(error)).replace("not a unit", "not a known unit")
        raise InputError(f"{source}: {reason}{advice}") from None


def in_unit(quantity: str, unit: str, description: str = "") -> Measure:
    """The measure of `quantity` in `unit`. `description` may say what plankton is grams of."""
    match quantity:
        case "temperature" | "temperature_change":
            zero = units.to_celsius(0.0, unit)
            scale = round((units.to_celsius(100.0, unit) - zero) / 100, 15)
            if quantity == "temperature":
                return Measure(quantity, unit, "degC", PLAUSIBLE[quantity][:2], scale, zero)
            return Measure(quantity, unit, "degC", (-20.0, 20.0), scale)
        case "oxygen":
            kind, scale = units.oxygen_unit(unit)
            return Measure(quantity, unit, *_OXYGEN[kind], scale, kind=kind, is_amount=True)
        case "oxygen_change":
            kind, scale = units.oxygen_unit(unit)
            if kind != "pressure":
                raise InputError("a change of oxygen must be in kPa, or be an 'oxygen_ratio'")
            return Measure(quantity, unit, "kPa", (-30.0, 30.0), scale)
        case "salinity":
            is_fraction = re.fullmatch(r"kg ?(/ ?kg|kg-1)|g(ram)?/g(ram)?|msu", unit.lower())
            return Measure(
                quantity, unit, "", (-0.1, 50.0), 1e3 if is_fraction else 1, is_amount=True
            )
        case "shelf_fraction":
            return Measure(quantity, unit, "", (0.0, 1.001), 0.01 if unit == "%" else 1.0)
        case "map":
            return Measure(quantity, unit, unit, (-1e300, 1e300))
        case "depth":
            return Measure(quantity, unit, "m", (-10.0, 11_000.0), is_amount=True)
        case "floor" | "shelf_floor":
            return Measure(quantity, unit, "m", (-12e3, 12e3), float(units.to_metres(1.0, unit)))
        case "plankton" | "floor_flux" | "production" | "small_production" | "large_production":
            return _of_matter(quantity, unit, description)
    if unit not in ("", "1", "-"):
        raise InputError(f"a ratio has the unit '1', not '{unit}'")
    return Measure(quantity, unit, "", (0.0, 100.0))


def _of_matter(quantity: str, unit: str, description: str) -> Measure:
    read, doubt = units.plankton_unit if quantity == "plankton" else units.rate_unit, ""
    try:
        found = read(unit, description)
    except InputError:
        found = read(unit, "wet weight")
        # Fish models, and only they, give biomass per area without saying what of.
        if found.per_volume or "biomass" not in description.lower():
            raise
        doubt = (
            f"does not say whether '{unit}' is carbon or wet weight, and was read as wet weight; "
            f"settle it with --map '{quantity}=NAME:g ww m-2' or 'g C m-2'"
        )
    kind, base = ("per_volume", "g m-3") if found.per_volume else ("per_area", "g m-2")
    remark = f" ({found.matter})"
    if found.matter in units.CARBON_PER:
        ratio = f"{106 / units.CARBON_PER[found.matter]:g} {found.matter[0].upper()}"
        remark = f" ({found.matter}, at 106 C to {ratio})"
    limits = -10.0, PLAUSIBLE["plankton"][1]
    return Measure(quantity, unit, base, limits, found.factor, 0.0, kind, True, remark, doubt)
