"""A thermal state, whichever way it was computed."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gibbs_sim import _measurement, _rotations
from gibbs_sim._errors import InputError
from gibbs_sim._estimates import Estimates, SimulationErrors
from gibbs_sim._exact import AllValues
from gibbs_sim._files.states import open_state, write_state
from gibbs_sim._mps.representation import Purification
from gibbs_sim._terms import checked_hamiltonian
from gibbs_sim._types import Codes, Progress, Reals, Seed, Tensor, no_progress
from gibbs_sim._worldlines.choice import model_of
from gibbs_sim._worldlines.representation import WorldlineState
from pauli_algebra import PauliBatch, PauliSum


class Representation(Protocol):
    """What a way of holding a state provides."""

    @property
    def qubits(self) -> int: ...
    def expectations(self, strings: PauliBatch, progress: Progress) -> Reals: ...
    def sample(
        self, recipes: Codes, generator: np.random.Generator, progress: Progress
    ) -> Codes: ...
    def sample_along(
        self, axes: Reals, repeats: int, generator: np.random.Generator, progress: Progress
    ) -> Codes: ...
    def to_arrays(self) -> dict[str, Tensor]: ...


@dataclass(frozen=True, eq=False, repr=False)
class ThermalState:
    """ρ = e^(−βh)/Z. `thermal_state` and `load_state` make one.

    Attributes:
        hamiltonian: h, with repeated strings merged and without a constant.
        beta: β.
        method: How the state was computed.
        errors: How far it may be from the true state.
        sector: The value of Σ Z that the state is confined to, if any.
    """

    hamiltonian: PauliSum
    beta: float
    method: Literal["exact", "mps", "worldlines"]
    errors: SimulationErrors
    _representation: Representation
    sector: int | None = None

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return self._representation.qubits

    def expectations(
        self, strings: PauliBatch | Iterable[str], *, progress: Progress | None = None
    ) -> Reals:
        """⟨P⟩ = tr(ρP) for each string or label. Ask for all at once: they share the work."""
        return self._representation.expectations(self._batch(strings), progress or no_progress)

    def estimate(
        self,
        strings: PauliBatch | Iterable[str],
        *,
        directions: Iterable[PauliSum] = (),
        tolerance: float | None = None,
        seed: int | None = None,
        progress: Progress | None = None,
    ) -> Estimates:
        """Sample ⟨P⟩ and its derivatives, with standard errors. Only worldlines do this.

        Args:
            strings: The strings P, or their labels.
            directions: Operators D, for the derivatives of ⟨P⟩ by t in the state of h + tD.
            tolerance: The standard error wanted in each value; by default the state's.
            seed: Fixes the sampling; by default the state's.
            progress: Called as ``progress(stage, done, total)``.
        """
        if not isinstance(self._representation, WorldlineState):
            raise InputError(
                f"Standard errors and derivatives come from the method worldlines, and this "
                f"state's method is {self.method}. Use `expectations`, and finite differences."
            )
        given = [directions] if isinstance(directions, PauliSum) else directions
        checked = [checked_hamiltonian(direction) for direction in given]
        return self._representation.with_options(tolerance=tolerance, seed=seed).estimate(
            self._batch(strings),
            [PauliSum(self._batch(d.strings), self.beta * d.coefficients) for d in checked],
            progress or no_progress,
        )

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
                the shots take in turn. By default each qubit's basis is uniformly random;
                worldlines give only some bases, and by default that of the couplings.
            readout_error: The chance that a bit is misread: one number, one for each qubit, or
                (qubits, 2) or (1, 2) chances that a 0 is read as 1 and that a 1 is read as 0.
            progress: Called as ``progress(stage, done, total)``.

        Returns:
            ``recipes`` (0 = X, 1 = Y, 2 = Z) and ``bits`` (0 means +1), each shots × qubits.
        """
        flips = _measurement.flip_chances(readout_error, self.qubits)
        generator = _measurement.as_generator(seed)
        if settings is None and isinstance(self._representation, WorldlineState):
            settings = self._representation.model.axes[None] - 1
        recipes = _measurement.choose_recipes(shots, self.qubits, settings, generator)
        bits = self._representation.sample(recipes, generator, progress or no_progress)
        if flips is not None:
            _measurement.misread(bits, flips, generator)
        return recipes, bits

    def sample_rotated(
        self,
        shots: int,
        *,
        seed: Seed,
        settings: int | ArrayLike,
        readout_error: ArrayLike | None = None,
        progress: Progress | None = None,
    ) -> tuple[Reals, Codes]:
        """Measure independent copies of the state, each qubit along an axis n, as n·σ.

        Args:
            shots: The number of copies, which the settings share equally.
            seed: Fixes the axes, the outcomes and the readout errors.
            settings: How many settings to draw, with uniformly random axes. Or the settings:
                unit vectors (settings × qubits × 3), or the unitaries that are applied before
                reading Z (settings × qubits × 2 × 2).
            readout_error: As for `sample`.
            progress: Called as ``progress(stage, done, total)``.

        Returns:
            ``axes`` (settings × qubits × 3) and ``bits`` (settings × shots of each × qubits,
            where 0 means +1).
        """
        flips = _measurement.flip_chances(readout_error, self.qubits)
        generator = _measurement.as_generator(seed)
        axes = _rotations.choose_axes(settings, shots, self.qubits, generator)
        bits = self._representation.sample_along(
            axes, shots // len(axes), generator, progress or no_progress
        )
        if flips is not None:
            _measurement.misread(bits.reshape(-1, self.qubits), flips, generator)
        return axes, bits

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a versioned ``.npz`` of plain arrays, which `load_state` reads."""
        write_state(
            path,
            method=self.method,
            beta=self.beta,
            terms=np.array(self.hamiltonian.strings.labels(), dtype=np.str_),
            coefficients=self.hamiltonian.coefficients.real,
            truncation_error=self.errors.truncation,
            trotter_error=self.errors.trotter,
            bond_capped=self.errors.bond_capped,
            **self._representation.to_arrays(),
            **({} if self.sector is None else {"sector": self.sector}),
        )

    def _batch(self, strings: PauliBatch | Iterable[str]) -> PauliBatch:
        batch = _measurement.as_batch(strings)
        try:
            return batch.with_qubits(self.qubits)
        except ValueError as error:
            raise InputError(f"The state has {self.qubits} qubits: {error}.") from error

    def __repr__(self) -> str:
        return f"<ThermalState: {self.qubits} qubits, β = {self.beta:g}, method {self.method}>"


def load_state(path: str | os.PathLike[str]) -> ThermalState:
    """Read a state that `ThermalState.save` wrote, or raise InputError naming the fault."""
    with open_state(path) as arrays:
        return _restore(arrays)


def _restore(arrays: Mapping[str, Tensor]) -> ThermalState:
    method, beta = str(arrays["method"]), float(arrays["beta"])

    def hamiltonian_on(qubits: int) -> PauliSum:
        strings = PauliBatch.from_labels(arrays["terms"].tolist(), qubits=qubits)
        return PauliSum(strings, arrays["coefficients"])

    if method == "exact":
        values = AllValues.from_arrays(arrays)
        return ThermalState(
            hamiltonian_on(values.qubits), beta, "exact", SimulationErrors(), values
        )
    if method == "mps":
        tensors = Purification.from_arrays(arrays)
        errors = SimulationErrors(
            truncation=float(arrays["truncation_error"]),
            trotter=float(arrays["trotter_error"]),
            bond_dimension=int(arrays["bonds"].max()),
            bond_capped=bool(arrays["bond_capped"]),
        )
        return ThermalState(hamiltonian_on(tensors.qubits), beta, "mps", errors, tensors)
    if method == "worldlines":
        hamiltonian = hamiltonian_on(arrays["spins"].shape[1])
        sector = int(arrays["sector"]) if "sector" in arrays else None
        chains = WorldlineState.from_arrays(arrays, model_of(hamiltonian, beta, sector))
        return ThermalState(hamiltonian, beta, "worldlines", chains.errors, chains, sector)
    raise ValueError(f"expected the method exact, mps or worldlines, got {method!r}")
