"""Converters to and from Qiskit, Stim, OpenFermion and PennyLane.

Site i is qubit (or wire) i in every library. Qiskit writes qubit 0 on the right of its labels and
as the last Kronecker factor, so its labels and matrices are the mirror image of ours.

None of these libraries is a dependency: each is imported when its converter is first called.
"""

import importlib
from collections.abc import Hashable, Iterable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from pauli_algebra._batch import PauliBatch
from pauli_algebra._packing import LETTERS
from pauli_algebra._sum import PauliSum, checked_sum

__all__ = [
    "from_openfermion",
    "from_pennylane",
    "from_qiskit",
    "from_stim",
    "to_openfermion",
    "to_pennylane",
    "to_qiskit",
    "to_stim",
]


def to_qiskit(operator: PauliSum | PauliBatch) -> Any:
    """A ``SparsePauliOp`` for a sum, or a ``PauliList`` for a batch, term for term."""
    info = _library("qiskit.quantum_info")
    if isinstance(operator, PauliBatch):
        x, z = operator.to_symplectic()
        return info.PauliList.from_symplectic(z, x)
    if len(checked_sum(operator)) == 0:
        return info.SparsePauliOp("I" * operator.qubits, 0)
    return info.SparsePauliOp(to_qiskit(operator.strings), operator.coefficients.copy())


def from_qiskit(operator: Any) -> PauliSum:
    """Convert a ``SparsePauliOp``, ``PauliList`` or ``Pauli``. Phases become coefficients."""
    info = _library("qiskit.quantum_info")
    if isinstance(operator, info.Pauli):
        operator = info.PauliList(operator)
    if isinstance(operator, info.SparsePauliOp):
        paulis, coefficients = operator.paulis, _numbers(operator.coeffs)
    elif isinstance(operator, info.PauliList):
        paulis, coefficients = operator, np.ones(len(operator))
    else:
        raise TypeError(
            f"expected a SparsePauliOp, PauliList or Pauli, got {type(operator).__name__}"
        )
    phases = np.array([1, -1j, -1, 1j])[paulis.phase]  # Qiskit counts powers of −i
    return PauliSum(PauliBatch.from_symplectic(paulis.x, paulis.z), coefficients * phases)


def to_stim(operator: PauliSum | PauliBatch) -> list[Any]:
    """One ``stim.PauliString`` for each term. A sum's coefficients must be ±1 or ±i."""
    stim = _library("stim")
    if isinstance(operator, PauliBatch):
        operator = PauliSum(operator, np.ones(len(operator)))
    signs = checked_sum(operator).coefficients.tolist()
    for row, sign in enumerate(signs):
        if sign not in (1, -1, 1j, -1j):
            raise ValueError(
                f"expected a coefficient of ±1 or ±i for Stim, got {sign} on "
                f"{operator.strings[row]}; pass the sum's strings to leave the coefficients out"
            )
    return [
        stim.PauliString.from_numpy(xs=x, zs=z, sign=sign)
        for x, z, sign in zip(*operator.strings.to_symplectic(), signs, strict=True)
    ]


def from_stim(strings: Any) -> PauliSum:
    """Convert one ``stim.PauliString``, or several. Signs become coefficients."""
    stim = _library("stim")
    strings = [strings] if isinstance(strings, stim.PauliString) else list(strings)
    for string in strings:
        if not isinstance(string, stim.PauliString):
            raise TypeError(f"expected a stim.PauliString, got {type(string).__name__}")
    x, z = np.zeros((2, len(strings), max(map(len, strings), default=0)), np.bool_)
    for row, string in enumerate(strings):
        x[row, : len(string)], z[row, : len(string)] = string.to_numpy()
    return PauliSum(PauliBatch.from_symplectic(x, z), [string.sign for string in strings])


def to_openfermion(operator: PauliSum) -> Any:
    """A ``QubitOperator``, with repeated strings merged."""
    converted = _library("openfermion").QubitOperator()
    # Adding term by term would drop coefficients below OpenFermion's own tolerance.
    converted.terms = dict(_merged_terms(operator))
    return converted


def from_openfermion(operator: Any, *, qubits: int | None = None) -> PauliSum:
    """Convert a ``QubitOperator``, by default on the fewest qubits that hold it."""
    if not isinstance(operator, _library("openfermion").QubitOperator):
        raise TypeError(f"expected a QubitOperator, got {type(operator).__name__}")
    return _sum_of(operator.terms, operator.terms.values(), qubits)


def to_pennylane(operator: PauliSum, *, wires: Sequence[Hashable] | None = None) -> Any:
    """A PennyLane operator, with repeated strings merged. Site i is ``wires[i]``, by default i."""
    pauli = _library("pennylane").pauli
    names = list(range(checked_sum(operator).qubits) if wires is None else _sites_of(wires))
    if len(names) != operator.qubits:
        raise ValueError(f"expected {operator.qubits} wires, got {len(names)}")
    sentence = pauli.PauliSentence(
        {
            pauli.PauliWord({names[site]: letter for site, letter in factors}): coefficient
            for factors, coefficient in _merged_terms(operator)
        }
    )
    return sentence.operation(wire_order=names)


def from_pennylane(
    operator: Any, *, wires: Sequence[Hashable] | None = None, qubits: int | None = None
) -> PauliSum:
    """Convert a linear combination of Pauli words. Site i is ``wires[i]``, by default wire i."""
    sentence = _library("pennylane").pauli.pauli_sentence(operator)
    if wires is None:
        sites = {w: int(w) for w in operator.wires if isinstance(w, int | np.integer) and w >= 0}
    else:
        sites = _sites_of(wires)
    for wire in operator.wires:
        if wire not in sites:
            raise ValueError(f"wire {wire!r} has no site; list all wires, in order, in `wires`")
    if qubits is None:
        qubits = max(sites.values(), default=-1) + 1
    terms = [[(sites[wire], letter) for wire, letter in word.items()] for word in sentence]
    return _sum_of(terms, sentence.values(), qubits)


def _library(name: str) -> ModuleType:
    package = name.partition(".")[0]
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise ModuleNotFoundError(
            f"this converter needs {package}: install it with `pip install {package}`", name=package
        ) from None


def _sites_of(wires: Sequence[Hashable]) -> dict[Any, int]:
    sites = {wire: site for site, wire in enumerate(wires)}
    if len(sites) != len(wires):
        raise ValueError(f"expected distinct wires, got {list(wires)}")
    return sites


def _numbers(coefficients: Iterable[Any]) -> np.ndarray:
    try:
        return np.array([complex(coefficient) for coefficient in coefficients])
    except TypeError as error:
        raise TypeError(
            f"expected numbers as coefficients; bind any parameters ({error})"
        ) from None


def _merged_terms(operator: PauliSum) -> list[tuple[tuple[tuple[int, str], ...], complex]]:
    """Each distinct string as (site, letter) pairs, with its coefficient as a float if real."""
    merged = checked_sum(operator).simplify()
    factors: list[list[tuple[int, str]]] = [[] for _ in range(len(merged))]
    for row, site, code in zip(*(a.tolist() for a in merged.strings.factors()), strict=True):
        factors[row].append((site, LETTERS[code]))
    values = [c if c.imag else c.real for c in merged.coefficients.tolist()]
    return list(zip(map(tuple, factors), values, strict=True))


def _sum_of(
    terms: Iterable[Iterable[tuple[int, str]]], coefficients: Iterable[Any], qubits: int | None
) -> PauliSum:
    labels = [" ".join(f"{letter}{site}" for site, letter in term) or "I" for term in terms]
    return PauliSum(PauliBatch.from_labels(labels, qubits=qubits), _numbers(coefficients))
