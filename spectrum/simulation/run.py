"""The two ways to start a run."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from spectrum.community.community import Community
from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.output.stored_settings import community_of, member_settings
from spectrum.readers.sources import is_source, with_data_held
from spectrum.settings import merge, nest
from spectrum.simulation.case import Case
from spectrum.simulation.execute import Job, execute
from spectrum.simulation.notes.progress import in_notebook
from spectrum.simulation.restart import Restart
from spectrum.simulation.saving.checkpoint import Checkpoint
from spectrum.simulation.scenario.ensemble import Ensemble, Member, about_member
from spectrum.simulation.scenario.scenario import FilePath, Scenario
from spectrum.simulation.scenario.settings import RunSettings
from spectrum.simulation.schedule import AnyForcing

_Inputs: TypeAlias = "tuple[Community, AnyForcing, RunSettings]"


def run(
    community: Community | None = None,
    forcing: "AnyForcing | None" = None,
    *,
    years: float | None = None,
    settings: Mapping[str, Any] | None = None,
    restart: xr.Dataset | FilePath | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    members: Sequence[Mapping[str, Any]] | None = None,
    output: FilePath | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run `community` (default: the generic one) under `forcing` (default: 15 degC, saturated).

    `forcing` may also be a path, a Dataset or a DataFrame, which is read with the default options.
    `years` is the length of the run (default: the forcing's, else 100). `settings` has dotted
    keys as in a scenario, such as `{"output.interval": 5, "activity.mode": "energy"}`.
    `restart` is an earlier result, or its path, from whose end to go on; its community, forcing
    and settings are then the defaults. It may also be the checkpoint of the same call.

    `sweep` gives settings a list of values each, and runs every combination. `members` is a list
    of settings, each with a `name` and perhaps a `community` or a `forcing` of its own. Either
    adds the dimension `member`.

    With `output`, the result is saved there and checkpoints are kept. A grid (see `read_grid`) or
    an ensemble is then streamed to that file, and opened lazily. Those run on `workers` threads
    (default: all cores), or on Dask if `client` is a `distributed.Client` or a scheduler's address.
    `progress` shows a bar (default: in notebooks).
    """
    resumed, checkpoint = _origin(restart)
    changes, forcing = nest(settings or {}), _read(forcing)
    listed = [dict(member) for member in members or ()]
    objects = {
        entry: {key: member.pop(key) for key in ("community", "forcing") if key in member}
        for entry, member in enumerate(listed)
    }
    given = {"sweep": sweep, "members": listed}
    table = merge(changes.pop("ensemble", {}), {key: x for key, x in given.items() if x})
    if not table and resumed:
        table = {"members": [{"name": name} for name in resumed.members]}

    def inputs(member: Member, start: Restart | None) -> _Inputs:
        own = {"community": community, "forcing": forcing, **objects.get(member.entry, {})}
        own_settings = merge(changes, member.changes)
        return _inputs_of(own["community"], own["forcing"], years, own_settings, start)

    job = _job(output, workers, client, progress, checkpoint, {"restart": resumed and resumed.path})
    return _run_members(Ensemble.parse(table, "ensemble."), inputs, resumed, job)


def run_scenario(
    scenario: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    restart: xr.Dataset | FilePath | None = None,
    output: FilePath | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run a scenario file, with `settings` (dotted keys) over it, as `spectrum run` does.

    The other arguments are those of `run`.
    """
    resumed, checkpoint = _origin(restart)
    stopped = checkpoint.header["request"].get("scenario") if checkpoint else None
    loaded = Scenario.load(scenario, with_data_held(settings), resumed, stopped)
    request = {"scenario": loaded.request(), "restart": resumed and resumed.path}
    job = _job(output, workers, client, progress, checkpoint, request)
    job.spare([scenario, *loaded.input_files()])
    read: dict[str, AnyForcing] = {}

    def inputs(member: Member, _: Restart | None) -> _Inputs:
        own = loaded.of_member(member)
        community, source = own.build_community(), own.forcing.model_dump_json()
        if source not in read:
            read[source] = own.forcing.build_place_or_grid()
        return community, read[source].with_climates(own.climates), own.run_settings()

    return _run_members(loaded.ensemble, inputs, resumed, job)


def _run_members(
    ensemble: Ensemble,
    inputs: Callable[[Member, Restart | None], _Inputs],
    resumed: Restart | None,
    job: Job,
) -> xr.Dataset:
    """Make a case of each member, from its `inputs` and its part of `resumed`, and run them all."""
    members, cases = ensemble.expand(), []
    for member in members:
        with about_member(member.name):
            start = resumed and resumed.member(member.name)
            earlier = job.checkpoint.header["run"] if job.checkpoint else None
            if earlier and member.name in _members_of(earlier):
                earlier = member_settings(earlier, str(member.name))
            cases.append(Case.prepare(*inputs(member, start), start, member.name, earlier))
    swept = {key: [member.swept[key] for member in members] for key in members[0].swept}
    return execute(cases, swept, job)


def _read(forcing: Any) -> Any:
    """`forcing`, read with the default options if it is a path, a Dataset or a DataFrame."""
    if not (is_source(forcing) or (isinstance(forcing, list) and all(map(is_source, forcing)))):
        return forcing
    from spectrum.readers.water import read_water

    return read_water(forcing)


def _members_of(settings: Mapping[str, Any]) -> list[str]:
    return [member["name"] for member in settings.get("ensemble", {}).get("members", ())]


def _origin(restart: xr.Dataset | FilePath | None) -> tuple[Restart | None, Checkpoint | None]:
    """The result that the run starts from, and the checkpoint that it has reached since."""
    checkpoint = Checkpoint.at(restart)
    if checkpoint:
        restart = checkpoint.header["request"]["restart"]
    return (None if restart is None else Restart.of(restart)), checkpoint


def _job(
    output: FilePath | None, workers: int | None, client: Any, progress: bool | None, *more: Any
) -> Job:
    shown = in_notebook() if progress is None else progress
    return Job(None if output is None else Path(output).expanduser(), workers, client, shown, *more)


def inputs_of(
    community: Community | None,
    forcing: Forcing | None,
    years: float | None,
    settings: Mapping[str, Any] | None,
    restart: Restart | None,
) -> tuple[Community, Forcing, RunSettings]:
    """The arguments of `run` with their defaults, for what works at one place alone."""
    community, chosen, own = _inputs_of(community, forcing, years, settings, restart)
    if not isinstance(chosen, Forcing):
        raise InputError("this needs the forcing of one place; pick it with at=(LAT, LON)")
    return community, chosen, own


def _inputs_of(
    community: Community | None,
    forcing: "AnyForcing | None",
    years: float | None,
    settings: Mapping[str, Any] | None,
    restart: Restart | None,
) -> _Inputs:
    """The arguments of `run` with their defaults, and each of `settings` where it belongs."""
    changes = nest({**(settings or {}), **({} if years is None else {"time.years": years})})
    for table, instead in (
        ("community", "Community"),
        ("forcing", "read_forcing"),
        ("further_climates", "with_trend"),
    ):
        if table in changes:
            raise InputError(f"'{table}' settings belong to run_scenario; with run, use {instead}")
    Scenario.parse(changes).run_settings()
    own = {key: changes.pop(key) for key in RunSettings.model_fields if key in changes}
    climate = changes.pop("climate", None)
    if restart is not None:
        earlier = restart.settings
        kept = {
            k: x
            for k, x in earlier["time"].items()
            if k in ("scheme", "accurate", "beyond_forcing")
        }
        own = merge({"time": kept}, own)
        community = community or community_of(restart.result)
        if forcing is None:
            before = Scenario.load(None, {}, restart)
            forcing = before.forcing.build_place_or_grid().with_climates(before.climates)
    forcing = _read(forcing)
    community, forcing = community or Community.generic(), forcing or Forcing.constant()
    if not isinstance(community, Community):
        raise InputError(
            f"community must be a Community, not {type(community).__name__}; for a file, "
            "use run_scenario"
        )
    if not hasattr(forcing, "with_trend"):
        raise InputError(
            "forcing must come from read_forcing, read_grid or Forcing, "
            f"not be {type(forcing).__name__}"
        )
    return (
        community.with_settings(changes) if changes else community,
        forcing.with_trend(**climate) if climate else forcing,
        RunSettings.parse(own),
    )
