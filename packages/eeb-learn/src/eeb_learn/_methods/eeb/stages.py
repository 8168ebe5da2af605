"""The first half of the method, which refinement uses too: from a problem to W's kernel."""

from dataclasses import dataclass

from eeb_learn._methods.eeb.diagnostics import EebDetails
from eeb_learn._methods.protocol import Problem
from eeb_learn.eeb._filter.subspace import StationarySubspace, Threshold, stationary_subspace
from eeb_learn.eeb._moments.index import MomentIndex
from eeb_learn.eeb._moments.matrices import Moments

_EIGENVALUES_PAST_KERNEL = 16


@dataclass(frozen=True, eq=False)
class Filtered:
    """A problem with its measured matrices and W's eigenvectors."""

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


def filter_problem(problem: Problem, index: MomentIndex, threshold: Threshold) -> Filtered:
    """Look the strings up, and apply the W-filter."""
    with problem.stopwatch.stage("moments"):
        moments = Moments(index, problem.run.table(index.strings[1:], problem.model.lattice.edges))
    with problem.stopwatch.stage("W-filter"):
        subspace = stationary_subspace(
            moments,
            threshold=threshold,
            weights=problem.model.weights,
            significance=problem.significance,
            progress=problem.stopwatch.progress,
        )
    return Filtered(problem, moments, subspace)
