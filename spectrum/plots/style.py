"""Axes, colours, labels and legends that all plots share.

Nothing here uses mathtext, which is slow to load and would read a `$` in a name as a formula.
"""

import math
import re
import warnings
from collections.abc import Sequence
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LogNorm
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

from spectrum.analysis.diagnostics.records import units_of
from spectrum.analysis.diagnostics.text import printable
from spectrum.plots.fonts import cover

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442"),
)
GREY, PALE, LAND = "#666666", "#DDDDDD", "#B5B5B5"

MOST_ENTRIES = 32
"""A longer legend shows an even sample of its entries."""
LONGEST_NAME = 24

_SIZE = (6.0, 4.0)
_OURS = "spectrum"
_ROWS = 16
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SHORT_NAMES = {
    "activity": "Activity",
    "oxygen": "Oxygen",
    "mean_depth": "Mean depth",
    "total_biomass": "Biomass",
    "species_biomass": "Biomass",
    "biomass": "Biomass",
}


def axes(ax: Axes | None, size: tuple[float, float] = _SIZE) -> Axes:
    """`ax`, or the axes of a new figure of `size` (inches)."""
    if ax is None:
        import matplotlib.pyplot as plt

        figure, ax = plt.subplots(figsize=size, layout="constrained")
        figure.set_gid(_OURS)
    return ax


def line_styles(count: int) -> list[dict[str, Any]]:
    """A look for each of `count` lines: distinct colours, or else a ramp with changing dashes."""
    if count < len(COLOURS):
        return [{"color": colour} for colour in COLOURS[:count]]
    ramp = mpl.colormaps["viridis"](np.linspace(0.0, 0.92, count))
    dashes = ("-", (0, (4, 1)), (0, (1, 1)))
    return [
        {"color": tuple(colour), "linestyle": dashes[index % 3], "linewidth": 1.2}
        for index, colour in enumerate(ramp)
    ]


def colour_map(name: str) -> Colormap:
    """One of cmocean's colour maps."""
    with warnings.catch_warnings():
        # cmocean builds its maps in a way that matplotlib 3.11 deprecates.
        warnings.simplefilter("ignore", mpl.MatplotlibDeprecationWarning)
        import cmocean

    return getattr(cmocean.cm, name)


def plain(text: Text, words: str) -> None:
    """Make `text` show `words` as they are."""
    text.set(text=words, parse_math=False, usetex=False)
    cover(text)


def title(ax: Axes, words: str) -> None:
    """Put `words` over the left of `ax`."""
    plain(ax.set_title("", loc="left", y=1.0, fontsize="medium"), words)


def name_rows(ax: Axes, names: Sequence[str], longest: int = LONGEST_NAME, most: int = 0) -> None:
    """Label the vertical axis with `names`, at 0, 1, 2 and so on, or with a sample of them."""
    rows = sample(len(names), most or MOST_ENTRIES)
    labels = [printable(names[row], longest) for row in rows]
    ax.set_yticks(rows, labels, parse_math=False, usetex=False, fontsize="small")
    for label in ax.get_yticklabels():
        cover(label)


def label_of(values: xr.DataArray) -> str:
    """The meaning of `values` with their unit, as an axis shows it."""
    name = str(values.name or "value")
    meaning = _SHORT_NAMES.get(name) or values.attrs.get("long_name") or name
    if name == "limited_share" and "factor" in values.coords and values["factor"].ndim == 0:
        meaning = f"Share of biomass limited by {values['factor'].item()}"
    elif len(meaning) > 36 and name != "change":
        meaning = name.replace("_", " ").capitalize()
    unit = re.sub(r"(?<=[a-z])-?\d", lambda power: power[0].translate(_RAISED), units_of(values))
    return meaning if unit in ("", "1") else f"{meaning} ({unit.replace('degC', '°C')})"


def number(value: float, large: float) -> str:
    """`value` as a tick shows it: with a power of ten if it is small, or at least `large`."""
    if value == 0 or 1e-3 <= abs(value) < large:
        return f"{value:z.8g}".replace("-", "−")
    digits, power = f"{value:.4e}".split("e")
    digits = digits.rstrip("0").rstrip(".").replace("-", "−")
    return f"{digits}×10".removeprefix("1×") + str(int(power)).translate(_RAISED)


class _LogTicks(Locator):
    """A few round values, whether an axis spans ten decades or a tenth of one."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        if high < 6 * low:
            ticks = list(_linear_ticks().tick_values(low, high))
        elif high < 100 * low:
            ticks = [step * 10.0**power for power in range(first, last + 1) for step in (1, 2, 5)]
        else:
            stride = math.ceil(math.log10(high / low) / 5.5)
            ticks = [10.0**power for power in range(first, last + 1) if power % stride == 0]
        return [tick for tick in ticks if low * (1 - 1e-9) <= tick <= high * (1 + 1e-9)]


def _linear_ticks() -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3)


def tick(axis: Axis, log: bool = False) -> None:
    """Give `axis` a few ticks with plain labels."""
    axis.set_major_locator(_LogTicks() if log else _linear_ticks())
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 1e4 if log else 1e5)))


def scale(ax: Axes, which: Literal["x", "y"], label: str, log: bool = False) -> None:
    """Set up one axis of `ax`."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    if log:
        ax.set(**{f"{which}scale": "log"})
    tick(axis, log)
    plain(axis.label, label)


def limits(values: Any, log: bool = False, decades: float = 6.0) -> tuple[float, float]:
    """A range that shows `values`: not so narrow as to show rounding, nor deeper than `decades`."""
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    if not values.size:
        return (0.1, 10.0) if log else (0.0, 1.0)
    low, high = float(values.min()), float(values.max())
    if log:
        low = max(low, high * 10**-decades)
        room = max((high / low) ** 0.05, 1.02)
        return low / room, high * room
    room = max(0.05 * (high - low), 0.01 * max(abs(low), abs(high))) or 1.0
    return low - room, high + room


def reach(ax: Axes, which: Literal["x", "y"], ends: tuple[float, float], log: bool = False) -> None:
    """Make one axis span `ends`, and whatever it shows already, here or on axes that share it."""
    low, high = ends
    if ax.has_data() or not getattr(ax, f"get_autoscale{which}_on")():
        before = getattr(ax, f"get_{which}lim")()
        low = low if log and min(before) <= 0 else min(low, *before)
        high = max(high, *before)
    ax.set(**{f"{which}lim": (low, high)})


def sample(count: int, most: int = MOST_ENTRIES) -> list[int]:
    """Which of `count` entries are named. The last two, which may be totals, always are."""
    if count < 2:
        return [0] * count
    spread = np.linspace(0, count - 2, min(count, most) - 1)
    return [*(round(index) for index in spread), count - 1]


def named_legend(
    owner: Any, handles: Sequence[Artist], names: Sequence[str], **place: Any
) -> Legend:
    """A legend on `owner`, axes or a figure, that shows any `names` as they are."""
    shown = sample(len(names))
    heading = f"{len(shown)} of {len(names)}" if len(shown) < len(names) else None
    made: Legend = owner.legend(
        [handles[index] for index in shown],
        ["name"] * len(shown),
        title=heading,
        frameon=False,
        **place,
    )
    for text, index in zip(made.get_texts(), shown, strict=True):
        plain(text, printable(names[index], LONGEST_NAME))
    return made


def side_legend(
    ax: Axes, handles: Sequence[Artist], names: Sequence[str], beyond_bar: bool = False
) -> None:
    """A legend to the right of `ax` or its colour bar. A figure that we made grows to hold it."""
    if not names:
        return
    made = named_legend(
        ax,
        handles,
        names,
        loc="upper left",
        bbox_to_anchor=(1.2 if beyond_bar else 1.01, 1.0),
        borderaxespad=0.0,
        fontsize="small",
        ncols=1 + (len(names) > _ROWS),
    )
    figure: Any = ax.figure
    if figure.get_gid() == _OURS:
        figure.set_figwidth(_SIZE[0] + made.get_window_extent().width / figure.dpi)


def inner_legend(ax: Axes, handles: Sequence[Artist], names: Sequence[str], corner: str) -> None:
    """A short legend in a box within `ax`."""
    named_legend(ax, handles, names, loc=corner, fontsize="small", framealpha=0.9).set_frame_on(
        True
    )


def colour_bar(ax: Axes, drawn: ScalarMappable, label: str, extend: str = "neither") -> None:
    """A colour bar to the right of `ax`, as high as it is."""
    bar = ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0.0, 0.04, 1.0)), extend=extend)
    tick(bar.ax.yaxis, isinstance(drawn.norm, LogNorm))
    plain(bar.ax.yaxis.label, label)
