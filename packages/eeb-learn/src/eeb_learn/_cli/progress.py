"""Progress on standard error, for long runs only."""

import logging
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from eeb_learn._cli import terminal

if TYPE_CHECKING:
    from eeb_learn._vocabulary.types import Progress

# In seconds. A terminal has one line, redrawn; a log gains a line each time, so it hears less.
_TERMINAL_DELAY, _TERMINAL_INTERVAL = 2.0, 0.25
_LOG_DELAY, _LOG_INTERVAL = 5.0, 15.0


class ProgressDisplay:
    """Remembers the latest report, and draws it when asked."""

    def __init__(self, stream: TextIO, stage: str) -> None:
        self._stream = stream
        self._start = time.monotonic()
        self._latest: tuple[str, int, int | None, float] = (stage, 0, None, self._start)
        self._drawn_width = 0

    def report(self, stage: str, done: int, total: int | None) -> None:
        """The callback that the library is given."""
        last_stage, last_done, _, since = self._latest
        if stage != last_stage or done < last_done:
            since = time.monotonic()
        self._latest = (stage, done, total, since)

    def draw(self) -> None:
        """Redraw the terminal's line, or add a line to the log."""
        from tqdm import tqdm  # Only a long job pays for the import.

        stage, done, total, since = self._latest
        now = time.monotonic()
        clock = f"[{tqdm.format_interval(now - self._start)}] {stage}"
        if not self._stream.isatty():
            count = f": {done:,} of {total:,}" if total else ""
            terminal.write(self._stream, f"{clock}{count}\n")
            return
        width = min(100, shutil.get_terminal_size().columns - 1)
        line = clock
        if total:
            layout = "{desc} |{bar}| {n_fmt}/{total_fmt}, {remaining} left"
            line = tqdm.format_meter(
                done, total, now - since, ncols=width, prefix=clock, ascii=True, bar_format=layout
            )
        terminal.write(self._stream, "\r" + line[:width].ljust(width))
        self._drawn_width = width

    def erase(self) -> None:
        """Leave a terminal as it was."""
        if self._drawn_width:
            terminal.write(self._stream, "\r" + " " * self._drawn_width + "\r")


@contextmanager
def show_progress(stage: str, *, quiet: bool) -> Iterator["Progress"]:
    """Yield a progress callback, and show what it hears once the work has run for a while.

    A thread draws, so that the clock runs during a long step that reports nothing.
    """
    if quiet or sys.stderr is None:
        with _relaying_log(logging.WARNING, lambda: None):
            yield lambda *_: None
        return
    display = ProgressDisplay(sys.stderr, stage)
    delay, interval = (
        (_TERMINAL_DELAY, _TERMINAL_INTERVAL)
        if sys.stderr.isatty()
        else (_LOG_DELAY, _LOG_INTERVAL)
    )
    finished = threading.Event()

    def keep_drawing() -> None:
        pause = delay
        while not finished.wait(pause):
            display.draw()
            pause = interval

    thread = threading.Thread(target=keep_drawing, daemon=True)
    thread.start()
    try:
        with _relaying_log(logging.INFO, display.erase):
            yield display.report
    finally:
        finished.set()
        thread.join()
        display.erase()


@contextmanager
def _relaying_log(level: int, make_room: Callable[[], None]) -> Iterator[None]:
    """Print at once what the library logs, such as that a job will be long."""

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            make_room()
            say = terminal.warn if record.levelno >= logging.WARNING else terminal.tell
            say(record.getMessage())

    logger, relay = logging.getLogger("eeb_learn"), Relay()
    earlier = logger.level
    logger.setLevel(level)
    logger.addHandler(relay)
    try:
        yield
    finally:
        logger.removeHandler(relay)
        logger.setLevel(earlier)
