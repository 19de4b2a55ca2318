"""Which panels the overview of a result has."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes

from spectrum.analysis.diagnostics.scenarios import by_scenario, most_draws, scenarios_of
from spectrum.analysis.diagnostics.seasons import like_ends
from spectrum.analysis.diagnostics.sizes import sheldon_spectrum
from spectrum.analysis.diagnostics.text import printable
from spectrum.plots import changes, heat_maps, maps, over_depth, over_size, over_time, style
from spectrum.plots.selection import year_text

_MOST_PANELS = 6
_MOST_MAPS = 3
_EVEN_WARMING = 0.01
"""degC. Warming that differs by less from cell to cell makes a blank map."""


class Panel(NamedTuple):
    """A plot, and the variables that it needs."""

    title: str
    needs: tuple[str, ...]
    draw: Callable[..., object]


_WATER = Panel("Water", ("temperature", "oxygen"), partial(over_time.draw_forcing, legend=False))
_SPECIES = Panel("Species", ("species_biomass",), partial(over_time.biomass, legend=False))
_TOTAL = Panel("All fish", ("total_biomass",), partial(over_time.time_series, legend=False))


def panels_of(result: xr.Dataset) -> list[Panel]:
    """The panels that `result` can fill, the most telling first."""
    if len(scenarios_of(result)) > 1:
        wanted = _of_scenarios(result)
    elif maps.has_map(result):
        wanted = _of_grid(result)
    else:
        wanted = _of_run(result) if result.sizes["time"] > 1 else _of_state(result)
        if most_draws(result) > 1 and result.sizes["time"] > 1:
            wanted.insert(1, wanted.pop())
    return [panel for panel in wanted if all(name in result for name in panel.needs)][:_MOST_PANELS]


def _of_run(result: xr.Dataset) -> list[Panel]:
    adults = partial(over_time.adult_weight, change=True, legend=False)
    # cmocean takes longer to load than the panel does to draw.
    shifts = partial(heat_maps.size_time, change=True, cmap="RdBu")
    depths = Panel("Depth", ("mean_depth", "depth"), partial(over_depth.depth_time, legend=False))
    return [
        _WATER,
        _SPECIES,
        depths,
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
    prey = ["exposure", "resource_density", *["benthos_density"] * ("benthos_biomass" in result)]
    food_chain = panel("Food chain", over_size.trophic_level, *prey)
    depths = panel("Depth", over_depth.depth_size, "class_depth", "depth")
    return [
        panel("Size spectrum", over_size.sheldon_spectrum),
        *[depths] * ("class_depth" in result and "depth" in result.dims),
        panel("Activity", over_size.activity, "activity"),
        panel("Feeding", over_size.by_size, "feeding_level", quantity="feeding_level"),
        panel("Growth", over_size.growth_curves, *growth),
        *[food_chain] * ("mean_depth" not in result),
        panel("Deaths", over_size.by_size, "mortality", quantity="mortality", log=True),
        _WATER,
        _SPECIES,
        _TOTAL,
    ]


def _of_grid(result: xr.Dataset) -> list[Panel]:
    def field(title: str, name: str, change: bool = False) -> Panel:
        draw = partial(maps.grid_map, quantity=name, change=change)
        return Panel(f"{title}, {_years(result, change)}", (name,), draw)

    fish, oxygen = field("Fish", "total_biomass"), field("Oxygen", "oxygen")
    temperature = field("Temperature", "temperature", _warms_unevenly(result))
    classes = _of_state(result)[:2]
    if result.sizes["time"] == 1:
        return [fish, temperature, oxygen, field("Depth", "mean_depth"), *classes, _SPECIES]
    change = field("Fish", "total_biomass", change=True)
    return [
        fish,
        change,
        temperature,
        field("Depth", "mean_depth", change=True),
        _WATER,
        _SPECIES,
        classes[0],
        _TOTAL,
    ]


def _warms_unevenly(result: xr.Dataset) -> bool:
    if "temperature" not in result:
        return False
    ends = maps.map_fields(result, result["temperature"], None, list(like_ends(result))).variable
    warming = ends[1] - ends[0]
    return bool(warming.max() - warming.min() > _EVEN_WARMING)


def _years(result: xr.Dataset, change: bool) -> str:
    return f"{year_text(result, like_ends(result)[0])} to " * change + year_text(result)


def _of_scenarios(result: xr.Dataset) -> list[Panel]:
    """Panels in which each scenario has its colour, and maps of the first few."""
    through_time = result.sizes["time"] > 1

    def course(title: str, name: str) -> Panel:
        return Panel(title, (name,), partial(over_time.members, quantity=name, legend=False))

    def map_of(name: str, run: xr.Dataset) -> Panel:
        title = f"{printable(name, style.LONGEST_NAME)}, {_years(result, through_time)}"
        return Panel(
            title, _TOTAL.needs, lambda _, ax: maps.grid_map(run, change=through_time, ax=ax)
        )

    mapped = list(by_scenario(result).items())[:_MOST_MAPS] if maps.has_map(result) else []
    fished = "total_catch" in result and not mapped and (result["total_catch"] > 0).any()
    species = Panel(f"Species, {_years(result, True)}", _SPECIES.needs, changes.species_changes)
    return [
        *(map_of(name, run) for name, run in mapped),
        course("All fish", "total_biomass"),
        *[species] * through_time,
        course("Temperature", "temperature"),
        course("Oxygen", "oxygen"),
        course("Depth", "mean_depth"),
        Panel(f"Size spectrum, {year_text(result)}", ("biomass",), _spectra),
        *[course("Catch", "total_catch")] * bool(fished),
    ]


def _spectra(result: xr.Dataset, ax: Axes) -> None:
    last = result.isel(time=-1)
    over_size.by_size(last, sheldon_spectrum(last), log=True, legend=False, ax=ax)
