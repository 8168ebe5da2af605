"""Comparing a model of few parameters with the fit in which each of its terms is free."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._methods.pseudolikelihood.errors import Errors, sandwich_errors
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum, minimise
from eeb_learn._vocabulary.types import Indices, Reals

# Each round halves the worst pull, so this many reach from the threshold to 256 times it.
_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Strays:
    """The terms that stray from a model, and the model's parameters without them.

    Attributes:
        strays: Those terms, the most certain first.
        expected: Every term's coefficient by the model, at those parameters.
    """

    strays: Indices
    expected: Reals
    parameters: Reals
    stderr: Reals


def calibrate(
    weights: csr_array,
    tied: LossMinimum,
    free: Errors,
    blocks: ShotBlocks,
    threshold: float,
    seed: int,
) -> Strays:
    """Set the terms free that stray furthest, and refit, until none passes ``threshold``.

    A stray term drags the parameters along, which makes sound terms look stray. So each round
    frees only those that stray at least half as far as the worst.
    """
    terms, size = weights.shape
    fit, freed = tied, np.zeros(0, np.intp)
    for done in range(_MOST_ROUNDS + 1):
        expected = weights @ fit.parameters[:size]
        pulls = np.nan_to_num(np.abs(free.parameters - expected) / free.stderr)
        others = np.setdiff1d(np.flatnonzero(pulls > threshold), freed)
        if not len(others) or done == _MOST_ROUNDS:
            break
        freed = np.append(freed, others[pulls[others] >= pulls[others].max() / 2])
        widened = csr_array(hstack([weights, eye_array(terms, format="csc")[:, freed]]))
        start = np.append(fit.parameters[:size], (free.parameters - expected)[freed])
        fit = minimise(tied.loss, widened, start)
    stderr = sandwich_errors(fit, blocks, seed).stderr[:size]
    ranked = np.argsort(-pulls, kind="stable")[: np.count_nonzero(pulls > threshold)]
    return Strays(ranked, expected, fit.parameters[:size], stderr)
