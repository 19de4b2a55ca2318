"""Samples in time and depth, and the series that they give for a habitat."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.averaging import profile_means, shares
from spectrum.forcing.series import TIME_DECIMALS, Array, Mask, Series
from spectrum.forcing.water import Extent
from spectrum.habitat import in_words
from spectrum.readers.found import Request
from spectrum.readers.quality import warn_of

MISSING_SHARE = 0.2
"""A profile may fall short of either end of a depth range by this share of the range."""
_NEAR = 5.0  # m: or by this much
_DAY = 1 / 365
_SWAY = 20.0
"""How far (m) tides and currents move a sensor that is moored."""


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

    def at(self, time: Array, depth: Array | None, extend: bool = True) -> Array:
        """Tidy samples, interpolated along each profile and then between profiles.

        Well above or below a profile its end values hold if `extend`, and else there is NaN.
        """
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
                self._along(one, depth[rows], extend)
                for one in (casts[cast], casts[min(cast + 1, len(casts) - 1)])
            )
            share = position[rows] - cast
            result[rows] = np.where(share > 0, earlier + share * (later - earlier), earlier)
        return result

    def _along(self, cast: slice, depth: Array, extend: bool) -> Array:
        assert self.depth is not None
        own = self.depth[cast]
        is_near = (depth >= own[0] - 2 * _NEAR) & (depth <= own[-1] + _slack(0, own[-1]))
        return np.where(is_near | extend, np.interp(depth, own, self.values[cast]), np.nan)


def with_sensor_depth(time: Array, depth: Array, notes: list[str]) -> Array:
    """`depth`, with its blanks filled if it is that of one moored sensor."""
    lost = np.isnan(depth)
    if not lost.any() or lost.all() or len(np.unique(time)) < len(time):
        return depth
    top, usual, bottom = np.quantile(depth[~lost], [0.05, 0.5, 0.95])
    if _is_profile(top, bottom, pauses=False):
        return depth
    notes.append(
        f"depth: {lost.sum()} records have none, and are taken to be at the usual {usual:.4g} m"
    )
    return np.where(lost, usual, depth)


def cast_times(time: Array, depth: Array) -> Array:
    """One time for each cast, where its bottles or scans have times of their own."""
    known = np.flatnonzero(~np.isnan(time + depth))
    rows = known[np.argsort(time[known], kind="stable")]
    times, depths = time[rows], depth[rows]
    if not len(rows) or times[0] == times[-1]:
        return time

    def usual_ends(starts: Mask) -> Array:
        first = np.flatnonzero(starts)
        ends = (f.reduceat(depths, first) for f in (np.minimum, np.maximum))
        return np.array([np.median(end[np.cumsum(starts) - 1]) for end in ends])

    steps, day = np.diff(times, prepend=-np.inf), np.floor((times - times[0]) / _DAY)
    # Casts end at a pause; a profiler that never rests gets one a day.
    starts = steps > _DAY / 8
    pauses = steps[~starts].sum() < starts.sum() * _DAY / 4
    if starts.sum() < 0.5 * len(np.unique(day)):
        starts = np.diff(day, prepend=-1) > 0
    top, bottom = usual_ends(starts)
    if not _is_profile(top, bottom, pauses) or np.ptp(usual_ends(steps > 0)) > (bottom - top) / 2:
        return time
    grouped = time.copy()
    grouped[rows] = times[starts][np.cumsum(starts) - 1]
    return grouped


def _is_profile(top: float, bottom: float, pauses: bool) -> bool:
    """Whether samples between these depths (m) are a profile, and not one sensor in the tide."""
    return bottom - top >= _NEAR and (pauses or bottom - top > _SWAY or top < bottom / 4)


def over_habitat(
    samples: Samples, request: Request, label: str, is_default: bool
) -> tuple[Samples, str, Extent | None]:
    """The means of each tidy profile, in words what was averaged, and the depths that it covers.

    A profile that misses much of the range is left out, as its mean would be of other water.
    Samples that all lie outside the habitat are refused, unless it `is_default`.
    """
    depth, values, habitat, extent = samples.depth, samples.values, request.habitat, None
    assert depth is not None
    times, casts = samples.casts()
    last = [cast.stop - 1 for cast in casts]
    shallowest, deepest = depth[[cast.start for cast in casts]], depth[last]
    if habitat == "bottom":
        reach = np.quantile(deepest, 0.75, method="higher")
        whole, means = deepest >= reach - _slack(0, reach), values[last]
        how = f"the deepest sample of each profile (usually {np.median(deepest[whole]):.4g} m)"
        ends = float(reach), float(reach)
    else:
        top, bottom = habitat
        if top > depth.max() + _NEAR or bottom < depth.min() - _NEAR:
            if not is_default:
                raise InputError(
                    f"{label} has samples from {depth.min():.4g} to {depth.max():.4g} m, and none "
                    f"at {in_words(habitat)}; choose other depths, or 'bottom'"
                )
            top, bottom = depth.min(), depth.max()
        whole = (deepest >= top - _NEAR) & (shallowest <= bottom + _NEAR)
        if len(casts) == len(depth):
            means, inside = values, depth[whole] if whole.any() else depth
            how = f"single samples at {in_words((inside.min(), inside.max()))}"
            if (
                np.ptp(np.quantile(inside, [0.05, 0.95])) > _SWAY
                and np.median(np.diff(times)) < _DAY
            ):
                warn_of([f"{label} joins {how} in one series; keep one depth with --depth"])
        else:
            ends = top, bottom = _covered(shallowest[whole], deepest[whole], top, bottom)
            slack = _slack(top, bottom)
            whole = (shallowest <= top + slack) & (deepest >= bottom - slack)
            edges = np.array(ends) if request.edges is None else request.edges
            means = np.array([profile_means(depth[cast], values[cast], edges) for cast in casts])
            means = means[:, 0] if request.edges is None else means
            how = f"mean over {in_words((round(top, 1), round(bottom, 1)))}"
            if ends != habitat:
                how += f", which is what the profiles cover of {in_words(habitat)}"
            short = np.maximum(shallowest - top, bottom - deepest)[whole]
            if count := np.sum(short > _NEAR):
                how += f"; {count} profiles end up to {short.max():.3g} m short, "
                how += "and keep their end values"
    if len(casts) < len(depth):
        extent = Extent.of(*ends)
    if not whole.any():
        raise InputError(f"no profile of {label} covers {in_words(habitat)}; choose other depths")
    if not whole.all():
        how += f"; {np.sum(~whole)} of {len(whole)} profiles miss too much of it and are left out"
    return replace(samples, time=times[whole], depth=None, values=means[whole]), how, extent


def _covered(shallowest: Array, deepest: Array, top: float, bottom: float) -> tuple[float, float]:
    """The part of a range (m) that the station's fuller profiles cover."""
    if not len(deepest):
        return top, bottom
    bottom = max(top, min(bottom, float(np.quantile(deepest, 0.75, method="higher"))))
    start = float(np.quantile(shallowest, 0.25, method="lower"))
    # The top few metres are mixed, so a first sample there stands for them.
    return (min(start, bottom) if start > top + _slack(top, bottom) else top), bottom


def _slack(top: float, bottom: float) -> float:
    return max(MISSING_SHARE * (bottom - top), _NEAR)


def pooled(parts: list[Samples]) -> Samples:
    """The tidy samples of all `parts` that, like the first, have depths or have none."""
    alike = [part for part in parts if (part.depth is None) == (parts[0].depth is None)]
    depths = [part.depth for part in alike if part.depth is not None]
    return replace(
        parts[0],
        time=np.concatenate([part.time for part in alike]),
        depth=np.concatenate(depths) if depths else None,
        values=np.concatenate([part.values for part in alike]),
    ).tidy()


def per_area(samples: Samples, per_volume: bool, edges: Array | None) -> Samples:
    """An amount per area from tidy samples at depths; or with `edges`, its share in each layer."""
    depth = samples.depth
    assert depth is not None
    if not per_volume:
        return replace(samples, depth=None).tidy()
    times, casts = samples.casts()
    sums = []
    for cast in casts:
        own = np.minimum([0.0, np.inf] if edges is None else edges, depth[cast][-1])
        sums.append(profile_means(depth[cast], samples.values[cast], own) * np.diff(own))
    values = np.array(sums)[:, 0] if edges is None else shares(np.array(sums), edges)
    return replace(samples, time=times, depth=None, values=values)


def as_series(samples: Samples) -> Series:
    """Tidy samples without depths, as a series. Periods that have no sample are NaN."""
    period = samples.period
    if not period:
        return Series(samples.time, samples.values, cyclic=samples.cyclic)
    index = np.floor(samples.time / period).astype(int)
    first, last = (0, round(1 / period) - 1) if samples.cyclic else (index[0], index[-1])
    offset = samples.time[0] - (index[0] + 0.5) * period
    edges = np.arange(first, last + 2) / round(1 / period) + round(offset, TIME_DECIMALS)
    values = np.full((len(edges) - 1, *samples.values.shape[1:]), np.nan)
    values[index - first] = samples.values
    time = edges[:-1] if period == 1 else edges[:-1] + period / 2
    return Series(time, values, edges, samples.cyclic)
