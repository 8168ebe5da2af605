"""Single-shot outcomes of measurements along any axes."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.parities import Parities
from eeb_learn._data.rotated.estimation import RotatedEstimator
from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import checked_sites
from eeb_learn._data.table import ExpectationTable
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

#: What numbers saved with three decimals leave of a length of 1.
LENGTH_TOLERANCE = 2e-3
# What single precision leaves of a component that is 0.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class RotatedShots:
    """Shots in which each qubit was measured along an axis n of its own, that is, as n·σ.

    A *setting* is one choice of the axes, and may have any number of shots.

    >>> shots = RotatedShots([[[0.6, 0, 0.8]], [[0, 1, 0]]], [[[0], [0], [1]], [[1], [0], [1]]])
    >>> shots.total, shots.settings.tolist()
    (6, [0, 0, 0, 1, 1, 1])

    Attributes:
        axes: Settings × qubits × 3: the unit vectors (x, y, z).
        bits: Rows × qubits; 0 means +1. It may be given as settings × shots × qubits.
        settings: Each row's setting. By default the rows take the settings in turn.
        counts: How often each row was seen; None means once.
        notes: The conventions that were assumed when the data were read.
        warnings: What was doubtful when the data were read.
        labels: The data's own names for the qubits, if they gave any.
    """

    axes: Reals
    bits: NDArray[np.uint8]
    settings: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    counts: NDArray[np.int64] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    labels: tuple[Hashable, ...] | None = None

    grid: ClassVar[None] = None
    snapshots: ClassVar[bool] = False

    def __post_init__(self) -> None:
        axes, bits = _unit_vectors(self.axes), np.asarray(self.bits)
        settings = _settings(np.asarray(self.settings), bits.shape, axes.shape)
        bits = bits.reshape(len(settings), axes.shape[1])
        counts = None if self.counts is None else np.ravel(self.counts)
        # The outcomes and their counts obey the same rules in any basis.
        checked = Shots.in_z(bits, counts, labels=self.labels)
        bits, counts = checked.bits, checked.counts
        if counts is not None and not counts.all():
            bits, settings, counts = bits[counts > 0], settings[counts > 0], counts[counts > 0]
        used = np.bincount(settings, minlength=len(axes)) > 0
        if not used.all():
            axes, settings = axes[used], (np.cumsum(used) - 1)[settings]
        arrays = {"axes": axes, "bits": bits, "settings": settings, "counts": counts}
        for name, value in arrays.items():
            object.__setattr__(self, name, value)

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return int(self.bits.shape[1])

    @property
    def total(self) -> int:
        """The number of shots."""
        return len(self.bits) if self.counts is None else int(self.counts.sum())

    def restrict(self, sites: str | Iterable[int]) -> Self:
        """The same shots on ``sites`` alone, which are renumbered from 0 in that order."""
        chosen = checked_sites(sites, self.qubits)
        return replace(
            self,
            axes=self.axes.take(chosen, axis=1),
            bits=self.bits.take(chosen, axis=1),
            labels=self.labels and tuple(self.labels[site] for site in chosen),
        )

    def to_table(self, strings: PauliBatch, *, readout_error: object = None) -> ExpectationTable:
        """Estimate each string from all the settings. The axes need not be isotropic.

        Strings that the settings do not determine are left out. A standard error comes from the
        scatter between the settings, and is never below shot noise. Estimates that share shots
        are correlated, which a table cannot record.

        Args:
            strings: Distinct strings on these qubits.
            readout_error: Rates to correct for: one number, one per qubit, or per qubit the
                chances that a 0 is read as 1 and a 1 as 0.
        """
        strings = self._own(strings)
        covered, values, stderr = self._estimator(readout_error).strings(strings)
        return ExpectationTable(strings[covered], values, stderr, self.notes, self.warnings)

    def moments(
        self, strings: PauliBatch, weights: Any, *, readout_error: object = None
    ) -> tuple[Reals, Reals]:
        """Estimate sums of strings as `to_table` would, with their covariance.

        A sum that holds an undetermined string is NaN, and has zeros in the covariance.

        Args:
            strings: Distinct strings on these qubits.
            weights: Strings × sums, dense or sparse.
            readout_error: As in `to_table`.
        """
        from scipy.sparse import csr_array

        matrix = csr_array(weights, dtype=float, copy=True)
        matrix.eliminate_zeros()
        if matrix.ndim != 2 or matrix.shape[0] != len(strings):
            raise InputError(
                f"Expected weights of shape {len(strings)} strings × sums, got {matrix.shape}."
            )
        return self._estimator(readout_error).sums(self._own(strings), matrix)

    def _own(self, strings: PauliBatch) -> PauliBatch:
        try:
            return strings.with_qubits(self.qubits)
        except ValueError as error:
            raise InputError(f"The shots have {self.qubits} qubits: {error}") from None

    def _estimator(self, readout_error: object) -> RotatedEstimator:
        rates = None
        if readout_error is not None:
            from eeb_learn._io.readout import read_readout_error

            rates = read_readout_error(readout_error, qubits=self.qubits)
        return RotatedEstimator(self.axes, Parities(self.bits, self.settings, self.counts, rates))


def simplest_form(shots: RotatedShots) -> Shots | RotatedShots:
    """Plain `Shots` if every axis is ±X, ±Y or ±Z; else the shots with equal settings joined."""
    axes, settings = shots.axes, shots.settings
    if np.count_nonzero(axes) == axes.size // 3:
        recipes = np.abs(axes).argmax(axis=2).astype(np.uint8)[settings]
        bits = shots.bits ^ (axes.sum(axis=2) < 0)[settings]
        return Shots(recipes, bits, shots.counts, shots.notes, shots.warnings, shots.labels)
    first, numbers = distinct_rows(axes.reshape(len(axes), -1))
    if len(first) == len(axes):
        return shots
    return replace(shots, axes=axes[first], settings=numbers[settings])


def along_axes(shots: Shots | RotatedShots) -> RotatedShots:
    """The same shots, with each distinct choice of bases as a setting."""
    if isinstance(shots, RotatedShots):
        return shots
    first, settings = distinct_rows(shots.recipes)
    return RotatedShots(np.eye(3)[shots.recipes[first]], shots.bits, settings, shots.counts)


def distinct_rows(rows: NDArray[Any]) -> tuple[Indices, Indices]:
    """Where each distinct row first occurs, and every row's number among those."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    _, first, numbers = np.unique(whole, return_index=True, return_inverse=True)
    return first, numbers


def _unit_vectors(vectors: object) -> Reals:
    axes = np.asarray(vectors)
    if axes.ndim != 3 or axes.shape[2] != 3 or axes.dtype.kind not in "iuf":
        raise InputError(
            f"The axes must be real numbers of shape settings × qubits × 3, got {axes.dtype} of "
            f"shape {axes.shape}."
        )
    axes = np.where(np.abs(axes) < _ROUNDING, 0.0, axes.astype(float, copy=False))
    lengths = np.hypot.reduce(axes, axis=2)
    if (bad := ~(np.abs(lengths - 1) <= LENGTH_TOLERANCE)).any():
        setting, site = np.argwhere(bad)[0]
        raise InputError(
            f"axes[{setting}, {site}] has the length {lengths[setting, site]:.4g}; expected a unit "
            "vector (x, y, z). Angles must be turned into such vectors, or into unitaries."
        )
    axes /= lengths[:, :, None]
    return axes


def _settings(given: NDArray[Any], bits: tuple[int, ...], axes: tuple[int, ...]) -> Indices:
    """Each row's setting, from the shapes of the bits and the axes unless it is given."""
    count, qubits, _ = axes
    if not given.size:
        if len(bits) not in (2, 3) or (bits[0], bits[-1]) != (count, qubits):
            raise InputError(
                f"There are {count:,} settings of {qubits:,} qubits, so expected bits of shape "
                f"{count} × shots × {qubits}, or {count} × {qubits} for one shot a setting, got "
                f"{bits}."
            )
        return np.repeat(np.arange(count), bits[1] if len(bits) == 3 else 1)
    if given.ndim != 1 or given.dtype.kind not in "iu" or bits != (len(given), qubits):
        raise InputError(
            f"Expected bits of shape rows × {qubits} and a whole number for each row's setting, "
            f"got bits of shape {bits} and settings of {given.dtype} and shape {given.shape}."
        )
    if (bad := (given < 0) | (given >= count)).any():
        raise InputError(
            f"settings[{bad.argmax()}] is {given[bad.argmax()]}; expected 0 to {count - 1}."
        )
    return given.astype(np.intp, copy=False)
