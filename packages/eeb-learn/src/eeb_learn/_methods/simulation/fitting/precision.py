"""How finely a search simulates: coarsely while far from the minimum, and finely at it."""

import numpy as np

from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.fitting.prediction import Predicted
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._vocabulary.types import Reals

#: The simulation is refined until it adds at most this share to any parameter's error.
ADDED_ERROR = 0.15
# Beyond this χ², the simulation's errors may grow with the residuals.
_FAR = 400.0
# A coarse simulation misplaces the minimum, so a far finer one there would have to be repeated.
_GREATEST_REFINEMENT = 4.0
# A simulation may be this many times coarser than was wanted.
_SLACK = 1.3


class Precision:
    """Runs the simulations of one search, each as finely as it needs to be.

    Args:
        predictor: Simulates.
        wanted: The coarseness wanted at the minimum.
    """

    def __init__(self, predictor: Predictor, wanted: float) -> None:
        self._predictor, self._observed = predictor, predictor.observed
        # The coarseness wanted at the minimum, and that which the last point was simulated with.
        self._wanted = self._asked = wanted
        # The coarsest at which the slopes were found clear enough to follow.
        self._clear, self._fine = np.inf, False

    def at_start(self, parameters: Reals) -> Predicted:
        """The first point, which may be as far from the data as infinite temperature is."""
        far = float(np.sum((self._observed.values / self._observed.errors) ** 2))
        return self._predict(parameters, self._coarseness_for(far))

    def after_step(self, hope: Minimum) -> Predicted:
        """The point that a step leads to."""
        point, here = hope.point, hope.local.chi_squared()
        # A coarse simulation's own errors hide how far it is from the data.
        far = here + max(here - len(self._observed), 0) * point.coarseness**2
        return self._pooled(self._predict(hope.parameters, self._coarseness_for(far, point)), point)

    def again(self, minimum: Minimum) -> Predicted:
        """More finely. The last step was short, so the simulation before it still counts."""
        earlier = minimum.point
        wanted = self._coarseness_for(minimum.chi_squared, earlier)
        counts = self._predictor.stochastic and earlier.equilibrated
        share = min((wanted / earlier.coarseness) ** 2, 3 / 4) if counts else 0
        point = self._predict(minimum.parameters, wanted / np.sqrt(1 - share))
        self._asked = wanted
        return self._pooled(point, earlier)

    def is_too_coarse(self, minimum: Minimum) -> bool:
        """Whether to simulate more finely. What was asked for in vain is not asked for again."""
        reached = min(self._asked, minimum.point.coarseness)
        return bool(reached > _SLACK * self._wanted * np.sqrt(minimum.misfit))

    def distrust_slopes(self, point: Predicted) -> bool:
        """Ask for clearer slopes than this point's from now on; False if none can be had."""
        self._clear = min(self._clear, point.coarseness) / 2
        return bool(self._clear >= self._predictor.profile_level() / 3)

    def trust_slopes(self) -> None:
        """Allow coarser ones again."""
        self._clear *= 2

    def refine(self, minimum: Minimum) -> bool:
        """Want less noise in the errors from now on; False if this is enough, or all to be had."""
        predictor, point = self._predictor, minimum.point
        # Errors mean little for a model that does not fit, so less is spent on them.
        shortfall = ((1 + minimum.added_error) ** 2 - 1) / ((1 + ADDED_ERROR) ** 2 - 1)
        shortfall /= minimum.misfit
        if predictor.stochastic:
            shortfall = max(shortfall, 1 if point.equilibrated else 4)
            # Aim a little beyond, but not so far that a poor guess at the need wastes the budget.
            wanted = point.coarseness / np.sqrt(min(1.3 * shortfall, 16))
            wanted = max(wanted, predictor.affordable())
            possible = wanted < 0.85 * point.coarseness
        else:
            wanted, possible = predictor.level / 3, not self._fine
        if shortfall <= 1 or not possible:
            return False
        self._wanted, self._fine = float(wanted), True
        return True

    def _coarseness_for(self, chi_squared: float, earlier: Predicted | None = None) -> float:
        coarse = self._predictor.level * np.sqrt(chi_squared / _FAR)
        # A simulator without noise that gave less than was asked is at its limit already.
        if earlier is not None and (
            self._predictor.stochastic or earlier.coarseness <= self._asked
        ):
            coarse = max(coarse, earlier.coarseness / _GREATEST_REFINEMENT)
        return float(min(max(self._wanted, coarse * (not self._fine)), self._clear))

    def _predict(self, parameters: Reals, coarseness: float) -> Predicted:
        self._asked, stage = coarseness, f"step {self._predictor.rounds + 1}"
        return self._predictor.predict(parameters, coarseness, stage, fine=self._fine)

    def _pooled(self, point: Predicted, earlier: Predicted) -> Predicted:
        if not self._predictor.stochastic:
            return point
        return point.pooled_with(earlier, self._observed.errors)
