"""The one routine for integrals over size, on plain arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectrum.errors import InputError


def class_shares(
    bounds: ArrayLike, smallest: ArrayLike = 0.0, largest: ArrayLike = math.inf
) -> NDArray[np.float64]:
    """The share of each class that lies between the weights `smallest` and `largest` (g).

    `bounds` is (class, 2), as a result's `size_bounds`, or the classes' edges in one row. What a
    class holds is spread evenly in log weight, as biomass is in a Sheldon spectrum, so a class
    that a limit cuts counts in part, and adjoining ranges add up. Limits of shape (...) give
    shares of shape (..., class).
    """
    edges = np.asarray(bounds, dtype=float)
    lower, upper = (edges[:-1], edges[1:]) if edges.ndim == 1 else edges.T
    start, end = np.asarray(smallest, dtype=float), np.asarray(largest, dtype=float)
    if not np.all((start >= 0) & (start <= end)):
        raise InputError(
            f"a range of weights needs 0 <= smallest <= largest (g), not {start} to {end}"
        )

    def share_below(weight: NDArray[np.float64]) -> NDArray[np.float64]:
        within = np.clip(weight[..., None], lower, upper)
        return np.asarray(np.log(within / lower) / np.log(upper / lower))

    return share_below(end) - share_below(start)


def size_integral(
    per_class: ArrayLike,
    bounds: ArrayLike,
    smallest: ArrayLike = 0.0,
    largest: ArrayLike = math.inf,
) -> NDArray[np.float64]:
    """The sum of `per_class` (..., class) over the weights from `smallest` to `largest` (g).

    `per_class` is an amount in each class, such as `biomass`, and not a density. NaN stays NaN.
    """
    shares = class_shares(bounds, smallest, largest)
    return np.asarray(np.einsum("...c,...c->...", np.asarray(per_class, dtype=float), shares))
