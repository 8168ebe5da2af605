"""The table of a series of runs, which the summaries and the HTML share."""

import math
from collections.abc import Sequence

from eeb_learn._report.tables import Table, coupling_tables, kelvin_cell, measured_cell
from eeb_learn._result.record import Record
from eeb_learn._result.run_rows import RunRow, joint_rows, names_in
from eeb_learn._vocabulary.phrases import counted, listed, spelled_value

# With the conditions and the verdict, this many quantities fill a terminal's width.
_MOST_COLUMNS = 4


def result_tables(result: Record, *, most_rows: int) -> list[Table]:
    """The tables of couplings, and then that of a joint fit's runs if they have parameters."""
    tables = coupling_tables(result, most_rows=most_rows)
    if any(run.groups for run in result.runs):
        tables.append(run_table(joint_rows(result), result.units, most_rows=most_rows, full=True))
    return tables


def leading_names(rows: Sequence[RunRow], most: int) -> tuple[list[str], list[str]]:
    """The ``most`` to show, named quantities before the largest terms; and the rest."""

    def size(label: str) -> float:
        values = (row.terms[label].value for row in rows if label in row.terms)
        return max((abs(value) for value in values if not math.isnan(value)), default=0.0)

    terms = sorted(names_in([row.terms for row in rows]), key=size, reverse=True)
    names = [*names_in([row.named for row in rows]), *terms]
    return names[:most], names[most:]


def run_table(rows: Sequence[RunRow], units: str | None, *, most_rows: int, full: bool) -> Table:
    """A line for each run: its conditions, its quantities and its verdict."""
    shown = rows[:most_rows]
    columns = {"run": [str(number) for number in range(len(shown))]}
    for name in (conditions := names_in([row.conditions for row in rows])):
        columns[name] = [spelled_value(row.conditions.get(name, "")) for row in shown]
    if not conditions:
        columns["file"] = [row.source for row in shown]
    named = len(names_in([row.named for row in rows]))
    names, rest = leading_names(rows, max(_MOST_COLUMNS, named if full else min(named, 6)))
    for name in names:
        found = [row.named.get(name) or row.terms.get(name) for row in shown]
        title = f"fitted {name}" if name in columns else name
        columns[title] = [measured_cell(*each) if each else "" for each in found]
        if name == "temperature" and units and units != "K":
            columns["in kelvin"] = [kelvin_cell(*each, units) if each else "" for each in found]
    columns["fitted verdict" if "verdict" in columns else "verdict"] = [
        row.status.replace("_", " ") for row in shown
    ]
    remarks = [f"Not shown: {listed(rest)}. The CSV has all."] if rest else []
    if len(rows) > len(shown):
        remarks.append(f"... and {counted(len(rows) - len(shown), 'more run')}: see --full.")
    return Table(columns, tuple(remarks))
