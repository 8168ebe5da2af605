"""From the options that describe a search space to its `Model`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from eeb_learn._io.model_files.terms import read_term_rows
from eeb_learn._io.model_files.unused_columns import unused_columns
from eeb_learn._model.bulk import TermsRepeated, tiled
from eeb_learn._model.functions import fixed, of_function, started
from eeb_learn._model.local_terms import local_terms, z_terms
from eeb_learn._model.model import Model
from eeb_learn._model.named import named_model
from eeb_learn._model.profiles import profiled
from eeb_learn._model.translates import uniform_groups
from eeb_learn._model.weighted import of_operators, of_rows
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding, Note
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import Lattice


class WeightsUsed(Note):
    text = "The terms' column weight was used: a string's coefficient is Σ weight × parameter."


class WeightsUnused(Note):
    text = "The terms have no groups, so each is free and their weights were not used."


class Thermometer(Note):
    text = "The model is beta times the given Hamiltonian, so beta is 1/T in its units."


def build_model(
    lattice: Lattice,
    *,
    locality: int = 2,
    terms: Any = None,
    model: Any = None,
    hamiltonian: Any = None,
    uniform: bool = False,
    profile: str | None = None,
    positions: Reals | None = None,
    start: Mapping[str, float] | None = None,
    fix: Mapping[str, float] | None = None,
    format: str | None = None,
    labels: Sequence[Hashable] | None = None,
) -> Model:
    """The options are those of `eeb_learn.learn`; ``labels`` are the data's names for qubits."""
    forms = {"model": model, "terms": terms, "hamiltonian": hamiltonian}
    if len(given := [name for name, form in forms.items() if form is not None]) > 1:
        raise InputError(f"Give one of model, terms and hamiltonian; got {' and '.join(given)}.")
    for name, values in (("start", start), ("fix", fix)):
        if not isinstance(values, Mapping | None):
            raise InputError(
                f"Expected {name} to map parameters' names to numbers, got {values!r}."
            )
    read = partial(read_hamiltonian, qubits=lattice.qubits, format=format, labels=labels)
    model = model.strip().lower() if isinstance(model, str) else model
    if terms is not None:
        built = _of_terms(lattice, terms, format, labels)
    elif hamiltonian is not None:
        findings: list[Finding] = [Thermometer()]
        built = replace(
            of_operators(lattice, {"beta": read(hamiltonian, findings=findings)}),
            findings=tuple(findings),
        )
    elif model is None or (isinstance(model, str) and model == "ising"):
        search = local_terms if model is None else z_terms
        built = Model.tied(lattice, search(lattice, locality))
    elif isinstance(model, str):
        built = named_model(model, lattice, positions)
    elif isinstance(model, Mapping) and model and all(isinstance(name, str) for name in model):
        built = of_operators(lattice, {name: read(operator) for name, operator in model.items()})
    elif callable(model):
        known = {**(start or {}), **(fix or {})}
        own = {name: at for name, at in known.items() if not (profile and name.startswith("beta"))}
        built = of_function(lattice, model, read, own)
    else:
        raise InputError(
            "Expected the model to be a name, a mapping from names to operators, or a function of "
            f"named parameters; got {type(model).__name__}."
        )
    if uniform and not isinstance(model, str) and any(built.names):
        raise InputError("The terms already have groups: leave out those, or uniform.")
    if (uniform or (lattice.infinite and not any(built.names))) and not built.physical:
        tied = Model.tied(lattice, built.terms, uniform_groups(built.terms, lattice))
        built = replace(tied, findings=built.findings)
    if lattice.infinite:
        listed, built = len(built.terms), tiled(built, lattice)
        repeated = (TermsRepeated(),) * (len(built.terms) > listed)
        built = replace(built, findings=(*built.findings, *repeated))
    if profile is not None:
        built = profiled(built, profile, fix or {})
    built = replace(started(built, start) if start else built, positions=positions)
    return fixed(built, fix) if fix else built


def _of_terms(
    lattice: Lattice, source: Any, format: str | None, labels: Sequence[Hashable] | None
) -> Model:
    rows = read_term_rows(source, qubits=lattice.qubits, format=format, labels=labels)
    if rows.weights is None:
        model = Model.tied(lattice, *rows.tied())
    else:
        model = of_rows(lattice, rows.strings, rows.groups, rows.weights)
        model = replace(model, findings=(WeightsUsed(),))
    sizes = () if any(rows.groups) else ("weight", "coefficient")
    findings = unused_columns(rows.places.source, (n for n in rows.unused if n not in sizes))
    findings += [WeightsUnused()] * any(name in sizes for name in rows.unused)
    model = replace(model, findings=(*model.findings, *findings))
    return started(model, rows.start) if rows.start else model
