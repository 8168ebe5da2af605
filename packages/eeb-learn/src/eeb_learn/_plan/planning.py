"""The choice of strings for each method, and the plan that holds it."""

import os
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from eeb_learn._data.limits import require_qubits
from eeb_learn._data.search_space import local_terms, read_lattice, read_terms
from eeb_learn._errors import InputError
from eeb_learn._files import write_text
from eeb_learn._options import default_perturbing, perturbing_strings
from eeb_learn._plan.cover import Settings, covering_settings
from eeb_learn._plan.design import balanced_settings
from eeb_learn._report.sentences import counted, system
from eeb_learn._report.summary import wrap
from eeb_learn._types import Progress, no_progress
from eeb_learn._windows.plan import window_strings
from eeb_learn.eeb import MomentIndex
from pauli_algebra import Lattice, PauliBatch

# The strings of `eeb` grow as r × s, the perturbing strings times the search terms. `auto` lists
# them up to the size of the paper's 100-qubit chain (r = s = 1,191, or 1,200 on a ring).
_MOST_AUTO_PAIRS = 1_200**2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """What to measure.

    Attributes:
        method: The method that the plan is for.
        lattice: The lattice that was assumed.
        strings: The Pauli strings whose values are needed, without the identity.
        settings: Bases such as ``XZY`` (site 0 on the left) that between them measure every one
            of the strings; None unless they were asked for.
        notes: What was chosen, and why.
    """

    method: Literal["auto", "eeb", "windows"]
    lattice: Lattice
    strings: PauliBatch
    settings: tuple[str, ...] | None = None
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
    qubits: int,
    *,
    method: Literal["auto", "eeb", "windows"] = "auto",
    locality: int = 2,
    lattice: str | os.PathLike[str] | Lattice = "chain",
    terms: Any = None,
    perturbing: Any = None,
    settings: bool = False,
    progress: Progress | None = None,
) -> Plan:
    """List what to measure so that `learn`, given the same options, can do its work.

    Args:
        qubits: The number of qubits.
        method: ``windows`` needs local strings only, ``eeb`` their products across the system.
            ``auto`` lists the strings of both while their number is sensible, and the settings
            of ``windows``, which is the method that works at a laboratory's shot counts.
        locality: As for `learn`.
        lattice: As for `learn`.
        terms: As for `learn`.
        perturbing: As for `learn`.
        settings: Also find a short list of measurement settings that covers the strings.
        progress: Called as ``progress(stage, done, total)``.

    Example:
        >>> from eeb_learn import plan
        >>> [len(plan(qubits, settings=True).settings) for qubits in (10, 100)]
        [27, 27]
    """
    if method not in ("auto", "eeb", "windows"):
        raise InputError(f"method: expected 'auto', 'eeb' or 'windows', got {method!r}.")
    if isinstance(qubits, bool) or not isinstance(qubits, int | np.integer):
        raise InputError(f"qubits: expected a whole number, got {qubits!r}.")
    require_qubits(qubits, "The plan")
    progress = progress or no_progress
    graph = read_lattice(lattice, qubits=int(qubits))
    searched = (
        local_terms(graph, locality) if terms is None else read_terms(terms, qubits=graph.qubits)[0]
    )
    progress("listing strings", 0, None)
    if method == "windows" or (method == "auto" and settings):
        strings, notes = window_strings(graph, searched), []
        if method == "auto":
            notes = ["These are the settings of the method windows, which is the one for shots."]
    else:
        perturbed = (
            default_perturbing(graph, searched)[0]
            if perturbing is None
            else perturbing_strings(perturbing, graph, format=None)
        )
        if method == "eeb":
            strings, notes = _eeb_strings(perturbed, searched), []
        else:
            strings, notes = _auto_strings(graph, perturbed, searched)
    if not settings:
        notes.append("Sites count from 0. Add a value column, and stderr if you know it.")
        return Plan(method=method, lattice=graph, strings=strings, notes=tuple(notes))
    if method == "eeb":
        found = covering_settings(strings, progress=progress)
        notes.append("Some strings are in one setting only, so each needs about 1/σ² shots.")
    else:
        found = balanced_settings(strings, graph)
    notes.append("Site 0 is the leftmost letter. Give every setting the same number of shots.")
    return Plan(
        method=method, lattice=graph, strings=strings, settings=_labels(found), notes=tuple(notes)
    )


def _eeb_strings(perturbing: PauliBatch, terms: PauliBatch) -> PauliBatch:
    strings = MomentIndex(perturbing, terms).strings
    return strings[strings.weights() > 0]


def _auto_strings(
    lattice: Lattice, perturbing: PauliBatch, terms: PauliBatch
) -> tuple[PauliBatch, list[str]]:
    local = window_strings(lattice, terms)
    if len(perturbing) * max(len(perturbing), len(terms)) > _MOST_AUTO_PAIRS:
        return local, [
            "These are the strings of the method windows. Those of eeb would run to many "
            "millions, and help only at low noise; --method eeb lists them."
        ]
    both = PauliBatch.concatenate([local, _eeb_strings(perturbing, terms)]).unique()[0]
    if len(both) == len(local):
        return local, ["These strings serve both methods."]
    return both, [
        f"The first {len(local):,} are enough for the method windows (--method windows lists only "
        "those). The rest are for eeb's W-filter, which sharpens the result at low noise."
    ]


def _labels(settings: Settings) -> tuple[str, ...]:
    letters = np.frombuffer(b"XYZ", dtype=np.uint8)[settings]
    return tuple(row.tobytes().decode() for row in letters)
