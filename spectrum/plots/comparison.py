"""A scenario against its control."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectrum.analysis.diagnostics.records import species_names, variable
from spectrum.errors import InputError
from spectrum.plots.over_size import by_size, profile
from spectrum.plots.over_time import course, draw_course
from spectrum.plots.selection import change_from, record_of, whole


def against_control(
    result: xr.Dataset,
    control: xr.Dataset,
    quantity: str | Callable[[xr.Dataset], xr.DataArray] = "species_biomass",
    *,
    year: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """How far `result` departs from `control` in the years that both have, in per cent or degrees.

    `quantity` is the name of a variable, or a diagnostic to apply to both. One that has sizes is
    shown against weight in `year` (default: the last). A control of one record holds throughout.
    """
    if not isinstance(quantity, str) and not callable(quantity):
        raise InputError("quantity must be a variable's name, or a function such as adult_weight")
    result, control = _same_years(whole(result), whole(control))

    def of(run: xr.Dataset) -> xr.DataArray:
        return variable(run, quantity) if isinstance(quantity, str) else quantity(run)

    values, reference = of(result), of(control)
    if "species" in values.dims and species_names(values) != species_names(reference):
        raise InputError("the control has other species than the scenario; select the same ones")
    if "size" not in values.dims:
        years, values = course(result, values)
        departure = _departure(values, course(control, reference)[1])
        return draw_course(years, departure, False, legend, ax)
    if not np.array_equal(values["size"], reference["size"]):
        raise InputError("the control has other size classes than the scenario")
    record = record_of(result, year)
    then = min(record, control.sizes["time"] - 1)
    departure = _departure(
        profile(result.isel(time=record), values.isel(time=record)),
        profile(control.isel(time=then), reference.isel(time=then)),
    )
    return by_size(result.isel(time=record), departure, legend=legend, ax=ax)


def _same_years(result: xr.Dataset, control: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    if control.sizes["time"] == 1:
        return result, control
    years = [run["year"].values.round(6) for run in (result, control)]
    _, ours, theirs = np.intersect1d(years[0], years[1], return_indices=True)
    if not len(ours):
        spans = [f"{each[0]:g} to {each[-1]:g}" for each in years]
        raise InputError(
            f"the scenario ({spans[0]}) and its control ({spans[1]}) share no record; "
            "give both the same time.start"
        )
    return result.isel(time=ours), control.isel(time=theirs)


def _departure(values: xr.DataArray, reference: xr.DataArray) -> xr.DataArray:
    # The records are already matched, and their dates may count from different epochs.
    reference = reference.drop_vars(["year", "time"], errors="ignore")
    if reference.sizes.get("time") == 1:
        reference = reference.isel(time=0)
    if "member" in reference.dims and not (
        "member" in values.dims and values["member"].equals(reference["member"])
    ):
        reference = reference.mean("member")
    departure = change_from(values, reference)
    meaning = departure.attrs["long_name"].removeprefix("Change in ")
    return departure.assign_attrs(long_name=f"{meaning[0].upper()}{meaning[1:]} against control")
