"""A Hamiltonian with known coefficients, as the user gives it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from eeb_learn._io.cells.labels import LabelColumn
from eeb_learn._io.cells.numerals import (
    is_number,
    read_with_imaginary,
    real_parts,
    require_one_decimal_mark,
)
from eeb_learn._io.cells.spellings import is_label
from eeb_learn._io.formats import checked_format
from eeb_learn._io.model_files.operators import library_operator
from eeb_learn._io.model_files.own_labels import Labels, by_sites_or_labels, on_qubits, renumbered
from eeb_learn._io.model_files.unused_columns import unused_columns
from eeb_learn._io.sources.files import opened
from eeb_learn._io.sources.layouts import IMAGINARY_NAMES, LABEL_NAMES, SITE_ROLES, Layout
from eeb_learn._io.sources.places import Places
from eeb_learn._io.sources.tabular import open_sheet, unwrapped
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding
from pauli_algebra import PauliSum


def _guess_weighted(row: Sequence[str]) -> tuple[str, ...] | None:
    if len(row) == 2 and is_label(row[0]) and is_number(row[1]):
        return ("pauli", "coefficient")
    return (
        ("coefficient", "pauli")
        if len(row) == 2 and is_number(row[0]) and is_label(row[1])
        else None
    )


_HAMILTONIAN = Layout(
    required={
        "pauli": LABEL_NAMES,
        "coefficient": "coefficient coeff coef c weight strength coupling value real re",
    },
    optional={"imag": IMAGINARY_NAMES, **SITE_ROLES},
    guess=_guess_weighted,
)


def read_hamiltonian(
    source: object,
    *,
    qubits: int | None = None,
    format: str | None = None,
    labels: Labels = None,
    findings: list[Finding] | None = None,
) -> PauliSum:
    """Return a Hamiltonian with real coefficients, in which repeated terms have been added up.

    Args:
        source: A table with the columns ``pauli,coefficient``, a mapping, a `PauliSum`, or an
            operator of another library.
        qubits: The number of qubits of the data; by default, as many as the terms need.
        format: The data's format, whose qubit order holds for dense labels here too.
        labels: The data's own names for the qubits.
        findings: Gains a warning of any column that was not used.
    """
    operator = library_operator(source, qubits=qubits, format=format, labels=labels)
    source, findings = (
        source if operator is None else operator,
        [] if findings is None else findings,
    )
    if qubits is None:
        return _read_hamiltonian(source, format, findings, None)
    return by_sites_or_labels(
        partial(_read_hamiltonian, source, format, findings),
        lambda operator: operator.strings.factors()[1],
        lambda operator, sites: PauliSum(
            renumbered(operator.strings, sites), operator.coefficients
        ),
        qubits,
        labels,
    )


def _read_hamiltonian(
    source: object, format: str | None, findings: list[Finding], qubits: int | None
) -> PauliSum:
    if isinstance(source, PauliSum):
        strings = source.strings if qubits is None else on_qubits(source.strings, qubits)
        numbers, places = source.coefficients, Places.of_items("The Hamiltonian", len(strings))
    else:
        labels = LabelColumn(checked_format(format), qubits)
        parts = []
        with opened(source, "The Hamiltonian") as (content, name):
            sheet = open_sheet(unwrapped(content), name, [_HAMILTONIAN], ("pauli", "coefficient"))
            for block in sheet.blocks:
                signs = labels.add(block)
                require_one_decimal_mark(block.cells["coefficient"], block.places, "coefficient")
                parts.append(
                    read_with_imaginary(block, "coefficient") * (1 if signs is None else signs)
                )
        (strings, places), numbers = labels.finish(), np.concatenate(parts)
        findings += unused_columns(name, sheet.header.unused)
    distinct, owner = strings.unique()
    coefficients = np.bincount(owner, real_parts(numbers, 0, places, "coefficient"), len(distinct))
    if not np.isfinite(coefficients).all():
        raise InputError(f"{places.source}: a coefficient is not finite.")
    return PauliSum(distinct, coefficients)
