"""Tables with a column for each spin, as annealers and Monte Carlo codes write them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.limits import require_memory
from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import NUMBERED
from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.cells.numerals import as_number, read_numbers
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.fields.selection import as_values, truth_of
from eeb_learn._io.readers.density import read_density_matrix
from eeb_learn._io.readers.samples import read_snapshots, require_sign_convention
from eeb_learn._io.readers.shot_arrays import as_array, read_named_arrays, role_of
from eeb_learn._io.readers.spin_columns import is_row_numbers, spin_columns, unnamed_columns
from eeb_learn._io.sources.margins import total_warnings
from eeb_learn._io.sources.number_rows import NumberRows, Piece, read_number_rows
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError

#: The rows of an object that tell what each of its columns holds.
_FIRST_ROWS = 300


def read_sample_text(
    text: Text, start: NumberRows, format: str | None, ledger: Ledger
) -> Shots | None:
    """Read a table of samples or a histogram; None, with the text unread, if it is neither."""
    width = len(start.names or start.rows[0])
    columns = [[row[at] for row in start.rows if at < len(row)] for at in range(width)]
    names = start.names or unnamed_columns(columns)
    if names is None or (spins := spin_columns(names, columns, ledger)) is None:
        return None
    whole = all("." not in cell for at in spins for cell in columns[at][:1])
    totals: list[list[str]] = []
    blocks, places = [], []
    others: dict[int, list[str]] = {at: [] for at in range(width) if at not in spins}
    for piece in read_number_rows(text, start, spins, np.int8 if whole else np.float32, totals):
        blocks.append(_spins(piece.numbers, piece.places))
        places.append(piece.places)
        for at, cells in piece.others.items():
            others[at] += cells
        if len(blocks) % 64 == 0:
            size = sum(4 * block.size + 80 * len(block) * len(others) for block in blocks)
            require_memory(size, f"{piece.places.at(0)}: the samples so far", "Use fewer.")
    array, where = np.concatenate(blocks), Places.joined(places)
    if start.names is None and (start.open_ended or names[-1] == "skipped"):
        ledger.warn(empty_column_warning(text.name))
    if start.names is None and spins:
        shots = _read_unnamed(
            array, [(names[at], c) for at, c in others.items()], where, format, ledger
        )
    else:
        shots = _read(array, names, spins, others, where, format, ledger)
    if not totals:
        return shots
    counts = [at for at in others if meaning_of(names[at]) is Meaning.COUNT]
    warnings = []
    if counts and counts[0] < len(totals[-1]) == width:
        counted = sum(as_number(cell).real for cell in others[counts[0]])
        warnings = total_warnings(text.name, as_number(totals[-1][counts[0]]).real, int(counted))
    notes = (*shots.notes, "The row of totals was skipped.")
    return replace(shots, notes=notes, warnings=(*shots.warnings, *warnings))


def empty_column_warning(name: str) -> str:
    """Without a header, a delimiter at the end of each row cannot be told from a lost column."""
    return (
        f"{name}: the last column is empty, and was skipped. If it should hold the counts or a "
        "spin, they are lost and the result is wrong. If not, remove it or add a header."
    )


def read_sample_columns(
    columns: Sequence[tuple[Any, Any]], name: str, format: str | None, ledger: Ledger
) -> Shots | None:
    """Read named columns of one length; None if they are no table of samples."""
    names = [key for key, _ in columns]
    starts = [as_values(getattr(cells, "iloc", cells)[:_FIRST_ROWS]) for _, cells in columns]
    if not starts[0] or (spins := spin_columns(names, starts, ledger)) is None:
        return None
    places = Places.of_items(name, len(columns[0][1]))
    array = np.empty((places.size, len(spins)), np.int8)
    for site, at in enumerate(spins):
        cells = columns[at][1]
        plain = getattr(getattr(cells, "dtype", None), "kind", "O") in "biuf"
        array[:, site] = _spins(np.asarray(cells, None if plain else object)[:, None], places)[:, 0]
    others = {at: cells for at, (_, cells) in enumerate(columns) if at not in spins}
    return _read(array, names, spins, others, places, format, ledger)


def read_histogram_array(
    array: NDArray[Any], name: str, format: str | None, ledger: Ledger
) -> Shots | None:
    """Read an array whose first column counts the spins in the others; None if it is not one."""
    if array.ndim != 2 or array.shape[1] < 2 or not array.size or array.dtype.kind not in "iuf":
        return None
    if not array[:, 0].max() > 1 or not (abs(array[:, 1:]) == 1).all():
        return None
    places = Places.of_items(name, len(array))
    return _read_unnamed(array[:, 1:], [("count", array[:, 0])], places, format, ledger)


def read_matrix_text(text: Text, start: NumberRows, format: str | None) -> ExpectationTable | None:
    """Read a density matrix; None, with the text unread, if the columns are not those of one."""
    indexed = is_row_numbers([row[0] for row in start.rows]) and len(start.rows[0]) % 2
    chosen = range(int(indexed), len(start.rows[0]))
    if len(start.rows) > len(chosen):
        return None
    # A title may have as many words as the matrix has columns.
    numbered = all(map(NUMBERED.fullmatch, (start.names or [])[1:]))
    if not numbered and len(chosen) & (len(chosen) - 1):
        return None
    diagonal = [as_number(r[at]) for r, at in zip(start.rows, chosen, strict=False) if at < len(r)]
    spins = sum(abs(as_number(cell)) == 1 for row in start.rows[:8] for cell in row[chosen.start :])
    if spins > 1 or not any(0 < entry.real < 1 for entry in diagonal):
        return None
    blocks = [_numbers(piece) for piece in read_number_rows(text, start, chosen, complex, [])]
    matrix = np.concatenate(blocks)
    if matrix.shape[1] == 2 * len(matrix) and not matrix.imag.any():
        # As from savetxt(rho.view(float)). Any other order of the parts is not Hermitian.
        matrix = np.ascontiguousarray(matrix.real).view(complex)
    return read_density_matrix(matrix, text.name, format)


def _numbers(piece: Piece) -> NDArray[Any]:
    if piece.numbers.dtype.kind != "O":
        return piece.numbers
    rows = np.repeat(np.arange(len(piece.numbers)), piece.numbers.shape[1]).tolist()
    numbers = read_numbers(piece.numbers.ravel().tolist(), piece.places.part(rows), "entry")
    return numbers.reshape(piece.numbers.shape)


def _spins(cells: NDArray[Any], places: Places) -> NDArray[np.int8]:
    """Rows × columns of −1, 0 and 1, however they are written."""
    numbers = cells
    if cells.dtype.kind == "O":
        values = as_values(cells.ravel())
        known = {v: as_number(v).real if (t := truth_of(v)) is None else t for v in set(values)}
        numbers = np.fromiter(map(known.__getitem__, values), float).reshape(cells.shape)
    if not (valid := (numbers == 0) | (abs(numbers) == 1)).all():
        row, column = divmod(int(valid.argmin()), cells.shape[1])
        raise places.error(
            row, f"expected a spin (1, -1) or a bit, got {shown(cells[row, column])}."
        )
    return numbers.astype(np.int8, copy=False)


def _read(
    array: NDArray[np.int8],
    names: Sequence[Any],
    spins: list[int],
    others: Mapping[int, Any],
    places: Places,
    format: str | None,
    ledger: Ledger,
) -> Shots:
    name, fields = places.source, dict[Any, Any]()
    for at, cells in others.items():
        fields[f"{names[at]} (column {at + 1})" if names[at] in fields else names[at]] = cells
    if not spins:  # One column holds all the bits of a shot.
        key = next(key for key in fields if role_of(key) == "bits")
        cells = as_values(fields.pop(key))
        strings = as_array(cells if isinstance(cells[0], str) else [*map(str, cells)], name, key)
        require_sign_convention(strings, fields, name, format)
        return read_snapshots(strings, name, format, ledger, fields, places=places)
    if any(role_of(key) == "recipes" for key in fields):
        order = np.argsort(
            [int(m[2]) if (m := NUMBERED.fullmatch(str(names[at]))) else 0 for at in spins],
            kind="stable",
        )
        return read_named_arrays({**fields, "bits": array[:, order]}, name, format, ledger)
    require_sign_convention(array, fields, name, format)
    return read_snapshots(array, name, format, ledger, fields, [names[at] for at in spins], places)


def _read_unnamed(
    array: NDArray[Any],
    others: list[tuple[str, Any]],
    places: Places,
    format: str | None,
    ledger: Ledger,
) -> Shots:
    """Without a header, counts are told from spins only by a value above 1."""
    name, fields, warnings = places.source, dict(others), []
    if not fields and format is None and array.min() >= 0:
        raise InputError(
            f"{name}: the file holds only outcomes. Give both files, as in: eeb-learn learn BASES "
            "OUTCOMES. If every qubit was read in Z, pass --format standard (0 means +1) or "
            "--format dimod (1 means +1)."
        )
    if "count" not in fields and array.shape[1] > 1 and array[:, 0].min() >= 1 > array.min():
        array, fields = array[:, 1:], {**fields, "count": array[:, 0]}
        warnings.append(
            f"{name}: the first column is 1 in every row, and was read as the counts. If it is a "
            "spin, add a header that names the columns."
        )
    shots = read_snapshots(array, name, format, ledger, fields, places=places)
    return replace(shots, warnings=(*shots.warnings, *warnings))
