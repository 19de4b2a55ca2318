"""A short table of what changed in a run."""

import numpy as np
import xarray as xr

from spectrum.analysis.diagnostics.limits import limited_share
from spectrum.analysis.diagnostics.pooling import grid_dimensions, pooled
from spectrum.analysis.diagnostics.records import (
    is_alive,
    ratio,
    species_names,
    units_of,
    with_dimension,
)
from spectrum.analysis.diagnostics.scenarios import (
    BAND_NAME,
    by_scenario,
    most_draws,
    over_draws,
    scenarios_of,
)
from spectrum.analysis.diagnostics.seasons import like_ends, same_season
from spectrum.analysis.diagnostics.sizes import adult_weight
from spectrum.analysis.diagnostics.text import (
    MOST_ROWS,
    aligned,
    listing,
    printable,
    relative_change,
    rounded,
)
from spectrum.community.grid import Array

_LONGEST_NAME = 24
_MOST_SCENARIOS_BY_SPECIES = 6
_WHOLE_SEA = ("temperature", "oxygen", "plankton", "benthos_biomass", "total_biomass")
_WHERE_THEY_LIVE = {
    "mean_depth": ("mean depth (m)", ".0f"),
    "habitat_temperature": ("temperature there (degC)", ".2f"),
    "habitat_oxygen": ("oxygen there (kPa)", ".2f"),
    "mean_habitable_thickness": ("habitable water (m)", ".0f"),
}
_USED = (
    *_WHOLE_SEA,
    *("species_biomass", "biomass", "maturity", "activity", "limiting_factor"),
    *("size_bounds", "time_bounds", "cell_area", *_WHERE_THEY_LIVE),
)


def summary(result: xr.Dataset) -> str:
    """The water and each species at the start and the end, in the same season, as text.

    On a grid it gives means over the cells. Each scenario of an ensemble has its own rows, with
    the medians of its draws.
    """
    result = with_dimension(with_dimension(result, "time"), "species")
    result = result.drop_vars([name for name in result.data_vars if name not in _USED])
    first, last = like_ends(result)
    ends = result.isel(time=sorted({first, last})).compute()
    scenarios = len(scenarios_of(ends))
    parts = [scope(ends), _sea_table(ends) if scenarios < 2 else _years(ends)]
    parts.append(_remark_on_seasons(result, first, last))
    if "species_biomass" in ends and scenarios <= _MOST_SCENARIOS_BY_SPECIES:
        parts.append(_species_table(ends))
    if scenarios > 1:
        parts.append(_scenario_table(ends))
    return "\n\n".join(part for part in parts if part)


def scope(result: xr.Dataset) -> str:
    """What the numbers of a grid or of draws stand for; nothing for single runs at one place."""
    over = []
    if cells := grid_dimensions(result):
        wet = result["cell_area"].notnull()
        if "total_biomass" in result:
            first = result["total_biomass"].isel(time=0, missing_dims="ignore")
            wet = first.notnull().any([name for name in first.dims if name not in cells])
        over.append(f"means over {int(wet.sum())} cells")
    if (draws := most_draws(result)) > 1:
        over.append(f"medians of {draws} draws, with their {BAND_NAME} range")
    return "; ".join(over).capitalize()


def _years(ends: xr.Dataset) -> str:
    years = " -> ".join(f"{year:.7g}" for year in ends["year"].values)
    return f"{len(scenarios_of(ends))} scenarios, year {years}"


def _remark_on_seasons(result: xr.Dataset, first: int, last: int) -> str:
    if not same_season(result, first, last):
        return "No two records are of the same season, so these changes include the seasons'."
    if last < result.sizes["time"] - 1:
        end = result["year"].values[-1]
        return f"The last record ({end:.7g}) is left out, as its water is of another season."
    return ""


def _sea_table(ends: xr.Dataset) -> str:
    changes = ends.sizes["time"] > 1
    rows = [["year", *(f"{year:.7g}" for year in ends["year"].values), *["change"] * changes]]
    for name in _WHOLE_SEA:
        if name in ends:
            values = pooled(ends, ends[name], ["time", "member"])
            levels = (rounded(value, 4) for value in _medians(values))
            rows.append([_heading(values), *levels, *[_change(values)] * changes])
    return aligned(rows)


def _species_table(ends: xr.Dataset) -> str:
    def by_species(values: xr.DataArray) -> xr.DataArray:
        return pooled(ends, values, ["time", "member", "species"])

    biomass = by_species(ends["species_biomass"])
    alive = is_alive(biomass)
    columns = {f"biomass ({units_of(biomass)})": (biomass, "")}
    if "biomass" in ends and "maturity" in ends:
        columns["adult weight (g)"] = by_species(adult_weight(ends)).where(alive), ""
    if "biomass" in ends and "activity" in ends:
        columns["activity"] = by_species(ends["activity"]).where(alive), ".2f"
    if "biomass" in ends and "limiting_factor" in ends:
        limited = limited_share(ends, by_species=True).sel(factor="oxygen")
        columns["oxygen-limited"] = by_species(limited).where(alive), ".0%"

    names = [printable(name, _LONGEST_NAME) for name in species_names(ends)]
    tables = ["\n".join([_by_species(ends, names, columns), *_losses(alive, names)])]
    if "mean_depth" in ends:
        columns = {
            heading: (by_species(ends[name]).where(alive), form)
            for name, (heading, form) in _WHERE_THEY_LIVE.items()
            if name in ends
        }
        tables.append(_by_species(ends, names, columns))
    return "\n\n".join(tables)


def _by_species(
    ends: xr.Dataset, names: list[str], columns: dict[str, tuple[xr.DataArray, str]]
) -> str:
    """A row for each species and scenario. Each of `columns` has its values and their format."""
    several = len(scenarios_of(ends)) > 1
    rows: list[dict[str, str]] = []
    for index, name in enumerate(names):
        own = {
            heading: by_scenario(values.isel(species=index))
            for heading, (values, _) in columns.items()
            if len(rows) < MOST_ROWS
        }
        for scenario in scenarios_of(ends) or [""]:
            row = {"species": name, **({"scenario": _label(scenario)} if several else {})}
            rows.append(row | {key: _cell(x[scenario], columns[key][1]) for key, x in own.items()})
    return listing(rows, 1 + several)


def _losses(alive: xr.DataArray, names: list[str]) -> list[str]:
    lines = []
    for scenario, own in (scenarios := by_scenario(alive)).items():
        where = f" in {_label(scenario)}" * (len(scenarios) > 1)
        draws = own.sizes.get("member", 1)
        for label, gone in (
            (f"Extinct{where} (under a millionth of its start)", own.any("time") & ~own[-1]),
            (f"Absent{where}", ~own.any("time")),
        ):
            counts = gone.transpose("species", ...).values.reshape(len(names), -1).sum(axis=1)
            listed = [
                name + f" ({count} of {draws} draws)" * (draws > 1)
                for name, count in zip(names, counts, strict=True)
                if count
            ]
            if listed:
                lines.append(f"{label}: {', '.join(listed)}")
    return lines


def _scenario_table(ends: xr.Dataset) -> str:
    rows = [{"scenario": _label(name)} for name in scenarios_of(ends)]
    for name in ("temperature", "oxygen", "total_biomass"):
        if name in ends:
            values = pooled(ends, ends[name], ["time", "member"])
            for row, own in zip(rows[:MOST_ROWS], by_scenario(values).values(), strict=False):
                row[_heading(values)] = _cell(own, "" if name == "total_biomass" else ".2f")
    return listing(rows)


def _label(scenario: str) -> str:
    return printable(scenario, 2 * _LONGEST_NAME)


def _heading(values: xr.DataArray) -> str:
    return f"{str(values.name).replace('_', ' ')} ({units_of(values)})"


def _medians(values: xr.DataArray) -> Array:
    return over_draws(values, [0.5]).values[0]


def _cell(values: xr.DataArray, form: str) -> str:
    """One scenario's start and end in the format `form`; without one, with their change too."""
    if form:
        return " -> ".join("-" if np.isnan(x) else format(x, form) for x in _medians(values))
    text = " -> ".join(rounded(value, 3) for value in _medians(values))
    if values.sizes["time"] > 1:
        return f"{text} {_change(values):>7}"
    if "member" in values.dims:
        low, _, high = over_draws(values).values[:, 0]
        return f"{text} ({rounded(low, 3)} to {rounded(high, 3)})"
    return text


def _change(values: xr.DataArray) -> str:
    """The median of each draw's own change, and their band."""
    start, end = (values.isel(time=record, drop=True) for record in (0, -1))
    if values.name == "temperature":
        low, median, high = (f"{x:+z.2f}" for x in over_draws(end - start).values)
    else:
        low, median, high = map(relative_change, over_draws(ratio(end, start)).values)
    return median if low == high else f"{median} ({low} to {high})"
