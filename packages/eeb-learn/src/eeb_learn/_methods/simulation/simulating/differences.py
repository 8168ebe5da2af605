"""Slopes by finite differences, for a simulator that gives none."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eeb_learn._simulators.protocol import Simulation, SimulationRequest
from eeb_learn._vocabulary.types import Reals

# A difference moves the coefficients by this share of their size: far above a simulator's
# tolerance, and small enough to change an error bar by only about as much.
_STEP = 0.02
#: Noise calls for a longer step, which is then taken both ways.
NOISY_STEP = 0.1


@dataclass(frozen=True, eq=False)
class Differences:
    """Where to simulate beside a point.

    Attributes:
        axes: Orthonormal rows, in the parameters' units.
        step: How far to go along each.
        central: Whether to go both ways.
    """

    axes: Reals
    step: float
    central: bool

    @classmethod
    def along(cls, directions: Reals, size: float, *, noisy: bool) -> Self:
        """Along independent changes of the coefficients, so that no change has exactly no slope."""
        axes, sizes, _ = np.linalg.svd(directions, full_matrices=False)
        step = size * (NOISY_STEP if noisy else _STEP)
        return cls(axes[:, sizes > 1e-9 * sizes.max(initial=0)].T, step, noisy)

    def beside(self, request: SimulationRequest) -> list[SimulationRequest]:
        """The requests beside the point's own."""
        shifts = self.step * self.axes @ request.directions
        return [
            replace(request, coefficients=request.coefficients + shift)
            for shift in [*shifts, *(-shifts if self.central else [])]
        ]

    def combined(self, own: Simulation, others: list[Simulation]) -> Simulation:
        """The point's own answer, with the slopes that those beside it give."""
        values, count = np.array([answer.values for answer in (own, *others)]), len(self.axes)
        behind = values[1 + count :] if self.central else values[:1]
        slopes = (values[1 : 1 + count] - behind).T / (self.step * (1 + self.central))
        work = sum(answer.work for answer in (own, *others))
        return replace(own, derivatives=slopes @ self.axes, work=work)
