"""One page that shows any result.

Every `spectrum run` draws it, so it is laid out by hand and in one pass, and loads no pyplot.
"""

import math
import os
import textwrap
from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spectrum.analysis.diagnostics.records import species_names
from spectrum.analysis.diagnostics.scenarios import scenarios_of
from spectrum.analysis.diagnostics.seasons import comparable, like_ends
from spectrum.analysis.diagnostics.summary import scope
from spectrum.analysis.diagnostics.text import printable, text_width
from spectrum.errors import InputError
from spectrum.plots import maps, over_depth, over_size, style
from spectrum.plots.lines import Key, scenario_key, with_band
from spectrum.plots.panels import panels_of
from spectrum.plots.saving import save_figure
from spectrum.plots.selection import whole, year_text

# Inches
_AXES, _MAP = (2.9, 2.35), (3.7, 2.35)
_LEFT, _RIGHT, _ABOVE, _BELOW = 0.9, 0.55, 0.4, 0.55
_EDGE = 0.45
"""More room on the right of the page, and of a map, for a colour bar."""
_LEGEND_ROW, _LETTER, _HANDLE = 0.2, 0.085, 0.65
_MOST_WARNINGS = 3
_FONT: Any = {
    "font.size": 9.0,
    "axes.labelsize": "medium",
    "legend.fontsize": "medium",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


def overview(result: xr.Dataset) -> Figure:
    """A page of up to six panels, chosen to suit the records and variables of `result`."""
    import matplotlib.pyplot as plt

    result = whole(result)
    # A notebook's first figure turns on inline display, which leaving rc_context would undo.
    figure = plt.figure()
    with mpl.rc_context(_FONT):
        return _fill(figure, result)


def save_overview(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the `overview` in the format that `path` ends in, whole or not at all."""
    with mpl.rc_context(_FONT):
        save_figure(_fill(Figure(), whole(result)), path)


def _fill(figure: Figure, result: xr.Dataset) -> Figure:
    figure.set_layout_engine(None)
    result = result.isel(time=comparable(result))
    panels = panels_of(result)
    if not panels:
        raise InputError("the result has nothing to draw; keep its total_biomass")
    frame, right = (_MAP, _RIGHT + _EDGE) if maps.has_map(result) else (_AXES, _RIGHT)
    if "depth" in result.dims:
        right = _RIGHT + _EDGE
    columns = len(panels) if len(panels) <= 3 else math.ceil(len(panels) / 2)
    rows = math.ceil(len(panels) / columns)
    cell = (_LEFT + frame[0] + right, _ABOVE + frame[1] + _BELOW)
    width = columns * cell[0] - right + _RIGHT + _EDGE
    heading = scope(result)
    if heading:
        heading = f"{'Curves' if maps.has_map(result) else 'Curves in bands'} are {heading.lower()}"
    warned = str(result.attrs.get("warnings", "")).splitlines()
    alerts = [
        line
        for warning in warned[:_MOST_WARNINGS]
        for line in textwrap.wrap(f"Warning: {warning}", int(width / _LETTER), max_lines=3)
    ]
    if warned[_MOST_WARNINGS:]:
        alerts.append(f"and {len(warned) - _MOST_WARNINGS} more, in the attribute 'warnings'")
    above = (0.1 + _LEGEND_ROW * len(alerts)) * bool(alerts)
    top = above + 0.3 * bool(heading)
    height = top + rows * cell[1] + _add_legend(figure, result, width)
    figure.set_size_inches(width, height)
    if alerts:
        place = (0.5, 1 - 0.12 / height)
        style.plain(figure.text(*place, "", ha="center", va="top", c=style.RED), "\n".join(alerts))
    if heading:
        place = (0.5, 1 - (above + 0.12) / height)
        figure.text(*place, heading, ha="center", va="top", fontsize="large")
    for index, (title, _, draw) in enumerate(panels):
        row, column = divmod(index, columns)
        left, bottom = column * cell[0] + _LEFT, height - top - (row + 1) * cell[1] + _BELOW
        ax = figure.add_axes((left / width, bottom / height, frame[0] / width, frame[1] / height))
        draw(result, ax=ax)
        style.title(ax, title)
    return figure


def _add_legend(figure: Figure, result: xr.Dataset, width: float) -> float:
    """Name the lines along the bottom of the page. Returns the height (inches) that takes."""
    if len(scenarios_of(result)) > 1:
        key = scenario_key(result)
    elif "species" in result.dims:
        key = _species_key(result)
    else:
        return 0.0
    key = with_band(key, result)
    longest = max(text_width(printable(name, style.LONGEST_NAME)) for name in key.names)
    shown = len(style.sample(len(key.names)))
    rows = math.ceil(shown / max(int(width / (_HANDLE + _LETTER * longest)), 1))
    style.named_legend(figure, *key, loc="lower center", ncols=math.ceil(shown / rows))
    return 0.15 + _LEGEND_ROW * (rows + (shown < len(key.names)))


def _species_key(result: xr.Dataset) -> Key:
    names = species_names(result)
    looks = style.line_styles(len(names))
    if "biomass" in result:
        names, looks = [*names, "all"], [*looks, over_size.TOTAL]
        if result.sizes["time"] > 1:
            start = year_text(result, like_ends(result)[0])
            names, looks = [*names, f"all in {start}"], [*looks, over_size.EARLIER]
    if "biomass_by_depth" in result and result.sizes["time"] > 1 and not maps.has_map(result):
        names, looks = [*names, over_depth.ENVELOPE_NAME], [*looks, over_depth.ENVELOPE]
    return Key([Line2D([], [], **look) for look in looks], names)
