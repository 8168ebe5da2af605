import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from letter_by_letter import kronecker, multiply

from pauli_algebra import PauliBatch, PauliString, all_strings
from pauli_algebra.strategies import pauli_batches, pauli_strings, qubit_counts

fives = pauli_batches(st.shared(qubit_counts()), min_size=5, max_size=5)


def test_all_two_qubit_pairs_agree_with_matrices():
    strings = all_strings(2)
    matrices = np.array([kronecker(label) for label in strings.dense_labels()])
    i, j = np.indices((16, 16)).reshape(2, -1)
    forward, backward = matrices[i] @ matrices[j], matrices[j] @ matrices[i]

    def operators(batch, coefficients):
        return coefficients[:, None, None] * matrices[strings.find(batch)]

    batch, powers = strings.outer_product(strings)
    assert np.array_equal(operators(batch, 1j**powers), forward)
    assert np.array_equal(operators(*strings[i].commutator(strings[j])), forward - backward)
    assert np.array_equal(operators(*strings[i].anticommutator(strings[j])), forward + backward)


@given(pauli_batches(), pauli_batches())
def test_all_pairs_agree_with_letters_whatever_the_sizes(left, right):
    pairs = list(itertools.product(left.dense_labels(), right.dense_labels()))
    batch, powers = left.outer_product(right)
    assert list(zip(1j**powers, batch.dense_labels(), strict=True)) == [multiply(*p) for p in pairs]
    table = left.commutation_table(right)
    assert table.shape == (len(left), len(right))
    assert table.ravel().tolist() == [multiply(p, q) == multiply(q, p) for p, q in pairs]


@given(fives, fives)
def test_rows_agree_with_letters_and_with_single_strings(left, right):
    batch, powers = left.product(right)
    commute = left.commutes(right)
    for row, (p, q) in enumerate(zip(left, right, strict=True)):
        phase, label = multiply(p.dense_label(left.qubits), q.dense_label(left.qubits))
        assert (1j ** powers[row], batch[row]) == p.product(q) == (phase, PauliString(label))
        assert commute[row] == p.commutes(q) == (phase.imag == 0)


@given(fives, fives, fives)
def test_products_are_associative(a, b, c):
    (ab, ab_power), (bc, bc_power) = a.product(b), b.product(c)
    (left, left_power), (right, right_power) = ab.product(c), a.product(bc)
    assert left == right
    assert not ((ab_power + left_power - bc_power - right_power) % 4).any()


@given(pauli_strings())
def test_a_string_is_its_own_inverse(p):
    assert p.product(p) == (1, PauliString("I"))
    assert p.product(PauliString("I")) == (1, p)


@given(pauli_batches(), pauli_batches(min_size=1, max_size=1))
def test_a_single_string_broadcasts_on_either_side(many, one):
    for left, right in [(many, one), (one, many)]:
        np.testing.assert_equal(left.product(right), left.outer_product(right))
        assert np.array_equal(left.commutes(right), left.commutation_table(right).ravel())


@pytest.mark.parametrize("qubits", [255, 256, 257, 1002, 1003])
def test_the_phase_survives_hundreds_of_anticommuting_sites(qubits):
    x, y = (PauliBatch.from_labels([letter * qubits]) for letter in "XY")
    assert x.product(y)[1] == qubits % 4
    assert y.product(x)[1] == -qubits % 4
    assert x.commutes(y) == (qubits % 2 == 0)


def test_long_batches_agree_with_a_table_of_letters():
    left, right = np.random.default_rng(0).integers(4, size=(2, 20_000, 70))
    power_of = np.array([[0, 0, 0, 0], [0, 0, 1, 3], [0, 3, 0, 1], [0, 1, 3, 0]])
    a, b = PauliBatch.from_codes(left), PauliBatch.from_codes(right)
    batch, powers = a.product(b)
    assert np.array_equal(batch.to_codes(), left ^ right)
    assert np.array_equal(powers, power_of[left, right].sum(axis=1) % 4)
    assert np.array_equal(a.commutes(b), powers % 2 == 0)
    expected = power_of[left[:300, None], right[None, :200]].sum(axis=2) % 4
    assert np.array_equal(a[:300].outer_product(b[:200])[1], expected.ravel())
    assert np.array_equal(a[:300].commutation_table(b[:200]), expected % 2 == 0)


@given(fives, pauli_batches(min_size=5, max_size=5))
def test_a_tensor_product_joins_dense_labels(left, right):
    joined = [p + q for p, q in zip(left.dense_labels(), right.dense_labels(), strict=True)]
    assert left.tensor(right).dense_labels() == joined


def test_mismatched_operands_are_refused():
    with pytest.raises(ValueError, match="got 4 and 16"):
        all_strings(1).product(all_strings(2))
    with pytest.raises(TypeError, match="expected a PauliBatch, got PauliString"):
        all_strings(1).commutes(PauliString("X0"))
    with pytest.raises(TypeError, match="expected a PauliString, got str"):
        PauliString("X0").commutes("Z0")
