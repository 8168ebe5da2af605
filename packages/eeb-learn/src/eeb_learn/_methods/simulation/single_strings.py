"""The test of the string that is farthest off. One wrong bond among many hardly moves a moment."""

import numpy as np
from scipy.special import log_ndtr

from eeb_learn._methods.simulation.findings import OutlyingString
from eeb_learn._methods.simulation.fitting.differences import NOISY_STEP
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.ranges import Solution
from eeb_learn._methods.simulation.moments.moments import Moments
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Reals


def outlying_string(
    predictor: Predictor, solution: Solution, zeros: Moments, level: float
) -> list[tuple[float, Finding]]:
    """Its p-value and its description, or nothing if no string can be compared."""
    moments, minimum = predictor.moments, solution.minimum
    singles, point = moments.singles, minimum.local.point
    fitted = np.where(zeros.strings.find(singles.strings) >= 0, 0.0, np.nan)
    places = moments.strings.find(singles.strings)
    simulated = (places >= 0) & (point.expectations is not None)
    if point.expectations is not None:
        # The last step was not simulated.
        moved = point.expectations + _least_change(moments, minimum.fitted - point.values)
        fitted[simulated] = moved[places[simulated]]
    tested = np.flatnonzero(np.isfinite(fitted) & (moments.matches > 0))
    if not len(tested):
        return []
    values, fitted, simulated = singles.values[tested], fitted[tested], simulated[tested]
    # Rare outcomes that did not come up leave the measured variance below the model's.
    unseen = np.maximum(values**2 - fitted**2, 0) / moments.matches[tested]
    measured = np.asarray(singles.stderr)[tested] ** 2 + unseen
    noise = max(2 * point.coarseness**2, point.last_coarseness**2) * measured
    # Each weight gets an equal share of the level, so that the many long strings hide no short one.
    _, kinds, counts = np.unique(
        singles.strings.weights()[tested], return_inverse=True, return_counts=True
    )

    def worst(variances: Reals) -> tuple[float, Finding]:
        scores = np.abs(values - fitted) / np.sqrt(variances)
        logarithms = np.log(2 * len(counts) * counts[kinds]) + log_ndtr(-scores)
        k = int(logarithms.argmin())
        label = singles.strings[int(tested[k])].label
        finding = OutlyingString(label, float(values[k]), float(fitted[k]), float(scores[k]))
        return float(np.exp(logarithms[k])), finding

    variances = measured + noise
    # The parameters' errors take further simulations, and can only make the test pass.
    if worst(variances)[0] < level and simulated.any():
        spread, noises = _spread_of_strings(predictor, solution)
        variances += simulated * np.maximum(spread[places[tested]] - noises * noise, 0)
    return [worst(variances)]


def _least_change(moments: Moments, change: Reals) -> Reals:
    """The least change of the strings that changes the moments by this much."""
    from scipy.sparse.linalg import lsqr  # slow to import

    return np.asarray(lsqr(moments.weights, change)[0])


def _spread_of_strings(predictor: Predictor, solution: Solution) -> tuple[Reals, float]:
    """Each string's variance from the parameters' errors, and how often it holds a run's noise.

    Parameters that leave the moments alike can still differ in a single string, at an edge say.
    """
    point, moments = solution.minimum.local.point, predictor.moments
    variances, axes = np.linalg.eigh(solution.covariance / np.outer(point.units, point.units))
    errors = np.sqrt(np.maximum(variances, 1e-30))
    steps = np.minimum(errors, NOISY_STEP * point.size)
    changes = predictor.changes_of_strings(point, (axes * steps).T)
    # The data pin the moments, so only what they do not show is free to vary.
    changes -= np.array([_least_change(moments, moments.weights @ change) for change in changes])
    scales = (errors / steps) ** 2
    return scales @ changes**2, 2 * float(scales.sum()) * predictor.stochastic
