"""Stim's Pauli strings, which have qubit 0 on the left."""

from typing import Any

from eeb_learn._io.libraries.plain_forms import Terms
from eeb_learn._io.sources.tabular import is_instance


def terms(thing: Any) -> Terms | None:
    """A ``PauliString``."""
    if not is_instance(thing, "stim", "PauliString"):
        return None
    return Terms([{qubit: "IXYZ"[code] for qubit, code in enumerate(thing)}], [thing.sign])
