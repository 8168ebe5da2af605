"""The worldlines as a simulator for fits: sums of many strings, again and again."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.sparse import csr_array

from gibbs_sim._simulation import Answer, Request
from gibbs_sim._types import Codes, Flags, Reals, no_progress
from gibbs_sim._worldlines import choice
from gibbs_sim._worldlines.batches import Batches
from gibbs_sim._worldlines.chains import Ensemble
from gibbs_sim._worldlines.frame import basis_numbers
from gibbs_sim._worldlines.integration import integrate_energy
from gibbs_sim._worldlines.mixing import LARGEST_R_HAT, Mixing, equilibrate, refine
from gibbs_sim._worldlines.model import Configuration, SpinModel
from gibbs_sim._worldlines.probe import Probe, Sums
from gibbs_sim._worldlines.representation import WorldlineState
from pauli_algebra import PauliBatch, PauliSum

# Few chains keep the warm-up short. A first window has the fewest batches that show equilibrium,
# and a later round has more, which make the covariance precise.
_CHAINS, _FIRST_BATCHES, _EXTENSIONS, _LATER_BATCHES = 4, 8, 3, 64
_FIRST_LENGTH = 8
# A first batch lasts at least this many correlation times, and so a window 32, as that of a state.
_BATCH_TIMES = 4
# The warm-up before the first window, in batches. Each lasts several correlation times.
_WARM_UP_BATCHES = 2
# With batches this much longer than they need be, the next call's first window usually passes.
_MARGIN = 1.6


@dataclass(frozen=True)
class _Start:
    """Where an earlier call left its chains, and the stride and batch length that suited them."""

    model: SpinModel
    configurations: list[Configuration]
    stride: int
    length: int

    @classmethod
    def after(cls, ensemble: Ensemble, found: Batches) -> Self:
        """The stride s minimises variance × cost ∝ (2τ + s²/6τ)(sweep + record/s), for mean τ."""
        times = ensemble.stride * (found.correlation_times() - 0.5) + 0.5
        ratio = found.probe.cost / ensemble.moves.sweep_cost
        stride = max(1, round(float(np.cbrt(6 * np.exp(2 * np.log(times).mean()) * ratio))))
        length = _MARGIN * _BATCH_TIMES * ((times.max() - 0.5) / stride + 0.5)
        # Chains that do not mix would otherwise make each call longer than the one before.
        longest = _MARGIN * found.lengths.min() * ensemble.stride / stride
        length = max(_FIRST_LENGTH, int(min(length, longest)))
        return cls(ensemble.model, ensemble.configurations, stride, length)

    def fits(self, model: SpinModel) -> bool:
        return all(model.admits(lines, self.model) for lines in self.configurations)


@dataclass(frozen=True)
class WorldlineSimulator:
    """The entry ``worldlines`` of the group ``eeb_learn.simulators``.

    Attributes:
        total: The value of Σ Z that the state is confined to, if any.
    """

    name: ClassVar[str] = "worldlines"
    stochastic: ClassVar[bool] = True

    total: int | None = None

    def in_sector(self, total: int) -> Self:
        """The simulator of the state within the sector Σ Z = total."""
        return replace(self, total=int(total))

    def refusal(self, terms: PauliBatch) -> str | None:
        """Why no Hamiltonian of these terms can be simulated; None if some can."""
        return choice.refusal(terms, self.total)

    def refusal_at(self, terms: PauliBatch, coefficients: Reals) -> str | None:
        """Why this very Hamiltonian cannot be simulated, as for a sign problem; None if it can."""
        model = choice.model_or_refusal(terms, np.asarray(coefficients, np.float64), self.total)
        if isinstance(model, str):
            return model
        # Otherwise `predicts`, which does not see the coefficients, would not hold.
        if (model.axes != choice.axes_of(terms, self.total)).any():
            return "worldlines fit XXZ couplings only if XX equals YY"
        return None

    def predicts(self, terms: PauliBatch, strings: PauliBatch) -> Flags:
        """Which strings have a value: those along the axes, and those that one kink flips."""
        return choice.measurable(terms, strings, self.total)

    def simulate(self, request: Request) -> Answer:
        """The observables, the covariance of their errors, and their derivatives if it can."""
        model = self._model(request)
        observables = Sums(model.measurable_roles(request.strings), csr_array(request.weights))
        directions = Sums(model.roles(request.terms), csr_array(request.directions))
        differentiates = model.refuses_directions(directions) is None
        probe = model.probe(observables, directions if differentiates else None, watch_action=True)
        # A fit runs several simulations side by side, so each keeps to one core.
        chains = _warmed_up(model, request.start, request.seed, parallel=False)
        answer = _measure(*chains, probe, request.tolerance, request.budget)
        return answer if differentiates else replace(answer, derivatives=None)

    def log_partition(self, request: Request) -> Answer:
        """log Tr exp(−βh), over the sector if there is one."""
        model, seeds = self._model(request), np.random.default_rng(request.seed)
        roles = model.measurable_roles(request.terms)
        action = Sums(roles, csr_array(np.asarray(request.coefficients, np.float64)[None]))

        def energy(share: float, tolerance: float, budget: float) -> Answer:
            hotter = self._model(request, share)
            chains = _warmed_up(hotter, None, int(seeds.integers(2**63)), parallel=True)
            return _measure(*chains, hotter.probe(action), np.array([tolerance]), budget)

        states, hottest = _infinite_temperature(model, self.total)
        tolerance = float(request.tolerance[0])
        strength = max(model.strength, np.abs(request.coefficients).max(initial=0))
        found = integrate_energy(energy, hottest, strength, tolerance, request.budget)
        return replace(found, values=found.values + states)

    def sample(self, hamiltonian: PauliSum, bases: Codes, seed: int) -> Codes:
        """One shot for each row of letter codes, which must be among the model's bases."""
        model = choice.model_of(hamiltonian, total=self.total)
        basis_numbers(bases - 1, model.bases)  # refuse before the warm-up
        state = WorldlineState.equilibrated(model, seed=seed, progress=no_progress)
        return state.sample(bases - 1, np.random.default_rng(seed), no_progress)

    def _model(self, request: Request, share: float = 1.0) -> SpinModel:
        return choice.model_of(PauliSum(request.terms, request.coefficients), share, self.total)


def _warmed_up(
    model: SpinModel, start: object, seed: int, *, parallel: bool
) -> tuple[Ensemble, int]:
    """The chains, from the `start` if it fits the model, and the batch length to try."""
    seeds, length = np.random.SeedSequence(seed), _FIRST_LENGTH
    if isinstance(start, _Start) and start.fits(model):
        ensemble = Ensemble(model, start.configurations, seeds, no_progress, parallel=parallel)
        ensemble.stride, length = start.stride, start.length
    else:
        ensemble = Ensemble.from_unlike_starts(
            model, _CHAINS, seeds, no_progress, parallel=parallel
        )
    ensemble.warm_up(_WARM_UP_BATCHES * length * ensemble.stride)
    return ensemble, length


def _measure(
    ensemble: Ensemble, length: int, probe: Probe, tolerance: Reals, budget: float
) -> Answer:
    def affordable() -> float:
        return (budget - ensemble.work) / ensemble.cost(probe)

    found = equilibrate(
        ensemble,
        lambda: probe,
        batches=_FIRST_BATCHES,
        length=length,
        most=affordable(),
        batch_times=_BATCH_TIMES,
        extensions=_EXTENSIONS,
    )
    if equilibrated := Mixing.of(found, _BATCH_TIMES).equilibrated:
        most = found.sweeps + affordable()
        found = refine(ensemble, found, tolerance, batches=_LATER_BATCHES, most=most)
    return Answer(
        values=found.values,
        covariance=found.covariance,
        derivatives=found.derivatives()[0],
        equilibrated=equilibrated and bool(found.split_r_hat().max() < LARGEST_R_HAT),
        expectations=found.single_values,
        work=ensemble.work,
        state=_Start.after(ensemble, found),
    )


def _infinite_temperature(model: SpinModel, total: int | None) -> tuple[float, float]:
    """The logarithm of the number of states, and the mean of βh over them."""
    qubits = model.qubits
    if total is None:
        return qubits * math.log(2), 0.0
    spin, pair = total / qubits, (total**2 - qubits) / max(qubits * (qubits - 1), 1)
    states = math.log(math.comb(qubits, (qubits + total) // 2))
    return states, float(spin * model.fields.sum() + pair * model.couplings.sum())
