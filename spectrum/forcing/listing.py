"""A forcing at one place, as columns to print."""

import numpy as np

from spectrum.forcing.forcing import Forcing
from spectrum.forcing.series import TIME_DECIMALS, Array, Series
from spectrum.forcing.water import PLAUSIBLE
from spectrum.physiology.oxygen import AIR_SATURATION


def as_columns(forcing: Forcing) -> dict[str, Array]:
    """Time, and the value that the model has then of each quantity, at every record's time."""
    series = _named(forcing)
    changing = [one for one in series.values() if len(one.time) > 1]
    dated = [one for one in changing if not one.cyclic]
    timing = dated or changing or [forcing.water.temperature]
    # Annual means beside monthly ones need no rows of their own.
    if len(timing) > 1 and all(one.edges is not None for one in timing):
        most = max(len(_times_within(one, forcing.span)) for one in timing)
        timing = [one for one in timing if 1.5 * len(_times_within(one, forcing.span)) > most]
    times = np.concatenate([_times_within(one, forcing.span) for one in timing])
    time = np.unique(np.round(times, TIME_DECIMALS))
    return {"time": time} | {name: one.at(time) for name, one in series.items()}


def summary(forcing: Forcing) -> str:
    """One line on the years and the range of each quantity."""
    span = forcing.span
    repeats = any(one.cyclic for one in forcing.all_series())
    when = f"{span[0]:.6g} to {span[1]:.6g}" if span else "every year" if repeats else "constant"
    ranges = [f"{n} {x.range_in_words()} {PLAUSIBLE[n][2]}" for n, x in _named(forcing).items()]
    return f"forcing: {when}; {', '.join(ranges)}"


def _times_within(series: Series, span: tuple[float, float] | None) -> Array:
    """The times of the records that a run can use, as all quantities have values then."""
    if span is None:
        return series.time
    if series.edges is None:
        time = np.round(series.time, TIME_DECIMALS)
        return time[(time >= span[0]) & (time <= span[1])]
    edges = np.round(series.edges, TIME_DECIMALS)
    return series.time[(edges[1:] > span[0]) & (edges[:-1] < span[1])]


def _named(forcing: Forcing) -> dict[str, Series]:
    usual = {"temperature": forcing.water.temperature, "oxygen": Series.constant(AIR_SATURATION)}
    return usual | forcing.given()
