"""The rows of an Ising-type model.

A letter σ across the axis, with the coefficient c in a field of length g, has
⟨σ⟩ = −c⟨χ⟩ = −c⟨k⟩/g². Its value comes from χ, which is quieter, and its covariance from the
kinks k:

    ∂⟨σ⟩/∂θ = −c′⟨χ⟩ + 2c (log g)′ ⟨k⟩/g² + Cov(−ck/g², u),        u = Σ (log g)′ k − S′.
"""

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from gibbs_sim._types import Flags, Indices, Reals
from gibbs_sim._worldlines.ising.arrays import SUSCEPTIBILITY_SPACING, Features
from gibbs_sim._worldlines.model import SpinModel
from gibbs_sim._worldlines.probe import Probe, Rows, Sparse, Sums

# A weaker field makes no kink in any run, and 1/g² would overflow.
_NO_FIELD = 1e-100


def ising_probe(
    model: SpinModel,
    components: Reals,
    observables: Sums,
    directions: Sums | None,
    *,
    watch_action: bool,
    squared: Flags | None,
) -> Probe:
    """See `SpinModel.probe`, and `IsingModel.components`."""
    qubits, rates = model.qubits, np.linalg.norm(components, axis=1)
    inverse = np.where(rates > _NO_FIELD, 1 / np.maximum(rates, _NO_FIELD) ** 2, 0.0)
    sites, letters, weights = _transverse_part(observables)
    own, rows = components[sites, letters], Rows(qubits)

    def features(chosen: csr_array, of_chi: Reals, of_kinks: Reals) -> csr_array:
        places, shape = (np.arange(len(sites)), sites), (len(sites), qubits)
        return hstack([chosen @ csr_array((v, places), shape) for v in (of_chi, of_kinks)])

    rows.add(*observables.diagonal_part())
    blocks = [features(weights, -own, 0 * own)]
    if watch_action:
        rows.add_action(model.pairs, model.couplings, model.fields)
        blocks.append(csr_array((1, 2 * qubits)))
    watched = first_score = rows.count
    transverse = np.empty(0, dtype=np.intp)
    if directions:
        transverse = np.flatnonzero(np.diff(weights.indptr))
        blocks.append(features(weights[transverse], own, -own * inverse[sites]))
        moved_sites, moved_letters, speeds = _transverse_part(directions)
        growths = []
        for speed in speeds.toarray():
            change = np.zeros((qubits, 4))
            np.add.at(change, (moved_sites, moved_letters), speed)
            growths.append((change * components).sum(axis=1) * inverse)
            of_kinks = 2 * own * (growths[-1] * inverse)[sites]
            blocks.append(features(weights[transverse], -change[sites, letters], of_kinks))
        rows.add_empty(len(transverse) * (1 + len(directions)))
        first_score = rows.count
        products, slopes = directions.diagonal_part()
        rows.add(products, -slopes)
        blocks.append(csr_array(np.pad(growths, ((0, 0), (qubits, 0)))))

    readout, sums = rows.readout(squared, first_score), Sparse.of(vstack(blocks))
    susceptible = np.unique(sums.columns[sums.columns < qubits])
    jumps = model.adjacency(np.ones(len(model.pairs))) @ (1 + 5 * rates)
    exact = np.sum(50 + 6 * jumps[susceptible]) / SUSCEPTIBILITY_SPACING
    singles = observables.diagonal_values(len(readout.left) + qubits)
    places = np.flatnonzero(observables.roles.transverse), len(readout.left) + sites
    return Probe(
        readout=readout,
        flips=Features(sums, susceptible),
        observables=len(observables),
        watched=watched,
        shifted=transverse,
        transverse=transverse,
        directions=rows.count - first_score,
        quanta=observables.quanta(qubits, np.minimum(np.abs(own), 1)),  # ⟨σ⟩ is at most |c|
        singles=singles + csr_array((-own, places), singles.shape),
        flip_cost=1e-9 * float(1.5 * len(sums.columns) + exact),
    )


def _transverse_part(sums: Sums) -> tuple[Indices, Indices, csr_array]:
    """The site and the letter of each transverse string, and their weights."""
    roles, chosen = sums.roles, sums.roles.transverse
    return roles.sites[chosen, 0], roles.letters[chosen].astype(np.intp), sums.weights[:, chosen]
