"""Redraw one worldline at a time, in the field of its neighbours.

The worldline is cut at its kinks and at Poisson times of rate |g|. Given the cuts, the pieces are
independent spins, and each is drawn by heat bath. The first and the last piece are one.

Weak couplings do not enter the field. Each pins the piece instead, at Poisson times of rate 2|K|
where it is satisfied, which is as exact and costs nothing while no such time comes.
"""

import math

import numpy as np

from gibbs_sim._worldlines.ising.arrays import Graph, Workspace, Worldlines
from gibbs_sim._worldlines.kernels.compiling import kernel
from gibbs_sim._worldlines.kernels.words import span_of, spans_before


@kernel
def update_sites(
    graph: Graph, lines: Worldlines, work: Workspace, random: np.random.Generator
) -> bool:
    """Update every site once. Return False, with `lines` spoilt, if one needs more room."""
    cuts, actions = work.cuts, work.values
    # One Poisson process of unit rate runs through all sites for the cuts, and one for the pins.
    to_cut, to_pin = random.standard_exponential(), random.standard_exponential()
    for site in range(len(lines.spins)):
        start, rate = np.int64(lines.first[site]), graph.rates[site]
        kink, stop, last = start, start + lines.counts[site], 0
        while to_cut < rate:
            time = to_cut / rate
            while kink < stop and lines.times[kink] < time:
                cuts[last] = lines.times[kink]
                kink, last = kink + 1, last + 1
            cuts[last] = time
            last += 1
            if last + stop - kink + 1 >= len(cuts):
                return False
            to_cut += random.standard_exponential()
        to_cut -= rate
        while kink < stop:
            cuts[last] = lines.times[kink]
            kink, last = kink + 1, last + 1

        if last < 2:  # one cut leaves a circle in one piece
            last, cuts[0], field = 0, 1.0, graph.fields[site]
            for link in range(graph.first[site], graph.first_weak[site]):
                field += graph.couplings[link] * lines.means[graph.neighbours[link]]
            actions[0] = field
        else:
            cuts[last] = 1.0
            _integrate_field(graph, lines, work, site, last)
        while to_pin < graph.weak_rates[site]:
            _pin(graph, lines, work, site, to_pin)
            to_pin += random.standard_exponential()
        to_pin -= graph.weak_rates[site]

        spin = first_spin = heat_bath(actions[0] + actions[last] if last else actions[0], random)
        kink, mean = start, spin * cuts[0]
        for piece in range(1, last + 1):
            new = first_spin if piece == last else heat_bath(actions[piece], random)
            if kink == lines.first[site + 1]:
                return False
            lines.times[kink] = cuts[piece - 1]
            kink += new != spin
            mean += new * (cuts[piece] - cuts[piece - 1])
            spin = new
        lines.spins[site], lines.counts[site], lines.means[site] = first_spin, kink - start, mean
    return True


@kernel
def heat_bath(action: float, random: np.random.Generator) -> float:
    """s = ±1, with a chance proportional to exp(−s · action)."""
    return 2.0 * (random.random() * (1.0 + math.exp(2.0 * action)) < 1.0) - 1.0


@kernel
def _integrate_field(
    graph: Graph, lines: Worldlines, work: Workspace, site: int, last: int
) -> None:
    """Set ``work.values`` to the integrals of the site's field over the pieces up to `last`."""
    cuts, actions, jumps = work.cuts, work.values, work.weights
    spans, actions[last], jumps[last] = np.uint64(0), 0.0, 0.0
    for piece in range(last):
        spans, actions[piece], jumps[piece] = spans | span_of(cuts[piece]), 0.0, 0.0
    field = graph.fields[site]
    for link in range(graph.first[site], graph.first_weak[site]):
        other = graph.neighbours[link]
        pull = graph.couplings[link] * lines.spins[other]
        field += pull
        jump, piece = -2.0 * pull, 0
        for kink in range(lines.first[other], lines.first[other] + lines.counts[other]):
            time = lines.times[kink]
            piece = max(piece, spans_before(spans, time))
            while cuts[piece] < time:
                piece += 1
            jumps[piece] += jump
            actions[piece] += jump * (cuts[piece] - time)
            jump = -jump
    begin = 0.0
    for piece in range(last + 1):
        actions[piece] += field * (cuts[piece] - begin)
        field += jumps[piece]
        begin = cuts[piece]


@kernel
def _pin(graph: Graph, lines: Worldlines, work: Workspace, site: int, event: float) -> None:
    """Place an event of the weak couplings, laid end to end, and pin its piece if it holds."""
    for link in range(graph.first_weak[site], graph.first[site + 1]):
        rate = 2.0 * abs(graph.couplings[link])
        if event < rate:
            time = event / rate
            spin = _spin_at(lines, site, time)
            other = np.int64(graph.neighbours[link])
            if graph.couplings[link] * spin * _spin_at(lines, other, time) < 0:
                piece = 0
                while work.cuts[piece] < time:
                    piece += 1
                work.values[piece] = -spin * math.inf
            return
        event -= rate


@kernel
def _spin_at(lines: Worldlines, site: int | np.int64, time: float) -> float:
    flips = 0
    for kink in range(lines.first[site], lines.first[site] + lines.counts[site]):
        flips += lines.times[kink] < time
    return float(lines.spins[site] * (1 - 2 * (flips & 1)))
