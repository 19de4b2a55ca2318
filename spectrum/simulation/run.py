"""The two ways to start a run."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from spectrum.community.community import Community
from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.settings import merge, nest
from spectrum.simulation.place import Place
from spectrum.simulation.progress import in_notebook
from spectrum.simulation.provenance import community_of
from spectrum.simulation.restart import Restart
from spectrum.simulation.scenario import FilePath, Scenario
from spectrum.simulation.settings import RunSettings


def run(
    community: Community | None = None,
    forcing: Forcing | None = None,
    *,
    years: float | None = None,
    settings: Mapping[str, Any] | None = None,
    restart: xr.Dataset | FilePath | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run `community` (default: the generic one) under `forcing` (default: 15 degC, saturated).

    `years` is the length of the run (default: the forcing's, else 100). `settings` has dotted
    keys as in a scenario, such as `{"output.interval": 5, "activity.mode": "energy"}`.
    `restart` is an earlier result, or its path, from whose end to go on; its community, forcing
    and settings are then the defaults. `progress` shows a bar (default: in notebooks).
    """
    resumed = None if restart is None else Restart.of(restart)
    place = Place.prepare(*inputs_of(community, forcing, years, settings, resumed), resumed)
    return place.run(in_notebook() if progress is None else progress)


def run_scenario(
    scenario: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    restart: xr.Dataset | FilePath | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run a scenario file, with `settings` (dotted keys) over it, as `spectrum run` does."""
    resumed = None if restart is None else Restart.of(restart)
    loaded = Scenario.load(scenario, settings, resumed)
    return run_loaded(loaded, resumed, in_notebook() if progress is None else progress)


def run_loaded(scenario: Scenario, restart: Restart | None, progress: bool) -> xr.Dataset:
    """Run a scenario that is already loaded."""
    community, forcing = scenario.build_community(), scenario.build_forcing()
    return Place.prepare(community, forcing, scenario.run_settings(), restart).run(progress)


def inputs_of(
    community: Community | None,
    forcing: Forcing | None,
    years: float | None,
    settings: Mapping[str, Any] | None,
    restart: Restart | None,
) -> tuple[Community, Forcing, RunSettings]:
    """The arguments of `run` with their defaults, and each of `settings` where it belongs."""
    changes = nest({**(settings or {}), **({} if years is None else {"time.years": years})})
    for table, instead in (
        ("community", "Community"),
        ("forcing", "read_forcing"),
        ("further_climates", "with_trend"),
    ):
        if table in changes:
            raise InputError(f"'{table}' settings belong to run_scenario; with run, use {instead}")
    Scenario.parse(changes)
    own = {key: changes.pop(key) for key in RunSettings.model_fields if key in changes}
    climate = changes.pop("climate", None)
    if restart is not None:
        earlier = restart.settings
        kept = {key: earlier["time"][key] for key in ("scheme", "beyond_forcing")}
        own = merge({"time": kept}, own)
        community = community or community_of(restart.result)
        if forcing is None:
            forcing = Scenario.load(None, {}, restart).build_forcing()
    community, forcing = community or Community.generic(), forcing or Forcing.constant()
    if not isinstance(community, Community):
        raise InputError(
            f"community must be a Community, not {type(community).__name__}; for a file, use run_scenario"
        )
    if not hasattr(forcing, "with_trend"):
        raise InputError(
            f"forcing must come from read_forcing or Forcing, not be {type(forcing).__name__}"
        )
    return (
        community.with_settings(changes) if changes else community,
        forcing.with_trend(**climate) if climate else forcing,
        RunSettings.parse(own),
    )
