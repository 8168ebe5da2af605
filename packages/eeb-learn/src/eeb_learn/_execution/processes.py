"""Local worker processes, for long jobs of steps so small that threads queue for the interpreter.

Those of `multiprocessing` import the user's script again, which then needs a ``__main__`` guard.
These import only this package. Each is fed through its pipes by one thread.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from eeb_learn._vocabulary.errors import ComputationError

T = TypeVar("T")

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_READY = b"ready\n"
# Otherwise glibc hands the freed arrays of each step back to the system, only to ask again.
_KEEP_MEMORY = {"MALLOC_TOP_PAD_": str(32 << 20)}


class ProcessExecutor(ThreadPoolExecutor):
    """Runs each task in a worker process, or in its thread if no process can be started."""

    def __init__(self, workers: int) -> None:
        self._own = threading.local()
        self._processes: list[subprocess.Popen[bytes]] = []
        super().__init__(workers, "eeb-learn", self._start)

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return super().submit(self._run, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the processes at once, with whatever they are running."""
        super().shutdown(False, cancel_futures=True)
        for process in self._processes:
            process.kill()
        super().shutdown()
        for process in self._processes:
            process.kill()
            with suppress(OSError):
                process.communicate()

    def _start(self) -> None:
        self._own.process, self._own.died, pipe = None, False, subprocess.PIPE
        if getattr(sys, "frozen", False) or not sys.executable:
            return
        with suppress(OSError):
            command = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)]
            process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, env=_KEEP_MEMORY | os.environ
            )
            self._processes.append(process)
            if process.stdout and process.stdout.readline() == _READY:
                self._own.process = process

    def _run(self, task: Callable[[], T]) -> T:
        if self._own.died:
            self._start()
        if (process := self._own.process) is None:
            return task()
        try:
            process.stdin.write(pickle.dumps(task))
            process.stdin.flush()
            result: T
            result, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._own.died = True
            raise ComputationError(
                "A worker process ended unexpectedly, perhaps for want of memory. "
                "Try fewer workers."
            ) from None
        if error is not None:
            raise error
        return result


def serve() -> None:
    """Run the tasks that come on the standard input, until it closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # An interrupted parent ends its workers.
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    answer = _READY
    with suppress(EOFError, BrokenPipeError), results:
        while True:
            results.write(answer)
            results.flush()
            task = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps((task(), None))
            except Exception as error:
                answer = pickle.dumps((None, error))
