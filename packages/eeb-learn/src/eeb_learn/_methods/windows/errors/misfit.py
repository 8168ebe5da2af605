"""The evidence against one window's model: Pearson's χ², and a score test of every other string.

A histogram of a few shots per basis is too sparse for χ². The score of one added term is a sum
over all shots, so it stays near to Gaussian, and it has more power against a missing coupling.
"""

from dataclasses import dataclass

import numpy as np

from eeb_learn._methods.windows.fitting.objectives import FitResponse
from eeb_learn._methods.windows.likelihoods.protocol import Pearson
from eeb_learn._methods.windows.likelihoods.purity import looks_singular
from eeb_learn._methods.windows.pauli_vectors import label, site_mask, supports
from eeb_learn._vocabulary.types import Indices, Reals

# One pass gives every candidate's score, but each variance costs a pass of its own. So only the
# most promising get theirs: this many on up to two sites, on three, and on more. The p-value
# counts all candidates, so the shortcut errs on the safe side.
_SHORTLIST = (6, 3, 3)
# A candidate that others mimic to within this share of its information cannot be tested.
_MIMICKED = 1e-9


@dataclass(frozen=True)
class Candidate:
    """A string outside the model.

    Attributes:
        pauli: Its label.
        coefficient: Its estimated coefficient.
        score: That in standard errors.
        multiplicity: Bonferroni's factor. The three kinds of candidates share the significance
            level equally, so the few simple ones need less evidence than the many long ones.
    """

    pauli: str
    coefficient: float
    score: float
    multiplicity: int


@dataclass(frozen=True)
class WindowMisfit:
    """All in units of the noise that the likelihood assumes.

    Attributes:
        pearson: Pearson's statistic.
        ranking: The best candidate, then the best once that is in the model, and so on.
        bias: How far, in standard errors, the estimated window bias can shift any score.
        dispersion: The typical variance of a score over what independent data would give.
        singular: Whether the data look like those of a state without full rank.
    """

    pearson: Pearson
    ranking: tuple[Candidate, ...]
    bias: float
    dispersion: float
    singular: bool


def measure_misfit(linear: FitResponse, biased_values: Reals) -> WindowMisfit:
    """Test the state of ``linear``; ``biased_values`` are its values in a smaller environment."""
    likelihood, values = linear.posterior.likelihood, linear.state.values
    shift = values - biased_values
    bias = max(float(shift @ likelihood.weigh(values, shift)), 0.0) ** 0.5
    ranking, dispersion = _ranking(linear)
    singular = looks_singular(likelihood, values)
    return WindowMisfit(likelihood.chi_square(values), ranking, bias, dispersion, singular)


def _ranking(linear: FitResponse) -> tuple[tuple[Candidate, ...], float]:
    """The ranking and the dispersion. Forward selection keeps mere proxies of a term out."""
    posterior, state = linear.posterior, linear.state
    likelihood, values = posterior.likelihood, state.values
    _, gradient = likelihood.loss(values)
    strings, multiplicity = _shortlist(linear, state.response(gradient))
    effects = np.zeros((len(strings), len(values)))
    for string, effect in zip(strings, effects, strict=True):
        effect[string] = 1
        effect[:] = state.response(effect - posterior.expand(linear.absorb(effect)))
    information = likelihood.information(values, effects)
    scores = -effects @ gradient
    # A rare outcome that did occur swells the observed variance, which tames the score's tail.
    observed = np.array([likelihood.scatter(values, effect) for effect in effects])
    floor = _MIMICKED * likelihood.precision[strings]
    caution = np.maximum(observed / np.maximum(information.diagonal(), floor), 1)

    ranking = []
    left = np.arange(len(strings))
    while (left := left[information[left, left] > floor[left]]).size:
        standard = scores[left] / np.sqrt(caution[left] * information[left, left])
        best = int(np.argmax(standard**2 / 2 - np.log(multiplicity[left])))
        chosen, left = left[best], np.delete(left, best)
        ranking.append(
            Candidate(
                label(int(strings[chosen]), posterior.model.window.sites),
                float(scores[chosen] / information[chosen, chosen]),
                float(standard[best]),
                int(multiplicity[chosen]),
            )
        )
        overlap = information[chosen] / information[chosen, chosen]
        scores = scores - overlap * scores[chosen]
        information = information - np.outer(overlap, information[chosen])
    return tuple(ranking), float(np.median(caution)) if len(caution) else 1.0


def _shortlist(linear: FitResponse, scores: Reals) -> tuple[Indices, Indices]:
    """The most promising candidates, and their multiplicities.

    A candidate is a measured string without a parameter of its own, unless it is on the edge alone.
    """
    model, precision = linear.posterior.model, linear.posterior.likelihood.precision
    sites = model.window.sites
    masks = supports(np.arange(len(precision)), len(sites))
    eligible = (precision > 0) & (masks & ~site_mask(model.window.edge, sites) > 0)
    eligible[model.strings[model.strings_of(np.count_nonzero(model.design, axis=0) == 1)]] = False
    kinds = np.bitwise_count(masks).clip(2, 4) - 2
    chosen, sizes = [], []
    for kind, count in enumerate(_SHORTLIST):
        strings = np.flatnonzero(eligible & (kinds == kind))
        promise = np.abs(scores[strings]) / np.sqrt(precision[strings])
        chosen.append(strings[np.argsort(-promise, kind="stable")[:count]])
        sizes.append(len(strings))
    multiplicity = np.count_nonzero(sizes) * np.repeat(sizes, [len(part) for part in chosen])
    return np.concatenate(chosen), multiplicity
