"""The errors of the engine ``worldlines`` on random XXZ models, against dense matrices."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import entry_points
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.sparse import eye_array
from scipy.special import logsumexp, softmax

from eeb_experiments._studies.exact import matrix
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Reals, Row
from eeb_learn import SimulationRequest
from gibbs_sim import thermal_state
from pauli_algebra import PauliSum

_SYSTEMS = ("isotropic", "easy plane", "any anisotropy", "in fields", "in a sector")
_STEP, _TOLERANCE, _LOG_TOLERANCE = 1e-5, 0.02, 0.1
# An exact value this near ±1 or 0 differs from it by events too rare to come up, so its error is a
# bound and no estimate.
_RARE = 1e-3

_Terms = dict[str, float]


def _cases(small: bool) -> list[Case]:
    if small:
        return every(draw=[0], size=[0.3], system=["in a sector"])
    return every(draw=range(8), size=[0.3, 3.0], system=_SYSTEMS)


def _model(system: str, sites: int, size: float, rng: np.random.Generator) -> _Terms:
    """A chain with further bonds at random, whose signs leave no sign problem."""
    gauge, terms = rng.choice([-1, 1], sites), dict[str, float]()
    for i, j in combinations(range(sites), 2):
        if j == i + 1 or rng.random() < 0.3:
            planar = -gauge[i] * gauge[j] * size * rng.uniform(0.2, 1)
            ratio = {"isotropic": 1, "easy plane": rng.uniform(-1, 1)}.get(system, rng.normal())
            terms |= {f"X{i} X{j}": planar, f"Y{i} Y{j}": planar, f"Z{i} Z{j}": ratio * planar}
    fields = {f"Z{i}": size * rng.normal() for i in range(sites)}
    return terms | fields if system.startswith("in ") else terms


def _exact(terms: _Terms, strings: list[str], sites: int, total: int | None) -> tuple[Reals, float]:
    """The strings' values, and log Z."""
    totals = matrix({f"Z{i}": 1 for i in range(sites)}, sites).diagonal().real
    block = np.ix_(*[(totals == total) | (total is None)] * 2)
    energies, vectors = np.linalg.eigh(matrix(terms, sites)[block])
    rho = (vectors * softmax(-energies)) @ vectors.conj().T
    values = [np.vdot(matrix({label: 1}, sites)[block], rho).real for label in strings]
    return np.array(values), float(logsumexp(-energies))


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    """A score is an error over its standard error."""
    sites, system, seed = int(rng.integers(4, 8)), case["system"], int(rng.integers(2**31))
    terms = _model(system, sites, case["size"], rng)
    total = sites - 2 * int(rng.integers(1, sites)) if system == "in a sector" else None
    strings = [f"{p}{i} {p}{j}" for p in "XZ" for i in (0, 1) for j in range(i + 1, sites)]
    truth, log_partition = _exact(terms, strings, sites, total)
    # The direction changes each bond's anisotropy too, unless the model is isotropic.
    shares = {p: 1.0 if system == "isotropic" or p != "Z" else rng.normal() for p in "XYZ"}
    change = {label: shares[label[0]] * size for label, size in terms.items()}
    ends = [
        _exact({k: terms[k] + step * change[k] for k in terms}, strings, sites, total)[0]
        for step in (_STEP, -_STEP)
    ]

    h = PauliSum.from_terms(terms)
    state = thermal_state(h, 1, method="worldlines", tolerance=_TOLERANCE, seed=seed, sector=total)
    found = state.estimate(strings, directions=[PauliSum.from_terms(change)])
    simulator = entry_points(group="eeb_learn.simulators")["worldlines"].load()()
    simulator = simulator if total is None else simulator.in_sector(total)
    request = SimulationRequest(
        terms=h.strings,
        coefficients=h.coefficients.real,
        strings=PauliSum.from_terms(dict.fromkeys(strings, 1.0)).strings,
        weights=eye_array(len(strings), format="csr"),
        directions=np.zeros((0, len(h))),
        tolerance=np.ones(len(strings)),
        seed=seed,
    )
    shortest = simulator.simulate(request)
    integral = simulator.log_partition(replace(request, tolerance=np.array([_LOG_TOLERANCE])))

    common = (np.abs(truth) > _RARE) & (np.abs(truth) < 1 - _RARE)
    slopes = (ends[0] - ends[1]) / (2 * _STEP)
    for quantity, errors, stated in (
        ("values", found.values - truth, found.stderr),
        ("derivatives", found.derivatives[:, 0] - slopes, found.derivative_stderr[:, 0]),
        ("a fit's shortest run", shortest.values - truth, np.diag(shortest.covariance) ** 0.5),
    ):
        for score in errors[common] / stated[common]:
            yield {"quantity": quantity, "score": score}
    error = np.sqrt(integral.covariance + integral.systematic**2)
    yield {"quantity": "log Z", "score": ((integral.values - log_partition) / error).item()}


def _summarise(rows: pd.DataFrame) -> Outputs:
    def table(keys: list[str]) -> pd.DataFrame:
        scores = rows.assign(score=rows.score.abs()).groupby(keys, sort=False).score
        columns = {
            "count": scores.size(),
            "coverage": scores.agg(lambda sizes: 100 * np.mean(sizes < 1.96)),
            "rms_score": scores.agg(lambda sizes: np.mean(sizes**2) ** 0.5),
            "largest_score": scores.max(),
        }
        return pd.DataFrame(columns).reset_index()

    return {"summary": table(["quantity"]), "by-system": table(["system", "size"])}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
