"""The family of a Hamiltonian, if it has one. A `total` confines it to the sector Σ Z = total."""

import numpy as np

from gibbs_sim._errors import InputError
from gibbs_sim._types import Codes, Flags, Reals
from gibbs_sim._worldlines.frame import OTHER_METHODS, Z_CODE
from gibbs_sim._worldlines.ising import model as ising
from gibbs_sim._worldlines.model import SpinModel
from gibbs_sim._worldlines.xxz import model as xxz
from pauli_algebra import PauliBatch, PauliSum


def refusal(terms: PauliBatch, total: int | None = None) -> str | None:
    """Why worldlines can treat no Hamiltonian of these terms, as a clause; else None."""
    unfit = min((xxz.unfit_terms(terms, axis) for axis in _axes(total)), key=np.count_nonzero)
    takes = "XX + YY and ZZ couplings with Z fields"
    if total is None:
        unfit = min(ising.unfit_terms(terms), unfit, key=np.count_nonzero)
        takes = f"only ZZ couplings with one-site terms, or {takes}, up to a renaming of the axes"
    elif abs(total) > terms.qubits or (total + terms.qubits) % 2:
        return f"no state of {terms.qubits} spins has Σ Z = {total}"
    else:
        takes = f"a sector of fixed magnetisation only for {takes}"
    if not unfit.any():
        return None
    return f"worldlines take {takes}, and the model has {terms[int(unfit.argmax())].label}"


def model_or_refusal(
    terms: PauliBatch, coefficients: Reals, total: int | None = None
) -> SpinModel | str:
    """The model of distinct terms without the identity, or why there is none, as a clause."""
    if (reason := refusal(terms, total)) is not None:
        return reason
    if not np.isfinite(coefficients).all():
        return "worldlines take finite coefficients, and some are not"
    if _is_ising(terms, total):
        return ising.IsingModel.from_terms(terms, coefficients)
    found = [xxz.model_or_refusal(terms, coefficients, a, total) for a in _fit_axes(terms, total)]
    return next((model for model in found if not isinstance(model, str)), found[0])


def model_of(hamiltonian: PauliSum, beta: float = 1.0, total: int | None = None) -> SpinModel:
    """The model of β times a checked Hamiltonian, or InputError naming what is unfit."""
    model = model_or_refusal(hamiltonian.strings, beta * hamiltonian.coefficients.real, total)
    if isinstance(model, str):
        raise InputError(f"Cannot simulate this Hamiltonian: {model}. {OTHER_METHODS}")
    return model


def axes_of(terms: PauliBatch, total: int | None = None) -> Codes:
    """The letter that plays Z on each site, as far as the terms alone tell."""
    if _is_ising(terms, total):
        return ising.choose_axes(terms)
    return np.full(terms.qubits, [*_fit_axes(terms, total), Z_CODE][0], dtype=np.uint8)


def measurable(terms: PauliBatch, strings: PauliBatch, total: int | None = None) -> Flags:
    """Which strings have a value, with those axes."""
    roles_of = ising.roles_of if _is_ising(terms, total) else xxz.roles_of
    return roles_of(strings, axes_of(terms, total)).measurable


def _is_ising(terms: PauliBatch, total: int | None) -> bool:
    return total is None and not ising.unfit_terms(terms).any()


def _axes(total: int | None) -> list[int]:
    """The letter codes that may play Z in an XXZ model, in the order of preference."""
    return [Z_CODE, 1, 2] if total is None else [Z_CODE]


def _fit_axes(terms: PauliBatch, total: int | None) -> list[int]:
    return [axis for axis in _axes(total) if not xxz.unfit_terms(terms, axis).any()]
