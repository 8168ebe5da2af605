"""Where a search ended, and why."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.prediction import Predicted
from eeb_learn._vocabulary.types import Reals


class Stop(Enum):
    """Why a search stopped."""

    #: No further step would lower χ² by much.
    SETTLED = auto()
    #: χ² was still falling after the last step allowed.
    OUT_OF_STEPS = auto()
    #: The fit is poor, and the slopes are too noisy to show whether χ² falls further.
    NOISY_SLOPES = auto()
    #: χ² falls towards states that the simulator cannot reach, as a series cannot cold ones.
    OUT_OF_REACH = auto()
    #: χ² falls towards parameters that the simulator refuses, for a sign problem say.
    REFUSED = auto()


@dataclass(frozen=True, eq=False)
class Minimum:
    """The end of a search.

    Attributes:
        local: The comparison at the last point simulated.
        step: The last step, from that point to the estimate.
        stop: Why the search went no further.
        added_error: The largest share by which the simulation's noise widens an error.
    """

    local: Linearised
    step: Reals
    stop: Stop = Stop.SETTLED
    added_error: float = 0.0

    @property
    def point(self) -> Predicted:
        """The last point simulated."""
        return self.local.point

    @cached_property
    def parameters(self) -> Reals:
        """The estimate."""
        return self.point.position.moved(self.step)

    @property
    def converged(self) -> bool:
        """Whether it is a minimum indeed."""
        return self.stop is Stop.SETTLED

    @property
    def blocked(self) -> bool:
        """Whether the simulator ended the search."""
        return self.stop in (Stop.OUT_OF_REACH, Stop.REFUSED)

    @cached_property
    def chi_squared(self) -> float:
        """χ² at the estimate."""
        return self.local.chi_squared(self.step)

    @property
    def misfit(self) -> float:
        """χ² for each value, or 1 if it is less."""
        return max(1.0, self.chi_squared / len(self.local.residual))

    @property
    def fitted(self) -> Reals:
        """The model's values at the estimate."""
        return self.point.values + self.point.jacobian @ self.step
