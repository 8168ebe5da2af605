import subprocess
import sys

import pytest

from pauli_algebra import PauliSum, interop


@pytest.mark.parametrize("library", ["qiskit", "stim", "openfermion", "pennylane"])
def test_a_missing_library_is_named(monkeypatch, library):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, "qiskit.quantum_info", raising=False)
    with pytest.raises(ModuleNotFoundError, match=f"pip install {library}"):
        getattr(interop, f"to_{library}")(PauliSum.from_terms({"X0": 1}))


def test_importing_loads_only_numpy():
    code = "import sys, pauli_algebra.interop; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded
    assert {"scipy", "hypothesis", "qiskit", "stim", "openfermion", "pennylane"}.isdisjoint(loaded)
