"""The method ``windows``, from a problem to a result."""

from concurrent.futures import Executor
from numbers import Integral
from time import perf_counter

from eeb_learn._data.limits import MAX_WINDOW, memory_limit, require_memory
from eeb_learn._data.shots import Shots
from eeb_learn._errors import ComputationError, InputError
from eeb_learn._problem import Problem
from eeb_learn._result.result import Result
from eeb_learn._result.window_details import WindowDetails
from eeb_learn._windows.cover import all_supports, cover
from eeb_learn._windows.distant import sharpen
from eeb_learn._windows.findings import judge
from eeb_learn._windows.fit_test import run_fit_test
from eeb_learn._windows.geometry import Geometry, TermTooWideError
from eeb_learn._windows.growth import Surveyor
from eeb_learn._windows.likelihood import DataSource
from eeb_learn._windows.pool import local_cores, open_pool
from eeb_learn._windows.shot_likelihood import ShotSource
from eeb_learn._windows.table_likelihood import TableSource

__all__ = ["TermTooWideError", "learn_windows"]

# The first size holds three bonds of a chain with their neighbours; the cap holds one of a grid.
_FIRST_WINDOW, _DEFAULT_CAP = 6, 8


def learn_windows(
    problem: Problem,
    *,
    window: int | None = None,
    max_window: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
) -> Result:
    """Learn βh by fitting a Gibbs model to each window of the lattice.

    Args:
        problem: The data and the search space.
        window: The number of sites per window. It is fixed unless ``max_window`` is given too.
        max_window: The size up to which windows grow while their bias dominates; 8 by default.
        executor: Where to run the windows, instead of on local threads.
        workers: The number of local threads; by default one per core.

    Raises:
        TermTooWideError: If a search term fits in no window.
        ComputationError: If no window's fit converges.
    """
    began = perf_counter()
    size, largest = _sizes(problem, window, max_window)
    _require_workers(executor, workers)
    geometry = Geometry(problem.lattice, problem.terms, largest)
    source, notes = _data_source(problem, geometry)
    workers = min(workers or local_cores(), _affordable_workers(source, geometry, largest))
    with open_pool(executor, workers, problem.progress) as pool:
        survey = Surveyor(source, geometry, problem.ties, pool).survey(size, largest)
    if not any(fit.converged or fit.runaway.any() for fit in survey.fits):
        raise ComputationError(
            "The fit did not converge in any window. The state may be nearly pure, or far from "
            "every Gibbs state of the search space: try smaller windows, more terms or the method "
            "eeb."
        )

    noise_stated = source.noise is not None
    test = run_fit_test(survey, problem.significance, noise_stated=noise_stated)
    findings = judge(problem, survey, test, noise_stated=noise_stated)
    stderr = None if survey.noise is None else survey.noise * survey.unit_errors
    return Result(
        method="windows",
        lattice=problem.lattice,
        terms=problem.terms,
        coefficients=survey.coefficients,
        stderr=stderr,
        bias=survey.bias,
        verdict=findings.verdict,
        significance=problem.significance,
        evidence=tuple(findings.evidence),
        warnings=tuple(findings.warnings),
        notes=(*findings.notes, *notes),
        timings={"windows": perf_counter() - began},
        windows=WindowDetails(
            size=max(len(fit.sites) for fit in test.windows),
            fits=test.windows,
            suggested_terms=test.suggestions,
        ),
    )


def _sizes(problem: Problem, window: int | None, max_window: int | None) -> tuple[int, int]:
    """The first and the largest number of sites in a window."""
    for name, value in (("window", window), ("max_window", max_window)):
        if value is not None and not (isinstance(value, Integral) and 2 <= value <= MAX_WINDOW):
            raise InputError(
                f"Expected {name} to be a whole number of sites from 2 to {MAX_WINDOW}, got "
                f"{value!r}. Each further site takes about eight times as long."
            )
    largest = int(max_window or window or _DEFAULT_CAP)
    if window is not None and window > largest:
        raise InputError(f"Expected window to be at most max_window ({largest}), got {window}.")
    qubits = problem.lattice.qubits
    # One exact fit of a table is cheap enough to be the first choice.
    whole = qubits <= _DEFAULT_CAP and not isinstance(problem.data, Shots)
    size = int(window or (qubits if whole else _FIRST_WINDOW))
    return min(size, largest, qubits), min(largest, qubits)


def _data_source(problem: Problem, geometry: Geometry) -> tuple[DataSource, list[str]]:
    """The data as the windows will see them, and what that assumes."""
    if isinstance(problem.data, Shots):
        return ShotSource(problem.data, problem.readout_error), []
    sharpened = sharpen(problem.data, problem.terms, geometry)
    notes = ["The rows' errors are taken as independent; if they share shots, give the shots."]
    if sharpened is not None:
        notes.append(
            f"The terms' values were sharpened with {sharpened.products:,} products of distant "
            "terms, which showed no correlation."
        )
    source = TableSource(problem.data, sharpened)
    return source, notes if source.noise != 0 else []


def _require_workers(executor: Executor | None, workers: int | None) -> None:
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"Expected workers to be a whole number of at least 1, got {workers!r}.")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"Expected a concurrent.futures executor, got {type(executor).__name__}.")
    if executor is not None and workers is not None:
        raise InputError("Give an executor or a number of local workers, not both.")


def _affordable_workers(source: DataSource, geometry: Geometry, largest: int) -> int:
    """How many of the largest windows fit in half the memory; an error if not even one fits."""
    windows = cover(geometry, all_supports(geometry), largest, largest)
    strings = max(
        sum(len(geometry.terms_on[support]) for support in geometry.supports_within(window.sites))
        + 12 * len(window.edge)
        for window in windows
    )
    # Three copies of the Jacobian, and some ten matrices the size of Fisher's.
    needed = 8.0 * (3 * strings * 4**largest + 10 * strings**2) + source.memory(largest)
    require_memory(
        needed,
        f"A window of {largest} sites with {strings:,} terms",
        "Use smaller windows or fewer search terms.",
    )
    return max(1, int(memory_limit() / 2 / needed))
