"""A density matrix, as the table of all its strings."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.limits import MAX_DENSITY_QUBITS, describe_bytes, require_memory
from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.cells.numerals import ROUNDING
from eeb_learn._io.libraries.factor_orders import in_standard_order
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Complexes
from pauli_algebra import all_strings

#: Entries printed to three decimals leave errors up to this, in the trace and in ρ − ρ†.
_PRINTING = 2e-3
#: Tomography by linear inversion leaves small negative eigenvalues. This much in all is noise.
_NEGATIVE_WEIGHT = 0.02
#: The matrix, its factorisation, and a string and a value for each entry.
_BYTES_PER_ENTRY = 100


def read_density_matrix(matrix: NDArray[Any], name: str, format: str | None) -> ExpectationTable:
    """Check that a matrix is a state, and return ⟨P⟩ = tr(ρP) for every string P."""
    warnings = []
    if format == "pulser" and matrix.size == len(matrix) <= 2**MAX_DENSITY_QUBITS:
        matrix = np.outer(matrix, matrix.conj())  # Its simulations give no other kind of state.
        warnings.append(f"{name}: the state is pure, so only some --sites have a Hamiltonian.")
    qubits = _count_qubits(matrix, name)
    rho, doubts = checked_state(matrix, name)
    rho, note = in_standard_order(rho, format)
    warnings += doubts
    strings = all_strings(qubits)
    values = strings.expectations(rho)
    values[0] = 1
    return ExpectationTable(strings, values, None, (f"{note}; Z|0⟩ = +|0⟩.",), (*warnings,))


def looks_like_snapshots(array: NDArray[Any]) -> bool:
    """Whether an array holds whole numbers, and lacks the shape or the symmetry of a state."""
    if array.ndim not in (2, 3) or array.dtype.kind not in "biuf" or not array.size:
        return False
    if array.dtype.kind == "f" and (array[:100] % 1 > 0).any():
        return False
    size = len(array)
    return array.shape != (size, size) or bool(size & (size - 1) or (array != array.T).any())


def _count_qubits(matrix: NDArray[Any], name: str) -> int:
    size = len(matrix)
    if matrix.shape != (size, size) or size < 2 or size & (size - 1):
        hint = ""
        if matrix.size == max(matrix.shape) and matrix.size & (matrix.size - 1) == 0:
            hint = " A state vector is a pure state, which has no finite Hamiltonian."
        elif matrix.dtype.kind in "biu":
            hint = " Snapshots have the shape shots × qubits."
        raise InputError(
            f"{name}: expected a density matrix of shape 2ⁿ × 2ⁿ, got shape {matrix.shape}.{hint}"
        )
    qubits = size.bit_length() - 1
    advice = "Pass the reduced state of fewer qubits, or a table of the strings that are needed."
    if qubits > MAX_DENSITY_QUBITS:
        raise InputError(
            f"{name}: a density matrix of {qubits} qubits has {4**qubits:,} strings, which would "
            f"take {describe_bytes(_BYTES_PER_ENTRY * 4**qubits)}; the limit is "
            f"{MAX_DENSITY_QUBITS} qubits. {advice}"
        )
    require_memory(_BYTES_PER_ENTRY * 4**qubits, f"{name}: the density matrix", advice)
    return qubits


def checked_state(matrix: NDArray[Any], name: str) -> tuple[Complexes, list[str]]:
    """The matrix, Hermitian and of trace 1, and warnings if it was only nearly a state."""
    no_state = f"{name}: the matrix is no density matrix"
    if not (finite := np.isfinite(matrix)).all():
        row, column = np.argwhere(~finite)[0]
        raise InputError(f"{no_state}: entry [{row}, {column}] is {matrix[row, column]}.")
    with np.errstate(over="ignore", invalid="ignore"):
        rho = matrix.astype(complex)
        skew, trace = abs(rho - rho.conj().T), rho.trace().real
        largest = abs(rho).max()
    if not skew.max() <= _PRINTING * largest:
        row, column = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"{no_state}: it is not Hermitian. Entry [{row}, {column}] is {rho[row, column]:.4g} "
            f"and entry [{column}, {row}] is {rho[column, row]:.4g}."
        )
    if not abs(trace - 1) <= _PRINTING:
        raise InputError(
            f"{no_state}: its trace is {trace:.6g}, not 1. If it is a state that was not "
            "normalised, divide it by its trace."
        )
    if largest > 1 + _NEGATIVE_WEIGHT + _PRINTING:
        raise InputError(
            f"{no_state}: an entry of size {largest:.4g} makes an eigenvalue negative."
        )
    warnings = []
    if max(skew.max(), abs(trace - 1)) > ROUNDING:
        warnings.append(
            f"{name}: the matrix has trace {trace:.8g} and differs from its adjoint by up to "
            f"{skew.max():.2g}, so it was made Hermitian and normalised. Give its noise as --sigma."
        )
    rho = (rho + rho.conj().T) / (2 * trace)
    return rho, warnings + _check_positive(rho, name)


def _check_positive(rho: Complexes, name: str) -> list[str]:
    try:  # A factorisation settles the usual case, in a fraction of the eigenvalues' time.
        np.linalg.cholesky(rho + np.diag(np.full(len(rho), ROUNDING / len(rho))))
    except np.linalg.LinAlgError:
        eigenvalues = np.linalg.eigvalsh(rho)
    else:
        return []
    negative = f"negative eigenvalues, down to {eigenvalues[0]:.3g}"
    if -eigenvalues[eigenvalues < 0].sum() > _NEGATIVE_WEIGHT:
        raise InputError(
            f"{name}: the matrix is no density matrix: it has {negative}. If it comes from "
            "tomography, pass the counts or the expectation values instead."
        )
    return [
        f"{name}: the matrix has {negative}, which was taken for noise. Give the noise as "
        "--sigma, or pass the counts that the matrix came from."
    ]
