"""A short table of what changed in a run."""

from functools import partial

import numpy as np
import xarray as xr

from spectrum.analysis.diagnostics.limits import limited_share
from spectrum.analysis.diagnostics.pooling import grid_dimensions, pooled
from spectrum.analysis.diagnostics.records import (
    EXTINCT,
    printable,
    species_names,
    units_of,
    with_dimension,
)
from spectrum.analysis.diagnostics.sizes import adult_weight
from spectrum.community.grid import Array

_MOST_ROWS = 40
_LONGEST_NAME = 24
_USED = (
    *("temperature", "oxygen", "plankton", "total_biomass", "species_biomass"),
    *("biomass", "maturity", "activity", "limiting_factor", "size_bounds", "cell_area"),
)


def summary(result: xr.Dataset) -> str:
    """The water and each species in the first and last records, as text.

    On a grid it gives means over the cells, and in an ensemble over the members.
    """
    result = with_dimension(with_dimension(result, "time"), "species")
    result = result.drop_vars([name for name in result.data_vars if name not in _USED])
    ends = result.isel(time=[0, -1] if result.sizes["time"] > 1 else [0]).compute()
    parts = [scope(ends), _table(_water_rows(ends))]
    if "species_biomass" in ends:
        parts.append(_species_table(ends))
    if "member" in ends.dims:
        parts.append(_member_table(ends))
    return "\n\n".join(part for part in parts if part)


def scope(result: xr.Dataset) -> str:
    """What the numbers of a grid or an ensemble are means of; nothing for a single run."""
    over = []
    if cells := grid_dimensions(result):
        wet = result["cell_area"].notnull()
        if "total_biomass" in result:
            first = result["total_biomass"].isel(time=0, missing_dims="ignore")
            wet = first.notnull().any([name for name in first.dims if name not in cells])
        over.append(f"{int(wet.sum())} cells")
    if "member" in result.dims:
        over.append(f"{result.sizes['member']} members")
    return f"Means over {' and '.join(over)}" if over else ""


def _water_rows(ends: xr.Dataset) -> list[list[str]]:
    changes = ends.sizes["time"] > 1
    rows = [["year", *(f"{year:.7g}" for year in ends["year"].values), *["change"] * changes]]
    for name in ("temperature", "oxygen", "plankton", "total_biomass"):
        if name in ends:
            values = pooled(ends, ends[name], ["time"]).values
            change = f"{values[-1] - values[0]:+z.2f}" if name == "temperature" else _change(values)
            label = _heading(ends[name])
            rows.append([label, *(_number(value, 4) for value in values), *[change] * changes])
    return rows


def _species_table(ends: xr.Dataset) -> str:
    def by_species(values: xr.DataArray) -> Array:
        return pooled(ends, values, ["time", "species"]).transpose("species", "time").values

    names = [printable(name, _LONGEST_NAME) for name in species_names(ends)]
    biomass = by_species(ends["species_biomass"])
    alive = biomass > EXTINCT * biomass.max(axis=1, keepdims=True)
    columns = {
        "species": names,
        f"biomass ({units_of(ends['species_biomass'])})": list(map(_amounts, biomass)),
    }
    if "biomass" in ends and "maturity" in ends:
        weights = np.where(alive, by_species(adult_weight(ends)), np.nan)
        columns["adult weight (g)"] = list(map(_amounts, weights))
    if "biomass" in ends and "activity" in ends:
        activity = np.where(alive, by_species(ends["activity"]), np.nan)
        columns["activity"] = [_pair(pair, ".2f") for pair in activity]
    if "biomass" in ends and "limiting_factor" in ends:
        limited = by_species(limited_share(ends, by_species=True).sel(factor="oxygen"))
        columns["oxygen-limited"] = [_pair(x, ".0%") for x in np.where(alive, limited, np.nan)]
    lines = [_listing(columns)]
    for label, gone in (
        ("Extinct (under a millionth of its start)", alive[:, 0] & ~alive[:, -1]),
        ("Absent", ~alive.any(axis=1)),
    ):
        if gone.any():
            lines.append(f"{label}: {', '.join(np.array(names)[gone])}")
    return "\n".join(lines)


def _member_table(ends: xr.Dataset) -> str:
    columns = {
        "member": [printable(str(name), 2 * _LONGEST_NAME) for name in ends["member"].values]
    }
    for name in ("temperature", "oxygen", "total_biomass"):
        if name in ends:
            values = pooled(ends, ends[name], ["time", "member"]).transpose("member", "time").values
            show = _amounts if name == "total_biomass" else partial(_pair, form=".2f")
            columns[_heading(ends[name])] = list(map(show, values))
    return _listing(columns)


def _heading(values: xr.DataArray) -> str:
    return f"{str(values.name).replace('_', ' ')} ({units_of(values)})"


def _listing(columns: dict[str, list[str]]) -> str:
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    more = f"\n... and {len(rows) - _MOST_ROWS} more" if len(rows) > _MOST_ROWS else ""
    return _table([list(columns), *rows[:_MOST_ROWS]]) + more


def _amounts(values: Array) -> str:
    text = " -> ".join(_number(value, 3) for value in values)
    return f"{text} {_change(values):>7}" if len(values) > 1 else text


def _pair(values: Array, form: str) -> str:
    return " -> ".join("-" if np.isnan(value) else format(value, form) for value in values)


def _number(value: float, digits: int) -> str:
    if np.isnan(value):
        return "-"
    text = f"{value:.{digits}g}"
    return f"{float(text):.0f}" if 10**digits <= float(text) < 1e7 else text


def _change(values: Array) -> str:
    start, end = float(values[0]), float(values[-1])
    if not start > 0 or np.isnan(end):
        return ""
    return f"{end / start - 1:+z.1%}" if end < 10 * start else f"x{end / start:.3g}"


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
