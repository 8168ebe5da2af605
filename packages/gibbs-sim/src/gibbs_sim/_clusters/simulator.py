"""The expansion, and typicality, as simulators for fits."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.sparse import csr_array

from gibbs_sim._clusters.curves import curves
from gibbs_sim._clusters.expansion import Expansion
from gibbs_sim._clusters.patterns import Patterns
from gibbs_sim._clusters.plane import MOST_SITES, Plane
from gibbs_sim._clusters.reach import longest_order, plane_for, usual_order, within_reach
from gibbs_sim._clusters.refinement import refined
from gibbs_sim._clusters.snapshots import snapshot_covariance
from gibbs_sim._clusters.summing import RectangleSum, WholeArray
from gibbs_sim._errors import InputError
from gibbs_sim._simulation import Answer, Request
from gibbs_sim._types import Flags, Reals
from pauli_algebra import Lattice, PauliBatch

# One core's seconds for the values of one request, beyond which a fit would take many minutes.
_MOST_SECONDS = 10.0
# Rectangles of 12 sites fit into this many seconds, if Σ Z is conserved.
_CURVE_SECONDS = 0.15


@dataclass(frozen=True)
class ClusterSimulator:
    """The entry ``clusters`` of the group ``eeb_learn.simulators``.

    It sums over rectangles. Where that fails and the array is small, it takes the array whole.

    Attributes:
        lattice: Where the sites are. Without one, the terms show it.
        total: The value of Σ Z to keep to, if any.
    """

    name: ClassVar[str] = "clusters"
    treats_bulk: ClassVar[bool] = True

    lattice: Lattice | None = None
    total: int | None = None

    def on_lattice(self, lattice: Lattice) -> Self:
        """With the sites on this lattice."""
        return replace(self, lattice=lattice)

    def in_sector(self, total: int) -> Self:
        """For the state within the sector Σ Z = total."""
        return replace(self, total=total)

    def refusal(self, terms: PauliBatch) -> str | None:
        """Why Hamiltonians of these terms cannot be simulated; None if they can."""
        plane = plane_for(terms, self.lattice)
        if _is_small(plane) or self._expands(terms, plane):
            return None
        if self.total is not None:
            return f"{self.name} cannot keep a sector on more than {MOST_SITES} sites"
        if not self._may_expand:
            return f"{self.name} takes at most {MOST_SITES} sites"
        far = terms[int(np.argmin(within_reach(terms, plane)))]
        return (
            f"clusters hold terms whose rows and columns number at most {longest_order(plane)} "
            f"together, and {far.label} reaches farther"
        )

    def refusal_at(self, terms: PauliBatch, coefficients: Reals) -> str | None:
        """As `refusal`, knowing the coefficients."""
        try:
            way = self._ways(terms, np.atleast_2d(coefficients), terms[:0])[0]
        except InputError as error:
            return str(error)
        if way.quick_seconds > _MOST_SECONDS:
            return f"{self.name} would take too long, since the model has too little symmetry"
        return None

    def seconds(self, terms: PauliBatch, coefficients: Reals | None = None) -> float:
        """About what one request takes, with a direction for each distinct coefficient."""
        given = np.ones(len(terms)) if coefficients is None else coefficients
        way = self._ways(terms, given[None], terms[:0])[0]
        return way.quick_seconds * (1 + len(np.unique(given)))

    def predicts(self, terms: PauliBatch, strings: PauliBatch) -> Flags:
        """Which strings have a value: the short ones, or all if the array is taken whole."""
        plane = plane_for(terms, self.lattice)
        if self._expands(terms, plane):
            return within_reach(strings, plane)
        return np.ones(len(strings), dtype=bool)

    def simulate(self, request: Request) -> Answer:
        """The observables, their derivatives, and their errors."""
        weights = csr_array(request.weights, copy=True)
        weights.resize(weights.shape[0], len(request.strings) + 1)
        return self._answer(request, request.strings, weights)

    def snapshot_covariance(self, request: Request) -> Reals:
        """That of the observables in one snapshot. Their strings must hold only Z."""
        if request.strings.x.any():
            raise InputError("Snapshots show only strings of Z.")
        way = self._ways(request.terms, np.atleast_2d(request.coefficients), request.strings)[0]
        return snapshot_covariance(way, request.strings, csr_array(request.weights))

    def log_partition(self, request: Request) -> Answer:
        """log Tr exp(−βh). In the bulk, that of as many sites as the patch has."""
        return self._answer(request, request.terms[:0], csr_array([[float(request.terms.qubits)]]))

    def thermodynamics(
        self,
        terms: PauliBatch,
        coefficients: Reals,
        temperatures: Reals,
        fields: Reals,
        *,
        budget: float = _CURVE_SECONDS,
    ) -> Answer:
        """For H = Σ c_P P − field Σ Z/2, at each pair of a temperature and a field.

        The columns are, for each spin: ⟨H⟩, the specific heat, ⟨Z⟩/2, its derivative by the field,
        and the entropy. The order is the highest that takes `budget` seconds.
        """
        temperatures, fields = np.broadcast_arrays(np.asarray(temperatures, float), fields)
        if not (temperatures > 0).all():
            raise InputError(f"Expected positive temperatures, got {temperatures.min():g}.")
        expansion = self._expansion(terms, np.atleast_2d(coefficients))
        expands = self._expands(terms, expansion.plane)
        return curves(expansion, temperatures, fields.astype(float), budget, expands=expands)

    @property
    def _may_expand(self) -> bool:
        return self.total is None

    def _expands(self, terms: PauliBatch, plane: Plane) -> bool:
        """Whether a sum over rectangles holds the terms, and does better than the whole array."""
        joined = any(axis.is_periodic for axis in plane.axes)
        if usual_order(plane) == plane.last_order or (joined and _is_small(plane)):
            return False
        return self._may_expand and bool(within_reach(terms, plane).all())

    def _expansion(self, terms: PauliBatch, coefficients: Reals) -> Expansion:
        if (reason := self.refusal(terms)) is not None:
            raise InputError(reason)
        terms, which = terms.unique()
        merging = csr_array((np.ones(len(which)), (np.arange(len(which)), which)))
        coefficients = np.asarray(coefficients @ merging)
        patterns = Patterns.of(terms, plane_for(terms, self.lattice)).in_cell(coefficients)
        if self.total is None:
            return Expansion(patterns, coefficients)
        down, odd = divmod(terms.qubits - self.total, 2)
        if odd or not 0 <= down <= terms.qubits:
            raise InputError(f"no state of {terms.qubits} spins has Σ Z = {self.total}")
        expansion = Expansion(patterns, coefficients, down)
        if not expansion.whole().cluster.conserves:
            raise InputError(f"{self.name} cannot keep a sector, since the model changes Σ Z")
        return expansion

    def _ways(
        self, terms: PauliBatch, coefficients: Reals, strings: PauliBatch
    ) -> list[RectangleSum | WholeArray]:
        """Those that can give the strings, the quicker first."""
        expansion = self._expansion(terms, coefficients)
        plane = expansion.plane
        ways: list[RectangleSum | WholeArray] = []
        if self._expands(terms, plane) and within_reach(strings, plane).all():
            ways.append(RectangleSum(expansion, Patterns.of(strings, plane)))
        if _is_small(plane):
            ways.append(WholeArray(expansion, strings))
        if not ways:
            far = strings[int(np.argmin(within_reach(strings, plane)))]
            raise InputError(f"The string {far.label} is too long for the clusters to hold.")
        return ways

    def _answer(self, request: Request, strings: PauliBatch, weights: csr_array) -> Answer:
        """For the weights of the strings and, in a last column, of log Z for each site."""

        def shortfall(errors: Reals) -> float:
            sizes = np.linalg.norm(weights @ errors.T, axis=1)
            return float((sizes / np.maximum(request.tolerance, 1e-12)).max(initial=0))

        coefficients = np.vstack([request.coefficients, *request.directions])
        for way in self._ways(request.terms, coefficients, strings):
            if (quick := way.quick()).converged:
                break
        found, history = refined(way, quick, shortfall, request.budget, request.start)
        return Answer(
            values=weights @ found.values,
            covariance=_covariance(weights @ found.scatter.T),
            derivatives=weights @ found.slopes,
            equilibrated=found.converged,
            expectations=found.values[:-1],
            work=found.seconds,
            state=history,
            systematic=(weights @ found.errors.T).T if len(found.errors) else None,
        )


@dataclass(frozen=True)
class TypicalitySimulator(ClusterSimulator):
    """The entry ``typicality``: always the whole array, so any string has a value."""

    name: ClassVar[str] = "typicality"
    treats_bulk: ClassVar[bool] = False

    @property
    def _may_expand(self) -> bool:
        return False


def _covariance(scatter: Reals) -> Reals | None:
    """From a few independent vectors. With more observables than those, they miss directions."""
    observables, vectors = scatter.shape
    if not vectors:
        return None
    sampled, missed = scatter @ scatter.T, observables / (observables + vectors)
    return np.asarray(sampled + missed * np.diag(np.diag(sampled)))


def _is_small(plane: Plane) -> bool:
    return plane.last_order is not None and plane.sites <= MOST_SITES
