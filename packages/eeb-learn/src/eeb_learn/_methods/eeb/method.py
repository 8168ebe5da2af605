"""The method ``eeb`` with a user's options."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from eeb_learn._data.measurements import site_resolved
from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.eeb.conclusion import conclude
from eeb_learn._methods.eeb.diagnostics import EebDetails
from eeb_learn._methods.eeb.findings import LikelyPastThreshold
from eeb_learn._methods.eeb.kernel_search import SearchOptions
from eeb_learn._methods.eeb.refinement import with_less_bias
from eeb_learn._methods.eeb.second_opinion import SecondOpinion
from eeb_learn._methods.eeb.stages import Filtered, filter_problem
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Assessment, Problem, Suitability, Wanted
from eeb_learn._model.local_terms import local_terms, read_strings
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.option_checks import require_between
from eeb_learn.eeb._filter.subspace import Threshold
from eeb_learn.eeb._moments.index import MissingStringsError, MomentIndex, require_room
from eeb_learn.solvers import get_solver
from pauli_algebra import PauliBatch, count_local_strings

# Up to this many perturbing strings, the method takes seconds and well under a gigabyte.
_AFFORDABLE_STRINGS = 500
# From shots, ``auto`` spends at most this long on estimating the strings.
_PATIENCE = 60.0
# Measured on a laptop's core: a string's pass over one row of shots, and the linear algebra per r³.
_SECONDS_PER_STRING_AND_ROW, _SECONDS_PER_CUBE = 3e-10, 5e-9
# C's eigenvalues average less than 1, and few thermal states keep them all above this.
_TYPICAL_SMALLEST_COVARIANCE = 0.1
# Past the threshold the kernel is large, and the programs take about this many times as long.
_PAST_THRESHOLD_COST = 5
# The strings grow as r × s, the perturbing strings times the search terms. A plan lists them
# unasked up to the size of the paper's 100-qubit chain (r = s = 1,191, or 1,200 on a ring).
_MOST_PAIRS = 1_200**2


@dataclass(frozen=True)
class Eeb(SearchOptions):
    """The paper's algorithm."""

    name: ClassVar[str] = "eeb"
    diagnostics: ClassVar[type] = EebDetails

    perturbing: Any = None
    format: str | None = None
    index: MomentIndex | None = None
    threshold: Threshold = "noise"

    def __post_init__(self) -> None:
        if self.threshold not in ("noise", "paper"):
            require_between("the threshold, if not 'noise' or 'paper',", self.threshold, 0)
        get_solver(self.solver)

    def assess(self, problem: Problem) -> Assessment:
        data, model = site_resolved(problem.run.data), problem.model
        size = self._fewest_strings(model)
        # The products b_i b_j alone are about r²/2 strings, unless they exhaust a small system.
        fewest, most = min(size**2 // 8, 2**data.qubits), min(3 * size**2, 4**data.qubits)
        if isinstance(data, ExpectationTable):
            reading, plausible = 0.0, len(data) >= fewest
            noise = 0.0 if data.stderr is None else float(data.stderr.mean())
        else:
            reading = _SECONDS_PER_STRING_AND_ROW * most * len(data.bits)
            plausible = reading <= _PATIENCE
            # A product of two bonds is measured in one random setting of 3⁴.
            noise = (3 ** min(4, data.qubits) / data.total) ** 0.5
        past = noise * size**0.5 > _TYPICAL_SMALLEST_COVARIANCE
        return Assessment(
            refusal=_refusal(model, size),
            suitability=Suitability.LAST_RESORT if plausible else Suitability.ONLY_BY_NAME,
            seconds=reading + _SECONDS_PER_CUBE * size**3 * (_PAST_THRESHOLD_COST if past else 1),
            troubles=(LikelyPastThreshold(noise, size),) if past else (),
        )

    def fit(self, problem: Problem) -> Estimate:
        dependence = problem.run.dependence(problem.model.lattice.edges)
        estimate = conclude(self._filtered(problem), self).noting(*dependence.findings)
        return estimate if estimate.verdict == "ruled_out" else replace(estimate, certificate=None)

    def refine(self, problem: Problem, estimate: Estimate) -> Estimate:
        problem = replace(problem, models=(estimate.model,))

        second = SecondOpinion(partial(self._filtered_unasked, problem), self)
        if isinstance(problem.run.data, ExpectationTable):
            estimate = with_less_bias(estimate, second)
        return second.certified(estimate)

    def wanted(self, model: Model) -> Wanted | None:
        if not model.is_linear:
            return None
        perturbing = self._choices(model)[0]
        many = len(perturbing) * max(len(perturbing), len(model.terms)) > _MOST_PAIRS
        return Wanted(
            lambda: MomentIndex(perturbing, model.terms).strings[1:],
            from_shots=False,
            purpose="eeb's W-filter, which sharpens the result at low noise",
            excess="would run to many millions, and help only at low noise" if many else None,
        )

    def _filtered_unasked(self, problem: Problem) -> Filtered:
        """The W-filter, where the user did not name the method and must not wait in vain."""
        assessment = self.assess(problem)
        if assessment.suitability == Suitability.ONLY_BY_NAME:
            if isinstance(problem.run.data, ExpectationTable):
                raise MissingStringsError("The table lacks strings that it needs.")
            raise InputError("On so many shots it would take too long, unless chosen by name.")
        if assessment.refusal:
            raise assessment.refusal
        return self._filtered(problem)

    def _filtered(self, problem: Problem) -> Filtered:
        """The problem after the W-filter, with the best perturbing strings that the data cover."""

        def filter_with(perturbing: PauliBatch) -> Filtered:
            with problem.stopwatch.stage("index"):
                index = self.index or MomentIndex(perturbing, problem.model.terms)
            return filter_problem(problem, index, self.threshold)

        *preferred, last = self._choices(problem.model)
        for strings in preferred:
            with suppress(InputError):
                return filter_with(strings)
        return filter_with(last)

    def _fewest_strings(self, model: Model) -> int:
        """r for the last choice. By default the strings are only counted, as they may be many."""
        if self.index is None and self.perturbing is None:
            return int(count_local_strings(model.lattice, min(2, model.lattice.qubits)))
        return len(self._choices(model)[-1])

    def _choices(self, model: Model) -> list[PauliBatch]:
        """The sets of perturbing strings to try, the best first."""
        if self.index is not None:
            if self.perturbing is not None or self.index.terms != model.terms:
                raise InputError(
                    "An index must be for the same search terms, and replaces perturbing."
                )
            return [self.index.perturbing]
        if self.perturbing is not None:
            return [read_strings(self.perturbing, model.lattice, format=self.format)]
        # Adding the search terms to the strings on two sites pins their scale far better.
        plain = local_terms(model.lattice, 2)
        rich = PauliBatch.concatenate([plain, model.terms]).unique()[0]
        return [rich, plain] if len(plain) < len(rich) <= _AFFORDABLE_STRINGS else [plain]


def _refusal(model: Model, size: int) -> InputError | None:
    """Why the method cannot treat this model with so many perturbing strings, if so."""
    if not model.is_linear:
        return InputError(
            "The method 'eeb' needs coefficients that are linear in the parameters. Use the "
            "method 'simulation'."
        )
    try:
        require_room(size, max(size, len(model.terms)), model.terms.qubits)
    except InputError as error:
        return error
    return None
