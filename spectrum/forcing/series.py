"""One quantity through time, and its exact mean over any interval."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Times agree when they agree to 0.03 s, so a jump at 2020.0 never leaks into the step before.
TIME_DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Series:
    """Records of one quantity. Time is the first axis of `values`; a grid adds an axis of cells.

    Times are decimal years in which every month is a twelfth, whatever the calendar.
    With `edges`, record i holds from edges[i] to edges[i + 1]. Without, the records are
    instants joined by straight lines. A `cyclic` series is a climatology: its times lie within
    one `period` (years), after which it repeats. Any other series keeps its end values.
    """

    time: Array
    values: Array
    edges: Array | None = None
    cyclic: bool = False
    period: float = 1.0

    @classmethod
    def constant(cls, value: ArrayLike) -> "Series":
        """A series that has `value` at all times."""
        return cls(np.zeros(1), np.asarray(value, dtype=float)[np.newaxis])

    @property
    def span(self) -> tuple[float, float] | None:
        """The first and last year that the records cover; None if they hold at all times."""
        if self.cyclic or len(self.time) == 1:
            return None
        knots = self._knots
        return float(knots[0]), float(knots[-1])

    @property
    def _knots(self) -> Array:
        return np.round(self.time if self.edges is None else self.edges, TIME_DECIMALS)

    def at(self, time: ArrayLike) -> Array:
        """The values at the decimal years `time`."""
        times = np.atleast_1d(np.asarray(time, dtype=float))
        knots, count = self._knots, len(self.time)
        if self.cyclic:
            times = knots[0] + np.round(times - knots[0], TIME_DECIMALS + 1) % self.period
        if self.edges is not None or count == 1:
            record = np.searchsorted(knots, times, side="right") - 1
            return self.values[np.clip(record, 0, count - 1)]
        if self.cyclic:
            knots = np.append(knots, knots[0] + self.period)
        left = np.clip(np.searchsorted(knots, times, side="right") - 1, 0, len(knots) - 2)
        share = np.clip((times - knots[left]) / (knots[left + 1] - knots[left]), 0.0, 1.0)
        before, after = self.values[left], self.values[(left + 1) % count]
        return before + self._by_record(share) * (after - before)

    def sample(self, times: ArrayLike, instant: bool) -> Array:
        """The values at `times` if `instant`, else the means between them."""
        return self.at(np.round(np.asarray(times), TIME_DECIMALS)) if instant else self.mean(times)

    def mean(self, edges: ArrayLike) -> Array:
        """The mean between each pair of neighbours in `edges` (rising decimal years).

        Each mean depends on its own interval alone, so a run in pieces gets the same bits.
        """
        bounds = np.round(np.asarray(edges, dtype=float), TIME_DECIMALS)
        if len(self.time) == 1:
            return np.broadcast_to(self.values, (len(bounds) - 1, *self.values.shape[1:]))
        knots = self._knots
        if self.cyclic:
            first, last = (bounds[[0, -1]] - knots[0]) / self.period
            years = np.arange(np.floor(first), np.ceil(last) + 1) * self.period
            knots = np.round((years[:, np.newaxis] + knots).ravel(), TIME_DECIMALS)
        cuts = np.union1d(bounds, knots[(knots > bounds[0]) & (knots < bounds[-1])])
        pieces = self.at((cuts[:-1] + cuts[1:]) / 2)
        if len(cuts) == len(bounds):
            return pieces
        first = np.searchsorted(cuts, bounds)
        share = np.diff(cuts) / np.repeat(np.diff(bounds), np.diff(first))
        return np.add.reduceat(self._by_record(share) * pieces, first[:-1], axis=0)

    def during(self, records: "Series") -> Array:
        """The values at the times of `records`, or the means over their periods."""
        return self.at(records.time) if records.edges is None else self.mean(records.edges)

    def window(self, start: float, end: float, margin: int = 1) -> slice:
        """The records that cover the years `start` to `end`, and `margin` more on each side."""
        count = len(self.time)
        if self.span is None:
            return slice(0, count)
        knots = self.time if self.edges is None else self.edges
        first = int(np.searchsorted(knots, start + 1e-9, side="right")) - 1 - margin
        stop = int(np.searchsorted(knots, end - 1e-9)) + (self.edges is None) + margin
        first = min(max(first, 0), count - 2)
        return slice(first, min(max(stop, first + 2), count))

    def part(self, records: slice, values: Array | None = None) -> "Series":
        """Some `records`, with other `values` if these are given."""
        edges = None if self.edges is None else self.edges[records.start : records.stop + 1]
        own = self.values[records] if values is None else values
        return Series(self.time[records], own, edges, self.cyclic)

    @property
    def is_monthly(self) -> bool:
        """Whether the records are the means of calendar months."""
        return self.edges is not None and np.allclose(np.diff(self.edges) * 12, 1, 0, 1e-6)

    def times_in_words(self) -> str:
        """Such as '24 monthly means from 2000 to 2002'."""
        if len(self.time) == 1:
            return "constant"
        kind = "instants" if self.edges is None else "monthly means" if self.is_monthly else "means"
        if self.span is None:
            return f"a climatology of {len(self.time)} {kind}, repeated every year"
        return f"{len(self.time)} {kind} from {years_in_words(self.span)}"

    def range_in_words(self) -> str:
        """The lowest and the highest value."""
        ends = (f"{pick(self.values):.4g}" for pick in (np.nanmin, np.nanmax))
        return " to ".join(dict.fromkeys(ends))

    def _by_record(self, numbers: Array) -> Array:
        return numbers.reshape(-1, *[1] * (self.values.ndim - 1))


def common_span(series: Iterable[Series]) -> tuple[float, float] | None:
    """The decimal years that all `series` cover; None if they hold at all times."""
    spans = [one.span for one in series if one.span]
    return (max(s[0] for s in spans), min(s[1] for s in spans)) if spans else None


def years_in_words(span: tuple[float, float] | None) -> str:
    """A span of decimal years, for messages."""
    return "any year" if span is None else f"{span[0]:.6g} to {span[1]:.6g}"
