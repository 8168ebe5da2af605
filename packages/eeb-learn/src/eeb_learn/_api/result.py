"""The result of learning: a record, with its exports and reports."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from eeb_learn._io.writing import write_text
from eeb_learn._methods.registry import METHODS, method_class
from eeb_learn._report.extras import require_matplotlib
from eeb_learn._report.page import notebook_fragment, report_page
from eeb_learn._report.summary import summarise
from eeb_learn._result.dimod_export import dimod_model
from eeb_learn._result.json_format import (
    from_document,
    is_scan,
    json_text,
    read_document,
    to_document,
)
from eeb_learn._result.record import COLUMNS, GroupEstimate, Record
from eeb_learn._result.term_table import csv_text, term_columns
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import PauliSum, interop

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from eeb_learn._predict.predictions import Predictions
    from eeb_learn.eeb._proofs.certificate import Certificate


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Record):
    """A learned Hamiltonian: ρ ∝ exp(−Σ c_P P), so the coefficients c are those of βh.

    Two results are equal if they agree in everything but ``timings`` and ``certificate``.

    Attributes:
        method: The method that gave the estimate.
        lattice: The lattice that was assumed.
        terms: The search terms P.
        coefficients: c, one per term; NaN where the data do not determine it.
        stderr: The standard error of each coefficient; None where the method gives none.
        bias: The estimated window bias of each coefficient, as estimate minus truth.
        uncertainty: The error to quote for each coefficient: statistical and systematic together.
        lower, upper: With ``bounds``, each coefficient's certified interval. An end that only the
            cap limits is infinite.
        cap: With ``bounds``, the size that no coefficient was assumed to exceed.
        groups: The named parameters. `parameters` gives them by name.
        correlations: Those of the named parameters' errors, as ``correlations["J"]["B"]``, where
            the method gives them.
        verdict: Whether a Hamiltonian in the search space fits the data.
        significance: The level of the verdict's test.
        evidence: The grounds of the verdict, in plain words.
        warnings: Why the answer is doubtful, and what to do about it.
        notes: The conventions that were assumed, and why the method was chosen.
        sites: The data's sites that sites 0, 1, ... stand for, where a subsystem was picked.
        labels: The data's own name for each site, where they give one.
        known_temperature: The temperature that the user gave, in the user's units.
        timings: Seconds spent in each stage.
        diagnostics: Those of each method that ran, by its name. ``result.windows`` and so on give
            them too, or None. The first two methods' can also be passed under their own names.
        model: The model's name, or ``terms``, ``hamiltonian``, ``operators`` or ``function`` for
            the user's own; None for a free search.
        energies: Whether the coefficients and parameters are those of h, and not of βh. They are
            for several runs, and with ``units``.
        units: Those of the energies and temperatures.
        conditions: What was set for the run, if there was only one.
        runs: For each run of a joint fit, its ``conditions`` and its own ``groups``. The result's
            ``groups`` and ``terms`` then hold what all runs share.
        alternatives: Rival solutions, each with its ``groups`` and its ``chi_square``.
        tests: The tests behind the verdict, each with its ``name`` and ``p_value``.
        states: For each run, its βh and the covariance, from which predictions are made.
        certificate: The proof that no Hamiltonian fits, where one was asked for and found.
            It has a file of its own and is no part of the JSON.
    """

    eeb: Any = None
    windows: Any = None
    certificate: Certificate | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        merged = {**self.diagnostics, "windows": self.windows, "eeb": self.eeb}
        object.__setattr__(self, "diagnostics", {k: v for k, v in merged.items() if v is not None})

    @classmethod
    def _of(cls, record: Record, certificate: Certificate | None = None) -> Result:
        by_name: dict[str, Any] = {n: record.diagnostics.get(n) for n in ("eeb", "windows")}
        return cls(**vars(record), **by_name, certificate=certificate)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            return self.diagnostics.get(name) if name in METHODS else self.__getattribute__(name)

    @property
    def parameters(self) -> dict[str, GroupEstimate]:
        """The entries of ``groups`` by name, as in ``result.parameters["beta"].coefficient``."""
        return {group.name: group for group in self.groups}

    @property
    def hamiltonian(self) -> PauliSum:
        """βh as a sum of Pauli strings, or h where the result is of ``energies``.

        Raises:
            InputError: If a coefficient is undetermined, since a sum would pass it off as 0.
                `without_undetermined` leaves such terms out on purpose.
        """
        if missing := self.undetermined:
            raise InputError(
                f"The data do not determine {len(missing):,} of {len(self.terms):,} coefficients "
                f"({', '.join(missing[:3])}{', ...' if len(missing) > 3 else ''}), and an operator "
                "would pass them off as 0. Use result.to_frame() to see them, or "
                "result.without_undetermined() to leave them out."
            )
        return PauliSum(self.terms, self.coefficients)

    @property
    def hamiltonian_in_units(self) -> PauliSum:
        """h = T·βh, in the units of the temperature T that was given to `learn` (k_B = 1)."""
        if self.energies:
            return self.hamiltonian
        if self.known_temperature is None:
            raise InputError(
                "A state fixes only the product βh. Give learn(..., temperature=T) to get h."
            )
        return self.hamiltonian * self.known_temperature

    def without_undetermined(self) -> Result:
        """The same result with the undetermined terms left out, and a warning that says so.

        An operator made from it treats those terms as 0, which the data do not show.
        """
        known = np.isfinite(self.coefficients)
        if known.all():
            return self
        if not known.any():
            raise InputError("The data determine no coefficient, so no term would be left.")
        return replace(
            self,
            terms=self.terms[known],
            **{
                name: getattr(self, name)[known]
                for name in COLUMNS
                if getattr(self, name) is not None
            },
            groups=tuple(group for group in self.groups if group.coefficient is not None),
            warnings=(
                *self.warnings,
                f"Undetermined terms were left out ({np.count_nonzero(~known):,} of "
                f"{known.size:,}). The data do not show that they are 0.",
            ),
        )

    def predict(self, *quantities: str | Iterable[str], **options: Any) -> Predictions:
        """Quantities of the fitted state, such as ``"entropy"``: see `eeb_learn.predict`."""
        # That module builds on this one.
        predict = import_module("eeb_learn._api.predict").predict
        return cast("Predictions", predict(self, *quantities, **options))

    def summary(self, *, full: bool = False, width: int = 100) -> str:
        """The verdict, the couplings by type and the warnings, as text that fits on a screen.

        Args:
            full: List every term and every message, however long that gets.
            width: The column at which sentences wrap.
        """
        return summarise(self, full=full, width=width)

    def to_frame(self) -> pd.DataFrame:
        """One row per term: ``pauli``, ``coefficient``, ``stderr``, ``uncertainty``, and where the
        result has them ``bias``, ``group``, ``lower``, ``upper`` and, at a known temperature,
        ``h_coefficient``, ``h_stderr`` and ``h_uncertainty``. NaN marks what is not known.
        """
        import pandas as pd

        return pd.DataFrame(term_columns(self))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns of `to_frame` as a Hamiltonian file, which gibbs-sim reads.

        An undetermined coefficient is an empty cell, which readers refuse.
        """
        write_text(path, csv_text(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON, which `load` reads back into an equal result."""
        write_text(path, json_text(to_document(self, METHODS)))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Result:
        """Read a result that `save` or ``eeb-learn learn --json`` wrote."""
        return Result._from_document(read_document(path), os.fspath(path))

    @staticmethod
    def _from_document(document: Any, name: str) -> Result:
        if is_scan(document):
            raise InputError(f"{name} is a scan of several results. Read it with Scan.load.")
        kinds = {method: method_class(method).diagnostics for method in METHODS}
        return Result._of(from_document(document, kinds, name))

    def to_qiskit(self) -> Any:
        """βh as a Qiskit ``SparsePauliOp``; site i is qubit i."""
        return interop.to_qiskit(self.hamiltonian)

    def to_pennylane(self) -> Any:
        """βh as a PennyLane operator; site i is wire i."""
        return interop.to_pennylane(self.hamiltonian)

    def to_openfermion(self) -> Any:
        """βh as an OpenFermion ``QubitOperator``; site i is qubit i."""
        return interop.to_openfermion(self.hamiltonian)

    def to_dimod(self) -> Any:
        """βh as a dimod model of spins s = Z, whose variables are the data's own labels.

        It is a ``BinaryQuadraticModel``, or a ``BinaryPolynomial`` if a term has over two spins.
        """
        return dimod_model(self.hamiltonian, self.labels or self.sites or range(self.qubits))

    def plot(self) -> Figure:
        """Draw the report's figures on one new pyplot figure. Needs matplotlib."""
        require_matplotlib()
        from eeb_learn._report.figures import combined_figure

        return combined_figure(self)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained HTML page with the summary and the figures. Needs matplotlib."""
        require_matplotlib()
        write_text(path, report_page(self))

    def _repr_html_(self) -> str:
        return notebook_fragment(self)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return (
            f"<Result: {self.verdict}, method {self.method}, {self.qubits} qubits, "
            f"{len(self.terms)} terms, {len(self.warnings)} warnings>"
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result):
            return NotImplemented
        return to_document(replace(self, timings={})) == to_document(replace(other, timings={}))
