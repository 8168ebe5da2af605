"""Rough Hamiltonians from linear algebra alone: the inequality read as an equation."""

import numpy as np

from eeb_learn._vocabulary.types import Complexes, Progress, Reals, no_progress
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.modular import ModularFrame, energy_matrix, hermitian_part
from eeb_learn.eeb._moments.noise import TRUSTED_ACCURACY

# An estimate that needs stretching beyond this points the wrong way, and is not just short.
_LARGEST_STRETCH = 10.0
# Rows whose slack is below this share of the worst violation count as tight, and weigh the same.
_TIGHT_SHARE = 0.05


def least_squares_hamiltonian(moments: Moments, frame: ModularFrame, directions: Reals) -> Reals:
    """Return the βh in the span of ``directions`` (s × q) that brings log Δ + H closest to 0.

    The distance is taken in the Pauli basis, where the normal equations are cheap. The result is
    exact for a complete set of perturbing strings, and otherwise rough.
    """
    estimate = _solve_rows(moments, frame, directions, None)
    # The inequality's slack shortens that estimate, but nearly cancels in tr(log Δ (log Δ + H)).
    logs = np.log(frame.spectrum)
    pull = -moments._commutator_traces((frame.basis * logs) @ frame.basis.conj().T, moments.means)
    matched = max(pull @ estimate, logs @ logs / _LARGEST_STRETCH)
    return estimate * float(logs @ logs / matched) if matched > 0 else estimate


def reweighted_hamiltonians(
    moments: Moments,
    frame: ModularFrame,
    directions: Reals,
    *,
    count: int,
    progress: Progress = no_progress,
) -> list[Reals]:
    """Return ever better estimates, starting from `least_squares_hamiltonian`.

    Where the inequality is tight it is an equation, so each round weights the rows of log Δ + H by
    how little slack the previous estimate left them. The cost does not depend on q.
    """
    estimates = [least_squares_hamiltonian(moments, frame, directions)]
    while len(estimates) < count:
        energy = hermitian_part(energy_matrix(moments, frame.basis, estimates[-1]))
        slacks, vectors = np.linalg.eigh(frame.log_modular + energy)
        weights = 1 / (np.maximum(slacks, 0) + _TIGHT_SHARE * max(-slacks[0], TRUSTED_ACCURACY))
        rows = (frame.basis @ vectors * weights).conj().T
        estimates.append(_solve_rows(moments, frame, directions, rows))
        progress("least squares", len(estimates), count)
    return estimates


def _solve_rows(
    moments: Moments, frame: ModularFrame, directions: Reals, rows: Complexes | None
) -> Reals:
    """Minimise ‖rows · (log Δ + H)‖ in the Pauli basis; None stands for the identity."""
    centred = moments._entries[:, 1:] - np.outer(moments._entries[:, 0], moments.means)
    target = (frame._duals * np.log(frame.spectrum)) @ frame._duals.conj().T
    if rows is not None:
        centred, target = centred @ rows.T, target @ rows.conj().T @ rows
    gram = np.zeros((len(directions),) * 2)
    for terms, factors, columns in moments.index._commutators.by_string():
        block = (centred[columns] * factors[:, None]).view(np.float64)
        gram[np.ix_(terms, terms)] += block @ block.T
    overlaps = moments._commutator_traces(target, moments.means) @ directions
    normal = directions.T @ gram @ directions
    ridge = 1e-14 * np.trace(normal) / len(normal) + np.finfo(float).tiny
    return np.asarray(directions @ np.linalg.solve(normal + ridge * np.eye(len(normal)), -overlaps))
