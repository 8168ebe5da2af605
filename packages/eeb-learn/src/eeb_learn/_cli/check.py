"""``eeb-learn check``."""

import argparse
from typing import Any

import eeb_learn
from eeb_learn._cli import flags, terminal
from eeb_learn._cli.progress import show_progress
from eeb_learn._cli.status import Status

USAGE = "--hamiltonian FILE DATA"
PURPOSE = "test a proposed Hamiltonian on the data"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    flags.data_argument(parser)
    add = parser.add_argument
    add("--hamiltonian", required=True, metavar="FILE", help="a CSV of pauli,coefficient")
    add("--temperature", type=float, metavar="T", help="test this temperature (default: any)")
    flags.lattice_option(add)
    flags.perturbing_option(add)
    flags.significance_option(add)
    flags.data_options(parser)


def run(options: dict[str, Any], quiet: bool) -> Status:
    """Test a proposed Hamiltonian."""
    with show_progress("checking", quiet=quiet):
        outcome = eeb_learn.check(**options)
    terminal.present(None if quiet else terminal.wrapped(outcome.summary()), outcome.warnings)
    return Status.RULED_OUT if outcome.verdict == "ruled_out" else Status.OK
