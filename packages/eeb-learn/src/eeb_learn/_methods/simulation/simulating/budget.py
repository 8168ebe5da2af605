"""The work that one run's Monte Carlo may do. It is counted, so that a seed fixes the result."""

from dataclasses import dataclass

import numpy as np

#: A fit may do this many times the work of matching the data's own errors, within these limits, in
#: seconds of one core.
REPEATS, LEAST_SECONDS, MOST_SECONDS = 60.0, 28.0, 80.0
# A round is divided into replicas of about this many seconds, from 2 up to 16 of them. The number
# depends on the work alone, so that every executor gives the same result.
_SECONDS_PER_REPLICA, _MOST_REPLICAS = 4.0, 16
# The replicas' scatter gives the noise of the slopes. With fewer moments, two are too few.
_MANY_MOMENTS = 10
# A round of the search, and a fit of a profile, get these shares of the budget. A round of
# refinement gets its share of what is left.
_COARSE_SHARE, _PROFILE_SHARE, _FINE_SHARE = 0.08, 0.055, 0.6
# At this coarseness the noise of a profile adds a few per cent to its errors.
_FINEST_PROFILE = 0.16


@dataclass
class Budget:
    """Keeps account.

    Attributes:
        spent: The work done so far.
        cost: The work of the last round, times the square of its coarseness.
    """

    spent: float = 0.0
    cost: float = 0.0

    def charge(self, work: float, coarseness: float) -> None:
        """For a round that reached this coarseness."""
        self.spent, self.cost = self.spent + work, work * coarseness**2

    def allowance(self, *, fine: bool) -> float:
        """The work that the next round may do."""
        return max(_COARSE_SHARE * self._total, fine * _FINE_SHARE * (self._total - self.spent))

    def replicas(self, coarseness: float, moments: int, *, fine: bool) -> int:
        """Into how many independent simulations to divide the next round."""
        work = min(self.cost / coarseness**2, self.allowance(fine=fine))
        pairs = int(work / (2 * _SECONDS_PER_REPLICA))
        return int(np.clip(2 * pairs, 2 if moments >= _MANY_MOMENTS else 4, _MOST_REPLICAS))

    def affordable(self) -> float:
        """The finest coarseness that most of what is left would buy."""
        return float(np.sqrt(self.cost / self.allowance(fine=True)))

    def profile_level(self) -> float:
        """The coarseness for each of the many fits of a profile."""
        return max(float(np.sqrt(self.cost / (_PROFILE_SHARE * self._total))), _FINEST_PROFILE)

    @property
    def _total(self) -> float:
        return float(np.clip(REPEATS * self.cost, LEAST_SECONDS, MOST_SECONDS))
