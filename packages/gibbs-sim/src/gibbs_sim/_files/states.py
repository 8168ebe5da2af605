"""The stored form of a state: an ``.npz`` of plain arrays, with a version and without pickle."""

import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gibbs_sim._errors import InputError
from gibbs_sim._exact import AllValues
from gibbs_sim._files.atomic import atomic_write
from gibbs_sim._mps.representation import Purification
from gibbs_sim._state import SimulationErrors, ThermalState
from gibbs_sim._types import Tensor
from pauli_algebra import PauliBatch, PauliSum

FORMAT = "gibbs-sim state"
FORMAT_VERSION = 1

_DAMAGE = (ValueError, TypeError, IndexError, EOFError, zipfile.BadZipFile, zlib.error)


def save_state(state: ThermalState, path: str | os.PathLike[str]) -> None:
    """Write the state to exactly `path`."""
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "method": state.method,
        "beta": state.beta,
        "terms": np.array(state.hamiltonian.strings.labels(), dtype=np.str_),
        "coefficients": state.hamiltonian.coefficients.real,
        "truncation_error": state.errors.truncation,
        "trotter_error": state.errors.trotter,
        "bond_capped": state.errors.bond_capped,
        **state._representation.to_arrays(),
    }
    with atomic_write(path) as file:
        np.savez(file, **arrays)


def load_state(path: str | os.PathLike[str]) -> ThermalState:
    """Read a state that `ThermalState.save` wrote, or raise InputError naming the fault."""
    try:
        with Path(path).expanduser().open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            if str(archive.get("format")) != FORMAT:
                raise ValueError("it does not carry the format's name")
            if (version := int(archive["format_version"])) <= FORMAT_VERSION:
                return _restore(archive)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (*_DAMAGE, KeyError) as error:
        raise InputError(f"{path} is not a valid gibbs-sim state: {error}.") from error
    raise InputError(
        f"{path} has format version {version}, and this gibbs-sim reads up to version "
        f"{FORMAT_VERSION}. Upgrade gibbs-sim."
    )


def _restore(arrays: Mapping[str, Tensor]) -> ThermalState:
    method = str(arrays["method"])
    if method not in ("exact", "mps"):
        raise ValueError(f"expected the method exact or mps, got {method!r}")
    is_exact = method == "exact"
    held = (AllValues if is_exact else Purification).from_arrays(arrays)
    strings = PauliBatch.from_labels(arrays["terms"].tolist(), qubits=held.qubits)
    errors = SimulationErrors(
        truncation=float(arrays["truncation_error"]),
        trotter=float(arrays["trotter_error"]),
        bond_dimension=None if is_exact else int(arrays["bonds"].max()),
        bond_capped=bool(arrays["bond_capped"]),
    )
    hamiltonian, beta = PauliSum(strings, arrays["coefficients"]), float(arrays["beta"])
    return ThermalState(hamiltonian, beta, "exact" if is_exact else "mps", errors, held)
