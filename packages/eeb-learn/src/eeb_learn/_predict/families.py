"""Which computation gives a quantity, and why none does."""

from dataclasses import replace
from itertools import chain

from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.exact_state import MOST_MATRIX_QUBITS
from eeb_learn._predict.matrices import predict_from_matrices, reducer
from eeb_learn._predict.quantities import DISTANCES, RESPONSES, Quantity
from eeb_learn._predict.subject import Family, Subject
from eeb_learn._predict.sums import predict_sums
from eeb_learn._predict.thermodynamics import OBSERVABLES, predict_per_spin
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import PauliSum

_AT_ANY_SIZE = (
    "Labels, energy, entropy, and relative_entropy to a βh work at any size, and the fidelity is "
    "at least exp(−relative_entropy)."
)


def budgets_of(subject: Subject, quantities: list[Quantity]) -> dict[str, list[ErrorBudget]]:
    """Each quantity's numbers, by its text. Every refusal that is known comes before any work."""
    groups: dict[Family, list[Quantity]] = {}
    for quantity in quantities:
        whole = _as_whole(quantity, subject)
        family = predict_per_spin if is_per_spin(subject, quantity) else _family(subject, whole)
        groups.setdefault(family, []).append(whole)
    return {
        quantity.text: budgets
        for family, members in groups.items()
        for quantity, budgets in zip(members, family(subject, members), strict=True)
    }


def is_per_spin(subject: Subject, quantity: Quantity) -> bool:
    """Whether the quantity is given for each spin, and not for the whole system."""
    in_bulk = subject.lattice.infinite or subject.fitted.g is not None
    return quantity.kind in (OBSERVABLES if in_bulk else RESPONSES) and not quantity.regions


def _as_whole(quantity: Quantity, subject: Subject) -> Quantity:
    """A subsystem of all the sites is the whole system."""
    lattice = subject.lattice
    if [len(sites) for sites in quantity.regions] == [lattice.qubits] and not lattice.infinite:
        return replace(quantity, regions=())
    return quantity


def _family(subject: Subject, quantity: Quantity) -> Family:
    kind, text, qubits = quantity.kind, quantity.text, subject.lattice.qubits
    if quantity.regions:
        if (count := len([*chain(*quantity.regions)])) > MOST_MATRIX_QUBITS:
            raise InputError(
                f"{text} needs the density matrix of {count} sites, and the limit is "
                f"{MOST_MATRIX_QUBITS}. Choose fewer, or ask for the entropy of the whole system."
            )
        reducer(subject)
        return predict_from_matrices
    if kind in DISTANCES and subject.target is None:
        raise InputError(
            f"{text} needs a target: give --target, with a βh as pauli,coefficient, a density "
            "matrix or a state vector."
        )
    if kind not in (*DISTANCES, "spectrum"):
        return predict_sums
    if subject.lattice.infinite:
        raise InputError(
            f"{text} needs a finite system. On an infinite lattice, labels work, and so do "
            f"{', '.join(OBSERVABLES)}, for each spin."
        )
    if kind == "relative_entropy" and isinstance(subject.target, PauliSum):
        return predict_sums
    if qubits > MOST_MATRIX_QUBITS:
        raise InputError(
            f"{text} needs the whole density matrix, which is formed for at most "
            f"{MOST_MATRIX_QUBITS} qubits, and the result has {qubits:,}. {_AT_ANY_SIZE}"
        )
    if quantity.count > subject.dimension:
        raise InputError(f"{text}: the state has only {subject.dimension:,} levels.")
    return predict_from_matrices
