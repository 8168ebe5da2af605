"""The options of each command. One that is not given keeps the Python function's default."""

import argparse
from collections.abc import Callable
from typing import Any, TypeAlias

from eeb_learn._cli import terminal
from eeb_learn._io.formats import FORMATS
from eeb_learn._methods.registry import METHODS

_Add: TypeAlias = Callable[..., object]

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
  eeb-learn learn shots.npz --uniform --json result.json --report report.html
  eeb-learn learn snapshots.npy --model rydberg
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


class _ByName(argparse.Action):
    """Collects repeated NAME=VALUE into a mapping."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        name, _, number = values.rpartition("=")
        if not name or not isinstance(value := _number_or_text(number), float):
            raise argparse.ArgumentError(self, f"expected NAME=VALUE, as in J=0.5, got {values!r}")
        setattr(namespace, self.dest, getattr(namespace, self.dest, {}) | {name.strip(): value})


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
    for name, add_options, usage, purpose in (
        ("learn", _learn, "DATA", "find the Hamiltonian, its error bars and a verdict"),
        ("plan", _plan, "--qubits N --out FILE", "list the strings or the settings to measure"),
        ("verify", _verify, "CERTIFICATE DATA", "recheck a certificate from the data"),
        ("check", _check, "--hamiltonian FILE DATA", "test a proposed Hamiltonian on the data"),
    ):
        command = commands.add_parser(
            name,
            prog=f"eeb-learn {name}",
            usage=f"%(prog)s {usage} [options]",
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=_EXIT_STATUSES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        add_options(command)
        command.add_argument(
            "-q", "--quiet", action="store_true", help="print only warnings and errors"
        )
    return parser


def _learn(parser: argparse.ArgumentParser) -> None:
    _data_argument(parser)
    add = parser.add_argument_group("what most users need").add_argument
    _model_options(add)
    add("--uniform", action="store_true", help="tie each term to its translates")
    add("--json", metavar="FILE", help="write the whole result (a FILE of - is standard output)")
    add("--csv", metavar="FILE", help="write the Hamiltonian as a table")
    add("--report", metavar="FILE", help="write an HTML page with figures (needs matplotlib)")

    add = _data_options(parser).add_argument
    add("--temperature", type=float, metavar="T", help="if known; gives h in the units of T")

    add = _search_options(parser).add_argument
    _significance_option(add)
    add("--workers", type=int, metavar="N", help="parallel workers (default: all cores)")

    add = parser.add_argument_group("proofs").add_argument
    add("--bounds", action="store_true", help="add a certified interval to every parameter")
    add("--bounds-of", action="append", metavar="NAME", help="only to this parameter or term")
    add("--cap", type=float, metavar="C", help="a size that no coefficient exceeds (default: 10)")
    add("--certificate", metavar="FILE", help="write the proof, where no Hamiltonian fits")

    _simulation_options(parser)

    add = parser.add_argument_group("method windows").add_argument
    add("--window", type=int, metavar="L", help="sites per window (default: grow as needed)")
    add("--max-window", type=int, metavar="L", help="the size past which windows do not grow")

    add = parser.add_argument_group("method eeb").add_argument
    _perturbing_option(add)
    add("--solver", choices=("builtin", "mosek"), help="(default: builtin)")
    add(
        "--threshold",
        type=_number_or_text,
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


def _plan(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--qubits", type=int, required=True, metavar="N", help="the number of qubits")
    add("--out", metavar="FILE", help="the CSV to write; - is standard output")
    add(
        "--settings",
        action="store_true",
        help="write measurement settings (column basis) instead of strings (column pauli)",
    )
    _model_options(add)
    add("--precision", type=float, metavar="P", help="say how many shots give this relative error")
    add("--bases", choices=("Z", "random"), help="the bases of those shots")
    _perturbing_option(_search_options(parser).add_argument)
    _simulation_options(parser)


def _verify(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="from learn --certificate")
    _data_argument(parser)
    _significance_option(parser.add_argument)
    _data_options(parser)


def _check(parser: argparse.ArgumentParser) -> None:
    _data_argument(parser)
    add = parser.add_argument
    add("--hamiltonian", required=True, metavar="FILE", help="a CSV of pauli,coefficient")
    add("--temperature", type=float, metavar="T", help="test this temperature (default: any)")
    _lattice_option(add)
    _perturbing_option(add)
    _significance_option(add)
    _data_options(parser)


def _data_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        nargs="+",
        metavar="DATA",
        help="a file of shots, snapshots, counts or expectation values, or a density matrix; "
        "or two text files, of bases and of outcomes",
    )


def _data_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("about the data")
    add = group.add_argument
    add(
        "--format",
        metavar="NAME",
        help=f"whose qubit order and signs the data follow: {', '.join(FORMATS)} "
        "(default: site 0 on the left, and bit 0 means +1)",
    )
    add("--sigma", type=float, metavar="S", help="each value's standard error; 0 means exact")
    add(
        "--readout-error",
        type=_number_or_text,
        metavar="P|FILE",
        help="the chance that a bit is misread, or a file of rates per qubit",
    )
    add("--sites", metavar="LIST", help="keep only a subsystem, as in 2-5,8")
    add("--where", action="append", metavar="COLUMN=VALUE", help="keep one run of several")
    return group


def _model_options(add: _Add) -> None:
    add(
        "--model",
        metavar="NAME",
        help="ising, tfim, xxz, ions or rydberg (default: all local strings; for snapshots, ising)",
    )
    add("--terms", metavar="FILE", help="your own model: a CSV of pauli, and group and weight")
    add("--hamiltonian", metavar="FILE", help="a known h, as pauli,coefficient: fit its beta")
    _lattice_option(add, "; learn can also discover it")


def _search_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("more on the search")
    add = group.add_argument
    add("--method", choices=("auto", *METHODS), help="(default: auto)")
    add("--locality", type=int, metavar="K", help="all strings on K connected sites (default: 2)")
    add("--start", action=_ByName, metavar="NAME=VALUE", help="a guess at a parameter")
    add("--fix", action=_ByName, metavar="NAME=VALUE", help="a parameter's known value")
    return group


def _simulation_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("method simulation").add_argument
    add("--simulator", metavar="NAME", help="dense, mps or worldlines (default: auto)")
    add("--seed", type=int, metavar="N", help="of the simulation's random numbers (default: 0)")


def _lattice_option(add: _Add, more: str = "") -> None:
    shapes = "chain (default), ring, grid:RxC, torus:RxC, complete, or a file of edges"
    add("--lattice", metavar="SPEC", help=shapes + more)


def _significance_option(add: _Add) -> None:
    add("--significance", type=float, metavar="P", help="the level of the test (default: 0.01)")


def _perturbing_option(add: _Add) -> None:
    add(
        "--perturbing",
        type=_integer_or_text,
        metavar="K|FILE",
        help="eeb's perturbing strings: a locality, or a CSV with a pauli column",
    )


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _integer_or_text(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text
