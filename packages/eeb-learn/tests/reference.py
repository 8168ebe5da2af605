"""Small reference systems, and measurements of them by dense linear algebra."""

import numpy as np

from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from pauli_algebra import Lattice, PauliSum, all_strings, local_strings

# Row b of entry k is the bra of outcome b in the basis X, Y or Z.
_BRAS = np.array([[[1, 1], [1, -1]], [[1, -1j], [1, 1j]], [[2**0.5, 0], [0, 2**0.5]]]) / 2**0.5


def xxz(n, field=0.0):
    couplings = {"X": -1.0, "Y": -1.0, "Z": -0.5}
    terms = {f"{p}{i} {p}{i + 1}": c for i in range(n - 1) for p, c in couplings.items()}
    if field:
        terms |= {f"Z{i}": field for i in range(n)}
    return PauliSum.from_terms(terms, qubits=n)


def tilted_ising(n):
    terms = {f"Z{i} Z{i + 1}": -0.8 for i in range(n - 1)}
    terms |= {f"{p}{i}": c for i in range(n) for p, c in (("X", -0.7), ("Z", -0.4))}
    return PauliSum.from_terms(terms, qubits=n)


def classical_ising(n):
    terms = {f"Z{i} Z{i + 1}": -0.6 for i in range(n - 1)} | {f"Z{i}": 0.2 for i in range(n)}
    return PauliSum.from_terms(terms, qubits=n)


def random_chain(n, seed):
    strings = local_strings(Lattice.chain(n), 2)
    return PauliSum(strings, np.random.default_rng(seed).normal(0, 0.3, len(strings)))


def gibbs_state(h, beta=1.0):
    energies, vectors = np.linalg.eigh(h.to_matrix())
    weights = np.exp(-beta * (energies - energies[0]))
    return (vectors * (weights / weights.sum())) @ vectors.conj().T


def exact_table(rho, strings=None, sigma=0.0, seed=0):
    """Values of distinct strings (by default all), with Gaussian noise and its stated size."""
    if strings is None:
        strings = all_strings(len(rho).bit_length() - 1)
    strings = strings[strings.weights() > 0]
    noise = np.random.default_rng(seed).normal(0, 1, len(strings)) * sigma
    return ExpectationTable(
        strings, strings.expectations(rho) + noise, np.full(len(strings), float(sigma))
    )


def sample_shots(rho, shots, seed, settings=None):
    """Counted shots, in random bases or spread over ``settings`` (such as "XZY") at random."""
    n = len(rho).bit_length() - 1
    rng = np.random.default_rng(seed)
    if settings is None:
        bases = np.indices((3,) * n).reshape(n, -1).T
        table = rho.reshape(1, 1, *rho.shape)
        for _ in range(n):
            k, o, d, _ = table.shape
            table = table.reshape(k, o, 2, d // 2, 2, d // 2)
            table = np.einsum("sbi,koixjy,sbj->ksobxy", _BRAS, table, _BRAS.conj(), optimize=True)
            table = table.reshape(3 * k, 2 * o, d // 2, d // 2)
        chances = table[:, :, 0, 0].real
    else:
        bases = np.array(
            [["XYZ".index(p) if p in ("X", "Y", "Z") else p for p in s] for s in settings]
        )
        chances = np.array([_outcome_chances(rho, basis) for basis in bases])
    chances = chances.clip(0).ravel()
    counts = rng.multinomial(shots, chances / chances.sum())
    seen = np.flatnonzero(counts)
    bits = (seen[:, None] >> np.arange(n - 1, -1, -1)) & 1
    return Shots(bases[seen >> n].astype(np.uint8), bits.astype(np.uint8), counts[seen])


def one_by_one(shots, seed=0):
    """Counted shots as single ones, in random order."""
    rows = np.random.default_rng(seed).permutation(np.arange(len(shots.bits)).repeat(shots.counts))
    return Shots(shots.recipes[rows], shots.bits[rows])


def joined(*parts):
    """Shots of one kind, single or counted, one part after the other."""
    recipes, bits = (np.vstack([getattr(p, name) for p in parts]) for name in ("recipes", "bits"))
    counted = parts[0].counts is not None
    return Shots(recipes, bits, np.concatenate([p.counts for p in parts]) if counted else None)


def _outcome_chances(rho, basis):
    rotation = np.eye(1)
    for letter in basis:
        rotation = np.kron(rotation, _BRAS[letter])
    return ((rotation @ rho) * rotation.conj()).sum(axis=1).real


def true_coefficients(h, terms):
    return h.coefficients_of(terms).real
