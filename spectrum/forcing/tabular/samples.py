"""Samples in time and depth, and the series that they give for a habitat."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.depth import describe, profile_mean
from spectrum.forcing.series import TIME_DECIMALS, Array, Series
from spectrum.habitat import Habitat

MISSING_SHARE = 0.2
"""A profile may fall short of either end of a depth range by this share of the range."""
_NEAR = 5.0  # m: or by this much
_DAY = 1 / 365


@dataclass(frozen=True, eq=False)
class Samples:
    """Values at decimal years and, in profiles, at depths (m). NaN marks a missing one."""

    time: Array
    depth: Array | None
    values: Array
    period: float = 0.0
    cyclic: bool = False

    def tidy(self) -> Self:
        """In order of time and depth, without missing values, and with replicates averaged."""
        depth = np.zeros(len(self.time)) if self.depth is None else self.depth
        known = np.flatnonzero(~np.isnan(self.time + depth + self.values))
        rows = known[np.lexsort((self.values[known], depth[known], self.time[known]))]
        time, depth, values = self.time[rows], depth[rows], self.values[rows]
        first = np.flatnonzero(
            (np.diff(time, prepend=np.inf) != 0) | (np.diff(depth, prepend=np.inf) != 0)
        )
        if len(first) < len(rows):
            values = np.add.reduceat(values, first) / np.diff(first, append=len(rows))
        return replace(
            self,
            time=time[first],
            depth=None if self.depth is None else depth[first],
            values=values,
        )

    def casts(self) -> tuple[Array, list[slice]]:
        """Each time, and the samples that belong to it. The samples must be tidy."""
        times, first = np.unique(self.time, return_index=True)
        return times, list(map(slice, first, [*first[1:], len(self.time)]))

    def at(self, time: Array, depth: Array | None) -> Array:
        """Tidy samples, interpolated along each profile and then between profiles."""
        if self.cyclic:
            time = time % 1
        if self.depth is None:
            return np.interp(time, self.time, self.values, period=1.0 if self.cyclic else None)
        times, casts = self.casts()
        depth = np.full(len(time), np.median(self.depth)) if depth is None else depth
        position = np.interp(time, times, np.arange(len(times)))
        before = np.floor(position).astype(int)
        result = np.zeros(len(time))
        order = np.argsort(before, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(before[order])) + 1):
            cast = before[rows[0]]
            earlier, later = (
                np.interp(depth[rows], self.depth[one], self.values[one])
                for one in (casts[cast], casts[min(cast + 1, len(casts) - 1)])
            )
            result[rows] = earlier + (position[rows] - cast) * (later - earlier)
        return result


def cast_times(time: Array, depth: Array) -> Array:
    """One time for each cast, where every bottle has a time of its own."""
    known = np.flatnonzero(~np.isnan(time + depth))
    rows = known[np.argsort(time[known], kind="stable")]
    if len(np.unique(time[rows])) < 0.8 * len(
        np.unique(np.column_stack([time, depth])[rows], axis=0)
    ):
        return time
    day = np.floor((time[rows] - time[rows[:1]]) / _DAY)
    pause = np.diff(time[rows], prepend=-np.inf) > _DAY / 8
    # Casts end at a pause; a profiler that never rests gets one a day.
    first = np.flatnonzero(
        pause if pause.sum() > 0.5 * len(np.unique(day)) else np.diff(day, prepend=-1) > 0
    )
    if (
        not len(rows)
        or np.median(
            np.maximum.reduceat(depth[rows], first) - np.minimum.reduceat(depth[rows], first)
        )
        < _NEAR
    ):
        return time
    grouped = time.copy()
    grouped[rows] = np.repeat(time[rows[first]], np.diff(first, append=len(rows)))
    return grouped


def over_habitat(
    samples: Samples, habitat: Habitat, label: str, is_default: bool
) -> tuple[Samples, str]:
    """The mean of each tidy profile in `habitat`, and in words what was averaged.

    A profile that misses much of the range is left out, as its mean would be of other water.
    """
    assert samples.depth is not None
    times, casts = samples.casts()
    shallowest = samples.depth[[cast.start for cast in casts]]
    deepest = samples.depth[[cast.stop - 1 for cast in casts]]
    # What the station's fuller profiles cover.
    start = float(np.quantile(shallowest, 0.25, method="lower"))
    reach = float(np.quantile(deepest, 0.75, method="higher"))
    if habitat == "bottom":
        whole = deepest >= reach - max(MISSING_SHARE * reach, _NEAR)
        means = samples.values[[cast.stop - 1 for cast in casts]]
        how = f"the deepest sample of each profile (usually {np.median(deepest[whole]):.4g} m)"
    else:
        top, bottom = habitat
        if top > reach + _NEAR or bottom < start - _NEAR:
            if is_default:
                top, bottom = start, reach
            elif top > deepest.max() + _NEAR or bottom < shallowest.min() - _NEAR:
                raise InputError(
                    f"{label} has samples from {shallowest.min():.4g} to {deepest.max():.4g} m, and none at "
                    f"{describe(habitat)}; choose other depths, or 'bottom'"
                )
            else:  # only a few profiles get there
                start, reach = shallowest.min(), deepest.max()
        bottom = max(top, min(bottom, reach))
        slack = max(MISSING_SHARE * (bottom - top), _NEAR)
        if start > top + slack:
            top = min(start, bottom)
        whole = (shallowest <= top + slack) & (deepest >= bottom - slack)
        if len(casts) == len(samples.time):  # no profiles, but one sample a visit
            low, high = (
                (start, reach) if is_default and not habitat[0] <= start <= habitat[1] else habitat
            )
            whole = (deepest >= low - _NEAR) & (deepest <= high + _NEAR)
            means = samples.values
            how = (
                f"single samples at {describe((deepest[whole].min(), deepest[whole].max()))}"
                if whole.any()
                else ""
            )
        else:
            means = np.array(
                [profile_mean(samples.depth[c], samples.values[c], top, bottom) for c in casts]
            )
            how = f"mean over {describe((round(top, 1), round(bottom, 1)))}"
            if (top, bottom) != habitat:
                how += f", which is what the profiles cover of {describe(habitat)}"
    if not whole.any():
        raise InputError(
            f"no profile of {label} covers {describe(habitat)}; choose other depths with --depth"
        )
    if not whole.all():
        how += f"; {np.sum(~whole)} of {len(whole)} profiles left out, as they miss too much of it"
    return replace(samples, time=times[whole], depth=None, values=means[whole]), how


def as_series(samples: Samples) -> Series:
    """Tidy samples without depths, as a series. Periods that have no sample are NaN."""
    period = samples.period
    if not period:
        return Series(samples.time, samples.values, cyclic=samples.cyclic)
    index = np.floor(samples.time / period).astype(int)
    first, last = (0, round(1 / period) - 1) if samples.cyclic else (index[0], index[-1])
    offset = samples.time[0] - (index[0] + 0.5) * period
    edges = np.arange(first, last + 2) / round(1 / period) + round(offset, TIME_DECIMALS)
    values = np.full(len(edges) - 1, np.nan)
    values[index - first] = samples.values
    time = edges[:-1] if period == 1 else edges[:-1] + period / 2
    return Series(time, values, edges, samples.cyclic)
