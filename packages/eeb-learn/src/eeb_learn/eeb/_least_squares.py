"""A rough Hamiltonian from linear algebra alone: the inequality read as an equation."""

import numpy as np

from eeb_learn._types import Reals
from eeb_learn.eeb._modular import ModularFrame
from eeb_learn.eeb._moments import Moments

# An estimate that needs stretching beyond this points the wrong way, and is not just short.
_LARGEST_STRETCH = 10.0


def least_squares_hamiltonian(moments: Moments, frame: ModularFrame, directions: Reals) -> Reals:
    """Return the βh in the span of ``directions`` (s × q) that brings log Δ + H closest to 0.

    The distance is taken in the Pauli basis, where the normal equations are cheap. The result is
    exact for a complete set of perturbing strings, and otherwise rough.
    """
    gram = np.zeros((len(directions),) * 2)
    for terms, factors, columns in moments.index._commutators.by_string():
        raw = moments._entries[columns] * factors[:, None]
        centred = (raw[:, 1:] - np.outer(raw[:, 0], moments.means)).view(np.float64)
        gram[np.ix_(terms, terms)] += centred @ centred.T
    log_modular = (frame._duals * np.log(frame.spectrum)) @ frame._duals.conj().T
    overlaps = moments._commutator_traces(log_modular, moments.means)
    normal = directions.T @ gram @ directions
    ridge = 1e-14 * np.trace(normal) / len(normal) + np.finfo(float).tiny
    weights = np.linalg.solve(normal + ridge * np.eye(len(normal)), -overlaps @ directions)
    estimate: Reals = directions @ weights

    # The inequality's slack shortens that estimate, but nearly cancels in tr(log Δ (log Δ + H)).
    logs = np.log(frame.spectrum)
    pull = -moments._commutator_traces((frame.basis * logs) @ frame.basis.conj().T, moments.means)
    matched = max(pull @ estimate, logs @ logs / _LARGEST_STRETCH)
    return estimate * float(logs @ logs / matched) if matched > 0 else estimate
