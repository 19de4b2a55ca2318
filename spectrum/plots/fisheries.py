"""Yield curves, and a calibration beside its observations."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spectrum.analysis.diagnostics.records import species_names
from spectrum.analysis.diagnostics.text import printable
from spectrum.errors import InputError
from spectrum.plots import style

_PANEL = (2.9, 2.1)
_COLUMNS = 4
_MOST_PANELS = 96
_QUANTITIES = {
    "spawning_biomass": "Spawning biomass",
    "biomass": "Biomass",
    "catch": "Catch",
    "weight": "Weight",
}


def yield_curves(curves: xr.Dataset) -> Figure:
    """Yield and spawning biomass against F, from `spectrum.yield_curves`. Dots mark the MSY."""
    if not isinstance(curves, xr.Dataset) or "f_msy" not in curves:
        raise InputError("this plot needs what spectrum.yield_curves returns")
    for dimension in {"climate", "species"} - set(curves.dims):
        curves = curves.expand_dims(dimension)
    names, climates = species_names(curves)[: _MOST_PANELS // 2], list(curves["climate"].values)
    figure, panels = _panels(2 * len(names))
    looks, rates = style.line_styles(len(climates)), curves["F"].values
    for n, name in enumerate(names):
        own = curves.isel(species=n)
        # Far beyond the peak or the collapse, a curve says nothing new.
        ends = np.fmin(own["f_collapse"].values * 1.1, own["f_msy"].values * 4)
        right = min(np.nan_to_num(ends, nan=rates[-1]).max(), rates[-1])
        pairs = (("yield", "msy"), ("spawning_biomass", "ssb_msy"))
        for ax, (curve, point) in zip(panels[2 * n : 2 * n + 2], pairs, strict=True):
            for k, look in enumerate(looks):
                ax.plot(rates, own[curve][k], **look)
                ax.plot(own["f_msy"][k], own[point][k], "o", color=look["color"], markersize=4)
            style.title(ax, printable(name, style.LONGEST_NAME))
            style.scale(ax, "x", "F (year⁻¹)")
            style.scale(ax, "y", _label(own[curve].attrs["long_name"], own[curve].attrs["units"]))
            ax.set(xlim=(0, right), ylim=(0, None))
    _legend(figure, [Line2D([], [], **look) for look in looks], climates)
    return figure


def calibration(fit: Any) -> Figure:
    """The model of a `spectrum.calibrate` beside its observations.

    Series get a panel for each species and quantity. Other observations share one for each
    quantity, in which a perfect fit lies on the diagonal.
    """
    if not isinstance(getattr(fit, "observations", None), pd.DataFrame):
        raise InputError("this plot needs what spectrum.calibrate returns")
    table = fit.observations
    dated = table["year"].notna() if "year" in table else pd.Series(False, table.index)
    table = table.assign(order=table["species"].map(fit.community.names.index))
    series = list(table[dated].groupby(["order", "species", "quantity", "smallest", "largest"]))
    series, others = series[:_MOST_PANELS], list(table[~dated].groupby("quantity", sort=False))
    figure, panels = _panels(len(series) + len(others))
    for ax, ((_, name, quantity, *_), rows) in zip(panels, series, strict=False):
        rows = rows.sort_values("year")
        ax.plot(rows.year, rows.fitted, color=style.BLUE)
        for used, face in ((True, "black"), (False, "white")):
            part = rows[rows.used == used]
            ax.plot(part.year, part.observed, "o", color="black", markerfacecolor=face, ms=3)
        style.title(ax, printable(name, style.LONGEST_NAME))
        style.scale(ax, "x", "Year")
        style.scale(ax, "y", _label(_QUANTITIES[quantity], fit.units[quantity]))
        ax.set_ylim(0, 1.06 * max(rows.observed.max(), rows.fitted.max()))
    for ax, (quantity, rows) in zip(panels[len(series) :], others, strict=True):
        _against_observed(ax, rows, _label(_QUANTITIES[quantity], fit.units[quantity]))
    if series:
        dot: dict[str, Any] = {"marker": "o", "color": "black", "linestyle": "", "ms": 3}
        handles = [Line2D([], [], color=style.BLUE), Line2D([], [], **dot)]
        handles += [Line2D([], [], markerfacecolor="white", **dot)] * (not table.used.all())
        _legend(figure, handles, ["model", "observed", "observed, not fitted"][: len(handles)])
    return figure


def _against_observed(ax: Axes, rows: pd.DataFrame, label: str) -> None:
    ends = style.limits([*rows.observed, *rows.fitted], log=True)
    ends = (ends[0] / 1.5, ends[1] * 1.5)
    ax.plot(ends, ends, color=style.PALE)
    groups = list(rows.groupby("species", sort=False))
    for (name, own), look in zip(groups, style.line_styles(len(groups)), strict=True):
        shown = own.fitted.clip(lower=ends[0])
        ax.plot(own.observed, shown, "o", color=look["color"], markersize=4, clip_on=False)
        spot = (own.observed.iloc[-1], shown.iloc[-1])
        text = ax.annotate("", spot, (4, -6), textcoords="offset points", fontsize="x-small")
        style.plain(text, printable(name, 12))
    style.title(ax, label.replace("\n", " "))
    style.scale(ax, "x", "Observed", log=True)
    style.scale(ax, "y", "Model", log=True)
    ax.set(xlim=ends, ylim=ends)


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    import matplotlib.pyplot as plt

    columns = min(count, 2 if count <= 6 else _COLUMNS)
    rows = math.ceil(count / columns)
    size = (_PANEL[0] * max(columns, 1.4), _PANEL[1] * rows + 0.4)
    figure, grid = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    for ax in grid.flat[count:]:
        ax.remove()
    return figure, list(grid.flat[:count])


def _label(meaning: str, units: str) -> str:
    return style.label_of(xr.DataArray(0, attrs={"long_name": meaning, "units": units})).replace(
        "biomass (", "biomass\n("
    )


def _legend(figure: Figure, handles: list[Line2D], names: list[str]) -> None:
    columns = min(len(names), 3 if figure.get_figwidth() < 8 else 5)
    style.named_legend(figure, handles, names, loc="outside upper center", ncols=columns)
