"""Shots written as text: tables of counts, and one shot to a row."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._io.cells.numerals import read_whole_numbers
from eeb_learn._io.cells.symbols import SymbolColumn, has_letters, to_bits, to_recipes
from eeb_learn._io.fields.names import COUNT_NAMES, FLIP_NAMES, SHARE_NAMES, WEIGHT_NAMES
from eeb_learn._io.fields.shot_fields import as_counts
from eeb_learn._io.formats import BASIS_CODINGS, ONE_IS_PLUS, is_right_to_left, order_hint
from eeb_learn._io.sources.layouts import Layout
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.sheet import Block, Cells, Sheet
from eeb_learn._vocabulary.errors import InputError

_BASIS_NAMES = (
    "basis bases setting measurementbasis measbasis measurementsetting paulibasis basisstring "
    "pauli paulistring axes axis recipe"
)
_OUTCOME_NAMES = "outcome bitstring bits bit state measurement measurementoutcome readout"
_TABLE_NAMES = "value expectation expectationvalue expval mean stderr"
_SPARSE_BASIS = re.compile(r"(?:\s*[XYZ][0-9]{1,9})+\s*")
#: With fewer settings than this, equal totals may be chance.
_FEWEST_EQUAL_TOTALS = 3


def _guess_counts(row: Sequence[str]) -> tuple[str, ...] | None:
    if re.fullmatch("[XYZ]+,[01]+,[1-9][0-9]*|[XYZ]+,[01]{2,},0", ",".join(row).upper()):
        return ("basis", "outcome", "count") if len(row) == 3 else None
    return None


def _guess_rows(row: Sequence[str]) -> tuple[str, ...] | None:
    if len(row) == 2 and re.fullmatch("[XYZ]{2,},[01]{2,}", ",".join(row).upper()):
        return ("basis", "outcome")
    return None


COUNTS = Layout(
    required={
        "basis": _BASIS_NAMES,
        "outcome": f"{_OUTCOME_NAMES} result",
        "count": "count n num number freq frequency occurrence hit shots nshots numshots ncount "
        f"numcount times {COUNT_NAMES}",
    },
    optional={"flips": FLIP_NAMES},
    guess=_guess_counts,
    unless=_TABLE_NAMES,
)
SHOT_ROWS = Layout(
    required={"basis": _BASIS_NAMES, "outcome": _OUTCOME_NAMES},
    optional={"flips": FLIP_NAMES, "weight": f"{WEIGHT_NAMES} {SHARE_NAMES}"},
    guess=_guess_rows,
    unless=_TABLE_NAMES,
)


def read_counts(sheet: Sheet, format: str | None) -> Shots:
    """Read a sheet with the layout ``COUNTS`` or ``SHOT_ROWS``."""
    bases, outcomes, counts = SymbolColumn("basis"), SymbolColumn("outcome"), []
    flips, weights = SymbolColumn("outcome"), []
    outcomes.decimal = flips.decimal = format == "cirq"
    for block in sheet.blocks:
        bases.add(_dense_bases(block, format), block.places)
        outcomes.width = bases.width
        outcomes.add(block.cells["outcome"], block.places)
        if "count" in block.cells:
            counts.append(read_whole_numbers(block.cells["count"], block.places, "count"))
        if "flips" in block.cells:
            flips.width = bases.width
            flips.add([*map(_as_bits, block.cells["flips"])], block.places)
        weights += [*block.cells.get("weight", ())]
    notes = [*sheet.header.notes(), *sheet.notes]
    if counts:
        _require_counts_not_row_numbers(counts[0], sheet)
    elif weights:
        column = sheet.header.names[sheet.header.positions["weight"]]
        if (whole := as_counts(weights, len(weights), column, sheet.name)) is not None:
            counts = [whole]
            notes.append(f"Each row counts as many times as {column!r} says.")
    return shots_of_symbols(
        bases,
        outcomes,
        format,
        counts=np.concatenate(counts) if counts else None,
        flips=flips if flips.rows else None,
        notes=notes,
        warnings=sheet.warnings,
    )


def shots_of_symbols(
    bases: SymbolColumn,
    outcomes: SymbolColumn,
    format: str | None,
    *,
    counts: NDArray[np.int64] | None = None,
    flips: SymbolColumn | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> Shots:
    """Decode full columns of bases and outcomes, in the order that the format declares."""
    symbols, basis_places = bases.finish()
    letters = has_letters(symbols)
    recipes = to_recipes(symbols, basis_places, format)
    symbols, places = outcomes.finish()
    bits, signs = to_bits(symbols, places)
    if len(recipes) != len(bits):
        raise InputError(
            f"{basis_places.source} has {len(recipes):,} rows of bases and {places.source} has "
            f"{len(bits):,} of outcomes. They must match row by row; one may be truncated."
        )
    if outcomes.hexadecimal and format is None:
        raise InputError(
            f"{places.source}: outcomes such as 0x4a come from Qiskit. {DECLARE_ORDER}"
        )

    if format in ONE_IS_PLUS and not signs:
        raise InputError(f"{places.source}: the format {format!r} is for samples without a basis.")

    warnings = [*warnings, *all_ones_warnings(bits, signs)]
    if flips is not None:
        bits ^= to_bits(*flips.finish())[0]
        notes = [*notes, "The bits were flipped back as the column of flips says."]

    order = f"Site 0 is on the left of bases and outcomes{order_hint(format)}"
    if is_right_to_left(format):
        bits, recipes = bits[:, ::-1].copy(), recipes[:, ::-1].copy() if letters else recipes
        order = f"Site 0 is on the right of {'bases and ' * letters}outcomes, as in Qiskit"
    if format == "cirq":
        order += ", and is the highest bit of an integer"
    if not letters:
        order += f"; {coding_note(BASIS_CODINGS[format or ''])}, listed from site 0"
    notes = [f"{order}; {sign_note(signs)}.", *notes]
    if outcomes.padded:
        notes.append("Outcomes had lost their leading zeros, which were restored.")
    if counts is not None:
        warnings = [*warnings, *_short_last_basis(recipes, counts, places)]
    return named_shots(places.source, recipes, bits, counts, notes, warnings)


DECLARE_ORDER = (
    "Say where qubit 0 is: --format qiskit if it is on the right of bases and outcomes, as "
    "Qiskit writes them, or --format standard if it is on the left. For Cirq's integer outcomes "
    "use --format cirq."
)


def coding_note(letters: str) -> str:
    """State an integer coding of the bases."""
    return "bases " + ", ".join(f"{code} = {letter}" for code, letter in enumerate(letters))


def sign_note(signs: bool) -> str:
    """State what an outcome means."""
    return "outcomes are the eigenvalues ±1" if signs else "outcome 0 means +1"


def all_ones_warnings(bits: NDArray[np.uint8], signs: bool) -> list[str]:
    """Outcomes that are all 1 could be bits or eigenvalues."""
    if signs or not bits.size or bits.min() != 1:
        return []
    return ["Every outcome is 1, which was read as the bit for −1, not as the eigenvalue +1."]


def named_shots(
    name: str,
    recipes: NDArray[np.uint8],
    bits: NDArray[np.uint8],
    counts: NDArray[np.int64] | None,
    notes: Sequence[str],
    warnings: Sequence[str] = (),
) -> Shots:
    """Build `Shots`, with the source's name in any error."""
    try:
        return Shots(recipes, bits, counts, tuple(notes), tuple(warnings))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _as_bits(cell: object) -> object:
    """A list of true and false as one of 1 and 0."""
    if not isinstance(cell, list):
        return cell
    return [int(flip) if isinstance(flip, bool) else flip for flip in cell]


def _dense_bases(block: Block, format: str | None) -> Cells:
    """Bases that name their sites, as in ``X0 Z1``, rewritten in the format's own order."""
    cells = block.cells["basis"]
    if not _SPARSE_BASIS.fullmatch(str(cells[0]).upper()):
        return cells
    dense: dict[str, str] = {}
    for row, text in enumerate(map(str, cells)):
        if text not in dense:
            factors = sorted((int(s), p) for p, s in re.findall(r"(\w)([0-9]{1,9})", text.upper()))
            complete = [site for site, _ in factors] == list(range(len(factors)))
            if not complete or not _SPARSE_BASIS.fullmatch(text.upper()):
                cause = f"the basis {shown(text)} must name each site once, counting from 0."
                raise block.places.error(row, cause)
            dense[text] = "".join(p for _, p in factors)[:: -1 if is_right_to_left(format) else 1]
    return [dense[str(cell)] for cell in cells]


def _require_counts_not_row_numbers(counts: NDArray[np.int64], sheet: Sheet) -> None:
    name = sheet.header.names[sheet.header.positions["count"]]
    if "count" not in name.lower() and len(counts) > 3 and (np.diff(counts) == 1).all():
        raise InputError(
            f"{sheet.name}: the column {name!r} seems to number the rows, not to count shots. "
            "Name it 'shot' if it does, and 'count' if it does not."
        )


def _short_last_basis(
    recipes: NDArray[np.uint8], counts: NDArray[np.int64], places: Places
) -> list[str]:
    """A file cut between rows, or inside a count, shows only in the last setting's total."""
    starts = np.flatnonzero(np.r_[True, (recipes[1:] != recipes[:-1]).any(axis=1)])
    totals = np.add.reduceat(counts, starts)
    if len(totals) <= _FEWEST_EQUAL_TOTALS or np.ptp(totals[:-1]) or totals[-1] >= totals[0]:
        return []
    return [
        f"{places.at(len(counts) - 1)}: the last basis has {totals[-1]:,} shots and every other "
        f"has {totals[0]:,}. The file may be truncated, which would bias that basis."
    ]
