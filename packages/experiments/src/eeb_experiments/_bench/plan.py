"""Which measurements each part takes, and the targets that their figures are held to."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from eeb_experiments._types import Row

PARTS = ("eeb", "solver", "threshold", "windows", "commands", "auto", "simulation", "scaling")

# The noise of the paper's problem, and a level past its threshold.
_SIGMA, _PAST_THRESHOLD = 1e-5, 1e-3
_AUTO_SIGMAS = (1e-6, 1e-4, 3e-2)
# Single runs on a shared machine vary by a fifth, which is more than eeb's margin to its targets.
_REPEATS = 3


@dataclass(frozen=True)
class Sizes:
    """The qubits and shots of the problems. ``chains`` counts those that stand end to end."""

    qubits: int
    long_chain: int
    many_shots: int
    few_shots: int
    eeb_scaling: tuple[int, ...]
    windows_scaling: tuple[int, ...]
    chains: tuple[int, int]
    grid: tuple[int, int]


FULL = Sizes(
    100, 1000, 10**6, 10**5, (12, 25, 50, 100), (10, 30, 100, 300, 1000), (10, 100), (3, 4)
)
SMALL = Sizes(5, 6, 20_000, 10_000, (4, 5), (5, 6), (1, 2), (2, 2))


@dataclass(frozen=True)
class Measurement:
    """A job of `jobs` with its arguments, or the job ``command`` with its flags.

    Attributes:
        needs: A function of `inputs` and its arguments, which is called beforehand.
        takes_path: Whether the job is given that input's path as its last argument.
        repeats: How many times it runs. The run of median time counts.
    """

    name: str
    job: str
    arguments: tuple[Any, ...]
    needs: tuple[Any, ...] = ()
    takes_path: bool = False
    repeats: int = 1


@dataclass(frozen=True)
class Quantity:
    """A figure computed from the rows of `measurements`, and its target if it has one."""

    label: str
    measurements: tuple[Measurement, ...]
    compute: Callable[..., float]
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None


def table_run(method: str, qubits: int, sigma: float = _SIGMA) -> Measurement:
    """`learn` on a noisy table."""
    name = f"{method}, {qubits} qubits, sigma {sigma:g}"
    repeats = _REPEATS if (method, qubits, sigma) == ("eeb", FULL.qubits, _SIGMA) else 1
    arguments = (qubits, sigma, method)
    return Measurement(name, "learn_table", arguments, ("values_file", qubits), repeats=repeats)


def shots_run(qubits: int, shots: int) -> Measurement:
    """`learn` on shots."""
    name = f"windows, {qubits:,} qubits, {shots:,} shots"
    return Measurement(name, "learn_shots", (), ("shots_file", qubits, shots), takes_path=True)


def scaling_runs(sizes: Sizes) -> Mapping[str, Mapping[int, Measurement]]:
    """For each method, its measurement at each number of qubits."""
    return {
        f"eeb, σ = {_SIGMA:g}": {n: table_run("eeb", n) for n in sizes.eeb_scaling},
        f"windows, {sizes.few_shots:,} shots": {
            n: shots_run(n, sizes.few_shots) for n in sizes.windows_scaling
        },
    }


def quantities(part: str, sizes: Sizes) -> Iterator[Quantity]:
    """The figures that a part reports."""
    n = sizes.qubits
    if part == "eeb":
        run = table_run("eeb", n)
        yield from _figures(run, eigh=6, peak_gb=None)
        yield from _figures(
            _table_command(n, "CSV"), eigh=8, peak_gb=3, theta=6e-3, scale_error=0.05
        )
    elif part == "solver":
        yield from _solver_figures(n)
    elif part == "threshold":
        run = table_run("eeb", n, _PAST_THRESHOLD)
        yield from _figures(run, seconds=300, theta=None)
        yield Quantity(f"{run.name}: warnings", (run,), lambda row: row["warnings"], at_least=1)
    elif part == "windows":
        run = shots_run(n, sizes.many_shots)
        yield from _figures(run, eigh=12, peak_gb=2, theta=0.02, scale_error=0.01)
        pair = (shots_run(sizes.long_chain, sizes.few_shots), shots_run(n, sizes.few_shots))
        label = f"windows, {sizes.long_chain:,} over {n} qubits"
        for key, limit in (("eigh", 12), ("peak_gb", 12), ("theta", None)):
            yield Quantity(f"{label}: {_KEYS[key][0]}", pair, _ratio(key), "×", at_most=limit)
    elif part == "commands":
        yield from _command_figures(sizes)
    elif part == "auto":
        for sigma in _AUTO_SIGMAS:
            run = table_run("auto", n, sigma)
            yield from _figures(run, eigh=None, theta=15 * sigma, scale_error=0.01)
    elif part == "simulation":
        state, shots, name = ("state_file", n), sizes.many_shots, f"gibbs-sim, {n} qubits"
        yield from _figures(Measurement(f"{name}, state", "simulate", (n, None, None)), eigh=None)
        values = Measurement(f"{name}, eeb's strings", "simulate", (n, None), state, True)
        yield from _figures(values, eigh=60, peak_gb=4)
        sampling = Measurement(f"{name}, {shots:,} shots", "simulate", (n, shots), state, True)
        yield from _figures(sampling, seconds=300)
    else:
        for runs in scaling_runs(sizes).values():
            for run in runs.values():
                yield from _figures(run, seconds=None, peak_gb=None)


def _command(name: str, flags: str, *needs: Any, repeats: int = 1) -> Measurement:
    arguments = tuple(flags.split())
    return Measurement(f"eeb-learn learn, {name}", "command", arguments, needs, True, repeats)


def _table_command(qubits: int, kind: str) -> Measurement:
    name, repeats = f"{qubits} qubits, from {kind}", table_run("eeb", qubits).repeats
    return _command(name, "--method eeb", f"{kind.lower()}_file", qubits, _SIGMA, repeats=repeats)


def _command_figures(sizes: Sizes) -> Iterator[Quantity]:
    """Whole commands, start-up and output included."""
    n, many, few = sizes.qubits, sizes.many_shots, sizes.few_shots
    csv = _table_command(n, "CSV")
    yield Quantity(f"{csv.name}: reading", (csv,), _reading, "eigh", at_most=3)
    yield from _figures(_table_command(n, "Parquet"), eigh=8)
    windows = "--method windows"
    name = f"{n} qubits, {many:,} shots"
    yield from _figures(_command(name, windows, "shots_file", n, many, repeats=_REPEATS), eigh=3.5)

    shots = many // sizes.chains[-1]
    short, long = (
        _command(f"{k * n:,} qubits, {shots:,} shots", windows, "chains_file", n, many, k, shots)
        for k in sizes.chains
    )
    yield from _figures(long, eigh=150, peak_gb=2)
    label = f"{long.name}: time over that of {sizes.chains[0] * n:,}"
    yield Quantity(label, (long, short), _ratio("eigh"), "×", at_most=11)

    for k in (n, sizes.long_chain):
        name = f"{k:,} qubits, {few:,} shots, uniform"
        yield from _figures(_command(name, f"{windows} --uniform", "shots_file", k, few), eigh=None)

    rows, columns = sizes.grid
    flags, bonds = f"{windows} --lattice grid:{rows}x{columns}", 2 * rows * columns - rows - columns
    grid = _command(f"{rows}×{columns} grid, {few:,} shots", flags, "grid_file", rows, columns, few)
    label = f"{grid.name}: time per bond"
    yield Quantity(label, (grid,), lambda row: row["eigh"] / bonds, "eigh", at_most=0.5)


def _reading(row: Row) -> float:
    return float(row["stages"]["reading the data"] / row["eigh_seconds"])


_KEYS = {
    "eigh": ("time", "eigh"),
    "seconds": ("time", "s"),
    "peak_gb": ("memory", "GB"),
    "theta": ("θ", ""),
    "scale_error": ("error of the scale", ""),
}


def _figures(run: Measurement, **limits: float | None) -> Iterator[Quantity]:
    for key, limit in limits.items():
        label, unit = _KEYS[key]
        yield Quantity(f"{run.name}: {label}", (run,), itemgetter(key), unit, at_most=limit)


def _ratio(key: str) -> Callable[[Row, Row], float]:
    return lambda first, second: float(first[key] / second[key])


def _solver_figures(qubits: int) -> Iterator[Quantity]:
    builtin, qics = (
        Measurement(
            f"solver {name}, {qubits} qubits",
            "solve",
            (qubits, _SIGMA, name),
            ("values_file", qubits),
        )
        for name in ("builtin", "qics")
    )
    yield from _figures(builtin, eigh=None)
    yield from _figures(qics, eigh=None)
    yield Quantity(
        "solver: QICS's time over ours", (qics, builtin), _ratio("eigh"), "×", at_least=20
    )
    # QICS stops at a gap of 1e-8, so closer agreement cannot be asked.
    yield Quantity(
        "solver: difference of the optima μ",
        (qics, builtin),
        lambda first, second: abs(first["mu"] - second["mu"]),
        at_most=1e-8,
    )
