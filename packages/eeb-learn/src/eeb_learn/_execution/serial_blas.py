"""Holding BLAS to one thread, for work that is made of many small matrix operations."""

import threading
from contextlib import ExitStack
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  # The controller sees only the libraries that are loaded.
from threadpoolctl import ThreadpoolController


class _SerialBlas:
    """Holds BLAS to one thread in every thread of this process that is inside.

    That avoids oversubscription, and makes the rounding independent of the number of cores. Under
    MKL a limit belongs to one thread, so each thread sets its own. Under OpenBLAS it belongs to the
    process, so the first limit that was set is lifted only by the last thread to leave.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._first = ExitStack()
        self._limits: dict[int, list[ExitStack]] = {}

    def __enter__(self) -> None:
        with self._lock:
            own = ExitStack()
            keeper = own if self._limits else self._first
            keeper.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._limits.setdefault(threading.get_ident(), []).append(own)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            thread = threading.get_ident()
            self._limits[thread].pop().close()
            if not self._limits[thread]:
                del self._limits[thread]
            if not self._limits:
                self._first.close()


@cache
def _controller() -> Any:
    return ThreadpoolController()


SERIAL_BLAS = _SerialBlas()
