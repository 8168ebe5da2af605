"""The W-filter: which combinations of the search terms leave the state stationary."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy.sparse

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.option_checks import DEFAULT_SIGNIFICANCE
from eeb_learn._vocabulary.types import Indices, Progress, Reals, no_progress
from eeb_learn.eeb._filter.stationarity import stationarity_matrix, stationarity_noise
from eeb_learn.eeb._filter.weights import (
    orthonormalising,
    redundant_parameters,
    visible_parameters,
    weights_of,
)
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.noise import TRUSTED_ACCURACY, noise_multiple

Threshold: TypeAlias = Literal["noise", "paper"] | float

# Hydrodynamic modes grow as k², so by a factor of 4 at most. A step this large is a gap.
_GAP_RATIO = 30.0


@dataclass(frozen=True, eq=False)
class StationarySubspace:
    """The eigenvectors of W, and how many of them count as its kernel.

    Attributes:
        eigenvalues: W's eigenvalues, ascending.
        eigenvectors: Columns of coefficients of the search terms, with yᵀWy the eigenvalue.
        threshold: ε_W.
        noise: N, the diagonal of what noise adds to W, as a vector.
        floor: The eigenvalue that noise gives a conserved operator.
        stderr: The standard errors that N stands for: the table's, or an estimate.
    """

    eigenvalues: Reals
    eigenvectors: Reals
    threshold: float
    noise: Reals
    floor: float
    stderr: Reals

    @property
    def dimension(self) -> int:
        """q."""
        return int(np.searchsorted(self.eigenvalues, self.threshold, side="right"))

    @property
    def kernel(self) -> Reals:
        """The kept eigenvectors, s × q."""
        return self.eigenvectors[:, : self.dimension]

    def _least_misfit(self) -> float:
        """How many times the noise the best conserved eigenvector's ⟨[h, b_i b_j]⟩ are."""
        return float(np.sqrt(np.min(self.eigenvalues / (self.noise @ self.eigenvectors**2))))


def paper_threshold(sigma: float, strings: int) -> float:
    """Return the paper's ε_W = 400·max(σ²√m, 1e-11), with m the number of distinct strings."""
    return float(400 * max(sigma**2 * strings**0.5, 1e-11))


def stationary_subspace(
    moments: Moments,
    *,
    threshold: Threshold = "noise",
    ties: Indices | None = None,
    weights: scipy.sparse.csr_array | None = None,
    significance: float = DEFAULT_SIGNIFICANCE,
    progress: Progress = no_progress,
) -> StationarySubspace:
    """Diagonalise W and choose ε_W. Terms that commute with every b_i are left out.

    Args:
        moments: The data.
        threshold: ``"noise"`` diagonalises W in the metric of its expected noise, which removes
            that noise's bias, and keeps what the noise explains; with no standard errors it cuts at
            a spectral gap. ``"paper"`` or a number cuts W's plain spectrum.
        ties: A number per search term; terms with the same number share one coefficient.
        weights: Terms × parameters, for a model that ``ties`` cannot express.
        significance: For ``"noise"``, twice the chance of losing the true Hamiltonian.
        progress: Told of each step.
    """
    table = moments.table
    stated = table.stderr is not None
    stderr = np.ones(len(table.values)) if table.stderr is None else table.stderr
    stderr = np.maximum(stderr, TRUSTED_ACCURACY)
    # The lower limit only matters for a term that anticommutes with every b_i.
    noise = np.maximum(stationarity_noise(moments, stderr), stderr.min() ** 2)
    weights = weights_of(len(noise), ties, weights)
    span = weights[:, np.flatnonzero(visible_parameters(moments.index, weights))]
    floor = float(np.mean(span.power(2).T @ noise))
    if threshold == "noise":
        span = span @ orthonormalising(span, noise / floor)
    elif redundant_parameters(span).any():
        span = span @ orthonormalising(span)
    values, vectors = np.linalg.eigh(
        span.T @ stationarity_matrix(moments, progress=progress) @ span
    )
    values = np.maximum(values, 0.0)

    margin = noise_multiple(significance) ** 2
    if not stated:
        variance = _variance_from_gap(values / floor, margin)
        stderr, noise, floor = stderr * variance**0.5, noise * variance, floor * variance
    if threshold == "noise":
        cut = margin * floor
    elif threshold == "paper":
        if table.stderr is None:
            raise InputError("The paper's threshold needs a noise level: give sigma.")
        used = table.stderr[moments._used_rows]
        cut = paper_threshold(float(np.sqrt(np.mean(used**2))), len(used) + 1)
    else:
        cut = float(threshold)
    return StationarySubspace(values, span @ vectors, cut, noise, floor, stderr)


def _variance_from_gap(variances: Reals, margin: float) -> float:
    """Estimate σ² from the variance that each eigenvector would need to count as conserved.

    The last gap is taken, since data often obey a symmetry more exactly than they are stationary.
    """
    levels = np.maximum(variances, TRUSTED_ACCURACY**2)
    gaps = np.flatnonzero(levels[1:] > max(_GAP_RATIO, margin) * levels[:-1])
    return float(levels[gaps[-1] if len(gaps) else 0])
