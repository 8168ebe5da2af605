"""`inspect`: what a file holds, and how `learn` would read it."""

import os
import shlex
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from eeb_learn._io.detection.containers import as_container
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.inspection.contents import HeldEntry, entries_of
from eeb_learn._io.inspection.trial import RunSeen, Trial, trials
from eeb_learn._io.manifest import manifest_rows
from eeb_learn._io.options import Names, ReadOptions, Where
from eeb_learn._io.reading import holds_packed_bits
from eeb_learn._io.sources.containers import Container
from eeb_learn._io.sources.files import bytes_of, is_path, opened

_MOST_ENTRIES, _MOST_RUNS = 40, 12


@dataclass(frozen=True)
class Inspection:
    """What `inspect` found. Printing it shows all of this.

    Attributes:
        name: The file.
        kind: What sort of file it is.
        contents: The ``name``, ``shape``, ``type`` and ``values`` of its first arrays or columns.
        refusal: Why `learn` would refuse it with the options that were given, if it would.
        flags: The flags with which it gives the ``runs``: those given, or else a guess to check.
        runs: The ``conditions`` of each run, and its ``data`` in words.
        notes: What reading it so assumes.
        warnings: What is doubtful.
        command: A command to try. Words in capitals are for you to fill in.
    """

    name: str
    kind: str
    contents: tuple[HeldEntry, ...]
    refusal: str | None
    flags: str
    runs: tuple[RunSeen, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    command: str

    def summary(self, width: int = 100) -> str:
        """All of it, as text whose sentences are wrapped at ``width``."""
        return "\n".join(self._lines(width))

    def __str__(self) -> str:
        return self.summary()

    def _lines(self, width: int) -> Iterator[str]:
        def wrapped(text: str, start: str = "  ") -> str:
            indents = {"initial_indent": start, "subsequent_indent": " " * len(start)}
            how: dict[str, Any] = {"break_on_hyphens": False, "break_long_words": False, **indents}
            return textwrap.fill(text, width, **how)

        yield f"{self.name} is {self.kind}."
        yield from _table([("name", "shape", "type", "values"), *self.contents])
        if self.refusal:
            yield from ("", "learn would refuse it as it is:", wrapped(self.refusal))
        if self.runs:
            count = f"{len(self.runs):,} runs" if len(self.runs) > 1 else "one run"
            yield f"\n{f'With {self.flags}, it' if self.flags else 'It'} is read as {count}:"
            yield from _table([(_conditions(run), run.data) for run in self.runs[:_MOST_RUNS]])
            if (more := len(self.runs) - _MOST_RUNS) > 0:
                yield f"  and {more:,} more"
        for title, sentences in (("Notes", self.notes), ("Warnings", self.warnings)):
            if sentences:
                yield from (f"\n{title}:", *(wrapped(each, "  - ") for each in sentences))
        yield from ("\nTry:", f"  {self.command}")


def inspect(
    source: Any,
    *,
    format: str | None = None,
    where: Where = None,
    by: Names = None,
    array: str | None = None,
    axes: Names = None,
    columns: Names = None,
    qubits: int | None = None,
) -> Inspection:
    """Look into a file or an object, and find how `learn` would read it. Nothing is fitted.

    Of a large file only the shapes and the first values are read. The keywords are those of
    `read_data`, and ``by`` is that of `learn`.

    >>> inspect({"spins": [[1, -1], [1, 1], [-1, 1]]}).runs[0].data
    '3 snapshots of 2 sites'

    Raises:
        InputError: If the file cannot be opened at all.
    """
    options = ReadOptions(format, where, by, array, axes, columns, qubits)
    rows = manifest_rows(source)
    if holds_packed_bits(source, format):
        source_to_open, options = bytes_of(source, "The data")[0], replace(options, format="b8")
    else:
        source_to_open = source
    name = os.fsdecode(source) if is_path(source) else "The data"
    with opened(source_to_open, name, Ledger(where).member, lazily=True) as (content, name):
        content = as_container(content, name, ReadOptions()) or content
        kind, entries = entries_of(content)
        contents = [*islice(entries, _MOST_ENTRIES)]
        contents += [HeldEntry("(and more)", "", "", "") for _ in islice(entries, 1)]
        if rows is None:
            found = [*trials(content, name, options)]
        else:
            kind = "a manifest, which lists a file for each run"
            runs = tuple(RunSeen(row.conditions, _listed_file(row.source)) for row in rows)
            found = [Trial(options, runs, ("Inspect one of its files to see how they are read.",))]
    last, flags = found[-1], found[-1].options.flags()
    verb = "scan" if len(last.runs) > 1 and not last.needs else "learn"
    words = ("eeb-learn", verb, shlex.quote(name) if is_path(source) else "DATA", flags, last.needs)
    if not last.runs:
        blanks = (
            "--array NAME --axes NAMES" if isinstance(content, Container) else "--columns NAMES"
        )
        words = ("eeb-learn", "inspect", words[2], blanks, "")
    command = " ".join(filter(None, words))
    warnings = (*dict.fromkeys(warning for trial in found for warning in trial.warnings),)
    return Inspection(
        name, kind, (*contents,), found[0].refusal, flags, last.runs, last.notes, warnings, command
    )


def _listed_file(source: object) -> str:
    if not is_path(source):
        return f"a {type(source).__name__}"
    return os.fsdecode(source) + ("" if os.path.exists(source) else ", which is missing")


def _conditions(run: RunSeen) -> str:
    values = {k: f"{v:g}" if isinstance(v, float) else v for k, v in run.conditions.items()}
    return ", ".join(f"{key} = {value}" for key, value in values.items())


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Aligned columns. A file's own names may hold characters that would steer a terminal."""
    rows = [[cell if cell.isprintable() else ascii(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width)
        yield f"  {'  '.join(cells)}".rstrip()
