"""A scenario: everything that a run needs, as a TOML file says it."""

import glob
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeAlias

from pydantic import field_validator, model_validator

from spectrum.community.community import Biology, Community
from spectrum.community.sections import Stored
from spectrum.errors import InputError, suggestion
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.options import ReadOptions
from spectrum.forcing.series import Series
from spectrum.output.isimip.protocol import RUN_OUTPUT
from spectrum.settings import Section, flatten, merge, nest, setting
from spectrum.simulation.ensemble import Ensemble, Variant, about_member
from spectrum.simulation.preparation import AnyForcing
from spectrum.simulation.provenance import SCENARIO_FORMAT
from spectrum.simulation.restart import Restart
from spectrum.simulation.settings import RunSettings
from spectrum.tables.cells import as_it_looks
from spectrum.tables.text import read_text

FilePath: TypeAlias = str | os.PathLike[str]

EXAMPLES = Path(__file__).parents[1] / "examples"
BUILT_IN = EXAMPLES / "warming.toml"

_PATH_KEYS = (
    *(f".community.{key}" for key in ("species", "interaction", "mizer")),
    *(f".forcing.{key}" for key in ("files", "baseline", "change_scale")),
)
_CONSTANTS = ("temperature", "oxygen", "plankton")
_GENERIC = ("count", "smallest", "largest")


class CommunitySource(Section):
    """Where the species come from. Without `species` or `mizer`, they are generic."""

    species: Any = setting(
        None, "A species table, or a list of `[[community.species]]` with traits"
    )
    interaction: Any = setting(None, "An interaction table, or a matrix with predators as rows")
    mizer: str | None = setting(None, "A folder exported from mizer")
    count: int = setting(6, "generic: how many species", ge=1)
    smallest: float = setting(10.0, "generic: the lowest asymptotic weight", "g", gt=0)
    largest: float = setting(1e5, "generic: the highest", "g", gt=0)
    preset: str | None = setting(None, "A named set of traits for every species: 'paper'")
    stored: Stored | None = setting(
        None, "The grid and state of an imported model, as results store it"
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        generic = [key for key in _GENERIC if key in self.model_fields_set]
        sources = [key for key in ("species", "mizer") if getattr(self, key) is not None] + generic[
            :1
        ]
        if len(sources) > 1:
            raise ValueError(f"give either {sources[0]} or {sources[1]}, not both")
        if not isinstance(self.species, str | list | tuple | None):
            raise ValueError(
                "species must be the path of a table, or a list of [[community.species]]"
            )
        return self

    def build(self) -> Community:
        """Read or make the species."""
        if self.mizer is not None:
            community = Community.from_mizer(self.mizer)
        elif isinstance(self.species, str):
            community = Community.from_table(self.species)
        elif self.species is not None:
            community = Community.from_species(self.species)
        else:
            community = Community.generic(self.count, self.smallest, self.largest)
        interaction = self.interaction
        if isinstance(interaction, str):
            from spectrum.community.tables import read_interaction

            interaction = read_interaction(interaction, community.names)
        if interaction is not None:
            community = community.with_settings({"interaction": interaction})
        if self.stored is not None:
            community = Community.parse({**dict(community), "stored": self.stored})
        return community.with_preset(self.preset) if self.preset else community


class ForcingSource(ReadOptions):
    """The files of the forcing, how to read them, and constants for what they lack."""

    files: tuple[str, ...] = setting((), "Tables, netCDF files or Zarr stores; patterns with * too")
    temperature: float | None = setting(
        None, "A constant, in place of any file's; unset: 15", "degC"
    )
    oxygen: float | None = setting(None, "The same; unset: air saturation", "kPa")
    plankton: float | None = setting(
        None, "The same, as wet weight; unset: `resource.biomass`", "g m-2"
    )

    @field_validator("files", mode="before")
    @classmethod
    def _one_file_or_many(cls, given: Any) -> Any:
        return [os.fspath(given)] if isinstance(given, str | os.PathLike) else given

    @model_validator(mode="after")
    def _options_have_files(self) -> Self:
        idle = [
            key for key in self.model_dump(exclude_defaults=True) if key in ReadOptions.model_fields
        ]
        if idle and not self.files:
            raise ValueError(
                f"'{idle[0]}' says how to read files, but there are none; add --forcing"
            )
        return self

    def read_options(self) -> dict[str, Any]:
        """The keys of `ReadOptions` that were given. A constant leaves its variable unread."""
        options = self.model_dump(include=set(ReadOptions.model_fields), exclude_unset=True)
        unread = {name: "none" for name in _CONSTANTS[1:] if getattr(self, name) is not None}
        return merge(options, {"map": unread}) if unread else options

    @property
    def constants(self) -> dict[str, float]:
        """The quantities that are held constant."""
        return {name: getattr(self, name) for name in _CONSTANTS if getattr(self, name) is not None}

    def _steady(self) -> Forcing:
        try:
            return Forcing.constant(**{"temperature": 15.0, **self.constants})
        except InputError as error:
            raise InputError(f"forcing.{error}") from None

    def build_place_or_grid(self) -> AnyForcing:
        """Read the forcing of every wet cell if the files hold a map and no place is picked."""
        if self.files:
            from spectrum.forcing.grid import GridForcing, is_gridded

            self._steady()
            options = ReadOptions.parse(self.read_options(), "forcing.")
            if is_gridded(self.files, options):
                return GridForcing(self.files, options).with_constants(self.constants)
        return self.build()

    def build(self) -> Forcing:
        """Read the forcing of one place."""
        constants, steady = self.constants, self._steady()
        if not self.files:
            return steady
        from spectrum.forcing.read import read_forcing

        forcing = read_forcing(list(self.files), **self.read_options())
        source = {**(forcing.source or {}), **constants}
        return replace(_with_constants(forcing, constants), source=source)


class Scenario(RunSettings, Biology):
    """All the settings of a run. Make one with `load`."""

    format: int = setting(SCENARIO_FORMAT, "The version of these keys", ge=1)
    community: CommunitySource = setting(CommunitySource(), "Where the species come from")
    traits: dict[str, Any] = setting({}, "Traits of every species")
    species: dict[str, dict[str, Any]] = setting({}, "Traits of single species, by name")
    forcing: ForcingSource = setting(ForcingSource(), "Temperature, oxygen and plankton")
    climate: Climate = setting(Climate(), "A trend, seasons and events, on top of the forcing")
    further_climates: tuple[Climate, ...] = setting((), "More of the same, added to it")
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
        `restart`; or, with neither forcing nor a mizer model in `settings`, the built-in one.
        """
        changes = nest(settings or {})
        if path is not None:
            base = _read(Path(path))
        elif stopped is not None:
            base = merge({}, stopped)
        elif restart is not None:
            base = _resumed(restart, changes)
        else:
            keys = flatten(changes).items()
            own = any(key.endswith(("forcing.files", "community.mizer")) and x for key, x in keys)
            base = {} if own else _read(BUILT_IN)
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
        return _with_paths(given, lambda path: os.path.abspath(os.path.expanduser(path)))

    def __repr__(self) -> str:
        from spectrum.simulation import describe

        return describe.as_text(self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from spectrum.simulation import describe

        return describe.as_html(self)

    def input_files(self) -> list[str]:
        """The paths that this scenario reads, with patterns expanded."""
        paths: list[str] = []

        def note(path: str) -> str:
            paths.append(path)
            return path

        _with_paths(self.request(), note)
        return [*paths, *(match for path in paths for match in glob.glob(path))]

    def members(self) -> list[tuple[Variant, Self]]:
        """The scenario of each member of the ensemble; none if this is no ensemble."""
        shared = self.model_dump(exclude_unset=True, exclude={"ensemble"})
        members = []
        for variant in self.ensemble.variants():
            with about_member(variant.name):
                members.append((variant, self.parse(merge(shared, variant.changes))))
        return members

    def build_community(self) -> Community:
        """The community, with the scenario's changes."""
        changes = self.model_dump(
            exclude_unset=True, include={*Biology.model_fields, "traits", "species"}
        )
        return self.community.build().with_settings(changes)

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
        if self.ensemble.variants():
            raise InputError("only `spectrum run` takes an ensemble; leave it out")
        return RunSettings.parse({key: getattr(self, key) for key in RunSettings.model_fields})


def _has(values: Mapping[str, Any], table: str, key: str) -> bool:
    return isinstance(values.get(table), Mapping) and values[table].get(key) is not None


def example(name: str) -> Path:
    """The scenario file of this name that comes with the package."""
    files = {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}
    if name not in files:
        raise InputError(f"there is no example '{name}'; {suggestion(name, files)}")
    return files[name]


def _read(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        try:  # Text that was pasted from a page has spaces and quotes of its own.
            values = tomllib.loads("\n".join(map(as_it_looks, text.splitlines())))
        except tomllib.TOMLDecodeError:
            number = re.search(r"at line (\d+)", str(error))
            line = text.split("\n")[int(number[1]) - 1].strip()[:80] if number else ""
            hint = "; put a path with backslashes in single quotes" if "\\" in line else ""
            raise InputError(
                f"{path} is not valid TOML: {error}{line and ': '}{line}{hint}"
            ) from None
    # Paths in a scenario are relative to it, so that its folder can be moved.
    return _with_paths(values, lambda own: str(path.parent / os.path.expanduser(own)))


def _with_paths(values: Any, change: Callable[[str], str], key: str = "") -> Any:
    """`values` with `change` applied to each path, in an ensemble's members too."""
    if isinstance(values, Mapping):
        return {name: _with_paths(x, change, f"{key}.{name}") for name, x in values.items()}
    if isinstance(values, list):
        return [_with_paths(item, change, key) for item in values]
    return change(values) if isinstance(values, str) and key.endswith(_PATH_KEYS) else values


def _resumed(restart: Restart, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The scenario of `restart`, less what only held for that run and what `changes` replace."""
    base = restart.settings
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
    if any(_has(changes, "community", key) for key in ("species", "mizer", *_GENERIC)):
        base["community"] = {}
    return base


def _with_constants(forcing: Forcing, constants: Mapping[str, float]) -> Forcing:
    if not constants:
        return forcing
    series = {name: Series.constant(value) for name, value in constants.items()}
    plankton, read = series.pop("plankton", forcing.plankton), forcing.read_habitat
    kept = [
        note for note in forcing.notes if "oxygen" not in constants or "air saturation" not in note
    ]
    return replace(
        forcing,
        water=forcing.water._replace(**series),
        plankton=plankton,
        read_habitat=read and (lambda habitat: read(habitat)._replace(**series)),
        notes=(*kept, *(f"{name} is held at {value:g}" for name, value in constants.items())),
    )
