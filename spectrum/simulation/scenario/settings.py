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
        "When the run begins. If unset, it begins where the restart ends, or with the forcing or "
        "the climate's ramp, or else in year 0",
        "decimal year",
        ge=-1e5,
        le=1e6,
    )
    end: float | None = setting(
        None,
        "When the run ends. If unset, it ends with the forcing or the climate's ramp",
        "decimal year",
        ge=-1e5,
        le=1e6,
    )
    years: float | None = setting(
        None,
        "Length of the run, in place of `end`. If nothing else decides it, a run lasts 100 years",
        "year",
        ge=0,
        le=1e6,
    )
    steps_per_year: int | None = setting(
        None,
        "Number of time steps in a year. If unset, it is 10, or 12 under monthly means, or the "
        "fewest above that which fit the output and the events. The ocean community takes 4 under "
        "slow trends. A step is cut where the forcing changes within it",
        ge=1,
        le=100_000,
    )
    scheme: Literal["first_order", "second_order"] = setting(
        "first_order", "Numerical scheme for growth, of first or second order in size and time"
    )
    accurate: bool = setting(
        False,
        "Whether to aim at an error under 1 % in each species' biomass and adult weight. This "
        "sets the second order, `sizes.subgrid` and at least 20 classes a decade (30 for the "
        "ocean community), and takes 4, 20 or 48 steps a year by how fast the forcing changes",
    )
    spinup: float | None = setting(
        None,
        "Length of the spin-up in the baseline climate. If unset, it lasts until the community "
        "has settled, and there is none after a restart or for a mizer model",
        "year",
        ge=0,
        le=1e5,
    )
    settled: float = setting(
        1e-4,
        "Relative change of each species' biomass in ten years below which the spin-up ends",
        gt=0,
        lt=1,
    )
    accelerate: bool = setting(
        True,
        "Whether a spin-up of unset length takes long steps to an equilibrium. Where that is not "
        "clearly stable, it starts again in ordinary steps",
    )
    beyond_forcing: Literal["error", "hold", "cycle"] = setting(
        "error",
        "What to do outside the forcing's years: refuse the run (`error`), keep the first or last "
        "values (`hold`), or repeat its whole years (`cycle`)",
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

    interval: float = setting(1.0, "Time between the records of the result", "year", gt=0)
    statistic: Literal["snapshot", "mean"] = setting(
        "snapshot", "Whether a record holds the state at its time, or the mean over an interval"
    )
    variables: tuple[str, ...] | None = setting(
        None,
        "Names of the variables to save. If unset, a run at one place saves all the usual ones, "
        "and a grid saves totals",
    )
    weight_ranges: tuple[tuple[float, float], ...] = setting(
        (),
        "Ranges of body weight in which to sum biomass and catch, as pairs of weights or as one "
        "list of edges",
        "g",
    )
    error: bool = setting(
        False,
        "Whether to estimate the numerical error, from a second run at a finer resolution. Of a "
        "grid or an ensemble, a sample is run again",
    )
    restart: bool = setting(
        True,
        "Whether the result of a grid or an ensemble holds the final state, from which a run can "
        "go on. That of a single place always does",
    )
    compression: int = setting(
        0, "Level of zlib compression of the saved variables, from 0 (none) to 9", ge=0, le=9
    )
    isimip: bool = setting(
        False,
        "Whether to save what `spectrum isimip` needs: monthly means in the protocol's bins of "
        "weight",
    )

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
        None,
        "Time between checkpoints. If unset, it is one minute, or 20 times as long as saving one "
        "takes if that is longer",
        "minute",
        ge=0,
    )


class RunSettings(Section):
    """The groups of settings that belong to a run."""

    time: Time = setting(Time(), "The start, end, time step and spin-up of the run")
    output: Output = setting(Output(), "What the result holds")
    checkpoint: Checkpoints = setting(
        Checkpoints(), "The checkpoints from which a stopped run can go on"
    )


def chosen_variables(
    output: Output, usual: Iterable[str], community: Community, plankton: bool, habitats: bool
) -> list[str]:
    """The variables that `output` asks for, or else those of `usual` that this run has."""
    lacking = {
        "gear_catch": None if community.fishing.efforts() else "nothing is fished",
        "plankton": None if plankton else "the forcing has no plankton",
        "factorial_scope": None if community.physiology.oxygen else "physiology.oxygen is off",
    }
    for name, entry in VARIABLES.items():
        if entry.needs and not getattr(community, entry.needs).enabled:
            lacking[name] = f"{entry.needs}.enabled is off"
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
