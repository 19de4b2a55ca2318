"""The settings of a run: its time and its output."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from spectrum.community.community import Community
from spectrum.errors import InputError, suggestion
from spectrum.output.isimip.protocol import RUN_OUTPUT
from spectrum.output.variables import ALWAYS, RANGE_VARIABLES, VARIABLES
from spectrum.settings import Section, setting

_NO_LIMIT = 1e20
"""Stands for an infinite weight (g), which stored settings cannot hold."""


class Time(Section):
    """When a run starts and ends, and how it steps."""

    start: float | None = setting(
        None,
        "Unset: that of the restart, the forcing or the climate, else 0",
        "decimal year",
        ge=-1e5,
        le=1e6,
    )
    end: float | None = setting(
        None, "Unset: that of the forcing or the climate", "decimal year", ge=-1e5, le=1e6
    )
    years: float | None = setting(
        None, "Length of the run, in place of `end`; with neither: 100", "year", ge=0, le=1e6
    )
    steps_per_year: int | None = setting(
        None,
        "Unset: 10, 12 for monthly forcing, "
        "or the fewest above that which fit the output and events",
        ge=1,
        le=100_000,
    )
    scheme: Literal["first_order", "second_order"] = setting(
        "first_order", "Accuracy in size and time"
    )
    spinup: float | None = setting(
        None,
        "Time in the baseline climate before the start; unset: until settled (mizer, restart: 0)",
        "year",
        ge=0,
        le=1e5,
    )
    settled: float = setting(
        1e-4, "Change in any species' biomass in ten years that counts as settled", gt=0, lt=1
    )
    beyond_forcing: Literal["error", "hold", "cycle"] = setting(
        "error", "Outside the forcing's years: refuse, keep its end values, or repeat it"
    )

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if self.end is not None and self.years is not None:
            raise ValueError("give either end or years, not both")
        return self


def _listed(given: Any) -> Any:
    return [name.strip() for name in given.split(",")] if isinstance(given, str) else given


class Output(Section):
    """What a run saves."""

    interval: float = setting(1.0, "Time between records", "year", gt=0)
    statistic: Literal["snapshot", "mean"] = setting(
        "snapshot", "The state at each time, or means between them"
    )
    variables: tuple[str, ...] | None = setting(None, "Unset: all at one place, totals on a grid")
    weight_ranges: tuple[tuple[float, float], ...] = setting(
        (), "Pairs of weights, or a row of edges, between which to sum biomass and catch", "g"
    )
    restart: bool = setting(True, "Whether a grid's or an ensemble's result holds its end state")
    compression: int = setting(0, "zlib level of a grid's or an ensemble's variables", ge=0, le=9)
    isimip: bool = setting(False, "Save what `spectrum isimip` needs: monthly means, in its bins")

    @model_validator(mode="before")
    @classmethod
    def _for_isimip(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or given.get("isimip") is not True:
            return given
        asked = _listed(given.get("variables")) or ()
        variables = list(dict.fromkeys([*asked, *RUN_OUTPUT["variables"]]))
        return {**RUN_OUTPUT, **given, "variables": variables}

    @field_validator("weight_ranges", mode="before")
    @classmethod
    def _pairs(cls, given: Any) -> Any:
        try:
            weights = np.minimum(np.array(given, dtype=float), _NO_LIMIT)
        except (TypeError, ValueError):
            weights = np.array(np.nan)
        pairs = (
            list(itertools.pairwise(weights.tolist())) if weights.ndim == 1 else weights.tolist()
        )
        if weights.size and (
            np.shape(pairs)[1:] != (2,) or not all(0 <= low < high for low, high in pairs)
        ):
            raise ValueError("must be rising weights, as in [1, 10, 100] or [[1, 100], [10, 100]]")
        return pairs

    @field_validator("variables", mode="before")
    @classmethod
    def _known(cls, given: Any) -> Any:
        names = _listed(given)
        for name in names if isinstance(names, list | tuple) else ():
            if name not in (known := [*VARIABLES, *RANGE_VARIABLES]):
                raise ValueError(f"unknown variable '{name}'; {suggestion(str(name), known)}")
        return names

    @model_validator(mode="after")
    def _can_be_averaged(self) -> Self:
        if self.statistic == "mean" and "limiting_factor" in (self.variables or ()):
            raise ValueError("limiting_factor is a category and has no mean")
        if self.isimip:
            needed = Output.model_validate(RUN_OUTPUT)
            for key in ("interval", "statistic", "weight_ranges"):
                if getattr(self, key) != getattr(needed, key):
                    raise ValueError(f"isimip = true decides output.{key}; leave one of them out")
        for name in RANGE_VARIABLES.keys() & (self.variables or ()):
            if not self.weight_ranges:
                raise ValueError(f"{name} needs output.weight_ranges")
        return self


class Checkpoints(Section):
    """How often a run that writes a file saves what it needs to go on after a stop."""

    enabled: bool = setting(True, "Whether checkpoints are kept")
    minutes: float | None = setting(
        None, "Time between them; unset: 1, or 20 times as long as one takes", "minute", ge=0
    )


class RunSettings(Section):
    """The groups of settings that belong to a run."""

    time: Time = setting(Time(), "Start, end, step and spin-up")
    output: Output = setting(Output(), "What is saved")
    checkpoint: Checkpoints = setting(Checkpoints(), "How a stopped run can go on")


def chosen_variables(
    output: Output, usual: Iterable[str], community: Community, plankton: bool, habitats: bool
) -> list[str]:
    """The variables that `output` asks for, or else those of `usual` that this run has."""
    lacking = {
        "plankton": None if plankton else "the forcing has no plankton",
        "factorial_scope": None if community.physiology.oxygen else "physiology.oxygen is off",
    }
    if output.variables is not None:
        for name in output.variables:
            if lacking.get(name):
                raise InputError(f"output.variables has '{name}', but {lacking[name]}")
        return [name for name in dict.fromkeys((*ALWAYS, *output.variables)) if name in VARIABLES]
    return [
        name
        for name in dict.fromkeys((*ALWAYS, *usual))
        if not lacking.get(name)
        and (habitats or VARIABLES[name].kind != "habitat")
        and (name != "limiting_factor" or output.statistic != "mean")
    ]


def range_variables(output: Output, chosen: Iterable[str]) -> list[str]:
    """The variables by range of weights that go with the `chosen` ones."""
    catch = "total_catch" in chosen or "range_catch" in (output.variables or ())
    return ["range_biomass", *["range_catch"] * catch] if output.weight_ranges else []
