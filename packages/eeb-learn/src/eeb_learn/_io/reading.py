"""`read_data`: open a source, have it read, and settle the account of its fields."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from eeb_learn._data.measurements import Measurements
from eeb_learn._data.rotated.shots import RotatedShots, simplest_form
from eeb_learn._data.run import Run
from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.detection.containers import as_container, read_container, read_listing_arrays
from eeb_learn._io.detection.text import read_text
from eeb_learn._io.fields.grouping import INDICES, Conditions, Grouping
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.nested import record_fields
from eeb_learn._io.fields.selection import where_flag
from eeb_learn._io.formats import checked_format
from eeb_learn._io.options import Names, ReadOptions, Where, listed_names
from eeb_learn._io.readers.expectations import (
    SIGN_NOTE,
    checked_table,
)
from eeb_learn._io.readers.libraries import unpacked_content
from eeb_learn._io.readers.outcome_lines import read_packed_bits
from eeb_learn._io.readers.shot_arrays import (
    read_unnamed_arrays,
)
from eeb_learn._io.readers.shot_checks import doubts_about
from eeb_learn._io.readers.shot_files import (
    read_pair,
)
from eeb_learn._io.sources.files import bytes_of, is_path, opened
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.stated_columns import stated_header
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError


def read_data(
    source: object,
    *,
    format: str | None = None,
    where: Where = None,
    array: str | None = None,
    axes: Names = None,
    columns: Names = None,
    qubits: int | None = None,
) -> Measurements:
    """Read measurements from a file, a pair of files, or a Python object.

    The kind of data is detected. The result's ``notes`` state the qubit order and the sign
    convention that were assumed, and its ``warnings`` say what was doubtful.

    Args:
        source: A path; a pair of paths, of bases and of outcomes; a mapping from labels to values
            or from bases to counts; a DataFrame; ``(strings, values)`` or ``(strings, values,
            stderr)``; arrays of bases and outcomes; a density matrix; or an object of another
            library that holds one of these (see docs/reference/libraries.md).
        format: The conventions, where the data do not show them, such as "qiskit", "dimod" or
            "aquila". docs/reference/data.md lists them.
        where: Keeps some rows, as in ``"beta=1.0"``, ``{"beta": 1.0}`` or ``"time>5"``. All
            conditions must hold, but of several values for one field any will do.
        array: The array of an ``.npz``, ``.mat`` or HDF5 file that holds the data.
        axes: What each of its axes is: "shot", "site", "row", "column", "run" or "chain".
        columns: The names of a table's columns, where it has no header; "-" skips one.
        qubits: The number of qubits, for the format "b8", which does not show it.

    Raises:
        InputError: With the file, the row and the cause, if the data are bad or ambiguous.

    >>> read_data({"IZ": 0.5, "XY": -0.25}, format="qiskit").strings.labels()
    ['Z0', 'Y0 X1']
    """
    options = ReadOptions(format, where, array=array, axes=axes, columns=columns, qubits=qubits)
    return only_run(read_runs(source, options)).data


def read_runs(source: object, options: ReadOptions) -> tuple[Run, ...]:
    """Read the runs of one source, in the order in which they first appear.

    There are several where ``options.by`` names a field, an array has a ``run`` axis, or a
    library's batch has tasks with different settings. Otherwise there is one, with no conditions.
    """
    options = replace(options, format=checked_format(options.format))
    by = listed_names(options.by, "--by")
    ledger = Ledger(options.where, Grouping(by))
    with _reader(source, options, ledger) as read:
        passes: dict[frozenset[Any], list[Run]] = {}
        pins: list[Conditions] = [{}]
        known = {frozenset[Any]()}
        for pinned in pins:
            ledger = Ledger(options.where, Grouping(by, pinned)) if pinned else ledger
            found = [*_settled_runs(read(ledger), ledger)]
            passes.setdefault(frozenset(ledger.grouping.pinned.items()), found)
            known.update(passes)
            for other in ledger.grouping.others:
                if (key := frozenset(other.items())) not in known:
                    known.add(key)
                    pins.append(other)
    runs = [run for found in passes.values() for run in found]
    return _with_telling_conditions(runs, by)


def holds_packed_bits(source: object, format: str | None) -> bool:
    """Packed bits have no header, so only the format or the file's name can tell."""
    is_named_so = is_path(source) and os.fsdecode(source).endswith(".b8")
    return is_named_so or checked_format(format) == "b8"


def only_run(runs: Sequence[Run]) -> Run:
    """The run of a source that must have just one."""
    if len(runs) > 1:
        field, value = next(iter(runs[0].conditions.items()))
        raise InputError(
            f"The data hold {len(runs):,} runs, and one is needed here. Pick one with "
            f"{where_flag(field, value)}."
        )
    return runs[0]


def _with_telling_conditions(runs: list[Run], by: Sequence[str]) -> tuple[Run, ...]:
    """Keep the conditions that were asked for, and others only as far as they tell runs apart."""
    values = record_fields([run.conditions for run in runs])
    names = [name for name, cells in values.items() if name in by or len(set(cells)) > 1]
    if len({*zip(*(values[n] for n in names if n not in INDICES), strict=True)}) == len(runs):
        names = [name for name in names if name in by or name not in INDICES]
    notes: tuple[str, ...] = ()
    if len(runs) > 1 and not by:
        flag = where_flag(names[0], runs[0].conditions[names[0]])
        notes = (
            f"The data hold {len(runs):,} runs, as with --by {','.join(names)}. learn fits them "
            f"together, scan fits each alone, and {flag} picks one.",
        )
    doubts = tuple(
        f"{name!r} is a number in some runs, and {shown(texts[0])} in another. Check that row."
        for name in names
        if 0 < len(texts := [cell for cell in values[name] if isinstance(cell, str)]) < len(runs)
    )
    return tuple(
        Run(
            replace(run.data, notes=run.data.notes + notes, warnings=run.data.warnings + doubts),
            conditions={name: run.conditions[name] for name in names if name in run.conditions},
        )
        for run in runs
    )


def _settled_runs(data: Measurements, ledger: Ledger) -> Iterator[Run]:
    """The runs of one pass, each with the notes and warnings of the whole."""
    parts: Sequence[tuple[Conditions, Measurements]] = ledger.grouping.parts or [({}, data)]
    if isinstance(data, Shots):
        shots = ledger.in_qubit_order(data)
        split = [(run, shots._of_rows(rows)) for run, rows in ledger.grouping.rows_of_runs()]
        parts = split or [({}, shots)]
    for conditions, part in parts:
        part = ledger.close(part)
        if isinstance(part, Shots) and (doubts := doubts_about(part)):
            part = replace(part, warnings=(*part.warnings, *doubts))
        yield Run(part, conditions=ledger.grouping.pinned | conditions)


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
    elif not isinstance(data, ExpectationTable):
        return data
    else:
        data = checked_table(data, Places.of_items("The table", len(data)))
        note = f"Strings name their sites, counted from 0; {SIGN_NOTE}."
    return data if data.notes else replace(data, notes=(note,))


@contextmanager
def _reader(
    source: Any, options: ReadOptions, ledger: Ledger
) -> Iterator[Callable[[Ledger], Measurements]]:
    """Open the source, and yield a function that reads it, as often as it is called."""
    format = options.format
    if isinstance(source, Measurements):
        _require_no_layout(options, f"a {type(source).__name__}")
        yield lambda _: _read_own(source, format)
        return
    several = isinstance(source, tuple | list) and source and all(map(is_path, source))
    sources = source if several else [source]
    if len(sources) > 2:
        raise InputError(f"Expected one file, or two of bases and outcomes, got {len(sources)}.")
    if holds_packed_bits(source, format):
        _require_no_layout(options, "packed bits")
        yield partial(read_packed_bits, *bytes_of(sources[0], "The data"), options.qubits)
        return
    with opened(sources[0], "The data", ledger.member, lazily=len(sources) == 1) as (first, name):
        if format == "huang" and (len(sources) > 1 or not isinstance(first, Text)):
            raise InputError(f"{name}: the format 'huang' is for a single text file.")
        if len(sources) == 1:
            yield _reader_of(first, name, options)
            return
        _require_no_layout(options, "a pair of files")
        with opened(sources[1], "The data") as (second, second_name):
            if isinstance(first, Text) and isinstance(second, Text):
                yield lambda _: read_pair(first, second, format)
            elif isinstance(first, Text) or isinstance(second, Text):
                raise InputError(f"{name} and {second_name}: expected two files of one kind.")
            else:
                both = f"{name} and {second_name}"
                yield lambda _: read_unnamed_arrays(first, second, both, format)


def _require_no_layout(options: ReadOptions, what: str) -> None:
    if options.array or options.axes or options.columns:
        raise InputError(f"--array, --axes and --columns do not apply to {what}.")


def _reader_of(content: Any, name: str, options: ReadOptions) -> Callable[[Ledger], Measurements]:
    if isinstance(content, Text):
        if options.array or options.axes:
            raise InputError(
                f"{name}: this is text, and --array and --axes are for files of arrays. To name "
                "its columns, use --columns."
            )
        if columns := listed_names(options.columns, "--columns"):
            content.stated = stated_header(content, columns)
        return partial(_read_text_again, content, options.format)
    content = list(content) if isinstance(content, Iterator) else content
    if (container := as_container(content, name, options)) is not None:
        return partial(read_container, container, name, options)
    return partial(
        read_listing_arrays, unpacked_content(content, name, options.format), name, options.format
    )


def _read_text_again(text: Text, format: str | None, ledger: Ledger) -> Measurements:
    text.rewind()
    return read_text(text, format, ledger)
