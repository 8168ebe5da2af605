"""The studies' Hamiltonians, written out apart from eeb-learn's own models."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from pauli_algebra import Lattice, PauliSum, local_strings

#: The paper's chain.
XXZ = {"XX": -1.0, "YY": -1.0, "ZZ": -0.5}


def uniform(lattice: Lattice, couplings: Mapping[str, float]) -> PauliSum:
    """Each letter on every site, and each pair of letters on every edge."""
    places = {1: [(site,) for site in range(lattice.qubits)], 2: lattice.edges}
    terms = {
        " ".join(map("{}{}".format, letters, sites)): value
        for letters, value in couplings.items()
        for sites in places[len(letters)]
    }
    return PauliSum.from_terms(terms, qubits=lattice.qubits)


def disordered(lattice: Lattice, size: float, *, classical: bool = False) -> PauliSum:
    """Gaussian coefficients on every string of a site or an edge; always the same ones."""
    terms = local_strings(lattice, 2)
    terms = terms[np.flatnonzero(~terms.x.any(axis=1))] if classical else terms
    return PauliSum(terms, np.random.default_rng(0).normal(0, size, len(terms)))


def tfim(lattice: Lattice, coupling: float, field: float) -> PauliSum:
    """−J Σ ZZ − B Σ X."""
    return uniform(lattice, {"ZZ": -coupling, "X": -field})


def xxz(lattice: Lattice, planar: float, axial: float) -> PauliSum:
    """Jxy Σ (XX + YY) + Jz Σ ZZ."""
    return uniform(lattice, {"XX": planar, "YY": planar, "ZZ": axial})


def ions(lattice: Lattice, coupling: float, exponent: float, field: float) -> PauliSum:
    """−J Σ ZZ / r^alpha − B Σ X, on a chain."""
    sites = range(lattice.qubits)
    terms = {f"Z{i} Z{j}": -coupling / (j - i) ** exponent for i, j in combinations(sites, 2)}
    return PauliSum.from_terms(terms | {f"X{i}": -field for i in sites})


def rydberg(lattice: Lattice, blockade: float, detuning: float, drive: float) -> PauliSum:
    """V Σ n n / r⁶ − delta Σ n − (omega/2) Σ X, out to four spacings."""
    places = list(np.ndindex(lattice.shape or (lattice.qubits,)))
    terms: dict[str, float] = defaultdict(float)
    for i in range(len(places)):
        terms[f"Z{i}"], terms[f"X{i}"] = detuning / 2, -drive / 2
    for (i, here), (j, there) in combinations(enumerate(places), 2):
        if (square := sum((a - b) ** 2 for a, b in zip(here, there, strict=True))) <= 16:
            terms[f"Z{i} Z{j}"] = quarter = blockade / square**3 / 4
            terms[f"Z{i}"] -= quarter
            terms[f"Z{j}"] -= quarter
    return PauliSum.from_terms(terms)
