"""What a respirometer would measure of the model's fish, and which traits a table can fit."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spectrum.community.sections import Adaptation
from spectrum.community.species import DEFAULT_PCRIT, DEFAULT_SCOPE, Animal
from spectrum.errors import InputError, suggestion
from spectrum.forcing.series import Array
from spectrum.physiology import oxygen as supply
from spectrum.physiology.budgets import Number
from spectrum.physiology.thermal import arrhenius

RESTING_TRAITS = ("metabolism_coefficient", "metabolism_exponent", "activation_energy")
SUPPLY_TRAITS = (
    "supply_coefficient",
    "supply_exponent",
    "optimal_temperature",
    "lethal_temperature",
    "dome_shape",
    "p50",
)
CONSTANTS = ("reference_temperature", "oxygen_per_mass", "oxygen_threshold")

COLDEST, HOTTEST, HIGHEST_P50 = -10.0, 60.0, 1000.0
"""The limits of the fitted temperatures (degC) and of P50 (kPa)."""

_PER_HOUR = 1000 / (365.25 * 24)
"""From g a year to mg an hour."""
_LEAST_WEIGHT_RATIO = 1.2
_LEAST_OXYGEN_RANGE = 3.0
_LEAST_GAP = 0.05


def measurements(
    t: Mapping[str, Any],
    curve: supply.SupplyCurve,
    weight: Number,
    temperature: Number,
    oxygen: Number,
) -> dict[str, Number]:
    """Resting and maximum uptake (mg O2/h) and Pcrit (kPa), as far as the traits `t` give them."""
    found = {}
    if "metabolism_coefficient" in t:
        factor = arrhenius(temperature, t["activation_energy"], t["reference_temperature"])
        burnt = t["metabolism_coefficient"] * factor * weight ** t["metabolism_exponent"]
        found["resting"] = _PER_HOUR * t["oxygen_per_mass"] * burnt
    if "supply_coefficient" in t:
        dome = np.exp(-t["dome_shape"]) * supply.relative_dome(
            temperature, t["optimal_temperature"], t["lethal_temperature"], t["dome_shape"]
        )
        most = _PER_HOUR * t["supply_coefficient"] * dome * weight ** t["supply_exponent"]
        shape = t["p50"], t["oxygen_threshold"], curve
        found["maximum"] = most * supply.saturation(oxygen, *shape)
        if "resting" in found:
            found["pcrit"] = supply.critical_pressure(found["resting"], most, *shape)
    return found


class Unknowns:
    """The traits to fit to `rows`, as coordinates in which the log of each rate is nearly linear.

    Supply has its level, slope and curvature in the middle of the data as coordinates, since the
    data fix those even where they leave the optimal and lethal temperatures wide open.
    """

    def __init__(
        self,
        rows: pd.DataFrame,
        fixed: Mapping[str, float],
        free: Collection[str],
        curve: supply.SupplyCurve,
    ) -> None:
        _check_names(fixed, free)
        self.curve, self._animal = curve, Animal.parse(fixed, "fixed.")
        self.held: dict[str, Any] = {
            name: getattr(self._animal, name) for name in (*CONSTANTS, *fixed)
        }
        """The traits that are not fitted."""
        self.lacking: dict[str, str] = {}
        """Why the data cannot give some of those."""
        self._ranges: dict[str, tuple[float, float, float]] = {}
        resting, supplied = rows[rows.quantity == "resting"], rows[rows.quantity != "resting"]
        if len(resting):
            self._add_resting(resting)
        elif (rows.quantity == "pcrit").any():
            raise InputError("Pcrit needs resting rates too; or give columns={'pcrit': None}")
        elif "metabolism_coefficient" in fixed:
            self.held = {name: getattr(self._animal, name) for name in RESTING_TRAITS} | self.held
        if len(supplied):
            self._add_supply(supplied, free)
        self.names = list(self._ranges)
        self.start, self.lower, self.upper = np.reshape(list(self._ranges.values()), (-1, 3)).T
        self.start = np.clip(self.start, self.lower, self.upper)

    def traits(self, coordinates: Array) -> dict[str, Any]:
        """The traits at `coordinates`, which may have further axes."""
        x = dict(zip(self.names, coordinates, strict=True))
        t = {**self.held, **x}
        for name in {"metabolism_coefficient", "dome_shape"} & set(x):
            t[name] = np.exp(x[name])
        if "supply_coefficient" not in x:
            return t
        t.setdefault(
            "supply_exponent", t.get("metabolism_exponent", self._animal.metabolism_exponent)
        )
        if "p50" in x:
            t["p50"] = t["oxygen_threshold"] + 1 / x["p50"]
        if "lethal_temperature" in x:
            t["lethal_temperature"] = np.minimum(
                self._middle + x["lethal_temperature"] ** -0.5, HOTTEST
            )
        if "optimal_temperature" in x:
            lethal = t["lethal_temperature"]
            per_gap = x["optimal_temperature"] / t["dome_shape"] + 1 / (lethal - self._middle)
            t["optimal_temperature"] = np.maximum(lethal - 1 / np.maximum(per_gap, 1e-9), COLDEST)
        unit = {**t, "supply_coefficient": 1.0}
        centre = measurements(unit, self.curve, self._weight, self._middle, supply.AIR_SATURATION)
        t["supply_coefficient"] = np.exp(x["supply_coefficient"]) / centre["maximum"]
        return t

    def _add_resting(self, rows: pd.DataFrame) -> None:
        exponent, energy = self._animal.metabolism_exponent, self._animal.activation_energy
        unit = {"metabolism_exponent": exponent, "activation_energy": energy, **self.held}
        unit = {name: unit[name] for name in (*RESTING_TRAITS[1:], *CONSTANTS)}
        rates = measurements(
            {**unit, "metabolism_coefficient": 1.0}, self.curve, rows.weight, rows.temperature, 0.0
        )
        level = np.log(rows.observed / rates["resting"]).mean()
        self._add("metabolism_coefficient", level, -25.0, 25.0)
        if not _weights_vary(rows):
            self._lack("metabolism_exponent", exponent, "the fish are of one weight")
        if _temperature_count(rows) < 2:
            self._lack("activation_energy", energy, "there is one temperature")
        self._add("metabolism_exponent", exponent, 0.0, 2.0)
        self._add("activation_energy", energy, -3.0, 3.0)

    def _add_supply(self, rows: pd.DataFrame, free: Collection[str]) -> None:
        maximum, warmest = rows[rows.quantity == "maximum"], rows.temperature.max()
        self._middle, self._weight = rows.temperature.mean(), np.exp(np.log(rows.weight).mean())
        level = np.log(maximum.observed).mean() if len(maximum) else np.log(self._weight) / 2
        self._add("supply_coefficient", level, -40.0, 40.0)
        if _weights_vary(rows):
            self._add("supply_exponent", self._animal.metabolism_exponent, 0.0, 2.0)
        elif "supply_exponent" not in self.held:
            self.lacking["supply_exponent"] = "the fish are of one weight"
        if "dome_shape" not in free:
            self.held.setdefault("dome_shape", self._animal.dome_shape)
        self._add("dome_shape", np.log(self._animal.dome_shape), np.log(0.05), np.log(50.0))
        self._add_window(_temperature_count(rows), warmest)

        threshold = self.held["oxygen_threshold"]
        if (maximum.oxygen <= threshold).any() or (
            rows.observed[rows.quantity == "pcrit"] <= threshold
        ).any():
            raise InputError("oxygen_threshold must be below every measured oxygen level and Pcrit")
        usual = float(supply.p50_from_scope(DEFAULT_SCOPE, DEFAULT_PCRIT, 0.0, self.curve))
        levels_vary = maximum.oxygen.max() - maximum.oxygen.min() >= _LEAST_OXYGEN_RANGE
        if not (levels_vary or 0 < len(maximum) < len(rows) or "p50" in free):
            self.held.setdefault("p50", threshold + usual)
        self._add("p50", 1 / usual, 1 / (HIGHEST_P50 - threshold), 10.0)

    def _add_window(self, temperatures: int, warmest: float) -> None:
        offsets = Adaptation()
        if self.held.get("lethal_temperature", np.inf) <= warmest:
            raise InputError(
                f"fixed.lethal_temperature must be above the measured {warmest:g} degC"
            )
        above = max(warmest, self.held.get("optimal_temperature", COLDEST))
        lethal = self.held.get("lethal_temperature", min(above + offsets.lethal_offset, HOTTEST))
        if temperatures < 3 - ("optimal_temperature" in self.held):
            self._lack("lethal_temperature", lethal, "there are too few temperatures")
        if temperatures < 2:
            optimal = min(self._middle + offsets.optimum_offset, (self._middle + lethal) / 2)
            self._lack("optimal_temperature", optimal, "there is one temperature")
        self._add("optimal_temperature", 0.0, -5.0, 5.0)
        distances = np.array([lethal, HOTTEST, above + _LEAST_GAP]) - self._middle
        self._add("lethal_temperature", *distances**-2.0)

    def _add(self, name: str, start: float, lower: float, upper: float) -> None:
        if name not in self.held:
            self._ranges[name] = (start, lower, upper)

    def _lack(self, name: str, value: float, reason: str) -> None:
        if name not in self.held:
            self.held[name], self.lacking[name] = value, reason


def _check_names(fixed: Collection[str], free: Collection[str]) -> None:
    fixable = (*RESTING_TRAITS, *SUPPLY_TRAITS[1:], *CONSTANTS)
    for argument, names, valid in (("fixed", fixed, fixable), ("free", free, SUPPLY_TRAITS[-2:])):
        for name in names:
            if name not in valid:
                raise InputError(f"'{name}' cannot be in `{argument}`; {suggestion(name, valid)}")
    for name in set(fixed) & set(free):
        raise InputError(f"'{name}' cannot be both fixed and free")


def _weights_vary(rows: pd.DataFrame) -> bool:
    return bool(rows.weight.max() >= _LEAST_WEIGHT_RATIO * rows.weight.min())


def _temperature_count(rows: pd.DataFrame) -> int:
    """How many temperatures there are that lie a degree or more apart."""
    count, last = 0, -np.inf
    for temperature in np.unique(rows.temperature):
        if temperature >= last + 1:
            count, last = count + 1, temperature
    return count
