"""The flags that several subcommands share."""

import argparse
from collections.abc import Callable
from typing import Any, TypeAlias

from eeb_learn._io.formats import FORMATS
from eeb_learn._methods.registry import METHODS

Add: TypeAlias = Callable[..., object]

#: The options whose values may be files to read, which no output may replace.
NAMING_FILES = ("terms", "hamiltonian", "lattice", "perturbing", "readout_error", "target")


class GivenOnce(argparse.Action):
    """Stores a value, which a repeat of the flag may not contradict."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        earlier = getattr(namespace, self.dest, self.default)
        if earlier is not self.default and earlier != values:
            raise argparse.ArgumentError(self, f"given twice, as {earlier} and as {values}")
        setattr(namespace, self.dest, values)


class _ByName(argparse.Action):
    """Collects repeated NAME=VALUE into a mapping."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        name, _, number = (part.strip() for part in values.rpartition("="))
        if not name or not isinstance(value := number_or_text(number), float):
            raise argparse.ArgumentError(self, f"expected NAME=VALUE, as in J=0.5, got {values!r}")
        earlier = getattr(namespace, self.dest, {})
        if earlier.get(name, value) is not value and earlier[name] != value:
            raise argparse.ArgumentError(
                self, f"{name} is given twice, as {earlier[name]:g} and as {value:g}"
            )
        setattr(namespace, self.dest, earlier | {name: value})


def data_argument(parser: argparse.ArgumentParser) -> None:
    """The file to read."""
    parser.add_argument(
        "data",
        nargs="+",
        metavar="DATA",
        help="a file of shots, snapshots, counts or expectation values, or a density matrix; "
        "or two text files, of bases and of outcomes",
    )


def reading_options(add: Add, *, by: bool = True) -> None:
    """How to read a file."""
    add(
        "--format",
        metavar="NAME",
        help=f"whose qubit order and signs the data follow: {', '.join(FORMATS)} "
        "(default: site 0 on the left, and bit 0 means +1)",
    )
    add("--array", metavar="NAME", help="which array of an .npz, .mat or HDF5 file holds the data")
    add("--axes", metavar="NAMES", help="what its axes are, as in row,column,run,shot")
    add("--columns", metavar="NAMES", help="those of a table with no header; - skips one")
    add(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only such rows or runs; 'COLUMN>VALUE' and the like keep a range",
    )
    if by:
        add("--by", action="append", metavar="COLUMN", help="make a run of each of its values")


def data_options(parser: argparse.ArgumentParser, *, by: bool = False) -> argparse._ArgumentGroup:
    """How to read the data, their noise, and the sites to keep."""
    group = parser.add_argument_group("about the data")
    add = group.add_argument
    reading_options(add, by=by)
    add("--sigma", type=float, metavar="S", help="each value's standard error; 0 means exact")
    add(
        "--readout-error",
        type=number_or_text,
        metavar="P|FILE",
        help="the chance that a bit is misread, or a file of rates per qubit",
    )
    add("--sites", metavar="LIST", help="keep only a subsystem, as in 2-5,8")
    return group


def model_options(add: Add) -> None:
    """What to fit."""
    add(
        "--model",
        metavar="NAME",
        help="ising, tfim, xxz, ions, rydberg, heisenberg, j1j2, alternating or dipolar-xy "
        "(default: all local strings; for snapshots, ising)",
    )
    add("--terms", metavar="FILE", help="your own model: a CSV of pauli, and group and weight")
    add("--hamiltonian", metavar="FILE", help="a known h, as pauli,coefficient: fit its beta")
    lattice_option(add, "; learn can also discover it")


def search_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """The method, and what is known of the parameters."""
    group = parser.add_argument_group("more on the search")
    add = group.add_argument
    add("--method", choices=("auto", *METHODS), help="(default: auto)")
    add("--locality", type=int, metavar="K", help="all strings on K connected sites (default: 2)")
    add("--start", action=_ByName, metavar="NAME=VALUE", help="a guess at a parameter")
    add("--fix", action=_ByName, metavar="NAME=VALUE", help="a parameter's known value")
    return group


def simulation_options(parser: argparse.ArgumentParser) -> None:
    """Those of the method simulation."""
    add = parser.add_argument_group("method simulation").add_argument
    add("--simulator", metavar="NAME", help="dense, mps, worldlines or clusters (default: auto)")
    add("--seed", type=int, metavar="N", help="of the simulation's random numbers (default: 0)")


def lattice_option(add: Add, more: str = "") -> None:
    """Which sites are neighbours."""
    shapes = (
        "chain (default), ring, chain:N, ring:N, grid:RxC, torus:RxC, triangular:RxC, complete, "
        "infinite:chain, infinite:square, infinite:triangular, or a file of edges"
    )
    add("--lattice", metavar="SPEC", help=shapes + more)


def significance_option(add: Add) -> None:
    """The level of the test."""
    add("--significance", type=float, metavar="P", help="the level of the test (default: 0.01)")


def perturbing_option(add: Add) -> None:
    """The perturbing strings of the method eeb."""
    add(
        "--perturbing",
        type=_integer_or_text,
        metavar="K|FILE",
        help="eeb's perturbing strings: a locality, or a CSV with a pauli column",
    )


def number_or_text(text: str) -> float | str:
    """A number where the text spells one."""
    try:
        return float(text)
    except ValueError:
        return text


def _integer_or_text(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text
