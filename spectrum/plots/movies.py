"""A result as an animation."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectrum.analysis.diagnostics.records import species_names
from spectrum.analysis.diagnostics.seasons import starting_records
from spectrum.analysis.diagnostics.sizes import sheldon_spectrum
from spectrum.errors import InputError
from spectrum.plots import maps, over_size, style
from spectrum.plots.selection import (
    Quantity,
    change_from,
    chosen_course,
    of_one_scenario,
    whole,
    year_text,
)

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation

_FRAME_MS = 120


@of_one_scenario
def animation(
    result: xr.Dataset,
    quantity: Quantity | None = None,
    *,
    change: bool = False,
    log: bool = False,
    frames: int = 50,
    ax: Axes | None = None,
) -> "FuncAnimation":
    """A map (on a grid) or a plot against weight, in up to `frames` evenly spaced records.

    The default `quantity` is total biomass on a grid, and else the Sheldon spectrum. With
    `change`, it shows the change since the start. Use `.save("run.gif")` or `.to_jshtml()`.
    """
    from matplotlib.animation import FuncAnimation

    if frames < 2:
        raise InputError(f"frames = {frames}: an animation needs at least 2")
    result = whole(result)
    gridded = maps.has_map(result)
    if quantity is None and gridded:
        quantity = "total_biomass"
    elif quantity is None:
        quantity, log = sheldon_spectrum(result, by_species=True), True
    result, values = chosen_course(result, quantity)
    if "time" not in values.dims:
        raise InputError("an animation needs a quantity with a time dimension")
    records = np.unique(np.linspace(0, result.sizes["time"] - 1, frames).round().astype(int))
    ax = style.axes(ax, maps.MAP_SIZE) if gridded else style.axes(ax)
    if gridded:
        shown = maps.map_fields(result, values, None, records)
    else:
        shown = _profiles(result, values, records)
    if change:
        first = slice(starting_records(result))
        start = (
            maps.map_fields(result, values, None, first)
            if gridded
            else _profiles(result, values, first)
        )
        shown, log = change_from(shown, start.mean("time")), False
    result, values = result.isel(time=records), shown
    show = (
        maps.draw_map(ax, result, values, log, None) if gridded else _lines(ax, result, values, log)
    )

    def draw(frame: int) -> Any:
        show(values.isel(time=frame))
        style.title(ax, year_text(result, frame))

    draw(0)
    figure: Any = ax.get_figure()
    return FuncAnimation(figure, draw, len(records), interval=_FRAME_MS)


def _profiles(result: xr.Dataset, values: xr.DataArray, records: Any) -> xr.DataArray:
    profiles = over_size.profile(result.isel(time=records), values.isel(time=records))
    return profiles.mean("member", keep_attrs=True) if "member" in profiles.dims else profiles


def _lines(
    ax: Axes, result: xr.Dataset, values: xr.DataArray, log: bool
) -> Callable[[xr.DataArray], None]:
    over_size.frame(ax, result, values, log)
    lines = over_size.species_lines(ax, result["size"].values, values.isel(time=0))
    if "species" in values.dims:
        style.side_legend(ax, lines, species_names(values))

    def show(profile: xr.DataArray) -> None:
        rows = profile.transpose(..., "size").values.reshape(len(lines), -1)
        for line, row in zip(lines, rows, strict=True):
            line.set_ydata(row)

    return show
