"""Printing that survives a closed pipe and a terminal without Greek letters."""

import codecs
import io
import os
import shutil
import sys
import textwrap
import unicodedata
from typing import TextIO

_SPELLINGS = {
    "±": "+-", "−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "√": "sqrt", "∝": "~", "≈": "~",
    "≤": "<=", "≥": ">=", "≠": "!=", "⟨": "<", "⟩": ">", "²": "^2", "†": "^+", "→": "->",
    "Σ": "sum", "∞": "inf", "‘": "'", "’": "'", "“": '"', "”": '"', "‖": "||", "ℓ": "l",
}  # fmt: skip


def spell_out_unencodable() -> None:
    """Make the standard streams write ``beta`` and ``+-`` where they cannot write β and ±."""
    codecs.register_error("eeb-learn-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="eeb-learn-spell")


def show(text: str) -> None:
    """Print a result on standard output."""
    write(sys.stdout, text + "\n")


def tell(text: str) -> None:
    """Print a message on standard error."""
    write(sys.stderr, text + "\n")


def warn(text: str) -> None:
    """Print a warning on standard error."""
    tell(f"warning: {text}")


def write(stream: TextIO | None, text: str) -> None:
    """Write and flush. A reader that has left, as ``head`` does, is no failure of ours."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would print the same error.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise OSError(f"Cannot write to standard output: {error.strerror}.") from error


def flush() -> None:
    """Flush what argparse printed."""
    write(sys.stdout, "")


def text_width() -> int:
    """The column at which to wrap sentences."""
    return max(60, min(100, shutil.get_terminal_size((100, 40)).columns))


def wrapped(text: str) -> str:
    """The text with its long lines broken."""
    return "\n".join(
        textwrap.fill(line, text_width(), subsequent_indent="  ") for line in text.splitlines()
    )


def present(summary: str | None, warnings: tuple[str, ...]) -> None:
    """The summary holds the warnings too, and one screen should not show them twice."""
    if summary is not None:
        show(summary)
    if summary is None or not streams_are_joined():
        for warning in warnings:
            warn(warning)


def streams_are_joined() -> bool:
    """Whether standard output and standard error go to the same terminal, pipe or file."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, AttributeError):
        return False


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character, following = error.object[error.start], error.object[error.start + 1 :][:1]
    name = unicodedata.name(character, "")
    if character in _SPELLINGS:
        spelling = _SPELLINGS[character]
    elif name.startswith("GREEK"):
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        spelling = letter.title() if "CAPITAL" in name else letter.lower()
        spelling += " " if following.isalpha() else ""
    else:
        plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
        spelling = (plain or character.encode("ascii", "backslashreplace")).decode()
    return spelling, error.start + 1
