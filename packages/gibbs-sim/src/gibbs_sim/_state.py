"""A thermal state, whichever way it was computed."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gibbs_sim import _measurement
from gibbs_sim._errors import InputError
from gibbs_sim._types import Codes, Progress, Reals, Seed, Tensor, no_progress
from pauli_algebra import PauliBatch, PauliSum


@dataclass(frozen=True, kw_only=True)
class SimulationErrors:
    """How far a state may be from the true one. An exact state has the defaults.

    Attributes:
        truncation: The error that truncation leaves in an expectation value: twice the largest
            norm dropped at one bond, added in quadrature over the doublings of β, each weighted
            by its later growth.
        trotter: The 2-norm of the error that the first step leaves in the coefficients of βh,
            from a comparison with two half steps.
        bond_dimension: The largest bond dimension; None for an exact state.
        bond_capped: Whether ``max_bond`` forced a harder truncation than the tolerance asks.
    """

    truncation: float = 0.0
    trotter: float = 0.0
    bond_dimension: int | None = None
    bond_capped: bool = False

    @property
    def total(self) -> float:
        """The estimated error of an expectation value: the sum of the two errors."""
        return self.truncation + self.trotter


class Sampler(Protocol):
    """Draws one outcome for each row of bases, best given `batch` rows at a time."""

    batch: int

    def __call__(self, recipes: Codes, generator: np.random.Generator) -> Codes: ...


class Representation(Protocol):
    """What a way of holding a state provides."""

    qubits: int

    def expectations(self, strings: PauliBatch, progress: Progress) -> Reals: ...
    def sampler(self) -> Sampler: ...
    def to_arrays(self) -> dict[str, Tensor]: ...


@dataclass(frozen=True, eq=False, repr=False)
class ThermalState:
    """ρ = e^(−βh)/Z. `thermal_state` and `load_state` make one.

    Attributes:
        hamiltonian: h, with repeated strings merged and without a constant.
        beta: β.
        method: How the state was computed.
        errors: Its truncation and Trotter errors.
    """

    hamiltonian: PauliSum
    beta: float
    method: Literal["exact", "mps"]
    errors: SimulationErrors
    _representation: Representation

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return self._representation.qubits

    def expectations(
        self, strings: PauliBatch | Iterable[str], *, progress: Progress | None = None
    ) -> Reals:
        """⟨P⟩ = tr(ρP) for each string or label. Ask for all at once: they share the work."""
        batch = _measurement.as_batch(strings)
        try:
            batch = batch.with_qubits(self.qubits)
        except ValueError as error:
            raise InputError(f"The state has {self.qubits} qubits: {error}.") from error
        return self._representation.expectations(batch, progress or no_progress)

    def sample(
        self,
        shots: int,
        *,
        seed: Seed,
        settings: Iterable[str] | ArrayLike | None = None,
        readout_error: ArrayLike | None = None,
        progress: Progress | None = None,
    ) -> tuple[Codes, Codes]:
        """Measure independent copies of the state, each qubit in a Pauli basis.

        Args:
            shots: The number of copies, over all settings.
            seed: Fixes the bases, the outcomes and the readout errors.
            settings: Bases such as ``"XZY"`` (site 0 on the left) or rows of recipe codes, which
                the shots take in turn. By default each qubit's basis is uniformly random.
            readout_error: The chance that a bit is misread: one number, one for each qubit, or
                (qubits, 2) or (1, 2) chances that a 0 is read as 1 and that a 1 is read as 0.
            progress: Called as ``progress(stage, done, total)``.

        Returns:
            ``recipes`` (0 = X, 1 = Y, 2 = Z) and ``bits`` (0 means +1), each shots × qubits.
        """
        flips = _measurement.flip_chances(readout_error, self.qubits)
        generator = _measurement.as_generator(seed)
        recipes = _measurement.choose_recipes(shots, self.qubits, settings, generator)
        bits = np.empty_like(recipes)
        sampler = self._representation.sampler()
        for start in range(0, shots, sampler.batch):
            part = slice(start, start + sampler.batch)
            bits[part] = sampler(recipes[part], generator)
            (progress or no_progress)("Shots", min(part.stop, shots), shots)
        if flips is not None:
            _measurement.misread(bits, flips, generator)
        return recipes, bits

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a versioned ``.npz`` of plain arrays, which `load_state` reads."""
        from gibbs_sim._files.states import save_state

        save_state(self, path)

    def __repr__(self) -> str:
        return f"<ThermalState: {self.qubits} qubits, β = {self.beta:g}, method {self.method}>"
