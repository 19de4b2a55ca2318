"""One page that shows any result.

Every `spectrum run` draws it, so it is laid out by hand and in one pass, and loads no pyplot.
"""

import math
import os
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spectrum.analysis.diagnostics.records import printable, species_names
from spectrum.analysis.diagnostics.summary import scope
from spectrum.errors import InputError
from spectrum.output.files import replacing
from spectrum.plots import maps, over_size, style
from spectrum.plots.panels import panels_of
from spectrum.plots.selection import whole, year_text

# Inches
_AXES, _MAP = (2.9, 2.35), (3.7, 2.35)
_LEFT, _RIGHT, _ABOVE, _BELOW = 0.9, 0.55, 0.4, 0.55
_EDGE = 0.45
"""More room on the right of the page, and of a map, for a colour bar."""
_LEGEND_ROW, _LETTER, _HANDLE = 0.2, 0.085, 0.65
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
    quick = {"pil_kwargs": {"compress_level": 1}} if Path(path).suffix.lower() == ".png" else {}
    with mpl.rc_context(_FONT), warnings.catch_warnings(), replacing(path) as scratch:
        # A letter that the font lacks shows as a box, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _fill(Figure(), whole(result))
        figure.savefig(scratch, format=Path(path).suffix[1:].lower() or "png", dpi=100, **quick)  # type: ignore[arg-type]


def _fill(figure: Figure, result: xr.Dataset) -> Figure:
    figure.set_layout_engine(None)
    panels = panels_of(result)
    if not panels:
        raise InputError("the result has nothing to draw; keep its total_biomass")
    frame, right = (_MAP, _RIGHT + _EDGE) if maps.has_map(result) else (_AXES, _RIGHT)
    columns = len(panels) if len(panels) <= 3 else math.ceil(len(panels) / 2)
    rows = math.ceil(len(panels) / columns)
    cell = (_LEFT + frame[0] + right, _ABOVE + frame[1] + _BELOW)
    width = columns * cell[0] - right + _RIGHT + _EDGE
    heading = scope(result)
    if maps.has_map(result):
        heading = f"Curves are {heading.lower()}"
    top = 0.3 * bool(heading)
    height = top + rows * cell[1] + _add_legend(figure, result, width)
    figure.set_size_inches(width, height)
    if heading:
        figure.text(0.5, 1 - 0.12 / height, heading, ha="center", va="top", fontsize="large")
    for index, (title, _, draw) in enumerate(panels):
        row, column = divmod(index, columns)
        left, bottom = column * cell[0] + _LEFT, height - top - (row + 1) * cell[1] + _BELOW
        ax = figure.add_axes((left / width, bottom / height, frame[0] / width, frame[1] / height))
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
