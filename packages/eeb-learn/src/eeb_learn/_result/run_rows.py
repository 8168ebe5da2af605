"""A series of runs as rows of numbers, whether they were fitted together or each alone."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from eeb_learn._result.record import Conditions, GroupEstimate, Record
from eeb_learn._result.term_table import csv_cell, known_values


class Measured(NamedTuple):
    """A value and its uncertainty; NaN for either where it is not known."""

    value: float
    uncertainty: float


@dataclass(frozen=True, kw_only=True)
class RunRow:
    """One run.

    Attributes:
        conditions: What was set for it.
        source: Its file, if it has one of its own.
        named: Its named parameters, and any predictions.
        terms: The coefficients of its terms that are in no group.
        status: Its verdict, or "failed"; "" in a joint fit.
        error: Why it failed.
    """

    conditions: Conditions
    source: str = ""
    named: Mapping[str, Measured] = field(default_factory=dict)
    terms: Mapping[str, Measured] = field(default_factory=dict)
    status: str = ""
    error: str = ""


def measured_of(value: float | None, uncertainty: float | None) -> Measured:
    """With NaN for None."""
    return Measured(*(math.nan if number is None else number for number in (value, uncertainty)))


def joint_rows(record: Record) -> list[RunRow]:
    """What each run of a joint fit has of its own."""
    return [
        RunRow(conditions=run.conditions, source=run.source, named=named_values(record, run.groups))
        for run in record.runs
    ]


def whole_row(record: Record, source: str, predictions: Mapping[str, Measured]) -> RunRow:
    """All that a run which was fitted alone has."""
    tied = {label for group in record.groups for label in group.terms}
    values, errors = (known_values(record, x) for x in (record.coefficients, record.uncertainty))
    numbers = zip(record.terms.labels(), values.tolist(), errors.tolist(), strict=True)
    return RunRow(
        conditions=record.conditions,
        source=source,
        named={**named_values(record, record.groups), **predictions},
        terms={
            label: Measured(value, error)
            for label, value, error in numbers
            if label not in tied and not (record.energies and error == 0)
        },
        status=record.verdict,
    )


def names_in(mappings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys of all, in order of first appearance."""
    return [*dict.fromkeys(name for mapping in mappings for name in mapping)]


def row_columns(rows: Sequence[RunRow]) -> dict[str, list[Any]]:
    """The conditions, the verdict, and each quantity beside its uncertainty."""
    columns: dict[str, list[Any]] = {
        name: [row.conditions.get(name) for row in rows]
        for name in names_in([row.conditions for row in rows])
    }

    def add(name: str, cells: list[Any]) -> None:
        columns[f"fitted_{name}" if name in columns else name] = cells

    if any(row.source for row in rows):
        add("file", [row.source for row in rows])
    add("verdict", [row.status for row in rows])
    quantities = [{**row.named, **row.terms} for row in rows]
    for name in names_in(quantities):
        found = [own.get(name, measured_of(None, None)) for own in quantities]
        add(name, [quantity.value for quantity in found])
        add(f"{[*columns][-1]}_uncertainty", [quantity.uncertainty for quantity in found])
    add("error", [row.error for row in rows])
    return columns


def rows_csv(rows: Sequence[RunRow]) -> str:
    """`row_columns` as CSV."""
    columns, text = row_columns(rows), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(csv_cell, row) for row in [columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def named_values(record: Record, groups: Sequence[GroupEstimate]) -> dict[str, Measured]:
    """Some of a record's parameters. One that is only a limit has an infinite uncertainty."""
    absent = None if record.stderr is None else math.inf
    return {
        g.name: measured_of(
            g.coefficient,
            absent if g.uncertainty is None and g.coefficient is not None else g.uncertainty,
        )
        for g in groups
    }
