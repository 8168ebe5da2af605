"""Search terms, with their groups and weights, as the user gives them."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from eeb_learn._data.limits import MAX_TERMS
from eeb_learn._data.table import is_identity
from eeb_learn._io.cells.labels import LabelColumn
from eeb_learn._io.cells.numerals import (
    read_with_imaginary,
    real_parts,
    require_one_decimal_mark,
)
from eeb_learn._io.cells.spellings import is_label
from eeb_learn._io.formats import checked_format
from eeb_learn._io.model_files.operators import library_operator
from eeb_learn._io.model_files.own_labels import Labels, by_sites_or_labels, on_qubits, renumbered
from eeb_learn._io.sources.files import opened
from eeb_learn._io.sources.layouts import LABEL_NAMES, SITE_ROLES, Layout
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.sheet import Block
from eeb_learn._io.sources.tabular import open_sheet, unwrapped
from eeb_learn._io.sources.text import Text, plain
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch


def _guess_term(row: Sequence[str]) -> tuple[str, ...] | None:
    return ("pauli",) if len(row) == 1 and is_label(row[0]) else None


_TERMS = Layout(
    required={"pauli": LABEL_NAMES},
    optional={
        "group": "group groupname tie tied parameter",
        "weight": "weight weights",
        "start": "start",
        **SITE_ROLES,
    },
    guess=_guess_term,
    any_header=True,
)


@dataclass(frozen=True)
class TermRows:
    """A table of search terms, row by row; ``weights`` is None unless it has them beside groups."""

    strings: PauliBatch
    places: Places
    groups: list[str | None] = field(default_factory=list)
    weights: Reals | None = None
    start: dict[str, float] = field(default_factory=dict)
    unused: tuple[str, ...] = ()

    def tied(self) -> tuple[PauliBatch, tuple[str | None, ...] | None]:
        """The distinct strings without the identity, and their groups if any has one."""
        distinct, owner = self.strings.unique()
        kept = ~is_identity(distinct)
        if not 1 <= kept.sum() <= MAX_TERMS:
            raise InputError(
                f"{self.places.source}: expected 1 to {MAX_TERMS:,} terms besides the identity, "
                f"got {kept.sum():,}."
            )
        group_of: dict[int, str | None] = {}
        for row, (term, group) in enumerate(zip(owner.tolist(), self.groups, strict=False)):
            if group_of.setdefault(term, group) != group:
                raise self.places.error(
                    row,
                    f"{distinct[term].label} is listed twice, in different groups. If its "
                    "coefficient is meant to be their sum, add a column weight.",
                )
        names = tuple(group for term, group in group_of.items() if kept[term])
        return distinct[kept], names if any(names) else None


def read_terms(
    source: object, *, qubits: int, format: str | None = None
) -> tuple[PauliBatch, tuple[str | None, ...] | None]:
    """Return distinct search terms without the identity, and their groups if any has one.

    >>> read_terms({"X0 X1": "J", "X1 X2": "J", "Z0": None}, qubits=3)[1]
    ('J', 'J', None)
    """
    rows = read_term_rows(source, qubits=qubits, format=format)
    return (rows if rows.weights is None else replace(rows, groups=[])).tied()


def read_term_rows(
    source: object, *, qubits: int, format: str | None = None, labels: Labels = None
) -> TermRows:
    """Read search terms, with the groups, weights and starts that they have.

    Args:
        source: A table with a ``pauli`` column and perhaps ``group``, ``weight`` and ``start``;
            labels; a mapping from labels to groups; a `PauliBatch`; or an operator whose strings
            are meant.
        qubits: The number of qubits of the data.
        format: The data's format, whose qubit order holds for dense labels here too.
        labels: The data's own names for the qubits.
    """
    operator = library_operator(source, qubits=qubits, format=format, labels=labels)
    if operator is not None:
        source = operator.strings
    return by_sites_or_labels(
        partial(_read_term_rows, source, format),
        lambda rows: rows.strings.factors()[1],
        lambda rows, sites: replace(rows, strings=renumbered(rows.strings, sites)),
        qubits,
        labels,
    )


def _read_term_rows(source: object, format: str | None, qubits: int) -> TermRows:
    if isinstance(source, PauliBatch):
        return TermRows(on_qubits(source, qubits), Places.of_items("The terms", len(source)))
    labels, groups = LabelColumn(checked_format(format), qubits), list[str | None]()
    weights, starts = [], []
    with opened(source, "The terms") as (content, name):
        for block in open_sheet(unwrapped(content), name, [_TERMS], ("pauli", "group")).blocks:
            signs = labels.add(block)
            unused = tuple(block.others)
            if "group" not in block.cells:
                unused += tuple(role for role in ("weight", "start") if role in block.cells)
                continue
            groups += map(_group_name, block.cells["group"])
            if "weight" in block.cells:
                weights.append(_sparse_column(block, "weight") * (1 if signs is None else signs))
            elif signs is not None:
                raise InputError(f"{name}: terms that are tied in groups cannot carry signs.")
            if "start" in block.cells:
                starts += _sparse_column(block, "start").tolist()
    strings, places = labels.finish()
    _check_group_names(groups, places, legacy=isinstance(content, Text) and content.legacy)
    start: dict[str, float] = {}
    for row, (group, value) in enumerate(zip(groups, starts, strict=False)):
        if group and not np.isnan(value) and start.setdefault(group, value) != value:
            raise places.error(row, f"the group {shown(group)} already starts at {start[group]:g}.")
    if not weights or not any(groups):
        return TermRows(strings, places, groups, None, start, unused)
    column = np.concatenate(weights)
    for row in np.flatnonzero(np.isnan(column)).tolist():
        if groups[row] is not None:
            raise places.error(row, "a term in a group needs a weight, and this one has none.")
    return TermRows(strings, places, groups, column, start, unused)


def _sparse_column(block: Block, role: str) -> Reals:
    """The numbers of a column, with NaN for its empty cells."""
    cells = block.cells[role]
    empty = np.array([_group_name(cell) is None for cell in cells], dtype=bool)
    filled = [0 if gap else cell for cell, gap in zip(cells, empty, strict=True)]
    require_one_decimal_mark(filled, block.places, role)
    numbers = read_with_imaginary(block._replace(cells={role: filled}), role)
    values = real_parts(numbers, 0, block.places, role)
    if not np.isfinite(values).all():
        raise block.places.error(np.isfinite(values).argmin(), f"the {role} is not finite.")
    return np.where(empty, np.nan, values)


def _group_name(cell: object) -> str | None:
    missing = cell is None or (not isinstance(cell, str) and str(cell) in ("nan", "<NA>"))
    if missing:
        return None
    return " ".join(unicodedata.normalize("NFC", plain(str(cell))).split()) or None


def _check_group_names(groups: list[str | None], places: Places, *, legacy: bool) -> None:
    """A slip in one name would quietly untie that term, so names must differ plainly."""
    spellings: dict[str, str] = {}
    for row, group in enumerate(groups):
        if group is None:
            continue
        if legacy and not group.isascii():
            raise places.error(row, "the group's name is in an unknown encoding. Save as UTF-8.")
        if not group.isprintable():
            raise places.error(row, f"the group's name {shown(group)} has a control character.")
        # Single letters, such as J and j, may well be different parameters.
        key = group.casefold().rstrip(".") if len(group) > 1 else group
        if (first := spellings.setdefault(key, group)) != group:
            raise places.error(
                row,
                f"the groups {shown(first)} and {shown(group)} differ only in case or a full "
                "stop. Spell them alike if they are one group, or name them apart.",
            )
