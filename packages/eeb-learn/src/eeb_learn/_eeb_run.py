"""The method ``eeb`` with a user's options, as steps that each run at most once."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from eeb_learn._data.shots import Shots
from eeb_learn._errors import InputError
from eeb_learn._options import default_perturbing
from eeb_learn._problem import Problem
from eeb_learn._result.result import Result
from eeb_learn._stopwatch import Stopwatch
from eeb_learn.eeb._filtered import Filtered, filter_problem
from eeb_learn.eeb._index import MomentIndex
from eeb_learn.eeb._method import learn_eeb
from eeb_learn.eeb._settings import EebSettings
from pauli_algebra import PauliBatch

# From shots, each string costs a pass over the rows. ``auto`` stops at about a minute's work.
_MAX_STRINGS_TIMES_ROWS = 5e9


@dataclass(eq=False)
class EebRun:
    """One problem and the options of `eeb_learn.learn` that concern ``eeb``."""

    problem: Problem
    stopwatch: Stopwatch
    perturbing: PauliBatch | None
    index: MomentIndex | None
    settings: EebSettings

    def __post_init__(self) -> None:
        if self.index is not None and (
            self.perturbing is not None or self.index.terms != self.problem.terms
        ):
            raise InputError(
                "An index must be for the same search terms, and replaces the option perturbing."
            )

    @cached_property
    def filtered(self) -> Filtered:
        """The problem after the W-filter, with the best perturbing strings that the data cover."""
        *preferred, last = self._choices
        for strings in preferred:
            with suppress(InputError):
                return self._filter_with(strings)
        return self._filter_with(last)

    def result(self) -> Result:
        """Run the rest of the method."""
        return learn_eeb(self.filtered, self.settings, self.stopwatch)

    def is_possible(self) -> bool:
        """Tell whether the data hold what the method needs, quickly where they are far too few."""
        data = self.problem.data
        # The products b_i b_j alone are about r²/2 strings, unless they exhaust a small system.
        needed = min(len(self._choices[-1]) ** 2 // 8, 2**data.qubits)
        if isinstance(data, Shots):
            if needed * len(data.bits) > _MAX_STRINGS_TIMES_ROWS:
                return False
        elif len(data) < needed:
            return False
        try:
            return self.filtered is not None
        except InputError:
            return False

    def _filter_with(self, perturbing: PauliBatch) -> Filtered:
        with self.stopwatch.stage("index"):
            index = self.index or MomentIndex(perturbing, self.problem.terms)
        return filter_problem(self.problem, index, self.settings.threshold, self.stopwatch)

    @cached_property
    def _choices(self) -> list[PauliBatch]:
        if self.index is not None:
            return [self.index.perturbing]
        if self.perturbing is not None:
            return [self.perturbing]
        return default_perturbing(self.problem.lattice, self.problem.terms)
