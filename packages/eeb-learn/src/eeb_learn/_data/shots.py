"""Single-shot outcomes of measurements in Pauli bases."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Shots:
    """Rows of (basis, outcome), each seen once or a counted number of times.

    Attributes:
        recipes: Rows × qubits; 0 = X, 1 = Y, 2 = Z.
        bits: Rows × qubits; 0 means +1.
        counts: How often each row was seen; None means once.
        notes: The conventions that were assumed when the data were read.
        warnings: What was doubtful when the data were read.
    """

    recipes: NDArray[np.uint8]
    bits: NDArray[np.uint8]
    counts: NDArray[np.int64] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return int(self.recipes.shape[1])
