"""Moments that a handful of events decide, whose covariance the fitted model knows better.

In a cold state an excitation may be expected five times and never come up. The shots then show
no variance along it, and χ² is far too large.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._methods.simulation.comparison import Comparison
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.minima import passing_chi_squared
from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.moments.from_shots import covariance_of
from eeb_learn._methods.simulation.simulating.moment_predictor import MomentPredictor
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliSum

# Dense matrices redraw the run this many times over, within these limits on the shots, and on the
# amplitudes that are turned for them.
_REPEATS, _MOST_SHOTS, _MOST_AMPLITUDES = 4, 2**21, 2**26
# Other simulators are slow to give shots, and are asked only if a moment has fewer events.
_FEW_EVENTS = 100
# The fit is made again if its χ² falls to this share, and to within this factor of passing.
_FALL, _NEARLY = 0.8, 2.0


def allowing_for_rare_events(
    predictor: MomentPredictor, minimum: Minimum, level: float
) -> MomentPredictor | None:
    """With covariances no smaller than the fitted state's; None if that cannot save the fit."""
    coefficients = predictor.space.coefficients(minimum.parameters)
    runs = [
        _widened(*each, predictor.seed)
        for each in zip(predictor.comparisons, coefficients, strict=True)
    ]
    if runs == list(predictor.comparisons):
        return None
    successor = predictor.with_comparisons(runs)
    local = Linearised.at(minimum.point, successor.observed)
    hoped = local.chi_squared(local.best_step(local.size, off_zero=False))
    limit = min(_FALL * minimum.chi_squared, _NEARLY * passing_chi_squared(predictor, level))
    return successor if hoped < limit else None


def _widened(each: Comparison, coefficients: Reals, seed: int) -> Comparison:
    data, moments = each.run.data, each.moments
    draw = getattr(each.simulator, "sample", None)
    if draw is None or not isinstance(data, Shots) or not (repeats := _repeats(each, data)):
        return each
    recipes = np.repeat(data.recipes, repeats * (1 if data.counts is None else data.counts), axis=0)
    try:
        bits = draw(PauliSum(each.model.terms, coefficients), recipes + 1, seed)
    except ValueError:  # It gives no shots in these bases.
        return each
    if (rates := each.run.readout_error) is not None:
        bits ^= np.random.default_rng(seed).random(bits.shape) < rates[np.arange(data.qubits), bits]
    own = repeats * covariance_of(_counted(recipes, bits), moments.strings, moments.weights, rates)
    return replace(each, moments=replace(moments, covariance=larger_of(moments.covariance, own)))


def _repeats(each: Comparison, data: Shots) -> int:
    """How many times over to draw the run from the model; 0 if not at all."""
    if isinstance(each.simulator, DenseSimulator):
        settings = len(np.unique(data.recipes @ 3 ** np.arange(data.qubits)))
        most = (
            _MOST_SHOTS
            if settings * 4**data.qubits <= _MOST_AMPLITUDES
            else _MOST_AMPLITUDES >> data.qubits
        )
        return min(_REPEATS, min(most, _MOST_SHOTS) // data.total)
    moments = each.moments
    rows = moments.singles.strings.find(moments.strings)
    minorities = moments.matches[rows] * (1 - np.abs(moments.singles.values[rows])) / 2
    return int(((moments.weights != 0) @ minorities).min() < _FEW_EVENTS)


def _counted(recipes: NDArray[np.uint8], bits: NDArray[np.uint8]) -> Shots:
    rows = np.ascontiguousarray(2 * recipes + bits + 1, dtype=np.uint8)
    _, first, counts = np.unique(
        rows.view(f"S{rows.shape[1]}"), return_index=True, return_counts=True
    )
    return Shots(recipes[first], bits[first], counts)


def larger_of(first: Reals, second: Reals) -> Reals:
    """Along each axis on which two covariances are both diagonal, the larger variance."""
    root = np.linalg.cholesky(first)
    ratios, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, second).T))
    return np.asarray((root @ axes) * np.maximum(ratios, 1) @ (root @ axes).T)
