"""The resolution that `time.accurate` stands for."""

import numpy as np

from spectrum.community.community import Community
from spectrum.errors import InputError
from spectrum.forcing.climate import Climate
from spectrum.simulation.notes.note import Note, warning
from spectrum.simulation.scenario.settings import RunSettings
from spectrum.simulation.schedule import STEPS_PER_YEAR, AnyForcing, Schedule

AIM = 0.01
"""The relative error in each species' biomass and adult weight that an accurate run aims at."""
CLASSES_PER_DECADE = 20.0
SLOW_STEPS_PER_YEAR = 4
"""These do where nothing changes in less than `_SLOW` years."""

_SLOW = 10.0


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
    return refined(community, settings, CLASSES_PER_DECADE)


def changes_slowly(community: Community, forcing: AnyForcing, schedule: Schedule) -> bool:
    """Whether a run feels only trends over decades: no seasons, events, jumps or yearly noise."""

    def is_slow(climate: Climate) -> bool:
        timed = climate.within(schedule.start, schedule.end)
        assert timed.start is not None and timed.end is not None
        if timed.events or timed.seasonal_temperature or timed.seasonal_oxygen:
            return False
        trend = timed.warming or timed.oxygen_loss or timed.plankton_loss
        gradual = timed.shape == "ramp" and timed.end - timed.start >= _SLOW
        return not trend or (gradual and timed.start >= schedule.start)

    varying = [series for series in forcing.all_series() if len(series.time) > 1]
    return (
        schedule.end - schedule.start >= _SLOW
        and not any(isinstance(effort, tuple) for effort in community.fishing.efforts())
        and all(map(is_slow, forcing.climates))
        and not any(series.cyclic or series.edges is not None for series in varying)
        and all(np.diff(series.time).min() >= _SLOW for series in varying)
    )


def notes_on(community: Community, forcing: AnyForcing, schedule: Schedule) -> list[Note]:
    """What an accurate run says of its resolution."""
    steps = schedule.steps_per_year
    text = (
        f"accurate: second order, {community.sizes.per_decade:g} classes a decade "
        f"and {steps} steps a year"
    )
    notes = [Note("scheme", text)]
    needed = SLOW_STEPS_PER_YEAR if changes_slowly(community, forcing, schedule) else STEPS_PER_YEAR
    if steps < needed:
        text = f"{steps} steps a year are too few for this run to be accurate"
        notes.append(warning("steps", f"{text}; set time.steps_per_year to {needed} or more"))
    return notes
