"""What a user can ask for, and how it is spelt."""

import difflib
import re
from dataclasses import dataclass

from eeb_learn._data.sites import checked_sites, outside_system
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import PauliBatch

DISTANCES = ("fidelity", "trace_distance", "relative_entropy")
RESPONSES = ("specific_heat", "magnetisation", "susceptibility")
#: For each name, the numbers of arguments that it takes and an example.
_FORMS = {
    "entropy": ((0, 1), "entropy or entropy:0-3"),
    "mutual_information": ((2,), "mutual_information:0-3:4-7"),
    "spectrum": ((1,), "spectrum:4"),
} | {name: ((0,), name) for name in ("energy", *DISTANCES, *RESPONSES)}
_SPELLINGS = {"magnetization": "magnetisation"}
_LABEL = re.compile(r"[IXYZ][IXYZ\d\s]*")


@dataclass(frozen=True, eq=False)
class Quantity:
    """One thing to predict.

    Attributes:
        text: As the user typed it.
        kind: Its name, or ``label``.
        string: A label's one string.
        regions: The ascending sites of each subsystem; none for the whole system.
        count: The number of levels of a spectrum.
    """

    text: str
    kind: str
    string: PauliBatch | None = None
    regions: tuple[tuple[int, ...], ...] = ()
    count: int = 1


def parse_quantity(text: object, qubits: int) -> Quantity:
    """Read a label, or a name with its arguments after colons."""
    if not isinstance(text, str):
        raise InputError(f"Expected a quantity such as 'entropy' or 'Z0 Z5', got {text!r}.")
    if _LABEL.fullmatch(text.strip()):
        return Quantity(text, "label", string=_string(text.strip(), qubits))
    name, *arguments = (part.strip() for part in text.split(":"))
    name = name.lower().replace("-", "_")
    name = _SPELLINGS.get(name, name)
    if name not in _FORMS:
        close = difflib.get_close_matches(name, _FORMS, n=1)
        raise InputError(
            f"There is no quantity {text!r}.{f' Did you mean {close[0]}?' if close else ''} "
            f"Expected a label such as 'Z0 Z5', or one of {', '.join(_FORMS)}."
        )
    counts, example = _FORMS[name]
    if len(arguments) not in counts:
        raise InputError(f"Expected {name} to be written as in {example}, got {text!r}.")
    if name == "spectrum":
        if not re.fullmatch(r"[0-9]{1,9}", arguments[0]) or not int(arguments[0]):
            raise InputError(f"Expected a positive number of levels, as in {example}: {text!r}.")
        return Quantity(text, name, count=int(arguments[0]))
    try:
        regions = tuple(tuple(sorted(checked_sites(sites, qubits))) for sites in arguments)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
    if len(regions) == 2 and (shared := set(regions[0]) & set(regions[1])):
        raise InputError(f"{text}: the two subsystems overlap, at site {min(shared)}.")
    return Quantity(text, name, regions=regions)


def _string(label: str, qubits: int) -> PauliBatch:
    try:
        string = PauliBatch.from_labels([label])
    except ValueError as error:
        raise InputError(f"{label!r} is no Pauli label: {error}.") from None
    if label.isalpha() and label != "I" and len(label) != qubits:
        raise InputError(
            f"The label {label!r} has {len(label)} letters and no sites, but there are {qubits} "
            "qubits. Name the sites, as in 'Z0 Z1'."
        )
    sites = string.factors()[1]
    if sites.max(initial=0) >= qubits:
        cause = outside_system(int(sites.max()), qubits, lowest=int(sites.min()))
        raise InputError(f"{label}: {cause}")
    return string.with_qubits(qubits)
