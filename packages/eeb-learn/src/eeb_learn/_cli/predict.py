"""``eeb-learn predict``."""

import argparse
from typing import Any

from eeb_learn._cli import flags, terminal
from eeb_learn._cli.outputs import check_outputs, uses_standard_output, write_output
from eeb_learn._cli.progress import show_progress
from eeb_learn._cli.status import Status

USAGE = "RESULT.json QUANTITY..."
PURPOSE = "give the fitted state's entropy, fidelity or any expectation value, with errors"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("result", metavar="RESULT.json", help="from learn --json or scan --json")
    add(
        "quantities",
        nargs="+",
        metavar="QUANTITY",
        help="a label in quotes, such as 'Z0 Z5'; energy; entropy or entropy:0-3; "
        "mutual_information:0-3:4-7; spectrum:K; fidelity, trace_distance or relative_entropy; "
        "specific_heat, susceptibility or magnetisation",
    )
    add(
        "--target",
        metavar="FILE",
        help="for the three distances: a βh as pauli,coefficient, a density matrix or a vector",
    )
    add("--format", metavar="NAME", help="the target's qubit order (default: site 0 first)")
    add("--run", type=int, metavar="N", help="which run of a joint fit or a scan, counted from 0")
    add("--temperature", type=float, metavar="T", help="predict at this temperature instead")
    add("--field", type=float, metavar="B", help="predict in this field along Z")
    add("--json", metavar="FILE", help="write the predictions (a FILE of - is standard output)")
    flags.simulation_options(parser)


def run(options: dict[str, Any], quiet: bool) -> Status:
    """Predict. A fit that was ruled out is no failure here, and the output says that it was."""
    from eeb_learn._api.predict import predict

    result, quantities = options.pop("result"), options.pop("quantities")
    outputs = {"--json": options.pop("json")} if "json" in options else {}
    check_outputs(outputs, [result, options.get("target")])
    with show_progress("predicting", quiet=quiet) as progress:
        found = predict(result, *quantities, progress=progress, **options)
    written = all(write_output(path, found.save) for path in outputs.values())
    silent = quiet or uses_standard_output(outputs)
    terminal.present(None if silent else found.summary(width=terminal.text_width()), found.warnings)
    if silent and found.verdict == "ruled_out":
        terminal.warn("The fit was ruled out, so these are the predictions of a poor model.")
    return Status.OK if written else Status.FAILED
