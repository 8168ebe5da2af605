"""Rewrite labels, as people and other libraries spell them, into what pauli-algebra reads."""

import re
from numbers import Number
from typing import Any

from eeb_learn._io.libraries.adapters import terms_of
from eeb_learn._io.sources.places import shown
from eeb_learn._io.sources.text import plain
from pauli_algebra import PauliString

_WRAPPER = re.compile(
    r"""(?:stim\.)?pauli(?:string)?\(["'](.*)["']\)|[<⟨〈](.*)[>⟩〉]|\[(.*)\]|\((.*)\)""",
    re.IGNORECASE | re.DOTALL,
)
_NAME_BEFORE_LETTER = re.compile(r"(?:QML\.)?(?:PAULI|SIGMA|Σ)[_^]?(?=[XYZ])|QML\.")
_SITE = re.compile(r"([IXYZ]) ?[_^:]? ?(?:[(\[{] ?(?:WIRES=\[?)?)?Q?([0-9]+)(?: ?[)\]}]){0,2}")
_JOINERS = re.compile(r"[\s*@⊗·×,;.]+")
_CANONICAL = re.compile(r"[IXYZ]+|(?:[IXYZ][0-9]++ ?)++")


def canonical_label(label: Any) -> tuple[str, int]:
    """Return a label in capitals with nothing else between its factors, and the sign before it.

    Raises:
        ValueError: If it is no label. The sites are left for the parser to check.

    >>> canonical_label("-x(0) @ y(3)"), canonical_label("+X_Z")
    (('X0 Y3', -1), ('XIZ', 1))
    """
    text = plain(label if isinstance(label, str) else _label_of(label))
    if wrapped := _WRAPPER.fullmatch(text):
        if not (inside := wrapped[wrapped.lastindex or 0].strip()) and text[0] in "[(":
            return "I", 1
        text = inside
    sign = -1 if text.startswith("-") else 1
    text = text[1:].lstrip() if text.startswith(("+", "-")) else text
    if re.match(r"[ij]\*?[IXYZ_]", text) and not re.search("[xyz]", text):
        raise ValueError(f"{shown(label)} has a factor of i, so it is not Hermitian")
    if text.endswith(("...", "…")):
        raise ValueError(
            f"{shown(label)} was cut short when printed; in Qiskit use to_label(), not str()"
        )
    if text.isdigit():
        raise ValueError(
            f"expected a label such as 'X0 Y3' or 'XIIY', got {shown(label)}; libraries number "
            "the letters differently, so write them as letters"
        )
    capitals = _NAME_BEFORE_LETTER.sub("", text.upper())
    capitals = re.sub(r"IDENTITY|\bID(?![A-Z])|𝟙", "I", capitals).replace("I()", "I")
    if re.search("[0-9]", capitals):
        rewritten = _JOINERS.sub(" ", _SITE.sub(r"\1\2 ", capitals)).strip()
    else:
        rewritten = _JOINERS.sub("", capitals).replace("_", "I")
    if not text:
        raise ValueError("the label is empty; the identity is written 'I'")
    if not _CANONICAL.fullmatch(rewritten):
        stray = re.search("[^IXYZ0-9 ]", rewritten)
        fault = f"has the unknown letter {stray[0]!r}" if stray else "needs one site per letter"
        raise ValueError(
            f"the label {shown(label)} {fault}; expected I, X, Y and Z, as in 'X0 Y3' or 'XIIY'"
        )
    return rewritten, sign


def is_label(cell: str) -> bool:
    """Whether a cell reads as a label."""
    try:
        canonical_label(cell)
    except ValueError:
        return False
    return True


def _label_of(thing: Any) -> str:
    """An object's label. Where the object knows its qubit order, the label names its sites."""
    if isinstance(thing, PauliString):
        return thing.label
    if (terms := terms_of(thing)) is not None:
        return terms.bare_label()
    if isinstance(thing, tuple) and all(isinstance(f, tuple) and len(f) == 2 for f in thing):
        return " ".join(f"{letter}{site}" for site, letter in thing) or "I"  # OpenFermion's keys.
    if thing is None or (isinstance(thing, float) and thing != thing):
        return ""
    if isinstance(thing, Number):
        raise ValueError(f"expected a label such as 'X0 Y3' or 'XIIY', got {shown(thing)}")
    return str(thing)
