"""The accuracy of gibbs-sim's method ``worldlines``.

    python validation/worldlines.py [STUDY ...]

Each study prints a Markdown table, which results/worldlines/ holds. Every draw is seeded. All of
them take about four minutes of one core. A score is an error divided by its standard error.
"""

import argparse
import warnings

import numpy as np
from scipy.special import logsumexp

from gibbs_sim import AccuracyWarning, thermal_state
from pauli_algebra import Lattice, PauliSum

CHAINS = 16
DRAWS = 30


def ising(couplings, *, x=0.0, z=0.0):
    """Σ_{i<j} couplings[i, j] Z_i Z_j + Σ x_i X_i + Σ z_i Z_i."""
    terms = {f"Z{i} Z{j}": couplings[i, j] for i, j in np.argwhere(np.triu(couplings, 1))}
    for letter, fields in (("X", x), ("Z", z)):
        terms |= {f"{letter}{i}": f for i, f in enumerate(np.broadcast_to(fields, len(couplings)))}
    return PauliSum.from_terms(terms, qubits=len(couplings))


def adjacency(lattice):
    matrix = np.zeros((lattice.qubits, lattice.qubits))
    matrix[tuple(np.transpose(lattice.edges))] = 1
    return matrix + matrix.T


def power_law(shape, exponent, reach=np.inf):
    """1/r^exponent between the points of a grid."""
    points = np.argwhere(np.ones(shape))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    return np.where((distances > 0) & (distances <= reach), distances, np.inf) ** -exponent


def rydberg(shape, blockade, detuning, drive):
    couplings = blockade * power_law(shape, 6, reach=4) / 4
    return ising(couplings, x=-drive / 2, z=detuning / 2 - couplings.sum(axis=1))


def worldlines(hamiltonian, **options):
    return thermal_state(hamiltonian, 1.0, method="worldlines", **options)


def header(*names):
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def rms(scores):
    return f"{np.sqrt(np.mean(np.square(scores))):.2f}"


def diagonalisation():
    """Values and derivatives of small systems, over independent runs."""
    normal = np.random.default_rng(0).normal
    models = {
        "random couplings and fields, 8 sites": ising(
            normal(size=(8, 8)) * power_law(8, 1), x=normal(size=8), z=normal(size=8) / 2
        ),
        "frustrated antiferromagnet, 3 × 3 torus": ising(adjacency(Lattice.torus(3, 3)), x=0.8),
        "blockaded atoms, 3 × 3, V = 100": rydberg((3, 3), 100, 4, 3),
        "8 ions, ordered": ising(-power_law(8, 1.2), x=-1.2),
        "no transverse field, 8 sites": ising(normal(size=(8, 8)) / 3, z=normal(size=8) / 2),
        "cold chain, 6 sites, J = B = 10": ising(-10 * adjacency(Lattice.chain(6)), x=-10),
    }
    header("system", "within 1.96 errors", "rms score", "of the mean of all runs", "of derivatives")
    for name, hamiltonian in models.items():
        qubits, has_field = hamiltonian.qubits, "no transverse" not in name
        strings = [f"Z{i}" for i in range(qubits)] + [f"Z0 Z{i}" for i in range(1, qubits)]
        strings += ["Z0 Z1 Z3", "Z0 Z1 Z3 Z4"] + has_field * ["X0", "X1", "X4"]
        directions = [hamiltonian, PauliSum.from_terms({"Z0": 1, "X1": 1}, qubits=qubits)]

        def exact(operator, strings=strings):
            return thermal_state(operator, 1.0, method="exact").expectations(strings)

        slopes = [exact(hamiltonian + 1e-5 * d) - exact(hamiltonian - 1e-5 * d) for d in directions]
        runs = [
            worldlines(hamiltonian, tolerance=0.01, seed=seed).estimate(
                strings, directions=directions
            )
            for seed in range(DRAWS)
        ]
        errors = np.array([run.values for run in runs]) - exact(hamiltonian)
        stderr = np.array([run.stderr for run in runs])
        pooled = errors.sum(axis=0) / np.linalg.norm(stderr, axis=0)
        slope_scores = [
            (r.derivatives - np.transpose(slopes) / 2e-5) / r.derivative_stderr for r in runs
        ]
        covered = f"{100 * np.mean(np.abs(errors) < 1.96 * stderr):.0f} %"
        row(name, covered, rms(errors / stderr), rms(pooled), rms(slope_scores))


def free_fermions(bonds, fields):
    """⟨X0⟩, ⟨Z0 Z1⟩, ⟨X1⟩, ... of the open chain with these coefficients."""
    couplings = np.diag(np.insert(fields, np.arange(1, len(fields)), bonds), 1)
    energies, modes = np.linalg.eigh(1j * (couplings - couplings.T))
    return np.diag(1j * (modes * np.tanh(energies)) @ modes.conj().T, 1).real


def onsager_bond(coupling, side):
    """⟨ZZ⟩ of neighbours on the classical torus, from Kaufman's form of the partition function."""

    def log_partition(k):
        angles = np.pi * np.arange(2 * side) / side
        gammas = np.arccosh(np.cosh(2 * k) / np.tanh(2 * k) - np.cos(angles[1:]))
        halves = side * np.append(2 * k + np.log(np.tanh(k)), gammas) / 2
        products = [f(halves[start::2]) for start in (0, 1) for f in (np.cosh, np.sinh)]
        logarithms = [np.log(np.abs(factors)).sum() for factors in products]
        signs = [np.sign(factors).prod() for factors in products]
        return side**2 * np.log(np.sinh(2 * k)) / 2 + logsumexp(logarithms, b=signs)

    return (log_partition(coupling + 1e-6) - log_partition(coupling - 1e-6)) / (4e-6 * side**2)


def large_systems():
    """Against exact solutions, and against published Monte Carlo values."""

    def compare(name, hamiltonian, strings, truth, tolerance, their_stderr=0.0):
        found = worldlines(hamiltonian, tolerance=tolerance).estimate(strings)
        scores = (found.values - truth) / np.hypot(found.stderr, their_stderr)
        row(
            name, len(strings), f"{found.stderr.max():.0e}", rms(scores), f"{abs(scores).max():.1f}"
        )

    header("system", "values", "largest standard error", "rms score", "largest score")
    uniform = np.random.default_rng(1).uniform
    strings = [f"Z{k // 2} Z{k // 2 + 1}" if k % 2 else f"X{k // 2}" for k in range(199)]
    for name, bonds, fields in [
        ("free fermions, 100 sites, J = B = 3", np.full(99, -3.0), np.full(100, -3.0)),
        ("free fermions, 100 sites, random", uniform(-2, 2, 99), uniform(-2, 2, 100)),
    ]:
        compare(
            name, ising(np.diag(bonds, 1), x=fields), strings, free_fermions(bonds, fields), 2e-3
        )
    torus = adjacency(Lattice.torus(32, 32))
    for coupling in (0.3, 0.4407, 0.55):
        truth, name = onsager_bond(coupling, 32), f"Onsager, 32 × 32, J = {coupling}"
        compare(name, ising(-coupling * torus), ["Z0 Z1"], truth, 4e-4)
    # The Monte Carlo reference values that come with TeNeS, for spins ½ in a field of 0.8 at β = 1.
    published, errors = [0.250860, 0.350427], [0.000271, 0.000173]
    name, hamiltonian = "TeNeS, 32 × 32, J = 0.25, B = 0.4", ising(-0.25 * torus, x=-0.4)
    compare(name, hamiltonian, ["Z0 Z1", "X0"], published, 2e-4, errors)


def mixing():
    """Snapshots of ordered and critical states."""
    shots, stagger = 4000, (-1) ** np.add.outer(range(8), range(8)).ravel()
    header("system", "correlation time", "order", "in the + sector", "correlation of its size")
    for name, hamiltonian, pattern in [
        ("32 ions, J = 1, B = 1.2", ising(-power_law(32, 1.2), x=-1.2), np.ones(32)),
        ("8 × 8 atoms, near order", rydberg((8, 8), 4.62, 3, 2), stagger),
        ("8 × 8 atoms, checkerboard", rydberg((8, 8), 12, 8, 4), stagger),
        (
            "16 × 16 torus, critical",
            ising(-0.4407 * adjacency(Lattice.torus(16, 16))),
            np.ones(256),
        ),
    ]:
        state = worldlines(hamiltonian)
        order = (1 - 2.0 * state.sample(shots, seed=1)[1]) @ pattern / len(pattern)
        size = np.abs(order)
        correlation = np.corrcoef(size[CHAINS:], size[:-CHAINS])[0, 1]
        row(
            name,
            f"{state.errors.correlation_time:.1f}",
            f"{size.mean():.2f}",
            f"{50 + 50 * np.sign(order).mean():.0f} %",
            f"{correlation:.3f} ± {shots**-0.5:.3f}",
        )


def glasses():
    """Cold glasses, small enough to diagonalise, to a tolerance of 0.02."""
    header("β", "runs", "warned", "others with a score above 5", "their rms score", "largest error")
    strings = [f"Z0 Z{site}" for site in range(1, 10)]
    for beta in (1, 2, 4, 8):
        warned, silent, largest = 0, [], 0.0
        for seed in range(20):
            normal = np.random.default_rng(seed).normal
            hamiltonian = ising(normal(size=(10, 10)) / 3, x=0.2, z=normal(size=10) / 10) * beta
            truth = thermal_state(hamiltonian, 1.0, method="exact").expectations(strings)
            try:
                state = worldlines(hamiltonian, tolerance=0.02, seed=seed, max_sweeps=20_000)
                found = state.estimate(strings)
                silent.append((found.values - truth) / found.stderr)
                largest = max(largest, np.abs(found.values - truth).max())
            except AccuracyWarning:
                warned += 1
        wrong = sum(np.abs(scores).max() > 5 for scores in silent)
        row(beta, 20, warned, wrong, rms(silent), f"{largest:.3f}")


STUDIES = {study.__name__: study for study in (diagonalisation, large_systems, mixing, glasses)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    names = parser.parse_args().studies or list(STUDIES)
    if unknown := set(names) - set(STUDIES):
        parser.error(f"unknown studies: {', '.join(sorted(unknown))}")
    warnings.simplefilter("error", AccuracyWarning)
    for name in names:
        print(f"{STUDIES[name].__doc__}\n")
        STUDIES[name]()
        print()


if __name__ == "__main__":
    main()
