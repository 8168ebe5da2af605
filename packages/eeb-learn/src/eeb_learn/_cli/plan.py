"""``eeb-learn plan``."""

import argparse
from typing import Any

import eeb_learn
from eeb_learn._cli import flags, terminal
from eeb_learn._cli.outputs import check_outputs, uses_standard_output, write_output
from eeb_learn._cli.progress import show_progress
from eeb_learn._cli.status import Status
from eeb_learn._vocabulary.errors import InputError

USAGE = "--qubits N --out FILE"
PURPOSE = "list the strings or the settings to measure"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("--qubits", type=int, metavar="N", help="the number of qubits, unless the lattice shows it")
    add("--out", metavar="FILE", help="the CSV to write; - is standard output")
    add(
        "--settings",
        action="store_true",
        help="write measurement settings (column basis) instead of strings (column pauli)",
    )
    flags.model_options(add)
    add("--precision", type=float, metavar="P", help="say how many shots give this relative error")
    add("--shots", type=int, metavar="N", help="say what errors this many shots give")
    add("--bases", choices=("Z", "random"), help="the bases of those shots")
    flags.perturbing_option(flags.search_options(parser).add_argument)
    flags.simulation_options(parser)


def run(options: dict[str, Any], quiet: bool) -> Status:
    """Write the strings or the settings to measure, and say what they are for."""
    outputs = {"--out": options.pop("out")} if "out" in options else {}
    if not outputs and not {"precision", "shots"} & options.keys():
        raise InputError("Give --out FILE for the list of what to measure, or --precision.")
    check_outputs(outputs, map(options.get, flags.NAMING_FILES))
    with show_progress("planning", quiet=quiet) as progress:
        plan = eeb_learn.plan(progress=progress, **options)
    if outputs and not write_output(outputs["--out"], plan.save):
        return Status.FAILED
    if not quiet:
        say = terminal.tell if uses_standard_output(outputs) else terminal.show
        say(plan.summary(width=terminal.text_width()))
    return Status.OK
