"""A scenario: everything that a run needs, as a TOML file says it."""

import glob
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeAlias

from spectrum.community.community import Community
from spectrum.community.makeup import Biology
from spectrum.errors import InputError
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import Forcing
from spectrum.output.isimip.protocol import RUN_OUTPUT
from spectrum.settings import flatten, merge, nest, setting
from spectrum.simulation.ensemble import Ensemble, Variant, about_member
from spectrum.simulation.provenance import SCENARIO_FORMAT
from spectrum.simulation.restart import Restart
from spectrum.simulation.scenario_file import BUILT_IN, read_scenario, with_paths
from spectrum.simulation.settings import RunSettings
from spectrum.simulation.sources import GENERIC_KEYS, CommunitySource, ForcingSource

FilePath: TypeAlias = str | os.PathLike[str]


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
            base = read_scenario(Path(path))
        elif stopped is not None:
            base = merge({}, stopped)
        elif restart is not None:
            base = _resumed(restart, changes)
        else:
            keys = flatten(changes).items()
            own = any(key.endswith(("forcing.files", "community.mizer")) and x for key, x in keys)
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

        with_paths(self.request(), note)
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
    if any(_has(changes, "community", key) for key in ("species", "mizer", *GENERIC_KEYS)):
        base["community"] = {}
    return base
