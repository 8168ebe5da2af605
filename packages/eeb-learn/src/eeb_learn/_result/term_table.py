"""A result as a table with one row per term."""

import csv
import io
from collections import defaultdict
from typing import Any

import numpy as np

from eeb_learn._result.record import Record
from eeb_learn._vocabulary.types import Reals

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def known_values(result: Record, values: Reals | None) -> Reals:
    """One number per term, NaN where it is absent or infinite or the term is undetermined."""
    if values is None:
        return np.full(len(result.terms), np.nan)
    return np.where(np.isfinite(result.coefficients) & np.isfinite(values), values, np.nan)


def bound_values(result: Record, ends: Reals | None) -> Reals:
    """One end of each term's certified interval, NaN where there is none."""
    if ends is None:
        return np.full(len(result.terms), np.nan)
    return np.where(np.isfinite(ends), ends, np.nan)


def term_columns(result: Record) -> dict[str, Any]:
    """The table's columns by name. NaN stands for a number that is not known."""
    labels = result.terms.labels()
    columns: dict[str, Any] = {
        "pauli": labels,
        "coefficient": known_values(result, result.coefficients),
        "stderr": known_values(result, result.stderr),
    }
    if result.bias is not None:
        columns["bias"] = known_values(result, result.bias)
    if result.groups:
        groups_of = defaultdict(list)
        for group in result.groups:
            for label in group.terms:
                groups_of[label].append(group.name)
        columns["group"] = [";".join(groups_of[label]) or None for label in labels]
    if result.known_temperature is not None:
        columns["h_coefficient"] = columns["coefficient"] * result.known_temperature
        columns["h_stderr"] = columns["stderr"] * result.known_temperature
    columns["uncertainty"] = known_values(result, result.uncertainty)
    if result.known_temperature is not None:
        columns["h_uncertainty"] = columns["uncertainty"] * result.known_temperature
    if result.lower is not None:
        columns["lower"] = bound_values(result, result.lower)
        columns["upper"] = bound_values(result, result.upper)
    return columns


def csv_text(result: Record) -> str:
    """The table as CSV, with numbers that read back exactly and empty cells for NaN."""
    columns = term_columns(result)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(csv_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def csv_cell(value: str | float | None) -> str:
    """Text that a spreadsheet will not run, or a number that reads back exactly."""
    if isinstance(value, str):
        line = " ".join(value.split())
        return f"'{line}" if line.startswith(_FORMULA_STARTS) else line
    return "" if value is None or np.isnan(value) else repr(float(value))
