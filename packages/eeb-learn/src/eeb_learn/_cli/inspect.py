"""``eeb-learn inspect``."""

import argparse
from typing import Any

from eeb_learn._cli import flags, terminal
from eeb_learn._cli.status import Status

USAGE = "FILE"
PURPOSE = "show what a file holds, how it would be read, and a command to try"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("source", metavar="FILE", help="any file of data")
    flags.reading_options(add)
    add("--qubits", type=int, metavar="N", help="their number, which packed bits do not show")


def run(options: dict[str, Any], quiet: bool) -> Status:
    """Look. A file that learn would refuse is no failure here, if it can be opened."""
    from eeb_learn._api.inspect import inspect

    found = inspect(**options)
    if not quiet:
        terminal.show(found.summary(terminal.text_width()))
    return Status.OK
