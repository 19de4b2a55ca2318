"""Size against time, and what limits each class."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from spectrum.analysis.diagnostics.limits import FACTORS, limited_biomass
from spectrum.analysis.diagnostics.pooling import is_amount
from spectrum.analysis.diagnostics.records import size_bounds, species_names, units_of
from spectrum.analysis.diagnostics.seasons import starting_level
from spectrum.analysis.diagnostics.text import printable
from spectrum.plots import style
from spectrum.plots.over_size import weight_axis, weight_range
from spectrum.plots.over_time import year_axis
from spectrum.plots.selection import (
    Quantity,
    change_from,
    chosen_course,
    drawable,
    in_year,
    occupied,
    of_one_scenario,
    only,
    while_alive,
    year_text,
)

FACTOR_COLOURS = dict(zip(FACTORS, (style.GREEN, style.YELLOW, style.BLUE, style.RED), strict=True))
_MOST_CHANGE = 100.0
"""Per cent. Nothing can fall further, and a rise from next to nothing would hide the rest."""


@of_one_scenario
def size_time(
    result: xr.Dataset,
    quantity: Quantity = "biomass",
    *,
    species: str | None = None,
    change: bool = False,
    cmap: str | Colormap | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A heat map of weight against time, for one `species` or all together.

    With `change`, it shows the change since the start, as `time_series` does.
    """
    result, values = chosen_course(result, quantity)
    values, result = only(values, species), only(result, species)
    values = drawable(result, values, {"time", "size"}).transpose("size", "time")
    log = is_amount(values) and not change
    shown = occupied(result, "time") if "biomass" in result else values != 0
    if change:
        values, shown = change_from(values, starting_level(result, values)), shown.isel(time=0)
    values = values.copy(data=values.variable.where(shown.variable).data)
    values = values if change else while_alive(result, values)
    ax, bounds = style.axes(ax), size_bounds(result)
    style.reach(ax, "y", weight_range(result, values), log=True)
    style.scale(ax, "y", "Weight (g)", log=True)
    colours, extend = colouring(values, log, cmap)
    edges = cell_edges(result["year"].values), np.append(bounds[:, 0], bounds[-1, 1])
    year_axis(ax, edges[0])
    mesh = ax.pcolormesh(*edges, values.values, rasterized=True, **colours)
    style.colour_bar(ax, mesh, style.label_of(values), extend)
    style.title(ax, "All species" if species is None else printable(species, style.LONGEST_NAME))
    return ax


@of_one_scenario
def limiting_factor(
    result: xr.Dataset, *, year: float | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """What limits each class in `year`. On a grid: what limits most of its biomass."""
    record = in_year(result, year)
    limited = drawable(record, limited_biomass(record), {"species", "size", "factor"})
    factor = limited.fillna(0.0).argmax("factor").where(occupied(record, "species"))  # type: ignore[union-attr]
    names, bounds = species_names(record), size_bounds(record)
    ax = style.axes(ax, (6.0, max(3.0, 1.0 + 0.17 * len(style.sample(len(names))))))
    weight_axis(ax, record, factor)
    ax.pcolormesh(
        np.append(bounds[:, 0], bounds[-1, 1]),
        np.arange(len(names) + 1) - 0.5,
        factor.transpose("species", "size").values,
        cmap=ListedColormap(list(FACTOR_COLOURS.values())),
        norm=Normalize(-0.5, len(FACTORS) - 0.5),
        rasterized=True,
    )
    if len(names) <= style.MOST_ENTRIES:
        ax.hlines(np.arange(1, len(names)) - 0.5, *ax.get_xlim(), color="white", linewidth=1.0)
    style.name_rows(ax, names)
    style.title(ax, f"What limits intake, {year_text(record)}")
    if legend:
        style.side_legend(ax, [Patch(color=c) for c in FACTOR_COLOURS.values()], list(FACTORS))
    return ax


def colouring(
    values: xr.DataArray, log: bool, cmap: str | Colormap | None
) -> tuple[dict[str, Any], str]:
    """The colour map and scale that suit `values`, and the ends that the scale cuts off."""
    finite = values.values[np.isfinite(values.values)]
    norm: Normalize
    if values.name == "change":
        reach = max(float(np.quantile(np.abs(finite), 0.98)) if finite.size else 1.0, 0.01)
        reach = min(reach, _MOST_CHANGE) if units_of(values) == "%" else reach
        low, high = -reach, reach
        # Red is warmer, or less.
        norm, name = Normalize(low, high), "balance" if units_of(values) == "degC" else "balance_r"
    else:
        low, high = style.limits(finite, log, decades=4)
        low = max(low, 0.0) if (finite >= 0).all() else low
        norm = LogNorm(low, high) if log else Normalize(low, high)
        name = {"degC": "thermal", "kPa": "ice"}.get(units_of(values), "haline")
    ends = ("neither", "min", "max", "both")[(finite < low).any() + 2 * (finite > high).any()]
    return {"cmap": cmap or style.colour_map(name), "norm": norm}, ends


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """Edges halfway between `centres`."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
