"""Columns of numbers, however they are spelled."""

import cmath
import re
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.limits import MAX_SHOTS
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.sheet import Block, Cells
from eeb_learn._io.sources.text import plain
from eeb_learn._vocabulary.types import Reals

#: Rounding in single precision stays below this, relative to the size of the numbers.
ROUNDING = 1e-6

_WRAPPED = re.compile(r"(?:np|numpy)\.(?:float|int)\d+\((.*)\)|(?:np|numpy)\.complex\d+(\(.*\))")
_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_FRACTION = re.compile(rf"([-+]?{_DECIMAL})/({_DECIMAL})")
_EXPONENT = re.compile(r"(?<=[0-9.])(?:d|\*\^|[x×*·]10\^)(?=[-+]?[0-9])")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_ONE_SEPARATOR = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_BLANKS = ("", "nan", "none", "null", "na", "n/a", "<na>", "#n/a", "-")


def is_number(cell: str) -> bool:
    """Whether a cell reads as a number."""
    return _parse(cell) is not None


def is_blank(cell: object) -> bool:
    """Whether a cell is empty, or one of the usual marks for that."""
    return cell is None or (not isinstance(cell, int) and plain(str(cell)).lower() in _BLANKS)


def read_numbers(cells: Cells, places: Places, what: str) -> NDArray[Any]:
    """Finite numbers, real where all are. A lone comma is a decimal comma."""
    quick = _read_plain(cells)
    numbers: NDArray[Any] = np.array([*map(as_number, cells)], complex) if quick is None else quick
    if not (finite := np.isfinite(numbers)).all():
        row = finite.argmin()
        raise places.error(row, _not_a_number(cells[row], what))
    if numbers.dtype.kind == "c" and not numbers.imag.any():
        numbers = numbers.real.copy()
    return numbers


def read_reals(cells: Cells, places: Places, what: str) -> Reals:
    """Finite real numbers."""
    return real_parts(read_numbers(cells, places, what), 0, places, what)


def read_with_imaginary(block: Block, role: str) -> NDArray[Any]:
    """The numbers of one role, with the block's column of imaginary parts if it has one."""
    numbers = read_numbers(block.cells[role], block.places, role)
    if "imag" in block.cells:
        numbers = numbers + 1j * read_reals(block.cells["imag"], block.places, "imaginary part")
    return numbers


def real_parts(numbers: NDArray[Any], noise: Reals | float, places: Places, what: str) -> Reals:
    """Drop imaginary parts that rounding or ``noise`` explains, and refuse any other."""
    if not np.iscomplexobj(numbers):
        return numbers
    if (bad := abs(numbers.imag) > noise + ROUNDING * np.maximum(1, abs(numbers.real))).any():
        row = bad.argmax()
        raise places.error(
            row,
            f"the {what} {numbers[row]:.6g} has an imaginary part. Pauli strings are Hermitian, "
            "so it must be real; a factor of i may belong to the label.",
        )
    return numbers.real.copy()


def read_whole_numbers(cells: Cells, places: Places, what: str) -> NDArray[np.int64]:
    """Whole numbers from 0 up, with or without thousands separators."""
    if isinstance(cells, list) and not _all_digits(cells):
        cells = _without_separators(cells, places, what)
    numbers = read_reals(cells, places, what)
    for bad, cause in (
        (numbers < 0, "is negative"),
        (numbers > MAX_SHOTS, "is too large"),
        (abs(numbers - np.rint(numbers)) > ROUNDING, "is not a whole number"),
    ):
        if bad.any():
            row = bad.argmax()
            hint = ""
            if what == "count" and 0 < numbers[row] < 1:
                hint = " Probabilities do not tell how many shots there were; give the counts."
            raise places.error(row, f"the {what} {shown(cells[row])} {cause}.{hint}")
    return np.rint(numbers).astype(np.int64)


def require_one_decimal_mark(cells: Cells, places: Places, what: str) -> None:
    """Refuse "1,234" where nothing shows whether its comma marks decimals or thousands."""
    texts = {row: plain(cell) for row, cell in enumerate(cells) if isinstance(cell, str)}
    commas = {row: text for row, text in texts.items() if "," in text}
    doubtful = [row for row, text in commas.items() if _ONE_SEPARATOR.fullmatch(text)]
    if doubtful and len(doubtful) == len(commas):
        raise places.error(doubtful[0], _two_readings(cells[doubtful[0]], what))
    if commas and not any("." in text for text in commas.values()):
        for row, text in texts.items():
            if "." in text and _ONE_SEPARATOR.fullmatch(text):
                raise places.error(row, _two_readings(text, what))


def _all_digits(cells: list[Any]) -> bool:
    try:
        return "".join(cells).isdigit()
    except TypeError:
        return False


def _without_separators(cells: list[Any], places: Places, what: str) -> list[Any]:
    """In a column of whole numbers, 1.234 means 1234 if others are written without decimals."""
    texts = [plain(cell) if isinstance(cell, str) else cell for cell in cells]
    written = [text for text in texts if isinstance(text, str)]
    bare = any(text.isdigit() for text in written)
    others = [text for text in written if not _GROUPED.fullmatch(text) and not text.isdigit()]
    for row, text in enumerate(texts):
        if isinstance(text, str) and _ONE_SEPARATOR.fullmatch(text):
            if bare and not others:
                texts[row] = re.sub("[.,]", "", text)
            elif not others and not all(other.endswith("000") for other in written):
                if "," not in text:
                    raise places.error(row, _two_readings(text, what))
                texts[row] = text.replace(",", "")
            elif bare or not others:
                raise places.error(row, _two_readings(text, what))
    return texts


def _two_readings(text: str, what: str) -> str:
    return (
        f"the {what} {shown(text)} is ambiguous: its separator may mark decimals or thousands. "
        "Save the numbers without thousands separators, and with a decimal point if any."
    )


def _read_plain(cells: Cells) -> NDArray[Any] | None:
    """The quick way, for a column that holds nothing unusual."""
    if isinstance(cells, np.ndarray):
        return cells.astype(complex if cells.dtype.kind == "c" else float, copy=False)
    is_text = isinstance(cells[0], str) and isinstance(cells[-1], str)
    if not is_text and not set(map(type, cells)) <= {str, float, int, np.float64}:
        return None
    try:
        if cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
            return np.full(len(cells), float(cells[0]))
        return np.fromiter(map(float, cells), float, len(cells))
    except (ValueError, TypeError, OverflowError):
        return None


def as_number(cell: Any) -> complex:
    """A cell's value, or NaN."""
    if isinstance(cell, str):
        number = _parse(cell)
        return cmath.nan if number is None else number
    if getattr(cell, "shape", None) == () and hasattr(cell, "item"):
        cell = cell.item()
    try:
        if isinstance(cell, Number) and not isinstance(cell, bool):
            return complex(cell)  # type: ignore[call-overload,no-any-return]
    except (OverflowError, ValueError):
        pass
    return cmath.nan


def _parse(cell: str) -> complex | None:
    try:
        return complex(cell) if cell.endswith("j)") else float(cell.replace(",", ".", 1))
    except ValueError:
        text = plain(cell).lower()
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    if (grouped := _GROUPED.fullmatch(text)) and not _ONE_SEPARATOR.fullmatch(text):
        text = text.replace(grouped[1], "")
    if re.search(r"[0-9.,] +[0-9.,]", text):
        return None
    text = _EXPONENT.sub("e", text.replace(" ", "").replace(",", "."))
    text = re.sub(r"(?<=[0-9.])\*?(?:im|i)(?=\)?$)", "j", text)
    if "j" in text:
        text = text.replace("+-", "-")
    try:
        if text.endswith("%"):
            return float(text[:-1]) / 100
        if fraction := _FRACTION.fullmatch(text):
            return float(fraction[1]) / float(fraction[2])
        # Without a j, parentheses are an accountant's minus as often as they are nothing.
        return complex(text) if "j" in text and re.search("[0-9]", text) else float(text)
    except (ValueError, ZeroDivisionError):
        return None


def _not_a_number(cell: object, what: str) -> str:
    if cell is None or (isinstance(cell, str) and not cell.strip()):
        return f"the {what} is empty. Fill it in or remove the row; the file may be truncated."
    if is_blank(cell):
        return f"the {what} is {shown(cell)}: NaN or missing. Fill it in or remove the row."
    hint = ""
    if isinstance(cell, str) and re.search(r"±|\+/?-|[0-9]\(", cell):
        hint = " Put the error in a column of its own, named stderr."
    elif isinstance(cell, str) and cell.strip().startswith("("):
        hint = " If the parentheses mean a minus, write the minus."
    return f"the {what} {shown(cell)} is not a finite number.{hint}"
