"""The records of a state tomography in qiskit-experiments, with or without mitigation."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from eeb_learn._io.formats import BASIS_CODINGS
from eeb_learn._io.libraries.plain_forms import Samples, without
from eeb_learn._io.sources.tabular import is_instance

#: A circuit's record, with the metadata and the classical bits of one experiment in it.
_Component: TypeAlias = tuple[Any, Any, list[int] | None]

_LETTERS = BASIS_CODINGS["qiskit-experiments"]
_NOTE = (
    "The tomography was read in PauliMeasurementBasis, where m_idx means 0 = Z, 1 = X, 2 = Y. "
    "Its records cannot show a custom basis; an ExperimentData can."
)
_CUSTOM = "only PauliMeasurementBasis can be read; give other rotations as unitaries"
#: ``memory`` holds the same shots as ``counts``. A long tomography is split into several jobs.
_KNOWN = ("counts", "metadata", "memory", "meas_level", "meas_return", "job_id", "shots")
_KNOWN_METADATA = ("m_idx", "p_idx", "clbits", "cond_clbits")


def tomography(thing: Any, format: str | None) -> list[Samples] | None:
    """The settings in an ``ExperimentData``, or in the list from its ``data()``."""
    confirmed = format == "qiskit-experiments"
    indices = None
    if whole := is_instance(thing, "qiskit_experiments.framework", "ExperimentData"):
        experiments = [*_tomographies(thing.experiment)]
        confirmed |= bool(experiments)
        indices = experiments[0]._meas_indices if len(experiments) == 1 else None
        thing = thing.data()
    elif not isinstance(thing, list | tuple) or not thing or not _is_record(thing[0]):
        return None
    parts = [part for record in thing for part in _components(record)]
    measured = [part for part in parts if "m_idx" in part[1]]
    if not measured or any(metadata.get("p_idx") for _, metadata, _ in measured):
        got = "; is the experiment finished?" if whole and not parts else ""
        raise ValueError(f"expected the records of a state tomography, with m_idx{got}")
    _require_pauli_codes({tuple(metadata["m_idx"]) for _, metadata, _ in measured}, confirmed)
    settings = [_setting(*part) for part in measured]
    if len({bits for each in settings for bits in each.fields["other_clbits"]}) == 1:
        settings = [replace(s, fields=without(s.fields, ["other_clbits"])) for s in settings]
    others = [part for part in parts if "m_idx" not in part[1]]
    qubits = settings[0].outcomes.shape[1]
    rates, warnings = _calibration(others, qubits, indices) if others else (None, ())
    return [replace(s, readout_error=rates, notes=(_NOTE,), warnings=warnings) for s in settings]


def _is_record(record: Any) -> bool:
    metadata = record.get("metadata") if isinstance(record, Mapping) else None
    return isinstance(metadata, Mapping) and bool({"m_idx", "composite_metadata"} & {*metadata})


def _tomographies(experiment: Any) -> Iterator[Any]:
    """The tomographies within an experiment. It is an error if one has a custom basis."""
    if hasattr(experiment, "component_experiment"):
        for component in experiment.component_experiment():
            yield from _tomographies(component)
    if not is_instance(experiment, "qiskit_experiments.library", "TomographyExperiment"):
        return
    # There is no public way to the basis of a tomography that has no analysis.
    if (kind := type(experiment._meas_circ_basis).__name__) != "PauliMeasurementBasis":
        raise ValueError(f"the tomography has the custom basis {kind}, and {_CUSTOM}")
    yield experiment


def _require_pauli_codes(settings: set[tuple[int, ...]], confirmed: bool) -> None:
    """A tomography runs through all of its basis, which shows how many elements that has."""
    if not all(code in (0, 1, 2) for setting in settings for code in setting):
        raise ValueError(f"m_idx goes beyond 0, 1 and 2, so the basis is custom, and {_CUSTOM}")
    sizes = [max(codes) + 1 for codes in zip(*settings, strict=False)]
    if not confirmed and 1 < len(settings) == math.prod(sizes) and set(sizes) == {2}:
        raise ValueError(
            f"m_idx is only 0 or 1, as in a custom basis, and {_CUSTOM}. If 0 means Z and 1 "
            "means X, pass --format qiskit-experiments"
        )


def _components(record: Any) -> Iterator[_Component]:
    """Each experiment that a circuit serves, however deep in batches it lies."""
    pending: list[tuple[Any, list[int] | None, str]] = [(record["metadata"], None, "")]
    for metadata, clbits, path in pending:
        if "composite_metadata" not in metadata:
            yield record, {**metadata, "experiment": path[1:]} if path else metadata, clbits
            continue
        for at, inner in enumerate(metadata["composite_metadata"]):
            own = metadata["composite_clbits"][at] if "composite_clbits" in metadata else None
            own = clbits if own is None else [clbits[bit] for bit in own] if clbits else own
            pending.append((inner, own, f"{path}/{metadata['composite_index'][at]}"))


def _bits(counts: Mapping[str, Any], clbits: list[int] | None, fewest: int) -> Any:
    """A row for each outcome, and a column for each classical bit."""
    keys = [str(key).replace(" ", "") for key in counts]
    rows = [f"{int(key, 16):b}" if key.startswith("0x") else key for key in keys]
    width = max(fewest, max(clbits or [0]) + 1, *map(len, rows))
    bits = np.array([[*map(int, reversed(row.zfill(width)))] for row in rows], np.uint8)
    return bits if clbits is None else bits[:, clbits]


def _setting(record: Any, metadata: Any, clbits: list[int] | None) -> Samples:
    codes = metadata["m_idx"]
    own = metadata.get("clbits") or [*range(len(codes))]
    bits = _bits(record["counts"], clbits, max(own) + 1)
    others = ["".join(map(str, row[::-1])) for row in np.delete(bits, own, axis=1).tolist()]
    fields = {"counts": [*record["counts"].values()], "other_clbits": others}
    about = without(record, _KNOWN) | without(metadata, _KNOWN_METADATA)
    basis = " ".join(f"{_LETTERS[code]}{site}" for site, code in enumerate(codes))
    return Samples(bits[:, own], "qiskit", fields, about, basis)


def _calibration(
    parts: list[_Component], qubits: int, indices: tuple[int, ...] | None
) -> tuple[Any, tuple[str, ...]]:
    """The readout error that the circuits beside a tomography measure, and a warning on them.

    They cover the circuit's qubits in order. Site k is its qubit ``indices[k]``, if that is known.
    """
    labels = [metadata.get("state_label", "") for _, metadata, _ in parts]
    if [set(label) for label in labels] != [{"0"}, {"1"}]:
        return None, (f"{len(parts)} circuits are no part of the tomography, and were left out.",)
    zeros, ones = (
        np.average(_bits(r["counts"], clbits, len(labels[0])), 0, [*r["counts"].values()])
        for r, _, clbits in parts
    )
    rates = np.column_stack([zeros, 1 - ones])[: len(labels[0])]
    rates = rates if indices is None else rates[[*indices]]
    if len(rates) != qubits:
        warning = (
            f"The calibration circuits cover {len(rates)} qubits and the tomography {qubits}, so "
            "they were not used. Pass the measured qubits' rows of these rates as readout_error: "
            f"{rates.round(5).tolist()}."
        )
        return None, (warning,)
    if (rates.sum(axis=1) >= 1).any():
        raise ValueError("the calibration circuits show a qubit whose readout is mostly wrong")
    warning = (
        "Unless readout_error is given, the readout error is taken from the calibration circuits "
        f"(up to {rates.max():.2g}). The error bars leave out the noise of those circuits."
    )
    if indices is None and qubits > 1:
        warning += (
            " Records do not show the order of measurement_indices, which was taken as 0, 1, 2, "
            "and so on. If it was another, pass the ExperimentData."
        )
    return (rates, (warning,)) if rates.any() else (None, ())
