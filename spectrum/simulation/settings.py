"""The settings of a run: its time and its output."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from spectrum.community.community import Community
from spectrum.errors import InputError, suggestion
from spectrum.output.variables import ALWAYS, VARIABLES
from spectrum.settings import Section, setting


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
        "Unset: 10, 12 for monthly forcing, or the fewest above that which fit the output and events",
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


class Output(Section):
    """What a run saves."""

    interval: float = setting(1.0, "Time between records", "year", gt=0)
    statistic: Literal["snapshot", "mean"] = setting(
        "snapshot", "The state at each time, or means between them"
    )
    variables: tuple[str, ...] | None = setting(None, "Unset: all at one place, totals on a grid")

    @field_validator("variables", mode="before")
    @classmethod
    def _known(cls, given: Any) -> Any:
        names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
        for name in names if isinstance(names, list | tuple) else ():
            if name not in VARIABLES:
                raise ValueError(f"unknown variable '{name}'; {suggestion(str(name), VARIABLES)}")
        return names

    @model_validator(mode="after")
    def _can_be_averaged(self) -> Self:
        if self.statistic == "mean" and "limiting_factor" in (self.variables or ()):
            raise ValueError("limiting_factor is a category and has no mean")
        return self


class RunSettings(Section):
    """The groups of settings that belong to a run."""

    time: Time = setting(Time(), "Start, end, step and spin-up")
    output: Output = setting(Output(), "What is saved")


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
        return list(dict.fromkeys((*ALWAYS, *output.variables)))
    return [
        name
        for name in dict.fromkeys((*ALWAYS, *usual))
        if not lacking.get(name)
        and (habitats or VARIABLES[name].kind != "habitat")
        and (name != "limiting_factor" or output.statistic != "mean")
    ]
