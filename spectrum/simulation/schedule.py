"""The steps and records of a run."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spectrum.errors import InputError
from spectrum.forcing.climate import Climate
from spectrum.forcing.cycle import MONTH
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import TIME_DECIMALS, Array
from spectrum.simulation.scenario.settings import RunSettings, Time

if TYPE_CHECKING:
    from spectrum.readers.grid import GridForcing

AnyForcing: TypeAlias = "Forcing | GridForcing"
Clock: TypeAlias = tuple[float, int, int]
"""When a state is: the origin of its run, the steps in a year, and the next step."""

MOST_STEPS = 50_000_000
DEFAULT_YEARS = 100.0
STEPS_PER_YEAR = 10

_MOST_CHOSEN_STEPS = 1000
_NEAR_WHOLE = 1e-3
"""So that 0.0833 years is a month."""


class Stretch(NamedTuple):
    """The steps from `first` up to `last`, and the records that they complete."""

    first: int
    last: int
    records: slice


@dataclass(frozen=True)
class Schedule:
    """Step k begins at origin + k / steps_per_year. The run takes those from `first` to `last`."""

    origin: float
    steps_per_year: int
    first: int
    last: int
    steps_per_record: int
    means: bool

    def years(self, steps: NDArray[np.int64] | Array | int) -> Array:
        """The decimal years at which `steps` begin."""
        return np.round(self.origin + np.asarray(steps) / self.steps_per_year, TIME_DECIMALS)

    @property
    def start(self) -> float:
        """The decimal year at which the run begins."""
        return float(self.years(self.first))

    @property
    def end(self) -> float:
        """The decimal year at which it ends."""
        return float(self.years(self.last))

    @property
    def marks(self) -> NDArray[np.int64]:
        """The steps of the snapshots, or between the means. They include the start and the end."""
        return np.append(np.arange(self.first, self.last, self.steps_per_record), self.last)

    @property
    def records(self) -> int:
        """How many records there are."""
        return -((self.first - self.last) // self.steps_per_record) + (not self.means)

    def record_times(self) -> tuple[Array, Array | None]:
        """The decimal year of each record, and the bounds of means."""
        marks = self.years(self.marks)
        if not self.means:
            return marks, None
        return (marks[:-1] + marks[1:]) / 2, np.column_stack([marks[:-1], marks[1:]])

    def stretches(self, most_steps: int) -> list[Stretch]:
        """The run in whole records, or each record in parts if it has over `most_steps`.

        A mean is thus added up in the same order wherever the run began.
        """
        marks, per_record = self.marks, self.steps_per_record
        if per_record <= most_steps:
            starts = marks[:-1][:: most_steps // per_record]
        else:
            starts = np.add.outer(marks[:-1], np.arange(0, per_record, most_steps)).ravel()
        cuts = np.array([self.first, *starts[starts < self.last][1:], self.last])
        # A mean is complete at its end, and a snapshot is taken by the stretch that it begins.
        complete = (
            np.searchsorted(marks[1:], cuts, "right") if self.means else marks.searchsorted(cuts)
        )
        complete[-1] = self.records
        return [
            Stretch(int(cuts[k]), int(cuts[k + 1]), slice(int(complete[k]), int(complete[k + 1])))
            for k in range(len(cuts) - 1)
        ]


def make_schedule(
    settings: RunSettings,
    forcing: AnyForcing,
    resumed: Clock | None = None,
    history: tuple[float, float] | None = None,
    usual_steps: int = STEPS_PER_YEAR,
) -> tuple[Schedule, list[str]]:
    """The schedule of a run that goes on from `resumed`, if any, and notes on what was chosen.

    A run that has no length or dates from elsewhere covers the decimal years of `history`.
    """
    time, output, span = settings.time, settings.output, forcing.span
    notes: list[str] = []
    dated = [climate for climate in forcing.climates if _dates_the_run(climate, time)]
    starts = [climate.start for climate in dated if climate.start is not None]
    ends = [climate.end for climate in dated if climate.end is not None]
    if history and time.years is None:
        starts, ends = starts or [history[0]], ends or [history[1]]
    if time.start is not None:
        start, resumed = time.start, None
    elif resumed is not None:
        start = resumed[0] + resumed[2] / resumed[1]
    else:
        start = span[0] if span else min(starts, default=0.0)

    asked = time.years if time.end is None else time.end - start
    if asked is not None and asked < 0:
        raise InputError(f"time.end ({time.end:g}) lies before the start of the run ({start:g})")
    per_year = (
        time.steps_per_year
        or (resumed and resumed[1])
        or _choose_steps(settings, forcing, asked, usual_steps, notes)
    )
    if asked is not None:
        steps = _whole_steps(asked, per_year, "the length of the run")
    else:
        end = _last_year(forcing, span[1]) if span else max(ends, default=start)
        end = end if span or end > start else start + DEFAULT_YEARS
        steps = math.floor((end - start) * per_year + _NEAR_WHOLE)
        if steps < 1:
            raise InputError(
                f"the forcing ends in {end:g}, within a step of the start ({start:g}); "
                "set --years and time.beyond_forcing, or an earlier time.start"
            )
    if steps > MOST_STEPS:
        raise InputError(f"the run would take {steps:,} steps; the limit is {MOST_STEPS:,}")
    means = output.statistic == "mean"
    if means and not steps:
        raise InputError("a run of no length has no means; use output.statistic = 'snapshot'")
    origin, first = (resumed[0], resumed[2]) if resumed and resumed[1] == per_year else (start, 0)
    per_record = _whole_steps(
        min(output.interval, max(steps, 1) / per_year), per_year, "output.interval"
    )
    schedule = Schedule(origin, per_year, first, first + steps, per_record, means)
    _check_coverage(schedule, span, time.beyond_forcing, notes)
    return schedule, notes


def _dates_the_run(climate: Climate, time: Time) -> bool:
    """A ramp does. A step does only where a run from year 0 is plainly not what is meant."""
    if climate.shape == "ramp":
        return True
    too_late = climate.start is not None and climate.start >= (time.years or DEFAULT_YEARS)
    return too_late and (time.end is None or climate.end is not None)


def starting_in(settings: RunSettings, forcing: AnyForcing, year: float) -> RunSettings:
    """`settings` with a start in `year`, if nothing else dates the run."""
    dated = forcing.span or any(climate.start is not None for climate in forcing.climates)
    if dated or settings.time.start is not None:
        return settings
    time = settings.time.model_copy(update={"start": float(year)})
    return settings.model_copy(update={"time": time})


def _last_year(forcing: AnyForcing, end: float) -> float:
    """A table of the years 1920 to 2100 makes a run from 1920 to 2100, short of its `end`."""
    bounded = [(one, one.edges) for one in forcing.all_series() if one.edges is not None]
    labels = [one.time[-1] for one, edges in bounded if one.span and one.time[-1] == edges[-2]]
    return float(min([*labels, end])) or end


def _fits(years: float, per_year: int) -> bool:
    steps = years * per_year
    return years == 0 or (
        round(steps) > 0 and abs(steps - round(steps)) < _NEAR_WHOLE * min(steps, 10)
    )


def _whole_steps(years: float, per_year: int, name: str) -> int:
    if not _fits(years, per_year):
        raise InputError(
            f"{name} ({years:g} years) is not a whole number of steps of 1/{per_year} year; "
            "change it or time.steps_per_year"
        )
    return round(years * per_year)


def _choose_steps(
    settings: RunSettings, forcing: AnyForcing, years: float | None, usual: int, notes: list[str]
) -> int:
    monthly = any(
        len(one.time) > 1 and np.allclose(np.diff(one.edges), MONTH, rtol=0.1)
        for one in forcing.all_series()
        if one.edges is not None
    )
    usual = max(usual, 12) if monthly else usual
    durations = [event.duration for climate in forcing.climates for event in climate.events]
    # Averaged into a longer step, a short event would lose its extreme.
    least = max(usual, math.ceil(2 / min(durations, default=1.0) - _NEAR_WHOLE))
    for per_year in range(min(least, _MOST_CHOSEN_STEPS), 2 * _MOST_CHOSEN_STEPS):
        on_months = per_year % 12 == 0 or not monthly
        if on_months and _fits(settings.output.interval, per_year) and _fits(years or 0, per_year):
            if per_year != usual:
                notes.append(
                    f"{per_year} steps a year, to fit the output's interval, "
                    "the run's length and its events"
                )
            return per_year
    return usual


def _check_coverage(
    schedule: Schedule, span: tuple[float, float] | None, beyond: str, notes: list[str]
) -> None:
    slack = _NEAR_WHOLE / schedule.steps_per_year
    if span is None or (schedule.start >= span[0] - slack and schedule.end <= span[1] + slack):
        return
    extents = (
        f"the run is from {schedule.start:g} to {schedule.end:g}, "
        f"the forcing from {span[0]:g} to {span[1]:g}"
    )
    if beyond == "error":
        raise InputError(
            f"{extents}; shorten the run, or set time.beyond_forcing to 'hold' or 'cycle'"
        )
    notes.append(
        f"{extents}: it {'repeats' if beyond == 'cycle' else 'keeps its end values'} beyond"
    )
