"""Amazon Braket's results, as objects or as the results.json of a task."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eeb_learn._io.libraries.atoms import atom_samples
from eeb_learn._io.libraries.plain_forms import Samples, member
from eeb_learn._io.sources.tabular import is_instance

_NO_PAULI = "a qubit was measured in the basis of an observable that is no Pauli"
_PRAGMA = re.compile(r"#pragma braket result (?:expectation|variance|sample) (.*)")
_FACTOR = re.compile(r"([a-z]+)\s*(?:\((?:\w+\[|\$)([0-9]+)\]?\)|all)?")
#: A program set turns each qubit by Rz(θ), Rx(φ) and Rz(ω), which are inputs of these names.
_ANGLE = "_OBSERVABLE_"
#: Probabilities are printed to a few digits, so counts are whole only to within this.
_ROUNDING = 0.05


def samples(thing: Any) -> Samples | None:
    """The result of a circuit, or of an analog simulation."""
    if is_instance(thing, "braket.tasks", "GateModelQuantumTaskResult"):
        kinds = [vars(result.type) for result in thing.result_types or ()]
        letters = _letters(kinds, thing.measured_qubits)
        return _of_circuit(thing.measurements, thing.measured_qubits, letters)
    if is_instance(thing, "braket.tasks", "AnalogHamiltonianSimulationQuantumTaskResult"):
        shots = [(s.status, s.pre_sequence, s.post_sequence) for s in thing.measurements or ()]
        return _of_atoms(shots, member(thing, "additional_metadata", "action"))
    if not (schema := _schema(thing)) or "program_set" in schema:
        return None
    action = member(thing, "additionalMetadata", "action")
    if "analog" in schema:
        parts = [(s["shotMetadata"], s["shotResult"]) for s in thing.get("measurements") or ()]
        shots = [(m["shotStatus"], r.get("preSequence"), r.get("postSequence")) for m, r in parts]
        return _of_atoms(shots, action)
    # A device leaves the observables to the SDK, which finds them in the program.
    kinds = [result["type"] for result in thing.get("resultTypes") or ()]
    kinds += member(action, "results") or _pragmas(member(action, "source") or "")
    qubits = thing.get("measuredQubits")
    return _of_json(thing, member(thing, "taskMetadata", "shots"), _letters(kinds, qubits))


def settings(thing: Any) -> list[Samples] | None:
    """A program set, which runs each circuit for each of its inputs and observables."""
    found: list[tuple[Samples | None, Mapping[str, Any], str]] = []
    if type(thing).__name__ == "ProgramSetQuantumTaskResult":
        for entry in (entry for program in thing.entries for entry in program.entries):
            if not hasattr(entry, "measurements"):
                found.append((None, {}, ""))
                continue
            inputs = entry.inputs or {}
            part = _of_circuit(entry.measurements, entry.measured_qubits, _turned(inputs))
            found.append((part, inputs, entry.program))
    elif "program_set_task_result" in _schema(thing):
        if any(isinstance(program, str) for program in thing["programResults"]):
            raise ValueError("it only lists a program set's other files; pass the task's result()")
        runs = [(p["source"], r) for p in thing["programResults"] for r in p["executableResults"]]
        shots = (member(thing, "taskMetadata", "requestedShots") or 0) // len(runs)
        for source, run in runs:
            inputs = {k: v[run["inputsIndex"]] for k, v in (source.get("inputs") or {}).items()}
            done = None if "failure" in _schema(run) else _of_json(run, shots, _turned(inputs))
            found.append((done, inputs, source["source"]))
    else:
        return None
    failed = sum(part is None for part, _, _ in found)
    if failed == len(found):
        raise ValueError("no program of the set has results")
    return [
        replace(
            part,
            conditions={key: value for key, value in inputs.items() if not key.startswith(_ANGLE)},
            program="".join(sorted(line for line in source.splitlines() if _ANGLE not in line)),
            warnings=(f"{failed:,} programs of the set failed.",) * bool(failed),
        )
        for part, inputs, source in found
        if part is not None
    ]


def _schema(thing: Any) -> str:
    is_json = isinstance(thing, Mapping) and "braketSchemaHeader" in thing
    return str(thing["braketSchemaHeader"]["name"]) if is_json else ""


def _of_json(result: Any, shots: int | None, letters: dict[int, str]) -> Samples:
    """Some devices report each outcome's share of the shots, in place of the shots."""
    qubits, shares = result.get("measuredQubits"), result.get("measurementProbabilities")
    if result.get("measurements") or not shares:
        return _of_circuit(result.get("measurements") or None, qubits, letters)
    counts = np.array([*shares.values()], float) * (shots or 0)
    if not shots or not abs(counts - np.rint(counts)).max() <= _ROUNDING:
        raise ValueError("its probabilities are not whole counts of its shots, as after mitigation")
    found = _of_circuit([[*map(int, outcome)] for outcome in shares], qubits, letters)
    return replace(found, fields={**found.fields, "counts": np.rint(counts)})


def _of_circuit(measurements: Any, qubits: Any, letters: dict[int, str]) -> Samples:
    """Braket rotates the qubits of any observable that was asked for, so that is their basis."""
    if measurements is None:
        raise ValueError("the result holds no measurements; run the task with shots")
    basis = "".join(letters.get(qubit, "Z") for qubit in sorted(qubits)) if letters else None
    return Samples(np.asarray(measurements), "standard", {"measured_qubits": qubits}, basis=basis)


def _letters(result_types: list[Any], qubits: Any) -> dict[int, str]:
    letters: dict[int, str] = {}
    for kind in (kind for kind in result_types if kind.get("observable")):
        observable, targets = kind["observable"], kind.get("targets") or qubits
        factors = observable * len(targets) if len(observable) == 1 else observable
        if not all(factor in ("x", "y", "z", "i") for factor in factors):
            raise ValueError(_NO_PAULI)
        letters |= {q: p.upper() for q, p in zip(targets, factors, strict=True) if p in "xy"}
    return letters


def _pragmas(source: str) -> list[dict[str, Any]]:
    kinds = []
    for observable in _PRAGMA.findall(source):
        for factor in observable.split("@"):
            if not (match := _FACTOR.fullmatch(factor.strip())):
                raise ValueError(_NO_PAULI)
            kinds.append({"observable": [match[1]], "targets": match[2] and [int(match[2])]})
    return kinds


def _turned(inputs: Mapping[str, Any]) -> dict[int, str]:
    """After Rz(θ) and Rx(φ), reading Z measures sin φ (sin θ X + cos θ Y) + cos φ Z."""
    letters = {}
    for key in (key for key in inputs if key.startswith(f"{_ANGLE}PHI_")):
        qubit = int(key.rpartition("_")[2])
        theta, phi = inputs[f"{_ANGLE}THETA_{qubit}"], inputs[key]
        axis = math.sin(phi) * math.sin(theta), math.sin(phi) * math.cos(theta), math.cos(phi)
        if not math.isclose(max(axis), 1):
            raise ValueError(_NO_PAULI)
        letters[qubit] = "XYZ"[axis.index(max(axis))]
    return letters


def _of_atoms(shots: list[tuple[str, Any, Any]], action: Any) -> Samples:
    done = [(before, after) for status, before, after in shots if status == "Success"]
    if not done:
        raise ValueError("no shot succeeded")
    register = member(action, "setup", "ahs_register")
    loaded, present = zip(*done, strict=True)
    found = atom_samples(loaded, present, member(register, "filling"), member(register, "sites"))
    failed = [f"{len(shots) - len(done):,} shots that did not succeed were left out."]
    notes = (*found.notes, *failed * (len(done) < len(shots)))
    return replace(found, notes=notes, program=action and str(action))
