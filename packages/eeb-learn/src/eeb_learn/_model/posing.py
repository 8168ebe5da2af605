"""The model that the options describe, with the defaults that the data imply."""

from dataclasses import replace
from typing import Any

from eeb_learn._data.measurements import Measurements
from eeb_learn._model.building import build_model
from eeb_learn._model.geometry import graph_of, nearest_neighbours, read_positions
from eeb_learn._model.lattices import read_lattice
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding, Note
from pauli_algebra import Lattice


class TakenAsClassical(Note):
    text = (
        "The data name no basis and no model was given, so only terms made of Z were searched "
        "(--model ising). For a quantum system, name its model."
    )


class LatticeFromModel(Note):
    text = "No lattice was given and the model is no chain, so its strongest pairs count as edges."


def asks_to_discover(lattice: object) -> bool:
    """Whether the graph is to be found from the data."""
    return isinstance(lattice, str) and lattice.strip().lower() == "discover"


def pose_model(data: Measurements, lattice: Any, positions: Any, **form: Any) -> Model:
    """``form`` holds the other keywords of `build_model`."""
    labels, grid = getattr(data, "labels", None), getattr(data, "grid", None)
    stated = [key for key in ("model", "terms", "hamiltonian") if form[key] is not None]
    findings: list[Finding] = []
    points = None if positions is None else read_positions(positions, qubits=data.qubits)
    if discover := asks_to_discover(lattice):
        if form["uniform"] or any(str(form[key]).lower() != "ising" for key in stated):
            raise InputError(
                "Discovering the lattice finds the terms of an Ising model, so it cannot be "
                "combined with terms, a Hamiltonian, another model or uniform."
            )
        graph = Lattice.from_edges((), qubits=data.qubits)
    elif lattice is not None:
        graph = read_lattice(lattice, qubits=data.qubits, labels=labels, findings=findings)
    elif points is not None:
        graph = nearest_neighbours(points)
    else:
        graph = Lattice.chain(data.qubits) if grid is None else Lattice.grid(*grid)

    if assumed := not stated and getattr(data, "snapshots", False):
        findings.append(TakenAsClassical())
    if assumed or discover:
        form["model"] = "ising"
    model = build_model(graph, positions=points, labels=labels, **form)
    own_form = model.physical and not isinstance(form["model"], str)
    if own_form and all(given is None for given in (lattice, points, grid)):
        model = replace(model, lattice=graph_of(model.terms, model.coefficients(model.typical)))
        findings += [LatticeFromModel()] * (model.lattice != graph)
    return replace(model, findings=(*findings, *model.findings))
