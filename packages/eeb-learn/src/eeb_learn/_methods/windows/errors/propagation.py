"""How much the noise in the environments adds to the errors.

A window's Fisher matrix takes its mean force as given, but that comes from a noisy estimate. So an
error δ of the estimate comes back through the environments as a further error R δ, and the whole
error is (1 − R)⁻¹ δ. For a few parameters R is computed in full. For many, random errors of the
stated size are passed through it, to see how much they grow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from eeb_learn._execution.pool import Pool
from eeb_learn._methods.windows.errors.averaging import Averaging
from eeb_learn._methods.windows.fitting.fit import Fit
from eeb_learn._methods.windows.fitting.mean_force import Environment
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.likelihoods.protocol import WindowData
from eeb_learn._vocabulary.types import Mask, Reals

# Each draw has tens of coefficients per window, so a few give the growth to a few per cent.
_DRAWS = 4
# A small environment is enough for a correction to an error bar.
_REACH, _EXTENT = 5, 4
# The size to which errors are scaled: linear, yet far above rounding.
_NUDGE = 1e-4


@dataclass(frozen=True)
class Feedback:
    """R, from the environments of the ``chosen`` fits."""

    fits: Sequence[Fit]
    data: Sequence[WindowData]
    chosen: Mask
    averaging: Averaging
    geometry: TermLayout
    pool: Pool

    def covariance(self, direct: Reals) -> Reals:
        """The covariance of all parameters, from that which they have in fixed environments."""
        unit = np.eye(len(direct))
        gain = np.linalg.inv(unit - self._returned(unit))
        return np.asarray(gain.T @ direct @ gain)

    def growth(self) -> Reals:
        """For each fit, the factor on its standard errors, from 1 + R + R²."""
        averaging, count = self.averaging, len(self.fits)
        draws = self._average([fit.spread(fit.typical_errors(_DRAWS)) for fit in self.fits])
        scale = np.maximum(averaging.separate_errors(self.fits), np.finfo(float).tiny ** 0.25)
        before, after = (
            np.bincount(averaging.window, (scores**2).sum(axis=0) * averaging.used, count)
            for errors in (draws, draws + self._returned(draws + self._returned(draws)))
            for scores in [errors @ averaging.weights.T / scale]
        )
        return np.asarray(
            np.sqrt(np.divide(after, before, out=np.ones(count), where=before > 0).clip(1))
        )

    def _returned(self, errors: Reals) -> Reals:
        """R δ for each row δ."""
        estimate = self.averaging.working_estimate(self.fits)
        changes = errors @ self.averaging.weights.T
        steps = _NUDGE / np.abs(changes).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        nudged = [estimate, *(estimate + steps * changes)]
        around = partial(Environment.around, geometry=self.geometry, reach=_REACH, extent=_EXTENT)
        numbers = np.flatnonzero(self.chosen).tolist()
        tasks = (
            partial(
                _responses,
                self.data[number],
                self.fits[number],
                [around(self.fits[number].model.window.sites, coefficients=c) for c in nudged],
            )
            for number in numbers
        )
        moves = [np.zeros((len(errors), len(fit.free))) for fit in self.fits]
        responses = self.pool.stream("propagating errors", tasks, len(numbers))
        for number, response in zip(numbers, responses, strict=True):
            moves[number] = response / steps
        return self._average(moves)

    def _average(self, by_window: list[Reals]) -> Reals:
        """`Averaging.average` of each row, with 0 where undetermined."""
        return np.nan_to_num([self.averaging.average(row) for row in zip(*by_window, strict=True)])


def _responses(data: WindowData, fit: Fit, environments: list[Environment]) -> Reals:
    """How the parameters move between the first environment and each of the others."""
    linear = fit.linearised(data())
    base, *others = (environment.mean_force() for environment in environments)
    return fit.spread(np.array([-linear.absorb(force - base) for force in others]))
