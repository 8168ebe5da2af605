"""Generalised least squares: the θ that minimises Σ_r (p_r − f_r(θ))ᵀ C_r⁻¹ (p_r − f_r(θ)).

p_r is what a method found in run r alone: the products of beta and each energy. C_r is their
covariance, and f_r(θ) is what θ says that they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.linalg
from scipy.sparse import csr_array, issparse

from eeb_learn._methods.estimate import Estimate, Misfit
from eeb_learn._methods.registry import ROUGHLY_CORRELATED
from eeb_learn._runs.agreement import inverse_and_null_space
from eeb_learn._runs.series import Series
from eeb_learn._vocabulary.types import Indices, Mask, Reals

# No method's solver is more accurate than this share of the largest coefficient.
_ACCURACY = 1e-6
# Added to a unit diagonal, it lets a singular matrix be factorised, and moves no answer visibly.
_RIDGE = 1e-10
# Up to this many parameters for each shot, the noise in their covariance does not matter.
_FEW_A_SHOT = 0.01
# A correlation that is 0 is estimated within this many times 1/√shots.
_CHANCE = 4.0
_MOST_STEPS, _MOST_HALVINGS = 100, 30
# The search ends once a step gains less than this share of χ², or than this many units of it.
_SETTLED = 1e-9
# A parameter with more than this share in an undetermined direction is itself undetermined.
_INVOLVED = 1e-4


@dataclass(frozen=True, eq=False)
class RunProducts:
    """The products that one run determines.

    Attributes:
        known: Their numbers among the run's products.
        values: p.
        whitener: A matrix L with LᵀL = C⁻¹, where C has the systematic errors on its diagonal.
        bias, systematic: Their signed and their whole systematic errors.
    """

    known: Indices
    values: Reals
    whitener: Reals
    bias: Reals
    systematic: Reals

    @classmethod
    def unweighted(cls, products: Reals) -> Self:
        """Values that come without errors."""
        known = np.flatnonzero(np.isfinite(products))
        return cls(known, products[known], np.eye(len(known)), *np.zeros((2, len(known))))

    @classmethod
    def of(cls, estimate: Estimate, shots: float) -> Self:
        """What a method found from so many shots, which are infinite for a table."""
        if estimate.stderr is None or (errors := estimate.uncertainty) is None:
            return cls.unweighted(estimate.parameters)
        known = np.flatnonzero(np.isfinite(estimate.parameters) & np.isfinite(errors))
        values, stderr = estimate.parameters[known], estimate.stderr[known]
        bias, systematic = (
            np.zeros(len(known)) if part is None else np.nan_to_num(part[known])
            for part in (estimate.bias, estimate.systematic_error)
        )
        covariance = (
            _block(estimate.covariance, known)
            if estimate.covariance is not None
            else np.diag(stderr**2)
        )
        if estimate.method in ROUGHLY_CORRELATED:
            covariance = (covariance + np.diag(covariance.diagonal())) / 2
        floor = _ACCURACY * max(np.abs(values).max(initial=0), 1e-3)
        covariance += np.diag(systematic**2 + floor**2)
        return cls(known, values, _whitener(covariance, shots), bias, np.abs(systematic))


class Fused(NamedTuple):
    """θ, its errors, the directions that nothing determines, and what is left of each run."""

    anchor: Reals
    undetermined: Mask
    unbounded: Reals
    covariance: Reals
    bias: Reals
    systematic: Reals
    misfits: tuple[Misfit, ...]


def fuse(series: Series, runs: Sequence[RunProducts]) -> Fused:
    """The best θ. A systematic error is taken to be the same fault in every run."""
    squares = _LeastSquares(series, runs)
    point, count = squares.minimum(), len(series.names)
    inverse, unbounded, shares = inverse_and_null_space(squares.normal_equations(point)[0])
    widest = max(len(form.linear[0].names) for form in series.forms)
    bias, reach, doubled = np.zeros(count), np.zeros((count, widest)), np.zeros((count, count))
    misfits = []
    for run, places, (residuals, slopes) in zip(
        runs, series.places, squares.linearised(point), strict=True
    ):
        misfits.append(misfit := Misfit(run.whitener @ residuals, run.whitener @ slopes))
        if run.systematic.any():
            pulls = misfit.slopes.T @ run.whitener
            gains = inverse[:, places] @ pulls  # ∂θ/∂p
            bias += gains @ run.bias
            reach[:, run.known] += np.abs(gains) * run.systematic
            doubled[np.ix_(places, places)] += (pulls * run.systematic**2) @ pulls.T
    # The weights allowed for the systematic errors, which are no part of the statistical ones.
    covariance = inverse - inverse @ doubled @ inverse if doubled.any() else inverse
    systematic = np.linalg.norm(reach, axis=1)
    return Fused(point, shares > _INVOLVED, unbounded, covariance, bias, systematic, tuple(misfits))


class _LeastSquares:
    def __init__(self, series: Series, runs: Sequence[RunProducts]) -> None:
        self._series, self._runs = series, runs
        self._precisions = [run.whitener.T @ run.whitener for run in runs]

    def minimum(self) -> Reals:
        """Gauss–Newton steps, halved until they gain."""
        point = self._start()
        misfit = self._chi_square(point)
        for _ in range(_MOST_STEPS):
            step = self._step(point, np.ones(len(point), bool))
            trials = (point + step / 2**halving for halving in range(_MOST_HALVINGS))
            better = next((trial for trial in trials if self._chi_square(trial) <= misfit), point)
            point, earlier, misfit = better, misfit, self._chi_square(better)
            if earlier - misfit <= _SETTLED * misfit:
                break
        return point

    def linearised(self, point: Reals) -> list[tuple[Reals, Any]]:
        """For each run, p − f(θ) and ∂f/∂(its own parameters)."""
        found = []
        for form, places, run in zip(
            self._series.forms, self._series.places, self._runs, strict=True
        ):
            products, slopes = form.products(point[places])
            found.append((run.values - products[run.known], slopes[run.known]))
        return found

    def normal_equations(self, point: Reals) -> tuple[Reals, Reals]:
        """Σ JᵀC⁻¹J and Σ JᵀC⁻¹(p − f)."""
        matrix, pull = np.zeros((len(point), len(point))), np.zeros(len(point))
        for places, precision, (residuals, slopes) in zip(
            self._series.places, self._precisions, self.linearised(point), strict=True
        ):
            weighted = slopes.T @ precision
            matrix[np.ix_(places, places)] += slopes.T @ weighted.T
            pull[places] += weighted @ residuals
        return matrix, pull

    def _start(self) -> Reals:
        """The problem is linear in the energies given the betas, and the other way round."""
        count = len(self._series.names)
        point, is_beta, seen = np.zeros(count), np.zeros(count, bool), False
        for form, places, run in zip(
            self._series.forms, self._series.places, self._runs, strict=True
        ):
            size, last = form.linear[1], len(form.energy.names)
            if form.beta is not None:
                seen |= bool(run.known.size)
                continue
            is_beta[places[-1]] = True
            if size and last in run.known:
                point[places[-1]], seen = run.values[-1] / size, True
        point[is_beta & (not seen)] = 1.0
        for moving in (~is_beta, is_beta):
            point += self._step(point, moving)
        point[is_beta & (point == 0)] = 1.0
        return point

    def _step(self, point: Reals, moving: Mask) -> Reals:
        matrix, pull = self.normal_equations(point)
        step, moving = np.zeros(len(point)), moving & (matrix.diagonal() > 0)
        if moving.any():
            scales = matrix.diagonal()[moving] ** -0.5
            block = matrix[np.ix_(moving, moving)] * np.outer(scales, scales)
            block += _RIDGE * np.eye(len(block))
            step[moving] = scales * np.linalg.solve(block, scales * pull[moving])
        return step

    def _chi_square(self, point: Reals) -> float:
        pairs = zip(self._runs, self.linearised(point), strict=True)
        return float(sum(np.sum((run.whitener @ rest) ** 2) for run, (rest, _) in pairs))


def _block(covariance: Any, known: Indices) -> Reals:
    block = (
        csr_array(covariance)[known][:, known].toarray()
        if issparse(covariance)
        else covariance[np.ix_(known, known)]
    )
    return np.array(block, dtype=np.float64)


def _without_noise(correlations: Reals, shots: float) -> Reals:
    """Drop the correlations that chance explains, and make no direction more certain by it.

    Inverting k² noisy entries overstates the precision by a share of about k / shots.
    """
    kept = np.where(np.abs(correlations) > min(_CHANCE / np.sqrt(shots), 0.5), correlations, 0.0)
    values, vectors = np.linalg.eigh(kept)
    floor = abs(np.linalg.eigvalsh(correlations)[0])
    return np.asarray((vectors * np.maximum(values, floor)) @ vectors.T)


def _whitener(covariance: Reals, shots: float) -> Reals:
    if not covariance.size:
        return covariance
    scales = covariance.diagonal() ** -0.5
    correlations = covariance * np.outer(scales, scales) + _RIDGE * np.eye(len(scales))
    if len(scales) > _FEW_A_SHOT * shots:
        correlations = _without_noise(correlations, shots)
    try:
        factor = np.linalg.cholesky(correlations)
    except np.linalg.LinAlgError:
        # A covariance cut off at some distance can have negative eigenvalues, which show its error.
        values, vectors = np.linalg.eigh(correlations)
        return np.asarray(
            (vectors / np.sqrt(np.maximum(values, abs(values[0]) + _RIDGE))).T * scales
        )
    return np.asarray(scipy.linalg.solve_triangular(factor, np.diag(scales), lower=True))
