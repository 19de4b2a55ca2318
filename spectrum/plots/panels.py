"""Which panels the overview of a result has."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes

from spectrum.plots import heat_maps, maps, over_size, over_time, style
from spectrum.plots.selection import year_text

_MOST_PANELS = 6
_MOST_NAMED_MEMBERS = 6
_EVEN_WARMING = 0.01
"""degC. Warming that differs by less from cell to cell makes a blank map."""


class Panel(NamedTuple):
    """A plot, and the variables that it needs."""

    title: str
    needs: tuple[str, ...]
    draw: Callable[..., object]


_WATER = Panel("Water", ("temperature", "oxygen"), over_time.forcing)
_SPECIES = Panel("Species", ("species_biomass",), partial(over_time.biomass, legend=False))
_TOTAL = Panel("All fish", ("total_biomass",), over_time.time_series)


def panels_of(result: xr.Dataset) -> list[Panel]:
    """The panels that `result` can fill, the most telling first."""
    if maps.has_map(result):
        wanted = _of_grid(result)
    else:
        wanted = _of_run(result) if result.sizes["time"] > 1 else _of_state(result)
    if "member" in result.dims:
        wanted = [panel for panel in wanted if panel is not _TOTAL]
        wanted.insert(3 if maps.has_map(result) else 1, Panel("Members", _TOTAL.needs, _members))
    return [panel for panel in wanted if all(name in result for name in panel.needs)][:_MOST_PANELS]


def _of_run(result: xr.Dataset) -> list[Panel]:
    adults = partial(over_time.adult_weight, change=True, legend=False)
    # cmocean takes longer to load than the panel does to draw.
    shifts = partial(heat_maps.size_time, change=True, cmap="RdBu")
    return [
        _WATER,
        _SPECIES,
        Panel("Adults", ("biomass", "maturity"), adults),
        *_of_state(result)[:2],
        Panel("Size classes", ("biomass",), shifts),
        _TOTAL,
    ]


def _of_state(result: xr.Dataset) -> list[Panel]:
    def panel(title: str, draw: Callable[..., object], *needs: str, **options: object) -> Panel:
        draw = partial(draw, legend=False, **options)
        return Panel(f"{title}, {year_text(result)}", ("biomass", *needs), draw)

    growth = ("growth", "production", "reproductive_demand", "maturity", "species_biomass")
    return [
        panel("Size spectrum", over_size.sheldon_spectrum),
        panel("Activity", over_size.activity, "activity"),
        panel("Feeding", over_size.by_size, "feeding_level", quantity="feeding_level"),
        panel("Growth", over_size.growth_curves, *growth),
        panel("Food chain", over_size.trophic_level, "exposure", "resource_density"),
        panel("Deaths", over_size.by_size, "mortality", quantity="mortality", log=True),
        _WATER,
        _SPECIES,
        _TOTAL,
    ]


def _of_grid(result: xr.Dataset) -> list[Panel]:
    def field(title: str, name: str, change: bool = False) -> Panel:
        years = f"{year_text(result, 0)} to " * change + year_text(result)
        draw = partial(maps.grid_map, quantity=name, change=change)
        return Panel(f"{title}, {years}", (name,), draw)

    fish, oxygen = field("Fish", "total_biomass"), field("Oxygen", "oxygen")
    temperature = field("Temperature", "temperature", _warms_unevenly(result))
    classes = _of_state(result)[:2]
    if result.sizes["time"] == 1:
        return [fish, temperature, oxygen, *classes, _SPECIES]
    change = field("Fish", "total_biomass", change=True)
    return [fish, change, temperature, _WATER, _SPECIES, classes[0], _TOTAL]


def _warms_unevenly(result: xr.Dataset) -> bool:
    if "temperature" not in result:
        return False
    ends = maps.map_fields(result, result["temperature"], None, [0, -1]).variable
    warming = ends[1] - ends[0]
    return bool(warming.max() - warming.min() > _EVEN_WARMING)


def _members(result: xr.Dataset, ax: Axes) -> None:
    over_time.members(result, legend=False, ax=ax)
    names = [str(name) for name in result["member"].values]
    if len(names) <= _MOST_NAMED_MEMBERS:
        style.inner_legend(ax, list(ax.lines), names, "best")
