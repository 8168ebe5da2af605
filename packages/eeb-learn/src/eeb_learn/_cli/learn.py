"""``eeb-learn learn``."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import eeb_learn
from eeb_learn._cli import flags, terminal
from eeb_learn._cli.outputs import check_outputs, uses_standard_output, write_output
from eeb_learn._cli.progress import show_progress
from eeb_learn._cli.status import Status
from eeb_learn._report.extras import require_matplotlib
from eeb_learn._vocabulary.units import UNITS

if TYPE_CHECKING:
    from eeb_learn._api.result import Result

USAGE = "DATA"
PURPOSE = "find the Hamiltonian, its error bars and a verdict"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    flags.data_argument(parser)
    add = parser.add_argument_group("what most users need").add_argument
    flags.model_options(add)
    add("--uniform", action="store_true", help="tie each term to its translates")
    add("--json", metavar="FILE", help="write the whole result (a FILE of - is standard output)")
    add("--csv", metavar="FILE", help="write the Hamiltonian as a table")
    add("--report", metavar="FILE", help="write an HTML page with figures (needs matplotlib)")

    flags.data_options(parser, by=True)

    add = parser.add_argument_group("runs, temperatures and units").add_argument
    add("--temperature", type=float, metavar="T", help="if known; gives h in the units of T")
    add("--units", metavar="UNIT", help=f"of energies and temperatures: {', '.join(UNITS)}")
    add("--per-run", action="append", metavar="NAME", help="a parameter that differs between runs")

    add = parser.add_argument_group("more on the model").add_argument
    add(
        "--magnetisation",
        choices=("auto", "fixed", "free"),
        help="whether the total of Z is conserved (default: auto, if all snapshots share one)",
    )
    add("--profile", choices=("free", "parabola"), help="let beta vary along a chain")
    add("--background", action="append", metavar="NAME", help="for curves: fit this background too")

    add = flags.search_options(parser).add_argument
    flags.significance_option(add)
    add("--workers", type=int, metavar="N", help="parallel workers (default: all cores)")

    add = parser.add_argument_group("proofs").add_argument
    add("--bounds", action="store_true", help="add a certified interval to every parameter")
    add("--bounds-of", action="append", metavar="NAME", help="only to this parameter or term")
    add("--cap", type=float, metavar="C", help="a size that no coefficient exceeds (default: 10)")
    add("--certificate", metavar="FILE", help="write the proof, where no Hamiltonian fits")

    flags.simulation_options(parser)

    add = parser.add_argument_group("method windows").add_argument
    add("--window", type=int, metavar="L", help="sites per window (default: grow as needed)")
    add("--max-window", type=int, metavar="L", help="the size past which windows do not grow")

    add = parser.add_argument_group("method eeb").add_argument
    flags.perturbing_option(add)
    add("--solver", choices=("builtin", "mosek"), help="(default: builtin)")
    add(
        "--threshold",
        type=flags.number_or_text,
        metavar="noise|paper|EPS",
        help="the W-filter's threshold (default: noise)",
    )
    add(
        "--no-past-threshold",
        dest="past_threshold",
        action="store_false",
        help="fail, as the paper does, where noise makes C indefinite",
    )
    add(
        "--no-centre",
        dest="centre",
        action="store_false",
        help="return the program's optimum, as the paper does, not the middle of all that fit",
    )

    add = parser.add_argument_group("more on the output").add_argument
    add("--full", action="store_true", help="print every term and message, not just one screen")
    add(
        "--omit-undetermined",
        action="store_true",
        help="leave undetermined terms out of the CSV, instead of leaving their cells empty",
    )


def run(options: dict[str, Any], quiet: bool) -> Status:
    """Learn, write the files that were asked for, and print the summary."""
    full, omit_undetermined = options.pop("full", False), options.pop("omit_undetermined", False)
    outputs = checked_outputs(options)
    if omit_undetermined and "--csv" not in outputs:
        terminal.warn("--omit-undetermined was not used, since no --csv was asked for.")

    with show_progress("reading the data", quiet=quiet) as progress:
        result = eeb_learn.learn(certify="--certificate" in outputs, progress=progress, **options)

    savers, remarks = _savers(result, outputs, omit_undetermined=omit_undetermined)
    # Files come first, so that nothing which happens to standard output can lose them.
    written = [write_output(outputs[option], save) for option, save in savers.items()]
    silent = quiet or uses_standard_output(outputs)
    terminal.present(
        None if silent else result.summary(full=full, width=terminal.text_width()), result.warnings
    )
    for remark in remarks:
        terminal.warn(remark)
    if not all(written):
        return Status.FAILED
    return Status.RULED_OUT if result.verdict == "ruled_out" else Status.OK


def checked_outputs(options: dict[str, Any]) -> dict[str, str]:
    """Take the output files out of the options, and refuse any that could not be written."""
    names = ("json", "csv", "certificate", "report")
    outputs = {f"--{name}": options.pop(name) for name in names if name in options}
    if outputs:
        from eeb_learn._io.manifest import manifest_rows

        data = options["data"]
        listed = [row.source for row in manifest_rows(data) or ()]
        inputs = [*(data if isinstance(data, tuple) else [data]), *listed]
        check_outputs(outputs, [*inputs, *map(options.get, flags.NAMING_FILES)])
    if "--report" in outputs:
        require_matplotlib()
    return outputs


def _savers(
    result: "Result", outputs: dict[str, str], *, omit_undetermined: bool
) -> tuple[dict[str, Callable[[str], None]], list[str]]:
    """What writes each output that can be written, and remarks on those that fall short."""
    savers: dict[str, Callable[[str], None]] = {
        "--json": result.save,
        "--csv": result.to_csv,
        "--report": result.write_report,
    }
    remarks = []
    if "--csv" in outputs and (missing := len(result.undetermined)):
        share = f"{missing:,} of {len(result.terms):,} coefficients are undetermined"
        if missing == len(result.terms):
            remarks.append(f"No coefficient is determined: those in {outputs['--csv']} are empty.")
        elif omit_undetermined:
            savers["--csv"] = result.without_undetermined().to_csv
            remarks.append(f"{share} and were left out of {outputs['--csv']}; they need not be 0.")
        else:
            remarks.append(
                f"{share}. Their cells in {outputs['--csv']} are empty, so gibbs-sim will refuse "
                "it; --omit-undetermined leaves those terms out."
            )
    if result.certificate is not None:
        savers["--certificate"] = result.certificate.save
    elif "--certificate" in outputs:
        remarks.append(_missing_certificate(result, outputs["--certificate"]))
    return {option: save for option, save in savers.items() if option in outputs}, remarks


def _missing_certificate(result: "Result", path: str) -> str:
    reason = (
        "none was found for these data, and the warnings above say why"
        if result.verdict == "ruled_out"
        else f"a certificate proves that no Hamiltonian fits, and the verdict is {result.verdict}"
    )
    stale = " The file that is there is from an earlier run." if Path(path).is_file() else ""
    return f"No certificate was written to {path}: {reason}.{stale}"
