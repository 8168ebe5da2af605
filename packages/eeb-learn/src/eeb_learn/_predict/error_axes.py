"""The parameters' errors, as independent directions of unit variance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy.sparse import csr_array, diags_array

from eeb_learn._result.fitted_state import FittedState
from eeb_learn._vocabulary.types import Reals

#: Up to so many parameters the covariance is diagonalised, in about a second.
MOST_EXACT_AXES = 2000
# Beyond, so many random errors stand for it. They give a standard error to 6 %.
_RANDOM_AXES = 128
# The polynomial that stands for a square root then errs by 1 % of its largest value.
_DEGREE = 60


@dataclass(frozen=True, eq=False)
class ErrorAxes:
    """The error of θ is Σ_a x_a · rows[a], where the x are independent and standard normal.

    Attributes:
        rows: Axes × parameters.
        statistical: How many of them, from the first, are statistical. The rest are systematic.
    """

    rows: Reals
    statistical: int

    @classmethod
    def of(cls, fitted: FittedState, rng: np.random.Generator) -> Self:
        """A bias of known sign is one axis, and each parameter's other systematic error another."""
        count = fitted.slopes.shape[1]
        bias = np.zeros(count) if fitted.bias is None else fitted.bias
        unsigned = diags_array(np.maximum(fitted.systematic**2 - bias**2, 0))
        noise = _root(0 * unsigned if fitted.covariance is None else fitted.covariance, rng)
        signed = bias[None] if bias.any() else np.empty((0, count))
        return cls(np.vstack([noise, signed, _root(unsigned, rng)]), len(noise))

    def variances(self, changes: Reals) -> tuple[float, float]:
        """The statistical and the systematic one, of what changes so much along each axis."""
        squares = np.square(changes)
        return float(squares[: self.statistical].sum()), float(squares[self.statistical :].sum())

    def probes(self, most: int, rng: np.random.Generator) -> Reals:
        """At most so many rows x, with Σ x xᵀ the identity on the statistical axes, on average."""
        count = self.statistical
        chosen = np.eye(count) if count <= most else rng.standard_normal((most, count)) / most**0.5
        return np.pad(chosen, ((0, 0), (0, len(self.rows) - count)))

    def changes(
        self, change_along: Callable[[Reals], Reals], most: int, rng: np.random.Generator
    ) -> Reals:
        """Values × axes, from at most `most` calls of a linear function of a step in θ.

        With more parameters than that, only the size of each row of the answer is right.
        """
        sizes = np.linalg.norm(self.rows, axis=0)
        if len(used := np.flatnonzero(sizes)) <= most:
            steps = (np.where(np.arange(len(sizes)) == number, sizes, 0) for number in used)
            found = np.array([change_along(step) for step in steps])
            return np.asarray(found.T @ (self.rows[:, used] / sizes[used]).T)
        mixing = np.linalg.qr(rng.standard_normal((len(self.rows), most))).Q.T
        found = np.array([change_along(row @ self.rows) for row in mixing])
        return np.asarray(found.T @ mixing * np.sqrt(len(self.rows) / len(mixing)))


def _root(covariance: Any, rng: np.random.Generator) -> Reals:
    """Rows D with Dᵀ D = covariance. It is taken of the correlations, so units do not matter."""
    variances = covariance.diagonal()
    used = np.flatnonzero(variances > 0)
    sizes = np.sqrt(variances[used])
    scaling = diags_array(1 / sizes)
    correlations = csr_array(scaling @ csr_array(covariance)[used][:, used] @ scaling)
    if len(used) <= MOST_EXACT_AXES:
        values, vectors = np.linalg.eigh(correlations.toarray())
        root = (vectors * np.sqrt(np.maximum(values, 0))).T[values > 0]
    else:
        normal = rng.standard_normal((len(used), _RANDOM_AXES)) / _RANDOM_AXES**0.5
        root = _times_root(correlations, normal).T
    rows = np.zeros((len(root), len(variances)))
    rows[:, used] = root * sizes
    return rows


def _times_root(correlations: csr_array, vectors: Reals) -> Reals:
    """√correlations · vectors, by a Chebyshev series on the range that Gershgorin's discs give."""
    radius = max(float(abs(correlations).sum(axis=1).max()) - 1, 0.1)
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    series = chebyshev.chebfit(nodes, np.sqrt(np.maximum(1 + radius * nodes, 0)), _DEGREE)

    def scaled(block: Reals) -> Reals:
        return np.asarray((correlations @ block - block) / radius)

    earlier, latest = vectors, scaled(vectors)
    total = series[0] * earlier + series[1] * latest
    for weight in series[2:]:
        earlier, latest = latest, 2 * scaled(latest) - earlier
        total += weight * latest
    return np.asarray(total)
