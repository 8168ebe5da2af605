"""Holding BLAS to one thread, for work that is made of many small matrix operations."""

import threading
from contextlib import ExitStack
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  # The controller sees only the libraries that are loaded.
from threadpoolctl import ThreadpoolController


class _SerialBlas:
    """Holds BLAS to one thread while any thread of this process is inside.

    That avoids oversubscription, and makes the rounding independent of the number of cores. The
    limit belongs to the whole process, so the first to enter sets it and the last one lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._inside == 0:
                self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._inside += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._inside -= 1
            if self._inside == 0:
                self._limit.close()


@cache
def _controller() -> Any:
    return ThreadpoolController()


SERIAL_BLAS = _SerialBlas()
