"""Whether the curves would fit once multiplied by a constant, as those in wrong units do."""

from dataclasses import dataclass

import numpy as np

from eeb_learn._data.curves import OBSERVABLES
from eeb_learn._execution.pool import Pool
from eeb_learn._methods.simulation.curves.comparing import REACHED, CurveFunction
from eeb_learn._methods.simulation.curves.parameters import SampleParameters
from eeb_learn._methods.simulation.curves.survey import Survey
from eeb_learn._methods.simulation.fitting.minima import Minima
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Mask, Reals

#: A spin ½ of any known ion has its g between these. Per gram, or in SI, it would seem far smaller.
G_RANGE = (0.5, 20.0)
# A mistaken unit changes values by more than a calibration or a wrong mass does.
_SMALLEST_MISTAKE = 1.25
_STARTS = 2


@dataclass(frozen=True)
class Rescaling:
    """The best fit where each observable has a free factor.

    Attributes:
        misfit: Relative to the curves' sizes.
        factors: What each observable that seems off must be multiplied by.
    """

    misfit: float
    factors: dict[str, float]

    def __str__(self) -> str:
        return " and ".join(f"the {name} multiplied by {k:.3g}" for name, k in self.factors.items())

    def refusal(self, units: str | None) -> InputError:
        """For curves that nothing fits as they stand."""
        advice = (
            "They must be for a mole of spins, in J/(mol K), emu/mol and Bohr magnetons a spin: "
            "not for a gram or a formula unit, and not in SI for emu."
            if units
            else "Without --units they must be for one spin, with k = 1. For a mole, add --units K."
        )
        return InputError(
            f"The values cannot be those of {'a mole of spins' if units else 'a spin'} ½ in this "
            f"model. They would fit to {self.misfit:.1%} with {self}. {advice}"
        )


def rescaled(
    parameters: SampleParameters, survey: Survey, errors: Reals, pool: Pool, *, sure: bool
) -> Rescaling:
    """Where no field shows g apart from the size of a susceptibility, it is taken to be 2.

    Unless it is `sure` that something is off, the fit is made only if the survey suggests so.
    """
    response, kinds = parameters.response, parameters.response.column("kinds")
    present, candidates = np.unique(kinds).astype(int), survey.best(_STARTS, free_factors=True)
    candidates = [each for each in candidates if (each.factors[present] > 0).all()]
    if not candidates or not (sure or _is_off(candidates[0].factors[present]).any()):
        return Rescaling(np.inf, {})
    own = parameters.space_around(candidates[0].parameters)
    names = (*own.names, *(f"factor of {OBSERVABLES[kind]}" for kind in present))
    logarithms = np.log(candidates[0].factors[present])
    # Large units for the logarithms would let the energies take steps of that size too.
    units = np.append(own.typical, np.maximum(np.abs(logarithms), 1))
    space = ParameterSpace.of_units(names, units, positive=np.append(own.positive, present < 0))
    function = CurveFunction(
        response,
        space,
        np.append(parameters.energies, present < 0),
        [1.0 * (kinds == kind) for kind in present],
    )
    minima = Minima(function.predictor(errors, pool), level=0.0)
    minima.search_from(np.append(c.parameters, np.log(c.factors[present])) for c in candidates)
    best = minima.best
    factors = np.exp(-best.parameters[-len(present) :])
    if parameters.g.any() and not response.column("fields").any():
        g = best.parameters[: len(own)][parameters.g].mean()
        factors = factors * np.where(present == OBSERVABLES.index("susceptibility"), 4 / g**2, 1)
    off = _is_off(factors)
    left = (response.column("values") - best.fitted) / parameters.typical_values
    return Rescaling(
        relative_misfit(left, best.point.systematic / parameters.typical_values),
        {OBSERVABLES[kind]: float(k) for kind, k in zip(present[off], factors[off], strict=True)},
    )


def _is_off(factors: Reals) -> Mask:
    return np.asarray(np.abs(np.log(factors)) > np.log(_SMALLEST_MISTAKE))


def relative_misfit(left: Reals, systematic: Reals) -> float:
    """The root mean square of relative residuals, over the rows that the series reaches."""
    sound = np.linalg.norm(systematic, axis=0) < REACHED
    return float(np.sqrt(np.mean(left[sound] ** 2))) if sound.any() else np.inf
