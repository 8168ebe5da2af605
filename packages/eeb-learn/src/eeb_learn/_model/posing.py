"""The model that the options describe, with the defaults that the data imply."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from eeb_learn._data.by_distance import DistanceTable
from eeb_learn._data.limits import MAX_QUBITS, require_qubits
from eeb_learn._data.measurements import Measurements
from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from eeb_learn._io.model_files.terms import read_term_rows
from eeb_learn._model.building import build_model
from eeb_learn._model.bulk import patch_like, tiled
from eeb_learn._model.geometry import graph_of, nearest_neighbours, read_positions
from eeb_learn._model.lattices import lattice_name, read_lattice
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from pauli_algebra import Lattice, PauliBatch


class TakenAsClassical(Note):
    text = (
        "The data name no basis and no model was given, so only terms made of Z were searched "
        "(--model ising). For a quantum system, name its model."
    )


class LatticeFromModel(Note):
    text = "No lattice was given and the model is no chain, so its strongest pairs count as edges."


class SizeFromTable(Caveat):
    qubits: int
    text = (
        "Every pair in the table has the site 0, as in a table by distance, so it may not "
        "show the whole system. That was taken to have {qubits} sites, up to the last one named. "
        "State the size with --lattice chain:N or ring:N."
    )


def asks_to_discover(lattice: object) -> bool:
    """Whether the graph is to be found from the data."""
    return isinstance(lattice, str) and lattice.strip().lower() == "discover"


def pose_model(data: Measurements | None, lattice: Any, positions: Any, **form: Any) -> Model:
    """``form`` holds the other keywords of `build_model`. Without data, they set the size."""
    labels, grid = getattr(data, "labels", None), getattr(data, "grid", None)
    stated = [key for key in ("model", "terms", "hamiltonian") if form.get(key) is not None]
    findings: list[Finding] = []
    qubits = (
        _implied_qubits(lattice, positions, form)
        if data is None or not data.qubits
        else data.qubits
    )
    if discover := asks_to_discover(lattice):
        if form.get("uniform") or any(str(form[key]).lower() != "ising" for key in stated):
            raise InputError(
                "Discovering the lattice finds the terms of an Ising model, so it cannot be "
                "combined with terms, a Hamiltonian, another model or uniform."
            )
        lattice = Lattice.from_edges((), qubits=qubits or 1)
    graph = None
    if lattice is not None:
        graph = read_lattice(lattice, qubits=qubits, grid=grid, labels=labels, findings=findings)
        qubits = graph.qubits
    if qubits is None:
        raise InputError(
            "The data do not show the number of sites, so give a lattice that does, such as "
            "chain:20, grid:10x10, infinite:square or a file of edges."
        )
    if positions is None and graph is None and grid is None:
        positions = getattr(data, "positions", None)
    points = None if positions is None else read_positions(positions, qubits=qubits)
    if graph is None and points is not None:
        graph = nearest_neighbours(points)
    elif graph is None:
        graph = Lattice.chain(qubits) if grid is None else Lattice.grid(*grid)
    elif graph.infinite and points is not None:
        raise InputError("An infinite lattice sets the sites' positions itself. Leave them out.")

    unsized = lattice is None or ((name := lattice_name(lattice)) and not name.sides)
    if unsized and positions is None and not graph.infinite and isinstance(data, ExpectationTable):
        findings += _doubts_about_size(data.strings)
    if assumed := not stated and getattr(data, "snapshots", False):
        findings.append(TakenAsClassical())
    if assumed or discover:
        form["model"] = "ising"
    model = build_model(graph, positions=points, labels=labels, **form)
    if graph.infinite and isinstance(data, DistanceTable):
        # Along a triangular lattice's rows a displacement spans up to 2/√3 of its length.
        reach = min(data.distances.max() * 2 / math.sqrt(3), MAX_QUBITS)
        require_qubits((span := int(reach) + 3) ** (1 + bool(graph.shape)), "The table's reach")
        model = tiled(model, patch_like(graph, max(span, *(graph.shape or [graph.qubits]))))
    own_form = model.physical and not isinstance(form.get("model"), str)
    if own_form and all(given is None for given in (lattice, points, grid, form.get("profile"))):
        model = replace(model, lattice=graph_of(model.terms, model.coefficients(model.typical)))
        findings += [LatticeFromModel()] * (model.lattice != graph)
    return replace(model, findings=(*findings, *model.findings))


def _doubts_about_size(strings: PauliBatch) -> list[Finding]:
    if len(strings) > 12 * strings.qubits:  # Too many to share one site.
        return []
    ends = strings[strings.weights() == 2].factors()[1]
    counts = np.bincount(ends, minlength=1)
    if np.count_nonzero(counts) < 3 or 2 * counts[0] < len(ends):
        return []
    return [SizeFromTable(strings.qubits)]


def _implied_qubits(lattice: Any, positions: Any, form: dict[str, Any]) -> int | None:
    """The number of sites, where neither the data nor the lattice state it."""
    name = lattice_name(lattice)
    if lattice is not None and (name is None or name.sides):
        return None
    if positions is not None:
        return len(np.atleast_1d(positions))
    named = _qubits_named(form)
    if name is None or not name.infinite:
        return named or None
    small = patch_like(name.build((1, 1) if name.planar else (1,))).qubits
    if name.planar and named > 1 and math.isqrt(named) ** 2 == named:
        return named
    return max(named, small)


def _qubits_named(form: dict[str, Any]) -> int:
    """The sites up to the last that the user's own operators name; 0 if there are none."""
    model, format = form.get("model"), form.get("format")
    if isinstance(terms := form.get("terms"), PauliBatch):
        return terms.qubits
    if terms is not None:
        return read_term_rows(terms, qubits=cast(int, None), format=format).strings.qubits
    operators = model.values() if isinstance(model, Mapping) else [form.get("hamiltonian")]
    sums = [read_hamiltonian(each, format=format) for each in operators if each is not None]
    return max((operator.qubits for operator in sums), default=0)
