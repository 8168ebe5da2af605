"""One state for every library: no mirror symmetry, none between X and Y, and none under a flip."""

import functools
import itertools

import numpy as np
import pytest
from scipy.linalg import expm, sqrtm

from eeb_learn import Shots, read_data
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from pauli_algebra import PauliBatch

TERMS = {"X0 Y1": 0.5, "Z1 Z2": -0.4, "Y0": 0.3, "X2": -0.6, "Z1 Y2": 0.25, "Z0": 0.45}
BASES = ["".join(letters) for letters in itertools.product("XYZ", repeat=3)]
LABELS = ["".join(letters) for letters in itertools.product("IXYZ", repeat=3)][1:]
SHOTS = 2000

_PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
_HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5
_TO_Z = {"X": _HADAMARD, "Y": _HADAMARD @ np.diag([1, -1j]), "Z": np.eye(2)}


def dense(label):
    letters = {int(factor[1]): factor[0] for factor in label.split()}
    return "".join(letters.get(site, "I") for site in range(3))


def matrix(letters, factors=_PAULIS):
    return functools.reduce(np.kron, [np.array(factors[letter]) for letter in letters])


H = sum(coefficient * matrix(dense(label)) for label, coefficient in TERMS.items())
RHO = expm(-H) / np.trace(expm(-H))
VALUES = np.array([np.trace(RHO @ matrix(label)).real for label in LABELS])
#: A state of six qubits, with qubit 0 as the first factor, whose first three are in RHO.
PURIFICATION = sqrtm(RHO).ravel()


def drawn(basis, shots=SHOTS):
    """Shots × qubits, for a library that has no simulator at hand."""
    rotation = matrix(basis, _TO_Z)
    chances = np.diag(rotation @ RHO @ rotation.conj().T).real
    outcomes = np.random.default_rng(BASES.index(basis)).choice(8, shots, p=chances)
    return (outcomes[:, None] >> [2, 1, 0] & 1).astype(np.uint8)


def assert_state(source, format=None, *, tolerance=1e-9, where=None, warnings=0):
    """The data give every value of RHO that they cover: shots to within 4.5 standard errors."""
    table = data = read_data(source, format=format, where=where)
    assert len(data.warnings) == warnings, data.warnings
    strings = PauliBatch.from_labels(LABELS)
    if isinstance(data, Shots):
        table = data.to_table(strings)
    rows = table.strings.find(strings)
    covered = rows >= 0
    assert covered.sum() == (7 if getattr(data, "snapshots", False) else 63)
    allowed = 4.5 * table.stderr[rows[covered]] if isinstance(data, Shots) else tolerance
    assert (abs(table.values[rows[covered]] - VALUES[covered]) < allowed).all()
    return data


def assert_operator(source, **options):
    h = read_hamiltonian(source, **options)
    assert dict(zip(h.strings.labels(), h.coefficients, strict=True)) == pytest.approx(TERMS)
