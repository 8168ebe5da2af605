"""Looking over the samples and the fit for what the user must be told."""

from collections import defaultdict

import numpy as np

from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._methods.pseudolikelihood import findings as found
from eeb_learn._methods.pseudolikelihood.discovery import Graph
from eeb_learn._methods.pseudolikelihood.errors import RELIABLE_ERROR, Errors
from eeb_learn._methods.pseudolikelihood.goodness import ScoreFamily, suspiciously_small_pull
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum
from eeb_learn._methods.pseudolikelihood.readout import CorrectedLoss
from eeb_learn._methods.pseudolikelihood.samples import DistinctSamples
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Evidence, Finding
from eeb_learn._vocabulary.phrases import SiteSet, TermSet
from pauli_algebra import PauliBatch

# The usual rule for a logistic regression: ten events for each parameter.
_INFORMATION_A_PARAMETER = 10
# Errors rest on the curvature. After a correction for readout, it must be this many of its own.
_LEAST_CLARITY = 3.0

#: Why passing the tests shows little. A failed test counts in spite of these.
_RESERVATIONS: dict[type[Finding], str] = {
    found.FrozenSpins: "frozen spins cannot be tested",
    found.LockedSpins: "perfectly correlated spins cannot be tested",
    found.UndeterminedTerms: "some coefficients are undetermined",
    found.TooFewSamples: "the samples are too few",
    found.UnconfirmedGraph: "the graph has not passed a test on fresh samples",
}


def require_clear_flips(fit: LossMinimum, blocks: ShotBlocks) -> None:
    """Refuse a fit in which misreadings could pass for all the true flips of some kind.

    There a coefficient may be infinite, and yet come out finite with a small error.
    """
    if not isinstance(fit.loss, CorrectedLoss):
        return
    least = _LEAST_CLARITY * np.sqrt(blocks.inflation)
    hidden = [
        site
        for site, one in enumerate(fit.loss.corrected)
        if not one.clarity(fit.coefficients_at(site), fit.expansion.site_curvatures[site]) > least
    ]
    if hidden:
        raise InputError(
            f"The pseudolikelihood cannot tell the rare flips of the spins {SiteSet(hidden)} from "
            "readout errors. Check that the rates are not too high, take more or warmer samples, "
            "or use the method windows or simulation."
        )


def caveats(
    terms: PauliBatch,
    fit: LossMinimum,
    errors: Errors,
    blocks: ShotBlocks,
    families: list[ScoreFamily],
) -> list[Caveat]:
    """The warnings, causes before their effects."""
    samples, noticed = fit.loss.samples, list[Caveat]()

    def terms_of(parameters: np.ndarray) -> TermSet:
        return TermSet(terms, abs(fit.weights) @ parameters > 0)

    information = fit.expansion.site_information.sum()
    wanted = _INFORMATION_A_PARAMETER * len(fit.parameters) * blocks.inflation
    # A sample adds at most 1 to the information at each spin.
    if information < wanted:
        enough = wanted * samples.total / information if information > 1 else wanted
        enough = max(float(f"{enough:.2g}"), 2 * samples.total)
        noticed.append(found.TooFewSamples(samples.total, len(fit.parameters), int(enough)))
    frozen, locked = _immobile_spins(samples)
    if frozen:
        noticed.append(found.FrozenSpins(frozen))
    if locked:
        noticed.append(found.LockedSpins(locked))
    if errors.undetermined.any():
        noticed.append(found.UndeterminedTerms(terms_of(errors.undetermined)))
    if (rough := errors.stderr / fit.units > RELIABLE_ERROR * np.sqrt(blocks.inflation)).any():
        noticed.append(found.RareFlips(terms_of(rough)))
    if (largest := suspiciously_small_pull(families)) is not None:
        noticed.append(found.TooGoodFit(largest))
    if not fit.converged:
        noticed.append(found.NewtonStalled())
    return noticed


def _immobile_spins(samples: DistinctSamples) -> tuple[SiteSet, tuple[SiteSet, ...]]:
    """The spins that never flip, and the groups of others that flip only together."""
    spins = samples.spins
    alike = defaultdict(list)
    for site, row in enumerate(spins):
        alike[np.packbits(row != row[0]).tobytes()].append(site)
    # The padding is frozen by construction, and comes last in its group.
    frozen = alike.pop(np.packbits(spins[-1] != 1).tobytes())[:-1]
    return SiteSet(frozen), tuple(SiteSet(group) for group in alike.values() if len(group) > 1)


def _seldom_flipping(fit: LossMinimum) -> SiteSet:
    """Spins with fewer than √n flips in n samples, if two or more: they seldom flip together."""
    flips = fit.expansion.site_information / 4
    rare = np.flatnonzero((flips**2 < fit.loss.samples.total) & (flips > 0))
    return SiteSet(rare.tolist() if len(rare) > 1 else ())


def graph_findings(
    graph: Graph, families: list[ScoreFamily], held_out: ScoreFamily | None, rate: float
) -> list[Finding]:
    """What was found, and why it may not be the true graph."""
    samples = graph.fit.loss.samples
    pairs = next((family for family in families if family.name == "pairs"), None)
    weakest = graph.threshold * pairs.resolution / pairs.threshold if pairs else np.inf
    searched = samples.sites * (samples.sites - 1) // 2
    findings: list[Finding] = [found.FoundGraph(len(graph.edges), searched, rate, weakest)]
    if rare := _seldom_flipping(graph.fit):
        findings.append(found.UncertainGraph(rare))
    elif not graph.settled or (pairs and pairs.failed):
        findings.append(found.UnsettledGraph())
    elif held_out and held_out.failed:
        findings.append(found.UnconfirmedGraph(held_out.largest))
    return findings


def hypothesis_tests(
    families: list[ScoreFamily], noticed: list[Finding], fit: LossMinimum
) -> tuple[tuple[HypothesisTest, ...], list[Evidence]]:
    """The families as tests, and in words. A test that passes carries the reasons to doubt it."""
    doubts = tuple(_RESERVATIONS[type(c)] for c in noticed if type(c) in _RESERVATIONS)
    if not families and len(fit.loss.supports) == 2**fit.loss.samples.sites - 1:
        doubts += ("the model holds every state, so no test could have failed",)
        return (HypothesisTest("none", False, None, False, doubts),), [found.EveryStringFree()]
    if not families:
        doubts += ("no pair or triple is left to test, so no test could have failed",)
        return (HypothesisTest("none", False, None, False, doubts),), [found.NoStringLeft()]
    if not any(family.could_fail for family in families):
        doubts += ("no test could have failed without more or warmer samples",)
    tests = tuple(
        HypothesisTest(f.name, f.failed, f.p_value, f.could_fail, () if f.failed else doubts)
        for f in families
    )
    outcomes: list[Evidence] = [
        found.ScoreTestOutcome(f.name, f.searched, f.largest, f.threshold, f.resolution)
        for f in sorted(families, key=lambda family: not family.failed)
    ]
    if any(f.name == "pairs" and not f.failed for f in families) and (
        rare := _seldom_flipping(fit)
    ):
        outcomes.append(found.UntestedBonds(rare))
    return tests, outcomes
