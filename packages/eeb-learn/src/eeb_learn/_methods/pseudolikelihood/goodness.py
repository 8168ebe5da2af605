"""The tests of fit: for missing pairs, for missing triples, and for the ties."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._data.z_strings import Supports
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum
from eeb_learn._methods.pseudolikelihood.readout import CorrectedLoss
from eeb_learn._methods.pseudolikelihood.scores import StringScores, missing_scores, tie_scores
from eeb_learn._methods.pseudolikelihood.screening import Candidates, screen

# The screen understates a score, so a string gets the full test from this share of the threshold.
_SHORTLIST_FROM = 0.7
_FEWEST_TESTED, _MOST_TESTED = 4, 24
# A score can reach the threshold t only with t² blocks; it needs several times that to do so often.
_BLOCKS_NEEDED = 4
# Turning over a term of this size changes the odds of a flip sevenfold. A test shows nothing if it
# would miss both that and a term like the model's own.
_LARGE_TERM = 0.5
# Random samples get the warning of a fit that is too good less often than this.
_TOO_GOOD = 1e-3
# With this much information a score is Gaussian.
_AMPLE_INFORMATION = 100.0


@dataclass(frozen=True, eq=False)
class ScoreFamily:
    """The test of one kind of departure from the model.

    Attributes:
        name: "pairs", "triples" or "ties".
        searched: The number of strings that it looked at.
        scores: Those that got the full test.
        threshold: The pull, in standard errors, at which it fails.
        p_value: Of the largest pull, allowing for every string of every family (Bonferroni).
        resolution: The size of a typical departure that would reach the threshold.
        could_fail: Whether the samples are enough for a large departure to show.
    """

    name: str
    searched: int
    scores: StringScores
    threshold: float
    p_value: float
    resolution: float
    could_fail: bool

    @property
    def largest(self) -> float:
        """The largest pull."""
        return float(np.abs(self.scores.pulls).max())

    @property
    def failed(self) -> bool:
        """Whether some pull passes the threshold."""
        return self.largest > self.threshold


def pull_at(p_value: float) -> float:
    """The number of standard errors with this two-sided p-value."""
    return float(-ndtri(p_value / 2))


def goodness_of_fit(
    fit: LossMinimum,
    blocks: ShotBlocks,
    significance: float,
    seed: int,
    ties: StringScores | None = None,
    *,
    triples: bool = True,
) -> list[ScoreFamily]:
    """Test each family that has a string to test. They share the significance equally.

    ``ties`` are the scores of another fit, where this one has set its terms free.
    """
    lacking = screen(fit, triples=triples)
    ties = ties or tie_scores(fit, blocks, seed)
    is_coupling = (fit.loss.supports < fit.loss.samples.sites).sum(axis=1) > 1
    couplings = np.abs(fit.expansion.coefficients[is_coupling])
    large = max(_LARGE_TERM, np.median(couplings) if len(couplings) else 0)
    shares = len(lacking) + bool(len(ties.pulls))

    def family(name: str, searched: int, scores: StringScores, information: float) -> ScoreFamily:
        threshold = pull_at(significance / (shares * searched))
        p_value = min(1.0, 2 * shares * searched * float(ndtr(-np.abs(scores.pulls).max())))
        resolution = threshold / max(information, 1e-12) ** 0.5
        enough_blocks = blocks.count(fit.loss.samples.total) >= _BLOCKS_NEEDED * threshold**2
        could_fail = bool(resolution <= large and enough_blocks)
        return ScoreFamily(name, searched, scores, threshold, p_value, resolution, could_fail)

    families = []
    for name, found in lacking.items():
        least = pull_at(significance / (shares * found.searched)) * np.sqrt(blocks.inflation)
        scores = missing_scores(fit, _shortlist(found, _SHORTLIST_FROM * least), blocks)
        information = float(np.median(found.information)) / blocks.inflation
        if isinstance(fit.loss, CorrectedLoss):
            # Only the full test knows how much the misreadings cost.
            information = float(np.median(scores.information))
        families.append(family(name, found.searched, scores, information))
    if len(ties.pulls):
        families.append(family("ties", len(ties.pulls), ties, float(np.median(ties.information))))
    return families


def _shortlist(found: Candidates, least: float) -> Supports:
    count = int(np.clip(np.sum(found.strengths > least), 3 * _FEWEST_TESTED, 3 * _MOST_TESTED))
    first = np.sort(np.unique(found.supports[:count], axis=0, return_index=True)[1])
    wanted = np.clip(np.sum(found.strengths[first] > least), _FEWEST_TESTED, _MOST_TESTED)
    return found.supports[first[:wanted]]


def suspiciously_small_pull(families: list[ScoreFamily]) -> float | None:
    """The largest pull, if random samples would hardly ever fit so well."""
    if not families or any(f.scores.information.min() < _AMPLE_INFORMATION for f in families):
        return None
    largest = max(family.largest for family in families)
    # Scores are correlated, so only the square root of their number counts as independent.
    independent = np.sqrt(sum(family.searched for family in families))
    return largest if (1 - 2 * ndtr(-largest)) ** independent < _TOO_GOOD else None
