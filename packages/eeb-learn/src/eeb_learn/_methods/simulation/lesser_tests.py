"""Two tests beside χ²: the moments that symmetry makes zero, and the string farthest off."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from eeb_learn._methods.simulation.comparison import stacked
from eeb_learn._methods.simulation.covariance import Weights
from eeb_learn._methods.simulation.findings import BrokenSymmetry, OutlyingString
from eeb_learn._methods.simulation.fitting.ranges import BestFit
from eeb_learn._methods.simulation.goodness import chance_of
from eeb_learn._methods.simulation.moments.moments import MeasuredMoments
from eeb_learn._methods.simulation.simulating.differences import NOISY_STEP
from eeb_learn._methods.simulation.simulating.moment_predictor import MomentPredictor
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Reals


def lesser_tests(
    predictor: MomentPredictor, solution: BestFit, level: float
) -> list[tuple[float, Finding]]:
    """The p-value of each that can be made, and what to say if it fails."""
    count = len(predictor.comparisons)
    outliers = [
        (
            min(1.0, p * count),
            replace(worst, label=f"{worst.label} in run {run}") if count > 1 else worst,
        )
        for run in range(count)
        for p, worst in _outlying_string(predictor, run, solution, level / count)
    ]
    return [*_broken_symmetry(predictor), *sorted(outliers, key=lambda test: test[0])[:1]]


def _broken_symmetry(predictor: MomentPredictor) -> list[tuple[float, Finding]]:
    zeros = stacked([each.zeros for each in predictor.comparisons])
    if not len(zeros):
        return []
    whitened = Weights(zeros.covariance)(zeros.values)
    k = int(np.abs(zeros.values / zeros.errors).argmax())
    finding = BrokenSymmetry(zeros.labels[k], float(zeros.values[k]), float(zeros.errors[k]))
    return [(chance_of(float(whitened @ whitened), len(zeros), zeros.samples), finding)]


def _outlying_string(
    predictor: MomentPredictor, run: int, solution: BestFit, level: float
) -> list[tuple[float, OutlyingString]]:
    """One wrong bond among many hardly moves a moment. Nothing, if no string can be compared."""
    each, minimum = predictor.comparisons[run], solution.minimum
    moments, zeros, singles, point = each.moments, each.zeros, each.moments.singles, minimum.point
    expectations, rows = point.expectations[run], point.covariance.rows[run]
    fitted = np.where(zeros.strings.find(singles.strings) >= 0, 0.0, np.nan)
    places = moments.strings.find(singles.strings)
    simulated = (places >= 0) & (expectations is not None)
    if expectations is not None:
        # The last step was not simulated.
        moved = expectations + _least_change(moments, (minimum.fitted - point.values)[rows])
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

    def worst(variances: Reals) -> tuple[float, OutlyingString]:
        scores = np.abs(values - fitted) / np.sqrt(variances)
        logarithms = np.log(2 * len(counts) * counts[kinds]) + log_ndtr(-scores)
        k = int(logarithms.argmin())
        label = singles.strings[int(tested[k])].label
        finding = OutlyingString(label, float(values[k]), float(fitted[k]), float(scores[k]))
        return float(np.exp(logarithms[k])), finding

    # A string may be off by the largest systematic error of any moment.
    truncation = (point.systematic[:, rows] ** 2).sum(axis=0).max()
    variances = measured + noise + simulated * truncation
    # The parameters' errors take further simulations, and can only make the test pass.
    if worst(variances)[0] < level and simulated.any() and len(each.places):
        spread, noises = _spread_of_strings(predictor, run, solution)
        variances += simulated * np.maximum(spread[places[tested]] - noises * noise, 0)
    return [worst(variances)]


def _least_change(moments: MeasuredMoments, change: Reals) -> Reals:
    """The least change of the strings that changes the moments by this much."""
    from scipy.sparse.linalg import lsqr  # slow to import

    return np.asarray(lsqr(moments.weights, change)[0])


def _spread_of_strings(
    predictor: MomentPredictor, run: int, solution: BestFit
) -> tuple[Reals, float]:
    """Each string's variance from the parameters' errors, and how often it holds a run's noise.

    Parameters that leave the moments alike can still differ in a single string, at an edge say.
    """
    point, each = solution.minimum.point, predictor.comparisons[run]
    moments, units = each.moments, point.position.units[each.places]
    covariance = solution.covariance[np.ix_(each.places, each.places)]
    variances, axes = np.linalg.eigh(covariance / np.outer(units, units))
    errors = np.sqrt(np.maximum(variances, 1e-30))
    steps = np.minimum(errors, NOISY_STEP * point.position.size)
    changes = predictor.changes_of_strings(run, point, (axes * steps).T)
    # The data pin the moments, so only what they do not show is free to vary.
    changes -= np.array([_least_change(moments, moments.weights @ change) for change in changes])
    scales = (errors / steps) ** 2
    return scales @ changes**2, 2 * float(scales.sum()) * predictor.stochastic
