"""The parser of the whole command line, and the subcommands that it is made of."""

import argparse
from collections.abc import Sequence
from importlib import import_module
from typing import Any, Protocol, cast

from eeb_learn._cli import terminal
from eeb_learn._cli.flags import GivenOnce
from eeb_learn._cli.status import Status
from eeb_learn._vocabulary.errors import InputError

#: Each is a module beside this one, and follows `Subcommand`.
_SUBCOMMANDS = ("learn", "scan", "predict", "inspect", "plan", "verify", "check")

_EXIT_STATUSES = """\
exit status:
  0  a result
  1  the computation failed, or the certificate does not hold
  2  bad input or usage
  3  the data rule out every Hamiltonian searched; output files are still written
"""

_EXAMPLES = """\
examples:
  eeb-learn plan --qubits 20 --settings --out settings.csv
  eeb-learn inspect sweep.npz
  eeb-learn learn shots.npz --uniform --json result.json --report report.html
  eeb-learn learn snapshots.npy --model rydberg
  eeb-learn learn runs.csv --model rydberg --units MHz --per-run beta
  eeb-learn scan samples.csv --by anneal_time --hamiltonian programmed.csv
  eeb-learn learn samples.csv --lattice discover
  eeb-learn learn expectations.csv --sigma 1e-3 --lattice grid:3x4
  eeb-learn learn counts.json --format qiskit
"""


class _ShowVersion(argparse.Action):
    """Looks the version up only when asked, since importlib.metadata is slow to import."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        terminal.show(f"eeb-learn {version('eeb-learn')}")
        parser.exit()


class Subcommand(Protocol):
    """A module that imports NumPy only once it runs.

    An option that is not given is not passed, and so keeps the Python function's default.
    """

    USAGE: str
    PURPOSE: str

    def add_options(self, parser: argparse.ArgumentParser) -> None:
        """Declare the flags."""

    def run(self, options: dict[str, Any], quiet: bool) -> Status:
        """Do the job, given the flags under their Python names."""


def parse(argv: Sequence[str]) -> tuple[Subcommand, dict[str, Any], bool]:
    """The subcommand, the options that were given, and whether to be quiet."""
    words = list(argv)
    # argparse would take "-,a,b", which skips the first column, for a flag.
    for at in reversed(range(len(words) - 1)):
        if words[at] == "--columns" and words[at + 1].startswith("-,"):
            words[at : at + 2] = ["=".join(words[at : at + 2])]
    options = vars(build_parser().parse_args(words))
    if isinstance(paths := options.get("data"), list):
        if len(paths) > 2:
            raise InputError(
                f"DATA is one file, or a pair of bases and outcomes; got {len(paths)} files. "
                "List several runs in a manifest: a CSV with a file column."
            )
        options["data"] = paths[0] if len(paths) == 1 else tuple(paths)
    return _subcommand(options.pop("command")), options, options.pop("quiet", False)


def _subcommand(name: str) -> Subcommand:
    return cast(Subcommand, import_module(f"eeb_learn._cli.{name}"))


def build_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    parser = argparse.ArgumentParser(
        prog="eeb-learn",
        description="Learn the Hamiltonian of a thermal quantum state from its measurements.",
        epilog=f"{_EXAMPLES}\n{_EXIT_STATUSES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version",
        action=_ShowVersion,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the version",
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in _SUBCOMMANDS:
        subcommand = _subcommand(name)
        command = commands.add_parser(
            name,
            prog=f"eeb-learn {name}",
            usage=f"%(prog)s {subcommand.USAGE} [options]",
            help=subcommand.PURPOSE,
            description=f"{subcommand.PURPOSE[0].upper()}{subcommand.PURPOSE[1:]}.",
            epilog=_EXIT_STATUSES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        command.register("action", None, GivenOnce)
        subcommand.add_options(command)
        command.add_argument(
            "-q", "--quiet", action="store_true", help="print only warnings and errors"
        )
    return parser
