"""The usual summaries of a run of a food web."""

import numpy as np
import xarray as xr

from spectrum.errors import InputError
from spectrum.webs.values import described, number


def measures(result: xr.Dataset, last: float | None = None) -> xr.Dataset:
    """Persistence at the end of a run, and biomass, variability and evenness over its `last` time.

    `last` defaults to a quarter of the run. Variability and evenness count the survivors alone.
    """
    time = result.time.values
    length = time[-1] - time[0]
    last = length / 4 if last is None else number("last", last)
    late = time >= time[-1] - last * (1 + 1e-12)
    if last > length or late.sum() < 2:
        raise InputError(
            f"last = {last:g} must hold at least two records and fit in the run of {length:g}"
        )
    time, biomass = time[late], result.biomass.transpose("time", "species").values[late]

    def average(values: np.ndarray) -> np.ndarray:
        return np.trapezoid(values, time, axis=0) / (time[-1] - time[0])

    def variation(values: np.ndarray) -> np.ndarray:
        return np.sqrt(average((values / average(values) - 1) ** 2))

    survivors, total = biomass[:, biomass[-1] > 0], biomass.sum(axis=1)
    richness = survivors.shape[1]
    shares = average(survivors) / average(survivors).sum()
    summary = {
        "richness": (richness, "species alive at the end"),
        "persistence": (richness / biomass.shape[1], "share of the species alive at the end"),
        "total_biomass": (average(total), "mean biomass of all species"),
        "variability": (
            variation(survivors).mean() if richness else np.nan,
            "mean of the survivors' coefficients of variation",
        ),
        "total_variability": (
            variation(total) if richness else np.nan,
            "coefficient of variation of the total biomass",
        ),
        "evenness": (
            -(shares @ np.log(shares)) / np.log(richness) if richness > 1 else np.nan,
            "Pielou's evenness of the survivors' mean biomass",
        ),
    }
    return xr.Dataset({name: described((), *value) for name, value in summary.items()})
