"""The complete model of a few sites, measured along any axes.

The product of the outcomes on some sites is their *parity*. In a setting with the axes n, its mean
is Σ n_a n_b … ⟨σ_a σ_b …⟩ over the strings on exactly those sites, whatever the state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from eeb_learn._vocabulary.types import Indices, Reals

# A direction with less than this share of the largest weight is an effect of rounded axes.
_UNSEEN = 1e-8


class Parities:
    """Shots in groups of one setting, corrected for readout errors.

    Attributes:
        settings: Each row's setting.
        counts: How often each row was seen; None means once.
        shots: The number of shots in each setting, which is never 0.
    """

    def __init__(
        self,
        bits: NDArray[np.uint8],
        settings: Indices,
        counts: NDArray[np.int64] | Reals | None,
        readout_error: Reals | None,
    ) -> None:
        rates = np.zeros((bits.shape[1], 2)) if readout_error is None else readout_error
        contrast, offset = 1 - rates.sum(axis=1), rates[:, 1] - rates[:, 0]
        self._readings = (np.array([1.0, -1.0]) - offset[:, None]) / contrast[:, None]
        self._bits = np.ascontiguousarray(bits.T)
        self.settings = settings
        self.counts = None if counts is None else counts.astype(float)
        self.shots: Reals = np.bincount(settings, self.counts).astype(float)

    def by_row(self, sites: Sequence[int], rows: Indices | slice = slice(None)) -> Reals:
        """Each row's parity, scaled and shifted to be unbiased."""
        parity: Reals = self._readings[sites[0]].take(self._bits[sites[0]][rows])
        for site in sites[1:]:
            parity *= self._readings[site].take(self._bits[site][rows])
        return parity

    def by_setting(self, sites: Sequence[int]) -> tuple[Reals, Reals]:
        """Each setting's mean parity on a few sites, and its mean square, from their histogram."""
        outcomes = reduce(lambda high, low: 2 * high + low, self._bits[list(sites)])
        readings = reduce(np.multiply.outer, self._readings[list(sites)]).ravel()
        cells = self.settings * len(readings) + outcomes
        counts = np.bincount(cells, self.counts, len(self.shots) * len(readings))
        shares = counts.reshape(len(self.shots), -1) / self.shots[:, None]
        return shares @ readings, shares @ readings**2

    def mean(self, by_row: Reals) -> Reals:
        """The mean over each setting's shots."""
        weighted = by_row if self.counts is None else by_row * self.counts
        return np.bincount(self.settings, weighted) / self.shots


def axis_products(axes: Reals) -> Reals:
    """n_a n_b …, as settings × 3^sites, from settings × sites × 3. The first site is slowest."""
    products = np.ones((len(axes), 1))
    for axis in axes.transpose(1, 0, 2):
        products = (products[:, :, None] * axis[:, None]).reshape(len(axes), -1)
    return products


@dataclass(frozen=True)
class Regression:
    """Weighted least squares of the settings' mean parities on the `axis_products`.

    Attributes:
        weights: One per setting.
        directions: Orthonormal columns: the sums of strings that the settings determine.
        scales: The standard error along each, if the weights are inverse variances.
        basis: Settings × directions: the products, made orthonormal under the weights.
    """

    weights: Reals
    directions: Reals
    scales: Reals
    basis: Reals

    @classmethod
    def on(cls, products: Reals, weights: Reals) -> Self:
        """Prepare the fit of any means."""
        strengths, directions = np.linalg.eigh(products.T @ (weights[:, None] * products))
        seen = strengths > _UNSEEN * strengths[-1]
        directions, scales = directions[:, seen], strengths[seen] ** -0.5
        return cls(weights, directions, scales, products @ (directions * scales))

    def solve(self, means: Reals) -> Reals:
        """The strings' values, with nothing along the directions that are not seen."""
        return self.directions @ (self.scales * (self.basis.T @ (self.weights * means)))

    def predict(self, means: Reals) -> Reals:
        """The fitted mean of each setting."""
        return self.basis @ (self.basis.T @ (self.weights * means))

    def leverage(self) -> Reals:
        """The share of each setting's own mean in its fitted one."""
        shares: Reals = self.weights * (self.basis**2).sum(axis=1)
        return np.minimum(shares, 1)
