"""What the couplings say about the order that the spins may take."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from gibbs_sim._types import Indices, Reals
from gibbs_sim._worldlines.model import SpinModel

# This many steps of the power method smooth a pattern over about 8 lattice spacings.
_SMOOTHING_STEPS = 256


def is_frustrated(model: SpinModel) -> bool:
    """Whether no choice of spins satisfies every coupling and every field along the axes."""
    pulled = np.flatnonzero(model.fields)
    # A field is a coupling to one more spin.
    pairs = np.vstack([model.pairs, np.column_stack([pulled, np.full_like(pulled, model.qubits)])])
    couplings = np.append(model.couplings, model.fields[pulled])
    return not satisfying_spins(pairs, couplings, model.qubits + 1).all()


def favoured_pattern(model: SpinModel) -> Reals:
    """The spins that satisfy a spanning tree of the strongest couplings, such as a checkerboard."""
    order = np.argsort(-np.abs(model.couplings), kind="stable")
    ranks, ends = 1.0 + np.arange(len(order)), tuple(model.pairs[order].T.astype(np.int32))
    tree = minimum_spanning_tree(csr_array((ranks, ends), (model.qubits,) * 2))
    kept = order[tree.data.astype(np.intp) - 1]
    return satisfying_spins(model.pairs[kept], model.couplings[kept], model.qubits)


def softest_part(model: SpinModel, pattern: Reals) -> Reals:
    """The part of `pattern` in the waves of least coupling energy, scaled to at most 1."""
    links = model.adjacency(model.couplings)
    step = 1 / np.max(abs(links).sum(axis=1), initial=1)
    for _ in range(_SMOOTHING_STEPS):
        pattern = pattern - step * (links @ pattern)
        pattern /= np.abs(pattern).max() or 1
    return pattern


def satisfying_spins(pairs: Indices, couplings: Reals, size: int) -> Reals:
    """Spins ±1 that satisfy every coupling; 0 throughout a connected part that has none such."""
    # Each spin has a node for +1 and one for −1. A coupling joins the values that satisfy it.
    (one, other), opposed = pairs.T, couplings > 0
    ends = np.append(one, one + size), np.append(other + size * opposed, other + size * ~opposed)
    _, parts = connected_components(csr_array((np.ones(2 * len(one)), ends), (2 * size,) * 2))
    return np.asarray(np.sign(parts[size:] - parts[:size]), dtype=np.float64)
