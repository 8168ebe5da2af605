"""Amazon Braket's results, as objects or as the results.json of a task."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eeb_learn._io.libraries.plain_forms import Samples
from eeb_learn._io.sources.tabular import is_instance

_ANALOG_NOTE = (
    "Bit 1 is an excited atom, or one lost during the run: Braket's post_sequence of 0. The "
    "atoms' positions are not read, so give them as the lattice or the positions."
)


def samples(thing: Any) -> Samples | None:
    """The result of a circuit, or of an analog simulation."""
    if is_instance(thing, "braket.tasks", "GateModelQuantumTaskResult"):
        kinds = [vars(result.type) for result in thing.result_types or ()]
        return _of_circuit(thing.measurements, thing.measured_qubits, kinds)
    if is_instance(thing, "braket.tasks", "AnalogHamiltonianSimulationQuantumTaskResult"):
        shots = thing.measurements or ()
        return _of_atoms([(s.status.value, s.pre_sequence, s.post_sequence) for s in shots])
    if not isinstance(thing, Mapping) or "braketSchemaHeader" not in thing:
        return None
    shots = thing.get("measurements") or None
    if "analog" not in thing["braketSchemaHeader"]["name"]:
        kinds = [result["type"] for result in thing.get("resultTypes") or ()]
        return _of_circuit(shots, thing.get("measuredQubits"), kinds)
    parts = [(shot["shotMetadata"]["shotStatus"], shot["shotResult"]) for shot in shots or ()]
    return _of_atoms([(s, part.get("preSequence"), part.get("postSequence")) for s, part in parts])


def _of_circuit(measurements: Any, qubits: Any, result_types: list[Any]) -> Samples:
    """Braket rotates the qubits of any observable that was asked for, so that is their basis."""
    if measurements is None:
        raise ValueError("the result holds no measurements; run the task with shots")
    letters: dict[int, str] = {}
    for kind in (kind for kind in result_types if kind.get("observable")):
        observable, targets = kind["observable"], kind.get("targets") or qubits
        factors = observable * len(targets) if len(observable) == 1 else observable
        if not all(factor in ("x", "y", "z", "i") for factor in factors):
            raise ValueError("a qubit was measured in the basis of an observable that is no Pauli")
        letters |= {q: p.upper() for q, p in zip(targets, factors, strict=True) if p in "xy"}
    basis = "".join(letters.get(qubit, "Z") for qubit in sorted(qubits)) if letters else None
    return Samples(np.asarray(measurements), "standard", {"measured_qubits": qubits}, basis=basis)


def _of_atoms(shots: list[tuple[str, Any, Any]]) -> Samples:
    """A site without an atom reads as an excited one, so such shots are marked."""
    done = [(before, after) for status, before, after in shots if status == "Success"]
    if not done:
        raise ValueError("no shot succeeded")
    loaded, present = np.array(done, bool).transpose(1, 0, 2)
    sites = np.flatnonzero(loaded.any(axis=0))  # The others were left vacant on purpose.
    fields = {"pre_sequence": loaded[:, sites], "measured_qubits": sites}
    failed = [f"{len(shots) - len(done):,} shots that did not succeed were left out."]
    notes = (_ANALOG_NOTE, *failed * (len(done) < len(shots)))
    return Samples(~present[:, sites], "standard", fields, notes=notes)
