"""Entropy against subsystem size: an area law in a ground state, and a volume law in a hot one.

The subsystem is the middle of a Heisenberg chain. Its shots are fitted with a beta for each bond,
and the entropy is that of the fitted state. In the ground state it grows only as a logarithm.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

import eeb_learn
import gibbs_sim
from eeb_experiments._figures.style import GUIDE, add_legend, curve, new_figure
from eeb_experiments._studies.exact import Codes
from eeb_experiments._studies.ground_states import GroundState, ground_state
from eeb_experiments._studies.hamiltonians import xxz
from eeb_experiments._studies.settings import repeated_settings
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from pauli_algebra import Lattice

# The hot state has T = J. Its correlations are so short that a few sites stand for the rest.
_SURROUNDINGS, _MOST_DENSE = 2, 6


def _cases(small: bool) -> list[Case]:
    if small:
        return every(chain=[6], size=[2], state=["hot"])
    return every(chain=[50], size=[2, 4, 6, 14, 20], state=["ground", "hot"])


@cache
def _ground_state(chain: int) -> GroundState:
    return ground_state(chain, xy=0.25, zz=0.25)


def _of_ground_state(chain: int, size: int, rng: np.random.Generator) -> tuple[Codes, float]:
    # Cuts through the strong bonds of an open chain give more entropy. All sizes take those.
    first = (chain - size) // 2 | 1
    state, sites = _ground_state(chain), range(first, first + size)
    return state.sample(sites, np.eye(3)[repeated_settings(size)], rng), state.entropy(sites)


def _of_hot_state(size: int, rng: np.random.Generator) -> tuple[Codes, float]:
    """The entropy is NaN where the subsystem is too large for a matrix."""
    sites = size + 2 * _SURROUNDINGS
    h, inner = xxz(Lattice.chain(sites), 0.25, 0.25), slice(_SURROUNDINGS, -_SURROUNDINGS)
    bases = np.pad(repeated_settings(size), ((0, 0), (_SURROUNDINGS,) * 2))
    state = gibbs_sim.thermal_state(h, 1, method="mps", tolerance=1e-4)
    bits = state.sample(len(bases), seed=rng, settings=bases)[1][:, inner]
    if size > _MOST_DENSE:
        return bits, np.nan
    energies, vectors = np.linalg.eigh(h.to_matrix().real)
    rho = (vectors * np.exp(-energies)) @ vectors.T / np.exp(-energies).sum()
    shape = 2**_SURROUNDINGS, 2**size, 2**_SURROUNDINGS
    weights = np.linalg.eigvalsh(np.einsum("larlbr->ab", rho.reshape(2 * shape)))
    return bits, float(-weights @ np.log(weights))


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    size, hot = case["size"], case["state"] == "hot"
    bits, truth = _of_hot_state(size, rng) if hot else _of_ground_state(case["chain"], size, rng)
    shots = eeb_learn.Shots(repeated_settings(size), bits)
    result = eeb_learn.learn(shots, model="heisenberg", profile="free", workers=1)
    entropy = eeb_learn.predict(result, "entropy").predictions["entropy"]
    betas = np.array([(g.coefficient, g.uncertainty) for g in result.groups], dtype=float).T
    yield {
        "verdict": result.verdict,
        "entropy": entropy.value,
        "uncertainty": entropy.uncertainty,
        "true_entropy": truth,
        "largest_beta": float(betas[0].max()),
        "largest_error_of_beta": float((betas[1] / betas[0]).max()),
    }


def _summarise(rows: pd.DataFrame) -> Outputs:
    figure, grid = new_figure("Entropy of the middle of a Heisenberg chain", 1, 1)
    axes = grid[0, 0]
    for number, (state, part) in enumerate(rows.sort_values("size").groupby("state")):
        label = "T = J" if state == "hot" else "ground state"
        points = part["size"], part.entropy, part.uncertainty
        axes.errorbar(*points, linestyle="none", label=label, **curve(number))
        axes.plot(part["size"], part.true_entropy, color=GUIDE, linestyle="--")
    axes.set(xlabel="sites in the subsystem", ylabel="entropy (nats)", ylim=(0, None))
    axes.set_xticks(rows["size"].unique())
    add_legend(figure, {"exact": "--"})
    table = rows.drop(columns=["case", "chain"], errors="ignore")
    return {"entropy": figure, "summary": table.sort_values(["state", "size"])}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
