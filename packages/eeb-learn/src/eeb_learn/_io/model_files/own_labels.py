"""Terms and edges that name the qubits as the data do, such as 128, 133, ... on an annealer."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices
from pauli_algebra import PauliBatch

T = TypeVar("T")
Labels: TypeAlias = Sequence[Hashable] | None


def by_sites_or_labels(
    read: Callable[[int], T],
    used: Callable[[T], Indices],
    renumber: Callable[[T, Indices], T],
    qubits: int,
    labels: Labels,
) -> T:
    """Read with sites that count from 0, or, where only they make sense, with the data's labels.

    Args:
        read: Reads the input as one for that many qubits.
        used: The qubits' numbers that occur in what was read.
        renumber: Replaces each number by its entry of an array.
    """
    try:
        return read(qubits)
    except InputError as error:
        numbers = [
            int(text) for text in map(str, labels or ()) if text.isdecimal() and len(text) < 10
        ]
        if len(numbers) != qubits or max(numbers) < qubits:
            raise
        sites = np.full(max(numbers) + 1, -1)
        sites[numbers] = range(qubits)
        try:
            wide = read(len(sites))
        except InputError:
            raise error from None
        if strangers := sorted({number for number in used(wide).tolist() if sites[number] < 0}):
            raise InputError(
                f"{error} Nor are these the data's own labels, which lack {strangers[0]}."
            ) from None
        return renumber(wide, sites)


def renumbered(strings: PauliBatch, sites: Indices) -> PauliBatch:
    """The strings with each qubit k moved to ``sites[k]``."""
    kept = np.flatnonzero(sites >= 0)
    return strings.restrict(kept[np.argsort(sites[kept])])


def on_qubits(strings: PauliBatch, qubits: int) -> PauliBatch:
    """The strings on that many qubits, which must hold them."""
    try:
        return strings.with_qubits(qubits)
    except ValueError as error:
        raise InputError(f"The terms do not fit on the {qubits} qubits: {error}.") from None
