"""Diets and budgets as stacked shares against weight."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from spectrum.analysis.diagnostics import budgets, feeding
from spectrum.analysis.diagnostics.records import ratio
from spectrum.analysis.diagnostics.text import printable
from spectrum.plots import style
from spectrum.plots.over_size import weight_axis
from spectrum.plots.selection import drawable, in_year, occupied, of_one_scenario, only, year_text

_TERMS = {
    "metabolism": ("resting", style.BLUE),
    "activity_metabolism": ("foraging", style.SKY),
    "digestion": ("digestion", style.YELLOW),
    "egestion": ("egestion", style.PALE),
    "growth": ("growth", style.GREEN),
    "reproduction": ("reproduction", style.RED),
}
_HIGHEST = 3.0
"""Costs of more than this many times the intake, or supplies, run off the top."""


@of_one_scenario
def diet(
    result: xr.Dataset,
    species: str | None = None,
    *,
    year: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The share of each prey in the diet of one `species` or of all, against weight in `year`."""
    record = in_year(result, year)
    meals = _per_class(record, feeding.diet(record), species, "prey")
    prey = [str(name) for name in meals["prey"].values]
    fish = style.line_styles(record.sizes["species"])
    greys = itertools.cycle((style.PALE, style.LAND, style.GREY))
    colours = [*(look["color"] for look in fish), *itertools.islice(greys, len(prey) - len(fish))]
    ax = style.axes(ax)
    layers = _stack(ax, record, species, ratio(meals, meals.sum("prey")), colours)
    ax.set_ylim(0.0, 1.0)
    style.scale(ax, "y", "Share of diet")
    if legend:
        style.side_legend(ax, layers[::-1], prey[::-1])
    return ax


@of_one_scenario
def carbon_budget(
    result: xr.Dataset,
    species: str | None = None,
    *,
    year: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Where the food of one `species` or of all goes, against weight. Above 1, fish starve."""
    record = in_year(result, year)
    terms = _terms(record, budgets.carbon_budget(record), species)
    ax = _budget(record, species, terms, "intake", legend, ax)
    style.scale(ax, "y", "Share of intake")
    return ax


@of_one_scenario
def oxygen_budget(
    result: xr.Dataset,
    species: str | None = None,
    *,
    year: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Oxygen demand as a share of supply, against weight. At 1, oxygen limits activity.

    For a run without an oxygen supply, it shows the shares of the demand.
    """
    record = in_year(result, year)
    budget = budgets.oxygen_budget(record)
    whole = "supply" if "supply" in budget else "demand"
    ax = _budget(record, species, _terms(record, budget, species), whole, legend, ax)
    style.scale(ax, "y", f"Share of oxygen {whole}")
    return ax


def _terms(record: xr.Dataset, budget: xr.Dataset, species: str | None) -> xr.DataArray:
    return _per_class(record, budget.to_dataarray("term", "budget"), species, "term")


def _per_class(
    record: xr.Dataset, rates: xr.DataArray, species: str | None, parts: str
) -> xr.DataArray:
    """(`parts`, size): the rates of a fish of `species`, or of the mean fish of each size."""
    rates, record = only(rates, species), only(record, species)
    return drawable(record, rates, {parts, "size"}).where(occupied(record)).transpose(parts, "size")


def _budget(
    record: xr.Dataset,
    species: str | None,
    terms: xr.DataArray,
    whole: str,
    legend: bool,
    ax: Axes | None,
) -> Axes:
    names = [name for name in _TERMS if name in terms["term"].values]
    shares = ratio(terms.sel(term=names), terms.sel(term=whole, drop=True))
    ax = style.axes(ax)
    layers = _stack(ax, record, species, shares, [_TERMS[name][1] for name in names])
    line = ax.axhline(1.0, color="black", linewidth=1.2)
    ax.set_ylim(0.0, 1.05 * float(np.clip(shares.sum("term").max(), 1.0, _HIGHEST)))
    if legend:
        labels = [whole, *(_TERMS[name][0] for name in names[::-1])]
        style.side_legend(ax, [line, *layers[::-1]], labels)
    return ax


def _stack(
    ax: Axes, record: xr.Dataset, species: str | None, shares: xr.DataArray, colours: Sequence[Any]
) -> list[Artist]:
    weight_axis(ax, record, shares)
    weight = record["size"].values
    layers = ax.stackplot(weight, shares.values, colors=colours, edgecolor="white", linewidth=0.3)
    drawn = weight[np.isfinite(shares.values).any(axis=0)]
    if len(drawn) > 1:
        ax.set_xlim(drawn[0], drawn[-1])
    who = "All species" if species is None else printable(species, style.LONGEST_NAME)
    style.title(ax, f"{who}, {year_text(record)}")
    return list(layers)
