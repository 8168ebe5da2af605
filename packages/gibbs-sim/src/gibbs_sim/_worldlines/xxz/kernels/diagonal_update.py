"""Draw all diagonal vertices anew, given the worldlines. Each bond has a Poisson process."""

import numpy as np

from gibbs_sim._worldlines.kernels.compiling import kernel
from gibbs_sim._worldlines.xxz.arrays import KINK, Bonds, Scratch, Vertices


@kernel
def update_diagonal(
    graph: Bonds, lines: Vertices, work: Scratch, random: np.random.Generator
) -> bool:
    """Return False, with `lines` spoilt, if they need more room."""
    spins, times, bonds, kinds = lines.spins, lines.times, lines.bonds, lines.kinds
    size, kinks = np.uint64(len(spins)), np.uint64(0)
    for vertex in range(size, np.uint64(lines.size[0])):
        work.times[kinks], work.bonds[kinks] = times[vertex], bonds[vertex]
        kinks += np.uint64(kinds[vertex] == KINK)
    work.times[kinks] = 1.0
    # One process runs over all bonds, so the many weak ones of a long range cost only their sum.
    gap = 1.0 / graph.rate
    time = gap * random.standard_exponential()
    for kink in range(kinks + np.uint64(1)):
        while time < work.times[kink]:
            if size + kinks - kink + np.uint64(2) > len(times):
                return False
            draw = random.random() * len(graph.shares)
            bond = np.uint32(draw)
            bond = bond if draw - bond < graph.shares[bond] else graph.aliases[bond]
            one = np.uint8(spins[graph.ends[bond, 0]] < 0)
            other = np.uint8(spins[graph.ends[bond, 1]] < 0)
            times[size], bonds[size], kinds[size] = time, bond, one ^ other
            size += np.uint64(random.random() < graph.keeps[graph.classes[bond], one, other])
            time += gap * random.standard_exponential()
        if kink < kinks:
            bond = work.bonds[kink]
            times[size], bonds[size], kinds[size] = work.times[kink], bond, KINK
            size += np.uint64(1)
            spins[graph.ends[bond, 0]] *= -1
            spins[graph.ends[bond, 1]] *= -1
    lines.size[0] = size
    return True


@kernel
def link_legs(graph: Bonds, lines: Vertices, work: Scratch) -> None:
    """Join each leg to the next on its site. A site's first vertex uses only legs 0 and 2."""
    qubits, links, latest = len(lines.spins), work.links, work.bonds
    for site in range(qubits):
        latest[site] = 4 * site + 2
    for half in range(2 * qubits, 2 * lines.size[0]):
        site = work.sites[np.uint32(half)] = graph.ends[lines.bonds[np.uint32(half >> 1)], half & 1]
        leg = np.uint32(2 * half - (half & 1))
        links[leg], links[latest[site]] = latest[site], leg
        latest[site] = leg + 2
    for site in range(qubits):
        links[4 * site], links[latest[site]] = latest[site], 4 * site


@kernel
def reverse_spins(graph: Bonds, lines: Vertices, random: np.random.Generator) -> None:
    """Reverse all spins by heat bath. That takes an ordered state to its other sector at once."""
    spins, action = lines.spins, 0.0
    for site in range(len(spins)):
        action += graph.fields[site] * spins[site]
    for vertex in range(len(spins), lines.size[0] if graph.uneven else 0):
        if lines.kinds[vertex] == KINK:
            for side in range(2):
                end = graph.ends[lines.bonds[vertex], side]
                spins[end] *= -1
                action += 2.0 * graph.fields[end] * spins[end] * (1.0 - lines.times[vertex])
    if random.random() * (1.0 + np.exp(-2.0 * action)) < 1.0:
        for site in range(len(spins)):
            spins[site] *= -1
