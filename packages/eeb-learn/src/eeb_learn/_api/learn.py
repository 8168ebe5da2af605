"""The one entry point: measurements in, Hamiltonian out."""

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal

from eeb_learn._api.result import Result
from eeb_learn._io.fields.selection import Where
from eeb_learn._runs.learning import learned
from eeb_learn._runs.options import Options
from eeb_learn._vocabulary.option_checks import DEFAULT_SIGNIFICANCE
from eeb_learn._vocabulary.types import Progress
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
    per_run: str | Iterable[str] = (),
    units: str | None = None,
    magnetisation: str = "auto",
    profile: str | None = None,
    background: str | Iterable[str] = (),
    format: str | None = None,
    array: str | None = None,
    axes: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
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
            Several runs are a manifest (a CSV or DataFrame with a ``file`` column), or a list of
            pairs ``(data, conditions)`` such as ``(shots, {"temperature": 2.0})``.
        model: ``ising``, ``tfim``, ``xxz``, ``ions``, ``rydberg``, ``heisenberg``, ``j1j2``,
            ``alternating`` or ``dipolar-xy``; a mapping from each parameter's name to its
            operator; or a function from named parameters to an operator.
            By default every local string is searched, or ``ising`` where the data name no basis.
        lattice: ``chain``, ``ring``, ``grid:RxC``, ``torus:RxC``, ``triangular:RxC``,
            ``complete``, ``infinite:chain``, ``infinite:square``, ``infinite:triangular``,
            ``discover``, a file of edges, or a `Lattice`.
            By default the data's own grid, or else a chain.
        uniform: Tie each term to its translates.
        terms: A search space instead of a model: labels, a `PauliBatch`, or a file or DataFrame
            with a ``pauli`` column and perhaps ``group``, ``weight`` and ``start``.
        hamiltonian: A known h instead of a model. Its inverse temperature ``beta`` is fitted.
        locality: The default search holds every string on this many connected sites.
        positions: For ``ions`` and ``rydberg``: each site's coordinates, in lattice spacings.
        start: Guesses at named parameters. They also settle a sign that the data cannot tell.
        fix: Known values of named parameters, which are then not fitted.
        per_run: The parameters, ``beta`` among them, that each run has its own value of.
        units: ``Hz``, ``kHz``, ``MHz``, ``GHz``, ``rad/us``, ``K``, ``mK``, ``uK`` or ``meV``. The
            parameters are then energies in that unit, and a fitted beta comes with its temperature.
        magnetisation: ``fixed`` fits within the sector of the snapshots' total of Z, and ``free``
            does not. ``auto`` is ``fixed`` where all have one total and the model conserves it.
        profile: ``free`` or ``parabola``: a beta that varies along a chain.
        background: For curves against temperature: the backgrounds to fit too.
        format: The data's format, where it cannot be detected.
        array: Which array of an ``.npz``, ``.mat`` or HDF5 file holds the data.
        axes: What its axes are, as in ``"row,column,run,shot"``.
        columns: The names of a table's columns, where it has no header; ``-`` skips one.
        by: The column or field whose values tell the runs of one file apart.
        sigma: The standard error of every value of a table; 0 declares exact data.
        readout_error: For shots: one flip rate, one per qubit, a pair (0 read as 1, 1 read as 0)
            per qubit, or a file of them.
        sites: A subsystem, such as ``"2-5"``. Its sites are renumbered from 0, and ``lattice``
            and ``terms`` refer to the new numbers.
        where: Keeps some rows or runs, as in ``"beta=1.0"``, ``{"beta": 1.0}`` or ``"time>2"``.
        temperature: A known temperature, which gives `Result.hamiltonian_in_units`. With
            ``hamiltonian`` it is tested.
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
        simulator: For ``simulation``: ``dense``, ``mps``, ``worldlines``, ``clusters``, or a
            `Simulator`.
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
    options = Options(
        model=model,
        lattice=lattice,
        uniform=uniform,
        terms=terms,
        hamiltonian=hamiltonian,
        locality=locality,
        positions=positions,
        start=start,
        fix=fix,
        per_run=per_run,
        units=units,
        magnetisation=magnetisation,
        profile=profile,
        background=background,
        format=format,
        array=array,
        axes=axes,
        columns=columns,
        by=by,
        sigma=sigma,
        readout_error=readout_error,
        sites=sites,
        where=where,
        temperature=temperature,
        method=method,
        significance=significance,
        bounds=bounds,
        cap=cap,
        bounds_of=bounds_of,
        certify=certify,
        executor=executor,
        workers=workers,
        progress=progress,
        simulator=simulator,
        seed=seed,
        window=window,
        max_window=max_window,
        perturbing=perturbing,
        solver=solver,
        threshold=threshold,
        past_threshold=past_threshold,
        centre=centre,
        index=index,
    )
    return Result._of(*learned(data, options))
