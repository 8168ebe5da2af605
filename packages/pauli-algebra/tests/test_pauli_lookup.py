import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pauli_algebra import Lattice, PauliBatch, _lookup, all_strings, local_strings
from pauli_algebra.strategies import pauli_batches


def assert_agrees_with_a_dict(batch, needles):
    labels = batch.labels()
    first = {label: row for row, label in reversed(list(enumerate(labels)))}
    distinct, inverse = batch.unique()
    assert distinct.labels() == list(dict.fromkeys(labels))
    assert distinct[inverse] == batch
    assert batch.find(needles).tolist() == [first.get(label, -1) for label in needles.labels()]


@given(pauli_batches(), pauli_batches(), st.lists(st.integers(0, 7)))
def test_unique_and_find_agree_with_a_dict(pool, others, picks):
    batch = pool[[pick for pick in picks if pick < len(pool)]]
    assert_agrees_with_a_dict(batch, PauliBatch.concatenate([others, pool]))
    assert_agrees_with_a_dict(batch, others)


@pytest.mark.parametrize("hash_bits", [0, 1, 5, 9])
def test_hash_collisions_change_nothing(monkeypatch, hash_bits):
    hashes = _lookup.hashes
    mask = np.uint64((1 << 64) - (1 << (64 - hash_bits)))
    monkeypatch.setattr(_lookup, "hashes", lambda bits: hashes(bits) & mask)
    pool = local_strings(Lattice.chain(70), 2)
    picks = np.random.default_rng(hash_bits).integers(len(pool), size=1000)
    assert_agrees_with_a_dict(pool[picks], pool)


def test_hashes_of_low_weight_strings_collide_no_more_than_random_numbers():
    basis = local_strings(Lattice.chain(100), 2)
    strings = basis.outer_product(basis)[0].unique()[0]
    top = np.sort(_lookup.hashes(strings._bits) >> 32)
    expected = len(strings) ** 2 / 2 / 2**32
    assert np.count_nonzero(top[1:] == top[:-1]) < 2 * expected


def test_more_needles_than_fit_in_one_run():
    strings = all_strings(5)
    picks = np.random.default_rng(2).integers(1024, size=1_100_000)
    assert np.array_equal(strings[:700].find(strings[picks]), np.where(picks < 700, picks, -1))


def test_a_needle_beyond_the_last_word_is_absent():
    needles = PauliBatch.from_labels(["X0 Z64", "X0", "Z200", "X0 Z5"])
    assert PauliBatch.from_labels(["I", "X0"]).find(needles).tolist() == [-1, 1, -1, -1]
