"""Slow, obvious twins of the packed kernels, built on the 2 × 2 matrices alone."""

import functools

import numpy as np

MATRICES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}

_LETTER_PRODUCTS = {
    (a, b): (phase, c)
    for a in MATRICES
    for b in MATRICES
    for c in MATRICES
    if (phase := np.trace(MATRICES[c] @ MATRICES[a] @ MATRICES[b]) / 2) != 0
}


def kronecker(dense_label):
    return functools.reduce(np.kron, (MATRICES[letter] for letter in dense_label), np.eye(1))


def matrix_of(operator):
    terms = zip(operator.coefficients, operator.strings.dense_labels(), strict=True)
    return sum((c * kronecker(label) for c, label in terms), np.zeros((2**operator.qubits,) * 2))


def multiply(left, right):
    """The phase and dense label of the product of two dense labels."""
    qubits = max(len(left), len(right))
    pairs = zip(left.ljust(qubits, "I"), right.ljust(qubits, "I"), strict=True)
    phases, letters = zip(*map(_LETTER_PRODUCTS.get, pairs), strict=True)
    return np.prod(phases), "".join(letters)


def sparse_label(dense_label):
    return " ".join(f"{c}{site}" for site, c in enumerate(dense_label) if c != "I") or "I"
