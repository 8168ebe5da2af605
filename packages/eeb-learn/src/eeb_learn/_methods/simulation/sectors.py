"""A total magnetisation that the experiment fixed, and that the model conserves."""

import numpy as np

from eeb_learn._data.run import Run
from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation import findings as found
from eeb_learn._methods.simulation.moments.moments import MeasuredMoments
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

MAGNETISATIONS = ("auto", "fixed", "free")
_Z = 2
# n snapshots of one total leave a share of at most 3/n to the others, with 95 % confidence.
_UNSEEN_SHARE = 3.0
# A sum this near to the span of the earlier ones, on configurations of the sector, is in it.
_DEPENDENT = 1e-8


def sector_of(run: Run, model: Model, magnetisation: str) -> tuple[int | None, list[Finding]]:
    """The total Σ Z within whose sector to fit the run, if any, and what to say of that."""
    qubits, (totals, counts) = model.lattice.qubits, _totals(run)
    if magnetisation == "fixed":
        if model.lattice.infinite:
            raise InputError("A patch of an infinite lattice has no fixed magnetisation.")
        if not conserves_total(model):
            raise InputError("The magnetisation cannot be fixed: the model does not conserve Σ Z.")
        total = _stated_total(run, qubits, totals)
        if abs(total) == qubits:
            raise InputError("All spins point one way, so the sector has only one state to fit.")
        return total, [found.InSector(total)]
    if len(totals) != 1 or model.lattice.infinite or not isinstance(run.data, Shots):
        return None, []
    # Snapshots may be conditioned on their total whatever fixed it, but shots in other bases not.
    if counts[0] <= max(1, _UNSEEN_SHARE * np.sqrt(run.data.total - counts[0])):
        return None, []
    if not conserves_total(model):
        return None, []
    total = int(totals[0])
    if magnetisation == "free" or abs(total) == qubits:
        return None, [found.SectorIgnored(total)]
    return total, [found.InSector(total)]


def conserves_total(model: Model) -> bool:
    """Whether βh commutes with Σ Z. The commutator turns each X into Y, and each Y into −X."""
    terms, coefficients = model.terms, model.coefficients(model.typical)
    rows, sites, codes = terms.factors()
    turned = np.flatnonzero(codes != 3)
    if not len(turned):
        return True
    fields = PauliBatch.from_factors(
        np.arange(len(turned)),
        sites[turned],
        np.full(len(turned), 3),
        size=len(turned),
        qubits=terms.qubits,
    )
    _, owner = terms[rows[turned]].product(fields)[0].unique()
    parts = coefficients[rows[turned]] * np.where(codes[turned] == 1, 1, -1)
    return bool((np.abs(np.bincount(owner, parts)) <= 1e-9 * np.bincount(owner, abs(parts))).all())


def free_within_sector(moments: MeasuredMoments, total: int) -> MeasuredMoments:
    """Without the moments that the total and the earlier moments fix.

    A relation that holds on random configurations of the sector holds on all.
    """
    strings, generator = moments.strings, np.random.default_rng(0)
    draws, down = 2 * len(moments) + 32, (strings.qubits - total) // 2
    spins = np.where(np.arange(strings.qubits) < down, -1, 1).astype(np.int8)
    spins = generator.permuted(np.tile(spins, (draws, 1)), axis=1)
    rows, sites, codes = strings.factors()
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    values = np.multiply.reduceat(spins[:, sites], starts, axis=1, dtype=np.int8)
    others = np.minimum.reduceat(codes, starts) < 3
    values[:, others] = generator.integers(-100, 100, (draws, np.count_nonzero(others)))
    kept, basis = [], np.full((1, draws), draws**-0.5)
    for number, sums in enumerate(moments.weights @ values.T.astype(float)):
        new = sums - (basis @ sums) @ basis
        if (size := np.linalg.norm(new)) > _DEPENDENT * np.sqrt(draws):
            kept.append(number)
            basis = np.vstack([basis, new / size])
    return moments.select(np.array(kept, dtype=np.intp))


def _totals(run: Run) -> tuple[Indices, Reals]:
    """The totals Σ Z of the shots that read every site in Z, and how often each came up."""
    if not isinstance(data := run.data, Shots):
        return np.zeros(0, dtype=np.intp), np.zeros(0)
    in_z = data.recipes.min(axis=1) == _Z
    weights = in_z if data.counts is None else in_z * data.counts
    counts = np.bincount(data.bits.sum(axis=1, dtype=np.intp), weights)
    return data.qubits - 2 * np.flatnonzero(counts), counts[counts > 0].astype(float)


def _stated_total(run: Run, qubits: int, totals: Indices) -> int:
    """Where the user says that there is one. Data that cannot show it have the smallest."""
    if len(totals) > 1 and run.readout_error is None:
        raise InputError(
            f"The magnetisation is said to be fixed, but the snapshots' totals Σ Z run from "
            f"{totals.min()} to {totals.max()}. Keep those of one total, or give the readout error."
        )
    data, mean = run.data, qubits % 2
    fields = PauliBatch.from_labels([f"Z{site}" for site in range(qubits)])
    if isinstance(data, ExpectationTable):
        rows = data.strings.find(fields)
        values = data.values[rows[rows >= 0]]
    elif hasattr(data, "to_table"):
        values = data.to_table(fields, readout_error=run.readout_error).values
    else:
        values = np.zeros(0)
    if len(values):
        mean = np.clip(values.mean(), -1, 1) * qubits
    return int(qubits - 2 * round((qubits - mean) / 2))
