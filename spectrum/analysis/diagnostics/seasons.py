"""Which records of a result can be compared, because they are of the same season."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

_SAME_TIME = 1e-4
"""Years."""
_DAYS = 365


def like_start(result: xr.Dataset, record: int) -> int:
    """The earliest record of the same season as `record`; the first if there is no earlier one."""
    like = _earlier_alike(result, record)
    return int(like[0]) if like.size else 0


def like_ends(result: xr.Dataset) -> tuple[int, int]:
    """The records that stand for the start and the end of a run.

    A run's last record can be the only one of its season. The one before then takes its place.
    """
    last = result.sizes["time"] - 1
    for record in range(last, max(last - 2, 0), -1):
        if (like := _earlier_alike(result, record)).size:
            return int(like[0]), record
    return 0, last


def same_season(result: xr.Dataset, earlier: int, later: int) -> bool:
    """Whether two records are of the same season."""
    return earlier == later or earlier in _earlier_alike(result, later)


def comparable(result: xr.Dataset) -> slice:
    """The records of `result`, less a last one that would pass for a sudden change."""
    return slice(like_ends(result)[1] + 1)


def starting_records(result: xr.Dataset) -> int:
    """How many records a change is measured from: one, or a year's if they resolve the seasons."""
    age = result["year"].values - result["year"].values[0]
    if age[-1] < 1.5 or not _has_seasons(result):
        return 1
    return int((age < 1 - _SAME_TIME).sum())


def starting_level(result: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """The mean of `values` in the `starting_records`."""
    return values.isel(time=slice(starting_records(result))).mean("time", keep_attrs=True)


def _earlier_alike(result: xr.Dataset, record: int) -> NDArray[np.intp]:
    if not _has_seasons(result):
        return np.arange(record)
    years = result["year"].values
    apart = (years[record] - years[:record] + 0.5) % 1 - 0.5
    alike = np.abs(apart) < _SAME_TIME
    if "time_bounds" in result.variables:
        whole = _spans_whole_years(result)
        alike = whole[:record] if whole[record] else alike & ~whole[:record]
    elif abs(years[record] - result.attrs.get("forcing_end", np.inf)) < _SAME_TIME:
        # Where monthly means end, a snapshot has December's water; in other years, January's.
        alike[:] = False
    return np.flatnonzero(alike)


def _spans_whole_years(result: xr.Dataset) -> NDArray[np.bool_]:
    bounds = result["time_bounds"].transpose("time", ...).values
    days = np.array([getattr(span, "days", span) for span in bounds[:, 1] - bounds[:, 0]], float)
    return (days > 1) & (np.abs(days - _DAYS * np.round(days / _DAYS)) <= 1)


def _has_seasons(result: xr.Dataset) -> bool:
    """False only for constant water under a trend; forcing from files or arrays may have them."""

    def seasonal(settings: Any) -> bool:
        if isinstance(settings, list):
            return any(map(seasonal, settings))
        return isinstance(settings, Mapping) and any(
            (key == "forcing" and value is None)
            or (key in ("files", "seasonal_temperature", "seasonal_oxygen") and bool(value))
            or (key != "community" and seasonal(value))
            for key, value in settings.items()
        )

    return "settings" not in result.attrs or seasonal(json.loads(result.attrs["settings"]))
