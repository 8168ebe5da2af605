"""What a user may say of a file. This module imports nothing heavy, for the sake of ``--help``."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from eeb_learn._vocabulary.errors import InputError

Where: TypeAlias = str | Mapping[str, object] | Sequence[str] | None
#: Names with commas between them, or a sequence of such texts.
Names: TypeAlias = str | Sequence[str] | None


@dataclass(frozen=True)
class ReadOptions:
    """How to read a source, where it does not show that itself.

    Attributes:
        format: Its conventions; see `formats.FORMAT_DESCRIPTIONS`.
        where: The rows to keep, as in ``"beta=1.0"`` or ``"temperature>2"``.
        by: The fields whose values tell its runs apart.
        array: The array of a container that holds the data.
        axes: What each axis of that array is, as in ``"row,column,run,shot"``.
        columns: The names of a table's columns; ``-`` skips one.
        qubits: The number of qubits, for packed bits, which do not show it.
    """

    format: str | None = None
    where: Where = None
    by: Names = None
    array: str | None = None
    axes: Names = None
    columns: Names = None
    qubits: int | None = None

    def flags(self) -> str:
        """The options as they are typed in a shell.

        >>> ReadOptions(array="run 1", axes=["site", "shot"], where="T>2").flags()
        "--array 'run 1' --axes site,shot --where 'T>2'"
        """
        pairs = [
            (flag, getattr(self, flag)) for flag in ("array", "axes", "columns", "format", "by")
        ]
        words = [(f, v if isinstance(v, str) else ",".join(v)) for f, v in pairs if v]
        if isinstance(self.where, Mapping):
            words += [("where", f"{key}={value}") for key, value in self.where.items()]
        elif self.where:
            conditions = [self.where] if isinstance(self.where, str) else self.where
            words += [("where", condition) for condition in conditions]
        words += [("lattice", f"chain:{self.qubits}")] * bool(self.qubits)
        return " ".join(f"--{flag} {shlex.quote(value)}" for flag, value in words)


def listed_names(names: Names, flag: str) -> tuple[str, ...]:
    """The single names.

    >>> listed_names(["row, column", "shot"], "--axes")
    ('row', 'column', 'shot')
    """
    if names is None:
        return ()
    texts = names if isinstance(names, Sequence) and not isinstance(names, str) else [names]
    found = tuple(name.strip() for text in texts for name in str(text).split(","))
    if not all(found) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"Expected names with commas between them for {flag}, got {names!r}.")
    return found
