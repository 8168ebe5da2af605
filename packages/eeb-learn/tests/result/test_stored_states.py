"""The fitted states in a result's JSON."""

import json
from dataclasses import replace

import numpy as np
import pytest
from made_results import made_result
from scipy.sparse import csr_array, issparse

from eeb_learn import InputError, Result
from eeb_learn._result.fitted_state import FittedState


def with_state(qubits, kind):
    result, rng = made_result(qubits), np.random.default_rng(0)
    count = len(result.terms)
    factor = rng.normal(size=(count, count))
    state = FittedState(
        terms=result.terms,
        coefficients=result.coefficients,
        slopes=csr_array(np.eye(count)),
        covariance=kind(factor + factor.T),
        systematic=np.zeros(count),
        unbounded=np.zeros((0, count)),
    )
    return replace(result, states=(state, replace(state, beta=2.0)))


@pytest.mark.parametrize("kind", [np.asarray, csr_array])
@pytest.mark.parametrize("qubits", [2, 10])
def test_a_covariance_reads_back_exactly(qubits, kind, tmp_path):
    result = with_state(qubits, kind)
    result.save(path := tmp_path / "r.json")
    first, second = (loaded := Result.load(path)).states
    assert (loaded, first.beta, second.beta) == (result, None, 2.0)
    assert issparse(second.covariance) == (kind is csr_array)
    assert abs(second.covariance - result.states[0].covariance).max() == 0


@pytest.mark.parametrize(
    "damage",
    [{"shape": [3, 3], "values": [0.0] * 9}, {"shape": [15, 15], "values": "?"}, {"values": []}, 7],
)
def test_a_damaged_state_is_refused(damage, tmp_path):
    with_state(2, np.asarray).save(path := tmp_path / "r.json")
    document = json.loads(path.read_text())
    document["states"][0]["covariance"] = damage
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"r\.json is not a valid result: states\[0\] is damaged"):
        Result.load(path)
