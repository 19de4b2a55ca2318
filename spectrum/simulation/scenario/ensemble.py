"""Ensembles and parameter sweeps: runs that differ in some settings and share a result."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

from pydantic import field_validator, model_validator

from spectrum.errors import InputError
from spectrum.settings import flatten, merge, nest, setting
from spectrum.simulation.scenario.draws import DRAW, Draws

MOST_MEMBERS = 10_000
_SHARED = ("output", "checkpoint", "ensemble", "format")


class Member(NamedTuple):
    """One run of an ensemble. A single run is the only member of its own, and has no name."""

    name: str | None
    changes: dict[str, Any]
    """Its own settings, nested."""
    swept: dict[str, Any]
    """Those of them that a sweep or a draw gave, by dotted key."""
    entry: int = 0
    """Which of the listed members it comes from."""


class Ensemble(Draws):
    """An ensemble runs each listed member at each point of the sweep, and with each draw."""

    sweep: dict[str, tuple[Any, ...]] = setting(
        {}, "Settings, each with a list of values; every combination is a member"
    )
    members: tuple[dict[str, Any], ...] = setting(
        (), "A list of `[[ensemble.members]]`, each with a `name` and settings of its own"
    )

    @field_validator("sweep", mode="before")
    @classmethod
    def _dotted(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        sweep = {}
        for key, values in flatten(given).items():
            values = values.tolist() if hasattr(values, "tolist") else values
            if isinstance(values, str) or not isinstance(values, Sequence) or not values:
                raise ValueError(f"'{key}' needs a list of values, as in [1, 2, 3]")
            sweep[key] = [value.item() if hasattr(value, "item") else value for value in values]
        return sweep

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        count = max(len(self.members), 1) * math.prod(map(len, self.sweep.values()))
        count *= max(self.draws, 1)
        if count > MOST_MEMBERS:
            raise ValueError(f"{count:,} members are more than the limit of {MOST_MEMBERS:,}")
        listed = (key for member in self.members for key in member)
        for key in (*self.sweep, *self.drawn_keys(), *listed):
            if key.partition(".")[0] in _SHARED:
                raise ValueError(
                    f"'{key}' is the same for all members; set it outside the ensemble"
                )
        for key in self.drawn_keys() if self.draws else ():
            if all(key in flatten(scenario.changes) for scenario in self._scenarios()):
                raise ValueError(f"'{key}' is drawn, but every scenario sets its own")
        for name, times in Counter(member.name for member in self.expand()).items():
            if times > 1:
                raise ValueError(f"{times} members are called '{name}'")
        return self

    def expand(self) -> list[Member]:
        """The members, in order. Scenarios get the same draws, but keep what they set."""
        draws, members = self.drawn(), []
        for scenario in self._scenarios() if draws else ():
            own = flatten(scenario.changes)
            for number, drawn in enumerate(draws, start=1):
                name = ", ".join(filter(None, [scenario.name, f"{DRAW}={number}"]))
                values = {DRAW: number, **{key: own.get(key, x) for key, x in drawn.items()}}
                changes = merge(nest(drawn), scenario.changes)
                members.append(Member(name, changes, scenario.swept | values, scenario.entry))
        return members or self._scenarios()

    def _scenarios(self) -> list[Member]:
        if not self.sweep and not self.members:
            return [Member(None, {}, {})]
        members = []
        for entry, listed in enumerate(self.members or [{"name": ""}]):
            own = nest({key: value for key, value in listed.items() if key != "name"})
            for values in itertools.product(*self.sweep.values()):
                swept = dict(zip(self.sweep, values, strict=True))
                labels = [str(listed.get("name", entry + 1))]
                labels += [f"{key}={_label(value)}" for key, value in swept.items()]
                name = ", ".join(filter(None, labels)) or str(entry + 1)
                members.append(Member(name, merge(own, nest(swept)), swept, entry))
        return members


@contextmanager
def about_member(name: str | None) -> Iterator[None]:
    """Say which member an error is about."""
    try:
        yield
    except InputError as error:
        if name is None:
            raise
        raise InputError(f"member '{name}': {error}") from None


def _label(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
