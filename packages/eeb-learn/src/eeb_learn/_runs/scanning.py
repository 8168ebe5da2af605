"""Fitting each run alone, several at a time, and keeping whatever was finished."""

import logging
import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from eeb_learn._execution.pool import Pool, local_cores, open_pool
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._result.record import Record
from eeb_learn._result.run_rows import Measured
from eeb_learn._runs.gathering import ListedRun
from eeb_learn._runs.learning import Learned, fitted
from eeb_learn._runs.options import Options
from eeb_learn._vocabulary.errors import ComputationError, InputError
from eeb_learn._vocabulary.types import no_progress

_logger = logging.getLogger(__name__)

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
    # With a core for each run, the runs need no workers of their own.
    single = replace(options, executor=None, workers=1, progress=None)
    spread = options.executor is not None or (
        min(workers, len(entries)) > 1 and _can_travel((single, predicting))
    )
    each = single if spread else replace(options, progress=None)
    tasks = [partial(_outcome, entry, each, len(entries) > 1, predicting) for entry in entries]
    outcomes: list[RunOutcome | None] = [None] * len(entries)

    def collect(pool: Pool) -> None:
        for number, outcome in pool.as_finished("fitting the runs", tasks):
            outcomes[number] = (
                RunOutcome(None, {}, outcome) if isinstance(outcome, Exception) else outcome
            )

    try:
        if not spread:
            collect(Pool(None, progress))
        else:
            with open_pool(options.executor, min(workers, len(tasks)), progress, long=True) as pool:
                collect(pool)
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
