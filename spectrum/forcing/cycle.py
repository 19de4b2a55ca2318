"""A forcing whose whole years repeat for ever."""

import math
from collections.abc import Callable

import numpy as np

from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import Series

MONTH = 1 / 12


def repeating(forcing: Forcing, span: tuple[float, float] | None = None) -> Forcing:
    """`forcing` with the whole years of `span` (default: all that it covers) repeated for ever."""
    span = span or forcing.span
    if span is None:
        return forcing
    start, years = span[0], whole_years(span)

    def repeated(series: Series) -> Series:
        if series.span is None:
            return series
        knots = series.time if series.edges is None else series.edges
        time = np.append(start, knots[(knots > start) & (knots < start + years)])
        edges = None if series.edges is None else np.append(time, start + years)
        return Series(time, series.sample(time, instant=True), edges, cyclic=True, period=years)

    return forcing.map_series(repeated)


def repeating_window(
    read: Callable[[float, float], Forcing], span: tuple[float, float], start: float, end: float
) -> Forcing:
    """`repeating`, right only from `start` to `end`, of a forcing too large to `read` whole."""
    years = whole_years(span)
    first = span[0] + (start - span[0]) % years
    last, restart = first + end - start, span[0] + years
    # The end of a cycle joins its beginning, so that is always read.
    head = read(span[0], span[0] + max(min(last - restart, years), 0.0)).all_series()

    def joined(body: Series) -> Series:
        before = next(head)
        if body.span is None:
            return body
        kept = int(np.searchsorted(before.time, body.time[0]))
        edges = None if before.edges is None else np.append(before.edges[:kept], body.edges)  # type: ignore[arg-type]
        values = np.concatenate([before.values[:kept], body.values])
        return Series(np.append(before.time[:kept], body.time), values, edges)

    body = read(first, min(last, restart))
    series = [joined(one) for one in body.all_series()]
    whole = dict(zip(map(id, body.all_series()), series, strict=True))
    return repeating(body.map_series(lambda one: whole[id(one)]), span)


def whole_years(span: tuple[float, float]) -> int:
    """How many years of `span` repeat. A last year that lacks a month at most counts."""
    return max(math.floor(span[1] - span[0] + MONTH), 1)
