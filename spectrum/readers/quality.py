"""Values that water cannot have."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.forcing import PLAUSIBLE
from spectrum.forcing.series import Array
from spectrum.readers.found import Found
from spectrum.readers.options import ReadOptions

LIMITS = {**PLAUSIBLE, "salinity": (0.0, 50.0, ""), "depth": (0.0, 11_000.0, "m")}
# Sensors and models overshoot zero a little.
_UNDERSHOOT = {"oxygen": 0.5, "plankton": 0.01, "salinity": 0.1, "depth": 2.0}


def checked(
    quantity: str,
    values: Array,
    source: str,
    origin: Callable[[int], str],
    options: ReadOptions,
    notes: list[str],
) -> Array:
    """`values` in the model's units, if plausible. `origin(index)` says where one stands."""
    low, high, unit = LIMITS[quantity]
    bad = (values < low - _UNDERSHOOT.get(quantity, 0.0)) | (values > high)
    if bad.any():
        first, count = int(np.argmax(bad)), int(bad.sum())
        if not options.drop_implausible or count == np.sum(~np.isnan(values)):
            value, limits = f"{values[first]:.4g} {unit}", f"{low:g} to {high:g} {unit}"
            raise InputError(
                f"{origin(first)} gives {quantity} {value.strip()}, "
                f"outside the plausible {limits.strip()}"
                + (f" ({count} such values)" if count > 1 else "")
                + f"; if the unit is wrong use --map {quantity}=NAME:UNIT, "
                "for a fill value --missing VALUE, and for bad data --drop-implausible"
            )
        notes.append(f"{quantity}: {count} implausible values of {source} dropped")
        values = np.where(bad, np.nan, values)
    if below := int(np.sum(values < low)):
        notes.append(f"{quantity}: {below} values of {source} just below zero set to zero")
    return np.maximum(values, low)


def checked_series(found: Found, options: ReadOptions, notes: list[str]) -> Found:
    """`found`, if all its records are plausible."""
    series = found.series

    def origin(record: int) -> str:
        return found.source + (f" at {series.time[record]:.6g}" if len(series.time) > 1 else "")

    values = checked(found.quantity, series.values, found.source, origin, options, notes)
    return replace(found, series=replace(series, values=values))
