"""Fit a forcing to a run: its habitats, its years, and its baseline."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from spectrum.community.community import Community
from spectrum.errors import SpectrumWarning
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import Conditions, Forcing
from spectrum.forcing.series import Series
from spectrum.simulation.model import Model
from spectrum.simulation.schedule import Coverage, Schedule

if TYPE_CHECKING:
    from spectrum.readers.grid import GridForcing

_MONTH = 1 / 12


def coverage_of(forcing: "Forcing | GridForcing") -> Coverage:
    """What the schedule needs to know of `forcing`."""
    series = [one for one in forcing.all_series() if len(one.time) > 1]
    bounded = [(one, one.edges) for one in series if one.edges is not None]
    monthly = any(np.allclose(np.diff(edges), _MONTH, rtol=0.1) for _, edges in bounded)
    # A table of years from 1920 to 2100 makes a run from 1920 to 2100.
    labels = [one.time[-1] for one, edges in bounded if one.span and one.time[-1] == edges[-2]]
    span = forcing.span
    return Coverage(
        span, min(*labels, span[1]) if labels and span else None, monthly, forcing.climates
    )


def repeating(forcing: Forcing, span: tuple[float, float] | None = None) -> Forcing:
    """`forcing` with the whole years of `span` (default: all that it covers) repeated for ever."""
    span = span or forcing.span
    if span is None:
        return forcing
    start, years = span[0], _period(span)

    def repeated(series: Series) -> Series:
        if series.span is None:
            return series
        knots = series.time if series.edges is None else series.edges
        time = np.append(start, knots[(knots > start) & (knots < start + years)])
        edges = None if series.edges is None else np.append(time, start + years)
        return Series(time, series.sample(time, instant=True), edges, cyclic=True, period=years)

    return forcing.map_series(repeated)


def repeating_window(
    read: Callable[[float, float], Forcing], span: tuple[float, float], start: float, end: float
) -> Forcing:
    """`repeating`, right only from `start` to `end`, of a forcing too large to `read` whole."""
    years = _period(span)
    first = span[0] + (start - span[0]) % years
    last, restart = first + end - start, span[0] + years
    # The end of a cycle joins its beginning, so that is always read.
    head = read(span[0], span[0] + max(min(last - restart, years), 0.0)).all_series()

    def joined(body: Series) -> Series:
        before = next(head)
        if body.span is None:
            return body
        kept = int(np.searchsorted(before.time, body.time[0]))
        edges = None if before.edges is None else np.append(before.edges[:kept], body.edges)  # type: ignore[arg-type]
        values = np.concatenate([before.values[:kept], body.values])
        return Series(np.append(before.time[:kept], body.time), values, edges)

    body = read(first, min(last, restart))
    series = [joined(one) for one in body.all_series()]
    whole = dict(zip(map(id, body.all_series()), series, strict=True))
    return repeating(body.map_series(lambda one: whole[id(one)]), span)


def _period(span: tuple[float, float]) -> int:
    return max(math.floor(span[1] - span[0] + _MONTH), 1)


def baseline_years(
    community: Community, schedule: Schedule, span: tuple[float, float] | None
) -> tuple[float, int]:
    """The decimal year at which the baseline begins, and how many whole years it has."""
    if span is None:
        return schedule.start, 1
    # A run that starts beyond the forcing keeps the phase of its seasons.
    start = schedule.start + max(math.ceil(span[0] - schedule.start - _MONTH), 0)
    start -= max(math.ceil(start + 1 - span[1] - _MONTH), 0) * (start - 1 >= span[0])
    return start, max(
        math.floor(min(community.adaptation.baseline_years, span[1] - start + _MONTH)), 1
    )


def mean_year(forcing: Forcing, model: Model, start: float, years: int) -> Conditions:
    """The mean seasonal cycle of `years` years from `start`, without trends or events."""
    per_year = int(model.steps_per_year)
    seasonal = replace(forcing, climates=tuple(climate.seasons() for climate in forcing.climates))
    conditions = seasonal.conditions(
        start + np.arange(years * per_year + 1) / per_year, model.habitats
    )
    cycles = (sum(x.reshape(years, per_year, *x.shape[1:])) / years for x in conditions[:3])
    return Conditions(*cycles, conditions.plankton_given)  # type: ignore[call-arg, arg-type]


def warn_of_idle_forcing(
    community: Community, climates: Sequence[Climate], schedule: Schedule, varied: bool
) -> None:
    """Warn where a user would expect an effect that this run cannot show."""
    physiology, problems = community.physiology, []
    events = [event for climate in climates for event in climate.events]
    changes = [*climates, *events]
    warms = any(c.warming for c in changes) or any(c.seasonal_temperature for c in climates)
    loses_oxygen = any(c.oxygen_loss for c in changes) or any(c.seasonal_oxygen for c in climates)
    if not physiology.temperature and (warms or varied):
        problems.append("temperature has no effect until physiology.temperature = true")
    if not physiology.oxygen and (loses_oxygen or varied):
        problems.append("oxygen has no effect until physiology.oxygen = true")
    years = f"the run ({schedule.start:g} to {schedule.end:g})"
    for climate in climates:
        trends = climate.warming or climate.oxygen_loss or climate.plankton_loss
        if trends and climate.start is not None and climate.start > schedule.end:
            problems.append(f"climate.start ({climate.start:g}) lies after {years}; see time.start")
    for event in events:
        over = (
            not event.every
            and event.start + event.duration <= schedule.start
            and not schedule.first
        )
        if over or event.start >= schedule.end:
            problems.append(f"the event of {event.start:g} lies outside {years}; see time.start")
        elif event.duration * schedule.steps_per_year < 1:
            problems.append(
                f"the event of {event.start:g} is shorter than a step, which dilutes it; "
                "raise time.steps_per_year"
            )
    for problem in problems:
        warnings.warn(problem, SpectrumWarning, stacklevel=3)
