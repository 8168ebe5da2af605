"""``eeb-learn scan``."""

import argparse
from typing import Any

import eeb_learn
from eeb_learn._cli import learn, terminal
from eeb_learn._cli.outputs import uses_standard_output, write_output
from eeb_learn._cli.progress import show_progress
from eeb_learn._cli.status import Status
from eeb_learn._vocabulary.errors import InputError

USAGE = "DATA"
PURPOSE = "fit each run alone, and list the results against the runs' conditions"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    learn.add_options(parser)
    add = parser.add_argument_group("predictions").add_argument
    add(
        "--predict", action="append", metavar="QUANTITY", help="list and plot this for each run too"
    )
    add("--target", metavar="FILE", help="the state that a fidelity or a distance is to")


def run(options: dict[str, Any], quiet: bool) -> Status:
    """Scan, write the files that were asked for, and print the table, whatever the verdicts."""
    full = options.pop("full", False)
    if "certificate" in options:
        raise InputError("A certificate is for one run. Give it to learn, with --where.")
    if options.pop("omit_undetermined", False):
        terminal.warn("--omit-undetermined was not used: a scan's CSV has a column for each term.")
    outputs = learn.checked_outputs(options)
    with show_progress("reading the data", quiet=quiet) as progress:
        scan = eeb_learn.scan(progress=progress, **options)
    savers = {"--json": scan.save, "--csv": scan.to_csv, "--report": scan.write_report}
    written = [write_output(path, savers[option]) for option, path in outputs.items()]
    silent = quiet or uses_standard_output(outputs)
    terminal.present(
        None if silent else scan.summary(full=full, width=terminal.text_width()), scan.warnings
    )
    if scan.interrupted:
        return Status.INTERRUPTED
    return Status.OK if all(written) else Status.FAILED
