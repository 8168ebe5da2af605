"""The Dask cluster: a private local one, or one that already runs."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from eeb_experiments._errors import ClusterError, InputError

_LOOPBACK = "127.0.0.1"
# A worker on the 100-qubit chain peaks near this, which limits the default number of workers.
_WORKER_BYTES = 3e9


@contextmanager
def connect(scheduler: str | None, workers: int | None, dashboard: bool) -> Iterator[Client]:
    """A client of the scheduler at that address, or else of single-threaded local processes."""
    if scheduler is not None and (workers is not None or dashboard):
        raise InputError("--workers and --dashboard describe a local cluster, not a --scheduler.")
    if workers is not None and workers < 1:
        raise InputError(f"Expected at least 1 worker, got {workers}.")
    with ExitStack() as stack:
        if scheduler is None:
            affordable = max(1, int(psutil.virtual_memory().available / _WORKER_BYTES))
            cluster = LocalCluster(
                n_workers=workers or min(CPU_COUNT, affordable),
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0" if dashboard else None,
                # The scheduler serves a few HTTP routes even without a dashboard.
                scheduler_kwargs={"dashboard": dashboard, "dashboard_address": f"{_LOOPBACK}:0"},
                # Dask's limit would pause a worker for ever on memory that Dask does not manage.
                memory_limit=0,
                silence_logs=logging.ERROR,
            )
            scheduler = stack.enter_context(cluster).scheduler_address
        try:
            client = Client(scheduler, set_as_default=False)
        except ValueError as error:
            raise InputError(f"{scheduler!r} is no scheduler address: {error}.") from error
        except OSError as error:
            raise ClusterError(f"No Dask scheduler answers at {scheduler}: {error}.") from error
        yield stack.enter_context(client)
