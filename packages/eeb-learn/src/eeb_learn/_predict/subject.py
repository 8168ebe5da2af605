"""What every prediction starts from."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

import numpy as np

from eeb_learn._predict.error_axes import ErrorAxes
from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.hermitian import Matrix
from eeb_learn._predict.quantities import Quantity
from eeb_learn._result.fitted_state import FittedState
from eeb_learn._simulators.choice import ranked_simulators
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.protocol import Simulator
from eeb_learn._vocabulary.types import Progress, Reals
from pauli_algebra import Lattice, PauliBatch, PauliSum

# A simulation's error of this share of the fit's own adds 5 % to the uncertainty.
_SIMULATION_SHARE = 1 / 3
# No simulation is refined past this error, even for exact data.
_FINEST = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Subject:
    """A fitted state on its lattice, with what the user chose.

    Attributes:
        units: Those of its energies, if the user named any.
        axes: The errors of its parameters.
        target: A βh, a density matrix or a state vector.
        simulator: A name, ``auto``, or a user's object.
        enough: For some quantities, an error of simulation that is known not to matter.
    """

    fitted: FittedState
    lattice: Lattice
    units: str | None = None
    axes: ErrorAxes
    target: PauliSum | Matrix | None
    simulator: str | Simulator
    seed: int
    progress: Progress
    enough: Mapping[str, float] = field(default_factory=dict)

    @property
    def hamiltonian(self) -> PauliSum:
        """βh."""
        return PauliSum(self.fitted.terms, self.fitted.coefficients)

    @property
    def total(self) -> int | None:
        """The total Σ Z of the state's sector, if it has one."""
        return self.fitted.magnetisation

    @property
    def dimension(self) -> int:
        """The number of states that ρ acts on."""
        qubits = self.lattice.qubits
        return 1 << qubits if self.total is None else math.comb(qubits, (qubits + self.total) // 2)

    def generator(self) -> np.random.Generator:
        """The same random numbers each time, so that no quantity depends on the others."""
        return np.random.default_rng(self.seed)

    def shift(self, along_axes: Reals) -> Reals:
        """The change of the coefficients for this step along the axes."""
        return np.asarray(self.fitted.slopes @ (along_axes @ self.axes.rows))

    def along_axes(self, by_coefficient: Reals) -> Reals:
        """The change along each axis of what has these derivatives by the coefficients."""
        return np.asarray(self.axes.rows @ (self.fitted.slopes.T @ by_coefficient.T)).T

    def exactly_at(self, fitted: FittedState) -> Self:
        """Another state, whose parameters have no errors."""
        return replace(self, fitted=fitted, axes=ErrorAxes(self.axes.rows[:0], 0))

    def wanted(self, quantity: Quantity, budget: ErrorBudget) -> float:
        """The error to which the quantity is worth simulating."""
        return max(_SIMULATION_SHARE * budget.spread, self.enough.get(quantity.text, 0), _FINEST)

    def simulators(self, strings: PauliBatch | None = None) -> list[Simulator]:
        """Those that can treat the state, the best for these strings first."""
        terms = self.fitted.terms
        ranked = ranked_simulators(
            self.simulator,
            terms,
            lambda: terms if strings is None else strings,
            precise=True,
            lattice=self.lattice,
            total=self.total,
            coefficients=self.fitted.coefficients,
        )
        if self.lattice.kind != "chain":
            return ranked
        # Where a chain is long enough for a choice, dense matrices are the slowest.
        return sorted(ranked, key=lambda simulator: isinstance(simulator, DenseSimulator))


#: Gives each quantity's numbers: one, or a spectrum's several.
Family: TypeAlias = Callable[[Subject, list[Quantity]], list[list[ErrorBudget]]]
