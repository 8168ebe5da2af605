"""Move all worldlines by a symmetry of the couplings, such as a reflection of the lattice.

That takes an ordered state to another of its sectors in one step. Fields that break the symmetry
decide by Metropolis's rule.
"""

import numpy as np

from gibbs_sim._worldlines.ising.arrays import Graph, Workspace, Worldlines
from gibbs_sim._worldlines.kernels.compiling import kernel


@kernel
def permute_sites(
    graph: Graph, lines: Worldlines, work: Workspace, random: np.random.Generator
) -> bool:
    """Try one move from each group. Return False, with `lines` spoilt, if a site needs room."""
    qubits, sources = len(lines.spins), work.offsets
    for group in range(len(graph.symmetries)):
        # A product of two stored elements is far closer to uniform on the group than one.
        one = graph.symmetries[group, int(random.random() * graph.symmetries.shape[1])]
        other = graph.symmetries[group, int(random.random() * graph.symmetries.shape[1])]
        cost = 0.0
        for site in range(qubits):
            source = sources[site] = one[other[site]]
            cost += (graph.fields[site] - graph.fields[source]) * lines.means[source]
            cost -= (graph.log_rates[site] - graph.log_rates[source]) * lines.counts[source]
        if random.standard_exponential() < cost:
            continue
        held = 0
        for site in range(qubits):
            source = sources[site]
            work.values[site], work.weights[site] = lines.spins[source], lines.means[source]
            work.labels[site] = lines.counts[source]
            for kink in range(lines.first[source], lines.first[source] + lines.counts[source]):
                work.cuts[held] = lines.times[kink]
                held += 1
        held = 0
        for site in range(qubits):
            lines.spins[site], lines.means[site] = work.values[site], work.weights[site]
            lines.counts[site] = work.labels[site]
            if lines.first[site] + lines.counts[site] > lines.first[site + 1]:
                return False
            for kink in range(lines.first[site], lines.first[site] + lines.counts[site]):
                lines.times[kink] = work.cuts[held]
                held += 1
    return True
