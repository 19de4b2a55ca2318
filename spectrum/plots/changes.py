"""The change of each species, with a mark for each scenario."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectrum.analysis.diagnostics.records import species_names
from spectrum.analysis.diagnostics.scenarios import bands_of
from spectrum.analysis.diagnostics.seasons import like_ends
from spectrum.plots import style
from spectrum.plots.selection import change_from, drawable

_LINEAR_UP_TO = 300.0
"""Per cent. A greater rise, often from next to nothing, would hide every other change."""


def species_changes(result: xr.Dataset, ax: Axes) -> None:
    """How the biomass of each species changes from start to end, in each scenario."""
    ends = result.isel(time=list(like_ends(result)))
    biomass = drawable(ends, ends["species_biomass"], {"time", "species"}, "member")
    change = change_from(biomass.isel(time=1, drop=True), biomass.isel(time=0, drop=True))
    bands = bands_of(change)
    looks = style.line_styles(len(bands))
    draw_changes(ax, bands, looks, style.label_of(change), percent=True)
    style.name_rows(ax, species_names(result), longest=11, most=12)


def draw_changes(
    ax: Axes, bands: np.ndarray, looks: Sequence[dict[str, Any]], label: str, percent: bool
) -> None:
    """Draw `bands` (scenario, quantile, species) as dots with whiskers, a species to a row."""
    count, rows = len(bands), np.arange(bands.shape[-1])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.axvline(0.0, color=style.GREY, linewidth=0.8, zorder=1)
    ax.hlines(rows[1:] - 0.5, 0, 1, transform=ax.get_yaxis_transform(), color=style.PALE, lw=0.6)
    low, high = style.limits(np.append(bands, [-0.01, 0.01]))
    if percent and high > _LINEAR_UP_TO:
        ax.set_xscale("symlog", linthresh=100.0, linscale=1 + np.log10(high / 100) / 2)
        low, high = -110.0, 1.5 * high
    ax.set_xlim(low, high)
    style.scale(ax, "x", label)
    if ax.get_xscale() == "symlog":
        ax.set_xticks([-100, 0, 100, *[10.0 ** int(np.log10(high))] * bool(high > 1000)])
    else:
        ax.locator_params("x", nbins=4)
    for index, ((least, median, most), look) in enumerate(zip(bands, looks, strict=True)):
        at = rows + 0.7 * ((index + 0.5) / count - 0.5)
        ax.hlines(at, least, most, color=look["color"], linewidth=1.5)
        ax.plot(median, at, "o", color=look["color"], markersize=5 if count < 7 else 2.5)
