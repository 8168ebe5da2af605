"""How far the state is from a given Hamiltonian's, where the data rule that one out.

Enough shots rule out any real device. So the state is learned again with every local term free,
and compared with the Gibbs state of the given h at its best beta.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.model import Model
from eeb_learn._model.posing import pose_model
from eeb_learn._predict.error_axes import ErrorAxes
from eeb_learn._predict.nearness import QUICK_FIDELITY_QUBITS, fidelity, rough_relative_entropy
from eeb_learn._predict.subject import Subject
from eeb_learn._runs.options import Options
from eeb_learn._runs.states import fitted_states
from eeb_learn._vocabulary.errors import ComputationError, InputError
from eeb_learn._vocabulary.findings import Evidence
from eeb_learn._vocabulary.phrases import measured
from pauli_algebra import PauliBatch, PauliSum

# The methods that fit many free terms quickly, and the seconds that one may expect to take.
_QUICK_METHODS, _PATIENCE = ("pseudolikelihood", "windows"), 30.0
_STAGE = "measuring how far off the state is"


class DistanceOfStates(Evidence):
    distance: str
    share: float
    caution: str
    text = (
        "How far off: a fit with all local terms free{caution} {distance}its coefficients differ "
        "from those of βh by {share:.0%} (root mean square)."
    )


class DistanceOfMeans(Evidence):
    label: str
    difference: str
    text = (
        "How far off: the measured means differ from the model's by up to {difference} ({label})."
    )


def with_distance(problem: Problem, estimate: Estimate, options: Options) -> Estimate:
    """With one more piece of evidence, if a given Hamiltonian was ruled out."""
    if options.form != "hamiltonian" or estimate.verdict != "ruled_out":
        return estimate
    with problem.stopwatch.stage(_STAGE):
        findings = (
            *_of_states(problem, estimate, options),
            *_of_means(estimate),
        )
    return replace(estimate, findings=(*findings[:1], *estimate.findings))


def _of_states(problem: Problem, estimate: Estimate, options: Options) -> Iterator[Evidence]:
    model = estimate.model
    in_sector = any(total is not None for total in estimate.magnetisations)
    if len(problem.runs) > 1 or in_sector or model.lattice.infinite:
        return
    target = PauliSum(model.terms, np.nan_to_num(model.coefficients(estimate.parameters)))
    try:
        local = pose_model(problem.run.data, model.lattice, None).terms
        terms, _ = PauliBatch.concatenate([model.terms, local]).unique()
        wide = Problem(
            problem.runs,
            (Model.tied(model.lattice, terms),),
            problem.significance,
            Stopwatch(problem.stopwatch.progress),
        )
        if (free := _quick_fit(wide, options)) is None:
            return
    except (InputError, ComputationError):
        return
    (fitted,) = fitted_states(wide, free)
    if fitted.covariance is None or fitted.unbounded.shape[0]:
        return
    subject = Subject(
        fitted=fitted,
        lattice=model.lattice,
        axes=ErrorAxes.of(fitted, np.random.default_rng([options.seed, 1])),
        target=target,
        simulator="auto",
        seed=options.seed,
        progress=problem.stopwatch.progress,
    )
    given = target.coefficients_of(terms).real
    excess = np.square(fitted.coefficients - given).sum() - fitted.covariance.diagonal().sum()
    size = max(np.square(given).sum(), np.square(fitted.coefficients).sum())
    caution = " (ruled out too)" * (free.verdict == "ruled_out")
    yield DistanceOfStates(_distance(subject), math.sqrt(max(excess, 0) / size), caution)


def _quick_fit(problem: Problem, options: Options) -> Estimate | None:
    for name in _QUICK_METHODS:
        assessment = options.methods[name].assess(problem)
        if assessment.refusal is None and assessment.seconds <= _PATIENCE:
            return options.methods[name].fit(problem)
    return None


def _distance(subject: Subject) -> str:
    qubits = subject.lattice.qubits
    if qubits <= QUICK_FIDELITY_QUBITS:
        found = fidelity(subject)
        value = measured(min(found.value - found.bias, 1), found.spread)
        return f"has a fidelity of {value} to this model's state, and "
    if (nats := rough_relative_entropy(subject)) is None:
        return "shows that "
    return (
        f"has a relative entropy of about {nats:.2g} to this model's state ({nats / qubits:.2g} a "
        f"site), so a fidelity of at least about {math.exp(-nats):.3g}, and "
    )


def _of_means(estimate: Estimate) -> Iterator[Evidence]:
    """Where the data do not determine a free fit, as snapshots of a quantum model do not."""
    if moments := getattr(estimate.diagnostics.get("simulation"), "moments", ()):
        worst = max(moments, key=lambda each: abs(each.measured - each.fitted) - 2 * each.stderr)
        difference = measured(abs(worst.measured - worst.fitted), worst.stderr)
        yield DistanceOfMeans(worst.label, difference)
