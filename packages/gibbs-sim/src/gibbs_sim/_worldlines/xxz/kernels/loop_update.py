"""Directed loops (Syljuåsen and Sandvik).

A head leaves a tail at a random site and time, and flips the spin that it runs along. At a vertex
it takes one of the exits. On the way it turns back at a rate of twice any loose field that opposes
the flip. The loop ends when the head is back at the tail.

A head that gets a whole period ahead of its tail changes Σ Z. In a sector it turns back there.
"""

import numpy as np

from gibbs_sim._worldlines.kernels.compiling import inlined, kernel
from gibbs_sim._worldlines.kernels.words import bit_count, times_after
from gibbs_sim._worldlines.xxz.arrays import (
    EXITS,
    KINK,
    LEFT_BEHIND,
    LOOPS,
    OFFSET,
    Bonds,
    Exchanges,
    Scratch,
    Vertices,
)

# While tuning, each head that tries to leave the sector raises the field against it by this much.
_OFFSET_STEP = 0.05
# If that field is too weak, a rare head stays there for an exponentially long time. So the tuning
# resumes in a sweep that has taken this many steps for each vertex, 500 times the usual number.
_TRAPPED = 1000


@kernel
def update_loops(
    graph: Bonds,
    lines: Vertices,
    work: Scratch,
    flips: Exchanges,
    random: np.random.Generator,
    shift: float,
    worth: float,
) -> int:
    """Run the loops of one sweep, and return their steps. Each meeting counts as `worth`."""
    qubits, links, steps = len(lines.spins), work.links, 0
    offset, to_bounce = graph.strength * lines.tuning[OFFSET], random.standard_exponential()
    for _ in range(int(lines.tuning[LOOPS])):
        site = tail = np.uint32(random.random() * qubits)
        time = origin = 1.0 - random.random()
        # The head is bound for `leg`. It is `early` before the tail's time, and `ahead` of the tail
        # if it has moved forward in time on the whole.
        early = random.random() < 0.5
        ahead = not early
        leg, spin = _locate(lines, work, site, origin, early)
        while True:
            steps += 1
            vertex, forward = leg >> np.uint8(2), (leg & 2) == 0
            end = lines.times[vertex] + (forward & (vertex < qubits))
            passes = early != (end < origin)
            end = origin if passes else end
            field = graph.loose_fields[site] + offset
            to_bounce -= max(-2.0 * field * spin * abs(end - time), 0.0)
            if to_bounce < 0:
                to_bounce, leg, spin = random.standard_exponential(), links[leg], -spin
                continue
            if flips.followed:
                _follow_spin(work, flips, site, times_after(time, shift) ^ times_after(end, shift))
            time = end
            if passes and graph.confined and forward == ahead:
                if graph.tunes or steps > _TRAPPED * lines.size[0]:
                    lines.tuning[OFFSET] -= _OFFSET_STEP * spin / graph.strength
                    offset = graph.strength * lines.tuning[OFFSET]
                leg, spin = links[leg], -spin
                if site == tail:
                    # One spin is flipped for good, and any like spin may be flipped back instead.
                    other = np.uint32(random.random() * qubits)
                    other_leg, other_spin = _locate(lines, work, other, origin, forward)
                    if other_spin == spin:
                        site, tail, leg = other, other, other_leg
            elif passes:
                if site == tail:
                    break
                early, ahead = not forward, forward
                _count_meeting(work, flips, tail, site, worth)
            elif vertex < qubits:
                lines.spins[site], time, early = -spin, 1.0 - end, forward
                leg = links[np.uint32(leg ^ 2)]
            else:
                bond, kind, draw = lines.bonds[vertex], lines.kinds[vertex], random.random()
                chances = graph.exits[
                    graph.classes[bond], np.uint8(leg & 1), np.uint8(spin < 0), kind
                ]
                way = (draw >= chances[0]) + (draw >= chances[1])
                move, new = EXITS[kind, np.uint8(way)], LEFT_BEHIND[kind, np.uint8(way)]
                lines.kinds[vertex], out = new, np.uint32(leg ^ move)
                site = work.sites[np.uint32(2 * vertex + (out & 1))]
                leg, spin = links[out], spin * ((move & 2) - 1.0)
                if flips.followed:
                    _follow_kink(work, flips, bond, 1.0 * (new == KINK) - 1.0 * (kind == KINK))
    return steps


@inlined
def _locate(
    lines: Vertices, work: Scratch, site: np.uint32, time: float, backward: bool
) -> tuple[np.uint32, float]:
    """The next leg on a site from a time, forward or `backward`, and the spin at that time."""
    leg, kinks = work.links[np.uint32(4 * site + 2)], 0
    while leg >= 4 * len(lines.spins) and lines.times[leg >> np.uint8(2)] < time:
        kinks += lines.kinds[leg >> np.uint8(2)] == KINK
        leg = work.links[np.uint32(leg ^ 2)]
    return work.links[leg] if backward else leg, lines.spins[site] * (1.0 - 2.0 * (kinks & 1))


@inlined
def _follow_spin(work: Scratch, flips: Exchanges, site: np.uint32, flipped: np.uint64) -> None:
    """Update the site's word and the scores, as its spin is `flipped` at some times."""
    terms, word, count = flips.spin_scores, work.words[site], bit_count(flipped)
    for place in range(terms.first[site], terms.first[site + 1]):
        term = terms.columns[place]
        unlike = bit_count(flipped & (word ^ work.words[flips.score_words[term]]))
        work.scores[flips.score_directions[term]] -= (
            terms.weights[place] * (2 * unlike - count) / 32
        )
    work.words[site] = word ^ flipped


@inlined
def _follow_kink(work: Scratch, flips: Exchanges, bond: np.uint32, change: float) -> None:
    terms = flips.kink_scores
    for place in range(terms.first[bond], terms.first[bond + 1]):
        work.scores[terms.columns[place]] += change * terms.weights[place]


@inlined
def _count_meeting(
    work: Scratch, flips: Exchanges, tail: np.uint32, head: np.uint32, worth: float
) -> None:
    partners, sums = flips.partners, flips.meetings
    place, left = np.int64(partners.first[tail]), np.int64(partners.first[tail + 1])
    left -= place
    while left > 1:  # a bisection without branches
        place += (left >> 1) * (partners.columns[place + (left >> 1)] <= head)
        left -= left >> 1
    if left and partners.columns[place] == head:
        pair = np.uint32(partners.weights[place] - 1)
        work.meetings[pair] += worth
        for term in range(sums.first[pair], sums.first[pair + 1]):
            row, weight = sums.columns[term], worth * sums.weights[term]
            work.met[row] += weight
            for direction in range(flips.followed):
                work.met_scores[row, direction] += weight * work.scores[direction]
