"""``eeb-learn verify``."""

import argparse
from typing import Any

import eeb_learn
from eeb_learn._cli import flags, terminal
from eeb_learn._cli.progress import show_progress
from eeb_learn._cli.status import Status

USAGE = "CERTIFICATE DATA"
PURPOSE = "recheck a certificate from the data"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("certificate", metavar="CERTIFICATE", help="from learn --certificate")
    flags.data_argument(parser)
    flags.significance_option(parser.add_argument)
    flags.data_options(parser)


def run(options: dict[str, Any], quiet: bool) -> Status:
    """Recheck a certificate; succeed only if it holds."""
    with show_progress("verifying", quiet=quiet):
        verification = eeb_learn.verify(**options)
    if not quiet:
        terminal.show(terminal.wrapped(verification.summary()))
    terminal.present(None, verification.warnings)
    return Status.OK if verification.holds else Status.FAILED
