"""PennyLane's operators, and its shot vectors, which give a result for each batch of shots."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._io.libraries.plain_forms import Terms
from eeb_learn._io.sources.tabular import is_instance


def terms(thing: Any) -> Terms | None:
    """An operator, a ``PauliWord`` or ``PauliSentence``, or the operator in a ``qml.expval``."""
    if is_instance(thing, "pennylane.measurements", "ExpectationMP"):
        thing = thing.obs
    kinds = (("operation", "Operator"), ("pauli", "PauliWord"), ("pauli", "PauliSentence"))
    if not any(is_instance(thing, f"pennylane.{module}", kind) for module, kind in kinds):
        return None
    sentence = sys.modules["pennylane.pauli"].pauli_sentence(thing)
    return Terms([*map(dict, sentence)], [*map(complex, sentence.values())], named=True)


def joined_shadows(thing: Any) -> NDArray[Any] | None:
    """The batches of ``qml.classical_shadow``, each 2 × shots × wires, as one."""
    is_batches = isinstance(thing, list | tuple) or getattr(thing, "ndim", None) == 4
    if not is_batches or not all(getattr(batch, "ndim", None) == 3 for batch in thing):
        return None
    shapes = {(len(batch), batch.shape[2]) for batch in thing}
    if len(shapes) != 1 or len(thing[0]) != 2:
        return None
    return np.concatenate(thing, axis=1)
