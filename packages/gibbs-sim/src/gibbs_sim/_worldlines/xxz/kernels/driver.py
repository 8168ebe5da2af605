"""Sweep a chain, and record it."""

from collections.abc import Callable

import numpy as np

from gibbs_sim._types import Codes, Reals
from gibbs_sim._worldlines.kernels.compiling import entrance, kernel, sources_digest
from gibbs_sim._worldlines.kernels.measuring import sum_products
from gibbs_sim._worldlines.kernels.words import ALL_TIMES, times_after
from gibbs_sim._worldlines.probe import Readout
from gibbs_sim._worldlines.xxz.arrays import (
    EXITS,
    KINK,
    LOOPS,
    LOOPS_SEEN,
    STEPS_SEEN,
    Bonds,
    Exchanges,
    Scratch,
    Vertices,
)
from gibbs_sim._worldlines.xxz.kernels.diagonal_update import (
    link_legs,
    reverse_spins,
    update_diagonal,
)
from gibbs_sim._worldlines.xxz.kernels.loop_update import update_loops

# The loops of a sweep take about this many steps for each vertex. From 1 to 3 it hardly matters.
_STEPS_PER_VERTEX = 2.0
# Their number follows their length over about 20 sweeps of the warm-up.
_MEMORY = 0.95


@kernel
def _tune(lines: Vertices, steps: int) -> None:
    """Choose the loops of a sweep. Their number must then stay fixed, or it would bias them."""
    tuning = lines.tuning
    tuning[LOOPS_SEEN] = _MEMORY * tuning[LOOPS_SEEN] + tuning[LOOPS]
    tuning[STEPS_SEEN] = _MEMORY * tuning[STEPS_SEEN] + steps
    wanted = _STEPS_PER_VERTEX * lines.size[0] * tuning[LOOPS_SEEN] / tuning[STEPS_SEEN]
    tuning[LOOPS] = 2 + int(min(wanted, 2 * tuning[LOOPS]))


@kernel
def _slice(graph: Bonds, lines: Vertices, work: Scratch, shift: float) -> None:
    """Set the bits of each site's word where its spin is −1."""
    for site in range(len(lines.spins)):
        work.words[site] = ALL_TIMES * np.uint64(lines.spins[site] < 0)
    for vertex in range(np.uint32(len(lines.spins)), np.uint32(lines.size[0])):
        later = times_after(lines.times[vertex], shift) * np.uint64(lines.kinds[vertex] == KINK)
        work.words[graph.ends[lines.bonds[vertex], 0]] ^= later
        work.words[graph.ends[lines.bonds[vertex], 1]] ^= later


@kernel
def _add_exchanges(lines: Vertices, work: Scratch, flips: Exchanges, out: Reals) -> None:
    """Add the kinks and this record's meetings to the rows, and forget the meetings."""
    sums, kinks = flips.kinks, np.uint32(0)
    for vertex in range(np.uint32(len(lines.spins)), np.uint32(lines.size[0])):
        work.bonds[kinks] = lines.bonds[vertex]
        kinks = np.uint32(kinks + (lines.kinds[vertex] == KINK))
    for kink in range(kinks):
        bond = work.bonds[kink]
        work.kinks[bond] += 1.0
        for term in range(sums.first[bond], sums.first[bond + 1]):
            out[sums.columns[term]] += sums.weights[term]
    for row in range(len(work.met)):
        out[flips.transverse[row]] += work.met[row]
        for direction in range(flips.followed):
            # The rows of scores hold their values now, and each meeting needs that of its own time.
            excess = work.met_scores[row, direction] - work.met[row] * work.scores[direction]
            out[flips.first_slope + direction * len(work.met) + row] += excess
            work.met_scores[row, direction] = 0.0
        work.met[row] = 0.0
    for direction in range(flips.followed):
        work.scores[direction] = 0.0


@kernel
def _snapshot_across(
    graph: Bonds, lines: Vertices, work: Scratch, random: np.random.Generator, bits: Codes
) -> None:
    """Outcomes of X. With each vertex's exit drawn once, X is one random sign along each loop."""
    qubits, moves = len(bits), work.bonds
    for vertex in range(qubits, lines.size[0]):
        kind = lines.kinds[vertex]
        chance = graph.exits[graph.classes[lines.bonds[vertex]], 0, 0, kind, 0]
        moves[vertex] = EXITS[kind, int(random.random() >= chance)]
    for site in range(qubits):
        bits[site], moves[site] = 2, 2
    for site in range(qubits):
        if bits[site] == 2:
            down, leg = random.random() < 0.5, np.uint32(4 * site)
            while True:
                if leg < 4 * qubits:
                    if bits[leg >> 2] < 2:
                        break
                    bits[leg >> 2] = down != (graph.gauge[leg >> 2] < 0)
                leg = work.links[leg ^ moves[leg >> 2]]


def _compiled() -> Callable[..., bool]:
    digest = sources_digest(__file__)

    def advance(
        graph: Bonds,
        lines: Vertices,
        work: Scratch,
        readout: Readout,
        flips: Exchanges,
        random: np.random.Generator,
        spacing: int,
        rows: Reals,
        bits: Codes,
    ) -> bool:
        """See `Moves.advance`. Either array may have no columns."""
        _ = digest
        for record in range(len(rows)):
            if graph.reversible:
                reverse_spins(graph, lines, random)
            shift = random.random()
            if flips.followed:
                _slice(graph, lines, work, shift)
            # A loop from a given site meets another ⟨XX⟩ times, and either may be the tail.
            worth = len(lines.spins) / (2 * spacing * int(lines.tuning[LOOPS]))
            for _sweep in range(spacing):
                if not update_diagonal(graph, lines, work, random):
                    return False
                link_legs(graph, lines, work)
                steps = update_loops(graph, lines, work, flips, random, shift, worth)
                if graph.tunes:
                    _tune(lines, steps)
            # With times of their own, the scores' covariances with the values have no grid error.
            start = np.int64(0)
            for stop in (readout.first_score, rows.shape[1]):
                if readout.first_product[start] < readout.first_product[stop]:
                    _slice(graph, lines, work, random.random())
                sum_products(work.words, work.tallies, readout, start, stop, rows[record])
                start = np.int64(stop)
            if rows.shape[1]:
                _add_exchanges(lines, work, flips, rows[record])
            if graph.across and bits.shape[1]:
                _snapshot_across(graph, lines, work, random, bits[record])
            else:
                for site in range(bits.shape[1]):
                    bits[record, site] = lines.spins[site] < 0
        return True

    return entrance(advance)


advance = _compiled()
