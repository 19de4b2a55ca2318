"""Notes on the inputs of a run: what is assumed, and what would do nothing or mislead."""

from collections.abc import Iterator

from spectrum.community.community import Community
from spectrum.simulation.notes import Note, warning
from spectrum.simulation.schedule import AnyForcing, Schedule
from spectrum.simulation.settings import RunSettings


def check_inputs(
    community: Community,
    forcing: AnyForcing,
    settings: RunSettings,
    schedule: Schedule,
    restarted: bool,
) -> Iterator[Note]:
    """The notes that need no step to be taken."""
    if settings.time.scheme == "first_order" and not community.own_grid:
        yield Note(
            "scheme",
            "the first-order scheme smears growth; for numbers to publish, set "
            "time.scheme=second_order and sizes.per_decade=60",
        )
    if not forcing.has_oxygen and community.physiology.oxygen:
        yield Note("oxygen", "oxygen is not given, so it starts at air saturation (21 kPa)")
    yield from _switched_off(community, forcing)
    yield from _outside_the_run(forcing, schedule)


def _switched_off(community: Community, forcing: AnyForcing) -> Iterator[Note]:
    climates = forcing.climates
    changes = [*climates, *(event for climate in climates for event in climate.events)]
    varied = any(len(series.time) > 1 for series in forcing.all_series())
    acts = {
        "temperature": [*(c.warming for c in changes), *(c.seasonal_temperature for c in climates)],
        "oxygen": [*(c.oxygen_loss for c in changes), *(c.seasonal_oxygen for c in climates)],
    }
    for name, amounts in acts.items():
        if not getattr(community.physiology, name) and (varied or any(amounts)):
            yield warning(f"idle {name}", f"{name} has no effect until physiology.{name} = true")


def _outside_the_run(forcing: AnyForcing, schedule: Schedule) -> Iterator[Note]:
    run = f"the run ({schedule.start:g} to {schedule.end:g})"
    for climate in forcing.climates:
        trends = climate.warming or climate.oxygen_loss or climate.plankton_loss
        if trends and climate.start is not None and climate.start > schedule.end:
            text = f"climate.start ({climate.start:g}) lies after {run}; see time.start"
            yield warning("late trend", text)
        for event in climate.events:
            ended = not event.every and event.start + event.duration <= schedule.start
            if (ended and not schedule.first) or event.start >= schedule.end:
                text = f"the event of {event.start:g} lies outside {run}; see time.start"
                yield warning(f"event of {event.start}", text)
            elif event.duration * schedule.steps_per_year < 1:
                text = f"the event of {event.start:g} is shorter than a step, which dilutes it"
                yield warning(f"event of {event.start}", f"{text}; raise time.steps_per_year")
