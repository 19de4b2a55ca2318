"""A calibration's estimates, with errors that allow for few observations and for series."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spectrum.analysis.calibration.search import Optimum, Search, Unknown
from spectrum.analysis.calibration.uncertainty import inverse_information, quantile
from spectrum.forcing.series import Array

_WIDEST_RATIO = 10.0
"""A trait is not identified if its 95 % interval spans more than this factor."""
_WIDEST_STEEPNESS = 0.4
"""For a steepness, the limit is half of its range."""
_MOST_CORRELATION = 0.95


class Errors(NamedTuple):
    """The uncertainty of the unknowns, on the scale of `Unknown.log_of`."""

    covariance: Array
    """Infinite on the diagonal for one that can change without changing the fit."""
    degrees_of_freedom: float
    """Of Student's t; infinite where the stated errors, and not the scatter, set the intervals."""
    from_prior: Any
    """Whether the observations fail to halve the variance of each one's prior."""
    autocorrelation: float
    """Of the residuals of a series, from one year to the next."""


def errors_of(search: Search, found: Optimum) -> Errors:
    """The errors at the optimum. A misfit beyond the stated errors widens them."""
    jacobian, residuals = found.jacobian, found.residuals
    inverse, loose = inverse_information(jacobian, 1e-6)
    influence = inverse @ jacobian.T
    correlation, lagged = _correlation(search.comparison.observations, residuals)
    # Satterthwaite's count, which is the observations less the unknowns if they are independent.
    left = correlation - jacobian @ (influence @ correlation)
    spare = float(np.trace(left))
    freedom, variance = np.inf, 1.0
    if spare > 1e-3:
        count = max(spare**2 / float((left * left.T).sum()), 1.0)
        scatter = float(np.sqrt(residuals @ residuals / spare))
        # A scatter that few observations show is itself uncertain, hence Student's t. A close fit
        # does not narrow an interval below what the stated errors give.
        if scatter * quantile(count) > quantile(np.inf):
            freedom, variance = count, scatter**2
    if search.prior is None:
        covariance: Any = variance * influence @ correlation @ influence.T
        covariance[loose, loose] = np.inf
        return Errors(covariance, freedom, np.zeros(len(loose), dtype=bool), lagged)
    # The scatter weakens what the observations say, and leaves the prior as it is.
    seen = slice(len(search.comparison.observations))
    slopes = jacobian[seen]
    stated, spread = slopes.T @ slopes, variance * slopes.T @ correlation[seen, seen] @ slopes
    information = stated @ np.linalg.pinv(spread, hermitian=True) @ stated
    covariance = np.linalg.inv(information + np.eye(len(loose)) / search.prior**2)
    return Errors(covariance, freedom, np.diag(covariance) > search.prior**2 / 2, lagged)


def estimates_of(search: Search, logs: Array, errors: Errors) -> pd.DataFrame:
    """The table of `Calibration.estimates`."""
    error = np.sqrt(np.diag(errors.covariance))
    reach = quantile(errors.degrees_of_freedom) * error
    at_limit = np.minimum(logs - search.lower, search.upper - logs) < 0.01
    lower, upper = search.values_at(logs - reach), search.values_at(logs + reach)
    steepness = np.array([unknown.trait == "steepness" for unknown in search.unknowns])
    narrow = np.where(steepness, upper - lower <= _WIDEST_STEEPNESS, upper <= _WIDEST_RATIO * lower)
    identified = narrow & ~at_limit
    # A prior narrows every interval, whether or not the observations bear on the trait.
    status = np.where(identified, "fitted", "not identified")
    slope = (search.values_at(logs + 1e-6) - search.values_at(logs - 1e-6)) / 2e-6
    table = {
        "guess": search.values_at(search.guess),
        "estimate": search.values_at(logs),
        "standard_error": slope * error,
        "lower": lower,
        "upper": upper,
        "status": np.where(errors.from_prior, "mostly prior", status),
    }
    return pd.DataFrame(table, pd.MultiIndex.from_tuples(search.unknowns, names=Unknown._fields))


def _correlation(observations: pd.DataFrame, residuals: Array) -> tuple[Array, float]:
    """The covariance of `residuals` up to a factor, and their correlation from year to year.

    Within a species that falls by one factor each year, and by another between two quantities.
    """
    correlation = np.eye(len(residuals))
    dated = np.flatnonzero(observations["year"].notna())
    if not len(dated):
        return correlation, 0.0
    rows, misfit = observations.iloc[dated], residuals[dated]

    def same(*columns: str) -> Any:
        group = rows.groupby(list(columns)).ngroup().to_numpy()
        return np.equal.outer(group, group)

    # Each series keeps its own scatter, so that one bad series does not widen every interval.
    species, series = same("species"), same("species", "quantity", "smallest", "largest")
    count, pooled = series.sum(axis=1), np.mean(misfit**2) or 1.0
    scale = np.sqrt((series @ misfit**2 / pooled + 1) / (count + 1))
    misfit = misfit / scale

    def among(pairs: Any) -> float:
        first, second = np.nonzero(pairs)
        spread = misfit[first] @ misfit[first]
        return float(misfit[first] @ misfit[second] / spread) if spread > 0 else 0.0

    apart = np.abs(np.subtract.outer(*[rows["year"].to_numpy()] * 2))
    gap = float(np.median(np.where(series & (apart > 0), apart, np.inf).min(axis=1)))
    lagged = 0.0
    if np.isfinite(gap):
        lagged = among(series & np.isclose(apart, gap))
        # Fitting a series' mean makes its residuals look less alike than they are.
        lagged += (1 + 3 * lagged) / count.mean()
        lagged = float(np.clip(lagged, 0.0, _MOST_CORRELATION) ** (1 / gap))
    across = np.clip(among(species & ~series & (apart == 0)), 0.0, _MOST_CORRELATION)
    block = species * lagged**apart * np.where(series & (apart > 0), 1.0, across)
    np.fill_diagonal(block, 1.0)
    correlation[np.ix_(dated, dated)] = block * np.outer(scale, scale)
    return correlation, lagged
