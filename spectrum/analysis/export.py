"""A result as a tidy table: one value a row."""

import os
from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from spectrum.analysis.diagnostics import scenarios
from spectrum.analysis.diagnostics.limits import limiting_factor
from spectrum.analysis.diagnostics.named import as_result, listed_names, named
from spectrum.analysis.diagnostics.pooling import area_mean as mean_over_cells
from spectrum.analysis.diagnostics.pooling import grid_dimensions
from spectrum.analysis.diagnostics.records import units_of
from spectrum.errors import InputError
from spectrum.output.spreadsheet import check_table_path, write_table
from spectrum.simulation.scenario.draws import scenario_and_draw

MOST_ROWS = 20_000_000
_BY_SIZE = {"size", "resource_size"}
_HEADINGS = {"size": "weight (g)", "resource_size": "weight (g)", "age": "age (year)"}
_FIRST = ("scenario", "draw", "quantile", "year", "lat", "lon", "species")
_LAST = ("variable", "value", "unit")


def export(
    result: xr.Dataset | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    variables: str | Iterable[str] | None = None,
    area_mean: bool = False,
    quantiles: bool = False,
) -> pd.DataFrame:
    """A table with one row for each value, saved if `path` (.csv or .xlsx) is given.

    Its columns are the year, species and whatever else tells values apart, then `variable`,
    `value` and `unit`. `variables` are names of variables or diagnostics (default: all that go
    through time and have no size classes). `area_mean` gives a grid's mean in place of its wet
    cells, and `quantiles` the 5, 50 and 95 % of each scenario in place of its draws.
    """
    if path is not None:
        check_table_path(path)
    result = as_result(result)
    names = listed_names(variables or ()) or [
        str(name)
        for name, values in result.data_vars.items()
        if "time" in values.dims and values.dtype.kind in "fiu"
        if _BY_SIZE.isdisjoint(values.dims) and "bounds" not in values.dims
    ]
    if not names:
        raise InputError("the result has no totals through time; name the variables to export")
    parts, rows = [], 0
    for name in names:
        values = named(result, name)
        if name == "limiting_factor":
            if area_mean or quantiles:
                raise InputError("limiting_factor is a category; export limited_share instead")
            values = limiting_factor(result)
        values = mean_over_cells(result, values) if area_mean else values
        values = scenarios.quantiles(result, values) if quantiles else values
        if (rows := rows + values.size) > MOST_ROWS:
            raise InputError(
                f"the table would have over {MOST_ROWS:,} rows; export fewer variables, "
                "or the area mean"
            )
        parts.append(_rows(result, values).assign(variable=name, unit=units_of(values)))
    table = pd.concat(parts, ignore_index=True)
    middle = [name for name in table if name not in (*_FIRST, *_LAST)]
    table = table[[name for name in (*_FIRST, *middle, *_LAST) if name in table]]
    if path is not None:
        write_table(table, path)
    return table


def _rows(result: xr.Dataset, values: xr.DataArray) -> pd.DataFrame:
    values = values.transpose("scenario", "member", "quantile", ..., missing_dims="ignore")
    cells = {*grid_dimensions(result)} & {*values.dims}
    labels = {
        _HEADINGS.get(str(name), str(name)): values[name].variable
        for name in values.dims
        if name not in ("time", "member", "weight_range", "depth", *cells)
    }
    for name in ("year", "lat", "lon", "smallest_weight", "largest_weight"):
        if name in values.coords:
            labels[name.replace("_weight", " weight (g)")] = values[name].variable
    if "depth" in values.coords:
        bounds = result["depth_bounds"].variable
        labels |= {"top (m)": bounds.isel(bounds=0), "bottom (m)": bounds.isel(bounds=1)}
    if "member" in values.coords:
        member = values["member"].variable
        scenario, draw = zip(*(scenario_and_draw(str(x)) for x in member.values.flat), strict=True)
        for name, parts in (("scenario", scenario), ("draw", draw)):
            labels[name] = member.to_base_variable().copy(
                data=np.array(parts, dtype=object).reshape(member.shape)
            )
    kept = np.ones(values.shape, dtype=bool)
    if cells:
        known = result["total_biomass"].isel(time=0) if "total_biomass" in result else values
        wet = known.notnull().any([name for name in known.dims if name not in cells])
        kept = wet.variable.set_dims(values.sizes).values
    columns = {
        name: label.to_base_variable().set_dims(values.sizes).values[kept]
        for name, label in labels.items()
        if name not in ("scenario", "draw") or any(x not in ("", None) for x in label.values.flat)
    }
    table = pd.DataFrame({**columns, "value": values.values[kept]})
    return table.astype({"draw": "Int64"}) if "draw" in table else table
