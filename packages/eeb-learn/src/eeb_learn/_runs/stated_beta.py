"""A known Hamiltonian at a stated temperature: beta is fitted nonetheless, and compared."""

from dataclasses import replace

import numpy as np

from eeb_learn._io.preparation import naming_doubts
from eeb_learn._methods.choice import estimate_with
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem, Simulating
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._runs.agreement import ChiSquare
from eeb_learn._runs.findings import untested
from eeb_learn._runs.options import Options
from eeb_learn._vocabulary.findings import Caveat, Evidence
from eeb_learn._vocabulary.phrases import measured

# No solver is more accurate than this share of beta, even on exact data.
_ACCURACY = 1e-6


class StatedBeta(Evidence):
    stated: float
    fitted: str
    outcome: str
    text = (
        "The stated temperature means beta = {stated:.6g}, and the data give {fitted}: {outcome}."
    )


class StatedBetaUntested(Caveat):
    stated: float
    text = (
        "The stated temperature means beta = {stated:.6g}. It was not tested, since the fitted "
        "beta has no finite error."
    )
    doubt = "the stated temperature could not be tested"


def at_stated_beta(problem: Problem, stated: float, options: Options) -> Estimate:
    """The estimate of the model's one parameter, with a test of its stated value."""
    with naming_doubts(problem.run.data):
        estimate = estimate_with(options.method, options.methods, problem)
    (fitted,), errors = estimate.parameters, estimate.uncertainty
    if errors is None or not np.isfinite(fitted) or np.isnan(errors[0]):
        return untested(estimate, StatedBetaUntested(stated))
    error = float(np.hypot(errors[0], _ACCURACY * fitted))
    is_limit, gap = error == np.inf, abs(fitted - stated)
    square = np.inf if is_limit or not error else min(gap / error, 1e100) ** 2
    method, level = options.methods[estimate.method], problem.significance
    if is_limit and stated / fitted >= 1:
        square = 0.0
    elif _p_value(square) < level and isinstance(method, Simulating):
        # Towards a ground state the data change ever less with beta, so its error says little.
        square = float(np.fmin(square, method.rise_at(problem, estimate, np.array([stated]))))
    if is_limit and square == np.inf:
        return untested(estimate, StatedBetaUntested(stated))
    doubts = tuple(dict.fromkeys(doubt for test in estimate.tests for doubt in test.doubts))
    p_value = _p_value(square)
    test = HypothesisTest("the stated temperature", p_value < level, p_value, doubts=doubts)
    said = StatedBeta(
        stated,
        f"{fitted:.3g} or colder" if is_limit else measured(fitted, error),
        f"they differ by {square**0.5:.1f} errors" if test.failed else "the stated value fits",
    )
    return replace(estimate, tests=(*estimate.tests, test), findings=(said, *estimate.findings))


def _p_value(square: float) -> float:
    return ChiSquare(square, 1).p_value or 0.0
