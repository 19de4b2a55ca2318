"""Maps of a gridded result, in plain latitude and longitude."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PolyCollection
from matplotlib.colors import Colormap
from matplotlib.ticker import FuncFormatter, MaxNLocator

from spectrum.analysis.diagnostics.pooling import grid_dimensions
from spectrum.analysis.diagnostics.seasons import like_start
from spectrum.analysis.diagnostics.text import printable
from spectrum.errors import InputError
from spectrum.plots import style
from spectrum.plots.heat_maps import cell_edges, colouring
from spectrum.plots.selection import (
    Quantity,
    change_from,
    chosen,
    drawable,
    of_one_scenario,
    only,
    record_of,
    year_text,
)

MAP_SIZE = (7.5, 3.8)


@of_one_scenario
def grid_map(
    result: xr.Dataset,
    quantity: Quantity = "total_biomass",
    *,
    year: float | None = None,
    species: str | None = None,
    change: bool = False,
    log: bool = False,
    cmap: str | Colormap | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of a variable or diagnostic in `year` (default: the last), of one `species` or all.

    With `change`, it shows the change since the first record of the same season. Land is grey.
    """
    result, values = chosen(result, quantity)
    record = record_of(result, year)
    start = like_start(result, record)
    fields = map_fields(result, values, species, [start, record] if change else [record])
    field = fields.isel(time=-1, drop=True)
    if change:
        field = change_from(field, fields.isel(time=0, drop=True))
    ax = style.axes(ax, MAP_SIZE)
    draw_map(ax, result, field, log and not change, cmap)(field)
    years = year_text(result, record)
    years = f"{year_text(result, start)} to {years}" if change else years
    who = "" if species is None else f"{printable(species, style.LONGEST_NAME)}, "
    style.title(ax, who + years)
    return ax


def has_map(result: xr.Dataset) -> bool:
    """Whether `result` is on a grid, and not a place or a line that was selected from one."""
    return all(
        name in result.variables and result[name].ndim for name in ("lat", "lon", "cell_area")
    )


def map_fields(
    result: xr.Dataset, values: xr.DataArray, species: str | None, records: Any
) -> xr.DataArray:
    """(time, cells): `values` in `records`, of one `species` or pooled over all."""
    cells = [str(name) for name in grid_dimensions(result)]
    if not has_map(result):
        raise InputError("a map needs a result on a grid, with its lat, lon and cell_area")
    result = result.isel(time=records)
    if "time" in values.dims:
        values = values.isel(time=records)
    else:
        values = values.expand_dims(time=result["time"].values)
    values, result = only(values, species), only(result, species)
    return drawable(result, values, {"time", *cells}).transpose("time", *cells).compute()


def draw_map(
    ax: Axes, result: xr.Dataset, values: xr.DataArray, log: bool, cmap: str | Colormap | None
) -> Callable[[xr.DataArray], None]:
    """Draw the cells, with colours that suit `values`. Returns what fills them with a field."""
    colours, extend = colouring(values, log, cmap)
    lat, lon = result["lat"], result["lon"]
    regular = lat.dims != lon.dims
    cells = _mesh(ax, result, colours) if regular else _patches(ax, result, colours)
    ax.set_facecolor(style.LAND)
    _graticule(ax)
    style.colour_bar(ax, cells, style.label_of(values), extend)

    def fill(field: xr.DataArray) -> None:
        shown = field.transpose(*lat.dims, *lon.dims).values if regular else field.values.ravel()
        # Zero has no place on a logarithmic scale, but is not land.
        shown = np.maximum(shown, colours["norm"].vmin / 10) if log else shown
        cells.set_array(np.ma.masked_invalid(shown))

    return fill


def _mesh(ax: Axes, result: xr.Dataset, colours: dict[str, Any]) -> Collection:
    north = np.clip(cell_edges(result["lat"].values.astype(float)), -90.0, 90.0)
    east = cell_edges(np.unwrap(result["lon"].values.astype(float), period=360.0))
    empty = np.zeros((len(north) - 1, len(east) - 1))
    ax.set(xlim=sorted(east[[0, -1]]), ylim=sorted(north[[0, -1]]))
    return ax.pcolormesh(east, north, empty, rasterized=True, **colours)


def _patches(ax: Axes, result: xr.Dataset, colours: dict[str, Any]) -> Collection:
    """Cells with their own corners, or else dots."""
    cells = grid_dimensions(result)
    north, east = (result[name].transpose(*cells).values.ravel() for name in ("lat", "lon"))
    # Cut the globe where that leaves the narrower map.
    east = min((east + 180) % 360 - 180, east % 360, key=lambda x: np.ceil(_span(x) / 20))
    if "lat_bounds" not in result.variables or "lon_bounds" not in result.variables:
        area = float(np.clip(6e4 / len(east), 0.5, 100.0))
        zero = np.zeros(len(east))
        return ax.scatter(
            east, north, area, zero, marker="s", linewidths=0, rasterized=True, **colours
        )
    corners_north, corners_east = (
        result[name].transpose(*cells, ...).values.reshape(len(east), -1)
        for name in ("lat_bounds", "lon_bounds")
    )
    corners_east = east[:, None] + (corners_east - east[:, None] + 180) % 360 - 180
    corners = np.stack([corners_east, corners_north], axis=-1)
    patches = PolyCollection(
        list(corners), linewidths=0, antialiased=False, rasterized=True, **colours
    )
    ax.add_collection(patches)
    west = max(np.nanmin(corners_east), np.nanmin(east) - 5)
    ax.set_xlim(west, min(np.nanmax(corners_east), west + 365))
    ax.set_ylim(np.nanmin(corners_north), np.nanmax(corners_north))
    return patches


def _span(values: np.ndarray) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _graticule(ax: Axes) -> None:
    def degrees(value: float, letters: str) -> str:
        return f"{abs(value):.6g}°" + ("" if abs(value) in (0, 180) else letters[int(value > 0)])

    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: degrees((x + 180) % 360 - 180, "WE")))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: degrees(y, "SN")))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 3, 6, 9, 10]))
    ax.set(xlabel="Longitude", ylabel="Latitude")
