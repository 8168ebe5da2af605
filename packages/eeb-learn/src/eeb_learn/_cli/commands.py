"""The four commands. Each passes its options to the Python function of the same name."""

import textwrap
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import eeb_learn
from eeb_learn._api.result import Result
from eeb_learn._cli import terminal
from eeb_learn._cli.outputs import check_outputs, uses_standard_output, write_output
from eeb_learn._cli.progress import show_progress
from eeb_learn._cli.status import Status
from eeb_learn._report.extras import require_matplotlib
from eeb_learn._vocabulary.errors import InputError

_OPTIONS_NAMING_FILES = ("terms", "hamiltonian", "lattice", "perturbing", "readout_error")


def run_learn(arguments: Namespace) -> Status:
    """Learn, write the files that were asked for, and print the summary."""
    options, quiet = _options(arguments)
    full, omit_undetermined = options.pop("full", False), options.pop("omit_undetermined", False)
    outputs = {
        f"--{name}": options.pop(name)
        for name in ("json", "csv", "certificate", "report")
        if name in options
    }
    check_outputs(outputs, [*arguments.data, *map(options.get, _OPTIONS_NAMING_FILES)])
    if "--report" in outputs:
        require_matplotlib()

    with show_progress("reading the data", quiet=quiet) as progress:
        result = eeb_learn.learn(certify="--certificate" in outputs, progress=progress, **options)

    savers, remarks = _savers(result, outputs, omit_undetermined=omit_undetermined)
    # Files come first, so that nothing which happens to standard output can lose them.
    written = [write_output(outputs[option], save) for option, save in savers.items()]
    silent = quiet or uses_standard_output(outputs)
    _present(
        None if silent else result.summary(full=full, width=terminal.text_width()), result.warnings
    )
    for remark in remarks:
        terminal.warn(remark)
    if not all(written):
        return Status.FAILED
    return Status.RULED_OUT if result.verdict == "ruled_out" else Status.OK


def run_plan(arguments: Namespace) -> Status:
    """Write the strings or the settings to measure, and say what they are for."""
    options, quiet = _options(arguments)
    outputs = {"--out": options.pop("out")} if "out" in options else {}
    if not outputs and "precision" not in options:
        raise InputError("Give --out FILE for the list of what to measure, or --precision.")
    check_outputs(outputs, map(options.get, _OPTIONS_NAMING_FILES))
    with show_progress("planning", quiet=quiet) as progress:
        plan = eeb_learn.plan(progress=progress, **options)
    if outputs and not write_output(outputs["--out"], plan.save):
        return Status.FAILED
    if not quiet:
        say = terminal.tell if uses_standard_output(outputs) else terminal.show
        say(plan.summary(width=terminal.text_width()))
    return Status.OK


def run_verify(arguments: Namespace) -> Status:
    """Recheck a certificate; succeed only if it holds."""
    options, quiet = _options(arguments)
    with show_progress("verifying", quiet=quiet):
        verification = eeb_learn.verify(**options)
    if not quiet:
        terminal.show(_wrapped(verification.summary()))
    _present(None, verification.warnings)
    return Status.OK if verification.holds else Status.FAILED


def run_check(arguments: Namespace) -> Status:
    """Test a proposed Hamiltonian."""
    options, quiet = _options(arguments)
    with show_progress("checking", quiet=quiet):
        outcome = eeb_learn.check(**options)
    _present(None if quiet else _wrapped(outcome.summary()), outcome.warnings)
    return Status.RULED_OUT if outcome.verdict == "ruled_out" else Status.OK


COMMANDS = {"learn": run_learn, "plan": run_plan, "verify": run_verify, "check": run_check}


def _options(arguments: Namespace) -> tuple[dict[str, Any], bool]:
    """The options that were given, under their Python names, and whether to be quiet."""
    options = dict(vars(arguments))
    del options["command"]
    if paths := options.get("data"):
        if len(paths) > 2:
            raise InputError(
                f"DATA is one file, or a pair of bases and outcomes; got {len(paths)} files."
            )
        options["data"] = paths[0] if len(paths) == 1 else tuple(paths)
    quiet = options.pop("quiet", False)
    return options, quiet


def _wrapped(text: str) -> str:
    width = terminal.text_width()
    return "\n".join(
        textwrap.fill(line, width, subsequent_indent="  ") for line in text.splitlines()
    )


def _present(summary: str | None, warnings: tuple[str, ...]) -> None:
    """The summary holds the warnings too, and one screen should not show them twice."""
    if summary is not None:
        terminal.show(summary)
    if summary is None or not terminal.streams_are_joined():
        for warning in warnings:
            terminal.warn(warning)


def _savers(
    result: Result, outputs: dict[str, str], *, omit_undetermined: bool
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


def _missing_certificate(result: Result, path: str) -> str:
    reason = (
        "none was found for these data, and the warnings above say why"
        if result.verdict == "ruled_out"
        else f"a certificate proves that no Hamiltonian fits, and the verdict is {result.verdict}"
    )
    stale = " The file that is there is from an earlier run." if Path(path).is_file() else ""
    return f"No certificate was written to {path}: {reason}.{stale}"
