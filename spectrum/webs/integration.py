"""Integrates a system with SciPy, through jumps in temperature and extinctions."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from spectrum._version import __version__
from spectrum.errors import InputError, SimulationError
from spectrum.settings import Section, setting
from spectrum.webs.course import Course
from spectrum.webs.equations import LOG_FLOOR, Array, RateTables, biomass_of, change
from spectrum.webs.values import described

_MOST_VALUES = 1e8
_LONGEST_STEP = 1 / 12  # year; a solver at rest must not stride over a season


class Solver(Section):
    """How a run is integrated and recorded."""

    interval: float = setting(..., "Time between records; the end is always recorded", gt=0)
    method: Literal["RK45", "DOP853", "LSODA", "BDF", "Radau"] = setting(
        "RK45", "SciPy's method; the last three suit stiff systems"
    )
    tolerance: float = setting(1e-8, "Relative error allowed in a step", ge=1e-13, le=1e-2)
    extinction_threshold: float = setting(0.0, "Biomass under which a species is lost", ge=0)


def integrate(
    system: RateTables,
    course: Course,
    solver: Solver,
    names: Sequence[str],
    biomass: Array,
    nutrient: Array,
    mortality: Callable[[Array], Array] | None = None,
    time_label: str = "1",
) -> xr.Dataset:
    """Run from `biomass` and `nutrient`. `mortality` gives further losses from the biomass."""
    from scipy.integrate import solve_ivp

    count, threshold = len(biomass), solver.extinction_threshold
    times = _record_times(course.duration, solver.interval, count)
    alive = biomass > max(threshold, math.exp(LOG_FLOOR))
    died = np.where(alive, np.nan, 0.0)
    state = np.concatenate([np.log(np.where(alive, biomass, 1.0)), nutrient])
    records = np.empty((len(times), len(state)))

    def slope(time: float, state: Array, temperature: Callable[[float], float]) -> Array:
        result = change(state, alive, temperature(time), system)
        if mortality is not None:
            present = biomass_of(state, alive)
            result[:count] -= mortality(present) / np.where(present > 0, present, np.inf)
        return result

    def margin(time: float, state: Array, temperature: Any) -> float:
        return state[:count].min(where=alive, initial=np.inf) - math.log(threshold)

    margin.terminal = True  # type: ignore[attr-defined]
    varies = len(system.temperatures) > 1
    now, written = 0.0, 0
    for end, temperature in course.stretches():
        while now < end:
            due = times[written : np.searchsorted(times, end)]
            solution = solve_ivp(
                slope,
                (now, end),
                state,
                method=solver.method,
                t_eval=np.append(due, end),
                events=margin if threshold and alive.any() else None,
                args=(temperature,),
                rtol=solver.tolerance,
                atol=solver.tolerance,
                max_step=_LONGEST_STEP / course.time_unit if varies else np.inf,
            )
            if not solution.success or not np.isfinite(solution.y).all():
                raise SimulationError(
                    f"the integration failed after time {now:g} ({solution.message}); "
                    "check the rates, or try method='LSODA'"
                )
            reached = min(len(solution.t), len(due))
            if reached:
                records[written : written + reached] = solution.y.T[:reached]
            written += reached
            if solution.status == 0:
                now, state = end, solution.y[:, -1].copy()
                continue
            now, state = solution.t_events[0][0], solution.y_events[0][0].copy()
            # Twins reach the threshold together.
            lowest = max(state[:count][alive].min(), math.log(threshold))
            lost = alive & (state[:count] <= lowest + 1e-9)
            alive[lost], died[lost] = False, now
    records[written:] = state

    gone = (times[:, None] >= died) | (records[:, :count] <= LOG_FLOOR)
    records[:, :count] = np.where(gone, 0.0, np.exp(records[:, :count]))
    return _dataset(times, records, died, names, course, time_label).assign_attrs(
        source=f"spectrum {__version__}", **solver.model_dump()
    )


def _record_times(duration: float, interval: float, count: int) -> Array:
    records = max(math.ceil(round(duration / interval, 9)), 1)
    if records * count > _MOST_VALUES:
        raise InputError(f"interval = {interval:g} gives {records:.3g} records; make it longer")
    return np.append(np.arange(records) * interval, duration)


def _dataset(
    times: Array, records: Array, died: Array, names: Sequence[str], course: Course, unit: str
) -> xr.Dataset:
    biomass, nutrient = np.hsplit(records, [len(names)])
    result = xr.Dataset(
        {
            "biomass": described(("time", "species"), biomass, "biomass density"),
            "total_biomass": described("time", biomass.sum(axis=1), "biomass of all species"),
            "temperature": described("time", course.at(times), "temperature", "degC"),
            "extinction_time": described("species", died, "when the species was lost", unit),
        },
        {"time": described("time", times, "time since the start", unit), "species": list(names)},
    )
    if nutrient.size:
        result["nutrient"] = described(("time", "pool"), nutrient, "nutrient concentration")
    if course.start_year is not None:
        years = course.start_year + times * course.time_unit
        result.coords["year"] = described("time", years, "decimal year", "year")
    return result
