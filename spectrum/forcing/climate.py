"""Made-up changes of climate: trends, seasons, heatwaves and hypoxic events."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from spectrum.forcing.series import TIME_DECIMALS, Array, Series
from spectrum.habitat import ByDepth, mean_between, parse_by_depth
from spectrum.settings import Section, setting

AMOUNTS = ("warming", "oxygen_loss", "plankton_loss")
"""The settings of a `Change` that say how large it is."""


class Change(Section):
    """How far the water departs from the forcing."""

    warming: float = setting(0.0, "Rise in temperature", "degC", ge=-40, le=40)
    oxygen_loss: float = setting(0.0, "Share of the oxygen that is lost (0.1 is 10 %)", ge=-1, le=1)
    plankton_loss: float = setting(0.0, "Share of the plankton that is lost", ge=-100, le=1)
    by_depth: ByDepth | None = setting(
        None,
        "Pairs of a depth in m and the share of the warming and the oxygen loss that reaches it, "
        "joined by straight lines. If unset, all depths change alike",
    )

    @field_validator("by_depth", mode="before")
    @classmethod
    def _pairs(cls, given: Any) -> ByDepth | None:
        pairs = None if given is None else parse_by_depth(given)
        if pairs and not all(0 <= share <= 1 for _, share in pairs):
            raise ValueError("its shares must lie between 0 and 1")
        return pairs

    def reach(self, depths: tuple[Array, Array] | None) -> Array | float:
        """The share of the change in the water between these tops and bottoms (m)."""
        return mean_between(self.by_depth, *depths) if self.by_depth and depths else 1.0


class Event(Change):
    """A heatwave, a spell of hypoxia, or both."""

    start: float = setting(..., "When the event begins", "decimal year")
    duration: float = setting(..., "How long it lasts", "year", gt=0)
    every: float | None = setting(
        None, "Time from one start to the next; once if unset", "year", ge=0.01
    )

    @model_validator(mode="after")
    def _does_not_overlap_itself(self) -> Self:
        if self.every is not None and self.every < self.duration:
            raise ValueError("'every' is shorter than 'duration'")
        return self

    def share(self, times: Array, instant: bool) -> Array:
        """The share that it covers of each span between `times` (years), or 1 or 0 at them."""
        since = np.round(times - self.start, TIME_DECIMALS)
        repeats = np.floor(np.round(since / self.every, TIME_DECIMALS)) if self.every else 0.0
        into = np.round(since - repeats * (self.every or 0.0), TIME_DECIMALS)
        if instant:
            return ((since >= 0) & (into < self.duration)).astype(float)
        covered = np.where(
            since < 0, 0.0, repeats * self.duration + np.minimum(into, self.duration)
        )
        return np.round(np.diff(covered) / np.diff(times), TIME_DECIMALS - 3)


class Climate(Change):
    """A trend, a seasonal cycle and events, laid over the forcing."""

    shape: Literal["ramp", "step"] = setting(
        "ramp", "A straight ramp from `start` to `end`, or the whole change at `start`"
    )
    start: float | None = setting(
        None, "When the change begins; unset: the run's start", "decimal year"
    )
    end: float | None = setting(
        None, "When a ramp is complete; unset: the run's end", "decimal year"
    )
    seasonal_temperature: float = setting(
        0.0, "Amplitude of the seasonal cycle", "degC", ge=0, le=20
    )
    seasonal_oxygen: float = setting(
        0.0, "Share of the oxygen lost at the warmest time and gained at the coldest", ge=-1, le=1
    )
    warmest: float = setting(0.6, "Time of year at which it is warmest", "year", ge=0, le=1)
    events: tuple[Event, ...] = setting((), "Heatwaves and hypoxic events")

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError(f"end ({self.end:g}) must come after start ({self.start:g})")
        return self

    def within(self, start: float, end: float) -> Self:
        """This climate with an unset start and end taken from a run's (decimal years)."""
        begins = start if self.start is None else self.start
        ends = end if self.end is None else self.end
        return self.model_copy(
            update={"start": begins, "end": ends if ends > begins else begins + 1}
        )

    def seasons(self) -> "Climate":
        """The seasonal cycle alone, which belongs to the baseline climate."""
        keys = {"seasonal_temperature", "seasonal_oxygen", "warmest", "start", "end", "by_depth"}
        return Climate(**self.model_dump(include=keys))

    @property
    def varies_with_depth(self) -> bool:
        """Whether its trend or one of its events is given by depth."""
        return any(change.by_depth for change in (self, *self.events))

    def departures(
        self, times: Array, instant: bool = False, depths: tuple[Array, Array] | None = None
    ) -> tuple[Array, Array, Array]:
        """Warming (degC) and factors on oxygen and plankton: means between `times`, or at them.

        Each broadcasts to (step, row, cell), where `depths` are the rows' tops and bottoms (m).
        """
        middle = times if instant else (times[:-1] + times[1:]) / 2
        season = np.cos(2 * np.pi * (middle - self.warmest))
        season = season if instant else season * np.sinc(np.diff(times))
        season = season[:, None, None] * self.reach(depths)
        warming = self.seasonal_temperature * season
        oxygen = 1 - self.seasonal_oxygen * season
        plankton = np.ones((len(middle), 1, 1))
        changes: list[tuple[Change, Array]] = [(self, self.progress().sample(times, instant))]
        changes += [(event, event.share(times, instant)) for event in self.events]
        for change, share in changes:
            felt = share[:, None, None] * change.reach(depths)
            warming = warming + change.warming * felt
            oxygen = oxygen * (1 - change.oxygen_loss * felt)
            plankton = plankton * (1 - change.plankton_loss * share[:, None, None])
        return warming, oxygen, plankton

    def progress(self) -> Series:
        """The share of the trend that is reached, through time."""
        assert self.start is not None and self.end is not None, "call within() first"
        time, reached = np.array([self.start, self.end]), np.array([0.0, 1.0])
        if self.shape == "ramp":
            return Series(time, reached)
        return Series(time, reached, self.start + np.array([-1.0, 0.0, 1.0]))
