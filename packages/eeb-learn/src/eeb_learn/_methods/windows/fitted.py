"""The fitted windows, and the estimate that they give together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._methods.correlations import correlations_of, covariance_of, made_positive
from eeb_learn._methods.windows.errors.averaging import Averaging
from eeb_learn._methods.windows.errors.bias import WindowCheck
from eeb_learn._methods.windows.errors.covariance import joined_covariance
from eeb_learn._methods.windows.fitting.fit import Fit
from eeb_learn._vocabulary.types import Reals

#: A smaller coefficient or bias is rounding error.
LEAST_SIZE = 1e-12


@dataclass(frozen=True)
class FittedWindows:
    """Properties without a word on it have one entry for each of the model's parameters.

    Attributes:
        fits: The fits, in lattice order.
        checks: Their checks.
        averaging: How they make the parameters.
        noise: The noise as a multiple of what the likelihoods assume: as stated, or else as the
            residuals show it. None if neither tells.
        unit_errors: The standard errors if ``noise`` were 1.
        summed: The covariance of a few named parameters, up to their scales; else None.
    """

    fits: list[Fit]
    checks: list[WindowCheck]
    averaging: Averaging
    noise: float | None
    unit_errors: Reals
    summed: Reals | None

    @cached_property
    def own_parameters(self) -> list[Reals]:
        """Each fit's own parameters, less the bias of maximum likelihood."""
        return [f.parameters - c.sampling_bias for f, c in zip(self.fits, self.checks, strict=True)]

    @cached_property
    def parameters(self) -> Reals:
        """The estimate; NaN where it is undetermined."""
        return self.averaging.average(self.own_parameters)

    @cached_property
    def coefficients(self) -> Reals:
        """The same for each term."""
        return np.asarray(self.averaging.weights @ self.parameters)

    @property
    def stderr(self) -> Reals:
        """The standard errors; 0 where the noise is unknown."""
        return (self.noise or 0) * self.unit_errors

    @property
    def covariance(self) -> Reals | csr_array | None:
        """That of the statistical errors, where the noise is known."""
        if self.noise is None:
            return None
        if self.summed is not None:
            return covariance_of(correlations_of(self.summed), self.stderr)
        joined = correlations_of(joined_covariance(self.fits, self.averaging))
        return covariance_of(
            made_positive(joined, min(map(_least_eigenvalue, self.fits))), self.stderr
        )

    @cached_property
    def bias(self) -> Reals:
        """The estimate minus what larger environments would give."""
        return self.averaging.average([check.bias for check in self.checks])

    @cached_property
    def systematic(self) -> Reals:
        """The size of the systematic error: `bias`, and the largest in the window, in quadrature.

        The larger environments tell how large a window's bias is more surely than which of its
        terms have it. Windows of one lattice err alike, so averaging does not shrink it.
        """
        averaging = self.averaging
        largest = averaging.largest_in_window([check.bias for check in self.checks])
        return np.asarray(np.hypot(self.bias, abs(averaging.mixing) @ largest))

    def on_terms(self, errors: Reals) -> Reals:
        """The most that errors of the parameters make of each term's coefficient; 0 for NaN."""
        return np.asarray(np.nan_to_num(abs(self.averaging.weights) @ errors))

    @property
    def scale(self) -> float:
        """The size of the largest coefficient."""
        return float(np.nanmax(np.abs(self.coefficients), initial=LEAST_SIZE))

    @cached_property
    def correction(self) -> Reals:
        """For each term, how far the environments moved it."""
        moves = self.averaging.average([check.correction for check in self.checks])
        return np.asarray(np.nan_to_num(self.averaging.weights @ moves))

    def coldness(self) -> Reals:
        """For each fit, the share by which the environments moved its coefficients."""
        window, count = self.averaging.window, len(self.fits)
        squares = np.nan_to_num(self.coefficients) ** 2
        # A window of weak couplings is measured against the typical ones.
        typical = np.bincount(window, minlength=count).clip(1) * max(squares.mean(), LEAST_SIZE**2)
        size = np.maximum(np.bincount(window, squares, count), typical)
        return np.asarray(np.sqrt(np.bincount(window, self.correction**2, count) / size))

    def excess_bias(self, share: float = 0.0) -> Reals:
        """For each term, |bias| over the standard error, or over a share of `scale` if more."""
        bound = np.maximum(self.on_terms(self.stderr), max(share * self.scale, LEAST_SIZE))
        return self.on_terms(np.abs(self.bias)) / bound


def _least_eigenvalue(fit: Fit) -> float:
    """That of the correlations between the parameters that a window owns."""
    owned = fit.model.parameters_of(fit.model.owned)[fit.free]
    errors = np.sqrt(fit.covariance.diagonal()[owned])
    block = fit.covariance[np.ix_(owned, owned)] / np.outer(errors, errors)
    return float(np.linalg.eigvalsh(block).min(initial=1))
