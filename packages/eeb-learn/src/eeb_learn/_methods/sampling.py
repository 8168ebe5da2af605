"""What only a finished fit shows of how the shots were sampled."""

from dataclasses import replace

import numpy as np

from eeb_learn._data.run import Run
from eeb_learn._data.sampling.hot_tail import LEAST_EVIDENCE, HotTail, find_hot_tail
from eeb_learn._data.shots import Shots
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.findings import Caveat
from eeb_learn._vocabulary.types import Indices

# A fit whose errors are a larger share of its coefficients cannot say which shots are hot.
_ROUGHEST = 0.25
# Missing terms also put too many shots at high energies, but these do not stand apart so clearly.
_CLEAR = 0.5
# In a run that drifts, a larger share of hot shots is only its warmer part.
_BURST = 0.05


class FixedTotal(Caveat):
    total: int
    doubt = "every shot has the same total"
    text = (
        "Every shot in Z has the total Σ Z = {total}, so the state lies in one sector, and this "
        "fit does not. Its coefficients are biased, by more in a smaller system. To fit within "
        "the sector, use a model that conserves the total, with --method simulation."
    )


def reviewed(problem: Problem, estimate: Estimate) -> Estimate:
    """With a warning for each run that has a hot tail, or a fixed total that the fit ignored."""
    if any(isinstance(found, HotTail | FixedTotal) for found in estimate.findings):
        return estimate
    models = problem.models if len(problem.models) > 1 else (estimate.model,)
    places = problem.places if len(models) > 1 else (np.arange(len(estimate.parameters)),)
    sectors = estimate.magnetisations or (None,) * len(models)
    for run, model, own, sector in zip(problem.runs, models, places, sectors, strict=True):
        if sector is not None:
            continue
        if run.fixed_total is not None:
            estimate = estimate.noting(FixedTotal(run.fixed_total))
        elif tail := _hot_tail(run, model, estimate, own):
            # A test that failed did so rightly: a mixture is no Gibbs state.
            doubt = "some samples are far hotter than the rest"
            tests = [
                t if t.failed else replace(t, doubts=(*t.doubts, doubt)) for t in estimate.tests
            ]
            estimate = replace(estimate, tests=tuple(tests)).noting(tail)
    return estimate


def _hot_tail(run: Run, model: Model, estimate: Estimate, own: Indices) -> HotTail | None:
    shots, errors = run.data, estimate.uncertainty
    if not isinstance(shots, Shots) or errors is None or shots.qubits != model.terms.qubits:
        return None
    parameters = estimate.parameters[own]
    coefficients, slopes = model.coefficients(parameters), model.jacobian(parameters)
    square = coefficients @ coefficients
    rough = np.sum((abs(slopes) @ errors[own]) ** 2)
    if not rough < _ROUGHEST**2 * square:
        return None
    if (tail := find_hot_tail(shots, run.readout_error, model.terms, coefficients)) is None:
        return None
    # A fit that makes poor use of the shots misses them by more than chance, and not for a tail.
    gradient = np.zeros(len(errors))
    gradient[own] = coefficients @ slopes / square
    variance = 0.0 if estimate.covariance is None else gradient @ (estimate.covariance @ gradient)
    bias = 0.0 if estimate.bias is None else gradient[own] @ estimate.bias[own]
    waste = tail.information * (np.nan_to_num(variance) + bias**2) if tail.clarity < _CLEAR else 1
    dependence = run.dependence(model.lattice.edges)
    if not dependence.is_steady and tail.count > _BURST * tail.total:
        return None
    evidence = tail.evidence / max(waste, dependence.factor)
    # Where a test failed, the tail must be the better explanation.
    rival = min((test.p_value or 0 for test in estimate.tests if test.failed), default=1)
    explains = tail.clarity >= _CLEAR or np.exp(-evidence) < rival
    return tail if evidence > LEAST_EVIDENCE and explains else None
