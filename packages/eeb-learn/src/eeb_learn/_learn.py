"""The one entry point: measurements in, Hamiltonian out."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from eeb_learn._auto import learn_automatically
from eeb_learn._data.reading import read_data
from eeb_learn._data.search_space import (
    local_terms,
    read_lattice,
    read_readout_error,
    read_terms,
    uniform_groups,
)
from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import checked_sites
from eeb_learn._eeb_run import EebRun
from eeb_learn._errors import InputError
from eeb_learn._options import (
    naming_doubts,
    perturbing_strings,
    require_between,
    require_significance,
    with_noise_level,
)
from eeb_learn._problem import DEFAULT_SIGNIFICANCE, Problem
from eeb_learn._result.groups import group_estimates
from eeb_learn._result.result import Result
from eeb_learn._stopwatch import Stopwatch
from eeb_learn._types import Progress, no_progress
from eeb_learn._windows.method import learn_windows
from eeb_learn.eeb import MomentIndex
from eeb_learn.eeb._settings import EebSettings
from eeb_learn.solvers import get_solver
from pauli_algebra import Lattice


def learn(
    data: Any,
    *,
    method: Literal["auto", "eeb", "windows"] = "auto",
    format: str | None = None,
    sigma: float | None = None,
    readout_error: Any = None,
    sites: str | Iterable[int] | None = None,
    lattice: str | os.PathLike[str] | Lattice = "chain",
    locality: int = 2,
    terms: Any = None,
    uniform: bool = False,
    temperature: float | None = None,
    significance: float = DEFAULT_SIGNIFICANCE,
    window: int | None = None,
    max_window: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    perturbing: Any = None,
    solver: str = "builtin",
    threshold: Literal["noise", "paper"] | float = "noise",
    past_threshold: bool = True,
    centre: bool = True,
    index: MomentIndex | None = None,
    certify: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Find the coefficients c with ρ ∝ exp(−Σ c_P P), or show that the search space has none.

    >>> result = learn({"X0": 0.0, "Y0": 0.0, "Z0": -0.761594}, sigma=1e-6)
    >>> round(float(result.to_frame().set_index("pauli").coefficient["Z0"]), 3)
    1.0

    Args:
        data: Shots, counts, expectation values or a density matrix: anything `read_data` takes.
        method: ``windows`` fits small regions and gives error bars; ``eeb`` is the paper's
            algorithm; ``auto`` chooses, and says why in the result's notes.
        format: The data's format, where it cannot be detected.
        sigma: The standard error of every value of a table; 0 declares exact data.
        readout_error: For shots: one flip rate, one per qubit, a pair (0 read as 1, 1 read as 0)
            per qubit, or a file of them.
        sites: A subsystem, such as ``"2-5"``. Its sites are renumbered from 0, and ``lattice``
            and ``terms`` refer to the new numbers.
        lattice: ``chain``, ``ring``, ``grid:RxC``, ``complete``, a file of edges, or a `Lattice`.
        locality: The search space holds every string on this many connected sites.
        terms: A search space to use instead: labels, a `PauliBatch`, or a file or DataFrame with
            a ``pauli`` column and perhaps a ``group`` column of names that tie terms together.
        uniform: Tie each term to its translates.
        temperature: A known temperature, which gives `Result.hamiltonian_in_units`.
        significance: The chance that data from a true Gibbs state are ruled out, at most.
        window: For ``windows``: a fixed number of sites per window.
        max_window: For ``windows``: the size at which windows stop growing.
        executor: For ``windows``: where to run the fits, instead of on the local cores.
        workers: For ``windows``: how many local cores to use.
        perturbing: For ``eeb``: the perturbing strings, as a locality or in any form that
            ``terms`` takes. By default all strings on two neighbouring sites, and on a small
            system the search terms too.
        solver: For ``eeb``: ``builtin`` or ``mosek``.
        threshold: For ``eeb``: how ε_W is set; see `eeb_learn.eeb.stationary_subspace`.
        past_threshold: For ``eeb``: continue on the well-measured directions where noise makes C
            or Δ indefinite, instead of raising `ComputationError`.
        centre: For ``eeb``: return the middle of the Hamiltonians that fit about equally well,
            instead of the program's optimum, which noise drives to their edge.
        index: For ``eeb``: a prepared index, to save building it for each of many data sets. It
            sets the perturbing strings, and must be for the same search terms.
        certify: Where the verdict is ``ruled_out``, fill `Result.certificate` if possible.
        progress: Called as ``progress(stage, done, total)``.

    Raises:
        InputError: If the data or an option cannot be used.
        ComputationError: If the computation fails.
    """
    if method not in ("auto", "eeb", "windows"):
        raise InputError(f"Expected the method 'auto', 'eeb' or 'windows', got {method!r}.")
    require_between("the temperature", temperature, 0)
    require_significance(significance)
    if threshold not in ("noise", "paper"):
        require_between("the threshold, if not 'noise' or 'paper',", threshold, 0)
    get_solver(solver)
    stopwatch = Stopwatch(progress or no_progress)

    with stopwatch.stage("reading the data"):
        measurements = read_data(data, format=format)
    rates = None
    if readout_error is not None:
        if not isinstance(measurements, Shots):
            raise InputError("A readout error applies to shots or counts, and these are neither.")
        rates = read_readout_error(readout_error, qubits=measurements.qubits)
    chosen = None if sites is None else tuple(checked_sites(sites, measurements.qubits))
    if chosen is not None:
        measurements = measurements.restrict(chosen)
        rates = None if rates is None else rates[list(chosen)]
    measurements = with_noise_level(measurements, sigma)

    graph = read_lattice(lattice, qubits=measurements.qubits)
    strings, groups = (
        (local_terms(graph, locality), None)
        if terms is None
        else read_terms(terms, qubits=graph.qubits, format=format)
    )
    if uniform:
        if groups is not None:
            raise InputError("The terms already have groups: leave out those, or uniform.")
        groups = uniform_groups(strings, graph)
    problem = Problem(measurements, graph, strings, groups, rates, significance, stopwatch.progress)

    settings = EebSettings(
        solver=solver,
        threshold=threshold,
        past_threshold=past_threshold,
        centre=centre,
        certify=certify,
    )
    listed = None if perturbing is None else perturbing_strings(perturbing, graph, format=format)
    eeb = EebRun(problem, stopwatch, listed, index, settings)
    windows = partial(
        learn_windows,
        problem,
        window=window,
        max_window=max_window,
        executor=executor,
        workers=workers,
    )
    with naming_doubts(measurements):
        if method == "auto":
            result = learn_automatically(windows, eeb)
        else:
            result = eeb.result() if method == "eeb" else windows()

    warnings = (*measurements.warnings, *result.warnings)
    certificate = result.certificate
    if certificate is not None:
        certificate = replace(certificate, sigma=sigma, sites=chosen, readout_error=rates)
    elif certify and result.verdict == "ruled_out":
        warnings += (
            "A certificate comes only from the method 'eeb', which needs precise values of the "
            "strings that `eeb-learn plan --method eeb` lists.",
        )
    return replace(
        result,
        groups=group_estimates(result, groups),
        notes=(*measurements.notes, *result.notes),
        warnings=warnings,
        sites=chosen,
        known_temperature=None if temperature is None else float(temperature),
        timings={**stopwatch.seconds, **result.timings},
        certificate=certificate,
    )
