"""Each run of a series fitted alone, and the table of their results."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from eeb_learn._api.result import Result
from eeb_learn._io.writing import write_text
from eeb_learn._methods.registry import METHODS
from eeb_learn._report.extras import require_matplotlib
from eeb_learn._report.scan_report import ScanView, scan_fragment, scan_page, summarise_scan
from eeb_learn._result.json_format import (
    FORMAT_VERSION,
    is_scan,
    json_text,
    read_document,
    to_document,
)
from eeb_learn._result.json_values import decode, encode
from eeb_learn._result.record import Conditions, Record
from eeb_learn._result.run_rows import (
    Measured,
    RunRow,
    measured_of,
    row_columns,
    rows_csv,
    whole_row,
)
from eeb_learn._runs.findings import RunSet
from eeb_learn._runs.gathering import ListedRun, gather, size_mismatches
from eeb_learn._runs.options import Options
from eeb_learn._runs.scanning import RunOutcome, scanned
from eeb_learn._vocabulary.errors import ComputationError, InputError
from eeb_learn._vocabulary.types import no_progress

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from eeb_learn._predict.predictions import Predictions

_INTERRUPTED = "The scan was interrupted before this run was finished."


@dataclass(frozen=True)
class _StoredPrediction:
    value: float | None
    uncertainty: float | None = None


@dataclass(frozen=True, kw_only=True)
class _StoredRun:
    """What an entry of a scan's JSON has beside the keys of a result."""

    conditions: Conditions = field(default_factory=dict)
    source: str = ""
    error: str | None = None
    predictions: Mapping[str, _StoredPrediction] = field(default_factory=dict)


@dataclass(frozen=True, repr=False, kw_only=True)
class Scan:
    """The results of runs that were fitted one by one. Each tuple has an entry for every run.

    Attributes:
        results: Each run's `Result`, or None where it failed.
        conditions: What was set for it.
        sources: Its file's name in the manifest, or "".
        errors: Why it failed, or None.
        predictions: For each quantity that was asked for, its ``value`` and ``uncertainty``.
        mismatches: What to say of runs whose systems differ in size.
    """

    results: tuple[Result | None, ...]
    conditions: tuple[Conditions, ...]
    sources: tuple[str, ...]
    errors: tuple[str | None, ...]
    predictions: tuple[Mapping[str, Measured], ...]
    mismatches: tuple[str, ...] = ()

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the scan early."""
        return _INTERRUPTED in self.errors

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each failure and each warning once, with the runs that it is about."""
        failures = _by_runs(
            [[] if error is None else [error] for error in self.errors], "No result for"
        )
        doubts = _by_runs([result.warnings if result else () for result in self.results], "In")
        return (*failures, *self.mismatches, *doubts)

    def predict(self, *quantities: str | Iterable[str], **options: Any) -> Predictions:
        """Quantities of the state of one ``run``: see `eeb_learn.predict`."""
        # That module builds on this one.
        predict = import_module("eeb_learn._api.predict").predict
        return cast("Predictions", predict(self, *quantities, **options))

    def summary(self, *, full: bool = False, width: int = 100) -> str:
        """A table with a line for each run, and the warnings.

        Args:
            full: List every message and every named parameter.
            width: The column at which sentences wrap.
        """
        return summarise_scan(self._view(), full=full, width=width)

    def to_frame(self) -> pd.DataFrame:
        """A row for each run: its conditions, ``verdict``, each parameter or free term or
        prediction as ``NAME`` and ``NAME_uncertainty``, and the ``error`` of a run that failed.
        """
        import pandas as pd

        return pd.DataFrame(row_columns(self._rows()))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns of `to_frame`."""
        write_text(path, rows_csv(self._rows()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, whose ``runs`` holds a whole result for each run."""
        runs = []
        for result, conditions, source, error, predictions in self._runs():
            stored = {
                name: _StoredPrediction(*(None if x != x else x for x in found))
                for name, found in predictions.items()
            }
            own = _StoredRun(conditions=conditions, source=source, error=error, predictions=stored)
            whole = {"verdict": None} if result is None else to_document(result, METHODS)
            runs.append(whole | encode(own))
        document = {
            "format_version": FORMAT_VERSION,
            "mismatches": [*self.mismatches],
            "runs": runs,
        }
        write_text(path, json_text(document))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Scan:
        """Read a scan that `save` or ``eeb-learn scan --json`` wrote."""
        return Scan._from_document(read_document(path), os.fspath(path))

    @staticmethod
    def _from_document(document: Mapping[str, Any], name: str) -> Scan:
        if not is_scan(document):
            raise InputError(f"{name} is one result, and no scan. Read it with Result.load.")
        try:
            runs = decode(document.get("runs"), tuple[_StoredRun, ...], "runs")
            mismatches = decode(document.get("mismatches", []), tuple[str, ...], "mismatches")
        except (ValueError, OverflowError) as error:
            raise InputError(f"{name} is not a valid scan: {error}") from error
        return Scan(
            results=tuple(
                None if run.error else Result._from_document(whole, f"{name}, run {number},")
                for number, (run, whole) in enumerate(zip(runs, document["runs"], strict=True))
            ),
            conditions=tuple(run.conditions for run in runs),
            sources=tuple(run.source for run in runs),
            errors=tuple(run.error for run in runs),
            predictions=tuple(
                {key: measured_of(p.value, p.uncertainty) for key, p in run.predictions.items()}
                for run in runs
            ),
            mismatches=mismatches,
        )

    def plot(self) -> Figure:
        """Draw each parameter, prediction and verdict against the condition. Needs matplotlib."""
        require_matplotlib()
        from eeb_learn._report.figures import stacked_figure
        from eeb_learn._report.run_figures import run_charts

        return stacked_figure(self._view().heading, [*run_charts(self._rows())])

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained HTML page with the table and that figure. Needs matplotlib."""
        require_matplotlib()
        write_text(path, scan_page(self._view()))

    def _runs(
        self,
    ) -> Iterator[tuple[Result | None, Conditions, str, str | None, Mapping[str, Measured]]]:
        return zip(
            self.results, self.conditions, self.sources, self.errors, self.predictions, strict=True
        )

    def _rows(self) -> list[RunRow]:
        return [
            RunRow(conditions=conditions, source=source, status="failed", error=error or "")
            if result is None
            else whole_row(result, source, predictions)
            for result, conditions, source, error, predictions in self._runs()
        ]

    def _view(self) -> ScanView:
        return ScanView(self._rows(), [r for r in self.results if r is not None], self.warnings)

    def _repr_html_(self) -> str:
        return scan_fragment(self._view())

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Scan: {self._view().heading}>"


def scan(
    data: Any, *, predict: str | Iterable[str] = (), target: Any = None, **options: Any
) -> Scan:
    """Fit each run alone, to see how the parameters and the verdict change along a series.

    A run that fails does not stop the others. Ctrl-C returns those that were finished.

    Args:
        data: Runs, in any form that `learn` takes.
        predict: Quantities to predict for each run, as `Result.predict` takes them.
        target: For a prediction of a distance: the state to compare with.
        **options: The keywords of `learn`. The ``executor`` or the ``workers`` take a run each.

    Raises:
        InputError: If an option cannot be used, or no run at all could be fitted.
        ComputationError: If the computation failed in every run.
    """
    settled = Options(**options)
    quantities = (predict,) if isinstance(predict, str) else tuple(predict)
    if target is not None and not quantities:
        raise InputError("A target is for a prediction, such as --predict fidelity.")
    entries = gather(data, settled, settled.progress or no_progress)
    predicting = partial(_predictions, quantities, target) if quantities else None
    outcomes = scanned(entries, settled, predicting)
    errors = [outcome.error if outcome else None for outcome in outcomes]
    if errors[0] is not None and all(errors):
        if isinstance(errors[0], InputError) and len(entries) > 1:
            raise InputError(f"No run could be fitted. {_failure(entries[0], outcomes[0])}")
        raise errors[0]
    return Scan(
        results=tuple(Result._of(*o.learned) if o and o.learned else None for o in outcomes),
        conditions=tuple(entry.conditions for entry in entries),
        sources=tuple(entry.source for entry in entries),
        errors=tuple(map(_failure, entries, outcomes)),
        predictions=tuple(outcome.predictions if outcome else {} for outcome in outcomes),
        mismatches=tuple(size_mismatches(entries)),
    )


def _predictions(quantities: tuple[str, ...], target: Any, record: Record) -> dict[str, Measured]:
    """A list, such as a spectrum, becomes a quantity for each entry."""
    found: dict[str, Measured] = {}
    for name, one in Result._of(record).predict(*quantities, target=target).predictions.items():
        values, errors = (np.array(x, dtype=np.float64) for x in (one.value, one.uncertainty))
        for place, value in np.ndenumerate(values):
            error = errors[place] if errors.ndim else errors
            found[name + "".join(f"[{k}]" for k in place)] = Measured(float(value), float(error))
    return found


def _failure(entry: ListedRun, outcome: RunOutcome | None) -> str | None:
    if outcome is None:
        return _INTERRUPTED
    if (error := outcome.error) is None:
        return None
    expected = isinstance(error, InputError | ComputationError)
    text = str(error) if expected else f"{type(error).__name__}: {error}"
    return text if text.startswith(entry.place) else f"{entry.place}: {text}"


def _by_runs(said: list[Iterable[str]], lead: str) -> list[str]:
    runs_of: dict[str, list[int]] = {}
    for number, texts in enumerate(said):
        for text in texts:
            runs_of.setdefault(text, []).append(number)
    return [
        text if len(runs) == len(said) else f"{lead} {RunSet(runs)}: {text}"
        for text, runs in runs_of.items()
    ]
