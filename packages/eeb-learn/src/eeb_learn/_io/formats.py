"""The names that ``format`` takes. This module imports nothing heavy, for the sake of ``--help``.

The kind of data is always detected. A format declares what no file shows: the order of the
qubits, the meaning of integer codes, and which outcome is +1.
"""

from eeb_learn._vocabulary.errors import InputError

FORMAT_DESCRIPTIONS = {
    "standard": "site 0 on the left; basis codes 0 = X, 1 = Y, 2 = Z",
    "qiskit": "qubit 0 on the right of labels, bases and outcomes, and last in a density matrix",
    "qiskit-experiments": "as qiskit, with basis codes 0 = Z, 1 = X, 2 = Y listed from qubit 0",
    "pennylane": "wire 0 on the left; basis codes 0 = X, 1 = Y, 2 = Z; shadows as (bits, recipes)",
    "cirq": "the first measured qubit on the left, and as the highest bit of an integer outcome",
    "dimod": "samples of 0 and 1, where 1 means the spin +1",
    "aquila": "samples of 0 and 1, where 1 is an atom in its ground state",
    "pulser": "in counts, 1 is an excited atom; in a state, the excited level comes first",
    "netket": "an array of samples is chains × length × sites",
    "b8": "Stim's samples, packed eight to a byte",
    "huang": "the number of qubits, then one shot a line, as in Z 1 Y -1",
}
FORMATS = tuple(FORMAT_DESCRIPTIONS)

_OTHER_NAMES = {"auto": None, "bloqade": "aquila", "pasqal": "pulser", "stim-b8": "b8"}
_OTHER_NAMES |= dict.fromkeys(("stim", "01", "stim-01", "pytket"), "standard")
#: Where the bit 1 is the eigenvalue +1, and how a note says so.
ONE_IS_PLUS = {
    "dimod": "as in dimod, 1 means +1 and 0 means −1",
    "aquila": "as on Aquila, 1 is the ground state, +1, and 0 an excited atom, −1",
}

#: The letters that the basis codes 0, 1 and 2 stand for, in the formats that have such codes.
BASIS_CODINGS = {"standard": "XYZ", "pennylane": "XYZ", "qiskit-experiments": "ZXY"}


def checked_format(format: object) -> str | None:
    """Return the format's own spelling, or None where none is declared."""
    if format is None:
        return None
    name = format.strip().lower().replace("_", "-") if isinstance(format, str) else None
    if name in _OTHER_NAMES:
        return _OTHER_NAMES[name]
    if name not in FORMATS:
        raise InputError(
            f"The format must be one of {', '.join(FORMATS)}; got {format!r}. It declares the "
            "qubit order and the basis codes. The kind of file is detected without it."
        )
    return name


def order_hint(format: str | None) -> str:
    """What to add to a note on the qubit order, where that order was only the default."""
    return " (for Qiskit's order use --format qiskit)" if format is None else ""


def is_right_to_left(format: str | None) -> bool:
    """Whether the format writes qubit 0 last."""
    return format in ("qiskit", "qiskit-experiments")


class QiskitsOwnOrder(str):
    """The note on data whose order came from Qiskit's objects, and not from a format."""


def require_order(format: str | None, own: str, place: str, what: str) -> tuple[str, ...]:
    """Refuse a format that contradicts an object's ``own``, and give any note on that order."""
    if format is not None and is_right_to_left(format) != is_right_to_left(own):
        side = "right" if is_right_to_left(own) else "left"
        raise InputError(
            f"{place}: {what} has its own qubit order, with qubit 0 on the {side}, which the "
            f"format {format!r} contradicts. Write any bases in that order too, and leave the "
            "format out."
        )
    if format is None and is_right_to_left(own):
        return (QiskitsOwnOrder("The qubit order comes from Qiskit's own objects."),)
    return ()
