"""A result as an animation."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectrum.analysis.diagnostics.sizes import sheldon_spectrum
from spectrum.errors import InputError
from spectrum.plots import maps, over_size, style
from spectrum.plots.selection import Quantity, change_from, chosen, whole, year_text

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation

_FRAME_MS = 120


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
    `change`, it shows the change since the first record. Use `.save("run.gif")` or `.to_jshtml()`.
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
    result, values = chosen(result, quantity)
    if "time" not in values.dims:
        raise InputError("an animation needs a quantity with a time dimension")
    records = np.unique(np.linspace(0, result.sizes["time"] - 1, frames).round().astype(int))
    ax = style.axes(ax, maps.MAP_SIZE) if gridded else style.axes(ax)
    result, values = result.isel(time=records), values.isel(time=records)
    if gridded:
        values = maps.map_fields(result, values, None, slice(None))
    else:
        values = over_size.profile(result, values)
    if change:
        values, log = change_from(values, values.isel(time=0, drop=True)), False
    show = (
        maps.draw_map(ax, result, values, log, None) if gridded else _lines(ax, result, values, log)
    )

    def draw(frame: int) -> Any:
        show(values.isel(time=frame))
        style.title(ax, year_text(result, frame))

    draw(0)
    figure: Any = ax.get_figure()
    return FuncAnimation(figure, draw, len(records), interval=_FRAME_MS)


def _lines(
    ax: Axes, result: xr.Dataset, values: xr.DataArray, log: bool
) -> Callable[[xr.DataArray], None]:
    over_size.frame(ax, result, values, log)
    lines = over_size.species_lines(ax, result["size"].values, values.isel(time=0), legend=True)

    def show(profile: xr.DataArray) -> None:
        rows = profile.transpose(..., "size").values.reshape(len(lines), -1)
        for line, row in zip(lines, rows, strict=True):
            line.set_ydata(row)

    return show
