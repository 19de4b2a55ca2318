"""The course in time of a pattern of change."""

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.change import Scaling
from spectrum.forcing.series import Series
from spectrum.readers.options import ReadOptions

_HALF_PERIOD = 10.0  # years each side of `change_years` that make a climate of a noisy series


def scaling_of(options: ReadOptions, warming: Series | None) -> Scaling:
    """The scaling that `options` ask for. `warming` is the temperature of `change_scale`'s file."""
    (first, last), given = options.change_years, options.change_scale
    if warming is not None:
        if warming.span is None or not warming.span[0] <= first < last <= warming.span[1]:
            raise InputError(f"{given} does not cover forcing.change_years ({first:g} to {last:g})")
        before, after = (
            warming.mean(np.clip([year - _HALF_PERIOD, year + _HALF_PERIOD], *warming.span))[0]
            for year in (first, last)
        )
        if abs(after - before) < 0.01:
            raise InputError(
                f"{given} does not warm from {first:g} to {last:g}, so it scales nothing"
            )
        scale = Series(warming.time, (warming.values - before) / (after - before), warming.edges)
        how = f"follows the temperature of {given}, 0 in {first:g} and 1 in {last:g}"
    elif given:
        scale, how = Series(*np.array(given, dtype=float).T), "is scaled by forcing.change_scale"  # type: ignore[arg-type]
    else:
        scale = Series(np.array([first, last]), np.array([0.0, 1.0]))
        how = f"rises evenly from 0 in {first:g} to 1 in {last:g} (forcing.change_years)"
    acts_on = ", ".join(options.change_acts_on) or "nothing"
    return Scaling(
        scale, options.change_acts_on, f"change: the pattern {how}, and acts on {acts_on}"
    )
