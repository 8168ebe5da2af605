"""Exact thermal values and their derivatives, by diagonalisation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from eeb_learn._simulators.protocol import Simulation, SimulationRequest
from eeb_learn._simulators.spectrum import Matrix, Spectrum, traces
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch, PauliSum

#: One diagonalisation takes ten seconds or more at this size, and eight times that at the next.
MOST_QUBITS = 12

_AMPLITUDES_PER_STEP = 2**18

# Rows are the bras of the outcomes +1 and −1, for the letters X, Y and Z.
_BRAS = np.array([[[1, 1], [1, -1]], [[1, -1j], [1, 1j]], np.sqrt(2) * np.eye(2)]) / np.sqrt(2)


@dataclass(frozen=True)
class DenseSimulator:
    """Takes any Hamiltonian on a few qubits, within the sector Σ Z = `total` if that is given."""

    name: ClassVar[str] = "dense"

    total: int | None = None

    def in_sector(self, total: int) -> Self:
        """The simulator of the state within that sector."""
        return type(self)(total)

    def refusal(self, terms: PauliBatch) -> str | None:
        """Why the system is too large, if it is."""
        if terms.qubits <= MOST_QUBITS:
            return None
        return f"dense matrices take at most {MOST_QUBITS} qubits, and there are {terms.qubits}"

    def simulate(self, request: SimulationRequest) -> Simulation:
        """The observables, and their derivatives along the request's directions."""
        matrices = state_and_derivatives(
            request.terms, request.coefficients, request.directions, self.total
        )
        strings = request.strings.with_qubits(request.terms.qubits)
        values = np.array([traces(strings, matrix) for matrix in matrices]).T
        sums = request.weights @ values
        return Simulation(sums[:, 0], derivatives=sums[:, 1:], expectations=values[:, 0])

    def log_partition(self, request: SimulationRequest) -> Simulation:
        """log Tr exp(−βh)."""
        spectrum = Spectrum.of(request.terms, request.coefficients, np.zeros(0), self.total)
        return Simulation(np.array([spectrum.log_partition]))

    def thermodynamics(
        self, terms: PauliBatch, coefficients: Reals, temperatures: Reals, fields: Reals
    ) -> Simulation:
        """For each spin: the energy, specific heat, magnetisation, susceptibility and entropy."""
        temperatures, fields = np.broadcast_arrays(np.asarray(temperatures, dtype=float), fields)
        qubits, values = terms.qubits, np.empty((len(fields), 5))
        spins = PauliBatch.from_labels([f"Z{site}" for site in range(qubits)])
        strings = PauliBatch.concatenate([terms, spins])
        energy = np.append(coefficients, np.zeros(qubits))
        moment = np.append(np.zeros(len(terms)), np.full(qubits, 0.5))
        spectrum = Spectrum.of(strings, energy, moment[None], self.total)
        conserved = all(
            np.ptp(np.bitwise_count(b.states), axis=1).max() == 0 for b in spectrum.blocks
        )
        # Where the field commutes with the rest, it only shifts the levels.
        for field in [0.0] if conserved else np.unique(fields):
            if field:
                at_field = Spectrum.of(strings, energy - field * moment, moment[None], self.total)
            rows = np.flatnonzero(conserved | (fields == field))
            values[rows] = _thermodynamics(
                at_field if field else spectrum, temperatures[rows], fields[rows] - field, conserved
            )
        return Simulation(values / qubits)

    def sample(self, hamiltonian: PauliSum, bases: NDArray[np.uint8], seed: int) -> Matrix:
        """One shot in each row of `bases`: draw an eigenstate, and measure its sites in turn."""
        generator = np.random.default_rng(seed)
        coefficients, bits = hamiltonian.coefficients.real, np.empty(bases.shape, dtype=np.uint8)
        spectrum = Spectrum.of(hamiltonian.strings, coefficients, np.zeros(0), self.total)
        levels, vectors = spectrum.flattened()
        populations = np.exp(levels.min() - levels)
        populations /= populations.sum()
        _, first, setting_of = np.unique(
            bases @ 4 ** np.arange(bases.shape[1]), return_index=True, return_inverse=True
        )
        # A basis that is used for more shots than there are states is cheaper to turn to once.
        common = np.bincount(setting_of) > len(levels)
        for setting in np.flatnonzero(common):
            rows = np.flatnonzero(setting_of == setting)
            chances = populations @ np.abs(_turned(vectors, bases[first[setting]])) ** 2
            outcomes = generator.choice(len(chances), len(rows), p=chances / chances.sum())
            bits[rows] = outcomes[:, None] >> np.arange(hamiltonian.qubits)[::-1] & 1
        rare = np.flatnonzero(~common[setting_of])
        for start in range(0, len(rare), step := _AMPLITUDES_PER_STEP // spectrum.side):
            rows = rare[start : start + step]
            states = vectors[generator.choice(len(levels), len(rows), p=populations)]
            for site in range(hamiltonian.qubits):
                branches = _BRAS[bases[rows, site] - 1] @ states.reshape(len(states), 2, -1)
                zero, one = (np.abs(branches) ** 2).sum(axis=2).T
                bits[rows, site] = generator.random(len(states)) * (zero + one) < one
                states = branches[np.arange(len(states)), bits[rows, site]]
        return bits


def state_and_derivatives(
    terms: PauliBatch, coefficients: Reals, directions: Reals, total: int | None = None
) -> Iterator[Matrix]:
    """Yield ρ, and then its derivative along each direction V.

    With the levels E and populations p, ∂ρ_mn = V_mn (p_m − p_n) / (E_m − E_n) + ⟨V⟩ ρ_mn.
    """
    spectrum = Spectrum.of(terms, coefficients, directions, total)
    normalisation = spectrum.log_partition
    populations = [np.exp(-levels - normalisation) for levels in spectrum.levels]
    yield (state := spectrum.assembled(populations))
    slopes = [_slopes(*pair) for pair in zip(spectrum.levels, populations, strict=True)]
    for number in range(len(directions)):
        parts = zip(slopes, spectrum.in_eigenbasis(number), strict=True)
        change = spectrum.assembled([slope * operator for slope, operator in parts])
        yield change - np.trace(change).real * state


def _slopes(levels: Reals, populations: Reals) -> Reals:
    """(p_m − p_n) / (E_m − E_n), in a form that neither overflows nor cancels."""
    gaps = np.maximum(np.abs(levels[:, :, None] - levels[:, None, :]), np.finfo(float).tiny)
    larger = np.maximum(populations[:, :, None], populations[:, None, :])
    return np.asarray(larger * (np.expm1(-gaps) / gaps))


def _thermodynamics(
    spectrum: Spectrum, temperatures: Reals, further_fields: Reals, conserved: bool
) -> Reals:
    """Rows × 5, for the whole system. The spectrum's one further operator is Σ Z/2."""
    moments = spectrum.in_eigenbasis(0)
    diagonal = np.concatenate([np.einsum("bkk->bk", block).real.ravel() for block in moments])
    levels = np.concatenate([each.ravel() for each in spectrum.levels])
    energies = levels - further_fields[:, None] * diagonal
    exponents = energies / temperatures[:, None]
    exponents -= exponents.min(axis=1, keepdims=True)
    weights = np.exp(-exponents).sum(axis=1)
    populations = np.exp(-exponents) / weights[:, None]
    mean, magnetisation = (populations * exponents).sum(axis=1), populations @ diagonal
    response = (populations * (diagonal - magnetisation[:, None]) ** 2).sum(axis=1)
    if not conserved:
        ends = np.cumsum([each.size for each in spectrum.levels])[:-1]
        squares = [np.abs(block) ** 2 * ~np.eye(block.shape[1], dtype=bool) for block in moments]
        for row, temperature in enumerate(temperatures):
            parts = zip(spectrum.levels, np.split(populations[row], ends), squares, strict=True)
            for own, shares, square in parts:
                response[row] -= np.sum(
                    _slopes(own / temperature, shares.reshape(own.shape)) * square
                )
    return np.column_stack(
        [
            (populations * energies).sum(axis=1),
            (populations * (exponents - mean[:, None]) ** 2).sum(axis=1),
            magnetisation,
            response / temperatures,
            mean + np.log(weights),
        ]
    )


def _turned(states: Matrix, basis: NDArray[np.uint8]) -> Matrix:
    """Rows of amplitudes, in the basis whose letters these are."""
    for site, letter in enumerate(basis.tolist()):
        if letter != 3:
            states = (_BRAS[letter - 1] @ states.reshape(len(states), 2**site, 2, -1)).reshape(
                states.shape
            )
    return states
