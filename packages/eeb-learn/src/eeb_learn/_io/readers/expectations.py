"""Tables of expectation values: read them, and check that they can be what they claim."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeb_learn._data.sites import counted_from_one_warning
from eeb_learn._data.table import ExpectationTable, is_identity
from eeb_learn._io.cells.labels import LabelColumn
from eeb_learn._io.cells.numerals import (
    ROUNDING,
    is_blank,
    is_number,
    read_reals,
    read_whole_numbers,
    read_with_imaginary,
    real_parts,
)
from eeb_learn._io.cells.spellings import is_label
from eeb_learn._io.readers.merging import merge_repeats
from eeb_learn._io.sources.layouts import IMAGINARY_NAMES, LABEL_NAMES, SITE_ROLES, Layout
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.sheet import Block, Sheet
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch

#: Gaussian noise exceeds this many standard errors once in 5·10⁸ values.
_NOISE_SIGMAS = 6
#: How far past ±1 a value may lie without a stated error to explain it. That is several standard
#: errors of an estimate from a few hundred shots, and far less than a wrong unit or column gives.
_RANGE_SLACK = 0.25
#: An identity this far from 1 is a wrong normalisation, not noise.
_IDENTITY_SLACK = 0.1

SIGN_NOTE = "values are of Pauli matrices, with eigenvalues ±1"


def _guess(row: Sequence[str]) -> tuple[str, ...] | None:
    if len(row) in (2, 3) and is_label(row[0]) and all(map(is_number, row[1:])):
        return ("pauli", "value", "stderr")[: len(row)]
    return None


EXPECTATIONS = Layout(
    required={
        "pauli": f"{LABEL_NAMES} basis",
        "value": "value val expectation expectationvalue expectedvalue expval expvalue expect exp "
        "ev mean meanvalue average avg estimate measured measuredvalue result real re realpart "
        "valuereal valuere",
    },
    optional={
        "stderr": "stderr stderror standarderror err error errorbar sigma σ std stdev stddev "
        "standarddeviation sd se sem uncertainty unc staterr staterror statisticalerror "
        "valueerr valueerror valuestd valuestderr standarderrorofthemean",
        "shots": "shots nshots numshots numberofshots samples nsamples numsamples",
        "imag": IMAGINARY_NAMES,
        **SITE_ROLES,
    },
    guess=_guess,
    unless="outcome outcomes bitstring bitstrings",
    reals=("value", "stderr", "imag"),
)


def read_expectations(sheet: Sheet, format: str | None) -> ExpectationTable:
    """Read a sheet with the layout ``EXPECTATIONS``."""
    labels = LabelColumn(format)
    values, errors = [], []
    for block in sheet.blocks:
        signs = labels.add(block)
        numbers = read_with_imaginary(block, "value")
        errors.append(_standard_errors(block, numbers.real))
        noise = _NOISE_SIGMAS * np.nan_to_num(errors[-1]) if np.iscomplexobj(numbers) else 0.0
        numbers = real_parts(numbers, noise, block.places, "value")
        values.append(numbers if signs is None else signs * numbers)
    strings, places = labels.finish()

    notes = [f"{labels.order_note()}; {SIGN_NOTE}.", *sheet.header.notes(), *sheet.notes]
    stderr = _without_blanks(np.concatenate(errors), strings, places)
    if "shots" in sheet.header.positions and "stderr" not in sheet.header.positions:
        notes.append("Standard errors follow from the numbers of shots.")
    warnings = [*sheet.warnings, *_doubts_about_errors(stderr, sheet)]
    if labels.sparse and not labels.dense and _skips_site_zero(strings):
        warnings.append(counted_from_one_warning(strings.qubits))
    table = ExpectationTable(strings, np.concatenate(values), stderr, (*notes,), (*warnings,))
    return checked_table(table, places)


def checked_table(table: ExpectationTable, places: Places) -> ExpectationTable:
    """Refuse values that no state has, and merge repeated strings."""
    identity = np.flatnonzero(is_identity(table.strings))
    if len(identity) == len(table):
        raise InputError(f"{places.source}: there is no string other than the identity.")
    for row in identity:
        table = _with_exact_identity(table, int(row), places)
    return merge_repeats(_in_range(table, places), places)


def _standard_errors(block: Block, values: Reals) -> Reals:
    """The block's standard errors, with NaN where none is given."""
    errors = np.full(len(values), np.nan)
    if (cells := block.cells.get("stderr")) is not None:
        try:
            errors = read_reals(cells, block.places, "standard error")
        except InputError:
            if given := [row for row, cell in enumerate(cells) if not is_blank(cell)]:
                stated = [cells[row] for row in given]
                errors[given] = read_reals(stated, block.places.part(given), "standard error")
        if (negative := errors < 0).any():
            row = negative.argmax()
            raise block.places.error(row, f"the standard error {errors[row]:g} is negative.")
    elif "shots" in block.cells:
        shots = read_whole_numbers(block.cells["shots"], block.places, "number of shots")
        if not shots.all():
            raise block.places.error(shots.argmin(), "the number of shots is 0.")
        # As in Shots.to_table, two imagined shots keep the error of a value of ±1 above 0.
        errors = np.sqrt((1 - (values.clip(-1, 1) * shots / (shots + 2)) ** 2) / shots)
    return errors


def _without_blanks(stderr: Reals, strings: PauliBatch, places: Places) -> Reals | None:
    if not (blank := np.isnan(stderr)).any():
        return stderr
    identity = is_identity(strings)
    if blank[~identity].all():
        return None
    if (missing := blank & ~identity).any():
        raise places.error(
            missing.argmax(),
            "the standard error is missing or NaN, though other rows have one. Give it for all "
            "rows or for none; the file may be truncated.",
        )
    return np.where(blank, 0.0, stderr)


def _doubts_about_errors(stderr: Reals | None, sheet: Sheet) -> list[str]:
    if stderr is None:
        return [
            f"{sheet.name}: the column {shown(name)} was ignored. If it tells the noise, give the "
            "standard error of each value in a column named stderr."
            for name in sheet.header.unused
            if re.search("err|std|var|sigma|σ|uncert|dev(?!ice)", name.lower())
        ]
    if 2 * np.count_nonzero(stderr > 1) <= len(stderr):
        return []
    return [
        f"{sheet.name}: most standard errors are above 1, so those values say nothing. Check the "
        "column, and that no decimal comma has split a value in two."
    ]


def _skips_site_zero(strings: PauliBatch) -> bool:
    if strings.qubits < 2:
        return False
    x, z = (int(np.bitwise_or.reduce(words[:, 0])) for words in (strings.x, strings.z))
    return (x | z) & 0b11 == 0b10


def _with_exact_identity(table: ExpectationTable, row: int, places: Places) -> ExpectationTable:
    value = float(table.values[row])
    error = 0.0 if table.stderr is None else float(table.stderr[row])
    if value == 1 and error == 0:
        return table
    excess = abs(value - 1) - _NOISE_SIGMAS * error
    if excess > _IDENTITY_SLACK:
        hint = "Normalise the values by it, if it is the trace of the state."
        if table.qubits < 100 and abs(value * 2**table.qubits - 1) < _IDENTITY_SLACK:
            hint = f"These look like the coefficients of ρ: multiply them by {2**table.qubits}."
        raise places.error(row, f"the identity has the value {value:g}, but ⟨I⟩ = 1. {hint}")
    warnings = table.warnings
    if excess > ROUNDING:
        warnings += (
            f"{places.at(row)}: the identity has the value {value:.8g}, and was set to 1. If the "
            "state was not normalised, divide all values by that number.",
        )
    others = np.arange(len(table)) != row
    stderr = None if table.stderr is None else table.stderr * others
    return replace(
        table, values=np.where(others, table.values, 1), stderr=stderr, warnings=warnings
    )


def _in_range(table: ExpectationTable, places: Places) -> ExpectationTable:
    rows = np.flatnonzero(abs(table.values) > 1 + ROUNDING)
    excess = abs(table.values[rows]) - 1
    noise = 0.0 if table.stderr is None else _NOISE_SIGMAS * table.stderr[rows].clip(max=1e300)
    if (far := rows[excess > np.maximum(noise, _RANGE_SLACK)]).size:
        raise places.error(
            far[0],
            f"the value {table.values[far[0]]:g} is far outside [−1, 1], where the expectation "
            "value of a Pauli string lies. If noise put it there, add a stderr column.",
        )
    if table.stderr is None or not (unexplained := rows[excess > noise]).size:
        return table
    warning = (
        f"{places.at(unexplained[0])}: the value {table.values[unexplained[0]]:g} is outside "
        f"[−1, 1] by more than its standard error allows ({len(unexplained):,} such in all). The "
        "stated errors are probably too small."
    )
    return replace(table, warnings=(*table.warnings, warning))
