"""The command ``eeb-experiments``. Its heavy imports wait, so that ``--help`` is quick."""

import argparse
import logging
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from tqdm import tqdm

from eeb_experiments._errors import ClusterError, InputError
from eeb_experiments._studies.study import study_names

# Off a terminal, the bar is redrawn this rarely, so that it does not flood a log.
_LOG_INTERVAL = 30.0


class _ProgressBar:
    """A bar on standard error, with the time left."""

    def __init__(self) -> None:
        self._bar: tqdm[Any] | None = None

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        if self._bar is None:
            interval = 0.1 if sys.stderr.isatty() else _LOG_INTERVAL
            self._bar = tqdm(total=total, mininterval=interval, miniters=1, smoothing=0.05)
        self._bar.set_description(stage, refresh=False)
        self._bar.update(done - self._bar.n)
        if done == total:
            self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 for a result, 1 for a failed computation and 2 for bad input."""
    options, bar = build_parser().parse_args(argv), _ProgressBar()
    logger, handler = logging.getLogger("eeb_experiments"), logging.StreamHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        status: int = options.run(options, bar)
    except InputError as error:
        return _fail(str(error), 2)
    except (ClusterError, OSError) as error:
        return _fail(str(error), 1)
    except KeyboardInterrupt:
        return _fail("Interrupted. The same command resumes the run.", 130)
    finally:
        bar.close()
        logger.removeHandler(handler)
    return status


def _fail(message: str, status: int) -> int:
    tqdm.write(f"eeb-experiments: error: {message}", file=sys.stderr)
    return status


def _sweep(options: argparse.Namespace, bar: _ProgressBar) -> int:
    from eeb_experiments._sweep.run import run_sweep

    table = run_sweep(
        options.preset,
        options.out,
        scheduler=options.scheduler,
        workers=options.workers,
        dashboard=options.dashboard,
        retry_failed=options.retry_failed,
        progress=bar,
    )
    failed = table[table.status != "ok"]
    print(f"{len(table):,} rows in {options.out}/results.csv; {len(failed):,} tasks failed.")
    if len(failed):
        print(f"The first failure: {failed.reason.iloc[0]}")
    if len(failed) == len(table):
        return _fail("Every task failed. Mend the cause, then add --retry-failed.", 1)
    return 0


def _study(options: argparse.Namespace, bar: _ProgressBar) -> int:
    from eeb_experiments._studies.running import run_study

    tables = run_study(
        options.name,
        options.out,
        small=options.small,
        only=dict(pair.partition("=")[::2] for pair in options.only),
        again=options.again,
        scheduler=options.scheduler,
        workers=options.workers,
        progress=bar,
    )
    rows, failures = tables.pop("rows"), tables.pop("failures")
    for name, table in tables.items():
        print(f"{name}.csv", table.to_string(index=False, float_format="{:.4g}".format), sep="\n")
    print(f"{len(rows):,} rows in {options.out}/rows.csv; {len(failures):,} cases failed.")
    return _fail(f"The first failure: {failures.failure.iloc[0]}", 1) if len(failures) else 0


def _plot(options: argparse.Namespace, bar: _ProgressBar) -> int:
    from eeb_experiments._figures.plot import plot_sweep

    print(*plot_sweep(options.folder), sep="\n")
    return 0


def _bench(options: argparse.Namespace, bar: _ProgressBar) -> int:
    from eeb_experiments._bench.run import run_bench

    report = run_bench(
        options.out,
        parts=options.parts,
        cache=options.cache,
        small=options.small,
        again=options.again,
        progress=bar,
    )
    print(report)
    return _fail("A measurement failed; see above.", 1) if report.failures else 0


def build_parser() -> argparse.ArgumentParser:
    """Every subcommand and its flags."""
    parser = argparse.ArgumentParser(
        prog="eeb-experiments",
        description="Sweeps, figures and benchmarks for eeb-learn.",
        epilog="Exit status: 0 a result, 1 the computation failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=version("eeb-experiments"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    sweep = commands.add_parser("sweep", help="run or resume a sweep")
    sweep.set_defaults(run=_sweep)
    sweep.add_argument(
        "preset",
        metavar="PRESET",
        help="smoke, paper, shots, baseline, temperature, or a TOML file",
    )
    sweep.add_argument("--out", required=True, metavar="DIR", help="the sweep's folder")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    sweep.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="local processes (default: one per core, as memory allows)",
    )
    sweep.add_argument("--dashboard", action="store_true", help="serve Dask's dashboard locally")
    sweep.add_argument("--retry-failed", action="store_true", help="run failed tasks again")

    study = commands.add_parser("study", help="run or resume a study of errors and verdicts")
    study.set_defaults(run=_study)
    study.add_argument("name", metavar="STUDY", help=", ".join(study_names()))
    study.add_argument("--out", required=True, metavar="DIR", help="the study's folder")
    study.add_argument("--small", action="store_true", help="a trial of a few small cases")
    study.add_argument(
        "--only", nargs="+", default=[], metavar="KEY=VALUE", help="run only these cases"
    )
    study.add_argument("--again", action="store_true", help="repeat what --out already holds")
    study.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    study.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: this process alone)"
    )

    plot = commands.add_parser("plot", help="draw a sweep's figures into its folder")
    plot.set_defaults(run=_plot)
    plot.add_argument("folder", metavar="DIR", help="the sweep's folder")

    bench = commands.add_parser("bench", help="measure time and memory against their targets")
    bench.set_defaults(run=_bench)
    bench.add_argument(
        "--out",
        default="bench",
        metavar="DIR",
        help="results, which a rerun resumes (default: bench)",
    )
    bench.add_argument(
        "--parts",
        nargs="+",
        metavar="PART",
        help="any of eeb, solver, threshold, windows, commands, auto, simulation, scaling "
        "(default: all)",
    )
    bench.add_argument("--cache", metavar="DIR", help="simulated inputs (default: cache in --out)")
    bench.add_argument(
        "--small", action="store_true", help="a trial on small chains, without targets"
    )
    bench.add_argument("--again", action="store_true", help="repeat what --out already holds")
    return parser
