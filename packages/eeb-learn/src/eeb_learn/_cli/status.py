"""The exit statuses, on which scripts rely."""

from enum import IntEnum


class Status(IntEnum):
    """How a command ended."""

    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    RULED_OUT = 3
    INTERRUPTED = 130  # 128 + SIGINT, as shells report it
