"""A fitted state at other parameters, or at another temperature and field."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._model.sample import zeeman_energy
from eeb_learn._result.fitted_state import FittedState
from eeb_learn._result.record import Record
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.option_checks import require_between
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch


def moved(fitted: FittedState, step: Reals) -> FittedState:
    """At θ + step, to first order."""

    def shifted(value: float | None, slopes: Reals | None) -> float | None:
        return value if value is None or slopes is None else value + float(slopes @ step)

    return replace(
        fitted,
        coefficients=fitted.coefficients + fitted.slopes @ step,
        beta=shifted(fitted.beta, fitted.beta_slopes),
        g=shifted(fitted.g, fitted.g_slopes),
    )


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
        **_other_solutions(fitted, lambda rows: factor * rows),
        beta=1 / temperature,
        beta_slopes=None,
    )


def in_field(fitted: FittedState, field: float, units: str | None) -> FittedState:
    """With −field Σ Z/2 added to the energy. For curves with units, the field is in tesla."""
    assert fitted.beta is not None
    qubits, before = fitted.terms.qubits, len(fitted.terms)
    spins = PauliBatch.from_labels([f"Z{site}" for site in range(qubits)])
    terms, places = PauliBatch.concatenate([fitted.terms, spins]).unique()
    pattern = np.zeros(len(terms))
    pattern[places[before:]] = (
        -field / 2 * (1 if fitted.g is None else zeeman_energy(units, fitted.g))
    )
    widening = csr_array(
        (np.ones(before), (places[:before], np.arange(before))), shape=(len(terms), before)
    )
    slopes, added = widening @ fitted.slopes, fitted.beta * pattern
    if fitted.beta_slopes is not None:
        slopes = slopes + _outer(pattern, fitted.beta_slopes)
    if fitted.g and fitted.g_slopes is not None:
        slopes = slopes + _outer(added / fitted.g, fitted.g_slopes)
    return replace(
        fitted,
        terms=terms,
        coefficients=widening @ fitted.coefficients + added,
        slopes=csr_array(slopes),
        **_other_solutions(fitted, lambda rows: (widening @ rows.T).T + added),
    )


def _other_solutions(fitted: FittedState, change: Callable[[Reals], Reals]) -> dict[str, Any]:
    given = {"rivals": fitted.rivals, "mirrors": fitted.mirrors}
    return {name: change(rows) for name, rows in given.items() if rows is not None}


def _outer(column: Reals, row: Reals) -> csr_array:
    return csr_array(csr_array(column[:, None]) @ csr_array(row[None]))


def under(
    record: Record, fitted: FittedState, temperature: float | None, field: float | None
) -> FittedState:
    """The state at the user's temperature and field, where either is given.

    Raises:
        InputError: If the fit does not tell the energy from beta, or curves get no temperature.
    """
    if fitted.g is not None and temperature is None:
        raise InputError("A fit to curves holds for every temperature. Give --temperature.")
    if temperature is None and field is None:
        return fitted
    require_between("the temperature", temperature, 0)
    if field is not None and not (isinstance(field, Real) and math.isfinite(field)):
        raise InputError(f"Expected the field to be a finite number, got {field!r}.")
    fitted = _with_beta(record, fitted)
    if temperature is not None:
        fitted = at_temperature(fitted, temperature)
    return in_field(fitted, field, record.units) if field else fitted


def _with_beta(record: Record, fitted: FittedState) -> FittedState:
    if fitted.beta:
        return fitted
    if fitted.g is not None:
        return replace(fitted, beta=1.0)
    if record.model == "hamiltonian" and record.groups and (beta := record.groups[0].coefficient):
        return replace(fitted, beta=beta, beta_slopes=np.ones(1))
    if record.known_temperature is not None:
        return replace(fitted, beta=1 / record.known_temperature)
    raise InputError(
        "--temperature and --field need the energy h, and this fit gives only the product βh. "
        "Fit again with --temperature, or with --units and a known parameter."
    )
