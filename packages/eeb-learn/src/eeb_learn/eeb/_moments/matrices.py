"""The measured matrices of the method, in the basis of Pauli strings."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from eeb_learn._data.measurements import Measurements, site_resolved
from eeb_learn._data.table import ExpectationTable
from eeb_learn._vocabulary.types import Complexes, Mask, Reals
from eeb_learn.eeb._moments.index import MomentIndex

_POWERS_OF_I = np.array([1, 1j, -1, -1j])


class Moments:
    """A table's values, laid out by an index. Missing strings raise `InputError`.

    Args:
        index: The perturbing strings b_i and the search terms h_α.
        table: The measured values.
    """

    def __init__(self, index: MomentIndex, table: ExpectationTable) -> None:
        self.index, self.table = index, table
        self._positions = index._positions_in(table)
        self._entries = self._gather(table.values, identity=1.0)

    @property
    def means(self) -> Reals:
        """⟨b_i⟩."""
        return np.asarray(self._entries[0, 1:].real)

    @property
    def term_values(self) -> Reals:
        """⟨h_α⟩."""
        return self.table.values[self.table.strings.find(self.index.terms)]

    def covariance(self) -> Complexes:
        """Return C_ij = ⟨b_i b_j⟩ − ⟨b_i⟩⟨b_j⟩."""
        return self._pairs() - np.outer(self.means, self.means)

    def commutator_matrix(self, coefficients: Reals) -> Complexes:
        """Return F_ij = ⟨b_i [h, b_j]⟩ − ⟨b_i⟩⟨[h, b_j]⟩ for h = Σ coefficients_α h_α."""
        raw = self._raw_commutators(coefficients)
        return np.asarray(raw[1:] - np.outer(self.means, raw[0]))

    def _pairs(self) -> Complexes:
        """Return ⟨b_i b_j⟩."""
        return np.asarray(self._entries[1 : self._entries.shape[1], 1:].T)

    def _raw_commutators(self, coefficients: Reals) -> Complexes:
        """Return ⟨b_i [h, b_j]⟩, with the identity as an extra first b_i."""
        sums = self.index._commutators.map_for(coefficients) @ self._entries.view(np.float64)
        return np.asarray(1j * sums.view(np.complex128).T)

    def _anti_hermitian_commutators(self, coefficients: Reals) -> Complexes:
        """Return ½⟨[h, b_i b_j]⟩, the anti-Hermitian part of ⟨b_i [h, b_j]⟩."""
        raw = self._raw_commutators(coefficients)[1:]
        return np.asarray((raw - raw.conj().T) / 2)

    def _commutator_traces(self, weights: Complexes, offsets: Reals | None = None) -> Reals:
        """Return Re Σ_ij weights_ji ⟨(b_i − offsets_i) [h_α, b_j]⟩ for every α."""
        first = np.zeros(len(weights)) if offsets is None else -weights @ offsets
        traces = np.zeros(len(self.index.terms))
        padded = np.column_stack([first, weights])
        edges = self.index._commutators.by_string()
        for row, (terms, factors, columns) in zip(padded, edges, strict=True):
            traces[terms] -= factors * (self._entries[columns] @ row).imag
        return traces

    def _draw_errors(self, stderr: Reals, rng: np.random.Generator) -> Self:
        """Return the same layout filled with one draw of the errors, in place of the values."""
        errors = copy.copy(self)
        errors._entries = self._gather(stderr * rng.standard_normal(len(stderr)), identity=0.0)
        return errors

    def _gather(self, values: Reals, *, identity: float) -> Complexes:
        entries = np.asarray(_POWERS_OF_I[self.index._power])
        entries *= np.append(values, identity)[self._positions]
        return entries

    @cached_property
    def _used_rows(self) -> Mask:
        """Which rows of the table the method reads."""
        used = np.zeros(len(self.table.values) + 1, dtype=bool)
        used[self._positions] = True
        return used[:-1]


def table_for(
    index: MomentIndex, data: Measurements, readout_error: Reals | None = None
) -> ExpectationTable:
    """Return the table, or estimate from shots those of the index's strings that they cover."""
    if isinstance(data := site_resolved(data), ExpectationTable):
        return data
    return data.to_table(index.strings[1:], readout_error=readout_error)
