"""Take the measurements that a folder lacks, and report them against their targets."""

import json
import os
import sys
import tempfile
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from eeb_experiments._bench.plan import FULL, PARTS, SMALL, Measurement, quantities
from eeb_experiments._bench.process import MeasurementError, Usage, watch
from eeb_experiments._bench.report import COLUMNS, BenchReport, tabulate
from eeb_experiments._errors import InputError
from eeb_experiments._records import (
    describe_machine,
    make_folder,
    read_versioned,
    write_csv,
    write_text,
)
from eeb_experiments._types import Progress, Row, no_progress

FORMAT_VERSION = 1


def run_bench(
    out: str | os.PathLike[str],
    *,
    parts: Iterable[str] | None = None,
    cache: str | os.PathLike[str] | None = None,
    small: bool = False,
    again: bool = False,
    progress: Progress | None = None,
) -> BenchReport:
    """Measure time and memory, and write ``bench.json``, ``bench.csv`` and ``scaling.png``.

    Args:
        out: The folder of results. Measurements that it already holds are not repeated.
        parts: Any of eeb, solver, threshold, windows, commands, auto, simulation and scaling; by
            default all.
        cache: The folder of simulated inputs; by default ``cache`` inside `out`.
        small: Try everything on a few qubits, where the targets do not apply.
        again: Repeat the measurements of these parts, though the folder holds them.
        progress: Called as ``progress(stage, done, total)``.
    """
    parts, sizes = list(PARTS if parts is None else parts), SMALL if small else FULL
    if unknown := [part for part in parts if part not in PARTS]:
        raise InputError(f"Expected parts among {', '.join(PARTS)}; got {unknown[0]!r}.")
    folder = make_folder(out)
    inputs = make_folder(folder / "cache" if cache is None else cache)
    record = _open_record(folder / "bench.json", small)
    rows: dict[str, Row] = record["measurements"]

    wanted = {run.name: run for p in parts for q in quantities(p, sizes) for run in q.measurements}
    pending = [run for name, run in wanted.items() if again or name not in rows]
    missing: dict[str, str] = {}
    failures: list[str] = []
    unit = None
    for done, run in enumerate(pending):
        (progress or no_progress)(run.name, done, len(pending))
        if absent := _absent_library(run):
            missing[run.name] = absent
            continue
        try:
            unit = unit or measured_unit()
            trials = [_measure(run, inputs) for _ in range(run.repeats)]
            row = sorted(trials, key=lambda trial: trial["seconds"])[len(trials) // 2]
        except MeasurementError as error:
            rows.pop(run.name, None)
            missing[run.name] = str(error)
            failures.append(run.name)
        else:
            rows[run.name] = row | {
                "eigh": row["seconds"] / unit["seconds"],
                "eigh_seconds": unit["seconds"],
                "blas_threads": unit["blas_threads"],
            }
        write_text(folder / "bench.json", json.dumps(record, indent=1) + "\n")
    if pending:
        (progress or no_progress)("Measured", len(pending), len(pending))

    write_csv(folder / "bench.csv", COLUMNS, tabulate(PARTS, sizes, rows, missing))
    if "scaling" in parts:
        from eeb_experiments._bench.scaling_figure import draw_scaling

        draw_scaling(rows, sizes, folder / "scaling.png")
    units = sorted({rows[name]["eigh_seconds"] for name in wanted if name in rows})
    return BenchReport(tabulate(parts, sizes, rows, missing), tuple(units), tuple(failures))


def measured_unit() -> Row:
    """The ``seconds`` of one eigh in a fresh process, and its ``blas_threads``."""
    return _job(Path(), "unit")[0]


def _absent_library(run: Measurement) -> str | None:
    if "qics" in run.arguments and find_spec("qics") is None:
        return "QICS is not installed: it comes with the extra 'qics'"
    if "parquet_file" in run.needs and find_spec("pyarrow") is None:
        return "pyarrow is not installed: it comes with eeb-learn's extra 'parquet'"
    return None


def _open_record(path: Path, small: bool) -> dict[str, Any]:
    setting = {"small": small, "machine": describe_machine()}
    if not path.exists():
        return {"format_version": FORMAT_VERSION, **setting, "measurements": {}}
    record = read_versioned(path, FORMAT_VERSION)
    if any(record.get(key) != value for key, value in setting.items()):
        raise InputError(
            f"{path} was measured at another size, on another machine or with other versions, and "
            "the figures would not compare. Choose another --out."
        )
    return record


def _measure(run: Measurement, cache: Path) -> Row:
    arguments = list(run.arguments)
    if run.needs:
        path = _job(cache, "prepare", run.needs[0], run.needs[1:])[0]["path"]
        arguments += [path] if run.takes_path else []
    if run.job != "command":
        row, usage = _job(cache, run.job, *arguments)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            result = str(Path(scratch, "result.json"))
            arguments += ["--json", result]
            usage = watch([sys.executable, "-m", "eeb_learn", "learn", *arguments])
            row = _job(cache, "score_file", result)[0] | {"seconds": usage.seconds}
    return row | {"peak_gb": usage.peak_bytes / 1e9}


def _job(cache: Path, name: str, *arguments: Any) -> tuple[Row, Usage]:
    request = json.dumps([name, str(cache), arguments])
    usage = watch([sys.executable, "-m", "eeb_experiments._bench.jobs", request])
    row = json.loads(usage.output.splitlines()[-1], parse_constant=lambda _: None)
    return row, usage
