"""Where steps are cut, so that none takes the mean of water or effort that changes within it.

The response to oxygen and temperature has thresholds, so the effect of a mean is not the mean
effect. On a grid the cuts follow from the forcing's times alone, and so are the same in all cells.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spectrum.community.fishing import Fishing
from spectrum.forcing.climate import Event
from spectrum.forcing.cycle import whole_years
from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import TIME_DECIMALS, Array, Series
from spectrum.simulation.model import effort_series
from spectrum.simulation.schedule import AnyForcing, Schedule

_HOUR, _DAY = 1 / 8760, 1 / 365
_PIECES_OF_A_LINE = 4
"""The straight line between two instants is felt in this many pieces, if none is under a day."""
_PIECES_OF_A_YEAR = 10
"""Seasons are felt in at least this many."""
_GENTLE_YEARS, _GENTLE_DEGREES, _GENTLE_OXYGEN = 0.075, 4.0, 0.25
"""Instants a month or more apart need no cut if they differ by no more degC, or share of oxygen."""
_SLACK = 0.01
"""A change this near a step's edge, as a share of the step and of its record, is on the edge."""


@dataclass(frozen=True)
class _Changes:
    """The rising decimal years at which one series or event changes."""

    times: Array
    spacing: Array
    """For each, the length (years) of the shorter record beside it."""
    period: float | None = None
    since: float = -math.inf
    in_baseline: bool = True

    def between(self, start: float, end: float) -> tuple[Array, Array]:
        """The times within these years, and their spacing."""
        times, spacing = self.times, self.spacing
        if self.period and times.size:
            first, last = (np.array([start, end]) - times[0]) // self.period
            repeats = np.arange(first - 1, last + 1)[:, np.newaxis]
            times, spacing = (times + repeats * self.period).ravel(), np.tile(spacing, len(repeats))
        inside = slice(*np.searchsorted(times, [max(start, self.since), end]))
        return np.round(times[inside], TIME_DECIMALS), spacing[inside]

    def most_in_a_year(self) -> float:
        """How dense they get."""
        if self.period and self.period < 1:
            return len(self.times) / self.period
        ahead = np.searchsorted(self.times, self.times + 1 - _HOUR / 2)
        return float(np.max(ahead - np.arange(len(ahead)), initial=0))


@dataclass(frozen=True)
class Substeps:
    """The cuts of one run. Positions are in steps from an origin, and whole at a step's edge."""

    steps_per_year: int
    changes: tuple[_Changes, ...]

    @classmethod
    def of(cls, forcing: AnyForcing, fishing: Fishing, schedule: Schedule, cycles: bool) -> Self:
        """For a `forcing` whose climates have dates, and whose years repeat if it `cycles`."""
        per_year, span, changes = schedule.steps_per_year, forcing.span, []
        for series, gentle in _with_gentleness(forcing):
            own = _of_series(series, per_year, gentle)
            changes.append(_repeated(own, span) if cycles and span and series.span else own)
        later = [
            _of_series(effort_series(effort, fishing.between), per_year)
            for effort in fishing.efforts()
            if isinstance(effort, tuple)
        ]
        for climate in forcing.climates:
            if climate.warming or climate.oxygen_loss or climate.plankton_loss:
                later.append(_of_series(climate.progress(), per_year))
            later += [_of_event(event, per_year) for event in climate.events]
            seasonal = climate.seasonal_temperature or climate.seasonal_oxygen
            if seasonal and per_year < _PIECES_OF_A_YEAR:
                pieces = per_year * math.ceil(_PIECES_OF_A_YEAR / per_year)
                times = schedule.origin + np.arange(pieces) / pieces
                changes.append(_Changes(times, np.full(pieces, 1 / pieces), period=1.0))
        changes += [replace(own, in_baseline=False) for own in later]
        return cls(per_year, tuple(own for own in changes if own.times.size))

    def positions(self, origin: float, first: int, last: int, baseline: bool = False) -> Array:
        """The edges of the pieces of these steps. The `baseline` has no trend, event or effort."""
        edges, per_year = np.arange(first, last + 1.0), self.steps_per_year
        cuts = []
        for own in self.changes:
            if own.in_baseline or not baseline:
                times, spacing = own.between(origin + first / per_year, origin + last / per_year)
                at = (times - origin) * per_year
                slack = np.maximum(_SLACK * np.minimum(spacing * per_year, 1), 1e-8 * per_year)
                cuts.append(times[abs(at - np.round(at)) > slack])
        if not any(map(len, cuts)):
            return edges
        times = np.unique(np.concatenate(cuts))
        # Two series may round the same moment differently.
        times = times[np.diff(times, prepend=-math.inf) > 1e-8]
        return np.union1d(edges, (times - origin) * per_year)

    def of_mean_year(self, start: float, years: int) -> Array:
        """The edges within the mean of `years` years from `start`: those of the densest."""
        per_year = self.steps_per_year
        each = (self.positions(start + year, 0, per_year, baseline=True) for year in range(years))
        return max(each, key=len)

    def cut_any(self, schedule: Schedule) -> bool:
        """Whether any step of the run is cut."""
        for own in self.changes:
            first, last = schedule.first, schedule.last
            if own.period:  # Two rounds will tell.
                begins = max(own.since - schedule.origin, 0) * self.steps_per_year
                first = max(first, min(math.floor(begins), last))
                last = min(last, first + math.ceil(2 * max(own.period, 1) * self.steps_per_year))
            alone = replace(self, changes=(own,))
            if len(alone.positions(schedule.origin, first, last)) > last - first + 1:
                return True
        return False

    @property
    def per_step(self) -> int:
        """About how many pieces a step has at most."""
        densest = max((own.most_in_a_year() for own in self.changes), default=0)
        return max(math.ceil(densest / self.steps_per_year - 0.25), 1)


_Gentle = Callable[[Array, Array], NDArray[np.bool_]]
"""Whether the change from some values to the next is small."""


def _with_gentleness(forcing: AnyForcing) -> Iterator[tuple[Series, _Gentle | None]]:
    """Each series, with its test. A grid has none, as one cell must not cut another's steps."""
    tests: dict[Series | None, _Gentle] = {}
    if isinstance(forcing, Forcing):
        # The resource's capacity is in proportion to the plankton, with no threshold.
        tests[forcing.plankton] = lambda before, after: np.isfinite(after - before)
        for water in filter(None, (forcing.water, *forcing.habitats.values(), forcing.layers)):
            tests[water.temperature] = lambda before, after: abs(after - before) <= _GENTLE_DEGREES
            tests[water.oxygen] = lambda before, after: (
                abs(after - before) <= _GENTLE_OXYGEN * np.maximum(before, after)
            )
    return ((series, tests.get(series)) for series in forcing.all_series() if len(series.time) > 1)


def _of_series(series: Series, per_year: int, gentle: _Gentle | None = None) -> _Changes:
    period = series.period if series.cyclic else None
    if series.edges is not None:
        lengths = np.diff(series.edges)
        spacing, skipped = np.minimum(lengths, np.roll(lengths, 1)), 0 if period else 1
        return _thinned(series.edges[skipped:-1], spacing[skipped:], period)
    knots = np.append(series.time, series.time[0] + period) if period else series.time
    starts, lengths = knots[:-1], np.diff(knots)
    pieces = np.clip(lengths // _DAY, 1, _PIECES_OF_A_LINE).astype(int)
    cut = lengths * per_year < _PIECES_OF_A_LINE * (1 - _SLACK)
    if gentle:
        before, after = series.values, np.roll(series.values, -1, axis=0)
        small = gentle(before, after)[: len(starts)].reshape(len(starts), -1).min(axis=1)
        small &= lengths >= _GENTLE_YEARS
        pieces[small] = 1
        cut &= ~small | (per_year < _PIECES_OF_A_YEAR) & (lengths < 0.9)
    share = np.minimum(np.arange(_PIECES_OF_A_LINE + 1) / pieces[cut, np.newaxis], 1)
    times = (starts[cut, np.newaxis] + share * lengths[cut, np.newaxis]).ravel()
    return _thinned(times, np.repeat((lengths / pieces)[cut], _PIECES_OF_A_LINE + 1), period)


def _thinned(times: Array, spacing: Array, period: float | None) -> _Changes:
    """Records closer than an hour are taken hour by hour."""
    dense = spacing < 0.9 * _HOUR
    times = np.where(dense, np.round(times / _HOUR) * _HOUR, times)
    times, first = np.unique(np.round(times, TIME_DECIMALS), return_index=True)
    kept = times < times[:1] + period - 1e-8 if period else slice(None)
    return _Changes(times[kept], np.maximum(spacing[first], _HOUR)[kept], period)


def _of_event(event: Event, per_year: int) -> _Changes:
    """An event gets two pieces at least, as the usual choice of step gives it."""
    pieces = 2 if event.duration * per_year < 1 - _SLACK else 1
    times = event.start + np.linspace(0, event.duration, pieces + 1)
    spacing = np.full(pieces + 1, event.duration / pieces)
    return _Changes(times, spacing, event.every, since=event.start)


def _repeated(changes: _Changes, span: tuple[float, float]) -> _Changes:
    years = whole_years(span)
    times, spacing = changes.between(span[0] + 1e-8, span[0] + years - 1e-8)
    return _Changes(np.append(span[0], times), np.append(spacing[:1].sum() or 1, spacing), years)
