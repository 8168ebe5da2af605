"""The grammar of one label. This parser defines it, and words every error."""

import re
from typing import NamedTuple

from pauli_algebra._packing import LETTERS

_DENSE = re.compile(r"[IXYZ]+")
_SPARSE = re.compile(r"(?:[IXYZ][0-9]+\s*)+")
_FACTOR = re.compile(r"([IXYZ])0*([0-9]+)")
_SHOWN_CHARACTERS = 40


class LabelError(ValueError):
    """A label that names no Pauli string, or does not fit the labels beside it.

    Attributes:
        index: The label's position in the input.
        reason: What is wrong with it, without the position.
    """

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(index, reason)
        self.index = index
        self.reason = reason

    def __str__(self) -> str:
        return f"label {self.index}: {self.reason}"


class ParsedLabel(NamedTuple):
    factors: dict[int, int]  # site -> letter code, with any identities that the label spells out
    dense: bool


def parse_label(label: object, *, index: int, max_qubits: int) -> ParsedLabel:
    if not isinstance(label, str):
        raise LabelError(index, f"expected a label such as 'X0 Y3' or 'XIIY', got {shown(label)}")
    text = label.strip()
    if text == "I":
        return ParsedLabel({}, dense=False)
    if _DENSE.fullmatch(text):
        if len(text) > max_qubits:
            raise LabelError(
                index, f"{shown(label)} has {len(text)} letters, but at most {max_qubits} fit"
            )
        return ParsedLabel(dict(enumerate(map(LETTERS.index, text))), dense=True)
    if not _SPARSE.fullmatch(text):
        raise LabelError(index, _diagnosis(text))
    factors: dict[int, int] = {}
    for letter, digits in _FACTOR.findall(text):
        if len(digits) > len(str(max_qubits)) or (site := int(digits)) >= max_qubits:
            raise LabelError(
                index,
                f"{shown(label)} names site {digits[:_SHOWN_CHARACTERS]}, "
                f"but sites count from 0 and must be below {max_qubits}",
            )
        if site in factors:
            raise LabelError(index, f"{shown(label)} names site {site} twice")
        factors[site] = LETTERS.index(letter)
    return ParsedLabel(factors, dense=False)


def shown(label: object) -> str:
    text = repr(str(label) if isinstance(label, str) else label)
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."


def _diagnosis(text: str) -> str:
    if not text:
        return "the label is empty; the identity is written 'I'"
    if stray := re.search(r"[^IXYZ0-9\s]", text):
        return (
            f"{shown(text)} holds {stray.group()!r}; "
            "a label has only the capitals I, X, Y and Z, site numbers and spaces"
        )
    return (
        f"{shown(text)} is neither sparse, with a site right after each letter ('X0 Y3'), "
        "nor dense, with letters alone ('XIIY')"
    )
