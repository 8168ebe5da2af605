"""The matrix EEB inequality for one Hamiltonian that the user proposes (Corollary 1)."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from eeb_learn._data.search_space import read_hamiltonian, read_lattice
from eeb_learn._errors import InputError
from eeb_learn._options import (
    naming_doubts,
    perturbing_strings,
    prepare_data,
    require_between,
    require_significance,
)
from eeb_learn._problem import DEFAULT_SIGNIFICANCE
from eeb_learn._result.result import Verdict
from eeb_learn.eeb._filtered import table_for
from eeb_learn.eeb._index import MomentIndex
from eeb_learn.eeb._inequality import examine_inequality
from eeb_learn.eeb._lindbladian import Lindbladian
from eeb_learn.eeb._moments import Moments
from eeb_learn.eeb._noise import TRUSTED_ACCURACY
from eeb_learn.eeb._well_measured import well_measured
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
        lattice: As for `learn`.
        perturbing: The perturbing strings, as a locality or a list. More make a stricter test.
        significance: The chance that the true Hamiltonian is ruled out, at most.
    """
    require_between("the temperature", temperature, 0)
    require_significance(significance)
    measurements = prepare_data(data, format=format, sigma=sigma)
    proposal = read_hamiltonian(hamiltonian, qubits=measurements.qubits, format=format).simplify()
    acting = proposal.strings.weights() > 0
    if not acting.any():
        raise InputError(
            "The Hamiltonian has no term but the identity, so there is nothing to test."
        )
    graph = read_lattice(lattice, qubits=measurements.qubits)
    strings = perturbing_strings(perturbing, graph, format=format)
    index = MomentIndex(strings, proposal.strings[acting])
    with naming_doubts(measurements):
        moments = Moments(index, table_for(index, measurements))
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
            verdict="inconclusive", significance=significance, evidence=(reason,)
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

    verdict: Verdict = "consistent" if test.lindbladian is None else "ruled_out"
    if verdict == "ruled_out" and (stated is None or measured.unphysical):
        verdict = "inconclusive"
        warnings.append(
            "The noise level is unknown, or larger than stated, so nothing can be ruled out. Give "
            "sigma (0 for exact data) or a stderr column."
        )
    if measured.frame.dropped:
        verdict = "inconclusive" if verdict == "consistent" else verdict
        warnings.append(f"{measured.frame.dropped:,} directions were lost in the noise, untested.")
    return HamiltonianCheck(
        verdict=verdict,
        significance=significance,
        evidence=test.evidence,
        temperature_range=test.temperature_range,
        lindbladian=test.lindbladian,
        warnings=tuple(warnings),
        notes=measurements.notes,
    )
