"""How far a step may go."""

from dataclasses import dataclass, field

import numpy as np

from eeb_learn._vocabulary.types import Reals

#: No step changes a coefficient, through any one parameter, by more than this share of their size.
LONGEST_STEP = 0.7


def length_of(step: Reals) -> float:
    """The largest change of a parameter in its unit, so that many may move as fast as one."""
    return float(np.abs(step).max())


@dataclass
class TrustRegion:
    """The length of step over which χ² has been falling as its slopes promised.

    Attributes:
        radius: That length.
        shortest: The share of the parameters' size below which it does not shrink.
        poor: The share of the promised fall below which it does.
    """

    radius: float
    shortest: float = 0.0
    poor: float = 1 / 4
    _last: Reals | None = field(default=None, init=False)
    _ceiling: float = field(default=np.inf, init=False)

    def learn(self, step: Reals, progress: float, size: float) -> None:
        """From a step that achieved the share `progress` of the fall that it promised."""
        if progress < self.poor:
            self.radius = max(length_of(step) / 3, self.shortest * size)
        elif progress > 3 / 4:
            self.radius = min(
                max(self.radius, 2 * length_of(step)), LONGEST_STEP * size, self._ceiling
            )

    def forbid_cycles(self, step: Reals) -> None:
        """After a step that went back on the last one, allow only shorter ones for good.

        Where the weights depend on the point, two points can each look better from the other.
        """
        if self._last is not None and np.linalg.norm(step + self._last) < np.linalg.norm(step) / 2:
            self._ceiling = length_of(step) / 2
            self.radius = min(self.radius, self._ceiling)
        self._last = step
