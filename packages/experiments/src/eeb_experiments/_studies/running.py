"""Run a study's unfinished cases. Its folder is a stored format.

study.json     the format's version, the study's name, and each machine that has worked on it
rows.csv       the rows of every finished case
*.csv, *.png   the summary, which is made anew from those rows
"""

import json
import os
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from eeb_experiments._errors import InputError
from eeb_experiments._records import describe_machine, make_folder, read_versioned, write_text
from eeb_experiments._studies.study import Case, load_study
from eeb_experiments._sweep.tasks import digest
from eeb_experiments._types import Progress, Row, no_progress

FORMAT_VERSION = 1
# Rewriting the rows after every one of thousands of quick cases would take longer than they do.
_SECONDS_BETWEEN_WRITES = 5.0


def run_study(
    name: str,
    out: str | os.PathLike[str],
    *,
    small: bool = False,
    only: Mapping[str, str] | None = None,
    again: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> dict[str, pd.DataFrame]:
    """Run the cases that ``out/rows.csv`` lacks, and write the study's tables and figures.

    Args:
        name: The study.
        out: Its folder.
        small: Run only a trial of a few small cases.
        only: Run only the cases with these values, such as ``{"model": "tfim"}``.
        again: Repeat the cases that the folder already holds.
        scheduler: The address of a running Dask scheduler.
        workers: The processes of a local Dask cluster. With neither, the cases run in this process.
        progress: Called as ``progress(stage, done, total)``, counting the cases of this run.

    Returns:
        The tables by name. ``rows`` has every row, and ``failures`` those of the cases that raised.
    """
    study, folder = load_study(name), make_folder(out)
    cases = {digest(name, sorted(case.items())): case for case in study.cases(small)}
    wanted = {key: case for key, case in cases.items() if _matches(case, only or {})}
    if not wanted:
        raise InputError(f"No case of {name} has the values {only}.")
    _claim(folder, name, small)
    rows = {key: found for key, found in _read_rows(folder).items() if key in cases}
    pending = {key: case for key, case in wanted.items() if again or key not in rows}
    written = time.monotonic()
    try:
        for done, finished in enumerate(_measure_all(name, pending, scheduler, workers), 1):
            rows[finished[0]["case"]] = finished
            (progress or no_progress)("Cases", done, len(pending))
            if time.monotonic() - written > _SECONDS_BETWEEN_WRITES:
                _write_rows(folder, cases, rows)
                written = time.monotonic()
    finally:
        _write_rows(folder, cases, rows)
    return _summarise(name, folder)


def measure_case(name: str, key: str, case: Case) -> list[Row]:
    """The case's rows, seeded by its key. A failure is a row too."""
    start = time.process_time()
    try:
        with threadpool_limits(limits=1):
            rows = list(load_study(name).measure(case, np.random.default_rng(int(key, 16))))
    except Exception as error:
        rows = [{"failure": " ".join(f"{type(error).__name__}: {error}".split())}]
    seconds = round(time.process_time() - start, 2)
    return [{"case": key, **case, **row, "cpu_seconds": seconds} for row in rows or [{}]]


def _matches(case: Case, only: Mapping[str, str]) -> bool:
    return all(str(case.get(key)) == value for key, value in only.items())


def _measure_all(
    name: str, pending: Mapping[str, Case], scheduler: str | None, workers: int | None
) -> Iterator[list[Row]]:
    if not pending or (scheduler is None and workers is None):
        yield from (measure_case(name, key, case) for key, case in pending.items())
        return
    from distributed import as_completed

    from eeb_experiments._sweep.cluster import connect, wait_until_ready

    with connect(scheduler, workers, dashboard=False) as client:
        wait_until_ready(client)
        futures = [
            client.submit(measure_case, name, key, case, priority=-place)
            for place, (key, case) in enumerate(pending.items())
        ]
        yield from (future.result() for future in as_completed(futures, loop=client.loop))


def _claim(folder: Path, name: str, small: bool) -> None:
    """Record the study and this machine, unless the folder belongs to something else."""
    path = folder / "study.json"
    record = {"format_version": FORMAT_VERSION, "study": name, "small": small, "machines": []}
    stored = read_versioned(path, FORMAT_VERSION) if path.exists() else record
    if (stored.get("study"), stored.get("small")) != (name, small):
        raise InputError(f"{folder} holds another study, or its trial: choose another --out.")
    machines, machine = stored["machines"], describe_machine()
    assert isinstance(machines, list)
    record["machines"] = machines if machine in machines else [*machines, machine]
    write_text(path, json.dumps(record, indent=1) + "\n")


def _read_rows(folder: Path) -> dict[str, list[Row]]:
    """The rows by case, with their cells as text, so that rewriting changes no digit."""
    if not (folder / "rows.csv").exists():
        return {}
    table = pd.read_csv(folder / "rows.csv", dtype=str, keep_default_na=False)
    by_case: dict[str, list[Row]] = {}
    for row in table.to_dict("records"):
        by_case.setdefault(row["case"], []).append({str(k): v for k, v in row.items() if v})
    return by_case


def _write_rows(folder: Path, cases: Mapping[str, Case], rows: Mapping[str, list[Row]]) -> None:
    ordered = [row for key in cases for row in rows.get(key, ())]
    cells = [{column: _cell(value) for column, value in row.items()} for row in ordered]
    if cells:
        write_text(folder / "rows.csv", pd.DataFrame(cells).to_csv(index=False))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.7g}"
    return "" if value is None else str(value)


def _summarise(name: str, folder: Path) -> dict[str, pd.DataFrame]:
    from eeb_experiments._figures.style import save

    rows = pd.read_csv(folder / "rows.csv", dtype={"case": str})
    failed = rows["failure"].notna() if "failure" in rows else pd.Series(False, index=rows.index)
    tables = {"rows": rows, "failures": rows[failed].dropna(axis="columns", how="all")}
    if failed.all():
        return tables
    for stem, output in load_study(name).summarise(rows[~failed].infer_objects()).items():
        if isinstance(output, pd.DataFrame):
            tables[stem] = output
            write_text(folder / f"{stem}.csv", output.to_csv(index=False, float_format="%.4g"))
        else:
            save(output, folder / f"{stem}.png")
    return tables
