"""The statistical studies of the method ``pseudolikelihood``, for docs/methods/pseudolikelihood.md.

    python validation/pseudolikelihood.py [STUDY ...]

Each study writes a table to results/pseudolikelihood/STUDY.md. Without names, those that have no
file yet are run. Every draw is seeded. All of them take about five minutes of one core.
"""

import argparse
import itertools
from collections.abc import Iterator
from pathlib import Path

import ising_samples as ising
import numpy as np
from ising_samples import Ising, Sampler, exact_sampler

from eeb_learn import Result, Shots, learn

RESULTS = Path(__file__).parents[1] / "results" / "pseudolikelihood"
# Higher than the default, so that a few hundred draws can show a rate that is too high.
SIGNIFICANCE = 0.05
GRID = ising.edges_of(ising.ferromagnet(4))
Rows = Iterator[tuple[object, ...]]


def shots(spins: np.ndarray, *, counted: bool = False) -> Shots:
    spins, counts = np.unique(spins, axis=0, return_counts=True) if counted else (spins, None)
    return Shots.in_z(np.ascontiguousarray(spins < 0).view(np.uint8), counts)


def labelled(model: Ising) -> dict[str, float]:
    return {ising.label(sites): value for sites, value in model.items()}


def fit(spins: np.ndarray, model: Ising, significance: float = SIGNIFICANCE) -> Result:
    return learn(shots(spins), terms=[*labelled(model)], significance=significance)


def errors_of(results: list[Result], model: Ising) -> tuple[np.ndarray, np.ndarray]:
    """Draws × terms of the actual and the stated errors, in the order of the model's terms."""
    order = [results[0].terms.labels().index(name) for name in labelled(model)]
    found = np.array(
        [(result.coefficients[order], result.uncertainty[order]) for result in results]
    )
    return found[:, 0] - [*model.values()], found[:, 1]


def coverage(actual: np.ndarray, stated: np.ndarray) -> str:
    """The share of the determined values that lie in their 95 % intervals."""
    known = np.isfinite(actual)
    return percent(np.abs(actual[known]) < 1.96 * stated[known])


def percent(outcomes: object) -> str:
    return f"{100 * np.mean(outcomes):.1f} %"


def verdicts(results: list[Result], verdict: str) -> int:
    return sum(result.verdict == verdict for result in results)


def cramer_rao(model: Ising, spins: np.ndarray, chances: np.ndarray | None = None) -> np.ndarray:
    """The least error from one sample. The Fisher information is the terms' covariance."""
    chances = np.full(len(spins), 1 / len(spins)) if chances is None else chances
    mean, second = 0, 0
    for part in np.array_split(np.arange(len(spins)), len(spins) // 5000 + 1):
        values = ising.term_values(model, spins[part]).astype(float)
        mean += values @ chances[part]
        values *= np.sqrt(chances[part])
        second += values @ values.T
    return np.sqrt(np.diag(np.linalg.inv(second - np.outer(mean, mean))))


def jobs() -> Rows:
    """The bound comes from the pooled samples of all draws; `bound` checks that estimate."""
    yield (
        *("50,000 samples of", "Draws", "Covered", "Stated error / bound", "its largest"),
        *("Actual error / bound", "Ruled out"),
    )
    for (name, (model, sample)), draws in zip(ising.three_jobs().items(), (20, 20, 8), strict=True):
        samples = [sample(50_000, seed) for seed in range(draws)]
        results = [fit(spins, model) for spins in samples]
        bound = cramer_rao(model, np.concatenate(samples[:8])) / np.sqrt(50_000)
        nonzero = np.array([*model.values()]) != 0
        actual, stated = ((part / bound)[:, nonzero] for part in errors_of(results, model))
        ratios = stated.mean(), stated.mean(axis=0).max(), np.sqrt(np.mean(actual**2))
        texts = (f"{ratio:.2f}" for ratio in ratios)
        yield name, draws, coverage(actual, stated), *texts, verdicts(results, "ruled_out")


def bound() -> Rows:
    yield "Model", "Sampled bound / enumerated bound", "Stated error / enumerated bound"
    for name, model in {
        "4×4 ferromagnet at the critical coupling": ising.ferromagnet(4),
        "16 spins of an annealer's graph": ising.glass(
            [e for e in ising.chimera(2) if e[1] < 16], 0.5
        ),
        "14 spins, all coupled": ising.all_coupled(14),
    }.items():
        exact, spins = cramer_rao(model, *ising.enumerated(model)), exact_sampler(model)(400_000, 0)
        sampled = cramer_rao(model, spins) / exact
        stated = errors_of([fit(spins[:50_000], model)], model)[1] * np.sqrt(50_000) / exact
        yield name, f"{sampled.min():.3f} to {sampled.max():.3f}", f"{stated.mean():.2f}"


def repeating(sample: Sampler, chance: float) -> Sampler:
    """A chain that repeats its last sample with some chance, and else draws a new one."""

    def chain(count: int, seed: object) -> np.ndarray:
        is_new = np.random.default_rng([1, seed]).random(count) > chance
        return sample(count, seed)[np.maximum.accumulate(np.arange(count) * is_new)]

    return chain


def regimes(draws: int = 120) -> Rows:
    """True models, where the large-sample formulas may fail."""
    warm, cold = ising.glass(GRID, 0.5), ising.glass(GRID, 2)
    higher = warm | {(0, 1, 2): 0.4, (3, 7, 12): 0.3, (5, 6, 9, 10): -0.3, (1, 4, 8, 13, 15): 0.2}
    biased = {(i,): 1.5 for i in range(24)} | {(i, i + 1): -0.2 for i in range(23)}
    frustrated = {sites: 3 * value for sites, value in ising.all_coupled(12).items()}
    yield f"{draws} draws of", "Samples", "Covered", "Undetermined", "Ruled out", "Inconclusive"
    for name, model, count, repeats in [
        ("4×4 glass, bonds up to 0.5", warm, 100, 0),
        ("the same", warm, 5000, 0),
        ("the same, each sample repeated with chance 0.3", warm, 5000, 0.3),
        ("the same, with chance 0.9", warm, 30_000, 0.9),
        ("the same, with strings of 3 to 5 spins", higher, 5000, 0),
        ("4×4 glass, bonds up to 2", cold, 1000, 0),
        ("the same", cold, 20_000, 0),
        ("4×4 ferromagnet, bonds of 1", ising.ferromagnet(4, 1), 5000, 0),
        ("24 spins that flip in 2 % of samples", biased, 10_000, 0),
        ("12 spins, all coupled, warm", ising.all_coupled(12), 300, 0),
        ("12 spins, all coupled, cold", frustrated, 5000, 0),
    ]:
        sample = repeating(exact_sampler(model), repeats)
        results = [fit(sample(count, seed), model) for seed in range(draws)]
        nonzero = np.array([*model.values()]) != 0
        actual, stated = (part[:, nonzero] for part in errors_of(results, model))
        counts = (verdicts(results, verdict) for verdict in ("ruled_out", "inconclusive"))
        yield name, f"{count:,}", coverage(actual, stated), percent(np.isnan(actual)), *counts


def thermometer(draws: int = 150) -> Rows:
    yield (
        f"{draws} draws of a 4×4 glass",
        "Counted samples",
        "β covered",
        "Ruled out",
        "Inconclusive",
    )
    programmed = ising.glass(GRID, 1)
    for beta, count in ((0.5, 300), (1.0, 3000), (2.5, 3000)):
        sample = exact_sampler({sites: beta * value for sites, value in programmed.items()})
        options = {"hamiltonian": labelled(programmed), "significance": SIGNIFICANCE}
        results = [learn(shots(sample(count, k), counted=True), **options) for k in range(draws)]
        found = np.array(
            [(r.groups[0].coefficient, r.groups[0].uncertainty) for r in results], float
        )
        counts = (verdicts(results, verdict) for verdict in ("ruled_out", "inconclusive"))
        yield f"β = {beta}", f"{count:,}", coverage(found[:, 0] - beta, found[:, 1]), *counts


def power() -> Rows:
    """At the default significance of 0.01."""
    yield "Left out", "Size", "Samples", "Draws", "Ruled out", "and named first"
    dense, sample = ising.three_jobs()["30 spins, all coupled"]
    cases = [("a bond of 30 spins, all coupled", dense, sample, (0, 1), 50_000, 4)]
    for (name, sites), size in itertools.product(
        [("a diagonal bond of a 4×4 glass", (5, 10)), ("a triple of it", (5, 6, 10))], (0.04, 0.08)
    ):
        model = ising.glass(GRID, 0.5) | {sites: size}
        cases.append((name, model, exact_sampler(model), sites, 10_000, 30))
    for name, model, sample, missing, count, draws in cases:
        searched = {sites: value for sites, value in model.items() if sites != missing}
        results = [fit(sample(count, seed), searched, 0.01) for seed in range(draws)]
        firsts = [term.pauli for r in results for term in r.pseudolikelihood.suggested_terms[:1]]
        found = verdicts(results, "ruled_out"), firsts.count(ising.label(missing))
        yield name, model[missing], f"{count:,}", draws, *found


def discovery() -> Rows:
    yield (
        "Model",
        "Samples",
        "Draws",
        "Rate asked for",
        "False bonds",
        "Missed bonds",
        "Inconclusive",
    )
    warm, cold, colder = (ising.glass(ising.chimera(2), strength) for strength in (0.5, 1, 1.5))
    critical, ordered = ising.ferromagnet(6), ising.ferromagnet(5, 1)
    large = ising.glass(ising.chimera(16, periodic=True), 0.4)
    for name, model, sample, count, draws, rate in [
        ("32 spins, bonds up to 0.5", warm, exact_sampler(warm), 2000, 30, 0.05),
        (
            "the same, repeated with chance 0.5",
            warm,
            repeating(exact_sampler(warm), 0.5),
            6000,
            15,
            0.05,
        ),
        ("32 spins, bonds up to 1", cold, exact_sampler(cold), 20_000, 15, 0.05),
        ("32 spins, bonds up to 1.5", colder, exact_sampler(colder), 20_000, 10, 0.05),
        ("6×6 critical ferromagnet", critical, exact_sampler(critical), 5000, 20, 0.05),
        ("5×5 ferromagnet, bonds of 1", ordered, exact_sampler(ordered), 20_000, 10, 0.05),
        (
            "2,048 spins of degree 6",
            large,
            lambda *a: ising.heat_bath(large, *a, sweeps=20),
            10_000,
            1,
            0.01,
        ),
    ]:
        true = set(ising.edges_of(model))
        options = {"lattice": "discover", "significance": rate}
        results = [learn(shots(sample(count, seed)), **options) for seed in range(draws)]
        graphs = [set(result.lattice.edges) for result in results]
        false = percent([len(graph - true) / max(len(graph), 1) for graph in graphs])
        missed = percent([len(true - graph) / len(true) for graph in graphs])
        undecided = verdicts(results, "inconclusive")
        yield name, f"{count:,}", draws, f"{100 * rate:g} %", false, missed, undecided


def write_table(name: str, rows: Rows) -> None:
    """Print the rows as they come, and store them as Markdown."""
    header, lines = next(rows), []
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        lines.append(f"| {' | '.join(map(str, row))} |\n")
        print(lines[-1], end="", flush=True)
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.md").write_text("".join(lines), "utf-8")


STUDIES = {study.__name__: study for study in (bound, regimes, thermometer, power, jobs, discovery)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    unwritten = [name for name in STUDIES if not (RESULTS / f"{name}.md").exists()]
    for name in parser.parse_args().studies or unwritten:
        write_table(name, STUDIES[name]())
