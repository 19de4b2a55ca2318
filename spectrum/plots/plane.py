"""The plane of temperature and oxygen."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from spectrum.analysis.diagnostics.limits import aerobic_scope, has_aerobic_scope
from spectrum.analysis.diagnostics.records import species_names
from spectrum.analysis.diagnostics.scenarios import scenarios_of
from spectrum.analysis.diagnostics.seasons import comparable, like_ends
from spectrum.analysis.diagnostics.text import printable
from spectrum.physiology.oxygen import AIR_SATURATION
from spectrum.plots import style
from spectrum.plots.lines import Key, scenario_key
from spectrum.plots.over_time import course
from spectrum.plots.selection import only, whole, year_text

_COLDER, _WARMER = 6.0, 12.0
"""How far (degC) the plane reaches beyond the run."""


def temperature_oxygen(
    result: xr.Dataset, species: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The run's path through temperature and oxygen, over the aerobic scope of `species`.

    The default species is the last. A grid shows its mean path alone, and an ensemble the path of
    each member.
    """
    result = whole(result)
    result = result.isel(time=comparable(result))
    start = like_ends(result)[0]
    species = species_names(result)[-1] if species is None else species
    result = only(result, species)
    prefix = "habitat_" * ("habitat_temperature" in result and "habitat_oxygen" in result)
    temperature, oxygen = (
        course(result, prefix + name)[1].transpose("time", ...)
        for name in ("temperature", "oxygen")
    )
    across, up = (x.values.reshape(result.sizes["time"], -1) for x in (temperature, oxygen))
    ax, outline = style.axes(ax), [withStroke(linewidth=3.5, foreground="white")]
    style.scale(ax, "x", "Temperature (°C)")
    style.scale(ax, "y", "Oxygen (kPa)")
    key = Key([], [])
    if len(scenarios := scenarios_of(temperature)) > 1:
        key = scenario_key(temperature)
        for draws, look in zip(scenarios.values(), style.line_styles(len(scenarios)), strict=True):
            ax.plot(across[:, draws], up[:, draws], path_effects=outline, **look)
    else:
        ax.plot(across, up, color=style.RED, path_effects=outline)
    ends = {
        "linestyle": "",
        "color": "black",
        "clip_on": False,
        "markeredgecolor": "white",
        "markersize": 8,
    }
    marks: list[Line2D] = [
        *ax.plot(across[start], up[start], marker="o", **ends),  # type: ignore[arg-type]
        *ax.plot(across[-1], up[-1], marker="^", **ends),  # type: ignore[arg-type]
    ]
    names = [year_text(result, start), year_text(result)]
    if has_aerobic_scope(result) and np.isfinite(across).all():
        ax.set_xlim(max(across.min() - _COLDER, -3.0), across.max() + _WARMER)
        ax.set_ylim(0.0, 1.15 * max(up.max(), AIR_SATURATION))
        _scope(ax, result)
        marks.append(Line2D([], [], color=style.ORANGE, linestyle="--"))
        names.append("scope of 1")
        style.title(ax, f"{printable(species, style.LONGEST_NAME)} at maturation")
    else:
        ax.set(xlim=style.limits(across), ylim=style.limits(up))
    if key.names:
        style.side_legend(ax, [*key.handles, *marks], [*key.names, *names])
    else:
        style.inner_legend(ax, marks, names, "upper right")
    return ax


def _scope(ax: Axes, result: xr.Dataset) -> None:
    temperature, oxygen = (np.linspace(*ends, 120) for ends in (ax.get_xlim(), ax.get_ylim()))
    scope = aerobic_scope(result, temperature, oxygen).values[0].T
    norm = Normalize(0.0, max(scope.max(), 1.0))
    colours = style.colour_map("ice")
    mesh = ax.pcolormesh(temperature, oxygen, scope, cmap=colours, norm=norm, rasterized=True)
    if scope.min() < 1 < scope.max():
        ax.contour(temperature, oxygen, scope, [1.0], colors=style.ORANGE, linestyles="--")
    style.colour_bar(ax, mesh, "Aerobic scope (supply / resting demand)")
