"""The evidence against one window's model: Pearson's χ², and a score test of every other string.

A histogram of a few shots per basis is too sparse for χ². The score of one added term is a sum
over all shots, so it stays near to Gaussian, and it has more power against a missing coupling.
"""

from dataclasses import dataclass

import numpy as np

from eeb_learn._types import Indices, Reals
from eeb_learn._windows.objectives import Linearised
from eeb_learn._windows.pauli_vectors import label, site_mask, supports

# One pass gives every candidate's score, but each variance costs a pass of its own. Only this many
# of the most promising get theirs. The p-value counts all candidates, so that errs on the safe side.
_SHORTLIST = 12
# A candidate that the parameters mimic to within this share of its information cannot be tested.
_MIMICKED = 1e-9


@dataclass(frozen=True)
class Candidate:
    """A string outside the model, its estimated coefficient, and that in standard errors."""

    pauli: str
    coefficient: float
    score: float


@dataclass(frozen=True)
class Misfit:
    """All in units of the noise that the likelihood assumes.

    Attributes:
        chi_square: Pearson's statistic.
        dense: Whether it follows the χ² distribution.
        shortlist: The most promising candidates.
        candidates: How many there were to choose from.
        bias: How far, in standard errors, the estimated window bias can shift any score.
    """

    chi_square: float
    dense: bool
    shortlist: tuple[Candidate, ...]
    candidates: int
    bias: float


def measure_misfit(linear: Linearised, biased_values: Reals) -> Misfit:
    """Test the state of ``linear``; ``biased_values`` are its values in a smaller environment."""
    posterior, state = linear.posterior, linear.state
    likelihood, values = posterior.likelihood, state.values
    _, gradient = likelihood.loss(values)
    candidates = _candidates(linear)
    promise = np.abs(state.response(gradient)[candidates]) / np.sqrt(
        likelihood.precision[candidates]
    )
    shortlist = []
    for string in candidates[np.argsort(-promise, kind="stable")[:_SHORTLIST]].tolist():
        added = np.zeros_like(values)
        added[string] = 1
        effect = state.response(added - posterior.expand(linear.absorb(added)))
        information = float(effect @ likelihood.weigh(values, effect))
        if information > _MIMICKED * likelihood.precision[string]:
            # A rare outcome that did occur swells the observed variance, which tames the tail.
            variance = max(information, likelihood.scatter(values, effect))
            score = -float(gradient @ effect)
            name = label(string, posterior.model.window.sites)
            shortlist.append(Candidate(name, score / information, score / variance**0.5))
    shift = values - biased_values
    bias = max(float(shift @ likelihood.weigh(values, shift)), 0.0) ** 0.5
    return Misfit(*likelihood.chi_square(values), tuple(shortlist), len(candidates), bias)


def _candidates(linear: Linearised) -> Indices:
    """The measured strings without a parameter of their own, but for those on the edge alone."""
    model = linear.posterior.model
    sites = model.window.sites
    eligible = linear.posterior.likelihood.precision > 0
    alone = np.bincount(model.parameter)[model.parameter] == 1
    eligible[model.strings[alone]] = False
    strings = np.flatnonzero(eligible)
    inner: Indices = strings[
        supports(strings, len(sites)) & ~site_mask(model.window.edge, sites) > 0
    ]
    return inner
