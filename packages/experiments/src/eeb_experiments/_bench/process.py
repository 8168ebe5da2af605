"""Run a command, and watch its wall time and the memory of all its processes."""

import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

# Memory is sampled this often: a sample takes a few milliseconds of one core.
_POLL_SECONDS = 0.05


class MeasurementError(RuntimeError):
    """A measured process failed. The message is the last line that it wrote."""


@dataclass(frozen=True)
class Usage:
    """What a process printed and used."""

    output: str
    seconds: float
    peak_bytes: int


def watch(command: Sequence[str], accepted: Sequence[int] = (0,)) -> Usage:
    """Run the command to its end, which must be one of the `accepted` exit statuses."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start, peak = time.perf_counter(), 0
        with subprocess.Popen(command, stdout=output, stderr=errors) as process:
            try:
                while process.poll() is None:
                    peak = max(peak, _resident_bytes(process.pid))
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_SECONDS)
            finally:
                process.kill()
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if process.returncode not in accepted:
            lines = errors.read().decode(errors="replace").strip().splitlines()
            raise MeasurementError(lines[-1] if lines else f"exit status {process.returncode}")
        return Usage(output.read().decode(errors="replace"), seconds, peak)


def _resident_bytes(pid: int) -> int:
    """The sum over the process and its descendants. Pages that they share count for each."""
    total = high_water_mark = 0
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in (root, *root.children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_info().rss
    # Linux keeps each process's own peak, which catches what falls between two samples.
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                high_water_mark = 1024 * int(line.split()[1])
    return max(total, high_water_mark)
