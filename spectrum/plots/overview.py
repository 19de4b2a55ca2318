"""One page that shows any result.

Every `spectrum run` draws it, so it is laid out by hand and in one pass, and loads no pyplot.
"""

import math
import os
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib as mpl
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spectrum.analysis.pooling import grid_dimensions
from spectrum.analysis.records import printable, species_names
from spectrum.analysis.summary import scope
from spectrum.errors import InputError
from spectrum.output.files import replacing
from spectrum.plots import heat_maps, maps, over_size, over_time, style
from spectrum.plots.selection import whole, year_text

Panel = tuple[str, tuple[str, ...], Callable[..., object]]
"""A title, the variables that the panel needs, and what draws it."""

_MOST_PANELS = 6
# Inches
_AXES = (2.9, 2.35)
_LEFT, _RIGHT, _ABOVE, _BELOW = 0.9, 0.55, 0.4, 0.55
_EDGE = 0.45
"""More room on the right of the page, and of a map, for a colour bar."""
_LEGEND_ROW, _LETTER, _HANDLE = 0.2, 0.085, 0.65
_FONT = {"font.size": 9.0, "axes.labelsize": "medium", "legend.fontsize": "medium"}


def overview(result: xr.Dataset) -> Figure:
    """A page of up to six panels, chosen to suit the records and variables of `result`."""
    import matplotlib.pyplot as plt

    result = whole(result)
    with mpl.rc_context(_FONT):
        return _fill(plt.figure(layout="none"), result)


def save_overview(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the `overview` in the format that `path` ends in, whole or not at all."""
    quick = {"pil_kwargs": {"compress_level": 2}} if Path(path).suffix.lower() == ".png" else {}
    with mpl.rc_context(_FONT), warnings.catch_warnings(), replacing(path) as scratch:
        # A letter that the font lacks shows as a box, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _fill(Figure(layout="none"), whole(result))
        figure.savefig(scratch, format=Path(path).suffix[1:].lower() or "png", dpi=100, **quick)  # type: ignore[arg-type]


def _panels(result: xr.Dataset) -> list[Panel]:
    """The panels that `result` can fill, the most telling first."""
    now, quiet = year_text(result), {"legend": False}
    water: Panel = ("Water", ("temperature", "oxygen"), over_time.forcing)
    stocks: Panel = ("Species", ("species_biomass",), partial(over_time.biomass, **quiet))
    total: Panel = ("All fish", ("total_biomass",), over_time.time_series)
    classes: list[Panel] = [
        (f"Size spectrum, {now}", ("biomass",), partial(over_size.sheldon_spectrum, **quiet)),
        (f"Activity, {now}", ("activity", "biomass"), partial(over_size.activity, **quiet)),
    ]

    def field(title: str, name: str, change: bool = False) -> Panel:
        return title, (name,), partial(maps.grid_map, quantity=name, change=change)

    def profile(title: str, name: str, log: bool = False) -> Panel:
        draw = partial(over_size.by_size, quantity=name, log=log, **quiet)
        return f"{title}, {now}", (name, "biomass"), draw

    wanted: list[Panel]
    if grid_dimensions(result):
        change = result.sizes["time"] > 1
        years = f"{year_text(result, 0)} to {now}" if change else now
        wanted = [
            field(f"Fish, {now}", "total_biomass"),
            *[field(f"Fish, {years}", "total_biomass", change)] * change,
            field(f"Temperature, {years}", "temperature", change),
            *([water, stocks, classes[0], total] if change else [*classes, stocks]),
            field(f"Oxygen, {years}", "oxygen", change),
        ]
    elif result.sizes["time"] == 1:
        growth = ("growth", "production", "reproductive_demand", "maturity", "species_biomass")
        prey = ("biomass", "exposure", "resource_density")
        wanted = [
            *classes,
            profile("Feeding", "feeding_level"),
            (f"Growth, {now}", growth, partial(over_size.growth_curves, **quiet)),
            (f"Food chain, {now}", prey, partial(over_size.trophic_level, **quiet)),
            profile("Deaths", "mortality", log=True),
            water,
            stocks,
            total,
        ]
    else:
        adults = partial(over_time.adult_weight, change=True, **quiet)
        # cmocean takes longer to load than the panel does to draw.
        shifts = partial(heat_maps.size_time, change=True, cmap="RdBu")
        wanted = [
            water,
            stocks,
            ("Adults", ("biomass", "maturity"), adults),
            *classes,
            ("Size classes", ("biomass",), shifts),
            total,
        ]
    return [panel for panel in wanted if all(name in result for name in panel[1])][:_MOST_PANELS]


def _fill(figure: Figure, result: xr.Dataset) -> Figure:
    panels = _panels(result)
    if not panels:
        raise InputError("the result has nothing to draw; keep its total_biomass")
    right = _RIGHT + _EDGE * bool(grid_dimensions(result))
    columns = len(panels) if len(panels) <= 3 else math.ceil(len(panels) / 2)
    rows = math.ceil(len(panels) / columns)
    cell = (_LEFT + _AXES[0] + right, _ABOVE + _AXES[1] + _BELOW)
    width = columns * cell[0] - right + _RIGHT + _EDGE
    heading = scope(result)
    top = 0.3 * bool(heading)
    height = top + rows * cell[1] + _add_legend(figure, result, width)
    figure.set_size_inches(width, height)
    if heading:
        figure.text(0.5, 1 - 0.12 / height, heading, ha="center", va="top", fontsize="large")
    for index, (title, _, draw) in enumerate(panels):
        row, column = divmod(index, columns)
        left, bottom = column * cell[0] + _LEFT, height - top - (row + 1) * cell[1] + _BELOW
        ax = figure.add_axes((left / width, bottom / height, _AXES[0] / width, _AXES[1] / height))
        draw(result, ax=ax)
        style.title(ax, title)
    return figure


def _add_legend(figure: Figure, result: xr.Dataset, width: float) -> float:
    """Name the species along the bottom of the page. Returns the height (inches) that takes."""
    if "species" not in result.dims:
        return 0.0
    names = species_names(result)
    looks = style.line_styles(len(names))
    if "biomass" in result:
        names, looks = [*names, "all"], [*looks, over_size.TOTAL]
        if result.sizes["time"] > 1:
            names, looks = [*names, f"all in {year_text(result, 0)}"], [*looks, over_size.EARLIER]
    longest = max(len(printable(name, style.LONGEST_NAME)) for name in names)
    shown = len(style.sample(len(names)))
    rows = math.ceil(shown / max(int(width / (_HANDLE + _LETTER * longest)), 1))
    lines = [Line2D([], [], **look) for look in looks]
    style.named_legend(figure, lines, names, loc="lower center", ncols=math.ceil(shown / rows))
    return 0.15 + _LEGEND_ROW * (rows + (shown < len(names)))
