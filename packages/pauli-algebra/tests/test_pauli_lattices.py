import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from pauli_algebra import Lattice, _bases, all_strings, count_local_strings, local_strings
from pauli_algebra.strategies import lattices


def local_by_search(lattice, k):
    adjacency = np.zeros((lattice.qubits,) * 2)
    for edge in lattice.edges:
        adjacency[edge] = 1
    strings = all_strings(lattice.qubits)[1:]
    local = np.zeros(len(strings), bool)
    for size in range(1, k + 1):
        for sites in itertools.combinations(range(lattice.qubits), size):
            if connected_components(adjacency[np.ix_(sites, sites)], directed=False)[0] == 1:
                local |= ~np.delete(strings.to_codes(), sites, axis=1).any(axis=1)
    return strings[local]


@settings(max_examples=120)
@given(lattices(st.integers(1, 6)), st.integers(1, 7))
@pytest.mark.slow
def test_local_strings_agree_with_a_search(lattice, k):
    strings = local_strings(lattice, k)
    assert strings.qubits == lattice.qubits
    assert sorted(strings.labels()) == sorted(local_by_search(lattice, k).labels())
    assert count_local_strings(lattice, k) == len(strings)
    assert list(strings) == sorted(strings, key=lambda s: (s.weight, s.support, s.label))


@pytest.mark.parametrize("build", [Lattice.chain, Lattice.ring, Lattice.complete])
def test_counting_formulas_agree_with_listing(build):
    for qubits, k in itertools.product(range(1, 10), range(1, 7)):
        unnamed = Lattice.from_edges(build(qubits).edges, qubits=qubits)
        assert count_local_strings(build(qubits), k) == count_local_strings(unnamed, k)


@given(lattices(st.integers(1, 12)), st.integers(3, 5))
def test_the_fallback_is_an_upper_bound(lattice, k):
    exact = count_local_strings(lattice, k)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_bases, "_MAX_COUNTED_SUPPORTS", 0)
        assert count_local_strings(lattice, k) >= exact


def test_a_large_k_is_counted_exactly_on_small_components():
    dimers = Lattice.from_edges((site, site + 1) for site in range(0, 60, 2))
    assert count_local_strings(dimers, 40) == 30 * 15


def test_huge_bases_are_counted_but_not_built():
    assert count_local_strings(Lattice.chain(100), 2) == 1191
    for lattice, k in [(Lattice.chain(100), 12), (Lattice.grid(40, 40), 1500)]:
        assert count_local_strings(lattice, k) > 10**9
        with pytest.raises(ValueError, match="expected at most"):
            local_strings(lattice, k)
    with pytest.raises(ValueError, match=r"4\^30"):
        all_strings(30)


def test_all_strings_are_alphabetical():
    assert all_strings(3).dense_labels() == list(map("".join, itertools.product("IXYZ", repeat=3)))


def test_named_lattices():
    assert Lattice.ring(4).edges == ((0, 1), (0, 3), (1, 2), (2, 3))
    assert Lattice.ring(2).edges == ((0, 1),)
    assert Lattice.grid(2, 3).neighbours == ((1, 3), (0, 2, 4), (1, 5), (0, 4), (1, 3, 5), (2, 4))
    assert Lattice.from_edges(np.array([[2, 0], [0, 2]])) == Lattice(3, ((0, 2),))


@given(lattices())
def test_repr_round_trips(lattice):
    assert {eval(repr(lattice))} == {lattice}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Lattice.chain(0), "at least 1"),
        (lambda: Lattice.chain(10**12), "at most"),
        (lambda: Lattice.grid(-2, -2), "rows"),
        (lambda: Lattice.complete(50_000), "edges"),
        (lambda: Lattice.from_edges([(1, 1)]), "two different sites"),
        (lambda: Lattice.from_edges([(0, -1)]), "at least 0"),
        (lambda: Lattice.from_edges([(0, 3)], qubits=3), "below 3"),
        (lambda: local_strings(Lattice.chain(3), 0), "k to be at least 1"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("rows", "columns"), list(itertools.product(range(1, 5), repeat=2)))
def test_a_torus_joins_the_sites_one_step_apart(rows, columns):
    torus = Lattice.torus(rows, columns)

    def steps(a, b):
        down, across = (a // columns - b // columns) % rows, (a - b) % columns
        return min(down, rows - down) + min(across, columns - across)

    pairs = itertools.combinations(range(rows * columns), 2)
    assert torus.edges == tuple(pair for pair in pairs if steps(*pair) == 1)
    assert (torus.kind, torus.shape) == ("torus", (rows, columns))
    assert repr(torus) == f"Lattice.torus({rows}, {columns})"


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 4), (4, 1), (2, 2), (3, 5)])
def test_a_triangular_lattice_joins_the_sites_at_unit_distance(rows, columns):
    row, column = np.divmod(np.arange(rows * columns), columns)
    places = column - row / 2 + 1j * row * np.sqrt(3) / 2
    pairs = itertools.combinations(range(rows * columns), 2)
    lattice = Lattice.triangular(rows, columns)
    assert lattice.edges == tuple((i, j) for i, j in pairs if abs(places[i] - places[j]) < 1.01)
    assert (lattice.kind, lattice.shape) == ("triangular", (rows, columns))


@pytest.mark.parametrize("patch", [Lattice.chain(5), Lattice.grid(2, 3), Lattice.triangular(3, 2)])
def test_a_patch_of_the_bulk_keeps_its_sites_but_is_another_lattice(patch):
    bulk = patch.in_bulk()
    assert (bulk.infinite, patch.infinite) == (True, False)
    assert bulk != patch
    assert (bulk.edges, bulk.shape, bulk.kind) == (patch.edges, patch.shape, patch.kind)
    assert eval(repr(bulk)) == bulk == bulk.in_bulk()
    assert local_strings(bulk, 3) == local_strings(patch, 3)


@pytest.mark.parametrize("closed", [Lattice.ring(4), Lattice.torus(3, 3), Lattice.complete(3)])
def test_a_closed_lattice_has_no_bulk(closed):
    with pytest.raises(ValueError, match=f"got {closed.kind}"):
        closed.in_bulk()
