"""Which windows are chosen, and which options and terms are refused."""

import pytest
from reference import exact_table, gibbs_state, xxz

from eeb_learn import ExpectationTable, InputError, learn, plan
from eeb_learn._methods.windows.geometry.cover import all_supports, cover
from eeb_learn._methods.windows.geometry.supports import TermLayout
from pauli_algebra import Lattice, PauliBatch, local_strings

TREE = Lattice.from_edges([((k - 1) // 2, k) for k in range(1, 15)])
ISLANDS = Lattice.from_edges([(0, 5), (5, 9), (1, 2), (2, 3)], qubits=10)


def windows_of(lattice, locality=2):
    geometry = TermLayout(lattice, local_strings(lattice, locality), 8)
    return geometry, cover(geometry, all_supports(geometry), 6, 8)


@pytest.mark.parametrize(
    ("lattice", "locality"),
    [
        (Lattice.chain(20), 2),
        (Lattice.chain(20), 3),
        (Lattice.ring(11), 2),
        (Lattice.grid(5, 5), 2),
        (TREE, 2),
        (ISLANDS, 2),
    ],
)
def test_each_support_is_owned_once_and_away_from_the_edge(lattice, locality):
    geometry, windows = windows_of(lattice, locality)
    assert sorted(s for window in windows for s in window.owned) == sorted(all_supports(geometry))
    for window in windows:
        assert len(window.sites) <= 8
        for support in window.owned:
            assert set(support) <= set(window.sites) - set(window.edge)


def test_a_complete_graph_larger_than_a_window_is_covered_by_few():
    geometry, windows = windows_of(Lattice.complete(10))
    assert {s for window in windows for s in window.owned} == all_supports(geometry)
    assert all(set(s) <= set(window.sites) for window in windows for s in window.owned)
    assert len(windows) <= 6


@pytest.mark.parametrize("qubits", [99, 999])
def test_a_chain_takes_one_window_per_three_sites(qubits):
    assert len(windows_of(Lattice.chain(qubits))[1]) == qubits // 3 - 1


def test_a_term_that_fits_no_window_is_refused_with_advice():
    table = ExpectationTable(PauliBatch.from_labels(["Z0 Z19"]), [0.1], [0.01])
    with pytest.raises(InputError, match=r"Z0 Z19 does not fit in a window of 8.*ring"):
        learn(table, method="windows", terms=["Z0 Z19"])
    on_ring = learn(table, method="windows", terms=["Z0 Z19"], lattice="ring")
    assert on_ring.coefficients[0] == pytest.approx(-0.1, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": 1}, "from 2 to 10"),
        ({"window": 4.5}, "whole number"),
        ({"max_window": 30}, "from 2 to 10"),
        ({"window": 6, "max_window": 4}, "at most max_window"),
        ({"workers": 0}, "at least 1"),
        ({"executor": "threads"}, "concurrent.futures"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        learn(exact_table(gibbs_state(xxz(2))), method="windows", **options)


def test_memory_is_checked_before_the_fit(monkeypatch):
    monkeypatch.setenv("EEB_LEARN_MEMORY_GB", "1")
    table = ExpectationTable(PauliBatch.from_labels(["Z11"]), [0.1])
    with pytest.raises(InputError, match=r"A window of 10 sites.*smaller windows"):
        learn(table, method="windows", window=10)


def test_the_plan_holds_the_terms_and_next_nearest_pairs():
    lattice = Lattice.chain(9)
    terms = PauliBatch.from_labels(["X0 X5", "Z3"], qubits=9)
    labels = plan(lattice.qubits, method="windows", lattice=lattice, terms=terms).strings.labels()
    assert {"X0 X5", "Z3", "Y4 X6", "X0 Y1 Z2"} <= set(labels)
    assert len(labels) == len(set(labels))
