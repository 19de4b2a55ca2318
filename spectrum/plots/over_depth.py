"""Where in a water column fish live, over the contours of its oxygen."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from spectrum.analysis.diagnostics.pooling import grid_dimensions
from spectrum.analysis.diagnostics.records import variable
from spectrum.analysis.diagnostics.seasons import comparable, like_start
from spectrum.analysis.diagnostics.text import printable
from spectrum.errors import InputError
from spectrum.plots import style
from spectrum.plots.lines import draw_lines
from spectrum.plots.over_size import EARLIER, profile, weight_axis
from spectrum.plots.over_time import by_time, year_axis
from spectrum.plots.selection import (
    drawable,
    occupied,
    of_one_scenario,
    only,
    record_of,
    whole,
    year_text,
)

_SHARES = (0.05, 0.95)
_LINEAR_TO = 100.0
"""m. Below, the axis is logarithmic if the floor lies far under the other layers."""
ENVELOPE: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": ":"}
_START: dict[str, Any] = {**EARLIER, "color": "black"}
ENVELOPE_NAME = "5-95 % of the biomass"


@of_one_scenario
def depth_time(
    result: xr.Dataset, species: str | None = None, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """The mean depth of one `species` or of each against time, over the oxygen of the layers.

    At one place, dotted lines enclose the middle 90 % of their biomass.
    """
    result = only(_with_column(result), species)
    result = result.isel(time=comparable(result))
    depths = by_time(result, variable(result, "mean_depth"))
    ax, years = style.axes(ax), result["year"].values
    year_axis(ax, years)
    _water(ax, result, years, float(np.nanmax(depths.values, initial=0.0)))
    before = len(ax.lines)
    key = draw_lines(ax, years, depths)
    _outline(ax, before)
    if "biomass_by_depth" in result and not grid_dimensions(result):
        layers = drawable(result, result["biomass_by_depth"], {"time", "depth"})
        edges = _quantile_depths(layers.transpose("time", "depth").values, _bounds(result))
        key.handles.append(ax.plot(years, edges, **ENVELOPE)[0])
        key.names.append(ENVELOPE_NAME)
    style.title(ax, "All species" if species is None else printable(species, style.LONGEST_NAME))
    if legend:
        style.side_legend(ax, *key, beyond_bar=True)
    return ax


@of_one_scenario
def depth_size(
    result: xr.Dataset, *, year: float | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """The mean depth of each size class in `year`, over the oxygen then, and all at the start."""
    result = _with_column(result)
    record = record_of(result, year)
    now, weight = result.isel(time=[record]), result["size"].values
    depths = profile(now, variable(now, "class_depth")).isel(time=0)
    ax = style.axes(ax)
    weight_axis(ax, result, depths)
    _water(ax, now, weight[:1], float(np.nanmax(depths.values, initial=0.0)))
    before = len(ax.lines)
    key = draw_lines(ax, weight, depths)
    _outline(ax, before)
    if record and "biomass" in result:
        start = result.isel(time=like_start(result, record))
        mean = drawable(start, start["class_depth"], {"size"}).where(occupied(start))
        key.handles.extend(ax.plot(weight, mean.values, **_START))
        key.names.append(f"all in {year_text(start)}")
    style.title(ax, year_text(result, record))
    if legend:
        style.side_legend(ax, *key, beyond_bar=True)
    return ax


def _with_column(result: xr.Dataset) -> xr.Dataset:
    result = whole(result)
    if "depth" not in result.dims or "depth_bounds" not in result.variables:
        raise InputError("a plot of depth needs a run with column.enabled, and all its layers")
    return result


def _bounds(result: xr.Dataset) -> np.ndarray:
    return result["depth_bounds"].transpose("depth", "bounds").values


def _water(ax: Axes, result: xr.Dataset, along: np.ndarray, deepest_fish: float) -> None:
    """Set up the axis of depth, and shade the oxygen of the records of `result` at `along`."""
    bounds = _bounds(result)
    bottom = bounds[-1, 1]
    if far := len(bounds) > 1 and bottom > 3 * bounds[-2, 1]:
        # On a grid, the last layer stands for all depths below the others.
        bottom = max(bounds[-2, 1], 1.2 * deepest_fish) if grid_dimensions(result) else bottom
        far = bottom > 3 * bounds[-2, 1]
    if far:
        ax.set_yscale("symlog", linthresh=_LINEAR_TO)
    # Fish on the floor need room below them.
    ax.set_ylim(max(bottom, (1.2 if far else 1.03) * deepest_fish), bounds[0, 0])
    style.scale(ax, "y", "Depth (m)")
    if far:
        ax.set_yticks([x for x in (0, 50, 100, 300, 1e3, 3e3, 1e4) if bounds[0, 0] <= x <= bottom])
    if "oxygen_by_depth" not in result:
        return
    oxygen = drawable(result, result["oxygen_by_depth"], {"time", "depth"})
    values = oxygen.transpose("depth", "time").values
    if len(along) == 1:
        along, values = np.array(ax.get_xlim()), values[:, [0, 0]]
    levels = MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(0, np.nanmax(values, initial=1.0))
    greys = ListedColormap(mpl.colormaps["Greys"](np.linspace(0.55, 0.03, 64)))
    # Nothing is known of the water between the range and a layer on the floor.
    gaps = np.flatnonzero(~np.isclose(bounds[1:, 0], bounds[:-1, 1])) + 1
    for layers, own in zip(np.split(bounds, gaps), np.split(values, gaps), strict=True):
        depth = [layers[0, 0], *layers.mean(axis=1), layers[-1, 1]]
        padded = np.pad(own, [(1, 1), (0, 0)], mode="edge")
        shades = ax.contourf(along, depth, padded, levels, cmap=greys, zorder=0.5)
    style.colour_bar(ax, shades, "Oxygen (kPa)")


def _quantile_depths(biomass: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """(record, share): the depths above which `_SHARES` of `biomass` (record, layer) lie."""
    depths = np.full((len(biomass), len(_SHARES)), np.nan)
    for record in np.flatnonzero(biomass.sum(axis=1) > 0):
        below = np.cumsum(biomass[record]) / biomass[record].sum()
        shares = np.column_stack([np.append(0.0, below[:-1]), below])
        depths[record] = np.interp(_SHARES, shares.ravel(), bounds.ravel())
    return depths


def _outline(ax: Axes, first: int) -> None:
    for line in ax.lines[first:]:
        line.set_path_effects(
            [withStroke(linewidth=line.get_linewidth() + 1.0, foreground="white")]
        )
