"""Set a scenario beside its control: the same years, and the same draws."""

import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from spectrum.analysis.diagnostics.scenarios import scenarios_of
from spectrum.errors import InputError, SpectrumWarning
from spectrum.simulation.scenario.draws import scenario_and_draw


def in_shared_years(runs: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """`runs` in the records that all have. A run of one record, such as an equilibrium, stays."""
    years = {name: run["year"].values.round(6) for name, run in runs.items()}
    years = {name: own for name, own in years.items() if len(own) > 1}
    shared = next(iter(years.values()), np.empty(0))
    for name, own in years.items():
        if not len(shared := np.intersect1d(shared, own)):
            first = next(iter(years))
            spans = [f"{x} ({years[x][0]:g} to {years[x][-1]:g})" for x in (first, name)]
            raise InputError(
                f"{' and '.join(spans)} share no record; give both the same time.start, "
                "output.interval and output.statistic"
            )
    return {
        name: run.isel(time=np.flatnonzero(np.isin(years[name], shared))) if name in years else run
        for name, run in runs.items()
    }


def paired(control: xr.DataArray, values: xr.DataArray) -> xr.DataArray:
    """`control`, with what each member of `values` is to be set against.

    That is the member of the same name, else the same draw, so that errors which both share
    cancel, else the median of the draws.
    """
    control = _without_member_labels(control)
    if "member" not in control.dims:
        return control
    theirs = [str(name) for name in control["member"].values]
    ours = [str(name) for name in np.atleast_1d(values.coords.get("member", []))]
    if ours and {*ours} <= {*theirs}:
        chosen = [theirs.index(name) for name in ours]
    else:
        (name, first), *others = scenarios_of(control).items()
        if others:
            message = f"the control has several scenarios, of which '{name}' is used"
            warnings.warn(message, SpectrumWarning, stacklevel=3)
        by_draw = {scenario_and_draw(theirs[position])[1]: position for position in first}
        draws = [scenario_and_draw(name)[1] for name in ours]
        if not draws or not {*draws} <= {*by_draw}:
            return control.isel(member=first).median("member", keep_attrs=True)
        chosen = [by_draw[draw] for draw in draws]
    twins = control.isel(member=chosen if "member" in values.dims else chosen[0])
    return twins.drop_vars("member")


def _without_member_labels(values: xr.DataArray) -> xr.DataArray:
    """`values` without the swept settings, which would clash with another member's."""
    if "member" not in values.dims:
        return values.reset_coords(drop=True)
    return values.drop_vars([name for name in values.coords if name not in values.dims])
