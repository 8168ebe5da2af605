"""Which expectation values the method needs, and where each one goes."""

import math
from functools import cached_property

import numpy as np

from eeb_learn._data.limits import require_memory
from eeb_learn._data.table import ExpectationTable
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices
from eeb_learn.eeb._moments.commutators import find_commutators
from pauli_algebra import PauliBatch

_NAMED_IN_ERRORS = 5
_ADVICE = "Lower the locality of the perturbing strings, or use the method 'windows'."


class MissingStringsError(InputError):
    """The data lack strings that the method needs."""


class MomentIndex:
    """The layout of the table G_ic = ⟨b_i c⟩, from which every matrix of the method is built.

    Its rows are the identity and the perturbing strings b_i. Its columns c are those, followed by
    the other strings that occur in a commutator [h_α, b_j]. A few thousand columns thus stand in
    for the s × r × r tensor ⟨b_i [h_α, b_j]⟩. The index depends on the strings alone, so one
    serves any number of data sets.

    Args:
        perturbing: The r distinct perturbing strings b_i, without the identity.
        terms: The s search terms h_α, on the same qubits.
    """

    def __init__(self, perturbing: PauliBatch, terms: PauliBatch) -> None:
        if perturbing.qubits != terms.qubits:
            raise InputError(
                f"The perturbing strings are on {perturbing.qubits} qubits and the search terms "
                f"on {terms.qubits}."
            )
        identity = PauliBatch.from_labels(["I"], qubits=terms.qubits)
        rows = PauliBatch.concatenate([identity, perturbing])
        if len(perturbing) == 0 or len(rows.unique()[0]) < len(rows):
            raise InputError("Expected distinct perturbing strings other than the identity.")
        self.perturbing, self.terms = perturbing, terms
        require_room(len(rows), max(len(rows), len(terms)), terms.qubits)

        self._commutators = find_commutators(terms, rows)
        columns = self._commutators.columns
        require_room(len(rows), len(columns), terms.qubits)
        # b_i c = i^power · product, held as columns × rows so that one c is contiguous.
        self._products, power = columns.outer_product(rows)
        self._power = (-power.astype(np.int8) % 4).reshape(len(columns), len(rows))
        self._located: tuple[PauliBatch, Indices] | None = None

    @cached_property
    def strings(self) -> PauliBatch:
        """Every distinct string whose value is needed, the identity first."""
        return PauliBatch.concatenate([self._products, self.terms]).unique()[0]

    def is_covered_by(self, table: ExpectationTable) -> bool:
        """Tell whether the table holds every string that is needed."""
        return bool(
            self._locate(table).min() >= 0 and table.strings.find(self.terms).min(initial=0) >= 0
        )

    def _locate(self, table: ExpectationTable) -> Indices:
        """Return each entry's row in the table: −1 if missing, one past the end for identity."""
        if table.qubits != self.terms.qubits:
            raise InputError(f"Expected data on {self.terms.qubits} qubits, got {table.qubits}.")
        if self._located is None or self._located[0] is not table.strings:
            positions = table.strings.find(self._products).reshape(self._power.shape)
            np.fill_diagonal(positions, len(table.strings))
            self._located = (table.strings, positions)
        return self._located[1]

    def _positions_in(self, table: ExpectationTable) -> Indices:
        if not self.is_covered_by(table):
            needed = self.strings[1:]
            missing = needed[table.strings.find(needed) < 0]
            lightest = np.argsort(missing.weights(), kind="stable")[:_NAMED_IN_ERRORS]
            raise MissingStringsError(
                f"The data lack {len(missing):,} of the {len(needed):,} strings that the "
                f"method 'eeb' needs, such as {', '.join(missing[lightest].labels())}. "
                "`eeb-learn plan --method eeb` lists them all; the method 'windows' needs fewer."
            )
        return self._locate(table)


def require_room(rows: int, columns: int, qubits: int) -> None:
    """Refuse an index of this shape unless it fits in memory."""
    # Per entry: its string, twice over while it is looked up, and a few numbers.
    entry_bytes = 4 * 8 * math.ceil(qubits / 64) + 80
    require_memory(rows * columns * entry_bytes, "The method 'eeb'", _ADVICE)
