"""What the adapters turn other libraries' objects into."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.limits import MAX_DENSITY_QUBITS
from eeb_learn._io.libraries.factor_orders import in_standard_order
from eeb_learn._io.sources.places import shown
from pauli_algebra import PauliSum

#: A coefficient this far below the largest is what rounding leaves of 0 in a matrix's expansion.
_MATRIX_ROUNDING = 1e-13


class Terms(NamedTuple):
    """A sum of Pauli strings.

    Attributes:
        strings: For each term, the letter on each qubit.
        coefficients: A number for each term.
        named: Whether the qubits are names, such as wires, rather than positions.
    """

    strings: list[dict[Any, str]]
    coefficients: list[Any]
    named: bool = False

    def names(self) -> list[Any]:
        """The qubits that occur."""
        return [*{name: None for string in self.strings for name in string}]

    def labels(self, sites: Mapping[Any, int] | None = None) -> list[str]:
        """Labels that name their sites, which by default are the qubits' own numbers."""
        if sites is None and (odd := [name for name in self.names() if not is_site(name)]):
            raise ValueError(f"the qubit {shown(odd[0])} is no site; number the qubits from 0")
        return [
            " ".join(f"{letter}{sites[name] if sites else name}" for name, letter in string.items())
            or "I"
            for string in self.strings
        ]

    def bare_label(self, sites: Mapping[Any, int] | None = None) -> str:
        """The label of a single string, with its sign."""
        prefixes = {1: "", -1: "-", 1j: "i", -1j: "-i"}
        if len(self.strings) != 1 or self.coefficients[0] not in prefixes:
            raise ValueError(
                "expected one Pauli string with the coefficient 1, got a weighted sum; measure "
                "the bare strings (in Qiskit, operator.paulis), and pass those with their values"
            )
        return prefixes[self.coefficients[0]] + self.labels(sites)[0]


class Matrix(NamedTuple):
    """A dense matrix, and the format that has its order of Kronecker factors."""

    entries: NDArray[Any]
    format: str
    warnings: tuple[str, ...] = ()

    def terms(self) -> Terms:
        """Its expansion in Pauli strings."""
        if len(self.entries) > 2**MAX_DENSITY_QUBITS:
            raise ValueError(f"a matrix is limited to {MAX_DENSITY_QUBITS} qubits")
        operator = PauliSum.from_matrix(in_standard_order(self.entries, self.format)[0])
        operator = operator.simplify(_MATRIX_ROUNDING * abs(operator.coefficients).max(initial=0))
        strings = [dict(enumerate(label)) for label in operator.strings.dense_labels()]
        return Terms(strings, operator.coefficients.tolist())


@dataclass(frozen=True)
class Samples:
    """The outcomes of one setting.

    Attributes:
        outcomes: Shots × qubits, with the first qubit in column 0. Bits, or the spins ±1.
        format: Its library's conventions, if the object proves a library.
        fields: What belongs to the shots, for the ledger: counts, flips, masks, the qubits' names.
        about: What describes the setting as a whole, for the ledger too.
        basis: The basis, where the object records it.
        readout_error: The rates that calibration circuits measured, as `Shots` holds them.
        positions: The sites' coordinates, in units of the smallest distance.
        conditions: What was set for it. Settings that differ here are different runs.
        program: What was run, where the object records it. These too tell runs apart.
        notes: What the adapter assumed.
        warnings: What it doubts.
    """

    outcomes: NDArray[Any]
    format: str | None
    fields: Mapping[str, Any] = field(default_factory=dict)
    about: Mapping[str, Any] = field(default_factory=dict)
    basis: Any = None
    readout_error: NDArray[np.float64] | None = None
    positions: NDArray[np.float64] | None = None
    conditions: Mapping[str, Any] = field(default_factory=dict)
    program: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.outcomes.ndim < 2:
            raise ValueError(f"expected shots × qubits, got the shape {self.outcomes.shape}")


def is_site(name: object) -> bool:
    """Whether a qubit's name is a whole number from 0 up."""
    return isinstance(name, Integral) and int(name) >= 0


def in_natural_order(names: Iterable[Hashable]) -> list[Any]:
    """Names sorted as people do, with q2 before q10."""
    return sorted(names, key=lambda name: re.sub("[0-9]+", lambda n: n[0].zfill(20), str(name)))


def member(thing: Any, *path: str) -> Any:
    """An attribute of an object, or the same entry of its JSON; None if there is none."""
    for key in path:
        thing = thing.get(key) if isinstance(thing, Mapping) else getattr(thing, key, None)
    return thing


def without(fields: Mapping[Any, Any], names: Iterable[str]) -> dict[Any, Any]:
    """The fields but for those named, which were used or are known to be harmless."""
    skipped = set(names)
    return {key: value for key, value in fields.items() if key not in skipped}


def unpacked(packed: NDArray[Any], width: int) -> NDArray[np.uint8]:
    """The lowest ``width`` bits of numbers whose bytes run along the last axis, lowest first."""
    if not 0 < width <= 8 * packed.shape[-1]:
        raise ValueError(f"{packed.shape[-1]} bytes cannot hold {width} bits")
    return np.unpackbits(packed, axis=-1, count=width, bitorder="little")
