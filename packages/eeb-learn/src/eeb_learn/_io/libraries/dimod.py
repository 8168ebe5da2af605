"""dimod's samples and models. Its spin s is our Z, and its binary 1 is s = +1."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eeb_learn._io.libraries.plain_forms import Samples, Terms, unpacked, without
from eeb_learn._io.sources.tabular import is_instance

#: What samplers report of their own work.
_HARMLESS_INFO = ("timing", "problem_id", "problem_label", "beta_range", "beta_schedule_type")


def terms(thing: Any) -> Terms | None:
    """A ``BinaryQuadraticModel``, as Σ h Z + Σ J Z Z, or a ``BinaryPolynomial``."""
    if is_instance(thing, "dimod", "BinaryPolynomial"):
        biases = {spins: bias for spins, bias in thing.to_spin(copy=True).items() if spins}
        return Terms(
            [dict.fromkeys(spins, "Z") for spins in biases], [*biases.values()], named=True
        )
    if not is_instance(thing, "dimod", "BinaryQuadraticModel"):
        return None
    fields, couplings, _ = thing.to_ising()
    strings = [{name: "Z"} for name in fields] + [dict.fromkeys(pair, "Z") for pair in couplings]
    return Terms(strings, [*fields.values(), *couplings.values()], named=True)


def samples(thing: Any) -> Samples | None:
    """A ``SampleSet``, or what its ``to_serializable`` gives."""
    if is_instance(thing, "dimod", "SampleSet"):
        kind = getattr(thing.vartype, "name", thing.vartype)
        values, vectors = thing.record.sample, thing.data_vectors
        names, info = [*thing.variables], thing.info
    elif isinstance(thing, Mapping) and thing.get("type") == "SampleSet":
        kind, values = thing["variable_type"], _array(thing["sample_data"])
        if thing.get("sample_packed", True):
            values = unpacked(values.astype("<u4").view(np.uint8), thing["num_variables"])
        vectors = {key: _array(vector) for key, vector in thing["vectors"].items()}
        names = [*map(_label, thing["variable_labels"])]
        info = thing["info"]
    else:
        return None
    if kind not in ("SPIN", "BINARY"):
        raise ValueError(f"expected a SampleSet of SPIN or BINARY variables, got {kind}")
    return Samples(values, "dimod", {**vectors, "variables": names}, without(info, _HARMLESS_INFO))


def _label(serialized: Any) -> Any:
    return (*map(_label, serialized),) if isinstance(serialized, list) else serialized


def _array(serialized: Mapping[str, Any]) -> Any:
    values = serialized["data"]
    if isinstance(values, bytes | bytearray):  # With use_bytes.
        values = np.frombuffer(values, serialized["data_type"])
    return np.reshape(values, serialized["shape"])
