"""The one place that accounts for the fields which a reader did not use.

Each is used here, or is known to be harmless, or is named in a warning.
"""

import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._io.fields.grouping import Grouping
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.fields.nested import columns_and_rest, flattened
from eeb_learn._io.fields.selection import (
    Selection,
    Where,
    as_values,
    taken,
    where_flag,
)
from eeb_learn._io.fields.shot_fields import (
    AccountedBits,
    are_shares,
    as_counts,
    as_flips,
    as_mask,
    in_site_order,
    key_of_counts,
    key_of_likely_counts,
    per_shot,
    qubit_names,
    relabelled,
)
from eeb_learn._io.fields.sorted_rows import minding_order
from eeb_learn._io.fields.tally import Tally
from eeb_learn._io.fields.unused import UnusedField, warnings_about
from eeb_learn._io.sources.places import QUOTED, listed_values
from eeb_learn._io.sources.sheet import Block, Sheet
from eeb_learn._io.sources.tabular import is_listing
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Mask

Data = TypeVar("Data")

_MASKS = (Meaning.KEEP, Meaning.DROP, Meaning.MASK)
_DOCUMENT = re.compile(
    r"(^|/)(readme|licen[cs]e|citation)[^/]*$|\.(md|pdf|png|jpg)$", re.IGNORECASE
)


class Ledger:
    """The account of one input. Readers hand it their unused fields, and `close` settles it."""

    def __init__(self, where: Where = None, grouping: Grouping | None = None) -> None:
        self.selection = Selection(where)
        self.grouping = grouping or Grouping()
        self.grouping.fields = self.selection.fields
        self._entries: dict[str, UnusedField] = {}
        self._masks: dict[str, Meaning] = {}
        self._qubit_lists: dict[str, set[tuple[Any, ...]]] = {}
        self._notes: list[str] = []
        self.doubts: list[str] = []
        self._tallies = {False: Tally(), True: Tally()}  # Of whole records, and of single rows.
        self._name = "The data"

    def selects(self, name: str) -> bool:
        """Whether ``where`` or ``by`` names this field."""
        return self.selection.names(name) or self.grouping.name_of(name) is not None

    def note(self, *notes: str) -> None:
        """State what was assumed or chosen."""
        self._notes += notes

    def warn(self, *warnings: str) -> None:
        """State what was doubtful."""
        self.doubts += warnings

    def attributes(self, name: str, fields: Mapping[Any, Any]) -> None:
        """Account for fields of the input as a whole."""
        self._name = name
        for key, value in flattened(fields):
            values = as_values([value if _size(value) <= QUOTED else f"{_size(value):,} values"])
            meaning = meaning_of(key)
            is_condition = self.grouping.name_of(key) is not None and _size(value) == 1
            if is_condition:
                cell = as_values(np.ravel(value))
                self.grouping.among_records(name, {key: cell}, np.ones(1, bool))
            if self.selection.names(key):
                if not self.selection.matching(key, values).all():
                    raise self.selection.no_rows(name)
            elif is_condition:
                continue
            elif meaning is Meaning.KEEP and (mask := as_mask(value)) is not None and mask.all():
                self._entry(key, Meaning.REMARK)
            else:
                # Several values that match no rows may still tell runs apart.
                several = _size(value) > 1 and meaning is not Meaning.REMARK
                self._entry(key, Meaning.UNKNOWN if several else meaning).add(values)
                if meaning is Meaning.QUBITS:
                    self._qubit_lists.setdefault(key, set()).add(qubit_names(value))

    def rows(self, name: str, size: int, fields: Mapping[Any, Any], counts: Any = None) -> Mask:
        """Account for the fields of some records, and tell which belong to the run being read."""
        return self._account(name, size, fields, counts, single=False)[0]

    def require_rows(self, name: str) -> None:
        """Refuse an input of which nothing was kept."""
        for tally in self._tallies.values():
            tally.require_rows(name, self.selection)

    def outcomes(
        self,
        name: str,
        bits: NDArray[np.uint8],
        fields: Mapping[Any, Any],
        counts: Any = None,
        *,
        single: bool = False,
    ) -> AccountedBits:
        """Account for fields beside bits of shape (..., qubits), which may have counts already.

        ``single`` promises that each shot that is kept becomes one row of the result.
        """
        shape, size = bits.shape[:-1], bits.size // bits.shape[-1]
        rest = dict(flattened(fields))
        meanings = {
            key: meaning_of(key) for key in rest if is_listing(rest[key]) and not self.selects(key)
        }
        out = AccountedBits(bits)
        for key in (key for key, meaning in meanings.items() if meaning is Meaning.FLIPS):
            out = out._replace(bits=out.bits ^ as_flips(rest.pop(key), bits.shape, key, name))
            self._notes.append(f"The bits were flipped back where {key!r} is set.")
        for key, meaning in meanings.items():
            if meaning is Meaning.QUBITS and out.labels is None:
                order, labels = self._site_order(key, rest.pop(key), bits.shape[-1], name)
                out = out._replace(order=order, labels=labels)
        rest = {key: per_shot(value, shape) for key, value in rest.items()}
        weights = {key: value for key, value in rest.items() if key in meanings}
        if counts is None and (weight := key_of_counts(weights)) is not None:
            counts = as_counts(rest.pop(weight), size, weight, name)
            if counts is not None:
                out = out._replace(counts=counts.reshape(shape))
                self._notes.append(f"Each row counts as many times as {weight!r} says.")
        kept, runs = self._account(name, size, rest, counts, single=single)
        self.require_rows(name)
        return out._replace(kept=None if kept.all() else kept.reshape(shape), runs=runs)

    def shots(self, name: str, shots: Shots, fields: Mapping[Any, Any]) -> Shots:
        """Account for fields that match the rows of some shots, and apply them."""
        counts = shots.counts
        free = {key: value for key, value in fields.items() if not self.selects(str(key))}
        if counts is None and (key := key_of_likely_counts(free, shots)) is not None:
            counts = as_counts(fields[key], len(shots.bits), key, name)
            fields = {other: value for other, value in fields.items() if other != key}
            self._notes.append(f"Each row counts as many times as {key!r} says.")
        out = self.outcomes(name, shots.bits, fields, counts, single=True)
        counts = counts if out.counts is None else out.counts
        try:
            if out.bits is not shots.bits or counts is not shots.counts:
                shots = replace(shots, bits=out.bits, counts=counts)
            if out.kept is not None:
                shots = shots._of_rows(out.kept)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if shots.snapshots:
            shots = minding_order(shots, fields, out, name)
        return shots if out.labels is None else relabelled(shots, out.order, out.labels)

    def in_qubit_order(self, shots: Shots) -> Shots:
        """Apply a list of the measured qubits that stood around the rows, or in each of them."""
        for key, lists in self._qubit_lists.items():
            if shots.labels is None and {*map(len, lists)} == {shots.qubits}:
                if len(lists) > 1:
                    raise InputError(
                        f"{self._name}: {key!r} differs from row to row. Write all rows with the "
                        "same qubits in the same order."
                    )
                del self._entries[key]
                order, labels = self._site_order(key, lists.pop(), shots.qubits, self._name)
                return relabelled(shots, order, labels)
        return shots

    def sheet(self, sheet: Sheet) -> Sheet:
        """The sheet, less the rows that ``where`` and the masks drop."""
        self.attributes(sheet.name, sheet.attributes)
        return replace(sheet, blocks=self._blocks(sheet))

    def member(self, name: str, members: list[str]) -> str:
        """The file of an archive to read: the only one with data, or the one ``where`` names."""
        self._name = name
        files = [member for member in members if not _DOCUMENT.search(member)] or members
        chosen = self.selection.one_file(name, files)
        for other in members if len(files) == 1 else ():
            if other != chosen:
                self._entry(other, Meaning.REMARK)
        return chosen

    def possible_counts(self) -> list[str]:
        """The unused fields so far that could be counts under a name that is not known."""
        return [key for key, entry in self._entries.items() if entry.may_be_counts]

    def close(self, data: Data) -> Data:
        """The data, with notes on the fields that were used or harmless and warnings on others."""
        self.selection.require_fields(self._name, [*self._entries, *self._masks])
        self.grouping.require_fields(self._name, [*self._entries, *self._masks])
        notes, warnings = (*self._settled_notes(),), (*self._warnings(),)
        if not notes and not warnings:
            return data
        own: Any = data
        closed: Data = replace(own, notes=own.notes + notes, warnings=own.warnings + warnings)
        return closed

    def _account(
        self, name: str, size: int, fields: Mapping[Any, Any], counts: Any, *, single: bool
    ) -> tuple[Mask, Indices | None]:
        """The rows to keep, and the run of each of those if they will be split afterwards."""
        columns, attributes = columns_and_rest(fields, size)
        self.selection.fields.known.update(columns)
        self.attributes(name, attributes)
        kept, runs = np.ones(size, bool), None
        if not columns:  # The notes count only rows that could have been dropped.
            return kept, runs
        named = {key: as_values(columns.pop(key)) for key in [*filter(self.selects, columns)]}
        for key in filter(self.selection.names, named):
            kept &= self.selection.matching(key, named[key])
        tally = self._tallies[single]
        tally.rows, tally.chosen = tally.rows + size, tally.chosen + int(kept.sum())
        for key in [key for key in columns if meaning_of(key) in _MASKS]:
            if (mask := as_mask(columns[key])) is not None:
                del columns[key]
                meaning = self._masks[key] = meaning_of(key)
                mask, tally.masks[key] = mask.reshape(size, -1), None
                kept &= ~mask.any(axis=1) if meaning is Meaning.DROP else mask.all(axis=1)
        tally.kept += int(kept.sum())
        if conditions := {key: cells for key, cells in named.items() if self.grouping.name_of(key)}:
            if single and self.grouping.splits_rows:
                conditions = {key: taken(cells, kept) for key, cells in conditions.items()}
                runs = self.grouping.label_rows(name, conditions)
            else:
                kept = self.grouping.among_records(name, conditions, kept)
        for key, cells in columns.items():
            entry = self._entry(key, meaning := meaning_of(key))
            is_share = meaning is Meaning.SHARE and counts is not None and are_shares(cells, counts)
            if meaning is not Meaning.REMARK and not is_share:
                entry.add(values := as_values(cells if kept.all() else taken(cells, kept)), runs)
                if meaning is Meaning.QUBITS:
                    self._qubit_lists.setdefault(key, set()).update(map(qubit_names, {*values}))
        return kept, runs

    def _settled_notes(self) -> Iterator[str]:
        yield from dict.fromkeys(self._notes)
        for tally in self._tallies.values():
            yield from tally.notes(self.selection)
        entries = self._entries.items()
        for key in (key for key, entry in entries if entry.follows_runs and not entry.harmless):
            flag = ",".join((*self.grouping.asked, key))
            yield f"{key!r} is constant in each run. To make it a condition, pass --by {flag}."
        if ignored := [k for k, e in entries if e.harmless and e.meaning is not Meaning.COUNTER]:
            yield f"Ignored as harmless: {listed_values(ignored, 2 * QUOTED)}."

    def _warnings(self) -> Iterator[str]:
        yield from dict.fromkeys(self.doubts)
        for key in (key for key, meaning in self._masks.items() if meaning is Meaning.MASK):
            yield (
                f"{self._name}: the rows where {key!r} is true were kept. If it marks the rows to "
                f"drop, pass {where_flag(key, 0)}."
            )
        dropped = any(tally.chosen < tally.rows for tally in self._tallies.values())
        for key in self.selection.incomplete() if dropped else ():
            yield f"{self._name}: some rows have no {key!r}. They may belong to this run."
        yield from warnings_about(self._entries, self._name)

    def _blocks(self, sheet: Sheet) -> Iterator[Block]:
        names = {role: sheet.header.names[at] for role, at in sheet.header.positions.items()}
        self.selection.fields.known.update(sheet.header.names)
        selecting = {name: role for role, name in names.items() if self.selects(name)}
        for block in sheet.blocks:
            fields = {**block.others, **{n: block.cells[role] for n, role in selecting.items()}}
            counts = block.cells.get("count")
            kept, _ = self._account(sheet.name, block.places.size, fields, counts, single=True)
            if kept.all():
                yield block
            elif kept.any():
                yield block.part(np.flatnonzero(kept).tolist())
        self.require_rows(sheet.name)

    def _site_order(
        self, key: str, listed: Any, qubits: int, name: str
    ) -> tuple[list[int] | None, tuple[Hashable, ...]]:
        order, labels = in_site_order(listed, qubits, f"{name}, {key!r}")
        if order or labels != tuple(range(qubits)):
            self.note(
                f"By {key!r}, sites 0, 1, ... are the qubits {listed_values(labels, QUOTED)}."
            )
        return order, labels

    def _entry(self, key: str, meaning: Meaning) -> UnusedField:
        return self._entries.setdefault(key, UnusedField(meaning))


def _size(value: object) -> int:
    return value.size if isinstance(value, np.ndarray) else len(value) if is_listing(value) else 1
