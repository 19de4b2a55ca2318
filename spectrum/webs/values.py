"""Checks of the numbers that users hand to the models, and labels for the numbers they get."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import BeforeValidator

from spectrum.errors import InputError
from spectrum.responses import SizeRule
from spectrum.webs.equations import Array

_COLDEST, _WARMEST = -50.0, 100.0

NamedSizeRule = Annotated[
    SizeRule, BeforeValidator(lambda given: {"rule": given} if isinstance(given, str) else given)
]
"""A size rule, for which its name alone will do."""


def numbers(name: str, given: Any) -> Array:
    """`given` as an array of finite numbers."""
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a regular array of numbers") from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} has a value that is missing or infinite")
    return values


def number(name: str, given: Any, positive: bool = True) -> float:
    """`given` as one finite number."""
    value = numbers(name, given)
    if value.ndim or (positive and value <= 0):
        raise InputError(f"{name} = {given}: must be one{' positive' * positive} number")
    return float(value)


def one_each(
    name: str, given: Any, count: int, of: str = "species", positive: bool = False
) -> Array:
    """`count` numbers, none negative, from as many or from one for all."""
    values = numbers(name, given)
    if values.shape not in ((), (count,)):
        raise InputError(f"{name} has {values.size} values; give one, or a list for {count} {of}")
    if values.min() < 0 or (positive and values.min() == 0):
        rule = "must be positive" if positive else "cannot be negative"
        raise InputError(f"{name} = {values.min():g}: {rule}")
    return np.broadcast_to(values, count).copy()


def in_order(name: str, given: Any, species: Sequence[str]) -> Any:
    """Values that carry names, as a list in the order of `species`. Others come back unchanged."""
    if isinstance(given, xr.DataArray) and given.ndim == 1:
        given = given.to_series()
    if isinstance(given, pd.Series) and isinstance(given.index, pd.RangeIndex):
        return given.tolist()
    if not isinstance(given, pd.Series | Mapping):
        return given
    named = {str(label): value for label, value in given.items()}
    if len(given) != len(species) or set(named) != set(species):
        odd = min(set(named) ^ set(species), default=None)
        raise InputError(f"{name} must name each species once" + (f"; see '{odd}'" if odd else ""))
    return np.array([named[label] for label in species]).tolist()


def celsius(given: ArrayLike) -> Array:
    """One temperature or a list of them, checked to be in degC."""
    values = numbers("temperature", given)
    if values.ndim > 1 or not values.size:
        raise InputError("temperature must be one number or a list of numbers (degC)")
    bad = values[(values < _COLDEST) | (values > _WARMEST)]
    if bad.size:
        raise InputError(
            f"temperature = {bad[0]:g}: must be between {_COLDEST:g} and {_WARMEST:g} degC"
            + (" (it looks like kelvin)" if bad[0] > 200 else "")
        )
    return values


def described(dims: Any, values: Any, meaning: str, unit: str = "1") -> xr.Variable:
    """A variable of a result."""
    return xr.Variable(dims, values, {"long_name": meaning, "units": unit})


def by_temperature(temperature: Array, variables: Mapping[str, tuple[Any, str, str]]) -> xr.Dataset:
    """A Dataset of `variables` (values, meaning, unit) along `temperature`, or at one."""
    dims = ("temperature",) * temperature.ndim
    return xr.Dataset(
        {
            name: described(dims, np.broadcast_to(values, temperature.shape).copy(), *labels)
            for name, (values, *labels) in variables.items()
        },
        {"temperature": described(dims, temperature, "temperature", "degC")},
    )
