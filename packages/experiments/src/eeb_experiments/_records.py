"""Files that a killed run leaves whole, and the record of the machine that wrote them."""

import csv
import io
import json
import os
import platform
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from eeb_experiments._errors import InputError
from eeb_experiments._types import Row

_DISTRIBUTIONS = (
    *("eeb-experiments", "eeb-learn", "gibbs-sim", "pauli-algebra"),
    *("numpy", "scipy", "pandas", "physics-tenpy", "distributed"),
)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which then takes the place of `path` in one step."""
    partial = path.with_name(f".partial-{path.name}")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 in one step."""
    with replacing(path) as partial:
        partial.write_bytes(text.encode())


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Write a table in one step. None and NaN become empty cells."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: cell for key, cell in row.items() if cell == cell} for row in rows)
    write_text(path, text.getvalue())


def make_folder(path: str | os.PathLike[str]) -> Path:
    """The folder, made if need be and known to be writable."""
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write to the folder {folder}.")
    return folder


def read_versioned(path: Path, newest: int) -> dict[str, Any]:
    """A JSON object whose ``format_version`` is at most `newest`."""
    try:
        document: dict[str, Any] = json.loads(path.read_bytes())
        found = int(document["format_version"])
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path} is not a record of eeb-experiments: {error}.") from error
    if found > newest:
        raise InputError(
            f"{path} has format version {found}, and this eeb-experiments reads up to version "
            f"{newest}. Upgrade eeb-experiments."
        )
    return document


def describe_machine() -> dict[str, Any]:
    """The hardware and the versions of this process."""
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9, 1),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "versions": {name: version(name) for name in _DISTRIBUTIONS},
    }


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor())
