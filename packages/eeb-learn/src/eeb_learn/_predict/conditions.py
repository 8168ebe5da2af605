"""A fitted state at other parameters, or at another temperature and field."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._result.fitted_state import FittedState
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch


def moved(fitted: FittedState, step: Reals) -> FittedState:
    """At θ + step, to first order."""
    beta = fitted.beta
    if beta is not None and fitted.beta_slopes is not None:
        beta += float(fitted.beta_slopes @ step)
    return replace(fitted, coefficients=fitted.coefficients + fitted.slopes @ step, beta=beta)


def at_temperature(fitted: FittedState, temperature: float) -> FittedState:
    """The same energy h = βh / beta, at this known temperature."""
    assert fitted.beta is not None
    factor, slopes = 1 / (fitted.beta * temperature), fitted.slopes
    if fitted.beta_slopes is not None:
        slopes = slopes - _outer(fitted.coefficients / fitted.beta, fitted.beta_slopes)
    return replace(
        fitted,
        coefficients=factor * fitted.coefficients,
        slopes=csr_array(factor * slopes),
        rivals=None if fitted.rivals is None else factor * fitted.rivals,
        beta=1 / temperature,
        beta_slopes=None,
    )


def in_field(fitted: FittedState, field: float) -> FittedState:
    """With −field Σ Z/2 added to the energy."""
    assert fitted.beta is not None
    qubits, before = fitted.terms.qubits, len(fitted.terms)
    spins = PauliBatch.from_labels([f"Z{site}" for site in range(qubits)])
    terms, places = PauliBatch.concatenate([fitted.terms, spins]).unique()
    pattern = np.zeros(len(terms))
    pattern[places[before:]] = -field / 2
    widening = csr_array(
        (np.ones(before), (places[:before], np.arange(before))), shape=(len(terms), before)
    )
    slopes, added = widening @ fitted.slopes, fitted.beta * pattern
    if fitted.beta_slopes is not None:
        slopes = slopes + _outer(pattern, fitted.beta_slopes)
    return replace(
        fitted,
        terms=terms,
        coefficients=widening @ fitted.coefficients + added,
        slopes=csr_array(slopes),
        rivals=None if fitted.rivals is None else (widening @ fitted.rivals.T).T + added,
    )


def _outer(column: Reals, row: Reals) -> csr_array:
    return csr_array(csr_array(column[:, None]) @ csr_array(row[None]))
