"""pytket's ``BackendResult``. Its bits and qubits are sorted, with the first on the left."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eeb_learn._io.libraries.plain_forms import Matrix, Samples
from eeb_learn._io.sources.tabular import is_instance

_NOTE = "The sites are pytket's classical bits, whichever qubits were measured into them."


def samples(thing: Any) -> Samples | None:
    """A result with shots or counts, or what its ``to_dict`` gives."""
    if _is_result(thing) and thing.contains_measured_results:
        thing = thing.to_dict()
    if not _is_serialized(thing):
        return None
    fields: dict[str, Any] = {}
    if "shots" in thing:
        outcomes = _unpacked(thing["shots"])
    else:
        outcomes = np.concatenate([_unpacked(each["outcome"]) for each in thing["counts"]])
        fields["counts"] = [each["count"] for each in thing["counts"]]
    bits = thing["bits"]
    if len(bits) != outcomes.shape[1]:
        raise ValueError(f"expected outcomes of {len(bits)} bits, got {outcomes.shape[1]}")
    order = sorted(range(len(bits)), key=bits.__getitem__)
    fields["measured_qubits"] = [f"{bits[at][0]}{bits[at][1]}" for at in order]
    return Samples(outcomes[:, order], "standard", fields, notes=(_NOTE,))


def matrix(thing: Any) -> Matrix | None:
    """A result with a density matrix and no shots."""
    if not _is_result(thing) or thing.contains_measured_results:
        return None
    if "density_matrix" not in thing.to_dict():
        raise ValueError("the result holds neither shots nor a density matrix")
    return Matrix(thing.get_density_matrix(), "standard")


def _is_result(thing: Any) -> bool:
    return is_instance(thing, "pytket.backends.backendresult", "BackendResult")


def _is_serialized(thing: Any) -> bool:
    if not isinstance(thing, Mapping) or not all(key in thing for key in ("qubits", "bits")):
        return False
    counts = thing.get("counts")
    first = counts[0] if isinstance(counts, list) and counts else None
    packed = thing.get("shots", first.get("outcome") if isinstance(first, Mapping) else None)
    return isinstance(packed, Mapping) and "width" in packed


def _unpacked(packed: Mapping[str, Any]) -> Any:
    return np.unpackbits(np.array(packed["array"], np.uint8), axis=1)[:, : packed["width"]]
