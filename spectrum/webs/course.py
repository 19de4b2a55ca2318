"""The temperature of a run as a function of the model's time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.webs.equations import Array
from spectrum.webs.values import celsius, number

# With 360 pieces a year, a jump at the start of a month or of a tenth of a year falls on an edge.
_PIECES_A_YEAR = 360
_FEWEST_PIECES, _LONGEST_RUN = 1000, 20_000
_FINEST_PIECE = 1e-6  # year; a forcing's times are good to 1e-9
_JUMP = 1e-3  # degC
_TABLE_SPACING = 0.05  # degC; interpolating a rate of 1 eV over it is good to 1e-5


@dataclass(frozen=True, eq=False)
class Course:
    """Temperature (degC) in straight pieces of equal length, which need not join."""

    duration: float
    first_edge: float
    length: float
    left: Array
    """The temperature at the start of each piece."""
    rise: Array
    """How much it rises within each piece."""
    start_year: float | None = None
    time_unit: float = 1.0
    """Years in a unit of the model's time."""

    def table(self) -> Array:
        """Evenly spaced temperatures that cover the run: one, if it never changes."""
        ends = np.concatenate([self.left, self.left + self.rise])
        count = math.ceil(round(np.ptp(ends), 9) / _TABLE_SPACING) + 1
        return np.linspace(ends.min(), ends.max(), count)

    def at(self, time: Array) -> Array:
        """The temperature at each `time`; at a jump, the new one."""
        position = np.round((time - self.first_edge) / self.length, 6)
        piece = np.clip(position.astype(int), 0, len(self.left) - 1)
        return self.left[piece] + (position - piece) * self.rise[piece]

    def stretches(self) -> Iterator[tuple[float, Callable[[float], float]]]:
        """The end of each stretch between jumps, and the temperature within that stretch."""
        gaps = np.abs(self.left[1:] - (self.left + self.rise)[:-1])
        cuts = [0, *(np.flatnonzero(gaps > _JUMP) + 1), len(self.left)]
        for first, beyond in pairwise(cuts):
            end = self.first_edge + beyond * self.length
            end = self.duration if beyond == cuts[-1] else min(end, self.duration)
            yield end, self._within(first, beyond - 1)

    def _within(self, first: int, last: int) -> Callable[[float], float]:
        def temperature(time: float) -> float:
            position = (time - self.first_edge) / self.length
            piece = min(max(int(position), first), last)
            return self.left[piece] + (position - piece) * self.rise[piece]

        return temperature


def course_of(
    temperature: float | Forcing, duration: float, start: float | None, time_unit: float
) -> Course:
    """The course of a constant `temperature` (degC), or of a forcing from the year `start` on."""
    duration, time_unit = number("duration", duration), number("time_unit", time_unit)
    if start is not None:
        start = number("start", start, positive=False)
    if not isinstance(temperature, Forcing):
        constant = celsius(temperature)
        if constant.ndim:
            raise InputError(
                "temperature must be one number or a Forcing; "
                "make a series with Forcing.from_arrays(year, temperature)"
            )
        return Course(duration, 0.0, duration, constant.reshape(1), np.zeros(1), start, time_unit)

    if start is None:
        start = temperature.span[0] if temperature.span else 0.0
    years = duration * time_unit
    _check_covers(temperature, start, years)
    halvings = math.ceil(math.log2(_FEWEST_PIECES / (years * _PIECES_A_YEAR)))
    length = max(0.5 ** max(halvings, 0) / _PIECES_A_YEAR, _FINEST_PIECE)
    first = math.floor(round(start / length, 4))
    last = max(math.ceil(round((start + years) / length, 4)), first + 3)
    climates = tuple(climate.within(start, start + years) for climate in temperature.climates)
    edges = np.arange(first, last + 1, dtype=np.float64) * length
    means = celsius(replace(temperature, climates=climates).conditions(edges).temperature.ravel())
    rise = _limited_slopes(means)
    first_edge = (edges[0] - start) / time_unit
    return Course(
        duration, first_edge, length / time_unit, means - rise / 2, rise, start, time_unit
    )


def _check_covers(forcing: Forcing, start: float, years: float) -> None:
    if any(series.values[0].size > 1 for series in forcing.all_series()):
        raise InputError("the forcing is a grid, but this model runs at one place; pick a cell")
    span, slack = forcing.water.temperature.span, 1e-6
    if span and (start < span[0] - slack or start + years > span[1] + slack):
        raise InputError(
            f"the run covers the years {start:g} to {start + years:g} but the forcing only "
            f"{span[0]:g} to {span[1]:g}; change duration, start or time_unit"
        )
    if years > _LONGEST_RUN:
        raise InputError(
            f"the run covers {years:g} years and a forcing can drive {_LONGEST_RUN}; "
            "lower duration or time_unit"
        )


def _limited_slopes(means: Array) -> Array:
    """Van Leer's monotonised central slopes: exact on a ramp, and flat beside a jump."""
    steps = np.pad(np.diff(means), 1, mode="reflect")
    before, after = steps[:-1], steps[1:]
    limit = 2 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    return np.clip((before + after) / 2, -limit, limit)
