"""Ensembles and parameter sweeps: runs that differ in some settings and share a result."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

from pydantic import field_validator, model_validator

from spectrum.errors import InputError
from spectrum.settings import Section, flatten, merge, nest, setting

MOST_MEMBERS = 10_000
_SHARED = ("output", "checkpoint", "ensemble", "format")


class Member(NamedTuple):
    """One run of an ensemble. A single run is the only member of its own, and has no name."""

    name: str | None
    changes: dict[str, Any]
    """Its own settings, nested."""
    swept: dict[str, Any]
    """Those of them that a sweep gave, by dotted key."""
    entry: int = 0
    """Which of the listed members it comes from."""


class Ensemble(Section):
    """The members of an ensemble. With both keys, each member is run at each point of the sweep."""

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
        if count > MOST_MEMBERS:
            raise ValueError(f"{count:,} members are more than the limit of {MOST_MEMBERS:,}")
        for key in (*self.sweep, *(key for member in self.members for key in member)):
            if key.partition(".")[0] in _SHARED:
                raise ValueError(
                    f"'{key}' is the same for all members; set it outside the ensemble"
                )
        for name, times in Counter(member.name for member in self.expand()).items():
            if times > 1:
                raise ValueError(f"{times} members are called '{name}'")
        return self

    def expand(self) -> list[Member]:
        """The members, in order."""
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
