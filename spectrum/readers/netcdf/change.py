"""Patterns of change, scaled in time and laid over a baseline."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Series
from spectrum.habitat import Habitat
from spectrum.readers.netcdf import times
from spectrum.readers.netcdf.catalog import PATTERNS, Catalog
from spectrum.readers.netcdf.column import Column, column_of
from spectrum.readers.options import ReadOptions

_HALF_PERIOD = 10.0  # years each side of `change_years` that make a climate of a noisy series


@dataclass(frozen=True, eq=False)
class Change:
    """How much of the patterns applies in each year, and to what."""

    scale: Series
    acts_on: tuple[str, ...]
    note: str

    def axis(self, baseline: Series) -> Series:
        """The times of the changed series. Its values number the records of `baseline`."""
        count = len(baseline.time)
        if baseline.span is not None:
            return Series(baseline.time, np.arange(count, dtype=float), baseline.edges)
        assert self.scale.span is not None
        start, end = self.scale.span
        years = np.arange(np.floor(start) - 1, np.ceil(end) + 1)
        if count == 1:
            edges, time = self.scale.edges, self.scale.time
            if edges is None:  # a knot a year, so that oxygen can reach zero and stay there
                time = np.union1d(time, years[(years > start) & (years < end)])
            return Series(time, np.zeros(len(time), dtype=int), edges)
        edges = None
        if baseline.edges is not None:
            edges = np.add.outer(years, baseline.edges[:-1]).ravel()
            edges = np.append(edges, years[-1] + baseline.edges[-1])
        time = np.add.outer(years, baseline.time).ravel()
        axis = Series(time, np.tile(np.arange(count), len(years)), edges)
        records = times.window(axis, start, end, margin=0)
        return times.part_of(axis, records, axis.values[records])

    def apply(
        self,
        quantity: str,
        baseline: Series,
        patterns: Mapping[str, Array],
        years: tuple[float, float] = (-np.inf, np.inf),
    ) -> Series:
        """`baseline` with its `patterns` laid over it, as far as is needed to cover `years`."""
        axis = self.axis(baseline)
        records = times.window(axis, *years)
        series = times.part_of(axis, records, baseline.values[axis.values[records].astype(int)])
        if quantity not in self.acts_on:
            return series
        share = (
            self.scale.at(series.time) if series.edges is None else self.scale.mean(series.edges)
        )
        values = series.values
        if (ratio := patterns.get(f"{quantity}_ratio")) is not None:
            values = values * (1 + np.multiply.outer(share, ratio - 1))
        if (difference := patterns.get(f"{quantity}_change")) is not None:
            values = values + np.multiply.outer(share, difference)
        values = values if quantity == "temperature" else np.maximum(values, 0.0)
        return times.part_of(axis, records, values)


def pattern_columns(catalog: Catalog, habitat: Habitat) -> dict[str, Column]:
    """The patterns of change that the files hold, by name."""
    found = {}
    for name in dict.fromkeys(PATTERNS.values()):
        quantity = name.partition("_")[0]
        if catalog.options.leaves_out(quantity) or not (
            column := column_of(catalog, name, habitat)
        ):
            continue
        if len(column.axis.time) > 1:
            raise InputError(f"{column.field} varies in time, but a pattern of change is one map")
        if quantity == "plankton" and not catalog.candidates["plankton"]:
            catalog.warnings.append(f"{column.field} is not used, as no file gives the plankton")
        else:
            found[name] = column
    if found and not catalog.candidates["temperature"]:
        raise InputError(
            f"{next(iter(found.values())).field} is a pattern of change, and needs a baseline: "
            "give a netCDF file of temperature as well"
        )
    given = sorted(key for key in catalog.options.model_fields_set if key.startswith("change_"))
    changed = [k for k in given if getattr(catalog.options, k) != getattr(ReadOptions(), k)]
    if changed and not found:
        raise InputError(
            f"forcing.{changed[0]} is set, but no file holds a pattern ({', '.join(PATTERNS)})"
        )
    return found


def read_change(options: ReadOptions) -> Change:
    """The scaling that `options` ask for."""
    first, last = options.change_years
    if isinstance(options.change_scale, str):
        scale = _scale_from_file(options.change_scale, first, last)
        how = f"follows the temperature of {options.change_scale}, 0 in {first:g} and 1 in {last:g}"
    elif options.change_scale:
        scale = Series(*np.array(options.change_scale, dtype=float).T)
        how = "is scaled by forcing.change_scale"
    else:
        scale = Series(np.array([first, last]), np.array([0.0, 1.0]))
        how = f"rises evenly from 0 in {first:g} to 1 in {last:g} (forcing.change_years)"
    acts_on = ", ".join(options.change_acts_on) or "nothing"
    return Change(
        scale, options.change_acts_on, f"change: the pattern {how}, and acts on {acts_on}"
    )


def _scale_from_file(path: str, first: float, last: float) -> Series:
    from spectrum.readers.forcing import read_forcing  # which itself reads netCDF files

    series = read_forcing(path, map={"oxygen": "none", "plankton": "none"}).water.temperature
    if series.span is None or not series.span[0] <= first < last <= series.span[1]:
        raise InputError(f"{path} does not cover forcing.change_years ({first:g} to {last:g})")
    before, after = (
        series.mean(np.clip([year - _HALF_PERIOD, year + _HALF_PERIOD], *series.span))[0]
        for year in (first, last)
    )
    if abs(after - before) < 0.01:
        raise InputError(f"{path} does not warm from {first:g} to {last:g}, so it scales nothing")
    return Series(series.time, (series.values - before) / (after - before), series.edges)
