"""The method ``pseudolikelihood``: when it applies."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.shots import Shots
from eeb_learn._execution.pool import local_cores, open_pool
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Assessment, Problem, Suitability
from eeb_learn._methods.pseudolikelihood.diagnostics import PseudolikelihoodDetails
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import no_progress
from pauli_algebra import PauliBatch

_Z_BASIS = 2
# The curvature has an entry for each two terms at a spin. Building this many takes about 2 GB.
_MOST_CURVATURE_ENTRIES = 30_000_000
# Roughly, for each sample: of a term, and of two terms at one spin or two spins anywhere.
_SECONDS_A_TERM, _SECONDS_A_PRODUCT = 4e-8, 5e-10
# And once, to solve for the errors: of two terms at one spin.
_SECONDS_AN_ENTRY = 4e-6
_ROUNDS_TO_DISCOVER = 10
# Correcting for readout takes a table of every state of a spin and its neighbours.
_MOST_CORRECTED_NEIGHBOURS = 11
_SECONDS_A_CORRECTED_PAIR = 2e-8


@dataclass(frozen=True)
class Pseudolikelihood:
    """Fits the law of each spin given the others, which is logistic for a classical model."""

    name: ClassVar[str] = "pseudolikelihood"
    diagnostics: ClassVar[type] = PseudolikelihoodDetails
    discovers: ClassVar[bool] = True

    seed: int = 0
    workers: int | None = None

    def assess(self, problem: Problem) -> Assessment:
        data, terms = problem.run.data, problem.model.terms
        if not isinstance(data, Shots) or data.recipes.min() != _Z_BASIS:
            why = "needs single shots with every qubit read in Z."
            return (
                _refused(f"is what finds a graph, and {why}")
                if problem.discover
                else _unsuited(why)
            )
        if (quantum := terms.x.any(axis=1)).any():
            return _unsuited(
                f"fits Z strings only, and the model has {terms[int(quantum.argmax())]}. For a "
                "classical model, give --model ising or such strings in --terms."
            )
        if not problem.model.is_linear:
            return _unsuited("needs coefficients that are linear in the parameters.")
        misread = problem.run.readout_error is not None and problem.run.readout_error.any()
        if misread and problem.discover:
            return _refused(
                "cannot allow for readout error while it finds a graph. Give the lattice. Without "
                "the rates, it gives the couplings of the spins as read, which are weaker."
            )
        if misread and (most := _most_neighbours(terms)) > _MOST_CORRECTED_NEIGHBOURS:
            return _refused(
                f"cannot allow for readout error where a spin has {most:,} neighbours; the limit "
                f"is {_MOST_CORRECTED_NEIGHBOURS}."
            )
        degrees = np.bincount(terms.factors()[1], minlength=data.qubits)
        if (entries := int(degrees @ degrees)) > _MOST_CURVATURE_ENTRIES:
            return _refused(
                f"cannot hold a model this dense, with up to {degrees.max():,} terms on a spin; "
                "the limit is about 300 spins that are all coupled. Try --lattice discover."
            )
        per_row = _SECONDS_A_TERM * len(terms) + _SECONDS_A_PRODUCT * (entries + data.qubits**2 / 8)
        seconds = per_row * len(data.bits) + _SECONDS_AN_ENTRY * entries
        if misread:
            # Undoing the misreadings adds noise, which a likelihood of the spins as read avoids.
            seconds += _SECONDS_A_CORRECTED_PAIR * data.qubits**2 * len(data.bits)
            return Assessment(suitability=Suitability.ONLY_BY_NAME, seconds=seconds)
        return Assessment(
            suitability=Suitability.BEST,
            reason="which is exact for Z strings at any temperature",
            seconds=seconds * (_ROUNDS_TO_DISCOVER if problem.discover else 1),
        )

    def fit(self, problem: Problem) -> Estimate:
        # Importing it takes a while, and ``auto`` assesses every method.
        from eeb_learn._methods.pseudolikelihood.stages import estimate

        with open_pool(None, self.workers or local_cores(), no_progress) as threads:
            return estimate(problem, self.name, self.seed, threads)

    def wanted(self, model: Model) -> None:
        """It takes whole shots, and no table."""


def _most_neighbours(terms: PauliBatch) -> int:
    """The largest number of spins that share a term with one spin."""
    rows, sites, _ = terms.factors()
    holds = csr_array((np.ones(len(rows)), (rows, sites)), shape=(len(terms), terms.qubits))
    return int(np.diff((holds.T @ holds).indptr).max()) - 1


def _refused(why: str, suitability: Suitability = Suitability.BEST) -> Assessment:
    refusal = InputError(f"The pseudolikelihood {why}")
    return Assessment(refusal=refusal, suitability=suitability)


def _unsuited(why: str) -> Assessment:
    """A refusal that ``auto`` need not mention."""
    return _refused(why, Suitability.ONLY_BY_NAME)
