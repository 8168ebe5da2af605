"""How each library orders the factors and the levels of a state vector or a matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._io.formats import is_right_to_left, order_hint


def in_standard_order(array: NDArray[Any], format: str | None) -> tuple[NDArray[Any], str]:
    """A vector or a matrix with site 0 as its first factor and the bit 0 first, and a note.

    An array whose sides are not all the same power of 2 is left for its reader to refuse.
    """
    qubits = len(array).bit_length() - 1
    if format == "pulser":
        return np.flip(array), "Site 0 is the first Kronecker factor, excited level first"
    if not is_right_to_left(format):
        return array, f"Site 0 is the first Kronecker factor{order_hint(format)}"
    if set(array.shape) == {2**qubits}:
        axes = [side * qubits + at for side in range(array.ndim) for at in range(qubits)[::-1]]
        array = array.reshape((2,) * len(axes)).transpose(axes).reshape(array.shape)
    return array, "Site 0 is the last Kronecker factor, as in Qiskit"
