"""A forcing at one place, as columns to print."""

import numpy as np

from spectrum.forcing.forcing import PLAUSIBLE, Forcing
from spectrum.forcing.series import TIME_DECIMALS, Array, Series
from spectrum.physiology.oxygen import AIR_SATURATION


def as_columns(forcing: Forcing) -> dict[str, Array]:
    """Time, and the value that the model has then of each quantity, at every record's time."""
    series = _named(forcing)
    changing = [one for one in series.values() if len(one.time) > 1]
    dated = [one for one in changing if not one.cyclic]
    timing = dated or changing or [forcing.water.temperature]
    # Annual means beside monthly ones need no rows of their own.
    if all(one.edges is not None for one in timing):
        steps = [np.median(np.diff(one.time)) for one in timing if len(one.time) > 1]
        timing = [
            one for one, step in zip(timing, steps, strict=False) if step < 1.5 * min(steps)
        ] or timing
    time = np.unique(np.round(np.concatenate([one.time for one in timing]), TIME_DECIMALS))
    return {"time": time} | {name: one.at(time) for name, one in series.items()}


def summary(forcing: Forcing) -> str:
    """One line on the years and the range of each quantity."""
    span = forcing.span
    repeats = any(one.cyclic for one in forcing.all_series())
    when = f"{span[0]:.6g} to {span[1]:.6g}" if span else "every year" if repeats else "constant"
    ranges = [
        f"{name} {one.values.min():.4g} to {one.values.max():.4g} {PLAUSIBLE[name][2]}"
        if np.ptp(one.values)
        else f"{name} {one.values[0]:.4g} {PLAUSIBLE[name][2]}"
        for name, one in _named(forcing).items()
    ]
    return f"forcing: {when}; {', '.join(ranges)}"


def _named(forcing: Forcing) -> dict[str, Series]:
    temperature, oxygen = forcing.water
    named = {"temperature": temperature, "oxygen": oxygen or Series.constant(AIR_SATURATION)}
    return named | ({"plankton": forcing.plankton} if forcing.plankton else {})
