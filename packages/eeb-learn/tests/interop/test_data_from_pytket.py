"""pytket's results, whose bits may be stored in any order."""

import json
from collections import Counter

import pytest
from interop_cases import BASES, RHO, assert_state, drawn

pytket = pytest.importorskip("pytket")
BackendResult = pytest.importorskip("pytket.backends.backendresult").BackendResult
OutcomeArray = pytest.importorskip("pytket.utils.outcomearray").OutcomeArray


def result(basis, counted):
    rows, bits = drawn(basis)[:, [2, 0, 1]], [pytket.Bit(number) for number in (10, 1, 2)]
    if not counted:
        return BackendResult(shots=OutcomeArray.from_readouts(rows), c_bits=bits)
    counts = Counter(map(tuple, rows.tolist()))
    packed = {OutcomeArray.from_readouts([row]): count for row, count in counts.items()}
    return BackendResult(counts=Counter(packed), c_bits=bits)


@pytest.mark.parametrize("counted", [False, True])
def test_results_by_basis_their_json_and_their_counts(tmp_path, counted):
    results = {basis: result(basis, counted) for basis in BASES}
    (path := tmp_path / "a.json").write_text(
        json.dumps({b: r.to_dict() for b, r in results.items()})
    )
    for source in (results, path, results["ZZZ"], results["ZZZ"].to_dict()):
        assert assert_state(source).labels == ("c[1]", "c[2]", "c[10]")
    assert_state({basis: each.get_counts() for basis, each in results.items()}, "pytket")


def test_a_density_matrix():
    assert_state(BackendResult(density_matrix=RHO, q_bits=[pytket.Qubit(n) for n in range(3)]))
