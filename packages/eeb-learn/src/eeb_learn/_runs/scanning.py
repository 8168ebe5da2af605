"""Fitting each run alone, several at a time, and keeping whatever was finished."""

import logging
import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import NamedTuple, TypeAlias

from eeb_learn._execution.pool import IN_THIS_THREAD, Pool, local_cores, open_pool
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._result.record import Record
from eeb_learn._result.run_rows import Measured
from eeb_learn._runs.gathering import ListedRun
from eeb_learn._runs.learning import Learned, fitted
from eeb_learn._runs.options import Options
from eeb_learn._vocabulary.errors import ComputationError, InputError
from eeb_learn._vocabulary.types import no_progress

_logger = logging.getLogger(__name__)
_STAGE = "fitting the runs"
# About what a worker process takes to import the package.
_START_SECONDS = 0.7

#: What else to work out from each run's record, by name.
Predicting: TypeAlias = Callable[[Record], dict[str, Measured]]


class RunOutcome(NamedTuple):
    """What was learned from one run and predicted from that, or the error that stopped it."""

    learned: Learned | None
    predictions: dict[str, Measured]
    error: Exception | None = None


def scanned(
    entries: Sequence[ListedRun], options: Options, predicting: Predicting | None
) -> list[RunOutcome | None]:
    """Each run's outcome. After Ctrl-C, those that were not finished are None."""
    progress, workers = options.progress or no_progress, options.workers or local_cores()
    here = replace(options, progress=None)
    # With a core for each run, the runs need no workers of their own.
    away = replace(here, executor=None, workers=1)
    outcomes: list[RunOutcome | None] = [None] * len(entries)

    def fit(numbers: Sequence[int], each: Options, pool: Pool) -> None:
        tasks = [partial(_outcome, entries[k], each, len(entries) > 1, predicting) for k in numbers]
        for place, found in pool.as_finished(tasks):
            outcomes[numbers[place]] = (
                RunOutcome(None, {}, found) if isinstance(found, Exception) else found
            )
            progress(_STAGE, len(entries) - outcomes.count(None), len(entries))

    left, spread = [*range(len(entries))], options.executor is not None
    able, began = workers > 1 and _can_travel((away, predicting)), perf_counter()
    try:
        progress(_STAGE, 0, len(entries))
        # The first runs show whether the rest are worth the start of processes.
        while left and not spread:
            before = perf_counter()
            fit([left.pop(0)], here, IN_THIS_THREAD)
            now = perf_counter()
            worthwhile = min(now - began, (now - before) * len(left) / 2) > _START_SECONDS
            spread = able and len(left) > 1 and worthwhile
        if left:
            with open_pool(
                options.executor, min(workers, len(left)), no_progress, long=True
            ) as pool:
                fit(left, away, pool)
    except KeyboardInterrupt:
        _logger.warning("Interrupted. The runs that were finished are kept.")
    return outcomes


def _outcome(
    entry: ListedRun, options: Options, of_several: bool, predicting: Predicting | None
) -> RunOutcome:
    if isinstance(entry.run, InputError):
        raise entry.run
    record, certificate = fitted([entry], options, Stopwatch(no_progress), of_several=of_several)
    try:
        return RunOutcome((record, certificate), predicting(record) if predicting else {})
    except (InputError, ComputationError) as error:
        record = replace(record, warnings=(*record.warnings, f"No prediction: {error}"))
        return RunOutcome((record, certificate), {})


def _can_travel(things: object) -> bool:
    """Whether another process, which does not run the user's script, could rebuild them."""
    try:
        return b"__main__" not in pickle.dumps(things)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
