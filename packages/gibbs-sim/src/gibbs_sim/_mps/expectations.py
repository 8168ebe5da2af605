"""Expectation values of millions of strings, from the environments that they share.

Each string is cut at its widest gap. The strings of interest are products of a few local pieces, so
the distinct halves are few: each gets one environment, and a value is one dot product.

    X2 Y3 · · · · · · Z9 Z10
    └left┘─── moved ──▶└right┘
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gibbs_sim._mps.canonical import bond_dimensions
from gibbs_sim._mps.environments import Pool, PrefixTree
from gibbs_sim._types import Indices, Progress, Reals
from pauli_algebra import PauliBatch

# Strings are taken in as many passes as keep the environments of one pass below this.
_ENVIRONMENT_BYTES = 2**30
# Strings are cut in blocks of this many, which bounds the temporaries.
_CUT_BLOCK = 2**16
# Gaps up to this many bonds count as equal: a central cut then gives fewer distinct halves.
_NARROW_GAP = 3
# A left half joins the pool after this many identities, by when its rank has fallen.
_SITES_BEFORE_POOL = 4
# One matrix product of all halves beats single dot products while it wastes at most this factor.
_DENSE_WASTE = 40
# Single dot products are taken in blocks of this many numbers, which stay in cache.
_DOT_NUMBERS = 2**17


@dataclass(frozen=True)
class _Halves:
    """Distinct halves as dense letter codes, with each string's half and each half's extent."""

    codes: np.ndarray
    of_string: Indices
    first: Indices
    last: Indices


def expectations(tensors: Sequence[Reals], strings: PauliBatch, progress: Progress) -> Reals:
    """⟨P⟩ for each string, given right-canonical tensors."""
    values = np.ones(len(strings))
    rows = np.flatnonzero(strings.weights())
    if len(rows) == 0:
        return values
    blocks = [_cut(strings[rows[i : i + _CUT_BLOCK]]) for i in range(0, len(rows), _CUT_BLOCK)]
    lefts, left_of = PauliBatch.concatenate([block[0] for block in blocks]).unique()
    rights, right_of = PauliBatch.concatenate([block[1] for block in blocks]).unique()
    meeting = np.concatenate([block[2] for block in blocks])
    del blocks

    most_halves = max(
        2, _ENVIRONMENT_BYTES // (8 * max(bond_dimensions(tensors)) ** 2 + len(tensors))
    )
    done = 0

    def count(finished: int) -> None:
        nonlocal done
        done += finished
        progress("Expectation values", done, len(rows))

    passes = [np.argsort(meeting, kind="stable")]
    while passes:
        part = passes.pop()
        used_left, left_rows = _used(left_of[part], len(lefts))
        used_right, right_rows = _used(right_of[part], len(rights))
        if len(used_left) + len(used_right) > most_halves:
            passes += np.array_split(part, 2)
            continue
        left, right = _halves(lefts[used_left], left_rows), _halves(rights[used_right], right_rows)
        values[rows[part]] = _sweep(tensors, left, right, meeting[part], count)
    return values


def _cut(strings: PauliBatch) -> tuple[PauliBatch, PauliBatch, Indices]:
    """Left halves, right halves, and the site at whose right bond they meet.

    The cut is at the widest gap, and the most central of equal ones. A string of weight 1 has the
    identity as its right half.
    """
    rows, sites, codes = strings.factors()
    sites = sites.astype(np.int64)
    size, qubits = len(strings), strings.qubits
    edges = np.searchsorted(rows, np.arange(size + 1))
    starts, stops = edges[:-1], edges[1:]
    gaps = np.maximum(np.diff(sites, prepend=0), _NARROW_GAP)
    gaps[starts] = 0
    centrality = qubits - np.abs(2 * np.arange(len(rows)) - (starts + stops)[rows])
    scores = (gaps * (qubits + 1) + centrality) * qubits + sites
    cut = np.maximum.reduceat(scores, starts) % qubits + (stops - starts == 1)
    is_left = sites < cut[rows]
    left, right = (
        PauliBatch.from_factors(rows[side], sites[side], codes[side], size=size, qubits=qubits)
        for side in (is_left, ~is_left)
    )
    return left, right, (cut - 1).astype(np.intp)


def _used(indices: Indices, size: int) -> tuple[Indices, Indices]:
    """`numpy.unique` with its inverse, in linear time, for indices below `size`."""
    present = np.zeros(size, dtype=bool)
    present[indices] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[indices]


def _halves(distinct: PauliBatch, of_string: Indices) -> _Halves:
    codes = distinct.to_codes()
    present = codes > 0
    qubits = distinct.qubits
    first = np.where(present.any(axis=1), present.argmax(axis=1), qubits)
    return _Halves(codes, of_string, first, qubits - 1 - present[:, ::-1].argmax(axis=1))


def _right_environments(tensors: Sequence[Reals], right: _Halves) -> tuple[list[Reals], Indices]:
    """For each site, the environments that meet at its right bond; and each half's row there.

    Row 0 is the identity's.
    """
    tree = PrefixTree(len(right.codes), leftwards=True)
    rows = np.zeros(len(right.codes), dtype=np.intp)
    by_site = [tree.flat()]
    for site in range(len(tensors) - 1, 0, -1):
        active = np.flatnonzero((right.first <= site) & (site <= right.last))
        tree.advance(tensors[site], active, right.codes[active, site])
        finished = np.flatnonzero(right.first == site)
        rows[finished] = 1 + np.arange(len(finished))
        by_site.append(tree.flat()[np.append(0, tree.node[finished])])
    return by_site[::-1], rows


def _sweep(
    tensors: Sequence[Reals],
    left: _Halves,
    right: _Halves,
    meeting: Indices,
    count: Callable[[int], None],
) -> Reals:
    """The values of strings that are sorted by their `meeting` site."""
    right_by_site, right_rows = _right_environments(tensors, right)
    reach = np.zeros(len(left.codes), dtype=np.intp)
    np.maximum.at(reach, left.of_string, meeting)
    leaves_tree = np.minimum(reach, left.last + _SITES_BEFORE_POOL)
    edges = np.searchsorted(meeting, np.arange(len(tensors) + 1))
    tree, pool = PrefixTree(len(left.codes), leftwards=False), Pool()
    pool_row = np.zeros(len(left.codes), dtype=np.intp)
    values = np.empty(len(meeting))
    for site in range(meeting[-1] + 1):
        active = np.flatnonzero((left.first <= site) & (site <= leaves_tree))
        tree.advance(tensors[site], active, left.codes[active, site])
        pool.advance(tensors[site])

        here = slice(edges[site], edges[site + 1])
        halves, partners = left.of_string[here], right_rows[right.of_string[here]]
        near, rights = site <= leaves_tree[halves], right_by_site[site]
        values[here][near] = _dots(tree.flat(), tree.node[halves[near]], rights, partners[near])
        if not near.all():
            pool_row[pool.members] = np.arange(len(pool.members))
            reduced = rights @ pool.basis.reshape(len(pool.basis), rights.shape[1]).T
            values[here][~near] = _dots(
                pool.coefficients, pool_row[halves[~near]], reduced, partners[~near]
            )
        count(len(halves))

        joining = np.flatnonzero((leaves_tree == site) & (reach > site))
        pool.update(reach[pool.members] > site, joining, tree.environments[tree.node[joining]])
    return values


def _dots(first: Reals, first_rows: Indices, second: Reals, second_rows: Indices) -> Reals:
    """``first[i] · second[j]`` for each pair of rows (i, j)."""
    used, renumbered = _used(first_rows, len(first))
    if len(used) * len(second) <= _DENSE_WASTE * len(first_rows):
        return np.asarray((first[used] @ second.T)[renumbered, second_rows])
    step = max(1, _DOT_NUMBERS // max(1, first.shape[1]))
    return np.concatenate(
        [
            np.vecdot(first[first_rows[i : i + step]], second[second_rows[i : i + step]])
            for i in range(0, len(first_rows), step)
        ]
    )
