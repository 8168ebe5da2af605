"""The command line: its files, messages and exit statuses."""

import csv
import gzip
from pathlib import Path

import numpy as np
import pytest

from gibbs_sim import read_hamiltonian, thermal_state
from gibbs_sim._cli import main
from pauli_algebra import Lattice

STATE = "--hamiltonian h.csv --beta 0.8"
ISING = "--hamiltonian ising.csv --beta 0.8 --method worldlines"
LABELS = ["X0 Y1", "I", "Z2", "Y1 X0"]


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("h.csv").write_text("pauli,coefficient\nX0 Y1,-0.9\nY1 Z2,0.4\nZ2,1.0\nX1,0.3\n")
    Path("strings.csv").write_text("\n".join(["pauli", *LABELS]))
    Path("settings.csv").write_text("basis\nXYZ\nZZZ\n")
    Path("ising.csv").write_text("pauli,coefficient\nZ0 Z1,-0.9\nZ1 Z2,0.4\nZ2,1.0\nX1,0.7\n")
    np.savez("frames.npz", frames=np.ones((2, 3, 3)))
    return thermal_state(read_hamiltonian("h.csv"), 0.8)


def column(name, path="out.csv"):
    with open(path) as file:
        return [row[name] for row in csv.DictReader(file)]


@pytest.mark.parametrize("method", ["auto", "mps"])
def test_expect_writes_one_row_for_each_string(state, method, capsys):
    assert (
        main(f"expect {STATE} --method {method} --strings strings.csv --out out.csv".split()) == 0
    )
    assert column("pauli") == LABELS
    assert [*map(float, column("value"))] == pytest.approx(state.expectations(LABELS), abs=1e-6)
    assert ("Trotter error" in capsys.readouterr().out) == (method == "mps")


def test_noise_is_seeded_and_stated(state):
    for out in ("out.csv", "again.csv.gz"):
        main(f"expect {STATE} --strings strings.csv --sigma 0.01 --seed 3 --out {out}".split())
    noise = np.array(column("value"), dtype=float) - state.expectations(LABELS)
    assert noise[0] == noise[3] != 0 == noise[1]
    assert column("stderr") == ["0.01", "0.0", "0.01", "0.01"]
    assert gzip.decompress(Path("again.csv.gz").read_bytes()) == Path("out.csv").read_bytes()


def test_shots_from_a_saved_state_equal_those_from_python(state):
    assert main(f"state {STATE} --out state.npz".split()) == 0
    options = "--shots 1e2 --seed 4 --settings settings.csv --readout-error 0.1 0.2 --compress"
    assert main(f"shots --state state.npz {options} --out shots".split()) == 0
    recipes, bits = state.sample(100, seed=4, settings=["XYZ", "ZZZ"], readout_error=[[0.1, 0.2]])
    with np.load("shots") as stored:
        assert np.array_equal(stored["recipes"], recipes)
        assert np.array_equal(stored["bits"], bits)


def test_shots_along_random_axes_can_be_repeated_along_the_same(state):
    assert main(f"shots {STATE} --shots 12 --random-axes 4 --seed 1 --out a.npz".split()) == 0
    assert main(f"shots {STATE} --shots 8 --axes a.npz --seed 2 --out b.npz".split()) == 0
    axes, bits = state.sample_rotated(12, seed=1, settings=4)
    with np.load("a.npz") as first, np.load("b.npz") as second:
        assert np.array_equal(first["bits"], bits)
        assert second["axes"] == pytest.approx(axes)
        assert second["bits"].shape == (4, 2, 3)


@pytest.mark.slow
def test_worldlines_write_standard_errors_and_snapshots():
    Path("strings.csv").write_text("pauli\nZ0 Z2\nX1\n")
    assert main(f"state {ISING} --seed 1 --out state.npz".split()) == 0
    options = "--strings strings.csv --tolerance 0.005 --seed 2"
    assert main(f"expect --state state.npz {options} --out out.csv".split()) == 0
    values, stderr = (np.array(column(name), dtype=float) for name in ("value", "stderr"))
    truth = thermal_state(read_hamiltonian("ising.csv"), 0.8).expectations(["Z0 Z2", "X1"])
    assert 0.002 < stderr.max() <= 0.005
    assert (np.abs(values - truth) < 4.5 * stderr).all()
    assert main(f"shots {ISING} --shots 20 --seed 3 --out shots.npz".split()) == 0
    with np.load("shots.npz") as stored:
        assert np.array_equal(stored["recipes"], np.full((20, 3), 2))


def test_a_binding_cap_warns_on_standard_error(capsys):
    assert main(f"shots {STATE} --method mps --max-bond 1 --shots 5 --out s.npz".split()) == 0
    assert "warning: The cap on the bond dimension binds" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("shots --hamiltonian none.csv --beta 1 --shots 5 --out s", "Cannot read none.csv"),
        ("shots --hamiltonian h.csv --shots 5 --out s", "--beta"),
        (f"shots {STATE} --shots 0 --out s", "positive"),
        (f"shots {STATE} --shots 5 --out missing/s", "Cannot write missing/s"),
        (f"shots {STATE} --shots 5 --out .", "folder"),
        (f"shots {STATE} --shots 5 --out h.csv", "overwrite"),
        (f"shots {STATE} --shots 5 --qubits 4 --settings settings.csv --out s", "csv, row 2"),
        (f"shots {STATE} --shots 5 --qubits 2 --out s", "h.csv, row 3"),
        (f"expect {STATE} --strings settings.csv --out s", "expected a header"),
        (f"expect {STATE} --strings strings.csv --sigma nan --out s", "sigma"),
        ("state --state h.csv --out s", "not a valid gibbs-sim state"),
        ("state --state h.csv --beta 2 --out s", "cannot change"),
        (f"shots {STATE} --shots 5 --random-axes 2 --out s", "no multiple"),
        (f"shots {STATE} --shots 4 --axes h.csv --out s", "h.csv is not a whole .npy"),
        (f"shots {STATE} --shots 4 --axes frames.npz --out s", "axes or unitaries"),
        (f"shots {ISING} --shots 4 --random-axes 2 --out s", "other axes"),
        (f"shots {ISING} --shots 4 --settings settings.csv --out s", "X on site 0"),
        (f"expect {ISING} --strings strings.csv --out s", "cannot measure X0 Y1"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(command, message, capsys):
    before = set(Path().iterdir())
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
    assert set(Path().iterdir()) == before


def test_a_failed_computation_exits_1(monkeypatch, capsys):
    def fail(_):
        raise np.linalg.LinAlgError("no convergence")

    monkeypatch.setattr(np.linalg, "eigh", fail)
    assert main(f"shots {STATE} --shots 5 --out s".split()) == 1
    assert "no convergence" in capsys.readouterr().err


def test_clusters_and_worldlines_agree_on_a_grid(capsys):
    edges = Lattice.grid(5, 5).edges
    rows = [f"{p}{i} {p}{j},0.25" for i, j in edges for p in "XYZ"]
    Path("h.csv").write_text("\n".join(["pauli,coefficient", *rows]))
    Path("strings.csv").write_text("pauli\nZ0 Z1\nX12 X13\nZ6 Z12\n")
    found = []
    for method in ("clusters", "worldlines"):
        options = f"--method {method} --tolerance 0.004 --strings strings.csv --seed 1"
        assert main(f"expect {STATE} {options} --out out.csv".split()) == 0
        found.append([np.array(column(name), dtype=float) for name in ("value", "stderr")])
    (values, truncation), (sampled, stderr) = found
    assert (np.abs(values - sampled) < 4.5 * np.hypot(truncation, stderr)).all()
    assert "truncation errors" in capsys.readouterr().out
    assert main(f"shots {STATE} --method worldlines --sector 3 --shots 9 --out s.npz".split()) == 0
    with np.load("s.npz") as stored:
        assert (stored["bits"].sum(axis=1) == 11).all()
