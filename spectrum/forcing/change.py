"""Patterns of change, scaled in time and laid over a baseline."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spectrum.forcing.series import Array, Series


@dataclass(frozen=True, eq=False)
class Scaling:
    """How much of the patterns applies in each year, and to what."""

    scale: Series
    acts_on: tuple[str, ...]
    note: str

    def axis(self, baseline: Series) -> Series:
        """The times of the changed series. Its values number the records of `baseline`."""
        count = len(baseline.time)
        if baseline.span is not None:
            return Series(baseline.time, np.arange(count, dtype=float), baseline.edges)
        assert self.scale.span is not None
        start, end = self.scale.span
        years = np.arange(np.floor(start) - 1, np.ceil(end) + 1)
        if count == 1:
            edges, time = self.scale.edges, self.scale.time
            if edges is None:  # a knot a year, so that oxygen can reach zero and stay there
                time = np.union1d(time, years[(years > start) & (years < end)])
            return Series(time, np.zeros(len(time), dtype=int), edges)
        edges = None
        if baseline.edges is not None:
            edges = np.add.outer(years, baseline.edges[:-1]).ravel()
            edges = np.append(edges, years[-1] + baseline.edges[-1])
        time = np.add.outer(years, baseline.time).ravel()
        axis = Series(time, np.tile(np.arange(count), len(years)), edges)
        records = axis.window(start, end, margin=0)
        return axis.part(records)

    def apply(
        self,
        quantity: str,
        baseline: Series,
        patterns: Mapping[str, Array],
        years: tuple[float, float] = (-np.inf, np.inf),
    ) -> Series:
        """`baseline` with its `patterns` laid over it, as far as is needed to cover `years`."""
        axis = self.axis(baseline)
        records = axis.window(*years)
        series = axis.part(records, baseline.values[axis.values[records].astype(int)])
        if quantity not in self.acts_on:
            return series
        share, values = self.scale.during(series), series.values
        if (ratio := patterns.get(f"{quantity}_ratio")) is not None:
            values = values * (1 + np.multiply.outer(share, ratio - 1))
        if (difference := patterns.get(f"{quantity}_change")) is not None:
            values = values + np.multiply.outer(share, difference)
        values = values if quantity == "temperature" else np.maximum(values, 0.0)
        return axis.part(records, values)
