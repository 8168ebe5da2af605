"""The statistical studies of the method ``windows``, whose figures are in docs/windows.md.

    python validation/windows.py [STUDY ...]

Each study prints a Markdown table. Every draw is seeded. All of them take about ten minutes of
one core.
"""

import argparse
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

import gibbs_sim
from eeb_learn import ExpectationTable, Result, Shots, learn, plan
from pauli_algebra import Lattice, PauliBatch, PauliSum, all_strings, local_strings

MODELS = ("XXZ", "random", "tilted Ising", "classical Ising")
# Three windows: both ends of a chain, and its bulk.
QUBITS = 12


def chain(model: str, qubits: int, seed: int = 0) -> PauliSum:
    """One of the `MODELS` on an open chain."""
    if model == "random":
        strings = local_strings(Lattice.chain(qubits), 2)
        return PauliSum(strings, np.random.default_rng(seed).normal(0, 0.3, len(strings)))
    bonds, fields = {
        "XXZ": ({"X": -1.0, "Y": -1.0, "Z": -0.5}, {}),
        "tilted Ising": ({"Z": -0.8}, {"X": -0.7, "Z": -0.4}),
        "classical Ising": ({"Z": -0.6}, {"Z": 0.2}),
    }[model]
    terms = {f"{p}{i} {p}{i + 1}": c for i in range(qubits - 1) for p, c in bonds.items()}
    terms |= {f"{p}{i}": c for i in range(qubits) for p, c in fields.items()}
    return PauliSum.from_terms(terms, qubits=qubits)


@cache
def chain_state(model: str, qubits: int, beta: float = 1.0) -> gibbs_sim.ThermalState:
    return gibbs_sim.thermal_state(chain(model, qubits), beta, method="mps")


def noisy(strings: PauliBatch, values: np.ndarray, sigma: float, seed: object) -> ExpectationTable:
    values = gibbs_sim.add_noise(strings, values, sigma, seed=np.random.default_rng(seed))
    return ExpectationTable(strings, values, np.full(len(strings), sigma))


def shots(state: gibbs_sim.ThermalState, count: int, seed: object) -> Shots:
    return Shots(*state.sample(count, seed=np.random.default_rng(seed)))


def fit(data: ExpectationTable | Shots, **options: object) -> Result:
    return learn(data, method="windows", **options)


def errors(result: Result, truth: PauliSum) -> np.ndarray:
    return result.coefficients - truth.coefficients_of(result.terms).real


def coverage(results: Iterable[Result], truths: Iterable[PauliSum]) -> str:
    """The share of coefficients inside their 95 % interval; an undetermined one is outside."""
    inside = [abs(errors(r, h)) < 1.96 * r.stderr for r, h in zip(results, truths, strict=False)]
    return f"{100 * np.mean(inside):.1f} %"


def share(results: Sequence[Result], verdict: str = "ruled_out") -> str:
    return f"{sum(result.verdict == verdict for result in results)} of {len(results)}"


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def shot_coverage() -> None:
    """Coverage and false rulings from random-basis shots: 200 draws in all."""
    draws = {10**4: 24, 10**5: 16, 10**6: 10}
    header("model", *(f"{count:,} shots" for count in draws), "ruled out")
    for number, model in enumerate(MODELS):
        state, truth = chain_state(model, QUBITS), chain(model, QUBITS)
        results = {
            count: [fit(shots(state, count, (number, count, k))) for k in range(repeats)]
            for count, repeats in draws.items()
        }
        covered = [coverage(part, [truth] * len(part)) for part in results.values()]
        row(model, *covered, share([result for part in results.values() for result in part]))


def table_coverage() -> None:
    """Coverage and false rulings from tables of the strings that `plan` lists: 204 draws."""
    draws = {0.0: 1, 1e-6: 5, 1e-4: 10, 1e-3: 15, 1e-2: 20}
    strings = plan(QUBITS, method="windows").strings
    header("model", "σ = 0: largest error, estimated bias", "σ = 1e-3", "σ = 1e-2", "ruled out")
    for number, model in enumerate(MODELS):
        values, truth = chain_state(model, QUBITS).expectations(strings), chain(model, QUBITS)
        results = {
            sigma: [fit(noisy(strings, values, sigma, (number, j, k))) for k in range(repeats)]
            for j, (sigma, repeats) in enumerate(draws.items())
        }
        exact = results[0.0][0]
        row(
            model,
            f"{abs(errors(exact, truth)).max():.1e}, {abs(exact.bias).max():.1e}",
            *(coverage(results[sigma], [truth] * draws[sigma]) for sigma in (1e-3, 1e-2)),
            share([result for part in results.values() for result in part]),
        )


def random_chains() -> None:
    """200 different random chains of 9 qubits, from 10,000 shots each."""
    truths = [chain("random", 9, seed) for seed in range(200)]
    results = [
        fit(shots(gibbs_sim.thermal_state(truth, 1.0), 10**4, seed))
        for seed, truth in enumerate(truths)
    ]
    failed = sum(bool(result.undetermined) for result in results)
    worst = max(
        np.nanmax(abs(errors(r, h)) / r.stderr) for r, h in zip(results, truths, strict=True)
    )
    header("diverged", "largest error", "coverage", "ruled out")
    row(
        f"{failed} of 200",
        f"{worst:.1f} standard errors",
        coverage(results, truths),
        share(results),
    )


def tied_groups() -> None:
    """Coverage of the twelve couplings of the XXZ chain with its translates tied."""
    header("β", "shots", "coverage", "of XX, YY and ZZ alone", "ruled out")
    for beta, count in ((1.0, 10**4), (2.0, 10**5)):
        state, truth = chain_state("XXZ", QUBITS, beta), chain("XXZ", QUBITS) * beta
        results = [fit(shots(state, count, (count, k)), uniform=True) for k in range(50)]
        firsts = PauliBatch.from_labels([g.terms[0] for g in results[0].groups], qubits=QUBITS)
        true = truth.coefficients_of(firsts).real
        found = np.array([[(g.coefficient, g.stderr) for g in r.groups] for r in results], float)
        inside = abs(found[..., 0] - true) < 1.96 * found[..., 1]
        shares = (f"{100 * part.mean():.1f} %" for part in (inside, inside[:, true != 0]))
        row(beta, f"{count:,}", *shares, share(results))


def detection() -> None:
    """How often data that no Hamiltonian of the search space fits are ruled out: 20 draws each."""
    header("data", "ruled out", "missing term ranked first")

    def report(name: str, results: list[Result], missing: str | None) -> None:
        first = sum(t.pauli == missing for r in results for t in r.windows.suggested_terms[:1])
        row(name, share(results), f"{first} of {len(results)}" if missing else "")

    def with_coupling(qubits: int, label: str, size: float) -> gibbs_sim.ThermalState:
        extra = PauliSum.from_terms({label: size}, qubits=qubits)
        return gibbs_sim.thermal_state(chain("XXZ", qubits) + extra, 1.0)

    state = with_coupling(20, "Z9 Z11", 0.2)
    results = [fit(shots(state, 10**6, k)) for k in range(20)]
    report("XXZ + 0.2 Z9 Z11, 20 qubits, 1,000,000 shots", results, "Z9 Z11")

    strings = plan(10, method="windows").strings
    values = with_coupling(10, "Z3 Z5", 0.4).expectations(strings)
    results = [fit(noisy(strings, values, 1e-4, k)) for k in range(20)]
    report("XXZ + 0.4 Z3 Z5, 10 qubits, σ = 1e-4", results, "Z3 Z5")

    h, strings = chain("XXZ", 5), all_strings(5)[1:]
    values = gibbs_sim.thermal_state(h * 0.3 + (h @ h) * 0.15, 1.0).expectations(strings)
    results = [fit(noisy(strings, values, 1e-5, k)) for k in range(20)]
    report("exp(−0.3 h − 0.15 h²), 5 qubits, σ = 1e-5", results, None)


def grid() -> None:
    """The 3×4 Heisenberg antiferromagnet."""
    lattice = Lattice.grid(3, 4)
    h = PauliSum.from_terms({f"{p}{i} {p}{j}": 1.0 for i, j in lattice.edges for p in "XYZ"})
    strings = plan(12, method="windows", lattice=lattice).strings
    header("β", "data", "largest error", "estimated bias", "coverage", "verdict", "too cold")
    for beta in (0.15, 0.5):
        state = gibbs_sim.thermal_state(h, beta)
        values = state.expectations(strings)
        for name, data in (
            ("exact", noisy(strings, values, 0.0, 0)),
            ("σ = 1e-3", noisy(strings, values, 1e-3, 0)),
            ("100,000 shots", shots(state, 10**5, 0)),
        ):
            result = fit(data, lattice=lattice)
            row(
                beta,
                name,
                f"{abs(errors(result, h * beta)).max():.1e}",
                f"{abs(result.bias).max():.1e}",
                "" if name == "exact" else coverage([result], [h * beta]),
                result.verdict,
                "yes" if any("too cold" in warning for warning in result.warnings) else "no",
            )


STUDIES = {
    study.__name__: study
    for study in (
        shot_coverage,
        table_coverage,
        random_chains,
        tied_groups,
        detection,
        grid,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Run statistical studies of the method windows.")
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    names = parser.parse_args().studies or list(STUDIES)
    if unknown := [name for name in names if name not in STUDIES]:
        parser.error(f"unknown study {unknown[0]!r}: choose from {', '.join(STUDIES)}")
    for name in names:
        print(f"\n{name}: {STUDIES[name].__doc__}\n")
        STUDIES[name]()


if __name__ == "__main__":
    main()
