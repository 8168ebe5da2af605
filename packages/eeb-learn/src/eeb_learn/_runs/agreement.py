"""The test that one Hamiltonian serves all runs, and the run that it does not serve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from eeb_learn._methods.estimate import Misfit
from eeb_learn._vocabulary.types import Indices, Reals

# Eigenvalues of a matrix with a unit diagonal are rounding below this.
_NEGLIGIBLE = 1e-11
# A direction of a run's misfit counts once the other runs leave it this share of its variance.
_CHECKED = 1e-4
# Errors are themselves known to about 5 %, as if from this many samples. Without that allowance,
# a sum of thousands of squares would test the errors and not the runs.
_TRUST = 200


class ChiSquare(NamedTuple):
    """A sum of squares, and how many independent ones it has."""

    value: float
    freedom: int

    @property
    def p_value(self) -> float | None:
        """The chance of so large a sum; None if nothing was left to test."""
        if self.freedom <= 0:
            return None
        return float(fdtrc(self.freedom, _TRUST, self.value / self.freedom))


class Agreement(NamedTuple):
    """How far the runs are from one Hamiltonian: all together, and each from the others."""

    overall: ChiSquare
    runs: tuple[ChiSquare, ...]

    @property
    def worst(self) -> list[int]:
        """The runs that the others can check, the least agreeable first."""
        checked = [number for number, run in enumerate(self.runs) if run.freedom]
        return sorted(checked, key=lambda n: (self.runs[n].p_value, -self.runs[n].value))

    @property
    def p_value(self) -> float | None:
        """Half of the level looks for a small misfit in all runs, and half for one stray run."""
        if (overall := self.overall.p_value) is None or len(self.worst) < 3:
            return overall
        return min(1.0, 2 * overall, 2 * len(self.worst) * (self.runs[self.worst[0]].p_value or 0))


def inverse_and_null_space(information: Reals) -> tuple[Reals, Reals, Reals]:
    """The covariance where there is one, the directions with none, and each parameter's share."""
    diagonal = information.diagonal()
    scales = np.where(diagonal > 0, diagonal, 1) ** -0.5
    values, vectors = np.linalg.eigh(information * np.outer(scales, scales))
    seen, directions = values > _NEGLIGIBLE, vectors * scales[:, None]
    inverse = (directions[:, seen] / values[seen]) @ directions[:, seen].T
    return inverse, directions[:, ~seen].T, np.linalg.norm(vectors[:, ~seen], axis=1)


def along_parameters(misfit: Misfit) -> Misfit:
    """The part of a run's misfit that other values of its parameters would mend."""
    inverse, null, _ = inverse_and_null_space(misfit.slopes.T @ misfit.slopes)
    rank = len(inverse) - len(null)
    lengths = np.linalg.norm(misfit.slopes, axis=0)
    basis = np.linalg.svd(misfit.slopes / np.where(lengths > 0, lengths, 1), full_matrices=False)[0]
    return Misfit(basis[:, :rank].T @ misfit.residuals, basis[:, :rank].T @ misfit.slopes)


def agreement_of(misfits: Sequence[Misfit], places: Sequence[Indices], count: int) -> Agreement:
    """A run's χ² is what the fit of ``count`` parameters would gain if that run were left out."""
    information, pull = np.zeros((count, count)), np.zeros(count)
    for (residuals, slopes), own in zip(misfits, places, strict=True):
        information[np.ix_(own, own)] += slopes.T @ slopes
        pull[own] += slopes.T @ residuals
    inverse, null, _ = inverse_and_null_space(information)
    step, total, freedom, runs = inverse @ pull, 0.0, len(null) - count, []
    for (residuals, slopes), own in zip(misfits, places, strict=True):
        rest = residuals - slopes @ step[own]
        total, freedom = total + float(rest @ rest), freedom + len(rest)
        spread = np.eye(len(rest)) - slopes @ inverse[np.ix_(own, own)] @ slopes.T
        variances, axes = np.linalg.eigh(spread)
        checked = variances > _CHECKED
        value = np.sum((rest @ axes[:, checked]) ** 2 / variances[checked])
        runs.append(ChiSquare(float(value), int(checked.sum())))
    return Agreement(ChiSquare(float(total), freedom), tuple(runs))
