"""The ``eeb-learn`` command. NumPy is imported only once the arguments have been parsed."""

import os
import sys
import warnings
from collections.abc import Sequence

from eeb_learn._cli import terminal
from eeb_learn._cli.arguments import parse
from eeb_learn._cli.status import Status
from eeb_learn._vocabulary.errors import ComputationError, InputError

_TRACEBACK_VARIABLE = "EEB_LEARN_TRACEBACK"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    terminal.spell_out_unencodable()
    try:
        try:
            subcommand, options, quiet = parse(sys.argv[1:] if argv is None else argv)
        finally:
            terminal.flush()
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
            return subcommand.run(options, quiet)
    except KeyboardInterrupt:
        terminal.tell("eeb-learn: interrupted")
        return Status.INTERRUPTED
    except Exception as error:
        if os.environ.get(_TRACEBACK_VARIABLE):
            raise
        status, message = _explain(error)
        terminal.tell(f"eeb-learn: error: {message}")
        return status


def _explain(error: Exception) -> tuple[Status, str]:
    if isinstance(error, InputError | ModuleNotFoundError):
        return Status.BAD_INPUT, str(error)
    if isinstance(error, ComputationError | OSError):
        return Status.FAILED, str(error)
    if isinstance(error, MemoryError):
        return Status.FAILED, (
            "Out of memory. Try --method windows, a smaller --locality or fewer qubits; "
            "with learn, also fewer --workers or a smaller --max-window."
        )
    return Status.FAILED, (
        f"Unexpected {type(error).__name__}: {error}\n"
        f"This is a fault in eeb-learn. Set {_TRACEBACK_VARIABLE}=1 to see where it arose."
    )
