"""Plots against body weight, with a line for each species."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spectrum.analysis.diagnostics import feeding, growth, sizes
from spectrum.analysis.diagnostics.records import size_bounds, species_names
from spectrum.analysis.diagnostics.scenarios import bands_of
from spectrum.analysis.diagnostics.seasons import like_start
from spectrum.errors import InputError
from spectrum.plots import style
from spectrum.plots.lines import Key, draw_lines, with_band
from spectrum.plots.selection import (
    Quantity,
    chosen,
    drawable,
    in_year,
    occupied,
    of_one_scenario,
    record_of,
    whole,
    year_text,
)

TOTAL: dict[str, Any] = {"color": "black", "linewidth": 1.8}
EARLIER: dict[str, Any] = {"color": style.GREY, "linewidth": 1.0, "linestyle": "--"}
SPECTRUM_DECADES = 4.0


def by_size(
    result: xr.Dataset,
    quantity: Quantity,
    *,
    year: float | None = None,
    log: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A variable or diagnostic against weight in `year` (default: the last)."""
    result, values = chosen(result, quantity)
    record = record_of(result, year)
    values = profile(result.isel(time=record), values.isel(time=record, missing_dims="ignore"))
    ax = style.axes(ax)
    frame(ax, result, values, log)
    key = draw_lines(ax, result["size"].values, values)
    if legend:
        style.side_legend(ax, *key)
    style.title(ax, year_text(result, record))
    return ax


@of_one_scenario
def sheldon_spectrum(
    result: xr.Dataset, *, year: float | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Each species' biomass per decade of weight in `year`, and the total then and at the start."""
    result = whole(result)
    record = record_of(result, year)
    start = like_start(result, record)
    ends = result.isel(time=[start, record])
    spectra = drawable(
        ends, sizes.sheldon_spectrum(ends, by_species=True), {"time", "species", "size"}
    )
    totals = spectra.sum("species").transpose("time", "size")
    ax, weight = style.axes(ax), result["size"].values
    low, high = style.limits(totals, log=True, decades=SPECTRUM_DECADES)
    style.reach(ax, "y", (min(low, high * 10**-SPECTRUM_DECADES), high), log=True)
    style.scale(ax, "y", style.label_of(spectra), log=True)
    weight_axis(ax, result, totals.where(totals > low))
    lines = species_lines(ax, weight, spectra.isel(time=1).where(lambda values: values > 0))
    lines += ax.plot(weight, totals.values[1], zorder=1.5, **TOTAL)
    names = [*species_names(result), "all"]
    if record:
        lines += ax.plot(weight, totals.values[0], **EARLIER)
        names.append(f"all in {year_text(result, start)}")
    style.title(ax, year_text(result, record))
    if legend:
        style.side_legend(ax, lines, names)
    return ax


@of_one_scenario
def activity(
    result: xr.Dataset, *, year: float | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """The share of time spent foraging against weight in `year`, and the mean at the start."""
    result = whole(result)
    ax = by_size(result, "activity", year=year, legend=False, ax=ax)
    lines: list[Any] = list(ax.lines[-result.sizes["species"] :])
    names = species_names(result)
    if (record := record_of(result, year)) and "biomass" in result:
        start = result.isel(time=like_start(result, record))
        mean = drawable(start, start["activity"], {"size"}).where(occupied(start))
        lines += ax.plot(result["size"].values, mean.values, **EARLIER)
        names.append(f"all in {year_text(start)}")
    ax.set_ylim(0.0, 1.03)
    ax.set_ylabel("Activity (share of time foraging)")
    if legend:
        style.side_legend(ax, *with_band(Key(lines, names), result))
    return ax


def trophic_level(
    result: xr.Dataset, *, year: float | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Trophic level against weight in `year`, with the resource at level 2."""
    record = in_year(result, year)
    return by_size(record, feeding.trophic_level(record), legend=legend, ax=ax)


def growth_curves(
    result: xr.Dataset,
    oldest: float = 30.0,
    *,
    year: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Weight against age up to `oldest` (years), under the conditions of `year`."""
    if not oldest > 0:
        raise InputError(f"oldest = {oldest}: must be an age above 0 (years)")
    record = in_year(result, year)
    ages = oldest * np.linspace(0.0, 1.0, 60) ** 2
    weight = drawable(record, growth.growth_curves(record, ages), {"species", "age"}, "member")
    ax = style.axes(ax)
    style.reach(ax, "x", (0.0, oldest))
    style.reach(ax, "y", style.limits(weight, log=True, decades=12), log=True)
    style.scale(ax, "x", "Age (year)")
    style.scale(ax, "y", style.label_of(weight), log=True)
    key = draw_lines(ax, ages, weight)
    if legend:
        style.side_legend(ax, *key)
    style.title(ax, year_text(record))
    return ax


def profile(record: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """`values` by size and any species, time and members; NaN where fish are too few to show."""
    values = drawable(record, values, {"size"}, "species", "time", "member")
    # Classes that a species cannot occupy hold zeros.
    shown = occupied(record, *map(str, values.dims)) if "biomass" in record else values != 0
    return values.copy(data=values.where(shown).transpose(*values.dims).values)


def frame(ax: Axes, result: xr.Dataset, values: xr.DataArray, log: bool) -> None:
    """Set up both axes for `values` against weight."""
    decades = SPECTRUM_DECADES + 1 if values.name in ("biomass", "sheldon_spectrum") else 30
    style.reach(ax, "y", style.limits(bands_of(values), log, decades), log)
    style.scale(ax, "y", style.label_of(values), log)
    weight_axis(ax, result, values)


def species_lines(ax: Axes, along: np.ndarray, values: xr.DataArray) -> list[Line2D]:
    """Draw `values` of one run, and return the line of each species, or the only one."""
    before = len(ax.lines)
    draw_lines(ax, along, values)
    return list(ax.lines[before:])


def weight_range(result: xr.Dataset, values: xr.DataArray) -> tuple[float, float]:
    """The weights (g) between which `values` are not NaN."""
    bounds = size_bounds(result)
    shown = np.isfinite(values.transpose(..., "size").values).reshape(-1, len(bounds)).any(axis=0)
    bounds = bounds[shown] if shown.any() else bounds
    return bounds.min(), bounds.max()


def weight_axis(ax: Axes, result: xr.Dataset, values: xr.DataArray) -> None:
    """Make the horizontal axis that of weight, as far as `values` reach."""
    style.reach(ax, "x", weight_range(result, values), log=True)
    style.scale(ax, "x", "Weight (g)", log=True)
    if not np.isfinite(values.values).any():
        note = ax.text(0.5, 0.5, "no fish", color=style.GREY, ha="center", transform=ax.transAxes)
        note.set_gid("note")
