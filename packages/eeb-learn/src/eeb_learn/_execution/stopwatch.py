"""Timing the stages of a computation, and announcing them."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from eeb_learn._vocabulary.types import Progress


class Stopwatch:
    """Adds up the seconds spent in named stages."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.seconds: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Tell ``progress`` that the stage has begun, and time it."""
        self.progress(name, 0, None)
        start = perf_counter()
        yield
        self.seconds[name] = self.seconds.get(name, 0.0) + perf_counter() - start
