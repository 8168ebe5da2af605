"""Sweep a chain, and record it."""

from collections.abc import Callable

import numpy as np

from gibbs_sim._types import Codes, Reals
from gibbs_sim._worldlines.ising.arrays import (
    SUSCEPTIBILITY_SPACING,
    Features,
    Graph,
    Workspace,
    Worldlines,
)
from gibbs_sim._worldlines.ising.kernels.cluster_update import update_clusters
from gibbs_sim._worldlines.ising.kernels.site_update import update_sites
from gibbs_sim._worldlines.ising.kernels.susceptibility import susceptibility
from gibbs_sim._worldlines.ising.kernels.symmetry_update import permute_sites
from gibbs_sim._worldlines.kernels.compiling import entrance, kernel, sources_digest
from gibbs_sim._worldlines.kernels.measuring import sum_products
from gibbs_sim._worldlines.kernels.words import ALL_TIMES, times_after
from gibbs_sim._worldlines.probe import Readout


@kernel
def _slice(lines: Worldlines, work: Workspace, shift: float) -> None:
    """Set the bits of each site's word where its spin is −1."""
    for site in range(len(lines.spins)):
        word = ALL_TIMES * np.uint64(lines.spins[site] < 0)
        for kink in range(lines.first[site], lines.first[site] + lines.counts[site]):
            word ^= times_after(lines.times[kink], shift)
        work.words[site] = word


@kernel
def _add_features(lines: Worldlines, work: Workspace, features: Features, out: Reals) -> None:
    qubits, sums = len(lines.spins), features.sums
    for site in range(qubits):
        work.features[qubits + site] = lines.counts[site]
        work.susceptibilities[site] += work.features[site]
    for row in range(len(out)):
        for term in range(sums.first[row], sums.first[row + 1]):
            out[row] += sums.weights[term] * work.features[sums.columns[term]]


def _compiled() -> Callable[..., bool]:
    digest = sources_digest(__file__)

    def advance(
        graph: Graph,
        lines: Worldlines,
        work: Workspace,
        readout: Readout,
        features: Features,
        random: np.random.Generator,
        spacing: int,
        rows: Reals,
        bits: Codes,
    ) -> bool:
        """See `Moves.advance`. Either array may have no columns."""
        _ = digest
        for record in range(len(rows)):
            for _sweep in range(spacing):
                by_clusters = random.random() < graph.cluster_chance
                if not (
                    (not by_clusters or update_clusters(graph, lines, work, random))
                    and update_sites(graph, lines, work, random)
                    and permute_sites(graph, lines, work, random)
                ):
                    return False
            if record % SUSCEPTIBILITY_SPACING == 0:
                for site in features.susceptible:
                    work.features[site] = susceptibility(graph, lines, work, site)
            # With times of their own, the scores' covariances with the values have no grid error.
            start = np.int64(0)
            for stop in (readout.first_score, rows.shape[1]):
                if start < stop:
                    _slice(lines, work, random.random())
                    sum_products(work.words, work.tallies, readout, start, stop, rows[record])
                start = np.int64(stop)
            _add_features(lines, work, features, rows[record])
            for site in range(bits.shape[1]):
                bits[record, site] = lines.spins[site] < 0
        return True

    return entrance(advance)


advance = _compiled()
