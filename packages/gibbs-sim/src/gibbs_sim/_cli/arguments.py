"""The command line's options."""

import argparse
from importlib.metadata import version

from gibbs_sim._mps.cooling import DEFAULT_MAX_BOND
from gibbs_sim._thermal import DEFAULT_TOLERANCE
from gibbs_sim._worldlines.representation import DEFAULT_STDERR


def build_parser() -> argparse.ArgumentParser:
    """The parser of all three commands."""
    parser = argparse.ArgumentParser(
        prog="gibbs-sim",
        description="Simulate measurements of the thermal state exp(-beta h)/Z.",
        epilog="Exit status: 0 a result, 1 the computation failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=version("gibbs-sim"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    expect = _add_command(commands, "expect", "write expectation values of Pauli strings as CSV")
    expect.add_argument("--strings", required=True, metavar="FILE", help="CSV with a pauli column")
    expect.add_argument(
        "--sigma",
        type=float,
        default=0.0,
        metavar="S",
        help="standard deviation of the Gaussian noise on each value (default: none)",
    )

    shots = _add_command(commands, "shots", "write single shots as .npz")
    shots.add_argument(
        "--shots", required=True, type=count, metavar="N", help="how many in all, as 5000 or 1e6"
    )
    bases = shots.add_mutually_exclusive_group()
    bases.add_argument(
        "--settings",
        metavar="FILE",
        help="CSV with a basis column such as XZY, taken in turn (default: random bases, or Z "
        "snapshots from worldlines)",
    )
    bases.add_argument(
        "--random-axes",
        type=count,
        metavar="N",
        help="measure in N settings that share the shots, each qubit along a random axis",
    )
    bases.add_argument(
        "--axes",
        metavar="FILE",
        help=".npz with axes (settings x qubits x 3) or unitaries (settings x qubits x 2 x 2), "
        "or .npy with either",
    )
    shots.add_argument(
        "--readout-error",
        type=float,
        nargs="+",
        metavar="P",
        help="chance of misreading a bit, or two chances: of reading 0 as 1, and 1 as 0",
    )
    shots.add_argument("--compress", action="store_true", help="write a smaller file, more slowly")
    _add_command(commands, "state", "write the state itself, for --state to reuse")
    return parser


def count(text: str) -> int:
    """A whole number, perhaps in scientific notation."""
    if not (number := float(text)).is_integer():
        raise ValueError(text)
    return int(number)


def _add_command(
    commands: "argparse._SubParsersAction[argparse.ArgumentParser]", name: str, summary: str
) -> argparse.ArgumentParser:
    command = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
    )
    command.add_argument("--out", required=True, metavar="FILE", help="the file to write")
    command.add_argument(
        "--seed", type=int, metavar="N", help="default: a fresh one, which is printed"
    )
    state = command.add_argument_group("the state")
    source = state.add_mutually_exclusive_group(required=True)
    source.add_argument("--hamiltonian", metavar="FILE", help="CSV pauli,coefficient")
    source.add_argument("--state", metavar="FILE", help="a file from `gibbs-sim state`")
    state.add_argument("--beta", type=float, metavar="B", help="inverse temperature")
    state.add_argument(
        "--qubits", type=int, metavar="N", help="default: as many as the Hamiltonian reaches"
    )
    state.add_argument(
        "--method",
        choices=["auto", "exact", "mps", "worldlines", *["clusters"] * (name == "expect")],
        help="default: auto, which is exact or mps",
    )
    state.add_argument(
        "--sector",
        type=int,
        metavar="TOTAL",
        help="confine the state to this value of the sum of Z (worldlines only)",
    )
    state.add_argument(
        "--tolerance",
        type=float,
        metavar="E",
        help=f"error allowed in each value (default: {DEFAULT_TOLERANCE:g}, or sigma/10 if less); "
        f"for worldlines, its standard error (default: {DEFAULT_STDERR:g})",
    )
    state.add_argument(
        "--max-bond",
        type=int,
        metavar="N",
        help=f"cap on the bond dimension (default: {DEFAULT_MAX_BOND})",
    )
    state.add_argument(
        "--max-sweeps",
        type=count,
        metavar="N",
        help="when the worldlines' warm-up gives up (default: after about 20 CPU seconds)",
    )
    return command
