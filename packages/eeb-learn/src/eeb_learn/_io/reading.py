"""`read_data`: open a source, have it read, and settle the account of its fields."""

from dataclasses import replace
from typing import Any

from eeb_learn._data.measurements import Measurements
from eeb_learn._data.rotated.shots import RotatedShots, simplest_form
from eeb_learn._data.shots import Shots
from eeb_learn._io.detection.objects import read_object
from eeb_learn._io.detection.text import read_text
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.selection import Where
from eeb_learn._io.formats import checked_format
from eeb_learn._io.readers.expectations import (
    SIGN_NOTE,
    checked_table,
)
from eeb_learn._io.readers.shot_arrays import (
    read_unnamed_arrays,
)
from eeb_learn._io.readers.shot_checks import doubts_about
from eeb_learn._io.readers.shot_files import (
    read_pair,
)
from eeb_learn._io.sources.files import is_path, opened
from eeb_learn._io.sources.places import Places
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError


def read_data(source: object, *, format: str | None = None, where: Where = None) -> Measurements:
    """Read measurements from a file, a pair of files, or a Python object.

    The kind of data is detected. The result's ``notes`` state the qubit order and the sign
    convention that were assumed, and its ``warnings`` say what was doubtful.

    Args:
        source: A path; a pair of paths, of bases and of outcomes; a mapping from labels to values
            or from bases to counts; a DataFrame; ``(strings, values)`` or ``(strings, values,
            stderr)``; arrays of bases and outcomes; a density matrix; or an object of another
            library that holds one of these (see docs/reference/libraries.md).
        format: The conventions, where the data do not show them: "standard", "qiskit",
            "qiskit-experiments", "pennylane", "huang", "cirq" or "dimod".
        where: Keeps the rows of one run, as in ``"beta=1.0"`` or ``{"beta": 1.0}``. Conditions on
            different fields must all hold, and one of several values for the same field.

    Raises:
        InputError: With the file, the row and the cause, if the data are bad or ambiguous.

    >>> read_data({"IZ": 0.5, "XY": -0.25}, format="qiskit").strings.labels()
    ['Z0', 'Y0 X1']
    """
    format, ledger = checked_format(format), Ledger(where)
    if isinstance(source, Measurements):
        return ledger.close(_read_own(source, format))
    several = isinstance(source, tuple | list) and source and all(map(is_path, source))
    data = _read_files(source if several else [source], format, ledger)
    data = ledger.close(ledger.in_qubit_order(data) if isinstance(data, Shots) else data)
    if isinstance(data, Shots) and (doubts := doubts_about(data)):
        return replace(data, warnings=(*data.warnings, *doubts))
    return data


def _read_own(data: Measurements, format: str | None) -> Measurements:
    if format not in (None, "standard"):
        raise InputError(
            f"The format {format!r} does not apply to a {type(data).__name__}, whose conventions "
            "are fixed. Give it to read_data with the original data."
        )
    if isinstance(data, Shots):
        note = "Column 0 is site 0; bases 0 = X, 1 = Y, 2 = Z; outcome 0 means +1."
    elif isinstance(data, RotatedShots):
        note = "Column 0 is site 0; each axis n was measured as n·σ; outcome 0 means +1."
        data = simplest_form(data)
    else:
        data = checked_table(data, Places.of_items("The table", len(data)))
        note = f"Strings name their sites, counted from 0; {SIGN_NOTE}."
    return data if data.notes else replace(data, notes=(note,))


def _read_files(sources: Any, format: str | None, ledger: Ledger) -> Measurements:
    if len(sources) > 2:
        raise InputError(f"Expected one file, or two of bases and outcomes, got {len(sources)}.")
    with opened(sources[0], "The data", ledger.member) as (first, name):
        if format == "huang" and (len(sources) > 1 or not isinstance(first, Text)):
            raise InputError(f"{name}: the format 'huang' is for a single text file.")
        if len(sources) == 1:
            return (
                read_text(first, format, ledger)
                if isinstance(first, Text)
                else read_object(first, name, format, ledger)
            )
        with opened(sources[1], "The data") as (second, second_name):
            if isinstance(first, Text) and isinstance(second, Text):
                return read_pair(first, second, format)
            if isinstance(first, Text) or isinstance(second, Text):
                raise InputError(f"{name} and {second_name}: expected two files of one kind.")
            return read_unnamed_arrays(first, second, f"{name} and {second_name}", format)
