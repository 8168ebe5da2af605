"""The stated limits, and the check of memory that comes before a large allocation."""

import ctypes
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from eeb_learn._vocabulary.errors import InputError

#: Ten times the largest system that the benchmarks cover.
MAX_QUBITS = 10_000
#: A search space on more sites than this leaves no margin inside the largest window.
MAX_LOCALITY = 6
#: Holds every four-site term of a 5,000-qubit chain.
MAX_TERMS = 1_000_000
#: A window is diagonalised exactly, many times over, and each further site costs a factor of 8.
MAX_WINDOW = 10
#: A density matrix becomes a table of 4ⁿ strings, 17 million at this size.
MAX_DENSITY_QUBITS = 12
#: Sums of counts stay exact in floating point up to here.
MAX_SHOTS = 2**53
#: Far above a row of ``MAX_QUBITS`` outcomes. JSON may be one line of any length.
MAX_LINE_LENGTH = 2**22

#: Replaces the detected memory, in gigabytes.
MEMORY_VARIABLE = "EEB_LEARN_MEMORY_GB"
#: A small laptop, for systems that do not tell.
_ASSUMED_MEMORY = 8 * 10**9


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse work that needs more memory than there is.

    Args:
        size: The estimate, in bytes.
        what: The subject of a sentence, such as "The moment matrix".
        advice: A sentence on what to try.
    """
    limit = memory_limit()
    if size > limit:
        raise InputError(
            f"{what} would need about {describe_bytes(size)} of memory, and there is "
            f"{describe_bytes(limit)}. {advice}"
        )


def require_qubits(qubits: int, what: str) -> None:
    """Refuse a system that is empty or above ``MAX_QUBITS``; ``what`` names its source."""
    if not 1 <= qubits <= MAX_QUBITS:
        raise InputError(f"{what}: expected 1 to {MAX_QUBITS:,} qubits, got {qubits:,}.")


def describe_bytes(size: float) -> str:
    """Write a size in the unit that suits it, as in "3.2 GB"."""
    size = float(min(size, 1e300))
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def memory_limit() -> int:
    """The bytes that this process can hope for: the machine's, or its container's if fewer.

    Memory in use by others is not subtracted, so that a job is refused or not regardless of
    what else happens to run.
    """
    if stated := os.environ.get(MEMORY_VARIABLE):
        try:
            if (limit := int(float(stated) * 1e9)) > 0:
                return limit
        except (ValueError, OverflowError):
            pass
        raise InputError(f"{MEMORY_VARIABLE} must be a positive number, got {stated!r}.")
    return min([_physical_memory(), *_address_space_limits(), *control_group_limits()])


def control_group_limits(root: Path = Path("/")) -> Iterator[int]:
    """The memory caps of this process's control groups and their parents (Linux, v1 and v2)."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        controllers, _, path = membership.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            try:
                yield int((root / "sys/fs/cgroup" / mount / folder / name).read_text())
            except (OSError, ValueError):  # No such level here, or its cap is "max".
                continue


def _address_space_limits() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        if (soft := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield soft


def _physical_memory() -> int:
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong(0)
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        size = kilobytes.value * 1024
    else:
        try:
            size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        except (ValueError, OSError):
            size = 0
    return size if size > 0 else _ASSUMED_MEMORY
