"""OpenFermion's operators on qubits."""

from typing import Any

from eeb_learn._io.libraries.plain_forms import Terms
from eeb_learn._io.sources.tabular import is_instance


def terms(thing: Any) -> Terms | None:
    """A ``QubitOperator``."""
    if not is_instance(thing, "openfermion", "QubitOperator"):
        return None
    return Terms([*map(dict, thing.terms)], [*thing.terms.values()])
