"""A thermal state held as equilibrated Markov chains, from which every measurement starts anew."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Self

import numpy as np
from scipy.sparse import csr_array, eye_array

from gibbs_sim._errors import AccuracyWarning, InputError
from gibbs_sim._estimates import Estimates, SimulationErrors
from gibbs_sim._types import Codes, Progress, Reals, Tensor
from gibbs_sim._worldlines.chains import Ensemble
from gibbs_sim._worldlines.frame import OTHER_METHODS, Roles, basis_numbers, foreign_basis
from gibbs_sim._worldlines.mixing import Mixing, equilibrate, refine, slow_modes
from gibbs_sim._worldlines.model import Configuration, SpinModel
from gibbs_sim._worldlines.probe import Sums
from gibbs_sim._worldlines.snapshots import independent_snapshots
from gibbs_sim._worldlines.symmetry import orbit_samples, symmetries
from pauli_algebra import PauliBatch, PauliSum

DEFAULT_STDERR = 1e-3
#: Fixed, so that results do not depend on the machine. It is also the most cores that are used.
CHAINS = 16

# The batches of each chain: in a first round, and in a later one. Fewer where the sums of a round
# would hold more numbers than the third.
_FIRST_BATCHES, _LATER_BATCHES, _MOST_SUMS = 4, 16, 2**23
_FIRST_LENGTH = 8
# No first round is shorter than this many CPU seconds, which nobody notices. A rare, long-lived
# state, which neither the errors nor R̂ can know of until it comes up, is then seldom missed.
_SHORTEST_ROUND = 0.06
# By default the warm-up gives up after about this many CPU seconds, but within these sweeps.
_PATIENCE, _FEWEST_SWEEPS, _MOST_SWEEPS = 20.0, 2**11, 2**18
# Up to this many images of the strings for each site cost less to measure than a sweep does.
_IMAGES_PER_SITE = 16
# CPU seconds, about 12 days. A tolerance that needs more was meant for another method.
_LONGEST_RUN = 1e6


@dataclass(frozen=True)
class WorldlineState:
    """The chains after their warm-up, how well they mixed, and the options for measuring."""

    model: SpinModel
    configurations: list[Configuration]
    mixing: Mixing
    tolerance: float
    seed: int

    @classmethod
    def equilibrated(
        cls,
        model: SpinModel,
        *,
        seed: int,
        progress: Progress,
        tolerance: float | None = None,
        max_sweeps: int | None = None,
    ) -> Self:
        """Warm up chains from unlike starts. Warns if they do not come to agree."""
        tolerance = DEFAULT_STDERR if tolerance is None else tolerance
        _check_options(tolerance, seed, max_sweeps)
        ensemble = Ensemble.from_unlike_starts(
            model, CHAINS, np.random.SeedSequence([seed, 0]), progress
        )
        affordable = _PATIENCE / (CHAINS * ensemble.moves.sweep_cost)
        window = equilibrate(
            ensemble,
            lambda: slow_modes(ensemble),
            batches=_FIRST_BATCHES,
            length=max(_FIRST_LENGTH, _shortest_batch(ensemble)),
            most=max_sweeps or min(max(affordable, _FEWEST_SWEEPS), _MOST_SWEEPS),
        )
        mixing = Mixing.of(window)
        if not mixing.equilibrated:
            warnings.warn(
                f"The chains did not equilibrate in {ensemble.chains[0].sweeps:,} sweeps (split "
                f"R̂ = {mixing.r_hat:.3g}, correlation time at least {mixing.correlation_time:.0f} "
                "sweeps), as happens in a glass or at a first-order transition. Values and shots "
                "may be wrong beyond their errors. Raise max_sweeps (--max-sweeps), or lower β.",
                AccuracyWarning,
                stacklevel=3,
            )
        return cls(model, ensemble.configurations, mixing, tolerance, seed)

    @property
    def qubits(self) -> int:
        return self.model.qubits

    @property
    def errors(self) -> SimulationErrors:
        return SimulationErrors(
            statistical=self.tolerance,
            correlation_time=self.mixing.correlation_time,
            r_hat=self.mixing.r_hat,
            equilibrated=self.mixing.equilibrated,
            snapshot_spacing=self._spacing,
        )

    def with_options(self, *, tolerance: float | None, seed: int | None) -> Self:
        """The same chains, with the options that are given."""
        tolerance = self.tolerance if tolerance is None else tolerance
        seed = self.seed if seed is None else seed
        _check_options(tolerance, seed, None)
        return replace(self, tolerance=tolerance, seed=seed)

    def estimate(
        self,
        strings: PauliBatch,
        directions: Sequence[PauliSum],
        progress: Progress,
    ) -> Estimates:
        """Values to the tolerance, and their derivatives along `directions` of βh."""
        if not len(strings):
            nothing = np.empty((0, len(directions)))
            return Estimates(np.empty(0), np.empty(0), nothing, nothing)
        distinct, inverse = strings.unique()
        roles = self.model.measurable_roles(distinct)
        if directions:
            observables = Sums(roles, eye_array(len(distinct), format="csr"))
            probe = self.model.probe(observables, self._as_sums(directions))
        else:
            probe = self.model.probe(self._averaged_over_images(roles))
        seed = np.random.SeedSequence([self.seed, 1])
        ensemble = Ensemble(self.model, self.configurations, seed, progress)
        length = self.mixing.batch_length if self.mixing.equilibrated else self._spacing
        length = max(length, _shortest_batch(ensemble))
        found = ensemble.record(probe, _FIRST_BATCHES, length, "Measuring")
        if self.mixing.equilibrated:
            self._require_reachable(found.stderr.max(), found.sweeps * ensemble.cost(probe))
            room = _MOST_SUMS // (CHAINS * probe.width * (1 + probe.directions))
            batches = min(max(room, _FIRST_BATCHES), _LATER_BATCHES)
            found = refine(ensemble, found, self.tolerance, batches=batches, most=math.inf)
        stderr = found.stderr
        if not self.mixing.equilibrated or found.excess_scatter().max() > 1:
            warnings.warn(
                "The chains disagree, so the values may be wrong beyond their standard errors, "
                f"which are up to {stderr.max():.1e} for a tolerance of {self.tolerance:g}.",
                AccuracyWarning,
                stacklevel=3,
            )
        slopes, slope_errors = found.derivatives()
        parts = (found.values, stderr, slopes, slope_errors)
        return Estimates(*(part[inverse] for part in parts))

    def expectations(self, strings: PauliBatch, progress: Progress) -> Reals:
        return self.estimate(strings, (), progress).values

    def sample(self, recipes: Codes, generator: np.random.Generator, progress: Progress) -> Codes:
        """One snapshot for each row of `recipes`, which must be among the model's bases."""
        across = basis_numbers(recipes, self.model.bases) > 0
        if not self.mixing.equilibrated:
            warnings.warn(
                "The chains had not equilibrated, so the shots are neither thermal nor "
                "independent.",
                AccuracyWarning,
                stacklevel=3,
            )
        draw = independent_snapshots if self.mixing.equilibrated else Ensemble.snapshots
        bits = np.empty_like(recipes, dtype=np.uint8)
        for kind in np.unique(across).tolist():
            seed = np.random.SeedSequence(generator.integers(2**63))
            ensemble = Ensemble(self.model, self.configurations, seed, progress, across=kind)
            bits[across == kind] = draw(ensemble, int(np.sum(across == kind)), self._spacing)
        return bits

    def sample_along(
        self, axes: Reals, repeats: int, generator: np.random.Generator, progress: Progress
    ) -> Codes:
        raise foreign_basis(self.model.bases, "not along other axes")

    def to_arrays(self) -> dict[str, Tensor]:
        return {
            "spins": np.array([lines.spins for lines in self.configurations], dtype=np.int8),
            **self.model.pack(self.configurations),
            "correlation_time": np.array(self.mixing.correlation_time),
            "r_hat": np.array(self.mixing.r_hat),
            "equilibrated": np.array(self.mixing.equilibrated),
            "tolerance": np.array(self.tolerance),
            "seed": np.array(self.seed, dtype=np.uint64),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Tensor], model: SpinModel) -> Self:
        spins = arrays["spins"].astype(np.float64)
        if spins.shape != (CHAINS, model.qubits) or (abs(spins) != 1).any():
            raise ValueError(f"expected {CHAINS} chains of {model.qubits} spins ±1")
        lines = model.unpack(spins, arrays)
        time, tolerance = float(arrays["correlation_time"]), float(arrays["tolerance"])
        if not (0.5 <= time < math.inf and tolerance > 0 and int(arrays["seed"]) >= 0):
            raise ValueError("its correlation time, tolerance or seed is out of range")
        mixing = Mixing(time, float(arrays["r_hat"]), bool(arrays["equilibrated"]))
        return cls(model, lines, mixing, tolerance, int(arrays["seed"]))

    @property
    def _spacing(self) -> int:
        """Where the chains do not mix, no affordable spacing helps, so none is paid for."""
        return self.mixing.snapshot_spacing if self.mixing.equilibrated else _FIRST_LENGTH

    def _require_reachable(self, stderr: float, seconds: float) -> None:
        """Refuse a tolerance that would never be met, given what `stderr` has cost."""
        if (needed := seconds * (stderr / self.tolerance) ** 2) > _LONGEST_RUN:
            raise InputError(
                f"A standard error of {self.tolerance:g} would take about {needed / 86400:,.0f} "
                f"CPU days by the method worldlines; an hour gives "
                f"{stderr * math.sqrt(seconds / 3600):.0e}. Raise the tolerance. {OTHER_METHODS}"
            )

    def _as_sums(self, operators: Sequence[PauliSum]) -> Sums:
        strings = PauliBatch.concatenate(operator.strings for operator in operators)
        owners = np.repeat(np.arange(len(operators)), [len(operator) for operator in operators])
        weights = np.concatenate([operator.coefficients.real for operator in operators])
        shape = len(operators), len(strings)
        matrix = csr_array((weights, (owners, np.arange(len(strings)))), shape)
        sums = Sums(self.model.measurable_roles(strings, "differentiate along"), matrix)
        if (reason := self.model.refuses_directions(sums)) is not None:
            raise InputError(
                f"The method worldlines cannot differentiate along a direction that {reason}. "
                "Take finite differences."
            )
        return sums

    def _averaged_over_images(self, roles: Roles) -> Sums:
        """Each string as the mean of its images under symmetries, which all have its value."""
        elements, count = symmetries(self.model, with_fields=True), len(roles.sites)
        parts = []
        for chosen in (
            roles.diagonal,
            *(roles.transverse & (roles.letters == c) for c in (1, 2, 3)),
        ):
            rows = np.flatnonzero(chosen)
            sites, origins = orbit_samples(
                roles.sites[rows], elements, _IMAGES_PER_SITE * self.qubits
            )
            parts.append((sites, rows[origins]))
        sites, origins = map(np.concatenate, zip(*parts, strict=True))
        own = self.model.own_coefficients
        alike = own(roles.moved(origins, sites)) == own(roles)[origins]
        origins, images = origins[alike], roles.moved(origins[alike], sites[alike])
        shares = 1 / np.bincount(origins, minlength=count)[origins]
        places = origins, np.arange(len(origins))
        return Sums(images, csr_array((shares, places), (count, len(origins))))


def _shortest_batch(ensemble: Ensemble) -> int:
    return int(_SHORTEST_ROUND / (CHAINS * _FIRST_BATCHES * ensemble.moves.sweep_cost))


def _check_options(tolerance: float, seed: int, max_sweeps: int | None) -> None:
    if not isinstance(tolerance, Real) or not 0 < tolerance < math.inf:
        raise InputError(f"Expected the tolerance to be a positive number, got {tolerance!r}.")
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**64:
        raise InputError(f"Expected the seed to be an integer from 0 to 2⁶⁴ − 1, got {seed!r}.")
    if max_sweeps is not None and (not isinstance(max_sweeps, Integral) or max_sweeps < 1):
        raise InputError(f"Expected max_sweeps to be a positive integer, got {max_sweeps!r}.")
