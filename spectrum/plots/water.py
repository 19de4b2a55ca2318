"""A forcing as it was read: its series, its depths against time, or its map."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Series
from spectrum.output.files import replacing
from spectrum.readers.grid import GridForcing

_LABELS = {
    "temperature": ("Temperature (°C)", "thermal"),
    "oxygen": ("Oxygen (kPa)", "haline"),
    "plankton": ("Plankton (g m⁻²)", "algae"),
}
_LAYERS = 60
_MOST_RECORDS = 2000


def save_water(forcing: Forcing | GridForcing, path: Path) -> None:
    """Draw `forcing` to a file of the type that its name ends in."""
    figure = water_figure(forcing)
    kind = path.suffix.lstrip(".").lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"--plot {path}: name a file that ends in .png, .pdf or .svg")
    with replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=150)


def water_figure(forcing: Forcing | GridForcing) -> Figure:
    """A row for each quantity: a map of the first year, or the series beside its profiles."""
    if isinstance(forcing, GridForcing):
        return _maps(forcing)
    given, edges, layers = forcing.given(), np.empty(0), dict[str, Series]()
    top, bottom = np.concatenate(forcing.extent()[:2]) if forcing.has_depths else (0.0, 0.0)
    if bottom > top:
        edges = np.linspace(top, bottom, _LAYERS + 1)
        layers = forcing.with_layers(edges).layers._asdict()  # type: ignore[union-attr]
    figure = Figure((6.0 * (1 + bool(layers)), 2.6 * len(given) + 0.3), layout="constrained")
    rows = figure.subplots(len(given), 1 + bool(layers), squeeze=False)
    for (name, series), (left, *right) in zip(given.items(), rows, strict=True):
        _series(left, series, forcing.span)
        left.set_ylabel(_LABELS[name][0])
        if layers.get(name):
            _section(right[0], name, layers[name], edges)
        elif right:
            right[0].remove()
    return figure


def _series(ax: Axes, series: Series, span: tuple[float, float] | None) -> None:
    if len(series.time) == 1:
        ax.plot(span or (0, 1), series.values.repeat(2))
    elif series.edges is not None:
        ax.stairs(series.values, series.edges, baseline=None)
    else:
        ax.plot(series.time, series.values, marker="." if len(series.time) < 500 else "", lw=0.8)
    _label_time(ax, series, span)


def _section(ax: Axes, name: str, series: Series, edges: np.ndarray) -> None:
    ax.set(ylabel="Depth (m)", ylim=(edges[-1], edges[0]))
    if len(series.time) == 1:
        ax.plot(series.values[0, :, 0], (edges[:-1] + edges[1:]) / 2)
        ax.set_xlabel(_LABELS[name][0])
        return
    start, end = series.span or (0.0, 1.0)
    times = np.linspace(start, end, _MOST_RECORDS + 1)
    values = series.mean(times)[..., 0].T
    mesh = ax.pcolormesh(times, edges, values, cmap=_colours(name), rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=_LABELS[name][0])
    _label_time(ax, series, series.span)


def _maps(forcing: GridForcing) -> Figure:
    grid, (start, last) = forcing.grid, forcing.span or (0.0, 1.0)
    end = min(start + 1, last)
    given = forcing.load(start, end).given()
    figure = Figure((7.5, 3.4 * len(given) + 0.3), layout="constrained")
    figure.suptitle(f"Mean of {start:.6g} to {end:.6g}" if forcing.span else "Annual mean")
    latitude, longitude = (x[forcing.cells] for x in grid.centres())
    for (name, series), (ax,) in zip(
        given.items(), figure.subplots(len(given), squeeze=False), strict=True
    ):
        means, style = series.mean([start, end])[0], {"cmap": _colours(name), "rasterized": True}
        if grid.kind == "regular":
            values = np.full(grid.shape, np.nan)
            values.flat[forcing.cells] = means
            east, north = np.argsort(grid.longitude), np.argsort(grid.latitude)
            axes = grid.longitude[east], grid.latitude[north]
            drawn = ax.pcolormesh(*axes, values[np.ix_(north, east)], **style)
        else:
            size = np.clip(6e4 / len(means), 1, 200)
            drawn = ax.scatter(longitude, latitude, size, means, marker="s", lw=0, **style)
        ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", facecolor="0.85")
        figure.colorbar(drawn, ax=ax, label=_LABELS[name][0])
    return figure


def _label_time(ax: Axes, series: Series, span: tuple[float, float] | None) -> None:
    ax.set_xlabel("Year" if span and not series.cyclic else "Time of year")
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(axis="x", nbins=6)


def _colours(name: str) -> Colormap:
    import cmocean

    return getattr(cmocean.cm, _LABELS[name][1])
