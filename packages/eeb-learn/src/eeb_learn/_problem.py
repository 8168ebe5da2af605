"""What every method is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._types import Indices, Progress, Reals, no_progress
from pauli_algebra import Lattice, PauliBatch

#: The chance, by default, that a verdict rules out data from a true Gibbs state.
DEFAULT_SIGNIFICANCE = 0.01


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked data and a search space, all on ``lattice.qubits`` qubits.

    Attributes:
        data: The measurements. A stated noise level is already in a table's ``stderr``.
        lattice: Which sites are neighbours.
        terms: The search terms: distinct, and without the identity.
        groups: For each term, the name of the group whose coefficient it shares, or None.
            None as a whole where nothing is tied.
        readout_error: Qubits × 2: the chance that a 0 is read as 1, and a 1 as 0.
        significance: The level of the verdict's test.
        progress: Told of each step of the work.
    """

    data: ExpectationTable | Shots
    lattice: Lattice
    terms: PauliBatch
    groups: tuple[str | None, ...] | None = None
    readout_error: Reals | None = None
    significance: float = DEFAULT_SIGNIFICANCE
    progress: Progress = no_progress

    @cached_property
    def ties(self) -> Indices:
        """For each term, the number of the first term of its group: its own if it has none."""
        first: dict[str, int] = {}
        names = self.groups or (None,) * len(self.terms)
        return np.array([k if g is None else first.setdefault(g, k) for k, g in enumerate(names)])
