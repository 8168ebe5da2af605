"""The refinement alone, on first estimates whose errors are planted."""

from dataclasses import replace

import numpy as np
import pytest
from eeb_cases import chain_index, table_of, with_distant_coupling
from reference import gibbs_state, random_chain, true_coefficients, xxz
from scipy.sparse import csr_array

from eeb_learn._data.run import Run
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._methods.eeb import findings as found
from eeb_learn._methods.eeb.method import Eeb
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.model import Model
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.findings import BiasCaveat
from eeb_learn._vocabulary.types import no_progress
from pauli_algebra import Lattice

H = random_chain(5, seed=1)
FREE = Model.tied(Lattice.chain(5), chain_index(5).terms)
TRUTH = true_coefficients(H, FREE.terms)


class Biased(BiasCaveat):
    text = "Biased."


class Cold(BiasCaveat):
    doubt = "it is cold"
    text = "Cold."


def first_estimate(bias, stderr=1e-5, seed=0, truth=TRUTH, model=FREE, failed=False):
    noise = np.random.default_rng(seed).normal(0, stderr, len(truth))
    return Estimate(
        method="windows",
        model=model,
        parameters=truth + bias + noise,
        stderr=np.full(len(truth), stderr),
        bias=bias,
        tests=(HypothesisTest("fit", failed),),
    )


def refine(first, h=H, sigma=1e-6, seed=0, **options):
    table = table_of(gibbs_state(h), sigma, seed)
    return Eeb(**options).refine(
        Problem((Run(table),), (first.model,), 0.01, Stopwatch(no_progress)), first
    )


def kinds(estimate):
    return [type(finding) for finding in estimate.findings]


def scattered(size):
    return np.random.default_rng(7).normal(0, size, len(TRUTH))


def test_bias_of_the_scale_stays_in_the_uncertainty():
    bias = 1e-3 * TRUTH
    refined = refine(replace(first_estimate(bias), systematic=2 * np.abs(bias)).noting(Biased()))
    large = np.abs(TRUTH) > 0.2
    np.testing.assert_allclose((refined.parameters - TRUTH)[large], bias[large], rtol=0.1)
    np.testing.assert_allclose(refined.bias[large], bias[large], rtol=0.01)
    np.testing.assert_allclose(refined.uncertainty[large], 2 * np.abs(bias[large]), rtol=0.02)
    assert kinds(refined) == [found.BiasRemains]


def test_bias_that_happens_to_cancel_in_the_scale_is_not_relied_on():
    signs = np.zeros(len(TRUTH))
    for k in np.argsort(-np.abs(TRUTH)):
        signs[k] = -np.copysign(1, signs @ TRUTH * TRUTH[k])
    refined = refine(first_estimate(1e-3 * signs))
    assert np.linalg.norm(refined.bias) < 1e-4
    assert np.linalg.norm(refined.systematic) == pytest.approx(1e-3, rel=0.05)


def test_statistical_errors_match_the_scatter():
    draws = [refine(first_estimate(scattered(1e-2), seed=k), sigma=1e-4, seed=k) for k in range(12)]
    scores = [(draw.parameters - TRUTH - draw.bias) / draw.stderr for draw in draws]
    assert np.std(scores) == pytest.approx(1, abs=0.15)


def test_correlated_errors_of_the_first_estimate_do_not_average_out():
    along_the_scale = 1e-8 * np.outer(TRUTH, TRUTH)
    first = replace(first_estimate(scattered(1e-2), 0), covariance=along_the_scale)
    assert np.linalg.norm(refine(first).stderr) > 0.99e-4 * np.linalg.norm(TRUTH)


def test_errors_that_come_from_the_same_data_are_not_averaged_as_independent():
    # Alike in precision, two estimates average to 0.71 of the error only if they are independent.
    alone = refine(first_estimate(scattered(1e-2)), sigma=1e-4).stderr
    size = float(np.median(alone))
    both = refine(first_estimate(scattered(size / 3), size), sigma=1e-4).stderr
    assert 0.8 < np.median(both) / size < 1


def test_parameters_that_share_strings_are_projected():
    mixing = np.eye(len(TRUTH)) + 0.5 * np.eye(len(TRUTH), k=1)
    model = replace(FREE, weights=csr_array(mixing))
    truth = np.linalg.solve(mixing, TRUTH)
    refined = refine(first_estimate(scattered(1e-2), truth=truth, model=model))
    ratios = (refined.parameters / truth)[np.abs(truth) > 0.2]
    assert np.ptp(ratios) < 2e-4
    assert (np.abs(refined.parameters - truth) < 4 * refined.uncertainty).all()


def test_doubt_of_a_cold_state_outlives_its_warning():
    refined = refine(first_estimate(scattered(1e-2)).noting(Cold()))
    assert (refined.verdict, kinds(refined)) == ("inconclusive", [found.ColdScale])


def test_hopeless_bias_gives_way_to_eeb():
    refined = refine(first_estimate(0.3 * TRUTH))
    assert refined.method == "eeb"
    assert (np.abs(refined.parameters - TRUTH) < 4 * refined.stderr).all()
    assert found.RoughScale in kinds(refined)


def test_estimate_that_stationarity_contradicts_is_left_in_doubt():
    first = first_estimate(scattered(1e-4))
    first = replace(first, parameters=first.parameters + scattered(0.05))
    refined = refine(first)
    assert (refined.verdict, kinds(refined)) == ("inconclusive", [found.NeitherSure])
    assert np.array_equal(refined.parameters, first.parameters)


def test_refusal_for_memory_is_reported_as_such(monkeypatch):
    monkeypatch.setenv("EEB_LEARN_MEMORY_GB", "1e-4")
    assert "memory" in refine(first_estimate(scattered(1e-2))).reason
    refined = refine(first_estimate(0 * TRUTH, failed=True), certify=True)
    assert kinds(refined) == [found.CannotCertify]
    assert "memory" in str(refined.findings[0])


def test_verdict_that_eeb_cannot_match_says_why_it_has_no_certificate():
    first = first_estimate(0 * TRUTH, failed=True)
    refined = refine(first, with_distant_coupling(xxz(5), 0.01), sigma=1e-2, certify=True)
    assert (refined.verdict, refined.certificate) == ("ruled_out", None)
    assert kinds(refined) == [found.NothingToCertify]
