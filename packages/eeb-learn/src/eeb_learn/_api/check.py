"""The matrix EEB inequality for one Hamiltonian that the user proposes (Corollary 1)."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eeb_learn._data.measurements import site_resolved
from eeb_learn._data.run import Run
from eeb_learn._io.fields.selection import Where
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from eeb_learn._io.model_files.mixed_orders import warned_of_mixed_orders
from eeb_learn._io.preparation import naming_doubts, prepare_data
from eeb_learn._model.lattices import read_lattice, stated_qubits
from eeb_learn._model.local_terms import read_strings
from eeb_learn._result.verdict import HypothesisTest, Verdict, verdict_of
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from eeb_learn._vocabulary.option_checks import (
    DEFAULT_SIGNIFICANCE,
    require_between,
    require_significance,
)
from eeb_learn._vocabulary.phrases import listed
from eeb_learn.eeb._moments.index import MomentIndex
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.noise import TRUSTED_ACCURACY
from eeb_learn.eeb._moments.well_measured import well_measured
from eeb_learn.eeb._proofs.inequality import examine_inequality
from eeb_learn.eeb._proofs.lindbladian import Lindbladian
from pauli_algebra import Lattice


@dataclass(frozen=True, eq=False, kw_only=True)
class HamiltonianCheck:
    """Whether the data can come from a Gibbs state of a given Hamiltonian.

    Attributes:
        verdict: ``consistent`` means only that the inequality holds within the noise.
        significance: The level of the test.
        evidence: The grounds of the verdict.
        temperature_range: The lowest and highest T that the inequality allows, in the units of
            the Hamiltonian; the highest may be infinite. None where it allows none.
        lindbladian: Where the inequality fails, one that lowers the free energy: at the given
            temperature, or else at every temperature.
        warnings: Why the answer is doubtful.
        notes: The conventions that were assumed.
    """

    verdict: Verdict
    significance: float
    evidence: tuple[str, ...]
    temperature_range: tuple[float, float] | None = None
    lindbladian: Lindbladian | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def summary(self) -> str:
        """Return a few lines for a person to read."""
        lines = [f"Verdict: {self.verdict.replace('_', ' ')} (significance {self.significance:g})"]
        lines += [f"  {sentence}" for sentence in self.evidence]
        if self.temperature_range is not None:
            lowest, highest = self.temperature_range
            lines.append(f"The inequality allows temperatures from {lowest:.5g} to {highest:.5g}.")
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings), *self.notes])


def check(
    hamiltonian: Any,
    data: Any,
    *,
    temperature: float | None = None,
    format: str | None = None,
    sigma: float | None = None,
    readout_error: Any = None,
    sites: str | Iterable[int] | None = None,
    where: Where = None,
    array: str | None = None,
    axes: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    lattice: str | os.PathLike[str] | Lattice = "chain",
    perturbing: Any = 2,
    significance: float = DEFAULT_SIGNIFICANCE,
) -> HamiltonianCheck:
    """Test T log Δ + H ⪰ 0, which every Gibbs state of h obeys at its temperature T.

    Args:
        hamiltonian: h, as a `PauliSum`, a mapping of labels to coefficients, or a file.
        data: Anything that `read_data` takes.
        temperature: The one T to test, in the units of h. By default any T > 0 will do.
        format: The data's format, where it cannot be detected.
        sigma: The standard error of every value of a table; 0 declares exact data.
        readout_error: As for `learn`.
        sites: As for `learn`. The Hamiltonian and the lattice refer to the new numbers.
        where: As for `learn`.
        array: As for `learn`.
        axes: As for `learn`.
        columns: As for `learn`.
        lattice: As for `learn`.
        perturbing: The perturbing strings, as a locality or a list. More make a stricter test.
        significance: The chance that the true Hamiltonian is ruled out, at most.
    """
    require_between("the temperature", temperature, 0)
    require_significance(significance)
    read, rates, _ = prepare_data(
        data,
        format=format,
        sigma=sigma,
        sites=sites,
        readout_error=readout_error,
        where=where,
        array=array,
        axes=axes,
        columns=columns,
        qubits=stated_qubits(lattice),
    )
    measurements = site_resolved(read)
    findings: list[Finding] = []
    reading: dict[str, Any] = {"qubits": measurements.qubits, "labels": measurements.labels}
    proposal = read_hamiltonian(hamiltonian, format=format, findings=findings, **reading).simplify()
    graph = read_lattice(lattice, findings=findings, **reading)
    measurements = replace(
        measurements,
        warnings=(*measurements.warnings, *(str(f) for f in findings if isinstance(f, Caveat))),
        notes=(*measurements.notes, *(str(f) for f in findings if isinstance(f, Note))),
    )
    measurements = site_resolved(warned_of_mixed_orders(measurements, format, [hamiltonian]))
    acting = proposal.strings.weights() > 0
    if not acting.any():
        raise InputError(
            "The Hamiltonian has no term but the identity, so there is nothing to test."
        )
    strings = read_strings(perturbing, graph, format=format)
    index = MomentIndex(strings, proposal.strings[acting])
    with naming_doubts(measurements):
        moments = Moments(index, Run(measurements, rates).table(index.strings[1:], ()))
    coefficients = proposal.coefficients[acting].real

    measured = well_measured(moments)
    warnings = list(measurements.warnings)
    if measured.singular or len(measured.frame.spectrum) == 0:
        reason = (
            "The data lie at the edge of the physical range, so they have no finite Hamiltonian."
            if measured.singular
            else "The noise hides every direction of C."
        )
        return HamiltonianCheck(
            verdict="inconclusive",
            significance=significance,
            evidence=(reason,),
            warnings=measurements.warnings,
            notes=measurements.notes,
        )
    stated = moments.table.stderr
    stderr = np.maximum(0.0 * moments.table.values if stated is None else stated, TRUSTED_ACCURACY)
    test = examine_inequality(
        moments,
        measured.frame,
        coefficients,
        temperature=temperature,
        stderr=stderr,
        significance=significance,
    )

    failed, doubts = test.lindbladian is not None, []
    if failed and (stated is None or measured.unphysical):
        doubts.append("the noise level is unknown")
        warnings.append(
            "The noise level is unknown, or larger than stated, so nothing can be ruled out. Give "
            "sigma (0 for exact data) or a stderr column."
        )
    if len(unseen := np.flatnonzero(index._commutators.commute.all(axis=1))):
        doubts += [] if failed else ["some terms are untested"]
        warnings.append(
            f"The terms {listed(index.terms[unseen].labels())} commute with every perturbing "
            "string, so they are untested. Use more perturbing strings."
        )
    if measured.frame.dropped:
        doubts += [] if failed else ["some directions were lost in the noise"]
        warnings.append(f"{measured.frame.dropped:,} directions were lost in the noise, untested.")
    return HamiltonianCheck(
        verdict=verdict_of([HypothesisTest("the EEB inequality", failed, doubts=tuple(doubts))]),
        significance=significance,
        evidence=test.evidence,
        temperature_range=test.temperature_range,
        lindbladian=test.lindbladian,
        warnings=tuple(warnings),
        notes=measurements.notes,
    )
