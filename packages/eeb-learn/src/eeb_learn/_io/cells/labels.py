"""A column of labels, read block by block into one batch."""

import re
from typing import Any

import numpy as np

from eeb_learn._data.limits import MAX_QUBITS, require_memory
from eeb_learn._data.sites import outside_system
from eeb_learn._io.cells.spellings import canonical_label
from eeb_learn._io.formats import is_right_to_left, order_hint
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.sheet import Block
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Mask, Reals
from pauli_algebra import LabelError, PauliBatch

_PLAIN_LABEL = re.compile(r"[IXYZ]+|[IXYZ][0-9]+(?: [IXYZ][0-9]+)*")
_DENSE_RULE = "A dense label has a letter for every qubit; otherwise name the sites, as in 'X0 Y3'."
#: The blocks, the joined batch, and the room to sort it.
_COPIES_OF_BATCH = 3


class LabelColumn:
    """Collects the labels of a table.

    Attributes:
        dense: Whether a label so far had one letter per qubit, so that their order mattered.
        sparse: Whether a label so far named its sites.
    """

    def __init__(self, format: str | None, qubits: int | None = None) -> None:
        self.dense = self.sparse = False
        self._format = format
        self._qubits = qubits
        self._width: tuple[int, str] | None = None  # Of the first dense label, and its place.
        self._batches: list[PauliBatch] = []
        self._places: list[Places] = []
        self._rows = self._widest = 0

    def add(self, block: Block) -> Reals | None:
        """Read a block's labels, and return their signs if any is written with a minus."""
        labels, places, signs = _with_sites(block), block.places, None
        if (joined := _joined_if_plain(labels)) is None:
            labels, signs = _rewritten(labels, places)
            joined = "\n".join(labels).encode(errors="replace")
        dense = self._find_dense(labels, joined, places)
        if is_right_to_left(self._format) and dense.any():
            _require_no_stim_text(block, dense)
            pairs = zip(labels, dense.tolist(), strict=True)
            labels = [label[::-1] if turned else label for label, turned in pairs]
        try:
            batch = PauliBatch.from_labels(labels, max_qubits=MAX_QUBITS)
        except LabelError as error:
            raise places.error(error.index, f"{error.reason}.") from None
        self._batches.append(batch)
        self._places.append(places)
        self._rows += len(batch)
        if batch.qubits > self._widest or len(self._batches) % 16 == 0:
            self._widest = max(self._widest, batch.qubits)
            require_memory(
                _COPIES_OF_BATCH * self._rows * (16 * -(-self._widest // 64) + 16),
                f"{places.at(0)}: {self._rows:,} strings on {self._widest:,} qubits",
                "Check the site numbers, or keep only the strings that eeb-learn plan lists.",
            )
        return signs

    def finish(self) -> tuple[PauliBatch, Places]:
        """All the strings, and their places."""
        strings, places = PauliBatch.concatenate(self._batches), Places.joined(self._places)
        self._batches.clear()
        if self._width and self._qubits not in (None, self._width[0]):
            raise InputError(
                f"{self._width[1]}: the label has {self._width[0]} letters and no sites, but there "
                f"are {self._qubits} qubits. {_DENSE_RULE}"
            )
        qubits = self._width[0] if self._width else self._qubits
        if qubits is None:
            return strings, places
        if strings.qubits > qubits:
            rows, sites, _ = strings.factors()
            if (beyond := sites >= qubits).any():
                at = beyond.argmax()
                cause = outside_system(int(sites[at]), qubits, lowest=int(sites.min()))
                if self._width and self._qubits is None:
                    cause += f" The dense label at {self._width[1]} sets their number."
                raise places.error(rows[at], cause)
        return strings.with_qubits(qubits), places

    def order_note(self) -> str:
        """The qubit order that was assumed."""
        if not self.dense:
            return "Labels name their sites, counted from 0"
        if is_right_to_left(self._format):
            return "Dense labels have site 0 on the right, as in Qiskit"
        return f"Dense labels have site 0 on the left{order_hint(self._format)}"

    def _find_dense(self, labels: list[str], joined: bytes, places: Places) -> Mask:
        """Which labels have a letter for each qubit. They must all have the same length."""
        characters = np.frombuffer(joined + b"\n", np.uint8)
        ends = np.flatnonzero(characters == ord("\n"))
        last, lengths = characters[ends - 1], np.diff(ends, prepend=-1) - 1
        self.sparse |= bool((last <= ord("9")).any())
        dense: Mask = (last > ord("9")) & ~((lengths == 1) & (last == ord("I")))
        if not dense.any():
            return dense
        first = int(dense.argmax())
        self.dense = True
        self._width = self._width or (int(lengths[first]), places.at(first))
        if (odd := dense & (lengths != self._width[0])).any():
            row = int(odd.argmax())
            _rewritten([labels[first], labels[row]], places.part([first, row]))  # Such as "X0 Y".
            raise places.error(
                row,
                f"the label {shown(labels[row])} has {lengths[row]} letters and no sites, but the "
                f"one at {self._width[1]} has {self._width[0]}. {_DENSE_RULE}",
            )
        return dense


def _require_no_stim_text(block: Block, dense: Mask) -> None:
    """Only Stim writes the identity as an underscore, and it has qubit 0 on the left."""
    for row, label in enumerate(block.cells["pauli"]):
        if isinstance(label, str) and ("_" in label or "stim" in label) and dense[row]:
            raise block.places.error(
                row,
                f"the label {shown(label)} is Stim's, with qubit 0 on the left, which the format "
                "contradicts. Pass stim.PauliString objects, or name the sites, as in 'X0 Y3'.",
            )


def _joined_if_plain(labels: list[Any]) -> bytes | None:
    """The labels as lines, if none needs rewriting; this is told without a loop over them."""
    try:
        joined = "\n".join(labels).encode(errors="replace")
    except TypeError:
        return None
    characters = np.frombuffer(b"\n" + joined + b"\n", np.uint8)
    if joined.translate(None, b"IXYZ0123456789 \n") or joined.count(b"\n") >= len(labels):
        return None
    letter, gap = characters > ord("9"), characters <= ord(" ")
    digit = ~(letter | gap)
    # A space follows a digit, and only a letter follows a space or starts a line.
    if (gap[:-1] & ~letter[1:]).any() or ((characters[1:] == ord(" ")) & ~digit[:-1]).any():
        return None
    return joined


def _rewritten(labels: list[Any], places: Places) -> tuple[list[str], Reals | None]:
    rewritten, signs = list(labels), np.ones(len(labels))
    for row, label in enumerate(labels):
        if isinstance(label, str):
            quick = label.strip().upper()
            if _PLAIN_LABEL.fullmatch(quick) and ("i" not in label or label.islower()):
                rewritten[row] = quick
                continue
        try:
            rewritten[row], signs[row] = canonical_label(label)
        except ValueError as error:
            raise places.error(row, f"{error}.") from None
    return rewritten, signs if signs.min() < 0 else None


def _with_sites(block: Block) -> list[Any]:
    """Join letters to a column of their sites, as in Qiskit's sparse lists: "XY" on "0 3"."""
    labels, cells = list(block.cells["pauli"]), block.cells.get("sites", [])
    if "first_site" in block.cells and "second_site" in block.cells:
        pairs = zip(block.cells["first_site"], block.cells["second_site"], strict=True)
        cells = [f"{first} {second}" for first, second in pairs]
    for row, cell in enumerate(cells):
        letters = str(labels[row]).strip().upper()
        if not re.fullmatch("[IXYZ]+", letters) or set(letters) == {"I"}:
            continue
        sites = re.findall("[0-9]+", re.sub(r"np\.int\d+|\.0\b", "", str(cell)))
        if len(sites) == len(letters):
            labels[row] = " ".join(map("".join, zip(letters, sites, strict=True)))
        # Beside a dense label, the column may hold the number of qubits, or the support.
        elif sites != [str(len(letters))] and len(sites) != len(letters.replace("I", "")):
            raise block.places.error(
                row, f"expected a site for each letter of {shown(letters)}, got {shown(cell)}."
            )
    return labels
