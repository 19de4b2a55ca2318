"""A scenario: everything that a run needs, as a TOML file says it."""

import glob
import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeAlias

from pydantic import field_validator, model_validator

from spectrum.community.community import Biology, Community
from spectrum.community.sections import Stored
from spectrum.errors import InputError
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.options import ReadOptions
from spectrum.forcing.series import Series
from spectrum.settings import Section, merge, nest, setting
from spectrum.simulation.provenance import SCENARIO_FORMAT
from spectrum.simulation.restart import Restart
from spectrum.simulation.settings import RunSettings
from spectrum.tables.text import read_text

FilePath: TypeAlias = str | os.PathLike[str]

EXAMPLES = Path(__file__).parents[1] / "examples"
BUILT_IN = EXAMPLES / "warming.toml"

_PATH_KEYS = {
    "community": ("species", "interaction", "mizer"),
    "forcing": ("files", "baseline", "change_scale"),
}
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

    def build(self) -> Forcing:
        """Read the forcing of one place."""
        constants = {
            name: getattr(self, name) for name in _CONSTANTS if getattr(self, name) is not None
        }
        try:
            steady = Forcing.constant(**{"temperature": 15.0, **constants})
        except InputError as error:
            raise InputError(f"forcing.{error}") from None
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

    @classmethod
    def load(
        cls,
        path: FilePath | None = None,
        settings: Mapping[str, Any] | None = None,
        restart: Restart | None = None,
    ) -> Self:
        """The scenario file at `path`, with `settings` (dotted keys) over it.

        Without a file it is that of `restart`; or, if there is neither forcing nor a mizer model
        in `settings`, the built-in one.
        """
        changes = nest(settings or {})
        if path is not None:
            base = _read(Path(path))
        elif restart is not None:
            base = _resumed(restart, changes)
        else:
            own = _has(changes, "forcing", "files") or _has(changes, "community", "mizer")
            base = {} if own else _read(BUILT_IN)
        for key, other in (("years", "end"), ("end", "years")):
            if _has(changes, "time", key) and _has(base, "time", other):
                del base["time"][other]
        values = merge(base, changes)
        version = values.get("format", SCENARIO_FORMAT)
        if isinstance(version, int) and version > SCENARIO_FORMAT:
            raise InputError(
                f"the scenario has format {version}; this release reads up to {SCENARIO_FORMAT}, so upgrade"
            )
        if isinstance(values.get("species"), list):
            raise InputError(
                "[[species]] must be [[community.species]]; [species.NAME] changes a species that exists"
            )
        return cls.parse(values)

    def input_files(self) -> list[str]:
        """The paths that this scenario reads, with patterns expanded."""
        given = [
            getattr(getattr(self, table), key) for table, keys in _PATH_KEYS.items() for key in keys
        ]
        paths = [
            path
            for value in given
            for path in (value if isinstance(value, tuple) else [value])
            if isinstance(path, str)
        ]
        return [*paths, *(match for path in paths for match in glob.glob(path))]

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
        return RunSettings.parse({key: getattr(self, key) for key in RunSettings.model_fields})


def _has(values: Mapping[str, Any], table: str, key: str) -> bool:
    return isinstance(values.get(table), Mapping) and values[table].get(key) is not None


def _read(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None

    def beside(value: Any) -> Any:
        if isinstance(value, list):
            return [beside(item) for item in value]
        return str(path.parent / os.path.expanduser(value)) if isinstance(value, str) else value

    # Paths in a scenario are relative to it, so that its folder can be moved.
    for table, keys in _PATH_KEYS.items():
        for key in keys:
            if _has(values, table, key):
                values[table][key] = beside(values[table][key])
    return values


def _resumed(restart: Restart, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The scenario of `restart`, less what only held for that run and what `changes` replace."""
    base = restart.settings
    base["time"].update(start=None, years=None, spinup=None)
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
