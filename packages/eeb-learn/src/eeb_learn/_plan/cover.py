"""A short list of settings that covers any set of Pauli strings.

A setting measures one of X, Y, Z on every qubit, and covers the strings that agree with it
wherever they are not I. Settings are arrays of the codes 0 = X, 1 = Y, 2 = Z.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eeb_learn._vocabulary.types import Indices, Progress, Reals, no_progress
from pauli_algebra import PauliBatch

Settings = NDArray[np.uint8]

# Node 0 stands for "no string has these letters". It is its own child and counts nothing.
_DEAD_END = 0


@dataclass(frozen=True)
class _LetterTrees:
    """For each support, a tree of the strings on it that branches on each site's letter in turn.

    Attributes:
        roots: The root of each support's tree.
        children: Nodes × 3: where each letter leads.
        counts: How many strings below each node are still to be covered.
        chances: The chance that random letters lead from each node to a given string below it.
    """

    roots: Indices
    children: Indices
    counts: Indices
    chances: Reals


def covering_settings(strings: PauliBatch, *, progress: Progress = no_progress) -> Settings:
    """Settings that cover every string, found greedily.

    Each setting is fixed site by site, taking the letter that would cover the most new strings
    on average if the later sites were random. So it covers at least as many as a random setting
    is expected to. A step costs one look-up per support, not one per string.
    """
    strings = strings[strings.weights() > 0]
    supports, trees = _grow_trees(strings)
    owners, sites, _ = supports.factors()
    by_site = np.argsort(sites, kind="stable")
    owners = owners[by_site]
    bounds = np.searchsorted(sites[by_site], np.arange(strings.qubits + 1))
    path = np.empty_like(owners)
    settings: list[Settings] = []
    total = left = int(trees.counts[trees.roots].sum())
    while left:
        setting = np.empty(strings.qubits, dtype=np.uint8)
        nodes = trees.roots.copy()
        for site in range(strings.qubits):
            here = slice(bounds[site], bounds[site + 1])
            children = trees.children[nodes[owners[here]]]
            gains = (trees.counts[children] * trees.chances[children]).sum(axis=0)
            # A free choice goes round the letters, so that no basis is neglected.
            setting[site] = gains.argmax() if gains.any() else (site + len(settings)) % 3
            nodes[owners[here]] = path[here] = children[:, setting[site]]
        covered = trees.counts[nodes]
        trees.counts[path] -= covered[owners]
        left -= int(covered.sum())
        settings.append(setting)
        progress("choosing settings", total - left, total)
    return np.array(settings, dtype=np.uint8).reshape(-1, strings.qubits)


def distinct_supports(strings: PauliBatch) -> tuple[PauliBatch, Indices]:
    """The distinct supports, written as strings of X, and which of them each string has."""
    rows, sites, codes = strings.factors()
    marks = PauliBatch.from_factors(
        rows, sites, np.ones_like(codes), size=len(strings), qubits=strings.qubits
    )
    return marks.unique()


def _grow_trees(strings: PauliBatch) -> tuple[PauliBatch, _LetterTrees]:
    supports, support_of = distinct_supports(strings)
    codes, weights = strings.factors()[2], strings.weights().astype(np.intp)
    starts = np.cumsum(weights) - weights
    # Nodes are numbered level by level; `node` holds each string's place within the level.
    node, first, size = support_of, 1, len(supports)
    children = [np.full(3, _DEAD_END, dtype=np.intp)]
    counts = [np.zeros(1, dtype=np.intp), np.bincount(node, minlength=size)]
    chances = [np.zeros(1), np.zeros(size)]
    for level in range(int(weights.max(initial=0))):
        longer = weights > level
        node, starts, weights = node[longer], starts[longer], weights[longer]
        branch = 3 * node + codes[starts + level] - 1
        traffic = np.bincount(branch, minlength=3 * size)
        place = np.cumsum(traffic > 0) - 1
        children.append(np.where(traffic > 0, first + size + place, _DEAD_END))
        node, first, size = place[branch], first + size, int(place[-1]) + 1
        counts.append(traffic[traffic > 0])
        chances.append(np.empty(size))
        # The floor keeps a string of very high weight from underflowing out of sight.
        chances[-1][node] = np.maximum(3.0 ** (level + 1 - weights), np.finfo(float).tiny)
    children.append(np.full(3 * size, _DEAD_END, dtype=np.intp))
    return supports, _LetterTrees(
        roots=1 + np.arange(len(supports)),
        children=np.concatenate(children).reshape(-1, 3),
        counts=np.concatenate(counts),
        chances=np.concatenate(chances),
    )
