"""Members that are drawn at random, from stated ranges or from the errors of a calibration."""

import re
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from spectrum.community.grid import Array
from spectrum.settings import Section, flatten, setting

DRAW = "draw"
"""A member's name ends in `draw=3` if it is the third replicate of its scenario."""
_DRAW_LABEL = re.compile(rf"(?:^|, ){DRAW}=(\d+)\Z")


def scenario_and_draw(member: str) -> tuple[str, int | None]:
    """The two parts of a member's name. The scenario is empty if there are only draws."""
    label = _DRAW_LABEL.search(member)
    return (member[: label.start()], int(label[1])) if label else (member, None)


class FitErrors(Section):
    """The estimates of a calibration, and their joint errors."""

    keys: tuple[str, ...] = setting((), "The settings that were fitted, as dotted keys")
    values: tuple[float, ...] = setting((), "The estimate of each")
    log: tuple[bool, ...] = setting(
        (), "For each, whether the covariance is that of its natural log. If unset, none is"
    )
    bounds: dict[str, tuple[float, float]] = setting(
        {}, "Keys with a [lowest, highest] value. Their covariance is of the log odds between those"
    )
    covariance: tuple[tuple[float, ...], ...] = setting((), "The covariance matrix of the errors")
    degrees_of_freedom: float | None = setting(
        None, "Degrees of freedom of Student's t. If unset, the errors are normal", gt=0
    )

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        count = len(self.keys)
        lengths = [len(self.values), len(self.log) or count, len(self.covariance)]
        if {*lengths, *map(len, self.covariance)} != {count}:
            raise ValueError(f"values, log and each side of covariance need {count} entries")
        if any(log and value <= 0 for log, value in zip(self.log, self.values, strict=False)):
            raise ValueError("a value whose errors are those of its log must be above 0")
        for key, (low, high) in self.bounds.items():
            if key not in self.keys or not low < self.values[self.keys.index(key)] < high:
                raise ValueError(f"the bounds of '{key}' must enclose its entry in values")
        if count:
            self._square_root()
        return self

    def _square_root(self) -> Array:
        covariance = np.array(self.covariance)
        # As correlations, since the settings may differ by many powers of ten.
        scale = np.sqrt(np.abs(covariance.diagonal()))
        scale[scale == 0] = 1.0
        correlation = covariance / np.outer(scale, scale)
        variances, axes = np.linalg.eigh(correlation)
        if not np.allclose(correlation, correlation.T, atol=1e-4) or variances.min() < -1e-4:
            raise ValueError("covariance must be symmetric and positive semi-definite")
        return scale[:, np.newaxis] * (axes * np.sqrt(variances.clip(0))) @ axes.T

    def at_quantiles(self, uniform: Array) -> Array:
        """(draw, key) from `uniform` numbers (draw, key + 1), of which the last sets the tails."""
        from scipy import special, stats

        errors = stats.norm.ppf(uniform[:, :-1]) @ self._square_root().T
        if freedom := self.degrees_of_freedom:
            errors *= np.sqrt(freedom / stats.chi2.ppf(uniform[:, -1:], freedom))
        log, values = np.array(self.log or False), np.array(self.values)
        drawn = np.where(log, values * np.exp(errors * log), values + errors)
        for key, (low, high) in self.bounds.items():
            n = self.keys.index(key)
            odds = special.logit((values[n] - low) / (high - low)) + errors[:, n]
            drawn[:, n] = low + (high - low) * special.expit(np.clip(odds, -30, 30))
        return drawn


class Draws(Section):
    """The keys of `[ensemble]` that replicate each of its scenarios."""

    draws: int = setting(
        0,
        "Number of replicates of each scenario, drawn from `ranges`, `log_ranges` and `fit`",
        ge=0,
    )
    seed: int = setting(0, "Seed of the draws. The same seed gives the same members", ge=0)
    ranges: dict[str, tuple[float, float]] = setting(
        {}, "Settings, each with the [lowest, highest] value between which it is drawn uniformly"
    )
    log_ranges: dict[str, tuple[float, float]] = setting(
        {}, "Settings, each with the [lowest, highest] value between which its log is uniform"
    )
    fit: FitErrors = setting(
        FitErrors(), "The errors of a calibration to draw from, as `spectrum calibrate` saves them"
    )

    @field_validator("ranges", "log_ranges", mode="before")
    @classmethod
    def _dotted_pairs(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        ranges = flatten(given)
        for key, ends in ranges.items():
            if not isinstance(ends, list | tuple | np.ndarray) or len(ends) != 2:
                raise ValueError(f"'{key}' needs its lowest and highest value, as in [0.4, 0.7]")
        return {key: tuple(ends) for key, ends in ranges.items()}

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        for key, (low, high) in (*self.ranges.items(), *self.log_ranges.items()):
            if low >= high:
                raise ValueError(f"the range of '{key}' must rise, not go from {low:g} to {high:g}")
            if low <= 0 and key in self.log_ranges:
                raise ValueError(f"the log range of '{key}' must lie above 0")
        keys = self.drawn_keys()
        for key in (key for key in keys if keys.count(key) > 1):
            raise ValueError(
                f"'{key}' is drawn twice; keep it in one of ranges, log_ranges and fit"
            )
        if self.draws and not keys:
            raise ValueError("draws needs something to draw from: ranges, log_ranges or fit")
        if (self.ranges or self.log_ranges) and "draws" not in self.model_fields_set:
            raise ValueError("ranges need a number of draws, such as ensemble.draws = 50")
        return self

    def drawn_keys(self) -> list[str]:
        """The dotted settings that differ from draw to draw."""
        return [*self.ranges, *self.log_ranges, *self.fit.keys]

    def drawn(self) -> list[dict[str, float]]:
        """The dotted settings of each draw: a Latin hypercube, so that few cover the ranges."""
        if not self.draws:
            return []
        from scipy.stats import qmc

        keys, linear = self.drawn_keys(), len(self.ranges)
        stated = linear + len(self.log_ranges)
        uniform = qmc.LatinHypercube(len(keys) + 1, seed=self.seed).random(self.draws)
        ends = np.reshape([*self.ranges.values(), *self.log_ranges.values()], (stated, 2))
        ends[linear:] = np.log(ends[linear:])
        values = ends[:, 0] + uniform[:, :stated] * (ends[:, 1] - ends[:, 0])
        values[:, linear:] = np.exp(values[:, linear:])
        if self.fit.keys:
            values = np.hstack([values, self.fit.at_quantiles(uniform[:, stated:])])
        return [dict(zip(keys, row, strict=True)) for row in values.tolist()]
