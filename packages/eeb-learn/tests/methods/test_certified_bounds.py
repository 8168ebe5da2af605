from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from eeb_cases import missing_term_state, table_of
from reference import (
    classical_ising,
    exact_table,
    gibbs_state,
    random_chain,
    sample_shots,
    tilted_ising,
    true_coefficients,
    xxz,
)

from eeb_learn import learn
from eeb_learn._data.run import Run
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._methods.bounds import OutsideBounds, add_bounds
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import no_progress
from eeb_learn.eeb._bounds import sweep
from pauli_algebra import Lattice, PauliSum

H = tilted_ising(4)
TABLE = table_of(gibbs_state(H), sigma=1e-6)


def bounded(data, **options):
    return learn(data, **{"method": "eeb", "bounds": True, "workers": 1} | options)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def widths(result, h):
    """Those of the intervals, which must hold the truth."""
    truth = true_coefficients(h, result.terms)
    assert ((result.lower <= truth) & (truth <= result.upper)).all()
    return result.upper - result.lower


@pytest.mark.slow
def test_intervals_of_a_warm_chain_are_narrow():
    h = random_chain(6, seed=0) * 0.8
    result = bounded(table_of(gibbs_state(h), sigma=1e-7))
    assert np.median(widths(result, h)) < 0.02 * np.abs(h.coefficients).max()
    assert any("99 %" in note for note in result.notes)


@pytest.mark.parametrize(("beta", "sigma"), [(1, 1e-4), (1, 1e-3), (1, 1e-2), (4, 1e-8), (30, 0)])
def test_truth_lies_inside(beta, sigma):
    h = xxz(3) * beta
    widths(bounded(table_of(gibbs_state(h), sigma), terms=h.strings, cap=40), h)


def test_bounds_do_not_depend_on_the_method():
    first, second = (bounded(TABLE, method=name, uniform=True) for name in ("eeb", "windows"))
    assert np.array_equal([first.lower, first.upper], [second.lower, second.upper])
    assert widths(first, H).max() < 0.02


def test_patches_give_the_same_bounds_wherever_they_run(monkeypatch):
    monkeypatch.setattr(sweep, "_PATCH_STRINGS", (39,))
    monkeypatch.setattr(sweep, "_WHOLE_STRINGS", 0)
    h = tilted_ising(6)
    table = table_of(gibbs_state(h), sigma=1e-6)
    alone = bounded(table, terms=h.strings)
    with ThreadPoolExecutor(2) as executor:
        shared = bounded(table, terms=h.strings, executor=executor, workers=None)
    assert widths(alone, h).max() < 0.5
    np.testing.assert_allclose(shared.lower, alone.lower)


def test_patches_share_the_significance(monkeypatch):
    chances, margins = [], sweep.values_with_margins

    def counting(*arguments, chance, **options):
        chances.append(chance)
        return margins(*arguments, chance=chance, **options)

    monkeypatch.setattr(sweep, "values_with_margins", counting)
    bounded(table_of(gibbs_state(H), sigma=0.1), significance=0.05)
    assert len(chances) > 4
    assert sum(chances) <= 0.05


def test_smaller_patches_serve_where_strings_are_missing():
    h = PauliSum.from_terms({f"Z{i}": 0.2 * i for i in range(4)} | {"X1": 0.4})
    table = exact_table(gibbs_state(h), TABLE.strings[TABLE.strings.weights() == 1])
    assert widths(bounded(table, method="windows", locality=1), h).max() < 1e-3
    result = bounded(exact_table(gibbs_state(H), H.strings), method="windows", terms=H.strings)
    assert np.isinf(widths(result, H)).all()
    assert warned(result, "lack strings")


def test_only_chosen_terms_are_bounded():
    result = bounded(TABLE, terms=H.strings, bounds_of=["X1"])
    assert result.terms[np.isfinite(widths(result, H))].labels() == ["X1"]


def test_weighted_parameter_is_bounded():
    (beta,) = bounded(table_of(gibbs_state(H, 0.7), sigma=1e-6), hamiltonian=H).groups
    assert 0.69 < beta.lower < 0.7 < beta.upper < 0.71


def test_z_snapshots_bound_a_classical_model():
    h = classical_ising(4)
    shots = sample_shots(gibbs_state(h), 10**8, 0, ["ZZZZ"])
    assert widths(bounded(shots, method="auto", model="ising"), h).max() < 0.3


def test_end_that_only_the_cap_limits_is_open():
    result = bounded(table_of(gibbs_state(H), sigma=0.1), uniform=True)
    assert {(group.lower, group.upper) for group in result.groups} == {(None, None)}
    assert warned(result, "Only the cap")


def test_empty_interval_rules_the_model_out():
    table = table_of(missing_term_state(4), sigma=1e-6)
    result = bounded(table, uniform=True)
    assert any("leave no value" in sentence for sentence in result.evidence)
    assert {(g.lower, g.upper) for g in result.groups} - {(None, None)} == {(10, -10)}
    capped = bounded(TABLE, uniform=True, cap=0.5)
    assert capped.verdict == "ruled_out"
    assert warned(capped, "Raise the cap")


def test_estimate_outside_its_bounds_is_named():
    model = Model.tied(Lattice.chain(4), H.strings)
    problem = Problem((Run(TABLE),), (model,), 0.01, Stopwatch(no_progress))
    parameters = H.coefficients.real + 0.2 * np.eye(len(H.strings))[0]
    for stderr, outside in [(0.01, [OutsideBounds("Z0 Z1")]), (0.1, [])]:
        errors = np.full(len(parameters), stderr)
        estimate = Estimate(method="any", model=model, parameters=parameters, stderr=errors)
        findings = add_bounds(problem, estimate, cap=10, workers=1).findings
        assert [finding for finding in findings if isinstance(finding, OutsideBounds)] == outside


def test_data_without_a_noise_level_give_no_bounds():
    result = bounded(replace(TABLE, stderr=None))
    assert np.isinf(widths(result, H)).all()
    assert warned(result, "no certified bounds")
