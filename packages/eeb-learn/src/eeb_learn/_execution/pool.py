"""Running many small tasks, with the same result wherever it runs."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager
from numbers import Integral
from typing import TypeVar

from eeb_learn._execution.processes import ProcessExecutor
from eeb_learn._execution.serial_blas import SERIAL_BLAS
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Progress, no_progress

T = TypeVar("T")

# Enough to keep a cluster busy, and few enough that their data take little memory.
_MOST_PENDING = 512


def _run_task(task: Callable[[], T]) -> T:
    with SERIAL_BLAS:
        return task()


def local_cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def require_workers(executor: Executor | None, workers: int | None) -> None:
    """Refuse options that name no place to run."""
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"Expected workers to be a whole number of at least 1, got {workers!r}.")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"Expected a concurrent.futures executor, got {type(executor).__name__}.")
    if executor is not None and workers is not None:
        raise InputError("Give an executor or a number of local workers, not both.")


class Pool:
    """Runs tasks on an executor, or in this thread if there is none, and reports progress."""

    def __init__(self, executor: Executor | None, progress: Progress) -> None:
        self._executor = executor
        self._progress = progress

    def run(self, stage: str, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """The tasks' results, in order."""
        return list(self.stream(stage, tasks, len(tasks)))

    def stream(self, stage: str, tasks: Iterable[Callable[[], T]], count: int) -> Iterator[T]:
        """The same for ``count`` tasks, which are made and dropped while others run."""
        self._progress(stage, 0, count)
        with closing(self._results(iter(tasks))) as results:
            for done, result in enumerate(results, start=1):
                self._progress(stage, done, count)
                yield result

    def as_finished(self, tasks: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T | Exception]]:
        """Each task's number and its result or error, as soon as it has one."""
        futures: dict[Future[T], int] = {}
        try:
            finishing: Iterable[tuple[int, Callable[[], T]]] = enumerate(tasks)
            if self._executor is not None:
                for number, task in enumerate(tasks):
                    futures[self._executor.submit(_run_task, task)] = number
                finishing = ((futures[future], future.result) for future in as_completed(futures))
            for number, result in finishing:
                try:
                    yield number, result()
                except Exception as error:
                    yield number, error
        finally:
            for future in futures:
                future.cancel()

    def _results(self, tasks: Iterator[Callable[[], T]]) -> Generator[T, None, None]:
        if self._executor is None:
            yield from (task() for task in tasks)
            return
        pending: deque[Future[T]] = deque()
        try:
            for task in tasks:
                pending.append(self._executor.submit(_run_task, task))
                while len(pending) > _MOST_PENDING or (pending and pending[0].done()):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


IN_THIS_THREAD = Pool(None, no_progress)


@contextmanager
def open_pool(
    executor: Executor | None, workers: int, progress: Progress, *, long: bool = False
) -> Iterator[Pool]:
    """A pool on the given executor, or else on local workers.

    Threads start at once and copy no data, and NumPy's linear algebra runs outside the
    interpreter's lock. The rest does not, so a ``long`` job is worth the start of processes.
    """
    with ExitStack() as stack:
        stack.enter_context(SERIAL_BLAS)
        if executor is None and workers > 1:
            local = ProcessExecutor(workers) if long else ThreadPoolExecutor(workers, "eeb-learn")
            executor = stack.enter_context(local)
        yield Pool(executor, progress)
