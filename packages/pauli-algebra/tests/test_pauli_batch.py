import copy
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pauli_algebra import PauliBatch, PauliString, all_strings, qubitwise_groups
from pauli_algebra.strategies import pauli_batches, pauli_strings


@given(pauli_batches())
def test_every_form_round_trips(batch):
    codes = batch.to_codes()
    rows, sites = np.nonzero(codes)
    np.testing.assert_equal(batch.factors(), (rows, sites, codes[rows, sites]))
    backwards = (array[::-1] for array in batch.factors())
    assert PauliBatch.from_factors(*backwards, size=len(batch), qubits=batch.qubits) == batch
    assert PauliBatch.from_codes(codes) == batch
    assert PauliBatch.from_symplectic(*batch.to_symplectic()) == batch
    assert PauliBatch.from_strings(batch, qubits=batch.qubits) == batch
    assert eval(repr(batch)) == pickle.loads(pickle.dumps(batch)) == batch


def test_bit_conventions():
    batch = PauliBatch.from_labels(["X0 Y1 Z2 Y65"])
    assert (batch.x.tolist(), batch.z.tolist()) == ([[0b011, 2]], [[0b110, 2]])
    x, z = batch.to_symplectic()
    assert (np.flatnonzero(x).tolist(), np.flatnonzero(z).tolist()) == ([0, 1, 65], [1, 2, 65])


@given(pauli_batches())
def test_weight_and_support(batch):
    supports = [tuple(np.flatnonzero(row)) for row in batch.to_codes()]
    assert [string.support for string in batch] == supports
    assert batch.weights().tolist() == [s.weight for s in batch] == list(map(len, supports))


@given(pauli_strings(), pauli_strings())
def test_strings_are_values(p, q):
    assert (p == q) == (p.label == q.label)
    assert len({p, eval(repr(p)), pickle.loads(pickle.dumps(p))}) == 1
    with pytest.raises(AttributeError):
        p.label = "X0"


def test_a_batch_cannot_be_changed():
    batch = all_strings(2)
    for version in (batch, batch[1:], copy.deepcopy(batch), batch.with_qubits(70)):
        with pytest.raises(ValueError, match="read-only"):
            version.x[0] = 1


def test_indexing_follows_numpy():
    batch = all_strings(2)
    labels = np.array(batch.labels())
    for key in (slice(None, None, -3), [3, -1, 3], [], np.arange(16) % 3 == 0, np.uint8([2])):
        assert batch[key].labels() == labels[key].tolist()
        assert batch[::-1][key].labels() == labels[::-1][key].tolist()
    assert batch[np.int64(-1)] == PauliString("ZZ")
    assert PauliString("Y1") in batch
    assert PauliString("Y2") not in batch
    for key in (16, [16], [True, False], [0.5], "X0", [[0]]):
        with pytest.raises(IndexError):
            batch[key]


@given(pauli_batches(), st.randoms(use_true_random=True))
def test_restricting_and_relabelling_move_columns(batch, random):
    codes = batch.to_codes()
    kept = random.sample(range(batch.qubits), random.randint(0, batch.qubits))
    assert batch.restrict(kept) == PauliBatch.from_codes(codes[:, kept])
    targets = random.sample(range(batch.qubits + 70), batch.qubits)
    moved = np.zeros((len(batch), batch.qubits + 70), int)
    moved[:, targets] = codes
    assert batch.relabel(targets, qubits=batch.qubits + 70) == PauliBatch.from_codes(moved)


@given(pauli_batches(), pauli_batches())
def test_padding_keeps_the_strings(a, b):
    assert PauliBatch.concatenate([a, b]).labels() == a.labels() + b.labels()
    wider = a.with_qubits(a.qubits + 64)
    assert wider != a
    assert wider.labels() == a.labels()
    assert wider.with_qubits(a.qubits) == a


@given(pauli_batches(max_size=25))
def test_groups_commute_qubit_by_qubit_and_none_could_be_merged(batch):
    def compatible(rows):
        return all(len(set(column) - {0}) <= 1 for column in batch.to_codes()[rows].T)

    groups = [group.tolist() for group in qubitwise_groups(batch)]
    assert sorted(itertools.chain(*groups)) == list(range(len(batch)))
    assert all(group and compatible(group) for group in groups)
    assert not any(compatible(a + b) for a, b in itertools.combinations(groups, 2))


PAIR = PauliBatch.from_labels(["X0 Z2"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PauliBatch(["X0"]), "from_labels"),
        (lambda: PauliBatch.from_codes([[4]]), "from 0 to 3, got 4"),
        (lambda: PauliBatch.from_codes([[-1]]), "got -1"),
        (lambda: PauliBatch.from_codes([[1.5]]), "integers"),
        (lambda: PauliBatch.from_codes([1]), "2 dimension"),
        (lambda: PauliBatch.from_symplectic([[1]], [[1, 0]]), "one shape"),
        (lambda: PauliBatch.from_factors([0, 0], [1, 1], [1, 3], size=1, qubits=2), "several"),
        (lambda: PauliBatch.from_factors([0], [2], [1], size=1, qubits=2), "sites from 0 to 1"),
        (lambda: PauliBatch.from_factors([0], [0, 1], [1], size=1, qubits=2), "one length"),
        (lambda: PauliBatch.from_strings(["X0"]), "expected a PauliString"),
        (lambda: PauliBatch.from_strings(PAIR, qubits=2), "site 2"),
        (lambda: PAIR.with_qubits(2), "site 2"),
        (lambda: PAIR.with_qubits(10**12), "at most"),
        (lambda: PAIR.with_qubits(3.0), "integer"),
        (lambda: PAIR.restrict([0, 0]), "distinct"),
        (lambda: PAIR.restrict([3]), "got 3"),
        (lambda: PAIR.restrict([True, False, True]), "mask"),
        (lambda: PAIR.relabel([0, 1], qubits=3), "3 new sites"),
        (lambda: PAIR[0].dense_label(2), "site 2"),
        (lambda: "X0 Z2" in PAIR, "expected a PauliString"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
