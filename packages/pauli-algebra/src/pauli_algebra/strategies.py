"""Hypothesis strategies for testing code that uses pauli_algebra. Needs the `hypothesis` extra.

Each takes `qubits` as a number or as a strategy for one. By default it draws sizes that are small
or next to a 64-bit word boundary. Examples shrink towards the identity.

>>> from hypothesis import given
>>> @given(pauli_strings(), pauli_strings())
... def test_commutation_is_symmetric(p, q):
...     assert p.commutes(q) == q.commutes(p)
>>> test_commutation_is_symmetric()
"""

import numpy as np

try:
    from hypothesis import strategies as st
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "pauli_algebra.strategies needs Hypothesis: install it with `pip install hypothesis`",
        name="hypothesis",
    ) from error

from pauli_algebra._batch import PauliBatch
from pauli_algebra._lattice import Lattice
from pauli_algebra._packing import WORD_BITS
from pauli_algebra._string import PauliString
from pauli_algebra._sum import PauliSum

__all__ = ["lattices", "pauli_batches", "pauli_strings", "pauli_sums", "qubit_counts"]

_Count = int | st.SearchStrategy[int]


def qubit_counts() -> st.SearchStrategy[int]:
    """Sizes from 1 to 200, weighted towards small ones and word boundaries."""
    return st.integers(1, 6) | st.sampled_from([63, 64, 65, 127, 128, 129]) | st.integers(1, 200)


def pauli_strings(qubits: _Count | None = None) -> st.SearchStrategy[PauliString]:
    """Strings on sites below `qubits`, of both low and high weight."""
    return pauli_batches(qubits, min_size=1, max_size=1).map(lambda batch: batch[0])


def pauli_batches(
    qubits: _Count | None = None, *, min_size: int = 0, max_size: int = 8
) -> st.SearchStrategy[PauliBatch]:
    """Batches on exactly `qubits` sites, in which strings may repeat."""

    def batches(count: int) -> st.SearchStrategy[PauliBatch]:
        rows = st.lists(_code_rows(count), min_size=min_size, max_size=max_size)
        return rows.map(lambda codes: PauliBatch.from_codes(np.reshape(codes, (len(codes), count))))

    return _counts(qubit_counts() if qubits is None else qubits).flatmap(batches)


def pauli_sums(
    qubits: _Count | None = None,
    *,
    min_size: int = 0,
    max_size: int = 8,
    coefficients: st.SearchStrategy[complex] | None = None,
) -> st.SearchStrategy[PauliSum]:
    """Sums on exactly `qubits` sites. Real `coefficients` make them Hermitian.

    The default coefficients are complex multiples of 1/8, so that a few sums and products of them
    are exact and the laws of the algebra can be tested with ``==``.
    """
    eighths = st.integers(-16, 16).map(lambda count: count / 8)
    values = st.builds(complex, eighths, eighths) if coefficients is None else coefficients

    def sums(strings: PauliBatch) -> st.SearchStrategy[PauliSum]:
        drawn = st.lists(values, min_size=len(strings), max_size=len(strings))
        return drawn.map(lambda numbers: PauliSum(strings, numbers))

    return pauli_batches(qubits, min_size=min_size, max_size=max_size).flatmap(sums)


def lattices(qubits: _Count | None = None) -> st.SearchStrategy[Lattice]:
    """Lattices of every kind, by default on 1 to 8 sites. They need not be connected."""

    def of_size(count: int) -> st.SearchStrategy[Lattice]:
        named = [Lattice.chain, Lattice.ring, Lattice.complete]
        divisors = [rows for rows in range(1, count + 1) if count % rows == 0]
        sites = st.integers(0, count - 1)
        pairs = st.lists(st.tuples(sites, sites), max_size=2 * count)
        return (
            st.sampled_from(named).map(lambda build: build(count))
            | st.sampled_from(divisors).map(lambda rows: Lattice.grid(rows, count // rows))
            | st.sampled_from(divisors).map(lambda rows: Lattice.triangular(rows, count // rows))
            | pairs.map(lambda p: Lattice.from_edges([e for e in p if e[0] != e[1]], qubits=count))
        )

    return _counts(st.integers(1, 8) if qubits is None else qubits).flatmap(of_size)


def _counts(qubits: _Count) -> st.SearchStrategy[int]:
    return qubits if isinstance(qubits, st.SearchStrategy) else st.just(qubits)


def _code_rows(qubits: int) -> st.SearchStrategy[list[int]]:
    if qubits == 0:
        return st.just([])
    word_ends = [site for site in range(qubits) if site % WORD_BITS in (0, WORD_BITS - 1)]
    sites = st.integers(0, qubits - 1) | st.sampled_from([*word_ends, qubits - 1])
    light = st.dictionaries(sites, st.integers(1, 3), max_size=4).map(
        lambda factors: [factors.get(site, 0) for site in range(qubits)]
    )
    heavy = st.binary(min_size=qubits, max_size=qubits).map(lambda raw: [b % 4 for b in raw])
    return light | heavy
