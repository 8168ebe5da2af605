"""QuTiP's matrices, whose first tensor factor is site 0."""

from typing import Any

from eeb_learn._io.libraries.plain_forms import Matrix
from eeb_learn._io.sources.tabular import is_instance


def matrix(thing: Any) -> Matrix | None:
    """A ``Qobj``."""
    if not is_instance(thing, "qutip", "Qobj"):
        return None
    # Three levels, or a cavity of four, must not pass for qubits. Qobj(array) has one factor.
    factors = thing.dims[1] if thing.isbra else thing.dims[0]
    if thing.issuper or (len(factors) > 1 and set(factors) != {2}):
        raise ValueError(
            f"expected a Qobj on qubits, got the dims {thing.dims}; use ptrace to keep the qubits"
        )
    doubt = (
        f"The Qobj has the dims {thing.dims}: one system of {factors[0]} levels, which was read as "
        "several qubits. If it is that, set its dims to say so. If not, the result means nothing."
    )
    return Matrix(thing.full(), "standard", (doubt,) * (set(factors) != {2}))
