"""The worldlines as a simulator for fits: sums of many strings, again and again, on one core."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from gibbs_sim._simulation import Answer, Request
from gibbs_sim._types import Codes, Flags, no_progress
from gibbs_sim._worldlines import frame
from gibbs_sim._worldlines.arrays import Worldlines
from gibbs_sim._worldlines.batches import Batches
from gibbs_sim._worldlines.chains import Ensemble
from gibbs_sim._worldlines.mixing import BATCH_TIMES, LARGEST_R_HAT, Mixing, equilibrate, refine
from gibbs_sim._worldlines.model import IsingModel
from gibbs_sim._worldlines.probe import Probe, Sums
from gibbs_sim._worldlines.representation import WorldlineState
from pauli_algebra import PauliBatch, PauliSum

# Few chains keep the warm-up short. A first window has the fewest batches that show equilibrium,
# and a later round has more, which make the covariance precise.
_CHAINS, _FIRST_BATCHES, _LATER_BATCHES = 4, 12, 64
_FIRST_LENGTH = 8
# The warm-up before the first window, in batches. Each lasts several correlation times.
_WARM_UP_BATCHES = 2
# With batches this much longer than they need be, the next call's first window usually passes.
_MARGIN = 1.3


@dataclass(frozen=True)
class _Start:
    """Where an earlier call left its chains, and the stride and batch length that suited them."""

    configurations: list[Worldlines]
    stride: int
    length: int

    @classmethod
    def after(cls, ensemble: Ensemble, found: Batches) -> Self:
        """The stride s minimises variance × cost ∝ (2τ + s²/6τ)(sweep + record/s), for mean τ."""
        times = ensemble.stride * (found.correlation_times() - 0.5) + 0.5
        ratio = found.probe.cost(ensemble.model) / ensemble.graph.sweep_cost
        stride = max(1, round(float(np.cbrt(6 * np.exp(2 * np.log(times).mean()) * ratio))))
        length = _MARGIN * BATCH_TIMES * ((times.max() - 0.5) / stride + 0.5)
        # Chains that do not mix would otherwise make each call longer than the one before.
        longest = _MARGIN * found.lengths.min() * ensemble.stride / stride
        return cls(ensemble.configurations, stride, max(_FIRST_LENGTH, int(min(length, longest))))


class WorldlineSimulator:
    """The entry ``worldlines`` of the group ``eeb_learn.simulators``."""

    name = "worldlines"
    stochastic = True

    def refusal(self, terms: PauliBatch) -> str | None:
        """Why Hamiltonians of these terms cannot be simulated; None if they can."""
        return frame.refusal(terms)

    def predicts(self, terms: PauliBatch, strings: PauliBatch) -> Flags:
        """Which strings have a value: those in the couplings' basis, and those on one site."""
        return frame.Roles.of(strings, frame.choose_axes(terms)).measurable

    def simulate(self, request: Request) -> Answer:
        """The observables, the covariance of their errors, and their derivatives."""
        model = IsingModel.from_terms(request.terms, np.asarray(request.coefficients, np.float64))
        roles = frame.require_measurable(request.strings, model.axes, "measure")
        observables = Sums(roles, csr_array(request.weights))
        directions = Sums(frame.Roles.of(request.terms, model.axes), csr_array(request.directions))
        probe = Probe.of(model, observables, directions, watch_action=True)
        ensemble, length = _warmed_up(model, request)

        def affordable() -> float:
            return (request.budget - ensemble.work) / ensemble.cost(probe)

        found = equilibrate(
            ensemble, lambda: probe, batches=_FIRST_BATCHES, length=length, most=affordable()
        )
        if equilibrated := Mixing.of(found).equilibrated:
            most = found.sweeps + affordable()
            found = refine(ensemble, found, request.tolerance, batches=_LATER_BATCHES, most=most)
        return Answer(
            values=found.values,
            covariance=found.covariance,
            derivatives=found.derivatives()[0],
            equilibrated=equilibrated and bool(found.split_r_hat().max() < LARGEST_R_HAT),
            expectations=probe.single_values(model, observables, found.mean_tallies),
            work=ensemble.work,
            state=_Start.after(ensemble, found),
        )

    def sample(self, hamiltonian: PauliSum, bases: Codes, seed: int) -> Codes:
        """One shot for each row of letter codes, which must all be the couplings' basis."""
        model = IsingModel.of(hamiltonian)
        state = WorldlineState.equilibrated(model, seed=seed, progress=no_progress)
        return state.sample(bases - 1, np.random.default_rng(seed), no_progress)


def _warmed_up(model: IsingModel, request: Request) -> tuple[Ensemble, int]:
    """The chains, from the request's start if it fits the model, and the batch length to try."""
    seed, start = np.random.SeedSequence(request.seed), request.start
    if isinstance(start, _Start) and len(start.configurations[0].spins) == model.qubits:
        ensemble = Ensemble(model, start.configurations, seed, no_progress, parallel=False)
        ensemble.stride, length = start.stride, start.length
    else:
        ensemble = Ensemble.from_unlike_starts(model, _CHAINS, seed, no_progress, parallel=False)
        length = _FIRST_LENGTH
    ensemble.skip(_WARM_UP_BATCHES * length * ensemble.stride, "Equilibrating")
    return ensemble, length
