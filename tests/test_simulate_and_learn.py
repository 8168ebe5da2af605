"""gibbs-sim and eeb-learn meet only in files, so their commands are run as a user runs them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from eeb_learn import recovery_angle
from gibbs_sim import read_hamiltonian
from pauli_algebra import PauliBatch

EXAMPLES = Path(__file__).parents[1] / "examples"
EXPECT = "gibbs-sim expect --hamiltonian h.csv --beta 1 --strings strings.csv"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, *paths, status=0):
    module, *arguments = line.split()
    command = [sys.executable, "-m", module.replace("-", "_"), *arguments, *map(str, paths)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr


def learned(hamiltonian):
    """Return the JSON result, its coefficients and errors, and the true coefficients."""
    result = json.loads(Path("result.json").read_text())
    labels, found, errors = (
        [t[k] for t in result["terms"]] for k in ("pauli", "coefficient", "stderr")
    )
    truth = read_hamiltonian(hamiltonian).coefficients_of(PauliBatch.from_labels(labels)).real
    return result, np.array(found), np.array(errors), truth


def write_xxz(qubits, *more_rows):
    couplings = {"X": -1, "Y": -1, "Z": -0.5}
    rows = [f"{p}{i} {p}{i + 1},{c}" for i in range(qubits - 1) for p, c in couplings.items()]
    Path("h.csv").write_text("\n".join(["pauli,coefficient", *rows, *more_rows, ""]))


def test_matrix_product_state_to_the_papers_method():
    write_xxz(14)
    run("eeb-learn plan --qubits 14 --method eeb --out strings.csv")
    run(f"{EXPECT} --sigma 1e-5 --seed 1 --out values.csv")
    run("eeb-learn learn values.csv --method eeb --json result.json")
    result, found, _, truth = learned("h.csv")
    assert (result["verdict"], result["eeb"]["kernel_dimension"]) == ("consistent", 2)
    assert recovery_angle(found, truth) < 6e-3
    assert np.linalg.norm(truth) / np.linalg.norm(found) == pytest.approx(1, abs=0.05)


def test_example_shots_give_the_example_hamiltonian():
    run("eeb-learn learn --json result.json", EXAMPLES / "shots.npz")
    result, found, errors, truth = learned(EXAMPLES / "hamiltonian.csv")
    assert result["verdict"] == "consistent"
    assert (np.abs(found - truth) < 4 * errors).all()


def test_certificate_holds_for_its_state_and_no_gibbs_state():
    run("eeb-learn plan --qubits 5 --method eeb --out strings.csv")
    for name, rows in [("true.csv", []), ("false.csv", ["Z0 Z2,0.4"])]:
        write_xxz(5, *rows)
        run(f"{EXPECT} --sigma 1e-4 --seed 2 --out {name}")
    run("eeb-learn learn false.csv --certificate proof --json result.json", status=3)
    assert learned("h.csv")[0]["verdict"] == "ruled_out"
    run("eeb-learn verify proof false.csv")
    run("eeb-learn verify proof true.csv", status=1)
