"""Scenarios against their control."""

import math
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spectrum.analysis.comparison import ALL_SPECIES, Comparison, Results
from spectrum.analysis.diagnostics.controls import in_shared_years, paired
from spectrum.analysis.diagnostics.named import named
from spectrum.analysis.diagnostics.records import species_names, variable
from spectrum.analysis.diagnostics.scenarios import bands_of, most_draws, scenarios_of
from spectrum.analysis.diagnostics.seasons import comparable
from spectrum.analysis.diagnostics.text import printable
from spectrum.errors import InputError, suggestion
from spectrum.plots import style
from spectrum.plots.changes import draw_changes
from spectrum.plots.lines import Key, draw_lines, with_band
from spectrum.plots.over_size import by_size, profile
from spectrum.plots.over_time import by_time, course, draw_course, year_axis
from spectrum.plots.selection import change_from, record_of, whole

_MOST_COURSES = 12
_COLUMNS = 4
_PANEL = (3.2, 2.5)
"""Inches."""


def against_control(
    result: xr.Dataset,
    control: xr.Dataset | str,
    quantity: str | Callable[[xr.Dataset], xr.DataArray] = "species_biomass",
    *,
    year: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """How far `result` departs from `control` in the years that both have, in per cent or degrees.

    `control` is a result, or the name of one of the scenarios of `result`. Each scenario has its
    own lines. `quantity` is the name of a variable, or a diagnostic to apply to both. One that has
    sizes is shown against weight in `year` (default: the last). A control of one record holds
    throughout.
    """
    if not isinstance(quantity, str) and not callable(quantity):
        raise InputError("quantity must be a variable's name, or a function such as adult_weight")
    if isinstance(control, str):
        result, control = _split(whole(result), control)
    shared = in_shared_years({"the scenario": whole(result), "its control": whole(control)})
    result, control = shared.values()
    if result.sizes["time"] < control.sizes["time"]:
        control = control.isel(time=[record_of(control, result["year"].item())])
    result = result.isel(time=comparable(result))
    control = control.isel(time=slice(result.sizes["time"]))

    def of(run: xr.Dataset) -> xr.DataArray:
        return variable(run, quantity) if isinstance(quantity, str) else quantity(run)

    values, reference = of(result), of(control)
    if "species" in values.dims and species_names(values) != species_names(reference):
        raise InputError("the control has other species than the scenario; select the same ones")
    if "size" not in values.dims:
        departure = _departure(by_time(result, values), by_time(control, reference))
        return draw_course(result, departure, False, legend, ax)
    if not np.array_equal(values["size"], reference["size"]):
        raise InputError("the control has other size classes than the scenario")
    record = record_of(result, year)
    then = min(record, control.sizes["time"] - 1)
    departure = _departure(
        profile(result.isel(time=record), values.isel(time=record)),
        profile(control.isel(time=then), reference.isel(time=then)),
    )
    return by_size(result.isel(time=record), departure, legend=legend, ax=ax)


def _split(result: xr.Dataset, control: str) -> tuple[xr.Dataset, xr.Dataset]:
    scenarios = scenarios_of(result)
    if len(scenarios) < 2:
        raise InputError("a control can be named only in an ensemble of several scenarios")
    if control not in scenarios:
        raise InputError(f"no scenario is called '{control}'; {suggestion(control, scenarios)}")
    own = scenarios.pop(control)
    others = [position for draws in scenarios.values() for position in draws]
    return result.isel(member=others), result.isel(member=own)


def _departure(values: xr.DataArray, reference: xr.DataArray) -> xr.DataArray:
    # The records are already matched, and their dates may count from different epochs.
    reference = reference.drop_vars(["year", "time"], errors="ignore")
    if reference.sizes.get("time") == 1:
        reference = reference.isel(time=0)
    departure = change_from(values, paired(reference, values))
    meaning = departure.attrs["long_name"].removeprefix("Change in ")
    return departure.assign_attrs(long_name=f"{meaning[0].upper()}{meaning[1:]} against control")


def compare(
    results: Results,
    control: str | None = None,
    *,
    years: float | tuple[float, float] | None = None,
    variables: str | Iterable[str] | None = None,
) -> Figure:
    """The page of `spectrum compare`, with the arguments of `spectrum.compare`.

    Above are the changes of the table. Below, each species has the first variable through time.
    """
    import matplotlib.pyplot as plt

    return draw_comparison(plt.figure(), Comparison.of(results, control, years, variables))


def draw_comparison(figure: Figure, comparison: Comparison) -> Figure:
    """Fill `figure` with the page of `compare`."""
    runs, table = comparison
    looks = [{"color": "black"}, *style.line_styles(len(runs) - 1)]
    names = list(dict.fromkeys(table["variable"]))
    courses = [course(run, named(run, names[0])) for run in runs.values()]
    species = species_names(courses[0][1]) if "species" in courses[0][1].dims else [ALL_SPECIES]
    species = [species[index] for index in style.sample(len(species), _MOST_COURSES)]
    if all(run.sizes["time"] == 1 for run in runs.values()):
        species = []
    columns = min(max(len(names), len(species), 2), _COLUMNS)
    tall = 0.9 + min(table["species"].nunique() * min(0.15 + 0.09 * len(runs), 0.6), 6.0)
    rows = [math.ceil(len(panels) / columns) for panels in (names, species)]
    heights = [max(tall, 1.8) * rows[0], _PANEL[1] * rows[1]][: 1 + bool(species)]
    key = Key([Line2D([], [], **look) for look in looks], list(runs))
    key = with_band(key, max(runs.values(), key=most_draws))
    legend_rows = math.ceil(len(style.sample(len(key.names))) / columns)
    figure.set_layout_engine("constrained")
    figure.set_size_inches(_PANEL[0] * columns + 0.8, sum(heights) + 0.6 + 0.25 * legend_rows)
    parts = figure.add_gridspec(len(heights), height_ratios=heights)
    style.plain(
        figure.suptitle("", fontsize="medium"), textwrap.fill(comparison.heading, 35 * columns)
    )
    style.named_legend(figure, *key, loc="outside lower center", ncols=columns)

    above = parts[0].subgridspec(rows[0], min(len(names), columns))
    for index, name in enumerate(names):
        _changes(figure.add_subplot(above[index]), table[table["variable"] == name], looks[1:])
    if species:
        below = parts[1].subgridspec(rows[1], min(len(species), columns))
        for index, name in enumerate(species):
            _courses(figure.add_subplot(below[index]), courses, name, looks, index % columns == 0)
    return figure


def _changes(ax: Axes, rows: Any, looks: list[dict[str, Any]]) -> None:
    percent = bool(rows["change_percent"].notna().any())
    key = "change_percent" if percent else "difference"
    band = [rows.get(key + ending, rows[key]) for ending in ("_q05", "", "_q95")]
    bands = np.reshape(band, (3, -1, len(looks))).transpose(2, 0, 1)
    name, unit = rows.iloc[0][["variable", "unit"]]
    change = xr.DataArray(0, name="Change", attrs={"units": "%" if percent else unit})
    draw_changes(ax, bands, looks, style.label_of(change), percent)
    style.name_rows(ax, list(dict.fromkeys(rows["species"])), longest=16)
    style.title(ax, name.removeprefix("species_").replace("_", " ").capitalize())


def _courses(
    ax: Axes,
    courses: list[tuple[xr.Dataset, xr.DataArray]],
    species: str,
    looks: list[dict[str, Any]],
    labelled: bool,
) -> None:
    span = np.concatenate([run["year"].values for run, _ in courses if run.sizes["time"] > 1])
    year_axis(ax, span)
    shown = []
    for (run, values), look in zip(courses, looks, strict=True):
        values = values.sel(species=species, drop=True) if "species" in values.dims else values
        years = run["year"].values
        if len(years) == 1:
            years, values = np.array([span.min(), span.max()]), values.isel(time=[0, 0])
        draw_lines(ax, years, values, look)
        shown.append(bands_of(values).ravel())
    ax.set_ylim(style.limits(np.concatenate(shown)))
    style.scale(ax, "y", style.label_of(values) * labelled)
    style.title(ax, printable(species, style.LONGEST_NAME))
