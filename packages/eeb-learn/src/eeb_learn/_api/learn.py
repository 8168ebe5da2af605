"""The one entry point: measurements in, Hamiltonian out."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Literal

from eeb_learn._api.result import Result
from eeb_learn._data.run import Run
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._io.fields.selection import Where
from eeb_learn._io.model_files.mixed_orders import warned_of_mixed_orders
from eeb_learn._io.preparation import naming_doubts, prepare_data
from eeb_learn._methods.choice import estimate_with
from eeb_learn._methods.estimate import NoCertificate
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.registry import configured_methods
from eeb_learn._model.lattices import stated_qubits
from eeb_learn._model.posing import asks_to_discover, pose_model
from eeb_learn._vocabulary.option_checks import (
    DEFAULT_SIGNIFICANCE,
    require_between,
    require_significance,
)
from eeb_learn._vocabulary.types import Progress, no_progress
from eeb_learn.eeb import MomentIndex
from pauli_algebra import Lattice


def learn(
    data: Any,
    *,
    model: Any = None,
    lattice: str | os.PathLike[str] | Lattice | None = None,
    uniform: bool = False,
    terms: Any = None,
    hamiltonian: Any = None,
    locality: int = 2,
    positions: Any = None,
    start: Mapping[str, float] | None = None,
    fix: Mapping[str, float] | None = None,
    format: str | None = None,
    sigma: float | None = None,
    readout_error: Any = None,
    sites: str | Iterable[int] | None = None,
    where: Where = None,
    temperature: float | None = None,
    method: str = "auto",
    significance: float = DEFAULT_SIGNIFICANCE,
    bounds: bool = False,
    cap: float = 10.0,
    bounds_of: Iterable[str] | None = None,
    certify: bool = False,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    simulator: Any = "auto",
    seed: int = 0,
    window: int | None = None,
    max_window: int | None = None,
    perturbing: Any = None,
    solver: str = "builtin",
    threshold: Literal["noise", "paper"] | float = "noise",
    past_threshold: bool = True,
    centre: bool = True,
    index: MomentIndex | None = None,
) -> Result:
    """Find the coefficients c with ρ ∝ exp(−Σ c_P P), or show that the search space has none.

    >>> result = learn({"X0": 0.0, "Y0": 0.0, "Z0": -0.761594}, sigma=1e-6)
    >>> round(float(result.to_frame().set_index("pauli").coefficient["Z0"]), 3)
    1.0

    Args:
        data: Shots, counts, expectation values or a density matrix: anything `read_data` takes.
        model: ``ising``, ``tfim``, ``xxz``, ``ions`` or ``rydberg``; a mapping from each
            parameter's name to its operator; or a function from named parameters to an operator.
            By default every local string is searched, or ``ising`` where the data name no basis.
        lattice: ``chain``, ``ring``, ``grid:RxC``, ``torus:RxC``, ``complete``, ``discover``, a
            file of edges, or a `Lattice`. By default the data's own grid, or else a chain.
        uniform: Tie each term to its translates.
        terms: A search space instead of a model: labels, a `PauliBatch`, or a file or DataFrame
            with a ``pauli`` column and perhaps ``group``, ``weight`` and ``start``.
        hamiltonian: A known h instead of a model. Its inverse temperature ``beta`` is fitted.
        locality: The default search holds every string on this many connected sites.
        positions: For ``ions`` and ``rydberg``: each site's coordinates, in lattice spacings.
        start: Guesses at named parameters. They also settle a sign that the data cannot tell.
        fix: Known values of named parameters, which are then not fitted.
        format: The data's format, where it cannot be detected.
        sigma: The standard error of every value of a table; 0 declares exact data.
        readout_error: For shots: one flip rate, one per qubit, a pair (0 read as 1, 1 read as 0)
            per qubit, or a file of them.
        sites: A subsystem, such as ``"2-5"``. Its sites are renumbered from 0, and ``lattice``
            and ``terms`` refer to the new numbers.
        where: Keeps one run of a file of several, as in ``"beta=1.0"`` or ``{"beta": 1.0}``.
        temperature: A known temperature, which gives `Result.hamiltonian_in_units`.
        method: ``pseudolikelihood``, ``windows``, ``simulation`` or ``eeb``. ``auto`` chooses, and
            says why in the result's notes.
        significance: The chance that data from a true Gibbs state are ruled out, at most.
        bounds: Add certified intervals, `Result.lower` and `Result.upper`.
        cap: For the bounds: a size that no coefficient exceeds.
        bounds_of: Bound only these parameters or terms, by name or label. It implies ``bounds``.
        certify: Where the verdict is ``ruled_out``, fill `Result.certificate` if possible.
        executor: Where to run windows, simulations and bounds, instead of on the local cores.
        workers: How many local cores to use.
        progress: Called as ``progress(stage, done, total)``.
        simulator: For ``simulation``: ``dense``, ``mps``, ``worldlines``, or a `Simulator`.
        seed: For ``simulation``: the seed of its random numbers.
        window: For ``windows``: a fixed number of sites per window.
        max_window: For ``windows``: the size at which windows stop growing.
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

    Raises:
        InputError: If the data or an option cannot be used.
        ComputationError: If the computation fails.
    """
    methods = configured_methods(method, **locals())  # Each takes the keywords that it names.
    require_between("the temperature", temperature, 0)
    require_significance(significance)
    require_between("the cap", cap, 0)
    stopwatch = Stopwatch(progress or no_progress)
    with stopwatch.stage("reading the data"):
        data, rates, sites = prepare_data(
            data,
            format=format,
            sigma=sigma,
            sites=sites,
            readout_error=readout_error,
            where=where,
            qubits=stated_qubits(lattice),
        )
    form = {"model": model, "terms": terms, "hamiltonian": hamiltonian, "locality": locality}
    posed = pose_model(
        data, lattice, positions, **form, uniform=uniform, start=start, fix=fix, format=format
    )
    operators = [terms, hamiltonian, *(model.values() if isinstance(model, Mapping) else ())]
    data = warned_of_mixed_orders(data, format, operators)
    problem = Problem(
        (Run(data, rates),), (posed,), significance, stopwatch, asks_to_discover(lattice)
    )
    names = [bounds_of] if isinstance(bounds_of, str) else bounds_of
    chosen = None if names is None else posed.numbers_of(names)
    with naming_doubts(data):
        estimate = estimate_with(method, methods, problem)
        if bounds or chosen is not None:
            from eeb_learn._methods.bounds import add_bounds

            how: dict[str, Any] = {"solver": solver, "executor": executor, "workers": workers}
            problem = replace(problem, models=(estimate.model,))
            estimate = add_bounds(problem, estimate, cap=cap, chosen=chosen, **how)

    excused = any(isinstance(finding, NoCertificate) for finding in estimate.findings)
    if (certificate := estimate.certificate) is not None:
        certificate = replace(certificate, sigma=sigma, sites=sites, readout_error=rates)
    elif certify and estimate.verdict == "ruled_out" and not excused:
        estimate = estimate.noting(NoCertificate())
    record = estimate.record(
        data.notes,
        data.warnings,
        significance=significance,
        sites=sites,
        labels=getattr(data, "labels", None),
        cap=None if estimate.lower is None else float(cap),
        known_temperature=None if temperature is None else float(temperature),
        timings=stopwatch.seconds,
    )
    return Result._of(record, certificate)
