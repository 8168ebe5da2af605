"""The results of Qiskit's Sampler and Estimator."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from eeb_learn._io.libraries import qiskit_json
from eeb_learn._io.libraries.plain_forms import Samples, unpacked, without
from eeb_learn._io.libraries.samplomatic import FLIPS
from eeb_learn._io.sources.tabular import is_instance
from eeb_learn._vocabulary.types import Reals

#: How a job was run, which the values and their errors already reflect.
_HARMLESS = ("shots", "target_precision", "num_randomizations", "resilience", "compilation")
#: The steps of IBM's error mitigation, which end in ``evs`` and ``stds``.
_INTERMEDIATE = (
    *("ensemble_standard_error", "evs_noise_factors", "stds_noise_factors"),
    *("ensemble_stds_noise_factors", "evs_extrapolated", "stds_extrapolated"),
)


class EstimatorValues(NamedTuple):
    """An Estimator's values and errors, what else it gave of each, and remarks on the errors."""

    values: Reals
    stderr: Reals
    records: list[dict[str, Any]]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def _is_a(thing: object, kind: str) -> bool:
    """Whether a thing is of that class of ``qiskit.primitives``, or was read from its JSON."""
    stand_in = getattr(qiskit_json, kind)
    return is_instance(thing, "qiskit.primitives", kind) or isinstance(thing, stand_in)


def is_job(thing: object) -> bool:
    """Whether a thing holds a result for each circuit of a job."""
    executed = is_instance(thing, "qiskit_ibm_runtime.results", "QuantumProgramResult")
    return executed or _is_a(thing, "PrimitiveResult")


def is_result(thing: object) -> bool:
    """Whether a thing is a result, or one of its parts."""
    return any(_is_a(thing, k) for k in ("BitArray", "DataBin", "PubResult", "PrimitiveResult"))


def samples(thing: Any) -> Samples | None:
    """A Sampler's result for one circuit, its ``DataBin``, or a ``BitArray``."""
    if is_job(thing) and len(thing) == 1:
        thing = thing[0]
    arrays, metadata = _opened(thing)
    if not (registers := [key for key, array in arrays.items() if _is_a(array, "BitArray")]):
        return None
    flips = [key for key in registers if key.startswith(FLIPS)]
    if len(registers) - len(flips) != 1:
        raise ValueError("expected one register; pass the BitArray of the right one")
    arrays |= {
        key: unpacked(arrays[key].array[..., ::-1], arrays[key].num_bits) for key in registers
    }
    bits = arrays.pop(next(key for key in registers if key not in flips))
    about = without(metadata, _HARMLESS)
    circuit = about.pop("circuit_metadata", None) or {}
    about |= without(circuit, ("basis",))
    return Samples(bits, "qiskit", arrays, about, circuit.get("basis"))


def estimates(thing: Any) -> EstimatorValues | None:
    """An Estimator's results for one circuit or several, joined."""
    several = is_job(thing) or isinstance(thing, list | tuple)
    parts = [*thing] if several else [thing]
    if not parts or not all("evs" in _opened(part)[0] for part in parts):
        return None
    values, errors, rows = [], [], []
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    for arrays, metadata in map(_opened, parts):
        values.append(np.ravel(arrays["evs"]))
        stds = np.ravel(np.broadcast_to(arrays.get("stds", 0.0), np.shape(arrays["evs"])))
        # Simulators add noise of the size that was asked for, and still report stds of 0.
        precision = metadata.get("target_precision")
        errors.append(np.where(stds == 0, precision or 0.0, stds))
        if precision and not stds.all():
            notes = ("Where stds is 0, the standard error is the target_precision.",)
        if precision is None and not stds.any():
            warnings = (
                "The stds are 0, so the values were taken as exact. If the Estimator was given a "
                "precision, pass its whole result, or that precision as sigma.",
            )
        rest, size = without(arrays, ("evs", "stds", *_INTERMEDIATE)), len(stds)
        columns = {k: np.ravel(v) if np.size(v) == size else [v] * size for k, v in rest.items()}
        about = without(metadata, _HARMLESS)
        rows += [about | {k: column[at] for k, column in columns.items()} for at in range(size)]
    return EstimatorValues(np.concatenate(values), np.concatenate(errors), rows, notes, warnings)


def _opened(thing: Any) -> tuple[dict[str, Any], Mapping[str, Any]]:
    """The named arrays of one circuit's result, and its metadata."""
    if _is_a(thing, "PubResult"):
        return dict(thing.data.items()), thing.metadata
    if _is_a(thing, "DataBin"):
        return dict(thing.items()), {}
    return {"": thing} if _is_a(thing, "BitArray") else {}, {}
