"""The tests of the fitted model: all moments together, its symmetries, and each single string."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr, chdtrc, fdtrc

from eeb_learn._methods.simulation import findings as found
from eeb_learn._methods.simulation.covariance import whitener
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.ranges import Solution
from eeb_learn._methods.simulation.moments.moments import Moments
from eeb_learn._methods.simulation.single_strings import outlying_string
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.findings import Finding

#: The share of the significance level that each of the two lesser tests takes from the χ² test.
LESSER_SHARE = 0.2
#: A fit is too good where noise would leave so small a χ² less often than this.
TOO_GOOD = 1e-4
# With fewer shots for each moment, neither they nor their covariance are near enough to Gaussian.
_FEWEST_PER_MOMENT = 10


@dataclass(frozen=True)
class Goodness:
    """The outcome. `test` joins the separate tests, by Bonferroni's rule with their shares."""

    freedom: int
    test: HypothesisTest
    findings: tuple[Finding, ...]


def goodness_of_fit(
    predictor: Predictor, solution: Solution, zeros: Moments, level: float
) -> Goodness:
    """Test the fit of the moments, and whether `zeros` vanish as the model's symmetry demands."""
    minimum, moments = solution.minimum, predictor.moments
    chi_square, freedom = minimum.chi_squared, len(moments) - minimum.local.rank()
    lesser = [*_symmetry(zeros), *outlying_string(predictor, solution, zeros, LESSER_SHARE * level)]
    p_value = chance_of(chi_square, freedom, moments)
    findings: list[Finding] = [
        found.GoodnessOfFit(chi_square, freedom, p_value) if freedom else found.NothingToTest()
    ]
    findings += [finding for p, finding in lesser if p < LESSER_SHARE * level]
    if freedom and moments.noise == "stated" and chdtr(freedom, chi_square) < TOO_GOOD:
        findings.append(found.TooGood(chi_square, freedom))
    if moments.samples < _FEWEST_PER_MOMENT * len(moments):
        findings.append(found.FewShots(int(moments.samples), len(moments)))
    if moments.noise == "unknown":
        return Goodness(freedom, HypothesisTest("the moments' fit", False, None, False), ())
    shares = [p_value / (1 - LESSER_SHARE * len(lesser)), *(p / LESSER_SHARE for p, _ in lesser)]
    joint = min(1.0, *shares)
    testable = bool(freedom) or joint < level
    test = HypothesisTest("the moments' fit", joint < level, joint if testable else None, testable)
    return Goodness(freedom, test, tuple(findings))


def chance_of(chi_square: float, freedom: int, moments: Moments) -> float:
    """The p-value. Where the covariance comes from the shots, this is Hotelling's T² test."""
    freedom, samples = max(freedom, 1), moments.samples
    if np.isinf(samples):
        return float(chdtrc(freedom, chi_square))
    spare = max(samples - freedom, 1)
    return float(fdtrc(freedom, spare, chi_square * spare / (freedom * max(samples - 1, 1))))


def _symmetry(zeros: Moments) -> list[tuple[float, Finding]]:
    if not len(zeros):
        return []
    whitened = whitener(zeros.covariance)(zeros.values)
    k = int(np.abs(zeros.values / zeros.errors).argmax())
    finding = found.BrokenSymmetry(zeros.labels[k], float(zeros.values[k]), float(zeros.errors[k]))
    return [(chance_of(float(whitened @ whitened), len(zeros), zeros), finding)]
