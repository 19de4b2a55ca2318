"""The resolution that `time.accurate` stands for."""

import numpy as np

from spectrum.community import ocean
from spectrum.community.community import Community
from spectrum.errors import InputError
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Series
from spectrum.simulation.notes.note import Note, warning
from spectrum.simulation.scenario.settings import RunSettings
from spectrum.simulation.schedule import AnyForcing, Schedule

AIM = 0.01
"""The relative error in each species' biomass and adult weight that an accurate run aims at."""
CLASSES_PER_DECADE = 20.0
SLOW, YEARLY, SEASONAL = 4, 20, 48
"""The steps a year that are needed under change over decades, between years, and within them."""

_DECADE, _YEAR = 10.0, 0.9


def refined(
    community: Community, settings: RunSettings, per_decade: float
) -> tuple[Community, RunSettings]:
    """The same at second order, with at least `per_decade` classes and growth ending among them."""
    sizes = {"per_decade": max(community.sizes.per_decade, per_decade), "subgrid": True}
    time = settings.time.model_copy(update={"scheme": "second_order"})
    return (
        community.model_copy(update={"sizes": community.sizes.model_copy(update=sizes)}),
        settings.model_copy(update={"time": time}),
    )


def as_asked(community: Community, settings: RunSettings) -> tuple[Community, RunSettings]:
    """The inputs of a run, refined if it is to be accurate."""
    if not settings.time.accurate:
        return community, settings
    if community.own_grid:
        raise InputError(
            "time.accurate needs finer size classes, but a mizer model keeps its own; "
            "raise time.steps_per_year instead"
        )
    is_ocean = community.preset == "ocean"
    return refined(community, settings, ocean.FINE_CLASSES if is_ocean else CLASSES_PER_DECADE)


def steps_needed(community: Community, forcing: AnyForcing, schedule: Schedule) -> int:
    """`SLOW`, `YEARLY` or `SEASONAL`, by the fastest change that a run feels."""

    def is_slow(climate: Climate) -> bool:
        timed = climate.within(schedule.start, schedule.end)
        assert timed.start is not None and timed.end is not None
        trend = timed.warming or timed.oxygen_loss or timed.plankton_loss
        gradual = timed.shape == "ramp" and timed.end - timed.start >= _DECADE
        return not trend or (gradual and timed.start >= schedule.start)

    varying = [series for series in forcing.all_series() if len(series.time) > 1]
    closest = min((np.diff(series.time).min() for series in varying), default=np.inf)
    if closest < _YEAR or any(
        c.events or c.seasonal_temperature or c.seasonal_oxygen for c in forcing.climates
    ):
        return SEASONAL
    slow = (
        schedule.end - schedule.start >= _DECADE
        and not any(isinstance(effort, tuple) for effort in community.fishing.efforts())
        and all(map(is_slow, forcing.climates))
        and _only_trends(forcing, varying)
    )
    return SLOW if slow else YEARLY


def _only_trends(forcing: AnyForcing, varying: list[Series]) -> bool:
    """A grid is judged without its values, as one cell must not decide another's steps."""
    if isinstance(forcing, Forcing):
        return all(map(_is_smooth, varying))
    if course := forcing.course_of_change():
        return _is_smooth(course)
    return all(one.edges is None and np.diff(one.time).min() >= _DECADE for one in varying)


def _is_smooth(series: Series) -> bool:
    """Whether no year brings over a tenth of its range, and it does not jump or wiggle."""
    values = series.at(np.union1d(series.time, np.arange(series.time[0], series.time[-1])))
    changes, whole = np.abs(np.diff(values, axis=0)), np.ptp(values, axis=0)
    calm = (changes.max(axis=0) <= whole / _DECADE * (1 + 1e-9)) & (
        changes.sum(axis=0) <= 2 * whole
    )
    return series.edges is None and bool(np.all(calm))


def notes_on(community: Community, forcing: AnyForcing, schedule: Schedule) -> list[Note]:
    """What an accurate run says of its resolution."""
    steps = schedule.steps_per_year
    text = (
        f"accurate: second order, {community.sizes.per_decade:g} classes a decade "
        f"and {steps} steps a year"
    )
    notes = [Note("scheme", text)]
    if steps < (needed := steps_needed(community, forcing, schedule)):
        text = f"{steps} steps a year may be too few for this run to be accurate"
        notes.append(warning("steps", f"{text}; set time.steps_per_year to {needed} or more"))
    return notes
