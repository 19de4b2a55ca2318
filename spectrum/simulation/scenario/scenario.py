"""A scenario: everything that a run needs, as a TOML file says it."""

import copy
import glob
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeAlias

from spectrum import display
from spectrum.community.community import Community
from spectrum.community.makeup import Biology
from spectrum.errors import InputError, suggestion
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import Forcing
from spectrum.output.isimip.protocol import RUN_OUTPUT
from spectrum.output.stored_settings import SCENARIO_FORMAT
from spectrum.readers.cells.text import read_text
from spectrum.readers.cells.values import as_it_looks
from spectrum.settings import flatten, merge, nest, parse_toml, setting
from spectrum.simulation.restart import Restart
from spectrum.simulation.scenario.ensemble import Ensemble, Member
from spectrum.simulation.scenario.inputs import GENERIC_KEYS, CommunitySource, ForcingSource
from spectrum.simulation.scenario.settings import RunSettings

FilePath: TypeAlias = str | os.PathLike[str]

EXAMPLES = Path(__file__).parents[2] / "examples"
BUILT_IN = EXAMPLES / "warming.toml"

_PATH_KEYS = (
    *(f".community.{key}" for key in ("species", "interaction", "mizer", "effort", "gears")),
    ".fishing.map",
    *(f".forcing.{key}" for key in ("files", "baseline", "change_scale")),
)


class Scenario(RunSettings, Biology):
    """All the settings of a run. Make one with `load`."""

    format: int = setting(SCENARIO_FORMAT, "Version of the scenario's keys", ge=1)
    community: CommunitySource = setting(CommunitySource(), "Where the species come from")
    traits: dict[str, Any] = setting({}, "Traits that are set for every species")
    species: dict[str, dict[str, Any]] = setting({}, "Traits of single species, by name")
    forcing: ForcingSource = setting(
        ForcingSource(), "Where temperature, oxygen and plankton come from"
    )
    climate: Climate = setting(Climate(), "A trend, seasons and events, on top of the forcing")
    further_climates: tuple[Climate, ...] = setting(
        (), "Further changes of climate, each with the keys of `[climate]`, which add to it"
    )
    ensemble: Ensemble = setting(Ensemble(), "Members that differ in some settings")

    @classmethod
    def load(
        cls,
        path: FilePath | None = None,
        settings: Mapping[str, Any] | None = None,
        restart: Restart | None = None,
        stopped: Mapping[str, Any] | None = None,
    ) -> Self:
        """The scenario file at `path`, with `settings` (dotted keys) over it.

        Without a file it is `stopped`, the `request` of a run that left a checkpoint, or that of
        `restart`; or, with no forcing, effort or mizer model in `settings`, the built-in one.
        """
        changes = nest(settings or {})
        if path is not None:
            base = read_scenario(Path(path))
        elif stopped is not None:
            base = merge({}, stopped)
        elif restart is not None:
            base = _resumed(restart, changes)
        else:
            keys = flatten(changes).items()
            sources = ("forcing.files", "community.mizer", "community.effort")
            own = any(key.endswith(sources) and x for key, x in keys)
            base = {} if own else read_scenario(BUILT_IN)
        for key, other in (("years", "end"), ("end", "years")):
            if _has(changes, "time", key) and _has(base, "time", other):
                del base["time"][other]
        if _has(changes, "output", "isimip") and isinstance(base.get("output"), Mapping):
            base["output"] = {key: x for key, x in base["output"].items() if key not in RUN_OUTPUT}
        values = merge(base, changes)
        version = values.get("format", SCENARIO_FORMAT)
        if isinstance(version, int) and version > SCENARIO_FORMAT:
            raise InputError(
                f"the scenario has format {version}; this release reads up to {SCENARIO_FORMAT}, "
                "so upgrade"
            )
        if isinstance(values.get("species"), list):
            raise InputError(
                "[[species]] must be [[community.species]]; "
                "[species.NAME] changes a species that exists"
            )
        return cls.parse(values)

    def request(self) -> dict[str, Any]:
        """The settings that were given, with paths that hold in any folder."""
        given = self.model_dump(mode="json", exclude_unset=True)
        return with_paths(given, lambda path: os.path.abspath(os.path.expanduser(path)))

    def __repr__(self) -> str:
        given = ", ".join(f"{key} = {display.brief(value)}" for key, value in self._changed())
        return display.one_line("Scenario", given or "the defaults")

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return display.card(
            "Scenario",
            display.table(["setting", "value"], self._changed()),
            display.notes(["every other setting has its default"]),
        )

    def _changed(self) -> list[tuple[str, Any]]:
        changed = self.model_dump(exclude_defaults=True)
        community = changed.get("community", {})
        if "stored" in community:
            community["stored"] = "the grid and state of an imported model"
        community.pop("unfished", None)
        if isinstance(community.get("species"), list | tuple):
            community["species"] = [
                fish.get("name") if isinstance(fish, dict) else fish
                for fish in community["species"]
            ]
        return list(display.dotted(changed))

    def input_files(self) -> list[str]:
        """The paths that this scenario reads, with patterns expanded."""
        paths: list[str] = []

        def note(path: str) -> str:
            paths.append(path)
            return path

        with_paths(self.request(), note)
        return [*paths, *(match for path in paths for match in glob.glob(path))]

    def of_member(self, member: Member) -> Self:
        """The scenario of one member of its ensemble."""
        if member.name is None:
            return self
        shared = self.model_dump(exclude_unset=True, exclude={"ensemble"})
        return self.parse(merge(shared, member.changes))

    def build_community(self) -> Community:
        """The community, with the scenario's changes."""
        changes = self.model_dump(
            exclude_unset=True, include={*Biology.model_fields, "traits", "species"}
        )
        source = self.community
        return source.build().with_settings(changes).with_fishing(source.effort, source.gears)

    @property
    def climates(self) -> tuple[Climate, ...]:
        """The changes of climate to lay over the forcing."""
        return tuple(
            c for c in (self.climate, *self.further_climates) if c.model_dump(exclude_defaults=True)
        )

    def build_forcing(self) -> Forcing:
        """The forcing of one place, with the scenario's climate."""
        return replace(self.forcing.build(), climates=self.climates)

    def run_settings(self) -> RunSettings:
        """The settings of the run itself."""
        if self.ensemble.expand()[0].name is not None:
            raise InputError("only `spectrum run` takes an ensemble; leave it out")
        return RunSettings.parse({key: getattr(self, key) for key in RunSettings.model_fields})


def example_path(name: str) -> Path:
    """The scenario file of this name that comes with the package."""
    files = {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}
    if name not in files:
        raise InputError(f"there is no example '{name}'; {suggestion(name, files)}")
    return files[name]


def read_scenario(path: Path) -> dict[str, Any]:
    """The keys of a scenario file, not yet checked."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    try:
        values = parse_toml(text, str(path))
    except tomllib.TOMLDecodeError as error:
        try:  # Text that was pasted from a page has spaces and quotes of its own.
            values = parse_toml("\n".join(map(as_it_looks, text.splitlines())), str(path))
        except tomllib.TOMLDecodeError:
            number = re.search(r"at line (\d+)", str(error))
            line = text.split("\n")[int(number[1]) - 1].strip()[:80] if number else ""
            hint = "; put a path with backslashes in single quotes" if "\\" in line else ""
            raise InputError(
                f"{path} is not valid TOML: {error}{line and ': '}{line}{hint}"
            ) from None
    # Paths in a scenario are relative to it, so that its folder can be moved.
    return with_paths(values, lambda own: str(path.parent / os.path.expanduser(own)))


def with_paths(values: Any, change: Callable[[str], str], key: str = "") -> Any:
    """`values` with `change` applied to each path, in an ensemble's members too."""
    if isinstance(values, Mapping):
        return {name: with_paths(x, change, f"{key}.{name}") for name, x in values.items()}
    if isinstance(values, list):
        return [with_paths(item, change, key) for item in values]
    is_path = key.endswith(_PATH_KEYS) or (".fishing.gears." in key and key.endswith(".map"))
    return change(values) if isinstance(values, str) and is_path else values


def _has(values: Mapping[str, Any], table: str, key: str) -> bool:
    return isinstance(values.get(table), Mapping) and values[table].get(key) is not None


def _resumed(restart: Restart, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The scenario of `restart`, less what only held for that run and what `changes` replace."""
    base = copy.deepcopy(restart.settings)
    once = dict.fromkeys(("start", "years", "spinup"))
    base["time"].update(once)
    for own in base.get("ensemble", {}).get("members", ()):
        own["time"] = {key: value for key, value in own.get("time", {}).items() if key not in once}
    if "ensemble" in changes:
        base.pop("ensemble", None)
    if _has(changes, "forcing", "files"):
        base["forcing"] = {}
    elif base["forcing"] is None:
        raise InputError(
            f"{restart.name} was forced from arrays, which it does not hold; give the forcing again"
        )
    if any(_has(changes, "community", key) for key in ("species", "mizer", *GENERIC_KEYS)):
        base["community"] = {}
    return base
