"""Notes on the inputs of a run: what is assumed, and what would do nothing or mislead."""

from collections.abc import Iterator

import numpy as np

from spectrum.community.community import Community
from spectrum.forcing.climate import Climate
from spectrum.settings import Section
from spectrum.simulation.model import Model
from spectrum.simulation.notes.note import Note, warning
from spectrum.simulation.scenario.settings import RunSettings
from spectrum.simulation.schedule import AnyForcing, Schedule

_MOST_OF_A_TREND = 0.5
"""A trend that has come less far by the start gets a note, and no warning."""


def check_inputs(
    model: Model,
    forcing: AnyForcing,
    settings: RunSettings,
    schedule: Schedule,
    restarted: bool,
) -> Iterator[Note]:
    """The notes that need no step to be taken. The climates of `forcing` are as they were given."""
    community = model.community
    if settings.time.scheme == "first_order" and not community.own_grid:
        yield Note(
            "scheme",
            "the first-order scheme smears growth; for numbers to publish, use --accurate "
            "(time.accurate = true)",
        )
    if not forcing.has_oxygen and community.physiology.oxygen:
        yield Note("oxygen", "oxygen is not given, so it starts at air saturation (21 kPa)")
    if (stored := community.stored) and stored.origin:
        yield from (Note("import", x) for x in (f"the model is {stored.origin}", *stored.notes))
    yield from _switched_off(community, forcing)
    yield from _idle_settings(community, forcing)
    yield from _idle_gears(model)
    yield from _odd_interactions(model)
    # A run that goes on from another is meant to find its trends and its history under way.
    for climate in forcing.climates:
        yield from _climate_outside(climate, schedule, restarted)
    yield from _effort_outside(community, schedule, restarted)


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


def _idle_settings(community: Community, forcing: AnyForcing) -> Iterator[Note]:
    """Settings that were changed, but that only act together with another."""
    activity, physiology = community.activity, community.physiology
    needs: list[tuple[str, Section, str, bool, str]] = [
        ("activity", activity, "rate", activity.mode in ("adaptive", "literal")
         or activity.level == "stored", "activity.mode = 'adaptive'"),
        ("physiology", physiology, "reserve", physiology.starvation, "physiology.starvation"),
        ("physiology", physiology, "suffocation_rate", physiology.oxygen and physiology.suffocation,
         "physiology.oxygen and physiology.suffocation"),
    ]  # fmt: skip
    for climate in forcing.climates:
        seasonal = bool(climate.seasonal_temperature or climate.seasonal_oxygen)
        needs.append(("climate", climate, "warmest", seasonal, "climate.seasonal_temperature"))
        for event in climate.events:
            if not (event.warming or event.oxygen_loss or event.plankton_loss):
                text = "changes nothing; give it a warming, an oxygen_loss or a plankton_loss"
                yield warning("empty event", f"the event of {event.start:g} {text}")
    for table, section, key, acts, other in needs:
        if not acts and getattr(section, key) != type(section).model_fields[key].default:
            yield warning(f"idle {table}.{key}", f"{table}.{key} has no effect without {other}")


def _idle_gears(model: Model) -> Iterator[Note]:
    fishing, species = model.community.fishing, model.community.species
    if not (fishing.gears or fishing.efforts()):
        return
    parts = model.gears
    selects = model.engine.blueprint.selectivity * model.engine.blueprint.occupiable
    for name, gear in fishing.fleets(species).items():
        own = [k for k, part in enumerate(parts) if part.fleet == name]
        efforts = [x for x in (fishing.effort, *(parts[k].effort for k in own)) if x is not None]
        if not efforts:
            why = f"it has no effort; set fishing.gears.{name}.effort"
        elif not gear.species:
            why = "its list of species is empty"
        elif not selects[own].any():
            why = "it selects none of its species' sizes, or its catchability is 0"
        else:
            continue
        # A gear that only a species table names, or an imported model, may well lie idle.
        if (name in fishing.gears or efforts) and not model.community.has_state:
            yield warning(f"idle gear {name}", f"the gear '{name}' catches nothing: {why}")


def _odd_interactions(model: Model) -> Iterator[Note]:
    community = model.community
    for name, values in (
        ("the interaction matrix", community.interaction),
        ("resource_interaction", model.traits.resource_interaction),
    ):
        if values is not None and not community.has_state and (most := np.max(values)) > 1:
            yield warning(
                name,
                f"{name} goes up to {most:g}, where 1 is full access to the prey; "
                "if it is in per cent, divide it by 100",
            )


def _climate_outside(climate: Climate, schedule: Schedule, restarted: bool) -> Iterator[Note]:
    run, start, end = _the_run(schedule), climate.start, climate.end
    if climate.warming or climate.oxygen_loss or climate.plankton_loss:
        late = start is not None and (
            start > schedule.end or start == schedule.end > schedule.start
        )
        if late:
            yield warning("trend", f"climate.start ({start:g}) lies after {run}; see time.start")
        elif start is None and end is not None and end <= schedule.start and not restarted:
            text = f"climate.end ({end:g}) lies before {run}, so the change comes within a year"
            yield warning("trend", f"{text}; see time.start")
        elif start is not None and start < schedule.start and not restarted:
            timed = climate.within(schedule.start, schedule.end)
            reached = timed.progress().at(schedule.start).item()
            yield Note(
                "trend",
                f"climate.start ({start:g}) lies before {run}, so {reached:.0%} of the change "
                "strikes at once, on a community that spun up without it; see time.start",
                warns=reached >= _MOST_OF_A_TREND,
            )
    for event in climate.events:
        ended = not event.every and event.start + event.duration <= schedule.start
        if (ended and not restarted) or event.start >= schedule.end:
            text = f"the event of {event.start:g} lies outside {run}; see time.start"
            yield warning(f"event of {event.start}", text)


def _effort_outside(community: Community, schedule: Schedule, restarted: bool) -> Iterator[Note]:
    run = _the_run(schedule)
    for effort in community.fishing.efforts():
        if not isinstance(effort, tuple) or schedule.first == schedule.last:
            continue
        (first, earliest), (last, latest) = effort[0], effort[-1]
        years = f"the years of the fishing effort ({first:g} to {last:g})"
        if first >= schedule.end:
            text = f"{years} lie after {run}, so its first value, {earliest:g}, holds throughout"
        elif first > schedule.start and earliest:
            text = (
                f"{years} begin within {run}, and its first value, {earliest:g}, holds before too"
            )
        elif last < schedule.start - 1 and len(effort) > 1 and not restarted:
            text = f"{years} lie before {run}, so its last value, {latest:g}, holds throughout"
        else:
            continue
        yield warning(
            "years of effort", f"{text}; see time.start, or give an effort for those years"
        )


def _the_run(schedule: Schedule) -> str:
    return f"the run ({schedule.start:g} to {schedule.end:g})"
