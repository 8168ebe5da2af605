"""Run a sweep's unfinished tasks, and store each row as it arrives."""

from __future__ import annotations  # Older releases of Dask cannot evaluate Future[Any].

import logging
import os
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import pandas as pd
from distributed import Client, Future, as_completed

from eeb_experiments._errors import ClusterError
from eeb_experiments._records import describe_machine
from eeb_experiments._sweep import work
from eeb_experiments._sweep.cluster import connect
from eeb_experiments._sweep.config import load_sweep
from eeb_experiments._sweep.folder import SweepFolder, read_results
from eeb_experiments._sweep.methods import STRING_SETS
from eeb_experiments._sweep.tasks import Task, digest
from eeb_experiments._types import Progress, no_progress

logger = logging.getLogger(__name__)


def run_sweep(
    config: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    dashboard: bool = False,
    retry_failed: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run the tasks that have no row in ``out/results.csv`` yet, and return the whole table.

    Args:
        config: A preset's name (``smoke``, ``paper``, ``shots``, ``baseline``) or a TOML file.
        out: The sweep's folder.
        scheduler: The address of a running Dask scheduler; by default a local cluster is started.
        workers: The local cluster's processes; by default one per core, as memory allows.
        dashboard: Serve the local cluster's dashboard on the loopback interface. It needs bokeh.
        retry_failed: Run the failed tasks again.
        progress: Called as ``progress(stage, done, total)``, counting the tasks of this run.
    """
    sweep = load_sweep(config)
    with SweepFolder.claim(out, sweep) as folder:
        done = {k for k, row in folder.rows.items() if row["status"] == "ok" or not retry_failed}
        if pending := [task for task in sweep.tasks if task.key not in done]:
            with connect(scheduler, workers, dashboard) as client:
                if dashboard:
                    logger.info("The dashboard is at %s", client.dashboard_link)
                try:
                    _Run(client, folder).finish(pending, progress or no_progress)
                except (CancelledError, ConnectionError) as error:
                    raise ClusterError(
                        f"The cluster was lost ({error}). The same command resumes the sweep."
                    ) from error
    return read_results(out)


class _Run:
    """The futures of one run. Dask recomputes whatever a lost worker held."""

    def __init__(self, client: Client, folder: SweepFolder) -> None:
        self._client, self._folder = client, folder
        self._prepared: dict[str, Future[Any]] = {}
        self._to_store: dict[Future[Any], str] = {}

    def finish(self, pending: list[Task], progress: Progress) -> None:
        if not self._client.nthreads():
            logger.info("Waiting for a worker to join the cluster.")
        self._client.wait_for_workers(1)
        self._folder.record_machines(list(self._client.run(describe_machine).values()))
        with warnings.catch_warnings():
            # Cached values travel in the graph: unlike scattered data, they outlive any worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            tasks = {self._submit_task(task): task for task in pending}
        arrivals = as_completed([*self._to_store, *tasks], loop=self._client.loop)
        self._prepared.clear()  # so that Dask frees a state after its last task
        progress("Tasks", 0, len(pending))
        for future in arrivals:
            if future.cancelled():
                raise CancelledError("a task was cancelled")
            error = future.exception()
            if future in tasks:
                task = tasks.pop(future)
                self._folder.add(
                    task.describe() | work.failure(error) if error else future.result()
                )
                progress("Tasks", len(pending) - len(tasks), len(pending))
            elif error is None:
                self._folder.store(self._to_store.pop(future), future.result())

    def _submit_task(self, task: Task) -> Future[Any]:
        system, locality, folder = task.system, task.locality, self._folder
        state = self._once(f"state-{system.key}", folder.load_state, work.prepare_state, system)
        exact, bound = [], None
        if task.shots is None:
            for name in STRING_SETS[task.method]:
                key = f"values-{digest(system.key, locality, name)}"
                exact.append(
                    self._once(key, folder.load_values, work.prepare_values, state, locality, name)
                )
        else:
            key = f"bound-{digest(system.key, locality)}"
            bound = self._once(key, None, work.prepare_bound, system, locality)
        # Early draws first, so that an unfinished sweep already covers every point.
        return self._client.submit(
            work.run_task, task, state, exact, bound, pure=False, priority=-task.draw
        )

    def _once(
        self, key: str, load: Callable[[str], Any] | None, job: Callable[..., Any], *inputs: Any
    ) -> Future[Any]:
        """Submit a preparation that many tasks share. With `load`, it is cached in the folder."""
        if key not in self._prepared:
            cached = () if load is None else (load(key),)
            # Dask holds back groups of alike-named tasks without inputs, whatever their priority.
            name = f"{key.replace('-', '_')}-{uuid.uuid4().hex}"
            future = self._client.submit(job, *inputs, *cached, key=name, priority=1)
            self._prepared[key] = future
            if load is not None:
                self._to_store[future] = key
        return self._prepared[key]
