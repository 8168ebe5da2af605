"""Swendsen and Wang's update, in continuous time as Rieger and Kawashima gave it.

All worldlines are cut into pieces, as for the site update. A coupling joins two pieces at Poisson
times of rate 2|K| where it is satisfied. Each cluster then flips by heat bath in the fields a_i.
"""

import numpy as np

from gibbs_sim._worldlines.ising.arrays import Graph, Workspace, Worldlines
from gibbs_sim._worldlines.ising.kernels.site_update import heat_bath
from gibbs_sim._worldlines.kernels.compiling import kernel
from gibbs_sim._worldlines.probe import Unsigned


@kernel
def update_clusters(
    graph: Graph, lines: Worldlines, work: Workspace, random: np.random.Generator
) -> bool:
    """Update all sites at once. Return False, with `lines` spoilt, if one needs more room."""
    if not _cut(graph, lines, work, random):
        return False
    _join(graph, work, random)
    _choose_flips(work, random)
    ends, spins, flips, roots = work.cuts, work.values, work.weights, work.labels
    for site in range(len(lines.spins)):
        first, start = np.int64(work.offsets[site]), np.int64(lines.first[site])
        spin = lines.spins[site] = spins[first] * flips[roots[first]]
        kink, mean = start, spin * ends[first]
        for piece in range(first + 1, work.offsets[site + 1]):
            new = spins[piece] * flips[roots[piece]]
            if kink == lines.first[site + 1]:
                return False
            lines.times[kink] = ends[piece - 1]
            kink += new != spin
            mean += new * (ends[piece] - ends[piece - 1])
            spin = new
        lines.counts[site], lines.means[site] = kink - start, mean
    return True


@kernel
def _cut(graph: Graph, lines: Worldlines, work: Workspace, random: np.random.Generator) -> bool:
    """List each piece's end, spin and action in the field, and make it a cluster of its own."""
    ends, spins, actions, parents = work.cuts, work.values, work.weights, work.labels
    piece, to_cut = 0, random.standard_exponential()
    for site in range(len(lines.spins)):
        first = work.offsets[site] = piece
        kink, rate, spin = np.int64(lines.first[site]), graph.rates[site], lines.spins[site]
        stop, begin = kink + lines.counts[site], 0.0
        cut = to_cut / rate if to_cut < rate else 1.0
        while begin < 1.0:
            if piece == len(ends):
                return False
            spins[piece], parents[piece] = spin, piece
            if kink < stop and lines.times[kink] <= cut:
                end = lines.times[kink]
                kink, spin = kink + 1, -spin
            else:
                end = cut
                if to_cut < rate:
                    to_cut += random.standard_exponential()
                    cut = to_cut / rate if to_cut < rate else 1.0
            ends[piece], actions[piece] = end, graph.fields[site] * spins[piece] * (end - begin)
            piece, begin = piece + 1, end
        to_cut -= rate
        parents[piece - 1] = first
    work.offsets[len(lines.spins)] = piece
    return True


@kernel
def _join(graph: Graph, work: Workspace, random: np.random.Generator) -> None:
    """Join pieces. One Poisson process runs through all couplings, so a weak one costs little."""
    ends, spins, parents = work.cuts, work.values, work.labels
    to_join = random.standard_exponential()
    for pair in range(len(graph.pairs)):
        coupling = graph.pair_couplings[pair]
        rate = 2.0 * abs(coupling)
        if to_join < rate:
            one = np.int64(work.offsets[graph.pairs[pair, 0]])
            other = np.int64(work.offsets[graph.pairs[pair, 1]])
            while to_join < rate:
                time = to_join / rate
                while ends[one] < time:
                    one += 1
                while ends[other] < time:
                    other += 1
                if coupling * spins[one] * spins[other] < 0:
                    roots = _root(parents, one), _root(parents, other)
                    parents[max(roots)] = min(roots)
                # Further events on the same two pieces would change nothing.
                to_join = rate * min(ends[one], ends[other]) + random.standard_exponential()
        to_join -= rate


@kernel
def _root(parents: Unsigned, piece: np.int64) -> np.uint32:
    at = np.uint32(piece)
    while parents[at] != at:
        parents[at] = parents[parents[at]]
        at = parents[at]
    return at


@kernel
def _choose_flips(work: Workspace, random: np.random.Generator) -> None:
    """Point each piece at its root, and turn the root's action into the cluster's factor ±1."""
    actions, parents, pieces = work.weights, work.labels, work.offsets[len(work.offsets) - 1]
    for piece in range(pieces):
        root = parents[piece] = parents[parents[piece]]  # a parent comes before its children
        actions[root] += actions[piece] * (root != piece)
    for piece in range(pieces):
        if parents[piece] == piece:
            actions[piece] = heat_bath(actions[piece], random)
