"""The uncertainty of a least-squares fit, from its Jacobian at the optimum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from spectrum.forcing.series import Array

_SAME = 1e-6
"""Below this, an eigenvalue of I - H counts as zero: the fit passes through those observations."""


def inverse_information(jacobian: Array, precision: float) -> tuple[Array, NDArray[np.bool_]]:
    """The pseudo-inverse of J'J, and which parameters can change without changing the fit.

    `precision` is the relative error of `jacobian`, below which a singular value is zero.
    """
    count = jacobian.shape[1]
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths = np.where(lengths > precision * lengths.max(initial=0.0), lengths, np.inf)
    padded = np.vstack([jacobian / lengths, np.zeros((count, count))])
    _, singular, directions = np.linalg.svd(padded, full_matrices=False)
    seen = singular > precision
    root = directions[seen] / singular[seen, np.newaxis] / lengths
    return root.T @ root, np.linalg.norm(directions[~seen], axis=0) > np.sqrt(precision)


def quantile(degrees_of_freedom: float) -> float:
    """How many standard errors a 95 % interval reaches to either side."""
    return float(stdtrit(degrees_of_freedom, 0.975))


class ClusteredErrors:
    """A covariance that allows for any correlation within a cluster, and for unequal scatter.

    It is the bias-reduced sandwich ("CR2") with Satterthwaite's degrees of freedom, after Bell and
    McCaffrey. `jacobian` and `residuals` are in units of the observations' scatter.
    """

    def __init__(self, jacobian: Array, residuals: Array, clusters: NDArray[Any]) -> None:
        self._inverse, self.loose = inverse_information(jacobian, 1e-6)
        self._jacobian, self._clusters = jacobian, np.unique(clusters, return_inverse=True)[1]
        self._adjusted = np.empty_like(jacobian)
        exact = []
        order = np.argsort(self._clusters, kind="stable")
        for rows in np.split(order, np.cumsum(np.bincount(self._clusters))[:-1]):
            block = jacobian[rows]
            left, axes = np.linalg.eigh(np.eye(len(rows)) - block @ self._inverse @ block.T)
            scale = np.where(left > _SAME, np.maximum(left, _SAME) ** -0.5, 0.0)
            self._adjusted[rows] = (axes * scale) @ axes.T @ block
            # A residual that must be zero shows no scatter, so it is given the usual one.
            exact.append(axes[:, left <= _SAME].T @ block)
        scores = np.vstack([self._sums(self._adjusted * residuals[:, np.newaxis]), *exact])
        self.covariance = self._inverse @ scores.T @ scores @ self._inverse

    def degrees_of_freedom(self, gradient: Array) -> float:
        """Those of the variance of a function of the parameters that has this `gradient`."""
        influence = self._adjusted @ self._inverse @ gradient
        own = np.bincount(self._clusters, influence**2)
        through_fit = self._sums(self._jacobian * influence[:, np.newaxis])
        shared = np.einsum("cp,pq,cq->c", through_fit, self._inverse, through_fit)
        cross = self._inverse @ through_fit.T @ through_fit
        squares = own @ own - 2 * own @ shared + np.trace(cross @ cross)
        return max((own - shared).sum() ** 2 / squares, 1.0) if squares > 0 else 1.0

    def _sums(self, rows: Array) -> Array:
        return np.column_stack([np.bincount(self._clusters, column) for column in rows.T])
