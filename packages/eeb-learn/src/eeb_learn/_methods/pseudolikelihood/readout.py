"""The loss of spins that were misread, independently and at known rates.

A function of a few true spins has a *stand-in*: the function of the spins as read whose mean over
the misreadings equals it. It comes from applying the inverse of each spin's 2×2 channel. The
stand-ins of the loss and of the scores are unbiased, and only scatter more.
"""

from collections.abc import Iterator

import numpy as np

from eeb_learn._data.z_strings import Supports, pieces, string_values
from eeb_learn._execution.pool import Pool
from eeb_learn._methods.pseudolikelihood.conditionals import Conditional, Loss, all_patterns
from eeb_learn._methods.pseudolikelihood.samples import DistinctSamples
from eeb_learn._vocabulary.types import Indices, Reals

_NUMBERS_AT_ONCE = 2**19


class CorrectedConditional(Conditional):
    """A conditional whose patterns are the states of the spin and its neighbours.

    Attributes:
        counts: An unbiased estimate of how often each state was the true one. It can be negative.
        read: How often each state was read.
    """

    def __init__(
        self, samples: DistinctSamples, supports: Supports, site: int, inverses: Reals
    ) -> None:
        self._samples, self._supports, self._site = samples, supports, site
        self._inverses = inverses
        self._near = np.union1d(supports[supports < samples.sites], [site])
        size = len(self._near)
        # Spins that are not near have the last place, where every state is +1.
        self._places = np.full(samples.sites + 1, size, np.uint8)
        self._places[self._near] = np.arange(size)
        self._states = np.vstack([all_patterns(size), np.ones(2**size, np.int8)])
        self._codes = (2 ** np.arange(size) @ (samples.spins[self._near] < 0)).astype(np.uint16)
        self.read = np.asarray(np.bincount(self._codes, samples.counts, 2**size), float)
        self.counts = self._across_spins(self.read, inverses[self._near])

    def patterns(self) -> Iterator[tuple[slice, Reals]]:
        yield slice(None), self._near_part(self._supports)

    def stand_in(self, values: Reals) -> Reals:
        """For each state as read, from a value for each true state, along the last axis."""
        return self._across_spins(values, self._inverses[self._near].swapaxes(1, 2))

    def times_spin(self, values: Reals, site: int) -> Reals:
        return self.times_string(values, np.array([site]))

    def times_string(self, values: Reals, support: Indices) -> Reals:
        """For each row, the stand-in of a value for each state times any string."""
        near = self.by_row(self.stand_in(values * self._near_part(support[None])[0]))
        return np.asarray(near * self._far_part(support[None])[0])

    def totals(self, values: Reals, supports: Supports) -> Reals:
        """`times_string` for many strings, summed over the samples."""
        totals = np.zeros(len(supports))
        kinds = np.unique(np.sort(self._places[supports]), axis=0, return_inverse=True)[1].ravel()
        for kind in np.unique(kinds):
            alike = np.flatnonzero(kinds == kind)
            near = self.stand_in(values * self._near_part(supports[alike[:1]])[0])
            weights = self.by_row(near) * self._samples.counts
            for part in pieces(len(alike), _NUMBERS_AT_ONCE // self._samples.rows):
                totals[alike[part]] = self._far_part(supports[alike[part]]) @ weights
        return totals

    def overlaps(self, values: Reals, support: Indices) -> Reals:
        """Σ value × string × x_T over the true samples, estimated for each term."""
        read = self.by_pattern(self._samples.counts * self._far_part(support[None])[0])
        true = self._across_spins(read, self._inverses[self._near])
        return self.moments(true * values * self._near_part(support[None])[0])

    def scores(self, coefficients: Reals) -> Reals:
        """The stand-ins of r x_T, as terms × states."""
        return self.stand_in(self.residuals(coefficients) * self._near_part(self._supports))

    def scores_at(self, scores: Reals, rows: slice | Indices) -> Reals:
        """`scores`, looked up for some rows."""
        assert self._codes is not None
        return scores.take(self._codes[rows], axis=1)

    def scatter(self, coefficients: Reals) -> Reals:
        return self._products(self.scores(coefficients), self.read)

    def surprise(self, coefficients: Reals) -> float:
        spin = self._near_part(np.array([[self._site]]))[0]
        return float(self.stand_in(self.residuals(coefficients) * spin) ** 2 @ self.read)

    def clarity(self, coefficients: Reals, curvature: Reals) -> float:
        """How well the curvature is known: in standard errors, along the axis where least.

        It is estimated by r (2 − r), which feels how often the neighbours' state occurs, and by
        r², which feels how often the spin flips against them. The noisier of the two counts.
        """
        sizes, axes = np.linalg.eigh(curvature)
        residuals, squares = self.residuals(coefficients), self.combination(axes.T) ** 2
        estimates = np.array([residuals * (2 - residuals) * squares, residuals**2 * squares])
        variances = np.max(self.stand_in(estimates) ** 2 @ self.read, axis=0)
        # Adding 1 keeps a curvature that has vanished from looking certain.
        return float(np.min(sizes / np.sqrt(variances + 1), initial=np.inf))

    @staticmethod
    def _products(values: Reals, weights: Reals) -> Reals:
        return (values * weights) @ values.T

    def _near_part(self, supports: Supports) -> Reals:
        """The product of each string's near spins, as strings × states."""
        return string_values(self._states, self._places[supports].astype(np.intp)).astype(float)

    def _far_part(self, supports: Supports) -> Reals:
        """The stand-in of the product of each string's other spins, as strings × rows."""
        values = np.ones((len(supports), self._samples.rows))
        for sites in supports.T:
            far = (sites < self._samples.sites) & (self._places[sites] == len(self._near))
            up, down = (np.array([1.0, -1.0]) @ self._inverses[sites[far]]).T[:, :, None]
            values[far] *= np.where(self._samples.spins[sites[far]] > 0, up, down)
        return values

    @staticmethod
    def _across_spins(values: Reals, matrices: Reals) -> Reals:
        """Apply one 2×2 matrix for each spin of the state, the lowest bit's first."""
        for place, matrix in enumerate(matrices):
            values = (matrix @ values.reshape(-1, 2, 2**place)).reshape(values.shape)
        return values


class CorrectedLoss(Loss):
    """The stand-in of the loss. It is convex only where the samples outweigh their misreadings.

    Args:
        rates: Sites × 2: the chance that +1 is read as −1, and −1 as +1.
    """

    def __init__(
        self, samples: DistinctSamples, supports: Supports, threads: Pool, rates: Reals
    ) -> None:
        channels = np.array([[[1 - up, down], [up, 1 - down]] for up, down in rates])
        self._inverses = np.asarray(np.linalg.inv(channels), float)
        self.corrected: list[CorrectedConditional] = []
        super().__init__(samples, supports, threads)

    def _conditionals(self) -> list[Conditional]:
        self.corrected = [
            CorrectedConditional(self.samples, self.supports[own], site, self._inverses)
            for site, own in enumerate(self.terms_at)
        ]
        return [*self.corrected]
