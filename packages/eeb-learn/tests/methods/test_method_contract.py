"""What every method in the registry promises, on a job that all of them can do."""

import dataclasses
import inspect
from functools import cache

import numpy as np
import pytest
from reference import gibbs_state, sample_shots

import eeb_learn
from eeb_learn._data.run import Run
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._methods.protocol import Assessment, Problem
from eeb_learn._methods.registry import METHODS, configured_methods, method_class
from eeb_learn._model.building import build_model
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.findings import Caveat, Evidence, Note
from eeb_learn._vocabulary.types import no_progress
from pauli_algebra import Lattice, PauliSum

pytestmark = pytest.mark.parametrize("name", METHODS)

GROUPS = {"Z0 Z1": "J", "Z1 Z2": "J", "Z2 Z3": "J", "Z0": "h", "Z3": None}
TRUTH = {"J": -0.5, "h": 0.3, None: -0.2}


def problem_for(name, **extra):
    """Shots in all bases, or else in Z alone for a method that refuses those."""
    h = PauliSum.from_terms({label: TRUTH[group] for label, group in GROUPS.items()})
    state = gibbs_state(h + PauliSum.from_terms(extra, qubits=4))
    model = Model.tied(Lattice.chain(4), h.strings, [*GROUPS.values()])
    for settings in (None, ["ZZZZ"]):
        shots = sample_shots(state, 10**9, 1, settings)
        problem = Problem((Run(shots),), (model,), 0.01, Stopwatch(no_progress))
        if configured_methods(name)[name].assess(problem).refusal is None:
            return problem
    pytest.fail(f"{name} refuses both kinds of shots")


@cache
def result_of(name):
    return eeb_learn.learn(problem_for(name).run.data, terms=GROUPS, method=name)


def test_its_options_are_keywords_of_learn(name):
    kind = method_class(name)
    assert kind.name == name
    assert {f.name for f in dataclasses.fields(kind)} <= {
        *inspect.signature(eeb_learn.learn).parameters
    }


def test_it_assesses_and_then_finds_the_planted_parameters(name):
    method, problem = configured_methods(name)[name], problem_for(name)
    assert isinstance(method.assess(problem), Assessment)
    estimate = method.fit(problem)
    assert (estimate.method, estimate.verdict) == (name, "consistent")
    truth = [TRUTH[group] for group in estimate.model.names]
    np.testing.assert_array_less(np.abs(estimate.parameters - truth), 4 * estimate.stderr)
    np.testing.assert_allclose(estimate.covariance.diagonal(), estimate.stderr**2)
    assert np.linalg.eigvalsh(estimate.covariance)[0] > 0
    assert all(isinstance(found, Evidence | Caveat | Note) for found in estimate.findings)
    assert isinstance(estimate.diagnostics[name], method.diagnostics)


def test_it_rules_out_a_missing_coupling(name):
    problem = problem_for(name, **{"Z0 Z2": 0.4})
    assert configured_methods(name)[name].fit(problem).verdict == "ruled_out"


def test_it_gives_the_same_result_twice(name):
    assert result_of.__wrapped__(name) == result_of(name)


def test_its_result_is_stored_and_shown(name, tmp_path):
    result = result_of(name)
    result.save(tmp_path / "result.json")
    loaded = eeb_learn.Result.load(tmp_path / "result.json")
    assert loaded == result
    assert getattr(loaded, name) == result.diagnostics[name]
    assert result.diagnostics[name].describe(result)[0][:20] in loaded.summary(full=True)
    loaded.write_report(tmp_path / "report.html")
    titles = [chart.title for chart in result.diagnostics[name].charts(result)]
    assert all(title in (tmp_path / "report.html").read_text("utf-8") for title in titles)


def test_it_finds_the_temperature_of_a_given_hamiltonian(name):
    h = {label: 2 * TRUTH[group] for label, group in GROUPS.items()}
    result = eeb_learn.learn(problem_for(name).run.data, hamiltonian=h, method=name)
    (beta,) = result.groups
    assert (beta.name, result.verdict) == ("beta", "consistent")
    assert beta.coefficient == pytest.approx(0.5, abs=4 * beta.uncertainty)
    np.testing.assert_allclose(result.coefficients, beta.coefficient * np.array([*h.values()]))


def test_it_takes_a_string_that_belongs_to_two_parameters(name):
    bonds = {f"Z{i} Z{i + 1}": 2 for i in range(3)}
    model = {"a": bonds | {"Z0": 1}, "b": {"Z0": -0.5}, "c": {"Z3": 1}}
    result = eeb_learn.learn(problem_for(name).run.data, model=model, method=name)
    assert result.verdict == "consistent"
    for group, truth in zip(result.groups, (-0.25, -1.1, -0.2), strict=True):
        assert group.coefficient == pytest.approx(truth, abs=4 * group.uncertainty)


def test_it_rules_out_wrong_weights(name):
    h = {label: TRUTH[group] for label, group in GROUPS.items()} | {"Z1 Z2": -0.1}
    result = eeb_learn.learn(problem_for(name).run.data, hamiltonian=h, method=name)
    assert result.verdict == "ruled_out"


def test_it_fits_a_curved_model_or_refuses_it(name):
    def curved(root, h, edge):
        return {f"Z{i} Z{i + 1}": -(root**2) for i in range(3)} | {"Z0": h, "Z3": edge}

    problem = dataclasses.replace(
        problem_for(name), models=(build_model(Lattice.chain(4), model=curved),)
    )
    method = configured_methods(name)[name]
    if method.assess(problem).refusal is None:
        np.testing.assert_allclose(
            np.abs(method.fit(problem).parameters), [0.5**0.5, 0.3, 0.2], atol=1e-3
        )
    else:
        with pytest.raises(eeb_learn.InputError, match="linear"):
            eeb_learn.learn(problem.run.data, model=curved, method=name)
