"""The two ways to a value: a sum over rectangles, and the whole array at once.

Each has a quick answer with derivatives, and a dear one without.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gibbs_sim._clusters.cluster import Cluster
from gibbs_sim._clusters.expansion import Expansion
from gibbs_sim._clusters.patterns import Patterns
from gibbs_sim._clusters.reach import usual_order
from gibbs_sim._clusters.series import ORDERS, Limit, limit_of
from gibbs_sim._clusters.traces import seconds_for, traces
from gibbs_sim._clusters.winding import winding_sizes
from gibbs_sim._types import Indices, Reals
from pauli_algebra import PauliBatch

#: One core's seconds for a quick answer's values, if they can be had for that.
QUICK_SECONDS = 0.3
# With a larger typical error in the short strings, the estimate of the error is itself unsafe.
# The square antiferromagnet gets there at T = 0.4 J, and the triangular one at 0.45 J.
_LARGEST_ERROR = 0.015
# What single precision leaves in a sum over rectangles, at most.
_SINGLE_PRECISION = 2e-5
_SLOPE_STEP = 1e-6
_SHARED_STEP = 0.05


@dataclass(frozen=True, eq=False)
class Values:
    """The strings' values, and after them log Z for each site.

    Attributes:
        values: For each of those rows.
        errors: Independent vectors × rows: the truncation, as value minus truth.
        scatter: The same for the noise of random vectors.
        seconds: The work, counted and not timed.
        slopes: Rows × directions.
        converged: Whether the errors can be trusted.
    """

    values: Reals
    errors: Reals
    scatter: Reals
    seconds: float
    slopes: Reals | None = None
    converged: bool = True

    @property
    def all_errors(self) -> Reals:
        """The truncation and the noise together."""
        return np.concatenate([self.errors, self.scatter])


@dataclass(frozen=True, eq=False)
class RectangleSum:
    """The linked-cluster expansion of some strings."""

    expansion: Expansion
    strings: Patterns

    @cached_property
    def order(self) -> int:
        """That of the quick answer."""
        longest = max(p.orders.max(initial=0) for p in (self.expansion.terms, self.strings))
        order = usual_order(self.expansion.plane)
        while order > max(longest + 1, ORDERS + 2) and self.seconds(order) > QUICK_SECONDS:
            order -= 1
        return order

    def seconds(self, order: int) -> float:
        """What the values take at that order."""
        return self.expansion.seconds(self._orders(order), seconds_for)

    @property
    def quick_seconds(self) -> float:
        """What the values of the quick answer take."""
        return self.seconds(self.order)

    def quick(self) -> Values:
        """With derivatives."""
        sums = self._sums(self.expansion, self.order, single=False)
        values, errors = self._with_errors(sums[..., 0])
        slopes = np.zeros((len(values), sums.shape[2] - 1))
        for k, along in enumerate(np.moveaxis(sums[..., 1:], 2, 0)):
            step = _SLOPE_STEP / max(np.abs(along).max(), np.finfo(float).tiny)
            slopes[:, k] = (self._limit(sums[..., 0] + step * along).values - values) / step
        sizes = np.linalg.norm(errors, axis=0) * self._guides
        typical = np.linalg.norm(sizes) / np.sqrt(np.count_nonzero(sizes) or 1)
        seconds = self.quick_seconds * sums.shape[2]
        return Values(values, errors, errors[:0], seconds, slopes, bool(typical < _LARGEST_ERROR))

    def effort(self, quick: Values, shortfall: float, budget: float) -> float | None:
        """The order for errors `shortfall` times smaller; None if no higher one would do better."""
        if np.linalg.norm(quick.errors[:-1]) < np.linalg.norm(quick.errors[-1]):
            return None  # No order mends the ways round.
        order, last = self.order, self.expansion.plane.last_order
        # An order gains a factor of about 2 where the quick one is not enough.
        wanted = order + np.log2(shortfall)
        while order < wanted and order != last and self.seconds(order + 1) <= budget:
            order += 1
        return order if order > self.order else None

    def dear(self, effort: float, error: float) -> Values:
        """At that order, where values are wanted to within `error`."""
        alone, order = self.expansion.without_directions(), int(effort)
        sums = self._sums(alone, order, single=error > _SINGLE_PRECISION)
        values, errors = self._with_errors(sums[..., 0])
        return Values(values, errors, errors[:0], self.seconds(order))

    def _with_errors(self, sums: Reals) -> Limit:
        values, errors = self._limit(sums)
        # A string's own steps can be small by chance. So all share in the typical one.
        guides, step, strength = self._guides[:-1], np.diff(sums[-2:, :-1], axis=0)[0], values[:-1]
        relative = np.sqrt(guides @ step**2 / (guides @ strength**2 or 1))
        shared = np.append(_SHARED_STEP * relative * strength, 0)
        # On an unfrustrated ring, the way round strengthens each correlation.
        return Limit(values, np.vstack([errors, shared, -np.sign(values) * self._winding]))

    @cached_property
    def _winding(self) -> Reals:
        def values_of(strings: PauliBatch) -> Reals:
            probe = RectangleSum(alone, Patterns.of(strings, alone.plane))
            return probe._limit(probe._sums(alone, probe.order, single=False)[..., 0]).values[:-1]

        alone = self.expansion.without_directions()
        return winding_sizes(self.strings, values_of)

    def _orders(self, order: int) -> Sequence[int]:
        exact = order == self.expansion.plane.last_order
        return [order] * ORDERS if exact else range(order - ORDERS + 1, order + 1)

    def _sums(self, expansion: Expansion, order: int, *, single: bool) -> Reals:
        def solve(cluster: Cluster, x: Indices, z: Indices) -> Reals:
            return traces(cluster, x, z, single=single).values

        return expansion.values(self._orders(order), self.strings, solve)

    def _limit(self, sums: Reals) -> Limit:
        return limit_of(sums, self._guides)

    @cached_property
    def _guides(self) -> Reals:
        """log Z, and the strings that all four orders hold."""
        return np.append(self.strings.orders <= self.order - ORDERS + 1, 1.0)


@dataclass(frozen=True, eq=False)
class WholeArray:
    """An array of up to 20 sites on any graph: exactly if that is quick, or else by typicality."""

    expansion: Expansion
    strings: PauliBatch

    def quick(self) -> Values:
        """With derivatives."""
        return self._values(self.expansion, self.quick_panels, single=self.quick_panels is not None)

    def effort(self, quick: Values, shortfall: float, budget: float) -> float | None:
        """The panels for errors `shortfall` times smaller, infinite for the exact sum, or None."""
        cost = partial(seconds_for, self.expansion.without_directions().whole().cluster)
        done = self.quick_panels or 1
        # In powers of 2, so that a slightly greater need does not repeat the work.
        panels = int(min(done * 2 ** np.ceil(2 * np.log2(shortfall)), budget / cost(1)))
        if cost(None) <= min(budget, 2 * cost(panels)):
            return np.inf
        return panels if panels > done else None

    def dear(self, effort: float, error: float) -> Values:
        """With that many panels, where values are wanted to within `error`."""
        panels = int(effort) if np.isfinite(effort) else None
        single = panels is not None or error > _SINGLE_PRECISION
        return self._values(self.expansion.without_directions(), panels, single=single)

    @property
    def quick_seconds(self) -> float:
        """What the values of the quick answer take."""
        return seconds_for(self.expansion.whole().cluster, self.quick_panels)

    @property
    def quick_panels(self) -> int | None:
        """The panels of random vectors in the quick answer; None if it is exact."""
        cost = partial(seconds_for, self.expansion.whole().cluster)
        return None if cost(None) <= 2 * QUICK_SECONDS else max(1, int(QUICK_SECONDS / cost(1)))

    def _values(self, expansion: Expansion, panels: int | None, *, single: bool) -> Values:
        whole = expansion.whole()
        codes = self.strings.to_codes().astype(np.intp)
        x, z = (
            ((codes == 1) | (codes == 2)) @ (1 << whole.sites),
            (codes >= 2) @ (1 << whole.sites),
        )
        found = traces(whole.cluster, x, z, single=single, panels=panels)
        for table in found:
            table[-1] /= whole.cluster.sites
        seconds = seconds_for(whole.cluster, panels) * len(expansion.coefficients)
        scatter = found.scatter.T
        return Values(found.values[:, 0], scatter[:0], scatter, seconds, found.values[:, 1:])
