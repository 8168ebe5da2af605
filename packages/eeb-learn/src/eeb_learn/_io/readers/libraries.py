"""Tell what another library's object holds, and hand its plain form to the right reader."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.formats import require_order
from eeb_learn._io.libraries import qiskit_json
from eeb_learn._io.libraries.adapters import adapting, matrix_of, samples_of, settings_of
from eeb_learn._io.libraries.pennylane import joined_shadows
from eeb_learn._io.libraries.plain_forms import Samples
from eeb_learn._io.libraries.qiskit_experiments import tomography
from eeb_learn._io.libraries.qiskit_results import is_job, is_result
from eeb_learn._io.readers.density import read_density_matrix
from eeb_learn._io.readers.library_samples import as_runs, read_without_basis
from eeb_learn._io.readers.nested_counts import Setting, read_nested_counts
from eeb_learn._io.readers.paired_values import read_library_values, require_declared_order
from eeb_learn._io.readers.shot_arrays import read_shot_arrays, role_of
from eeb_learn._io.sources.layouts import column_key
from eeb_learn._io.sources.tabular import is_instance, is_listing
from eeb_learn._vocabulary.errors import InputError


def unpacked_content(content: Any, name: str, format: str | None) -> Any:
    """The content, with a batch's tasks listed, Qiskit's JSON decoded and shadows joined."""
    with adapting(name):
        batches = [settings_of(each) for each in _items(content)]
    if batches and all(batches):
        return [task for batch in batches for task in batch or ()]
    if not qiskit_json.is_encoded(content):
        return content if (shadows := joined_shadows(content)) is None else shadows
    with adapting(name):
        content = qiskit_json.decoded(content)
    for key, cells in content.items() if isinstance(content, Mapping) else ():
        if role_of(key) == "recipes" or column_key(key).startswith(("pauli", "obs", "label")):
            require_declared_order(cells, name, format)
    return content


def _items(content: Any) -> Sequence[Any]:
    """The items of a list of batches, or else the content alone."""
    is_several = isinstance(content, list | tuple) and content and settings_of(content[0])
    return content if is_several else [content]


def read_library_object(
    thing: Any, name: str, format: str | None, ledger: Ledger
) -> ExpectationTable | Shots | None:
    """Read an object of another library, or a collection of them; None if it is neither."""
    if is_instance(thing, "pennylane", "ClassicalShadow"):
        return _read_shadow(thing, name, format)
    with adapting(name):
        matrix = matrix_of(thing)
        settings = tomography(thing, format) or _settings(thing)
    if matrix is not None:
        notes = require_order(format, matrix.format, name, f"a {type(thing).__name__}")
        # Pulser's simulations give bare objects of QuTiP.
        is_pulsers = format == "pulser" and is_instance(thing, "qutip", "Qobj")
        table = read_density_matrix(matrix.entries, name, format if is_pulsers else matrix.format)
        return replace(table, notes=table.notes + notes, warnings=table.warnings + matrix.warnings)
    if settings and _is_paired(thing):
        entries = [Setting(*pair) for pair in zip(thing[0], settings, strict=True)]
        return read_nested_counts(entries, name, format, ledger)
    settings = settings and as_runs(settings, ledger)
    if settings and any(each.basis is not None for each in settings):
        entries = [Setting(_basis(each, name), each) for each in settings]
        return read_nested_counts(entries, name, format, ledger)
    if is_result(thing) or (settings and settings[0].format == "qiskit"):
        raise InputError(
            f"{name}: a {type(thing).__name__} does not record what was measured. Pass "
            "{basis: result} for a sampler, as in {'ZZZ': result}, or (paulis, result) for an "
            "estimator."
        )
    if settings:
        return read_without_basis(settings, name, format, ledger)
    return read_library_values(thing, name, format, ledger)


def _settings(thing: Any) -> list[Samples] | None:
    """The outcomes in one result, in a list of results, or in ``(bases, results)``."""
    if _has_bases(thing):
        return None
    if (single := samples_of(thing)) is not None:
        return [single]
    if (batch := settings_of(thing)) is not None:
        return batch
    if not (isinstance(thing, list | tuple) or is_job(thing)):
        return None
    if _is_paired(thing) and (results := _settings(thing[1])):
        if len(thing[0]) != len(results):
            raise ValueError(f"expected a basis for each of {len(results)} results")
        return results
    if not len(thing) or _has_bases(thing[0]) or samples_of(thing[0]) is None:
        return None
    settings = [each for item in thing if (each := samples_of(item)) is not None]
    if len(settings) < len(thing):
        raise ValueError("expected every item to be a result with shots, as the first is")
    return settings


def _is_paired(thing: Any) -> bool:
    return isinstance(thing, list | tuple) and len(thing) == 2 and is_listing(thing[0])


def _has_bases(thing: Any) -> bool:
    return isinstance(thing, Mapping) and len(thing) < 100 and "recipes" in map(role_of, thing)


def _basis(samples: Samples, name: str) -> Any:
    if samples.basis is None and samples.format == "qiskit":
        raise InputError(f"{name}: some results name their basis, and some do not.")
    return "Z" * samples.outcomes.shape[-1] if samples.basis is None else samples.basis


def _read_shadow(shadow: Any, name: str, format: str | None) -> Shots:
    require_order(format, "pennylane", name, "a ClassicalShadow")
    shots = read_shot_arrays(shadow.recipes, shadow.bits, name, "pennylane")
    wires = list(shadow.wire_map)
    if wires == list(range(shots.qubits)):
        return shots
    if set(wires) == set(range(shots.qubits)):
        note = shots.notes[0].replace("Column 0 is", "Wire 0 of the wire_map is")
        return replace(shots.restrict(np.argsort(wires)), notes=(note,))
    note = f"Sites 0, 1, ... are the wires {wires}."
    return replace(shots, notes=(*shots.notes, note), labels=(*wires,))
