"""Stored numbers as values in the model's units, without fill values and implausible ones."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.forcing import PLAUSIBLE
from spectrum.forcing.series import Array
from spectrum.readers import units
from spectrum.readers.netcdf.store import Variable
from spectrum.readers.options import ReadOptions

_USUAL_FILLS = (
    -99.0,
    -99.9,
    -99.99,
    -999.0,
    -999.9,
    -999.99,
    -9999.0,
    -99999.0,
    -32767.0,
    -32768.0,
)
_HIGH_FILLS = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 99999.0, 32767.0)
_EXAMPLES = {"temperature": "degC", "oxygen": "mmol/m3", "plankton": "'mol m-2'"}
# Models undershoot zero, and some count sulphide as negative oxygen.
_OXYGEN_LIMITS = {
    "pressure": (-30.0, PLAUSIBLE["oxygen"][1]),
    "saturation": (-1.5, 3.0),
    "per_volume": (-500.0, 900.0),
    "per_mass": (-500.0, 900.0),
}


@dataclass
class Tally:
    """What decoding met, by variable."""

    valid: Counter[str] = field(default_factory=Counter)
    negative: Counter[str] = field(default_factory=Counter)
    implausible: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    keeps_implausible: bool = False

    def verdict(self, options: ReadOptions, tolerated: float = 0.0) -> list[str]:
        """Warnings about what was met. More than a `tolerated` share of bad values is refused."""
        lines = []
        for name, count in self.implausible.items():
            share = count / (count + self.valid[name])
            problem = f"{name} has implausible values ({share:.2%}), such as {self.examples[name]}"
            if share == 1 or (share > tolerated and not options.drop_implausible):
                raise InputError(
                    f"{problem}; correct its unit with --map, or name a fill value in "
                    "forcing.missing, or set forcing.drop_implausible"
                )
            lines.append(f"{problem}; they were treated as gaps")
        for name, count in self.negative.items():
            lines.append(f"{name} has negative values ({count / self.valid[name]:.2%}), read as 0")
        return lines


@dataclass(frozen=True, eq=False)
class Decoder:
    """Gives degC, practical salinity, g wet weight, or oxygen in the base unit of its `kind`."""

    variable: Variable
    unit: str
    limits: tuple[float, float]
    scale: float = 1.0
    offset: float = 0.0
    kind: str = ""
    """That of an `OxygenUnit`; for plankton 'per_volume' or 'per_area'."""
    missing: tuple[float, ...] = ()
    never_negative: bool = False
    remark: str = ""
    doubt: str = ""
    """An assumption that deserves a warning."""

    def __call__(self, raw: Any, tally: Tally | None = None) -> Array:
        tally = tally or Tally()
        name = str(self.variable)
        values = self.variable.unpack(raw)
        if self.missing:
            values[_is_any_of(values, self.missing)] = np.nan
        np.copyto(values, np.nan, where=self.variable.is_fill(raw))
        if self.scale != 1:
            values *= self.scale
        if self.offset:
            values += self.offset
        least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        low, high = self.limits
        if least < (0 if self.never_negative else low) or most > high:
            self._set_aside(values, tally)
        tally.valid[name] += values.size - int(np.count_nonzero(np.isnan(values)))
        return values

    def _set_aside(self, values: Array, tally: Tally) -> None:
        low, high = self.limits
        odd = (values < (0 if self.never_negative else low)) | (values > high)
        found = values[odd]
        stated = (found - self.offset) / self.scale
        fill = _is_any_of(stated, _USUAL_FILLS + _HIGH_FILLS)
        bad = ~fill & ((found < low) | (found > high))
        values[odd] = np.where(fill | (bad & (not tally.keeps_implausible)), np.nan, 0.0)
        name = str(self.variable)
        if bad.any():
            tally.implausible[name] += int(bad.sum())
            tally.examples.setdefault(name, f"{stated[bad][0]:g} {self.unit}".strip())
        if negative := int((~fill & ~bad).sum()):
            tally.negative[name] += negative


def decoder(quantity: str, variable: Variable, unit: str, options: ReadOptions) -> Decoder:
    """The decoder of `variable`, which holds `quantity` in `unit`."""
    option = f"--map {quantity}={variable.name}:{_EXAMPLES.get(quantity)}"
    if not unit and quantity in _EXAMPLES:
        raise InputError(f"{variable} has no unit; give it as in {option}")
    try:
        settings = _settings(quantity, variable, unit)
    except InputError as error:
        advice = f"; give its unit as in {option}" if quantity in _EXAMPLES else ""
        raise InputError(f"{variable}: {error}{advice}") from None
    return Decoder(variable, unit, missing=options.missing, **settings)


def _settings(quantity: str, variable: Variable, unit: str) -> dict[str, Any]:
    match quantity:
        case "temperature":
            zero, hundred = units.to_celsius(np.array([0.0, 100.0]), unit)
            scale = round((hundred - zero) / 100, 14)
            return {"limits": PLAUSIBLE["temperature"][:2], "scale": scale, "offset": zero}
        case "temperature_change":
            scale = _settings("temperature", variable, unit)["scale"]
            return {"limits": (-20.0, 20.0), "scale": scale}
        case "oxygen":
            kind, scale = units.oxygen_unit(unit)
            limits = _OXYGEN_LIMITS[kind]
            return {"limits": limits, "scale": scale, "kind": kind, "never_negative": True}
        case "oxygen_change":
            kind, scale = units.oxygen_unit(unit)
            if kind != "pressure":
                raise InputError("a change of oxygen must be in kPa, or be an 'oxygen_ratio'")
            return {"limits": (-30.0, 30.0), "scale": scale}
        case "salinity":
            is_fraction = re.fullmatch(r"kg ?(/ ?kg|kg-1)|g(ram)?/g(ram)?|msu", unit.lower())
            return {"limits": (0.0, 50.0), "scale": 1000.0 if is_fraction else 1.0}
        case "plankton":
            return _plankton_settings(variable, unit)
    if unit not in ("", "1", "-"):
        raise InputError(f"a ratio has the unit '1', not '{unit}'")
    return {"limits": (0.0, 100.0)}


def _plankton_settings(variable: Variable, unit: str) -> dict[str, Any]:
    names = " ".join([variable.name, variable.text("standard_name"), variable.text("long_name")])
    doubt = ""
    try:
        found = units.plankton_unit(unit, names)
    except InputError:
        found = units.plankton_unit(unit, "wet weight")
        # Fish models, and only they, give biomass per area without saying what of.
        if found.per_volume or "biomass" not in names.lower():
            raise
        doubt = (
            f"{variable} does not say whether '{unit}' is carbon or wet weight, and was read as "
            f"wet weight; settle it with --map 'plankton={variable.name}:g ww m-2' or 'g C m-2'"
        )
    return {
        "limits": (-10.0, PLAUSIBLE["plankton"][1]),
        "scale": found.factor,
        "kind": "per_volume" if found.per_volume else "per_area",
        "never_negative": True,
        "remark": f" ({found.matter})",
        "doubt": doubt,
    }


def _is_any_of(values: Array, numbers: tuple[float, ...]) -> Any:
    found = np.zeros(values.shape, dtype=bool)
    for number in numbers:
        found |= abs(values - number) <= 1e-6 * abs(number)  # single precision
    return found
