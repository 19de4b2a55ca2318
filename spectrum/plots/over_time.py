"""Plots against time. A grid shows its mean, and an ensemble each scenario."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectrum.analysis.diagnostics import growth, sizes
from spectrum.analysis.diagnostics.pooling import is_amount
from spectrum.analysis.diagnostics.scenarios import bands_of
from spectrum.analysis.diagnostics.seasons import starting_level
from spectrum.plots import style
from spectrum.plots.lines import draw_lines
from spectrum.plots.selection import Quantity, change_from, chosen_course, drawable, while_alive


def time_series(
    result: xr.Dataset,
    quantity: Quantity = "total_biomass",
    *,
    change: bool = False,
    log: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A variable or diagnostic against time, with a line for each species if it has them.

    With `change`, it shows the change since the first record, or since the first year if the
    records resolve the seasons.
    """
    result, values = course(result, quantity)
    if change:
        values = change_from(values, starting_level(result, values))
    return draw_course(result, values, log and not change, legend, ax)


def members(
    result: xr.Dataset,
    quantity: Quantity = "total_biomass",
    *,
    change: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A variable or diagnostic of all fish against time, with a line for each scenario."""
    result, values = chosen_course(result, quantity)
    values = by_time(result, drawable(result, values, {"time", "member"}))
    if change:
        values = change_from(values, starting_level(result, values))
    return draw_course(result, values, False, legend, ax)


def biomass(
    result: xr.Dataset,
    smallest: float = 0.0,
    largest: float = math.inf,
    *,
    change: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The biomass of each species against time, from `smallest` to `largest` (g)."""
    quantity: Quantity = "species_biomass"
    if (smallest, largest) != (0, math.inf):
        quantity = sizes.biomass_between(result, smallest, largest, by_species=True)
    return time_series(result, quantity, change=change, log=True, legend=legend, ax=ax)


def spectrum_slope(
    result: xr.Dataset,
    smallest: float = 1.0,
    largest: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The slope of the Sheldon spectrum from `smallest` to `largest` (g), against time."""
    return time_series(result, sizes.spectrum_slope(result, smallest, largest), ax=ax)


def large_fish_indicator(
    result: xr.Dataset,
    threshold: float = sizes.LARGE_FISH,
    *,
    smallest: float = 0.0,
    ax: Axes | None = None,
) -> Axes:
    """The share of biomass above `threshold` (g), against time."""
    share = sizes.large_fish_indicator(result, threshold, smallest=smallest)
    return time_series(result, share, ax=ax)


def mean_weight(
    result: xr.Dataset,
    smallest: float = 0.0,
    largest: float = math.inf,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The mean weight of the fish from `smallest` to `largest` (g), against time."""
    return time_series(result, sizes.mean_weight(result, smallest, largest), ax=ax)


def adult_weight(
    result: xr.Dataset, *, change: bool = False, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """The weight of each species' adults against time, or its `change`."""
    weight = sizes.adult_weight(result)
    return time_series(result, weight, change=change, log=True, legend=legend, ax=ax)


def asymptotic_weight(
    result: xr.Dataset, *, change: bool = False, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """The weight at which each species stops growing against time, or its `change`."""
    weight = growth.asymptotic_weight(result)
    return time_series(result, weight, change=change, log=True, legend=legend, ax=ax)


def forcing(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Temperature against time, and oxygen on a second axis to the right."""
    return draw_forcing(result, True, ax)


def draw_forcing(result: xr.Dataset, legend: bool, ax: Axes | None) -> Axes:
    """Draw `forcing`, with or without a `legend` of its scenarios and draws."""
    series = [course(result, name) for name in ("temperature", "oxygen")]
    ax = style.axes(ax)
    right: Any = ax.twinx()
    years = series[0][0]["year"].values
    year_axis(ax, years)
    looks = ({"color": style.RED}, {"color": style.BLUE, "linestyle": "--"})
    for side, (_, values), look in zip((ax, right), series, looks, strict=True):
        style.reach(side, "y", style.limits(values))
        style.scale(side, "y", style.label_of(values))
        side.yaxis.label.set_color(look["color"])
        key = draw_lines(side, years, values, look)
    if legend and key.names:
        style.inner_legend(right, *key, "best")
    return ax


def course(result: xr.Dataset, quantity: Quantity) -> tuple[xr.Dataset, xr.DataArray]:
    """The records to draw, and `quantity` by time and any species and members."""
    result, values = chosen_course(result, quantity)
    return result, by_time(result, values)


def by_time(result: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """`values` by time and any species and members; NaN for a property of extinct fish."""
    values = drawable(result, values, {"time"}, "species", "member")
    return values if is_amount(values) else while_alive(result, values)


def draw_course(
    result: xr.Dataset, values: xr.DataArray, log: bool, legend: bool, ax: Axes | None
) -> Axes:
    """Draw what `course` gave."""
    ax, years = style.axes(ax), result["year"].values
    low, high = style.limits(bands_of(values), log)
    if values.name == "change":
        low, high = min(low, -0.01), max(high, 0.01)
    style.reach(ax, "y", (low, high), log)
    style.scale(ax, "y", style.label_of(values), log)
    year_axis(ax, years)
    if values.name == "change":
        ax.axhline(0.0, color=style.PALE, linewidth=1.0, zorder=0)
    key = draw_lines(ax, years, values)
    if legend:
        style.side_legend(ax, *key)
    return ax


def year_axis(ax: Axes, years: np.ndarray) -> None:
    """Make the horizontal axis that of `years`."""
    first, last = years.min(), years.max()
    style.reach(ax, "x", (first, last) if last > first else (first - 1, last + 1))
    style.scale(ax, "x", "Year")
    # Fractions of a year make long labels.
    ax.locator_params("x", nbins=3 if last - first < 0.9 else 5, min_n_ticks=2)
