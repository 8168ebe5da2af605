"""Sums over batches of successive sweeps, and the estimates that follow from them.

Batches much longer than the correlation time are nearly independent, so their scatter gives the
standard errors.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import fdtri

from gibbs_sim._types import Indices, Reals
from gibbs_sim._worldlines.probe import Probe

# A variance below this share of the mean square is the rounding of the sums.
_ROUNDING = 1e-12
# The chance that chains which do mix are taken to disagree on some observable.
_FALSE_ALARM = 1e-4


@dataclass(frozen=True)
class Batches:
    """Chains × batches × rows of sums.

    Attributes:
        probe: What the rows are.
        lengths: The sweeps in each batch of a chain.
        sums: Of each row.
        squares: Of the square of each watched row, over all of a chain's batches.
        products: Of each row of the first two blocks times each score.
        tallies: Those of the probe, over all batches.
    """

    probe: Probe
    lengths: Indices
    sums: Reals
    squares: Reals
    products: Reals
    tallies: Reals

    @classmethod
    def empty(cls, probe: Probe, chains: int, batches: int, length: int) -> Self:
        paired = probe.watched + len(probe.shifted)
        return cls(
            probe,
            np.full(batches, length),
            np.zeros((chains, batches, probe.width)),
            np.zeros((chains, probe.watched)),
            np.zeros((chains, batches, probe.directions, paired)),
            np.zeros((chains, probe.singles.shape[1])),
        )

    def add(self, chain: int, done: int, rows: Reals, tallies: Reals) -> None:
        """Add the records that follow the first `done` of a chain. Batches are of one length."""
        probe, length = self.probe, int(self.lengths[0])
        self.tallies[chain] += tallies
        watched = rows[:, : probe.watched]
        self.squares[chain] += np.einsum("tr,tr->r", watched, watched)
        for batch in range(done // length, (done + len(rows) - 1) // length + 1):
            part = rows[max(0, batch * length - done) : (batch + 1) * length - done]
            self.sums[chain, batch] += np.einsum("tr->r", part)
            if probe.directions:
                paired, scores = part[:, : self.products.shape[3]], part[:, -probe.directions :]
                self.products[chain, batch] += np.einsum("td,tr->dr", scores, paired)

    def followed_by(self, later: Self) -> Self:
        return type(self)(
            self.probe,
            np.append(self.lengths, later.lengths),
            np.concatenate([self.sums, later.sums], axis=1),
            self.squares + later.squares,
            np.concatenate([self.products, later.products], axis=1),
            self.tallies + later.tallies,
        )

    @property
    def sweeps(self) -> int:
        """Of each chain."""
        return int(self.lengths.sum())

    @property
    def values(self) -> Reals:
        return self._mean(self.sums[..., : self.probe.observables])

    @property
    def single_values(self) -> Reals:
        """Of each string that the observables are made of."""
        return np.asarray(self.probe.singles @ self.tallies.sum(axis=0) / self._records)

    @property
    def stderr(self) -> Reals:
        variances = np.square(self._deviations()).sum(axis=(0, 1)) + self._unseen()
        return np.asarray(np.sqrt(variances))

    @property
    def covariance(self) -> Reals:
        """Of the errors of `values`."""
        deviations = self._deviations()
        return np.asarray(
            np.einsum("cbi,cbj->ij", deviations, deviations) + np.diag(self._unseen())
        )

    def derivatives(self) -> tuple[Reals, Reals]:
        """Observables × directions, and their standard errors."""
        probe, paired = self.probe, self.products.shape[3]
        first_score = probe.width - probe.directions
        rows, scores = self.sums[:, :, None, :paired], self.sums[:, :, first_score:, None]
        row_means, score_means = self._mean(rows), self._mean(scores)
        centred = self.products - rows * score_means - row_means * scores
        centred += self.lengths[:, None, None] * row_means * score_means
        sums = centred[..., : probe.observables]
        sums[..., probe.shifted] += centred[..., probe.watched :]
        shape = (*sums.shape[:3], len(probe.transverse))
        sums[..., probe.transverse] += self.sums[..., paired:first_score].reshape(shape)
        variances = np.square(self._residuals(sums)).sum(axis=(0, 1))
        return self._mean(sums).T, np.sqrt(variances).T

    def correlation_times(self) -> Reals:
        """τ = ½ + Σ ρ(lag) of each watched row, in sweeps: n sweeps are worth n/2τ samples."""
        of_mean = np.square(self._residuals(self._watched)).sum(axis=(0, 1))
        return np.asarray(np.maximum(0.5, self._records * of_mean / self._variances() / 2))

    def split_r_hat(self) -> Reals:
        """√(variance overall / variance within halves of chains), of each watched row."""
        middle = int(np.searchsorted(np.cumsum(self.lengths), self.sweeps / 2, side="right"))
        between = np.zeros(self.probe.watched)
        for half in (slice(middle), slice(middle, None)):
            sweeps = self.lengths[half].sum()
            offsets = self._watched[:, half].sum(axis=1) / sweeps - self._mean(self._watched)
            between += sweeps * np.square(offsets).sum(axis=0) / self._records
        overall = self._variances()
        return np.asarray(np.sqrt(overall / np.maximum(overall - between, _ROUNDING * overall)))

    def excess_scatter(self) -> Reals:
        """The variance between chains over what their batches explain; 1 unless significant.

        This is the F test of the analysis of variance. It shows a slow change of small size, which
        neither the correlation time nor R̂ does.
        """
        (chains, batches, _), means = self.sums.shape, self._watched.sum(axis=1) / self.sweeps
        offsets = self._watched / self.lengths[:, None] - means[:, None]
        freedom = chains * (batches - 1)
        within = (self.lengths[:, None] * np.square(offsets)).sum(axis=(0, 1)) / freedom
        between = self.sweeps * means.var(axis=0, ddof=1)
        ratios = between / (within + self._rounding())
        limit = fdtri(chains - 1, freedom, 1 - _FALSE_ALARM / self.probe.watched)
        return np.where(ratios > limit, ratios, 1.0)

    @property
    def _watched(self) -> Reals:
        return self.sums[..., : self.probe.watched]

    @property
    def _records(self) -> int:
        return len(self.sums) * self.sweeps

    def _mean(self, sums: Reals) -> Reals:
        return np.asarray(sums.sum(axis=(0, 1)) / self._records)

    def _rounding(self) -> Reals:
        return np.asarray(_ROUNDING * (self.squares.sum(axis=0) / self._records + _ROUNDING))

    def _variances(self) -> Reals:
        """Of one record."""
        raw = self.squares.sum(axis=0) / self._records - self._mean(self._watched) ** 2
        return np.asarray(np.maximum(raw, 0) + self._rounding())

    def _residuals(self, sums: Reals) -> Reals:
        """Each batch's part in the error of the mean: their squares add up to its variance."""
        lengths = self.lengths.reshape(-1, *[1] * (sums.ndim - 2))
        unbiased = self._records * np.sqrt(1 - lengths / self._records)
        return np.asarray((sums - lengths * self._mean(sums)) / unbiased)

    def _deviations(self) -> Reals:
        """The observables' residuals, widened for what batches miss.

        Neighbouring batches share the correlation across their border: a share (τ − 1/4τ)/length
        of the variance, if correlations decay exponentially.
        """
        times = self.correlation_times()
        border = 1 + (times - 1 / (4 * times)) * len(self.lengths) / self.sweeps
        widened = self._residuals(self._watched) * np.sqrt(border * self.excess_scatter())
        return np.asarray(widened[..., : self.probe.observables])

    def _unseen(self) -> Reals:
        """The variance from one event too rare to have come up: no error is 0 by luck."""
        return np.asarray(np.square(self.probe.quanta / self._records))
