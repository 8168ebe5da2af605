"""A Lindbladian that rules out a whole search space, and its stored form."""

import hashlib
import os
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.linalg
from scipy.sparse import coo_array, csr_array

from eeb_learn._data.limits import require_memory
from eeb_learn._io.writing import atomic_write
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Complexes, Indices, Reals
from eeb_learn.eeb._proofs.lindbladian import Lindbladian, centred_lindbladian
from pauli_algebra import PauliBatch

_FORMAT = "eeb-learn certificate"
_FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Certificate:
    """The claim that a Lindbladian raises the entropy and changes no search term's value.

    A Gibbs state has the largest entropy at its energy, so the claim rules out every Hamiltonian
    in the search space at every temperature.

    Attributes:
        perturbing: The r strings b_i.
        terms: The search terms.
        ties: A number per search term; only the sum of the terms that share one is conserved.
        basis: E, r × r′, which gives the operators a_j = Σ_i E_ij (b_i − means_i).
        means: ⟨b_i⟩.
        dissipation: Λ, on the a_j.
        coherent: M, on the b_i themselves, since noise may have cost the a_j some directions.
        mu: The claimed lower bound on the rate of entropy, −tr(Λ log Δ).
        sigma: The noise level that was stated for the data, if one was.
        sites: The sites that were picked from the data, if any were.
        readout_error: The readout error that shots were corrected for, qubits × 2.
        weights: Terms × parameters, for a model that ``ties`` cannot express. Only each column's
            weighted sum of terms is then conserved.
    """

    perturbing: PauliBatch
    terms: PauliBatch
    ties: Indices
    basis: Complexes
    means: Reals
    dissipation: Complexes
    coherent: Complexes
    mu: float
    sigma: float | None = None
    sites: tuple[int, ...] | None = None
    readout_error: Reals | None = None
    weights: csr_array | None = None

    def __post_init__(self) -> None:
        size, kept = len(self.perturbing), self.basis.shape[-1]
        for name, expected in {
            "ties": (len(self.terms),),
            "basis": (size, kept),
            "means": (size,),
            "dissipation": (kept, kept),
            "coherent": (size, size),
        }.items():
            array = getattr(self, name)
            if array.shape != expected or not np.isfinite(array).all():
                raise InputError(
                    f"Expected a finite {name} of shape {expected}, got {array.shape}."
                )
        if self.weights is not None and not (
            self.weights.shape[0] == len(self.terms) and np.isfinite(self.weights.data).all()
        ):
            raise InputError(f"Expected finite weights for {len(self.terms)} terms.")

    @property
    def lindbladian(self) -> Lindbladian:
        """The Lindbladian, on the operators a_j followed by the b_i."""
        size = len(self.basis)
        dissipative = centred_lindbladian(
            self.perturbing,
            self.means,
            self.basis,
            np.zeros_like(self.dissipation),
            self.dissipation,
        )
        return Lindbladian(
            dissipative.strings,
            np.hstack([dissipative.expansion, np.eye(size + 1)[:, 1:]]),
            scipy.linalg.block_diag(dissipative.coherent, self.coherent),
            scipy.linalg.block_diag(self.dissipation, np.zeros((size, size))),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy ``.npz`` archive of plain arrays, under exactly this name."""
        fields = {name: value for name, value in vars(self).items() if value is not None}
        fields |= {name: fields[name].labels() for name in ("perturbing", "terms")}
        if self.weights is not None:
            entries = coo_array(self.weights)
            fields |= {"weights": entries.data, "weight_places": (entries.row, entries.col)}
        fields |= {
            "format": _FORMAT,
            "format_version": _FORMAT_VERSION,
            "qubits": self.terms.qubits,
        }
        arrays: dict[str, Any] = {name: np.asarray(value) for name, value in fields.items()}
        with atomic_write(path) as file:
            np.savez(file, checksum=_checksum(arrays), **arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a certificate. One that is damaged or was edited raises `InputError`."""
        try:
            arrays = _read_arrays(path)
            qubits = int(arrays["qubits"])
            return cls(
                perturbing=PauliBatch.from_labels(arrays["perturbing"].tolist(), qubits=qubits),
                terms=PauliBatch.from_labels(arrays["terms"].tolist(), qubits=qubits),
                ties=arrays["ties"].astype(np.intp),
                basis=arrays["basis"].astype(complex),
                means=arrays["means"].astype(float, casting="same_kind"),
                dissipation=arrays["dissipation"].astype(complex),
                coherent=arrays["coherent"].astype(complex),
                mu=float(arrays["mu"]),
                sigma=float(arrays["sigma"]) if "sigma" in arrays else None,
                sites=tuple(map(int, arrays["sites"])) if "sites" in arrays else None,
                readout_error=arrays.get("readout_error"),
                weights=_stored_weights(arrays) if "weights" in arrays else None,
            )
        except OSError as error:
            cause = error.strerror or str(error)
        except KeyError as error:
            cause = f"it has no array {error}"
        except (ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            cause = str(error)
        raise InputError(f"{os.fspath(path)}: cannot read the certificate: {cause}.")


def _read_arrays(path: str | os.PathLike[str]) -> dict[str, Any]:
    with open(os.path.expanduser(path), "rb") as file:
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
        require_memory(size, "The certificate", "Verify it on a larger machine.")
        file.seek(0)
        with np.load(file, allow_pickle=False) as stored:
            arrays = {name: np.asarray(stored[name]) for name in stored.files}
    if str(arrays.get("format")) != _FORMAT:
        raise ValueError("it is some other archive")
    if (version := int(arrays["format_version"])) != _FORMAT_VERSION:
        raise ValueError(
            f"it has format version {version}, and this eeb-learn reads {_FORMAT_VERSION}: upgrade"
        )
    if str(arrays.pop("checksum")) != _checksum(arrays):
        raise ValueError("its checksum does not match, so it was changed after it was written")
    return arrays


def _stored_weights(arrays: dict[str, Any]) -> csr_array:
    terms, parameters = arrays["weight_places"]
    columns = np.unique(parameters, return_inverse=True)[1]
    shape = (len(arrays["terms"]), columns.max() + 1)
    return csr_array((arrays["weights"].astype(float), (terms, columns)), shape)


def _checksum(arrays: dict[str, Any]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
