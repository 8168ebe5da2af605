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
from eeb_learn._model.geometry import graph_of, nearest_neighbours, periods_of, read_positions
from eeb_learn._model.lattices import SquarePatch, lattice_name, read_lattice
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from eeb_learn._vocabulary.types import Reals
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


class OtherShape(Caveat):
    data: Any
    lattice: Any
    text = (
        "The snapshots are {data[0]}×{data[1]}, but the lattice is {lattice[0]}×{lattice[1]}. The "
        "sites were taken row by row, so neighbours in a snapshot need not be neighbours there."
    )


def asks_to_discover(lattice: object) -> bool:
    """Whether the graph is to be found from the data."""
    return isinstance(lattice, str) and lattice.strip().lower() == "discover"


def pose_model(data: Measurements | None, lattice: Any, positions: Any, **form: Any) -> Model:
    """``form`` holds the other keywords of `build_model`. Without data, they set the size."""
    stated = [key for key in ("model", "terms", "hamiltonian") if form.get(key) is not None]
    qubits = getattr(data, "qubits", 0) or _implied_qubits(lattice, positions, form)
    if discover := asks_to_discover(lattice):
        if form.get("uniform") or any(str(form[key]).lower() != "ising" for key in stated):
            raise InputError(
                "Discovering the lattice finds the terms of an Ising model, so it cannot be "
                "combined with terms, a Hamiltonian, another model or uniform."
            )
        lattice = Lattice.from_edges((), qubits=qubits or 1)
    findings: list[Finding] = []
    graph, points = _sites(data, lattice, positions, qubits, findings)
    if assumed := not stated and getattr(data, "snapshots", False):
        findings.append(TakenAsClassical())
    if assumed or discover:
        form["model"] = "ising"
    model = build_model(graph, positions=points, labels=getattr(data, "labels", None), **form)
    if graph.infinite and isinstance(data, DistanceTable):
        model = tiled(model, _patch_that_reaches(graph, data.distances.max()))
    own_form = model.physical and not isinstance(form.get("model"), str)
    hints = (lattice, points, getattr(data, "grid", None), form.get("profile"))
    if own_form and all(hint is None for hint in hints):
        model = replace(model, lattice=graph_of(model.terms, model.coefficients(model.typical)))
        findings += [LatticeFromModel()] * (model.lattice != graph)
    return replace(model, findings=(*findings, *model.findings))


def _sites(
    data: Measurements | None,
    lattice: Any,
    positions: Any,
    qubits: int | None,
    findings: list[Finding],
) -> tuple[Lattice, Reals | None]:
    """The lattice and the positions: as given, or else as the data imply them."""
    labels, grid = getattr(data, "labels", None), getattr(data, "grid", None)
    name = lattice_name("chain" if lattice is None and positions is None else lattice)
    if name and not (name.sides or name.infinite) and isinstance(data, ExpectationTable):
        findings += _doubts_about_size(data.strings)
    if lattice is not None:
        graph = read_lattice(lattice, qubits=qubits, grid=grid, labels=labels, findings=findings)
        if not getattr(data, "qubits", 0):  # Such data have no sites to be numbered.
            findings[:] = [each for each in findings if not isinstance(each, SquarePatch)]
        if None not in (grid, graph.shape) and grid != graph.shape:
            findings.append(OtherShape(grid, graph.shape))
        if graph.infinite and positions is not None:
            raise InputError("An infinite lattice places its sites itself, so give no positions.")
        if positions is None and grid is None and not (graph.infinite or periods_of(graph)):
            positions = getattr(data, "positions", None)
        return graph, None if positions is None else read_positions(positions, qubits=graph.qubits)
    if qubits is None:
        raise InputError(
            "The data do not show the number of sites, so give a lattice that does, such as "
            "chain:20, grid:10x10, infinite:square or a file of edges."
        )
    if positions is None and grid is None:
        positions = getattr(data, "positions", None)
    if positions is None:
        return Lattice.chain(qubits) if grid is None else Lattice.grid(*grid), None
    points = read_positions(positions, qubits=qubits)
    return nearest_neighbours(points), points


def _patch_that_reaches(patch: Lattice, distance: float) -> Lattice:
    """A patch that holds every displacement of this length, from each site of a 2 × 2 cell."""
    # Along a triangular lattice's rows, a displacement spans up to 2/√3 of its length.
    side = int(min(distance * 2 / math.sqrt(3), MAX_QUBITS)) + 3
    require_qubits(side**2 if patch.shape else side, "A patch as wide as the table's distances")
    return patch_like(patch, max(side, *(patch.shape or [patch.qubits])))


def _doubts_about_size(strings: PauliBatch) -> list[Finding]:
    if len(strings) > 12 * strings.qubits:  # Too many for all pairs to share one site.
        return []
    ends = strings[strings.weights() == 2].factors()[1]
    counts = np.bincount(ends, minlength=1)
    from_first = np.count_nonzero(counts) > 2 and 2 * counts[0] == len(ends)
    return [SizeFromTable(strings.qubits)] * int(from_first)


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
