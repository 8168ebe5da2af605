"""Whether the certified bounds hold the truth, and how wide they are."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import eeb_learn
import gibbs_sim
from eeb_experiments._studies.hamiltonians import XXZ, disordered, uniform
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from pauli_algebra import Lattice

_COUPLINGS = {"XXZ": XXZ, "tilted Ising": {"ZZ": -0.8, "X": -0.7, "Z": -0.4}}
_SIGMAS = (1e-7, 1e-5, 1e-4, 1e-3)


def _cases(small: bool) -> list[Case]:
    if small:
        return every(rows=[1], columns=[2], model=["random"], beta=[0.8])
    chains = every(rows=[1], columns=[6], model=[*_COUPLINGS, "random"], beta=(0.2, 0.8, 2.0, 4.0))
    return chains + every(rows=[3], columns=[3], model=["tilted Ising"], beta=[0.5])


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    """Widths are medians over the non-zero couplings, as a share of the largest one."""
    rows, columns, model = case["rows"], case["columns"], case["model"]
    lattice = Lattice.grid(rows, columns) if rows > 1 else Lattice.chain(columns)
    h = uniform(lattice, _COUPLINGS[model]) if model in _COUPLINGS else disordered(lattice, 0.3)
    strings = eeb_learn.plan(lattice.qubits, lattice=lattice, method="eeb").strings
    values = gibbs_sim.thermal_state(h, case["beta"]).expectations(strings)
    for sigma in _SIGMAS:
        noisy = gibbs_sim.add_noise(strings, values, sigma, seed=rng)
        table = eeb_learn.ExpectationTable(strings, noisy).with_sigma(sigma)
        result = eeb_learn.learn(table, method="eeb", lattice=lattice, bounds=True, workers=1)
        assert result.lower is not None
        assert result.upper is not None
        truth = case["beta"] * h.coefficients_of(result.terms).real
        yield {
            "sigma": sigma,
            "inside": bool(((result.lower <= truth) & (truth <= result.upper)).all()),
            "width": np.median((result.upper - result.lower)[truth != 0]) / np.abs(truth).max(),
        }


def _summarise(rows: pd.DataFrame) -> Outputs:
    state = ["rows", "columns", "model", "beta"]
    widths = rows.pivot_table("width", state, "sigma", sort=False).add_prefix("width at σ = ")
    return {"widths": widths.join(rows.groupby(state).inside.all()).reset_index()}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
