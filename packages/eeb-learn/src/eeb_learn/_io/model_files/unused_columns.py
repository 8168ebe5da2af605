"""Columns of the files that describe a model, which nothing reads."""

from collections.abc import Iterable

from eeb_learn._vocabulary.findings import Caveat, Finding

# What `Result.to_csv` writes beside a coefficient, so that a result can serve as a Hamiltonian.
_OF_A_RESULT = {"stderr", "bias", "group", "uncertainty", "lower", "upper"}
_OF_A_RESULT |= {"h_coefficient", "h_stderr", "h_uncertainty"}


class UnusedColumns(Caveat):
    source: str
    names: str
    text = "{source}: these columns were not used: {names}."


def unused_columns(source: str, names: Iterable[str]) -> list[Finding]:
    """A warning, unless all are known to be harmless. Any other may be a weight or a mask."""
    doubtful = [name for name in names if name not in _OF_A_RESULT]
    return [UnusedColumns(source, ", ".join(doubtful))] if doubtful else []
