"""``by``: the runs of one input, told apart by the values of their fields.

Single rows are decoded together and split afterwards, so that all runs get one reading of their
signs and columns. Whole records, such as a library's results, are read one run in each pass.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from eeb_learn._io.cells.numerals import as_number, is_blank
from eeb_learn._io.fields.nested import record_fields
from eeb_learn._io.fields.selection import FieldNames, Selection, as_values, runs_advice, taken
from eeb_learn._io.sources.places import QUOTED, listed_values
from eeb_learn._io.sources.text import plain
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Mask

Conditions: TypeAlias = dict[str, float | str]

#: Fields that only number the runs: an axis of an array, and the tasks of a batch.
INDICES = ("run", "task")


class Grouping:
    """The fields that tell runs apart, and the values that they have shown in one pass.

    Attributes:
        asked: The fields that the user named.
        pinned: The values that this pass is held to.
        others: The values for which further passes are needed.
        splits_rows: Whether the reader's result will have a row for each row that was kept.
        parts: The runs, where the reader has split them itself.
    """

    def __init__(self, by: Sequence[str] = (), pinned: Conditions | None = None) -> None:
        self.asked = tuple(by)
        self.pinned: Conditions = dict(pinned or {})
        self.others: list[Conditions] = []
        self.fields = FieldNames()
        self.splits_rows = True
        self.parts: list[tuple[Conditions, Any]] = []
        self._implied: list[str] = []
        self._met: set[str] = set()
        self._runs: dict[tuple[tuple[str, float | str], ...], int] = {}
        self._labels: list[Indices] = []

    def imply(self, *fields: str) -> None:
        """Tell runs apart by fields that the input itself marks as doing so."""
        self._implied += fields

    def name_of(self, field: str) -> str | None:
        """What the condition in this field is called; None if it holds none."""
        asked = (name for name in self.asked if self.fields.means(name, field))
        return next(asked, field if field in self._implied else None)

    def among_records(self, name: str, columns: Mapping[str, list[Any]], kept: Mask) -> Mask:
        """Of the records that were kept, those of this pass."""
        rows = np.flatnonzero(kept)
        runs, labels = self._distinct(name, {k: [v[at] for at in rows] for k, v in columns.items()})
        if not runs:
            return kept
        self.others += [self.pinned | run for run in runs]
        self.pinned = runs[0] | self.pinned
        own = [at for at, run in enumerate(runs) if run.items() <= self.pinned.items()]
        chosen = np.zeros_like(kept)
        chosen[rows[np.isin(labels, own)]] = True
        return chosen

    def one_run(self, name: str, runs: Sequence[Mapping[Any, Any]], selection: Selection) -> int:
        """Of several whole runs, the one whose fields ``where`` or this pass names."""
        kept = np.ones(len(runs), bool)
        columns = {key: as_values(cells) for key, cells in record_fields(runs).items()}
        for key in filter(selection.names, columns):
            kept &= selection.matching(key, columns[key])
        if not kept.any():
            raise selection.no_rows(name)
        if own := {key: cells for key, cells in columns.items() if self.name_of(key)}:
            kept = self.among_records(name, own, kept)
        if kept.sum() > 1:
            choices = {key: taken(cells, kept) for key, cells in columns.items()}
            flags = [runs_advice(key, v[0]) for key, v in choices.items() if len({*v}) > 1]
            advice = f"Pick {flags[0]}" if flags else "Give one, or join their rows"
            raise InputError(f"{name}: there are {kept.sum()} runs. {advice}.")
        return int(kept.argmax())

    def label_rows(self, name: str, columns: Mapping[str, list[Any]]) -> Indices:
        """Note the run of each of some more rows, and return the runs' numbers."""
        runs, labels = self._distinct(name, columns)
        numbers = [self._runs.setdefault((*run.items(),), len(self._runs)) for run in runs]
        self._labels.append(np.array(numbers, np.intp)[labels])
        return self._labels[-1]

    def rows_of_runs(self) -> list[tuple[Conditions, Indices]]:
        """Each run with its rows, in their order; nothing if no row was labelled."""
        if not self._runs:
            return []
        labels = np.concatenate(self._labels)
        rows = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        return [(dict(run), own) for run, own in zip(self._runs, rows, strict=True)]

    def require_fields(self, name: str, others: list[str]) -> None:
        """Refuse a name that met no field; ``others`` are those that there were."""
        for wanted in (wanted for wanted in self.asked if wanted not in self._met):
            raise InputError(
                f"{name}: there is no field {wanted!r} with one value for each run. The fields "
                f"beside the measurements are: {listed_values(others, QUOTED) or 'none'}."
            )

    def _distinct(
        self, name: str, columns: Mapping[str, list[Any]]
    ) -> tuple[list[Conditions], Indices]:
        """The distinct conditions in the order of their first rows, and each row's among them."""
        names = [self.name_of(field) or field for field in columns]
        self._met.update(names)
        if len(set(names)) < len(names):
            raise InputError(f"{name}: --by could mean any of {listed_values([*columns])}.")
        spellings: dict[tuple[Any, ...], int] = {}
        rows = zip(*columns.values(), strict=True)
        labels = np.array([spellings.setdefault(row, len(spellings)) for row in rows], np.intp)
        runs: dict[tuple[float | str, ...], int] = {}
        numbers = []
        for cells in spellings:
            for field in (f for f, cell in zip(columns, cells, strict=True) if is_blank(cell)):
                raise InputError(
                    f"{name}: some rows have no {field!r}, so they belong to no run. Fill it in, "
                    "or leave them out with --where."
                )
            numbers.append(runs.setdefault((*map(as_condition, cells),), len(runs)))
        conditions = [dict(zip(names, run, strict=True)) for run in runs]
        return conditions, np.array(numbers, np.intp)[labels]


def as_condition(cell: object) -> float | str:
    """A number where the cell is one, and else its text.

    >>> as_condition("1,50"), as_condition(np.float32(0.1).item()), as_condition(" up")
    (1.5, 0.1, 'up')
    """
    number = as_number(cell)
    # Long identifiers differ in digits that a float does not hold.
    if number.imag or not abs(number) < 2**53:
        return plain(str(cell))
    typed = float(f"{number.real:.7g}")  # What was typed, if it was stored in single precision.
    return typed if float(np.float32(typed)) == number.real else number.real
