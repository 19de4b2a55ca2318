"""The whole scenario of a run, as its result stores it."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from spectrum.community.community import Community
from spectrum.forcing.climate import Climate
from spectrum.output.stored_settings import settings_of
from spectrum.simulation.restart import Restart
from spectrum.simulation.schedule import Schedule
from spectrum.simulation.settings import RunSettings

SCENARIO_FORMAT = 1
"""The version of a scenario's keys."""

_OWN_TABLE = ("species", "interaction", "stored")
"""What a scenario keeps under `[community]`."""


def full_settings(
    community: Community,
    source: Mapping[str, Any] | None,
    climates: Sequence[Climate],
    settings: RunSettings,
    schedule: Schedule,
) -> dict[str, Any]:
    """A scenario that gives this run again. Its forcing is null if that came from arrays."""
    biology, run = community.model_dump(mode="json"), settings.model_dump(mode="json")
    del run["checkpoint"]  # It has no bearing on the result.
    steps = schedule.last - schedule.first
    run["time"].update(
        start=schedule.start,
        end=None,
        years=steps / schedule.steps_per_year,
        steps_per_year=schedule.steps_per_year,
    )
    changes = [climate.model_dump(mode="json") for climate in climates]
    return {
        "format": SCENARIO_FORMAT,
        "community": {key: biology.pop(key) for key in _OWN_TABLE},
        **biology,
        "forcing": source and dict(source),
        "climate": changes[0] if changes else {},
        "further_climates": changes[1:],
        **run,
    }


def community_of(result: xr.Dataset) -> Community:
    """The community that gave `result`; of an ensemble, that of the first member."""
    settings = settings_of(result)
    shared = {key: value for key, value in settings.items() if key in Community.model_fields}
    return Community.parse({**shared, **settings["community"]})


def timed_climates(
    climates: Sequence[Climate], schedule: Schedule, restart: Restart | None
) -> tuple[Climate, ...]:
    """`climates` with a start and an end. One that the restarted run had too keeps its timing."""
    earlier = []
    if restart and restart.clock:
        settings = restart.settings
        earlier = [
            Climate.parse(given) for given in (settings["climate"], *settings["further_climates"])
        ]

    def timed(climate: Climate) -> Climate:
        for before in earlier:
            if (
                before.start is not None
                and before.end is not None
                and climate.within(before.start, before.end).model_dump() == before.model_dump()
            ):
                return before
        return climate.within(schedule.start, schedule.end)

    return tuple(timed(climate) for climate in climates)
