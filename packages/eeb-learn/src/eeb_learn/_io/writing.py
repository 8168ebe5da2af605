"""Writing files: early checks, and replacement in one step."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from eeb_learn._vocabulary.errors import InputError


def require_writable(path: str | os.PathLike[str]) -> None:
    """Raise InputError unless `atomic_write` can write to the path. Nothing is left behind."""
    name = os.fspath(path)
    if not name:
        raise InputError("The name of an output file is empty.")
    try:
        if os.path.isdir(name) or name.endswith(("/", os.sep)):
            raise InputError(f"Cannot write {name}: it names a folder. Give a file name.")
        target = _target(name)
        if not is_stream(name):
            if not target.parent.is_dir():
                raise InputError(f"Cannot write {name}: there is no folder {target.parent}.")
            # Permission bits do not tell of read-only mounts or quotas; a trial does.
            trial = _temporary_beside(target)
            trial.touch(exist_ok=False)
            trial.unlink()
        try:
            os.stat(name)
        except FileNotFoundError:
            return
    except OSError as error:
        raise InputError(f"Cannot write {name}: {error.strerror}.") from error
    if not os.access(name, os.W_OK):
        raise InputError(f"Cannot write {name}: the file is read-only.")


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the path's place only once it is complete.

    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    require_writable(path)
    if is_stream(path):
        with open(path, "ab") as stream:
            yield stream
        return
    target = _target(path)
    temporary = _temporary_beside(target)
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as file:
        # A file name in a note may hold bytes that are no valid Unicode.
        file.write(text.encode("utf-8", "backslashreplace"))


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a device, a pipe or an open descriptor, which must not be replaced."""
    if os.path.abspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/")):
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _target(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".eeb-learn-{secrets.token_hex(8)}.tmp")
