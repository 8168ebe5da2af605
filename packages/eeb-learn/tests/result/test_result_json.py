import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from made_results import made_eeb_result, made_result, with_groups, with_only_z

from eeb_learn import Result
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import Lattice

FIXTURE = Path(__file__).with_name("result-v1.json")


def saved(result, tmp_path):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    result.save(tmp_path / "r.json")
    return json.loads((tmp_path / "r.json").read_text(encoding="ascii"), parse_constant=refuse)


@pytest.mark.parametrize(
    "result",
    [
        made_result(1),
        made_result(70, failing=[3], warnings=("β is large",), known_temperature=0.3),
        made_eeb_result(Lattice.ring(5), sites=(4, 2, 9, 1, 0)),
        with_groups(with_only_z(made_result(Lattice.grid(2, 3)))),
        made_result(Lattice.complete(3)),
        made_result(Lattice.from_edges([(0, 2), (1, 2)], qubits=4)),
    ],
    ids=repr,
)
def test_a_result_loads_back_equal(result, tmp_path):
    saved(result, tmp_path)
    loaded = Result.load(tmp_path / "r.json")
    assert loaded == result
    assert loaded.summary(full=True) == result.summary(full=True)
    for name in ("lattice", "terms", "groups", "eeb", "windows", "sites", "timings"):
        assert getattr(loaded, name) == getattr(result, name)
    np.testing.assert_array_equal(loaded.coefficients, result.coefficients)


def test_the_documented_keys_and_nulls(tmp_path):
    result = with_only_z(made_eeb_result(3, warnings=("cold",)))
    document = saved(result, tmp_path)
    head = {"format_version": 1, "verdict": "consistent", "method": "eeb", "qubits": 3}
    assert document.items() >= (head | {"warnings": ["cold"]}).items()
    terms = {term["pauli"]: term for term in document["terms"]}
    assert terms["X0 X1"]["coefficient"] is None
    assert terms["Z0 Z1"]["coefficient"] == pytest.approx(0.5, abs=1e-3)
    assert terms["Z0 Z1"]["stderr"] is None


def test_infinite_and_numpy_numbers_stay_strict_json(tmp_path):
    result = made_eeb_result(2, stderr=np.full(15, np.inf))
    numbers = {"w_threshold": np.inf, "mu": np.float64("nan"), "kernel_dimension": np.int64(3)}
    result = replace(result, eeb=replace(result.eeb, **numbers))
    assert saved(result, tmp_path)["terms"][0]["stderr"] is None
    loaded = Result.load(tmp_path / "r.json")
    assert loaded == result
    assert loaded.eeb.w_threshold == np.inf


def test_the_first_version_still_loads():
    result = Result.load(FIXTURE)
    assert (result.verdict, result.method) == ("ruled_out", "windows")
    assert result.lattice == Lattice.ring(4)
    assert result.sites == (2, 3, 4, 5)
    assert result.undetermined == ("X0",)
    assert result.to_frame().set_index("pauli").loc["Z0 Z1"].tolist() == [
        *(0.5, 0.01, -0.001, "J", 1.0, 0.02),
        *(np.hypot(0.01, 0.001), 2 * np.hypot(0.01, 0.001)),
    ]
    assert result.eeb.w_spectrum == (1e-06, 0.002)
    assert result.windows.fits[0].failed
    assert result.windows.suggested_terms[0].pauli == "Z0 Z2"


def test_the_format_has_lost_no_key(tmp_path):
    def keys(value, prefix=""):
        if isinstance(value, dict):
            return {
                k for key in value for k in {prefix + key} | keys(value[key], f"{prefix}{key}.")
            }
        return keys(value[0], prefix) if isinstance(value, list) and value else set()

    assert keys(saved(Result.load(FIXTURE), tmp_path)) >= keys(json.loads(FIXTURE.read_text()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "version 2.*Upgrade"),
        ({"format_version": "1"}, "format_version"),
        ({"verdict": "fine"}, "verdict: expected one of"),
        ({"qubits": 10**12}, "qubits"),
        ({"qubits": 1, "lattice": {"kind": "chain"}}, "site"),
        ({"lattice": {"kind": "grid", "shape": [10**9, 10**9]}}, "shape"),
        ({"terms": [{"pauli": "X0"}]}, r"terms\[0\].coefficient is missing"),
        ({"terms": [{"pauli": "X0", "coefficient": "big"}]}, "expected a number"),
        ({"terms": [{"pauli": "Q0", "coefficient": 1}]}, "Q"),
        ({"warnings": "cold"}, "expected a list"),
    ],
)
def test_a_faulty_file_is_named_with_its_fault(tmp_path, change, message):
    (tmp_path / "r.json").write_text(json.dumps(json.loads(FIXTURE.read_text()) | change))
    with pytest.raises(InputError, match=rf"r\.json.*{message}"):
        Result.load(tmp_path / "r.json")


@pytest.mark.parametrize("content", [b"", b"[1]", b"\xff\x00\x01", b'{"format_version": 1', None])
def test_what_is_no_result_is_refused(tmp_path, content):
    if content is not None:
        (tmp_path / "r.json").write_bytes(content)
    with pytest.raises(InputError, match=r"r\.json"):
        Result.load(tmp_path / "r.json")
