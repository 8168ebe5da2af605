"""The three commands. Each checks all its input before the long work, and returns a summary."""

import logging
import secrets
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gibbs_sim import _measurement, _thermal
from gibbs_sim._errors import InputError
from gibbs_sim._files.atomic import require_writable
from gibbs_sim._files.inputs import read_axes, read_hamiltonian, read_settings, read_strings
from gibbs_sim._files.outputs import write_shots, write_table
from gibbs_sim._mps.cooling import DEFAULT_MAX_BOND
from gibbs_sim._rotations import check_division
from gibbs_sim._state import ThermalState, load_state
from gibbs_sim._terms import checked_hamiltonian
from gibbs_sim._types import Progress, Reals
from gibbs_sim._worldlines.choice import model_of
from gibbs_sim._worldlines.frame import basis_name, basis_numbers, foreign_basis
from gibbs_sim._worldlines.model import SpinModel
from pauli_algebra import PauliBatch, PauliSum

logger = logging.getLogger(__name__)

# By default the simulation's error stays below this share of the noise, so that the stated standard
# errors are true; but it is not pushed below the second number, where rounding takes over.
_SHARE_OF_NOISE, _TIGHTEST_DEFAULT = 0.1, 1e-9


def expect(options: Namespace, progress: Progress) -> str:
    """Write expectation values, with noise if asked."""
    sigma = options.sigma
    _measurement.check_sigma(sigma)
    source, seed = _read_source(options), _seed(options)
    labels, strings = read_strings(options.strings, qubits=source.qubits)
    if options.method == "clusters" and isinstance(source, PauliSum):
        found = _cluster_values(source, strings, options)
    else:
        found = _state_values(source, strings, options, seed, progress)
    values, stderr, notes = found.values, found.errors, []
    if stderr is not None:
        notes.append(f"{found.kind} errors up to {stderr.max(initial=0):.1e}")
    if sigma:
        notes.append("plus " * bool(notes) + f"sigma {sigma:g}")
        values = _measurement.add_noise(strings, values, sigma, seed=seed)
        stderr = np.hypot(sigma * (strings.weights() > 0), 0.0 if stderr is None else stderr)
    if sigma or found.kind == "standard":
        notes.append(f"seed {seed}")
    write_table(options.out, labels, values, stderr)
    noise = ", ".join(notes) or "no noise"
    return f"{found.origin}\nWrote {len(values):,} values ({noise}) to {options.out}."


def shots(options: Namespace, progress: Progress) -> str:
    """Write shots."""
    source, seed = _read_source(options), _seed(options)
    if len(options.readout_error or ()) > 2:
        raise InputError("--readout-error takes one chance, or two: 0 read as 1, and 1 read as 0.")
    flips = _measurement.flip_chances(
        options.readout_error and [options.readout_error], source.qubits
    )
    is_rotated = options.axes is not None or options.random_axes is not None
    write = _rotated_shots if is_rotated else _pauli_shots
    state, bases = write(source, options, seed, flips, progress)
    written = f"{options.shots:,} shots ({bases}, seed {seed})"
    return f"{_describe(state)}\nWrote {written} to {options.out}."


def save(options: Namespace, progress: Progress) -> str:
    """Write the state."""
    source, seed = _read_source(options), _seed(options)
    state = _compute(source, options, seed, progress)
    state.save(options.out)
    seeded = f" (seed {seed})" * (state.method == "worldlines" and state is not source)
    return f"{_describe(state)}\nWrote the state{seeded} to {options.out}."


COMMANDS = {"expect": expect, "shots": shots, "state": save}


class _Values(NamedTuple):
    """Expectation values, where they came from in words, and any errors with their kind."""

    origin: str
    values: Reals
    errors: Reals | None = None
    kind: str = ""


def _state_values(
    source: PauliSum | ThermalState,
    strings: PauliBatch,
    options: Namespace,
    seed: int,
    progress: Progress,
) -> _Values:
    sigma = options.sigma
    tolerance = max(_SHARE_OF_NOISE * sigma, _TIGHTEST_DEFAULT) if sigma else 1.0
    if (own := _worldline_model(source, options)) is not None:
        own.measurable_roles(strings)
    state = _compute(source, options, seed, progress, min(tolerance, _thermal.DEFAULT_TOLERANCE))
    if state.method == "worldlines":
        found = state.estimate(strings, tolerance=options.tolerance, seed=seed, progress=progress)
        return _Values(_describe(state), found.values, found.stderr, "standard")
    if state.errors.total > sigma > 0:
        logger.warning(
            "The simulation's error, up to %.1e, exceeds sigma, so the stderr column may be "
            "too small. Make the state with a lower --tolerance.",
            state.errors.total,
        )
    return _Values(_describe(state), state.expectations(strings, progress=progress))


def _cluster_values(source: PauliSum, strings: PauliBatch, options: Namespace) -> _Values:
    from gibbs_sim._clusters.expectations import cluster_expectations  # numba is slow to import

    if options.sector is not None:
        raise InputError("Only --method worldlines keeps a --sector.")
    values, errors = cluster_expectations(source, options.beta, strings, options.tolerance)
    origin = f"{source.qubits} qubits at beta = {options.beta:g}, by linked clusters."
    return _Values(origin, values, errors, "truncation")


def _pauli_shots(
    source: PauliSum | ThermalState,
    options: Namespace,
    seed: int,
    flips: Reals | None,
    progress: Progress,
) -> tuple[ThermalState, str]:
    """Write shots in Pauli bases. Return the state, and the bases in words."""
    settings, own = None, _worldline_model(source, options)
    if options.settings is not None:
        settings = read_settings(options.settings, qubits=source.qubits)
        if own is not None:
            basis_numbers(_measurement.setting_codes(settings, source.qubits), own.bases)
    _measurement.check_shots(options.shots, source.qubits, 1 if settings is None else len(settings))
    state = _compute(source, options, seed, progress)
    recipes, bits = state.sample(
        options.shots, seed=seed, settings=settings, readout_error=flips, progress=progress
    )
    write_shots(options.out, bits, compress=options.compress, recipes=recipes)
    if own is not None and settings is None:
        return state, f"basis {basis_name(recipes[0] + 1)}"
    return state, "random bases" if settings is None else f"{len(settings):,} settings"


def _rotated_shots(
    source: PauliSum | ThermalState,
    options: Namespace,
    seed: int,
    flips: Reals | None,
    progress: Progress,
) -> tuple[ThermalState, str]:
    """Write shots along any axes. Return the state, and the settings in words."""
    if (own := _worldline_model(source, options)) is not None:
        raise foreign_basis(own.bases, "not along other axes")
    settings = count = options.random_axes
    if options.axes is not None:
        settings = read_axes(options.axes, qubits=source.qubits)
        count = len(settings)
    check_division(options.shots, source.qubits, count)
    state = _compute(source, options, seed, progress)
    axes, bits = state.sample_rotated(
        options.shots, seed=seed, settings=settings, readout_error=flips, progress=progress
    )
    write_shots(options.out, bits, compress=options.compress, axes=axes)
    return state, f"{count:,} settings of axes"


def _worldline_model(source: PauliSum | ThermalState, options: Namespace) -> SpinModel | None:
    """That of h itself if worldlines are used, so that a refusal need not wait for the warm-up."""
    if isinstance(source, ThermalState):
        hamiltonian, method, sector = source.hamiltonian, source.method, source.sector
    else:
        hamiltonian, method, sector = checked_hamiltonian(source), options.method, options.sector
    return model_of(hamiltonian, total=sector) if method == "worldlines" else None


def _read_source(options: Namespace) -> PauliSum | ThermalState:
    """The Hamiltonian or the saved state, once the output is known to be writable."""
    require_writable(options.out)
    for name in ("hamiltonian", "state", "strings", "settings", "axes"):
        path = getattr(options, name, None)
        if path is not None and Path(path).resolve() == Path(options.out).resolve():
            raise InputError(f"--out would overwrite {path}, the input of --{name}.")
    if options.hamiltonian is not None:
        if options.beta is None:
            raise InputError("--hamiltonian needs --beta, the inverse temperature.")
        return read_hamiltonian(options.hamiltonian, qubits=options.qubits)
    for name in ("beta", "qubits", "method", "max_bond", "max_sweeps", "sector"):
        if getattr(options, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} cannot change a saved --state.")
    state = load_state(options.state)
    # Worldlines sample their values only when asked, to any tolerance.
    samples_values = state.method == "worldlines" and options.command == "expect"
    if options.tolerance is not None and not samples_values:
        raise InputError("--tolerance cannot change a saved --state.")
    if not state.errors.equilibrated:
        logger.warning("The worldlines had not equilibrated when this state was made.")
    if state.errors.bond_capped:
        logger.warning("The cap on the bond dimension was binding when this state was made.")
    return state


def _compute(
    source: PauliSum | ThermalState,
    options: Namespace,
    seed: int,
    progress: Progress,
    tolerance: float | None = None,
) -> ThermalState:
    if isinstance(source, ThermalState):
        return source
    if options.tolerance is not None or options.method == "worldlines":
        tolerance = options.tolerance
    return _thermal.thermal_state(
        source,
        options.beta,
        method=options.method or "auto",
        tolerance=tolerance,
        max_bond=DEFAULT_MAX_BOND if options.max_bond is None else options.max_bond,
        seed=seed,
        max_sweeps=options.max_sweeps,
        sector=options.sector,
        progress=progress,
    )


def _seed(options: Namespace) -> int:
    seed: int = secrets.randbits(32) if options.seed is None else options.seed
    _measurement.as_generator(seed)
    return seed


def _describe(state: ThermalState) -> str:
    errors, start = state.errors, f"{state.qubits} qubits at beta = {state.beta:g}"
    start += f" in the sector Σ Z = {state.sector}" * (state.sector is not None)
    if state.method == "exact":
        return f"{start}, by exact diagonalisation."
    if state.method == "worldlines":
        return (
            f"{start}, by worldlines: correlation time {errors.correlation_time:.1f} sweeps, "
            f"split R-hat {errors.r_hat:.3f}."
        )
    return (
        f"{start}, as an MPS: bond dimension {errors.bond_dimension}, truncation error "
        f"{errors.truncation:.1e}, Trotter error {errors.trotter:.1e}."
    )
