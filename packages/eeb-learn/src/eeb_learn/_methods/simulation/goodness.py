"""The test of the fitted model: all values together, joined with any lesser tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr, chdtrc, fdtrc

from eeb_learn._methods.simulation import findings as found
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.ranges import BestFit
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
    predictor: Predictor,
    solution: BestFit,
    level: float,
    lesser: Sequence[tuple[float, Finding]] = (),
) -> Goodness:
    """Test the fit. Each lesser test comes as its p-value, and what to say if it fails."""
    minimum, observed = solution.minimum, predictor.observed
    chi_square, freedom = minimum.chi_squared, len(observed) - minimum.local.rank()
    # Parameters that are too weakly determined to count in the rank still can match any values.
    if len(observed) <= minimum.local.rank(resolved=False):
        freedom = 0
    p_value = chance_of(chi_square, freedom, observed.samples)
    findings: list[Finding] = [
        found.MomentsMatch(chi_square, freedom, p_value) if freedom else found.NoValueLeft()
    ]
    findings += [finding for p, finding in lesser if p < LESSER_SHARE * level]
    if freedom and observed.noise == "stated" and chdtr(freedom, chi_square) < TOO_GOOD:
        findings.append(found.SuspiciouslyGood(chi_square, freedom))
    if observed.samples < _FEWEST_PER_MOMENT * len(observed):
        findings.append(found.FewShotsPerMoment(int(observed.samples), len(observed)))
    if observed.noise == "unknown":
        return Goodness(freedom, HypothesisTest("the moments' fit", False, None, False), ())
    shares = [p_value / (1 - LESSER_SHARE * len(lesser)), *(p / LESSER_SHARE for p, _ in lesser)]
    joint = min(1.0, *shares)
    testable = bool(freedom) or joint < level
    test = HypothesisTest("the moments' fit", joint < level, joint if testable else None, testable)
    return Goodness(freedom, test, tuple(findings))


def chance_of(chi_square: float, freedom: int, samples: float) -> float:
    """The p-value. Where the covariance comes from the shots, this is Hotelling's T² test."""
    freedom = max(freedom, 1)
    if np.isinf(samples):
        return float(chdtrc(freedom, chi_square))
    spare = max(samples - freedom, 1)
    return float(fdtrc(freedom, spare, chi_square * spare / (freedom * max(samples - 1, 1))))
