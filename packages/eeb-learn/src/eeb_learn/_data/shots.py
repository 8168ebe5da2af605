"""Single-shot outcomes of measurements in Pauli bases."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.estimation import estimate_strings
from eeb_learn._data.limits import MAX_SHOTS, require_qubits
from eeb_learn._data.sites import checked_sites
from eeb_learn._data.table import ExpectationTable
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch

_Z = np.uint8(2)


@dataclass(frozen=True, eq=False)
class Shots:
    """Rows of (basis, outcome), each seen once or a counted number of times.

    Attributes:
        recipes: Rows × qubits; 0 = X, 1 = Y, 2 = Z.
        bits: Rows × qubits; 0 means +1.
        counts: How often each row was seen; None means once, and rows in the order taken.
        notes: The conventions that were assumed when the data were read.
        warnings: What was doubtful when the data were read.
        labels: The data's own name for each qubit, where they give one.
        grid: The rows and columns, where the data came as shots × rows × columns.
        snapshots: Whether the data named no basis, so that every qubit was taken as read in Z.
        readout_error: Qubits × 2, where the data hold a calibration: the chances that a 0 is read
            as 1, and a 1 as 0. It is corrected for unless another is given.
        chains: For each row, its Markov chain. Chains are independent, and the rows of each are
            consecutive.
        positions: Sites × dimensions, in units of the smallest distance, where the data state them.
    """

    recipes: NDArray[np.uint8]
    bits: NDArray[np.uint8]
    counts: NDArray[np.int64] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    labels: tuple[Hashable, ...] | None = None
    grid: tuple[int, int] | None = None
    snapshots: bool = False
    readout_error: Reals | None = None
    chains: NDArray[np.int32] | None = None
    positions: Reals | None = None

    def __post_init__(self) -> None:
        recipes = _codes(self.recipes, "recipes", 2, "0 = X, 1 = Y or 2 = Z")
        bits = _codes(self.bits, "bits", 1, "0 (for +1) or 1 (for −1)")
        if recipes.shape != bits.shape:
            raise InputError(
                f"The recipes and bits must have one shape, got {recipes.shape} and {bits.shape}."
            )
        require_qubits(recipes.shape[1], "The shots, as an array of shots × qubits")
        object.__setattr__(self, "recipes", recipes)
        object.__setattr__(self, "bits", bits)
        if self.counts is not None:
            object.__setattr__(self, "counts", _counts(self.counts, len(bits)))
        if self.total == 0:
            raise InputError("There are no shots.")
        if self.chains is not None and np.shape(self.chains) != (len(bits),):
            raise InputError(f"Expected a chain for each of the {len(bits)} rows.")
        if self.labels is not None and len(self.labels) != self.qubits:
            raise InputError(f"Expected {self.qubits} labels of qubits, got {len(self.labels)}.")
        if self.grid is not None and self.grid[0] * self.grid[1] != self.qubits:
            raise InputError(f"A grid of shape {self.grid} does not have {self.qubits} sites.")

    @classmethod
    def in_z(
        cls, bits: NDArray[np.uint8], counts: NDArray[np.int64] | None = None, **fields: Any
    ) -> Self:
        """Shots with every qubit read in Z. Their ``recipes`` are read-only, and take no memory."""
        return cls(np.broadcast_to(_Z, np.shape(bits)), bits, counts, **fields)

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return int(self.recipes.shape[1])

    @property
    def total(self) -> int:
        """The number of shots."""
        return len(self.bits) if self.counts is None else int(self.counts.sum())

    @cached_property
    def _is_one_setting(self) -> bool:
        """Whether every shot was taken in the same setting."""
        recipes = self.recipes
        ends_agree = (recipes[-2:] == recipes[0]).all()
        return _is_constant(recipes) or bool(ends_agree and (recipes == recipes[0]).all())

    def restrict(self, sites: str | Iterable[int]) -> Self:
        """The same shots on ``sites`` alone, which are renumbered from 0 in that order."""
        chosen = checked_sites(sites, self.qubits)
        bits = self.bits.take(chosen, axis=1)
        return replace(
            self,
            recipes=self._one_basis(bits.shape)
            if _is_constant(self.recipes)
            else self.recipes.take(chosen, axis=1),
            bits=bits,
            labels=self.labels and tuple(self.labels[site] for site in chosen),
            grid=self.grid and _rectangle(chosen, self.grid[1]),
            readout_error=None if self.readout_error is None else self.readout_error[chosen],
            positions=None if self.positions is None else self.positions[chosen],
        )

    def to_table(self, strings: PauliBatch, *, readout_error: object = None) -> ExpectationTable:
        """Estimate each string from the shots whose bases match it on its support.

        Strings that no shot covers are left out. A standard error is never 0, except the
        identity's. Estimates that share shots are correlated, which a table cannot record.

        Args:
            strings: Distinct strings on these qubits.
            readout_error: Rates to correct for: one number, one per qubit, or per qubit the
                chances that a 0 is read as 1 and a 1 as 0.
        """
        try:
            strings = strings.with_qubits(self.qubits)
        except ValueError as error:
            raise InputError(f"The shots have {self.qubits} qubits: {error}") from None
        rates, notes = np.zeros((self.qubits, 2)), tuple[str, ...]()
        readout_error = self.readout_error if readout_error is None else readout_error
        if readout_error is not None:
            from eeb_learn._io.readout import read_calibration

            rates, notes = read_calibration(readout_error, self.qubits, self.labels)
        covered, values, stderr = estimate_strings(
            strings, self.recipes, self.bits, self.counts, rates
        )
        kept = strings if covered.all() else strings[covered]
        return ExpectationTable(kept, values, stderr, self.notes + notes, self.warnings)

    def _of_rows(self, kept: Mask | Indices) -> Self:
        bits = self.bits[kept]
        recipes = self._one_basis(bits.shape) if _is_constant(self.recipes) else self.recipes[kept]
        counts = None if self.counts is None else self.counts[kept]
        chains = None if self.chains is None else self.chains[kept]
        return replace(self, recipes=recipes, bits=bits, counts=counts, chains=chains)

    def _one_basis(self, shape: tuple[int, ...]) -> NDArray[np.uint8]:
        return np.broadcast_to(self.recipes[0, 0], shape)


def _is_constant(array: NDArray[Any]) -> bool:
    """Whether an array is one number, broadcast."""
    return array.size > 0 and not any(array.strides)


def _rectangle(sites: list[int], columns: int) -> tuple[int, int] | None:
    """The shape of sites of a grid, if they are a rectangle of it, row by row."""
    (top, left), (bottom, right) = divmod(sites[0], columns), divmod(sites[-1], columns)
    inside = [r * columns + c for r in range(top, bottom + 1) for c in range(left, right + 1)]
    return (bottom - top + 1, right - left + 1) if sites == inside else None


def _codes(codes: object, name: str, largest: int, meaning: str) -> NDArray[np.uint8]:
    array = np.asarray(codes)
    if array.ndim != 2 or array.dtype.kind not in "biu":
        raise InputError(
            f"The {name} must be integers of shape shots × qubits, got {array.dtype} of shape "
            f"{array.shape}."
        )
    seen = array[:1, :1] if _is_constant(array) else array
    if seen.size and (seen.max() > largest or (seen.dtype.kind == "i" and seen.min() < 0)):
        row, site = np.unravel_index(((array < 0) | (array > largest)).argmax(), array.shape)
        raise InputError(f"{name}[{row}, {site}] is {array[row, site]}; expected {meaning}.")
    return array.view(np.uint8) if array.itemsize == 1 else array.astype(np.uint8)


def _counts(counts: object, rows: int) -> NDArray[np.int64]:
    array = np.asarray(counts)
    if array.shape != (rows,) or array.dtype.kind not in "iu":
        raise InputError(
            f"Expected one whole count for each of the {rows} rows, got {array.dtype} of shape "
            f"{array.shape}."
        )
    if rows and array.min() < 0:
        raise InputError(f"counts[{array.argmin()}] is negative: {array.min()}.")
    if (total := array.sum(dtype=float)) > MAX_SHOTS:
        raise InputError(f"The counts add up to {total:.3g}; the limit is {MAX_SHOTS:.3g}.")
    return array.astype(np.int64, copy=False)
