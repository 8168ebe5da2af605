"""The matrix EEB inequality for a fixed Hamiltonian, as a condition on β = 1/T."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from eeb_learn._vocabulary.errors import ComputationError
from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.eeb._filter.stationarity import stationarity_noise
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.modular import ModularFrame, energy_matrix, hermitian_part
from eeb_learn.eeb._moments.noise import inequality_noise, misfit, noise_multiple
from eeb_learn.eeb._proofs.lindbladian import Lindbladian, centred_lindbladian
from eeb_learn.solvers import Program, get_solver

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class InequalityTest:
    """The grounds, the temperatures that pass, and on failure a Lindbladian that shows it."""

    evidence: tuple[str, ...]
    temperature_range: tuple[float, float] | None
    lindbladian: Lindbladian | None


def examine_inequality(
    moments: Moments,
    frame: ModularFrame,
    coefficients: Reals,
    *,
    temperature: float | None,
    stderr: Reals,
    significance: float,
) -> InequalityTest:
    """Test H₋ = 0, and then log Δ + βH₊ ⪰ 0, each against the noise."""
    multiple = noise_multiple(significance)
    energy = energy_matrix(moments, frame.basis, coefficients)
    zero = np.zeros_like(energy)
    # Rounding errors alone would be read as evidence of an enormous β.
    felt = np.linalg.norm(energy + energy.conj().T) > _ROUNDING * np.linalg.norm(coefficients)
    hermitian = hermitian_part(energy) if felt else zero

    def lindbladian(coherent: Complexes, dissipation: Complexes) -> Lindbladian:
        strings = moments.index.perturbing
        return centred_lindbladian(strings, moments.means, frame.basis, coherent, dissipation)

    drift = misfit(moments, coefficients, stationarity_noise(moments, stderr))
    stationarity = (
        f"The Hamiltonian leaves the state stationary to {drift:.3g} times the noise, where chance "
        f"explains up to {multiple:.2g}."
    )
    if drift > multiple:
        coherent = (energy - energy.conj().T) / 2
        coherent /= np.linalg.norm(coherent) or 1.0
        evidence = (stationarity, "So a unitary evolution lowers the energy, at constant entropy.")
        return InequalityTest(evidence, None, lindbladian(coherent, zero))

    program = Program(frame.log_modular, [hermitian], nonnegative=(0,))
    best = get_solver()(program)
    if best.status == "not_converged":
        raise ComputationError("The solver did not converge, which says nothing about the data.")
    # Where every large β passes, the solver's own is arbitrary, and would inflate the noise.
    beta = (
        float(best.x[0])
        if best.status == "optimal"
        else _first_passing(frame, hermitian, best.x[0])
    )
    allowance = multiple * inequality_noise(moments, frame, beta * coefficients, stderr)
    slack = program.matrix_at(np.array([beta])) + allowance * np.eye(len(energy))
    allowed = _temperature_range(slack, hermitian, beta)

    where, violation, dissipation = "at the best temperature", best.mu, best.dual
    failed = allowed is None
    if temperature is not None:
        values, vectors = np.linalg.eigh(program.matrix_at(np.array([1 / temperature])))
        where, violation = f"at T = {temperature:g}", -values[0]
        dissipation = np.outer(vectors[:, 0], vectors[:, 0].conj())
        failed = violation > allowance
    evidence = (
        stationarity,
        f"It violates the EEB inequality by {max(violation, 0):.3g} {where}, where noise explains "
        f"up to {allowance:.2g}.",
    )
    return InequalityTest(
        evidence, allowed, lindbladian(zero, hermitian_part(dissipation)) if failed else None
    )


def _first_passing(frame: ModularFrame, hermitian: Complexes, fallback: float) -> float:
    """Return the lowest β ≥ 0 with log Δ + βH₊ ⪰ 0, for a positive definite H₊."""
    try:
        return max(0.0, -float(scipy.linalg.eigvalsh(frame.log_modular, hermitian)[0]))
    except np.linalg.LinAlgError:
        return fallback


def _temperature_range(
    slack: Complexes, hermitian: Complexes, beta: float
) -> tuple[float, float] | None:
    """Return the T with slack + (1/T − β) H₊ ⪰ 0, or None unless the slack itself is positive."""
    try:
        ratios = scipy.linalg.eigvalsh(hermitian, slack)
    except np.linalg.LinAlgError:
        return None
    coldest = beta - 1 / ratios[0] if ratios[0] < 0 else math.inf
    hottest = beta - 1 / ratios[-1] if ratios[-1] > 0 else 0.0
    return float(1 / coldest), float(1 / hottest) if hottest > 0 else math.inf
