"""The law of each spin given the others, and the loss that they add up to.

Let x_T be the product of the spins of the term T. A spin's *margin* is m = −Σ c_T x_T, over the
terms that hold it. Given the others, it would have been flipped with the chance 1 / (1 + e^{2m}).
Twice that chance is its *residual* r = 1 − tanh m. The spin adds log(1 + e^{−2m}) to the loss,
r x_T to the gradient, and r (2 − r) x_T x_U to the curvature.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from eeb_learn._data.z_strings import Signs, Supports, pieces, string_values
from eeb_learn._execution.pool import IN_THIS_THREAD, Pool
from eeb_learn._methods.pseudolikelihood.samples import DistinctSamples
from eeb_learn._vocabulary.types import Indices, Reals

T = TypeVar("T")

# Numbers in a piece of work that stays in the processor's cache.
CACHED_NUMBERS = 2**16
# A pattern's code has 16 bits.
_MOST_TABULATED_TERMS = 16
# e^{2m} stays finite below this, in single precision too.
_LARGEST_EXPONENT = 80.0


class Conditional:
    """One spin's logistic regression on the terms that hold it.

    A spin with few terms sees few patterns of their values. These are counted once, and then a
    step of the fit costs the same for any number of samples.
    """

    def __init__(self, samples: DistinctSamples, supports: Supports) -> None:
        self._samples, self._supports = samples, supports
        self._codes: NDArray[np.unsignedinteger] | None = None
        self.counts = samples.counts
        size = len(supports)
        if size <= _MOST_TABULATED_TERMS and 2**size <= samples.rows:
            self._codes = np.zeros(samples.rows, np.uint8 if size <= 8 else np.uint16)
            for negative in (string_values(samples.spins, supports) < 0)[::-1]:
                self._codes += self._codes
                self._codes += negative.view(np.uint8)
            self.counts = np.asarray(np.bincount(self._codes, samples.counts, 2**size), float)

    @property
    def numbers(self) -> int:
        """How many values a pass over the patterns reads."""
        return len(self._supports) * len(self.counts)

    def patterns(self) -> Iterator[tuple[slice, Reals]]:
        """The values of the terms, as terms × patterns, piece by piece."""
        size = len(self._supports)
        values = (
            string_values(self._samples.spins, self._supports)
            if self._codes is None
            else all_patterns(size)
        )
        for part in pieces(values.shape[1], max(CACHED_NUMBERS // max(size, 1), 1024)):
            yield part, values[:, part].astype(float)

    def by_row(self, values: Reals) -> Reals:
        """A value for each pattern, looked up for each row."""
        return values if self._codes is None else values.take(self._codes)

    def times_spin(self, values: Reals, site: int) -> Reals:
        """For each row, a value for each pattern times one spin."""
        return np.asarray(self.by_row(values) * self._samples.spins[site])

    def by_pattern(self, values: Reals) -> Reals:
        """A value for each row, summed for each pattern."""
        if self._codes is None:
            return values
        return np.asarray(np.bincount(self._codes, values, len(self.counts)), float)

    def combination(self, weights: Reals) -> Reals:
        """Σ weight × x_T for each pattern."""
        return np.concatenate([weights @ values for _, values in self.patterns()], axis=-1)

    def moments(self, weights: Reals) -> Reals:
        """Σ weight × x_T over the patterns, for each term."""
        return np.asarray(sum(weights[..., part] @ values.T for part, values in self.patterns()))

    def residuals(self, coefficients: Reals) -> Reals:
        """r for each pattern."""
        return residuals_of(-self.combination(coefficients))

    def scatter(self, coefficients: Reals) -> Reals:
        """Σ r² x_T x_U, whose expected value is the curvature."""
        scatter = np.zeros((len(coefficients), len(coefficients)))
        for part, values in self.patterns():
            values *= residuals_of(-coefficients @ values) * np.sqrt(self.counts[part])
            scatter += values @ values.T
        return scatter

    def surprise(self, coefficients: Reals) -> float:
        """Σ r², the size of the scatter's diagonal."""
        return float(self.residuals(coefficients) ** 2 @ self.counts)

    def expansion(self, coefficients: Reals) -> tuple[float, Reals, Reals]:
        """The spin's loss, with its gradient and curvature."""
        size = len(coefficients)
        loss, gradient, curvature = 0.0, np.zeros(size), np.zeros((size, size))
        for part, values in self.patterns():
            margins, counts = -coefficients @ values, self.counts[part]
            residuals = residuals_of(margins)
            # log(1 + e^{−2m}), from whichever of the two outcomes is the likelier.
            likelier = np.maximum(residuals, 2 - residuals) / 2
            loss -= counts @ (np.log(likelier) + 2 * np.minimum(margins, 0))
            weighted = counts * residuals
            gradient += values @ weighted
            curvature += self._products(values, weighted * (2 - residuals))
        return loss, gradient, curvature

    @staticmethod
    def _products(values: Reals, weights: Reals) -> Reals:
        """Σ weight × x_T x_U. This may overwrite the values."""
        values *= np.sqrt(weights)
        return values @ values.T


def residuals_of(margins: NDArray[Any]) -> NDArray[Any]:
    """r, in the precision of the margins."""
    return np.asarray(2 / (1 + np.exp(np.minimum(2 * margins, _LARGEST_EXPONENT))))


@cache
def all_patterns(size: int) -> Signs:
    """Every pattern of so many signs, as signs × patterns, in the order of their codes."""
    bits = np.arange(2**size) >> np.arange(size)[:, None] & 1
    return (1 - 2 * bits).astype(np.int8)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The loss to second order about some coefficients, in all and spin by spin."""

    coefficients: Reals
    loss: float
    gradient: Reals
    curvature: csr_array
    site_gradients: tuple[Reals, ...]
    site_curvatures: tuple[Reals, ...]

    @property
    def site_information(self) -> Reals:
        """Σ r (2 − r) for each spin: 1 from a toss of a coin, 4 from a rare flip."""
        return np.array([part[0, 0] if part.size else 0.0 for part in self.site_curvatures])


class Loss:
    """The loss −Σ log p(spin | the others) of some samples, as a function of the coefficients.

    Attributes:
        incidence: Sites × terms; 1 where the term holds the site.
        terms_at: For each site, the terms that hold it.
        threads: Where the work on separate sites runs.
    """

    def __init__(
        self, samples: DistinctSamples, supports: Supports, threads: Pool = IN_THIS_THREAD
    ) -> None:
        self.samples, self.supports, self.threads = samples, supports, threads
        terms, places = np.nonzero(supports < samples.sites)
        entries = np.ones(len(terms)), (supports[terms, places], terms)
        self.incidence = csr_array(entries, shape=(samples.sites, len(supports)))
        self.terms_at: list[Indices] = np.split(self.incidence.indices, self.incidence.indptr[1:-1])
        self.conditionals = self._conditionals()
        self._rows = np.concatenate([own.repeat(len(own)) for own in self.terms_at])
        self._columns = np.concatenate([np.tile(own, len(own)) for own in self.terms_at])

    def _conditionals(self) -> list[Conditional]:
        return [Conditional(self.samples, self.supports[own]) for own in self.terms_at]

    def by_site(self, task: Callable[[Conditional, Reals], T], coefficients: Reals) -> list[T]:
        """The task's result for each spin, given the coefficients of its own terms."""
        sites = zip(self.conditionals, self.terms_at, strict=True)
        tasks = [partial(task, conditional, coefficients[own]) for conditional, own in sites]
        # Small tables keep the interpreter busy, so threads would only wait for each other.
        numbers = np.mean([conditional.numbers for conditional in self.conditionals])
        return (self.threads if numbers > CACHED_NUMBERS else IN_THIS_THREAD).run("spins", tasks)

    def expansion(self, coefficients: Reals) -> Expansion:
        """The loss, gradient and curvature at these coefficients."""
        size = len(coefficients)
        parts = self.by_site(Conditional.expansion, coefficients)
        losses, gradients, curvatures = zip(*parts, strict=True)
        gradient = np.bincount(self.incidence.indices, np.concatenate(gradients), size)
        entries = np.concatenate(curvatures, axis=None), (self._rows, self._columns)
        curvature = coo_array(entries, shape=(size, size)).tocsr()
        return Expansion(
            coefficients, sum(losses), gradient.astype(float), curvature, gradients, curvatures
        )
