"""Coverage of fits to curves, on closed forms: a dimer, and free fermions for the XX chain."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from eeb_experiments._studies.closed_forms import dimer, xx_chain
from eeb_experiments._studies.scoring import scored_values, tally
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from eeb_learn import learn
from pauli_algebra import Lattice

# From one spin with k = 1 to a mole: R, μB/k in K/T, and N μB²/k in emu K.
_GAS, _MAGNETON, _CURIE = 8.3144626, 0.6717138, 0.3751481
_NOISE, _POINTS = 0.01, 30
# The correlation of neighbouring errors; only independent ones are stated to the fit.
_ERRORS = {"stated": 0.0, "unstated": 0.0, "unstated and correlated": 0.7}


def _cases(small: bool) -> list[Case]:
    cases = every(draw=range(40), system=["dimer", "XX chain"], errors=_ERRORS)
    return (
        cases[:1]
        if small
        else [c for c in cases if c["system"] == "dimer" or c["errors"] == "stated"]
    )


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    """The specific heat in a field and the susceptibility, from T = J/10 to 3 J."""
    size, g, is_dimer = np.exp(rng.uniform(0, 5)), rng.uniform(1.9, 2.5), case["system"] == "dimer"
    coupling = size * (rng.choice([-1, 1]) if is_dimer else 1)
    temperatures, tesla = size * np.geomspace(0.1, 3, _POINTS), size * rng.uniform(0.1, 0.5)
    correlation, parts = _ERRORS[case["errors"]], []
    for name, field, unit in (("specific_heat", tesla, _GAS), ("susceptibility", 0, _CURIE * g**2)):
        exact = (dimer if is_dimer else xx_chain)(coupling, temperatures, g * _MAGNETON * field)
        sigma, white = _NOISE * unit * exact[name].max(), rng.normal(size=2 * _POINTS)
        noise = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)[_POINTS:]
        columns = {"observable": name, "temperature": temperatures, "field": field, "stderr": sigma}
        parts.append(pd.DataFrame(columns | {"value": unit * exact[name] + sigma * noise}))
    table = pd.concat(parts).drop(columns=[] if case["errors"] == "stated" else ["stderr"])
    form: dict[str, Any] = {"model": "heisenberg", "lattice": Lattice.chain(2)}
    truth = {"J": coupling, "g": g}
    if not is_dimer:
        form, truth = (
            {"model": "xxz", "lattice": "infinite:chain"},
            {"Jxy": coupling / 4, "Jz": 0, "g": g},
        )
    result = learn(table, units="K", **form)
    found = {group.name: (group.coefficient, group.uncertainty) for group in result.groups}
    values, errors = np.array([found[name] for name in truth], dtype=float).T
    yield scored_values(values, errors, np.array([*truth.values()])) | {"verdict": result.verdict}


def _summarise(rows: pd.DataFrame) -> Outputs:
    """Without stated errors there is no test, and the error bars are judged all the same."""
    return {"summary": tally(rows, ["system", "errors"], judged=("consistent", "inconclusive"))}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
