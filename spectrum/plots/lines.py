"""A line for each species and scenario, with a band for its draws."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spectrum.analysis.diagnostics.records import species_names
from spectrum.analysis.diagnostics.scenarios import (
    BAND_NAME,
    bands_of,
    most_draws,
    scenarios_of,
)
from spectrum.plots import style

_CROWDED = 250
"""With more points, which are often months, lines are thinner."""
_BAND_OPACITY = 0.2
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 3.5)), (0, (10, 2)))


class Key(NamedTuple):
    """The entries of a legend."""

    handles: list[Artist]
    names: list[str]


def draw_lines(
    ax: Axes, along: np.ndarray, values: xr.DataArray, look: dict[str, Any] | None = None
) -> Key:
    """Draw `values`, which have any species and members besides the dimension of `along`.

    Colours tell species apart, and dashes scenarios. Scenarios get the colours if there is one
    species and no `look` for all the lines.
    """
    scenarios = scenarios_of(values) or {"": [0]}
    species = species_names(values) if "species" in values.dims else []
    of_species: list[dict[str, Any]]
    several = len(scenarios) > 1
    if several and len(species) < 2 and not look:
        species, of_species, of_scenarios = [], [{}], style.line_styles(len(scenarios))
    else:
        of_species = [look] if look else style.line_styles(len(species) or 1)
        dashes = [{"linestyle": _DASHES[k % len(_DASHES)]} for k in range(len(scenarios))]
        of_scenarios = dashes if several else [{}]
    marks: dict[str, Any] = {"marker": "o"} if len(along) == 1 else {}
    if len(along) > _CROWDED:
        marks["linewidth"] = 0.7
    bands = bands_of(values.transpose("species", ..., missing_dims="ignore"))
    bands = bands.reshape(len(scenarios), 3, -1, len(along)).swapaxes(1, 2)
    for of_scenario, draws, band in zip(of_scenarios, scenarios.values(), bands, strict=True):
        for index, (low, median, high) in enumerate(band):
            drawn = {**of_species[index], **of_scenario, **marks}
            if len(draws) > 1:
                ax.fill_between(along, low, high, color=drawn["color"], alpha=_BAND_OPACITY, lw=0)
            # Species often share a curve, so the earlier, and usually smaller, ones lie on top.
            ax.plot(along, median, zorder=2.4 - 0.4 * index / len(of_species), **drawn)
    entries = list(zip(species, of_species, strict=False))
    if several and ("color" in of_scenarios[0] or len(scenarios) <= len(_DASHES)):
        looks = ({"color": "black", **own} for own in of_scenarios)
        entries += zip(scenarios, looks, strict=True)
    elif several:
        entries.append((f"each of {len(scenarios)} scenarios", {"color": "black"}))
    return with_band(
        Key([Line2D([], [], **x) for _, x in entries], [x for x, _ in entries]), values
    )


def scenario_key(values: xr.Dataset | xr.DataArray) -> Key:
    """The key to lines whose colours stand for the scenarios of `values`."""
    names = list(scenarios_of(values))
    return Key([Line2D([], [], **look) for look in style.line_styles(len(names))], names)


def with_band(key: Key, values: xr.Dataset | xr.DataArray) -> Key:
    """`key`, and what the band means if `values` have draws."""
    if (draws := most_draws(values)) < 2:
        return key
    band = Patch(color=style.GREY, alpha=1.5 * _BAND_OPACITY, linewidth=0)
    return Key([*key.handles, band], [*key.names, f"{BAND_NAME} of {draws} draws"])
