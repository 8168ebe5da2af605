"""A command's output files: checked before the work, written after it."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from eeb_learn._cli import terminal
from eeb_learn._io.writing import is_stream, require_writable
from eeb_learn._vocabulary.errors import InputError

STANDARD_OUTPUT = "-"


def check_outputs(outputs: Mapping[str, str], inputs: Iterable[object]) -> None:
    """Raise InputError if an output cannot be written, or would replace an input or another output.

    Args:
        outputs: The path given for each option.
        inputs: The values of the options that may name files to read.
    """
    taken = [(path, "an input") for path in inputs if isinstance(path, str) and _is_file(path)]
    for option, path in outputs.items():
        if path != STANDARD_OUTPUT:
            require_writable(path)
            if is_stream(path):
                continue
        elif option == "--certificate":
            raise InputError("--certificate writes a binary file. Give a file name.")
        for other, role in taken:
            if _same_file(path, other):
                raise InputError(f"{option} {path} would overwrite {role}. Choose another name.")
        taken.append((path, f"the output of {option}"))


def uses_standard_output(outputs: Mapping[str, str]) -> bool:
    """Whether a file goes to standard output, where a summary would spoil it."""
    return any(path in (STANDARD_OUTPUT, "/dev/stdout") for path in outputs.values())


def write_output(path: str, save: Callable[[str], None]) -> bool:
    """Save to the path, or say why that failed. The other outputs may still be written."""
    try:
        if path != STANDARD_OUTPUT:
            save(path)
            return True
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "output")
            save(str(copy))
            terminal.write(sys.stdout, copy.read_text(encoding="utf-8"))
    except BrokenPipeError:
        return True
    except OSError as error:
        terminal.tell(f"eeb-learn: error: Cannot write {path}: {error.strerror or error}.")
        return False
    except InputError as error:
        terminal.tell(f"eeb-learn: error: {error}")
        return False
    return True


def _is_file(path: str) -> bool:
    return os.path.isfile(os.path.expanduser(path))


def _same_file(first: str, second: str) -> bool:
    first, second = (os.path.realpath(os.path.expanduser(path)) for path in (first, second))
    return first == second or (
        _is_file(first) and _is_file(second) and os.path.samefile(first, second)
    )
