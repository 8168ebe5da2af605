"""The first half of the method, which ``auto`` uses too: from a problem to W's kernel."""

from dataclasses import dataclass

from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._problem import Problem
from eeb_learn._result.eeb_details import EebDetails
from eeb_learn._stopwatch import Stopwatch
from eeb_learn._types import Reals
from eeb_learn.eeb._filter import StationarySubspace, Threshold, stationary_subspace
from eeb_learn.eeb._index import MomentIndex
from eeb_learn.eeb._moments import Moments

_EIGENVALUES_PAST_KERNEL = 16


@dataclass(frozen=True, eq=False)
class Filtered:
    """A problem with its moments and W's eigenvectors.

    Attributes:
        problem: The data and the search space.
        moments: The measured matrices.
        subspace: The result of the W-filter.
    """

    problem: Problem
    moments: Moments
    subspace: StationarySubspace

    def details(self) -> EebDetails:
        """Return the diagnostics of the W-filter."""
        subspace = self.subspace
        shown = subspace.eigenvalues[: subspace.dimension + _EIGENVALUES_PAST_KERNEL]
        return EebDetails(
            perturbing_count=len(self.moments.means),
            kernel_dimension=subspace.dimension,
            w_spectrum=tuple(shown.tolist()),
            w_threshold=subspace.threshold,
        )


def filter_problem(
    problem: Problem, index: MomentIndex, threshold: Threshold, stopwatch: Stopwatch
) -> Filtered:
    """Look the strings up, and apply the W-filter."""
    with stopwatch.stage("moments"):
        moments = Moments(index, table_for(index, problem.data, problem.readout_error))
    with stopwatch.stage("W-filter"):
        subspace = stationary_subspace(
            moments,
            threshold=threshold,
            ties=problem.ties,
            significance=problem.significance,
            progress=problem.progress,
        )
    return Filtered(problem, moments, subspace)


def table_for(
    index: MomentIndex, data: ExpectationTable | Shots, readout_error: Reals | None = None
) -> ExpectationTable:
    """Return the table, or estimate from shots those of the index's strings that they cover."""
    if isinstance(data, Shots):
        return data.to_table(index.strings[1:], readout_error=readout_error)
    return data
