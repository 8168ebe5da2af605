"""The choice of strings for each method, and the plan that holds it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from eeb_learn._data.limits import require_qubits
from eeb_learn._io.writing import write_text
from eeb_learn._methods.protocol import Method, Wanted
from eeb_learn._methods.registry import configured_methods
from eeb_learn._model.building import build_model
from eeb_learn._model.geometry import nearest_neighbours, read_positions
from eeb_learn._model.lattices import read_lattice
from eeb_learn._model.model import Model
from eeb_learn._model.posing import pose_model
from eeb_learn._plan.cover import Settings, covering_settings
from eeb_learn._plan.design import balanced_settings
from eeb_learn._plan.shots import FEWEST_SHOTS, count_shots
from eeb_learn._report.sentences import system
from eeb_learn._report.summary import wrap
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.option_checks import require_between
from eeb_learn._vocabulary.phrases import counted
from eeb_learn._vocabulary.types import Progress, no_progress
from pauli_algebra import Lattice, PauliBatch

# Microscopes and atom arrays, which make these magnets, take snapshots in one basis.
_MAGNETS = ("heisenberg", "j1j2", "alternating", "dipolar-xy")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """What to measure.

    Attributes:
        method: The method that the plan is for.
        lattice: The lattice that was assumed.
        strings: The Pauli strings whose values are needed, without the identity.
        settings: Bases such as ``XZY`` (site 0 on the left) that between them measure every one
            of the strings; None unless they were asked for.
        shots: The shots in all that give the wanted precision; None unless one was named, or
            they were given.
        errors: The standard error that those shots give each parameter, by its name.
        notes: What was chosen, and why.
    """

    method: str
    lattice: Lattice
    strings: PauliBatch
    settings: tuple[str, ...] | None = None
    shots: int | None = None
    errors: Mapping[str, float] | None = None
    notes: tuple[str, ...] = ()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV: a ``basis`` column if the plan has settings, else a ``pauli`` column."""
        if self.settings is None:
            write_text(path, "\n".join(["pauli", *self.strings.labels(), ""]))
        else:
            write_text(path, "\n".join(["basis", *self.settings, ""]))

    def summary(self, *, width: int = 100) -> str:
        """How much there is to measure, and why, wrapped at column `width`."""
        lines = wrap(f"{self._size()} for {system(self.lattice)}, method {self.method}.", width)
        return "\n".join(
            lines + [line for note in self.notes for line in wrap(note, width, "  - ")]
        )

    def __repr__(self) -> str:
        return f"<Plan: {self._size()}, method {self.method}, {self.lattice.qubits} qubits>"

    def _size(self) -> str:
        strings = counted(len(self.strings), "Pauli string")
        if self.settings is None:
            return strings
        return f"{counted(len(self.settings), 'setting')} covering {strings}"


def plan(
    qubits: int | None = None,
    *,
    method: str = "auto",
    locality: int = 2,
    lattice: str | os.PathLike[str] | Lattice | None = None,
    terms: Any = None,
    model: Any = None,
    hamiltonian: Any = None,
    positions: Any = None,
    start: Mapping[str, float] | None = None,
    fix: Mapping[str, float] | None = None,
    perturbing: Any = None,
    settings: bool = False,
    precision: float | None = None,
    shots: int | None = None,
    bases: str | None = None,
    simulator: Any = "auto",
    seed: int = 0,
    progress: Progress | None = None,
) -> Plan:
    """List what to measure so that `learn`, given the same options, can do its work.

    Args:
        qubits: The number of qubits, unless the lattice or the positions show it.
        method: ``windows`` needs local strings only, ``eeb`` their products across the system.
            ``auto`` lists the strings of both while their number is sensible, and the settings
            of ``windows``, which is the method that works at a laboratory's shot counts. For a
            physical model it lists those of ``simulation``.
        locality: As for `learn`.
        lattice: As for `learn`.
        terms: As for `learn`.
        model: As for `learn`.
        hamiltonian: As for `learn`.
        positions: As for `learn`.
        start: The values that the parameters are expected to have. ``beta`` is 1 by default.
        fix: As for `learn`.
        perturbing: As for `learn`.
        settings: Also find a short list of measurement settings that covers the strings.
        precision: Also find how many shots give every parameter this relative error.
        shots: Instead, find the errors that this many shots give.
        bases: Those of these shots: ``Z`` or ``random``. By default the settings if they were
            asked for, else Z for a named magnet or if all couplings are ZZ, else random.
        simulator: As for `learn`.
        seed: As for `learn`.
        progress: Called as ``progress(stage, done, total)``.

    Example:
        >>> from eeb_learn import plan
        >>> [len(plan(qubits, settings=True).settings) for qubits in (10, 100)]
        [27, 27]
    """
    methods = configured_methods(method, perturbing=perturbing, simulator=simulator, seed=seed)
    require_between("the precision", precision, 0, 1)
    if shots is not None and not (isinstance(shots, Integral) and shots >= FEWEST_SHOTS):
        raise InputError(
            f"Expected the shots to be a whole number from {FEWEST_SHOTS}, got {shots!r}."
        )
    if precision and shots:
        raise InputError("Give a precision or a number of shots, since each sets the other.")
    if not (forecasts := bool(precision or shots)) and bases is not None:
        raise InputError("The bases are those of the shots for a precision: give one.")
    progress = progress or no_progress
    form = {"terms": terms, "model": model, "hamiltonian": hamiltonian, "start": start, "fix": fix}
    built = _planned_model(qubits, lattice, positions, locality=locality, **form)
    if method == "auto" and (forecasts or (built.physical and methods["simulation"].wanted(built))):
        method = "simulation"
    elif method == "auto":
        del methods["simulation"]
    made, found = _what_to_measure(method, methods, built, settings=settings, progress=progress)
    if not forecasts:
        return made
    usual = "Z" if found is None and isinstance(model, str) and model in _MAGNETS else found
    count = count_shots(
        methods[method], built, bases or usual, progress, precision=precision, shots=shots
    )
    return replace(made, shots=count.shots, errors=count.errors, notes=(count.note, *made.notes))


def _planned_model(qubits: int | None, lattice: Any, positions: Any, **form: Any) -> Model:
    if qubits is None:
        if lattice is None and positions is None:
            raise InputError("Give the number of qubits (--qubits), or a lattice such as grid:8x8.")
        return pose_model(None, lattice, positions, **form)
    if isinstance(qubits, bool) or not isinstance(qubits, int | np.integer):
        raise InputError(f"qubits: expected a whole number, got {qubits!r}.")
    require_qubits(qubits, "The plan")
    points = None if positions is None else read_positions(positions, qubits=int(qubits))
    if lattice is None and points is not None:
        graph = nearest_neighbours(points)
    else:
        graph = read_lattice("chain" if lattice is None else lattice, qubits=int(qubits))
    return build_model(graph, positions=points, **form)


def _what_to_measure(
    method: str, methods: Mapping[str, Method], model: Model, *, settings: bool, progress: Progress
) -> tuple[Plan, Settings | None]:
    """The plan without its shots, and its settings as codes."""
    graph = model.lattice
    wishes = {
        name: wish
        for name, candidate in methods.items()
        if method in ("auto", name) and (wish := candidate.wanted(model)) is not None
    }
    if not wishes:
        raise InputError(f"The method {method} cannot treat these terms, so it has no plan.")
    progress("listing strings", 0, None)
    (first, wish), *others = wishes.items()
    strings, notes = wish.strings(), []
    if not settings:
        for name, other in others:
            strings, note = _extended(strings, first, name, other)
            notes += note
        notes.append("Sites count from 0. Add a value column, and stderr if you know it.")
        return Plan(method=method, lattice=graph, strings=strings, notes=tuple(notes)), None
    if method == "auto":
        notes.append(f"These are the settings of the method {first}, which is the one for shots.")
    if method == "simulation":
        # It compares like letters at every distance, which a few uniform settings measure best.
        found = covering_settings(strings, progress=progress)
    elif wish.from_shots:
        found = balanced_settings(strings, graph)
    else:
        found = covering_settings(strings, progress=progress)
        notes.append("Some strings are in one setting only, so each needs about 1/σ² shots.")
    notes.append("Site 0 is the leftmost letter. Give every setting the same number of shots.")
    return Plan(
        method=method, lattice=graph, strings=strings, settings=_labels(found), notes=tuple(notes)
    ), found


def _extended(
    strings: PauliBatch, first: str, name: str, wish: Wanted
) -> tuple[PauliBatch, list[str]]:
    """The strings of the method ``first`` with those of another, and a note on the difference."""
    if wish.excess is not None:
        left_out = f"Those of {name} {wish.excess}; --method {name} lists them."
        return strings, [f"These are the strings of the method {first}. {left_out}"]
    both = PauliBatch.concatenate([strings, wish.strings()]).unique()[0]
    if len(both) == len(strings):
        return strings, []
    return both, [
        f"The first {len(strings):,} are enough for the method {first} (--method {first} lists "
        f"only those). The rest are for {wish.purpose}."
    ]


def _labels(settings: Settings) -> tuple[str, ...]:
    letters = np.frombuffer(b"XYZ", dtype=np.uint8)[settings]
    return tuple(row.tobytes().decode() for row in letters)
