"""A Gibbs state that is known through a simulator, and to a chosen precision."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._predict.hermitian import Matrix
from eeb_learn._simulators.protocol import (
    Simulation,
    SimulationRequest,
    Simulator,
    is_stochastic,
    name_of,
    simulate,
)
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch, PauliSum

#: The precision of a first look. An MPS at this one gives a slope to a few per cent.
ROUGH = 1e-2
# The seconds of counted work that one simulation may take.
_BUDGET = 10.0
# An engine that only bounds its error is run again at a precision that is so much finer.
_REFINEMENT = 4
_FINEST = 1e-8
# The code of the letter Y. Without an odd number of it in any term, the state is a real matrix.
_Y = 2


class Simulated(NamedTuple):
    """Values, with what the simulator says of their errors.

    Attributes:
        errors: Standard errors of a stochastic simulator, and bounds of any other.
        systematic: The sizes of the errors that no longer run would remove.
    """

    values: Reals
    errors: Reals
    systematic: Reals
    converged: bool = True
    work: float = 0.0

    @classmethod
    def exactly(cls, values: Any) -> "Simulated":
        """Without errors."""
        values = np.atleast_1d(values)
        return cls(values, np.zeros(len(values)), np.zeros(len(values)))

    @classmethod
    def of(cls, answer: Any) -> "Simulated":
        """From a `Simulation`, or any object with some of its attributes."""
        values = np.ravel(answer.values)
        variances, rows = (getattr(answer, name, None) for name in ("covariance", "systematic"))
        if variances is None:
            variances = np.zeros(len(values))
        elif np.size(variances) != len(values):
            variances = np.diagonal(variances)
        rows = np.reshape(0 * values if rows is None else rows, (-1, len(values)))
        return cls(
            values,
            np.sqrt(np.maximum(np.ravel(variances), 0)),
            np.linalg.norm(rows, axis=0),
            bool(getattr(answer, "equilibrated", True)),
            float(getattr(answer, "work", 0.0)),
        )

    @classmethod
    def joined(cls, parts: Sequence["Simulated"]) -> "Simulated":
        """The values of all, end to end."""
        values, errors, systematic = (np.concatenate([p[k] for p in parts]) for k in range(3))
        converged = all(part.converged for part in parts)
        return cls(values, errors, systematic, converged, max(part.work for part in parts))

    def summed(self, weights: Reals) -> "Simulated":
        """Sums × values. The values' errors are taken to be independent."""
        errors, systematic = (np.sqrt(weights**2 @ e**2) for e in (self.errors, self.systematic))
        return self._replace(values=weights @ self.values, errors=errors, systematic=systematic)

    @property
    def total_errors(self) -> Reals:
        """Both kinds together."""
        return np.asarray(np.hypot(self.errors, self.systematic))


@dataclass(frozen=True, eq=False)
class SimulatedState:
    """ρ ∝ exp(−βh). A sum of strings is wanted to `precision` times the size of its weights."""

    simulator: Simulator
    hamiltonian: PauliSum
    precision: float = ROUGH
    seed: int = 0
    _reductions: dict[tuple[int, ...], Simulated] = field(default_factory=dict, init=False)

    def moved(self, shift: Reals) -> Self:
        """With this change of the coefficients."""
        moved = PauliSum(self.hamiltonian.strings, self.hamiltonian.coefficients + shift)
        return replace(self, hamiltonian=moved)

    def simulation(
        self, strings: PauliBatch, weights: csr_array, directions: Reals | None = None
    ) -> Simulation:
        """The simulator's answer for the observables weights · strings."""
        request = replace(
            self._request(np.maximum(abs(weights).sum(axis=1), 1)), strings=strings, weights=weights
        )
        if directions is not None:
            request = replace(request, directions=directions)
        with refusals_of(self.simulator):
            return simulate(self.simulator, request)

    def log_partition(self) -> Simulated:
        """log tr exp(−βh), from a simulator that gives it."""
        size = np.abs(self.hamiltonian.coefficients).sum(keepdims=True)
        engine: Any = self.simulator
        with refusals_of(engine):
            return Simulated.of(engine.log_partition(self._request(np.maximum(size, 1))))

    def reduction(self, sites: Sequence[int]) -> Simulated:
        """Its values are the density matrix of these ascending sites."""
        engine: Any = self.simulator
        if (key := tuple(sites)) not in self._reductions:
            with refusals_of(engine):
                answer = engine.reduced_state(self._request(np.ones(1)), sites)
            rows, _, letters = self.hamiltonian.strings.factors()
            is_real = not (np.bincount(rows[letters == _Y]) % 2).any()
            found = Simulated.exactly(answer.values.real.copy() if is_real else answer.values)
            self._reductions[key] = found._replace(converged=answer.equilibrated, work=answer.work)
        return self._reductions[key]

    def reduced(self, sites: Sequence[int]) -> Matrix:
        """The density matrix of these ascending sites."""
        return self.reduction(sites).values

    def _request(self, sizes: Reals) -> SimulationRequest:
        terms = self.hamiltonian.strings
        return SimulationRequest(
            terms=terms,
            coefficients=self.hamiltonian.coefficients.real,
            strings=terms[:0],
            weights=csr_array((0, 0)),
            directions=np.empty((0, len(terms))),
            tolerance=self.precision * sizes,
            budget=_BUDGET,
            seed=self.seed,
        )

    def refined(
        self, evaluate: Callable[[Self], Simulated], wanted: Reals, sizes: Reals
    ) -> Simulated:
        """What `evaluate` gives at a precision that meets the `wanted` errors, if one is in reach.

        A deterministic simulator's bound on a sum of many strings is far too wide, so its error
        is measured: as the change since the precision before.
        """
        first = found = evaluate(self)
        if (found.total_errors <= wanted).all():
            return found
        if is_stochastic(self.simulator) or not found.errors.any():
            precision = min(self.precision, float(np.min(wanted / sizes)))
            return evaluate(replace(self, precision=precision, seed=self.seed + 1))
        state = self
        while True:
            state = replace(state, precision=state.precision / _REFINEMENT)
            finer = evaluate(state)
            change = np.abs(finer.values - found.values)
            if not finer.converged:  # The cap binds, so the two runs err alike.
                return found
            found = finer._replace(errors=np.minimum(finer.errors, change))
            spent = finer.work - first.work > _BUDGET / _REFINEMENT or state.precision < _FINEST
            if spent or (found.errors <= wanted).all():
                return found


def as_observables(operators: Sequence[PauliSum]) -> tuple[PauliBatch, csr_array]:
    """The distinct strings of some operators, and their weights as operators × strings."""
    strings, columns = PauliBatch.concatenate([each.strings for each in operators]).unique()
    rows = np.repeat(np.arange(len(operators)), [len(each) for each in operators])
    weights = np.concatenate([each.coefficients.real for each in operators])
    return strings, csr_array((weights, (rows, columns)), shape=(len(operators), len(strings)))


@contextmanager
def refusals_of(simulator: Simulator) -> Iterator[None]:
    """Simulators of other packages say in a ValueError what they cannot treat."""
    try:
        yield
    except (InputError, np.linalg.LinAlgError):
        raise
    except ValueError as error:
        raise InputError(f"The simulator {name_of(simulator)} cannot do this: {error}") from error
