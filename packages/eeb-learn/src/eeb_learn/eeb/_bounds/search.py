"""The search for dual points that give narrow intervals. A poor one only widens an interval.

Stationarity and the present box confine the parameters to an ellipsoid, which is thin along most
axes. The semidefinite programs run over the few long ones. Their Λ are pooled, so that most ends
need no program of their own, and an M then cancels what Λ leaves along the thin axes.
"""

import numpy as np
import scipy.linalg

from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.eeb._bounds.box import Box
from eeb_learn.eeb._bounds.inequality import DualPoints, PatchInequality
from eeb_learn.eeb._bounds.region import Region
from eeb_learn.solvers._interior_point import as_real_rows
from eeb_learn.solvers._program import Solver

# A round that leaves the geometric mean of the widths above this share is the last.
_WORTHWHILE = 0.8
_MAX_ROUNDS = 8
# An axis is long if the inequality changes along it by this many times its allowance. At 10,
# the programs take six times as long, and give no narrower intervals.
_LONG_AXIS = 100.0
_MAX_LONG_AXES = 24
# The allowance is measured on this many trial dual points.
_PROBES = 8


def narrow_box(inequality: PatchInequality, box: Box, solver: Solver) -> Box:
    """Narrow the box in rounds, since a smaller box has a smaller allowance."""
    drifts = as_real_rows(inequality.drifts)
    stationarity = drifts @ drifts.T
    for _ in range(_MAX_ROUNDS):
        before = box.radius
        box = inequality.cuts(_Round(inequality, stationarity, box).points(solver)).narrowed(box)
        if (box.radius <= 0).any() or np.log(box.radius / before).mean() > np.log(_WORTHWHILE):
            break
    return box


class _Round:
    """The programs for one box, with every allowance replaced by a typical one."""

    def __init__(self, inequality: PatchInequality, stationarity: Reals, box: Box) -> None:
        self.inequality, self.box = inequality, box
        # The ellipsoid is θᵀWθ/ε² + mean(((θ − middle)/radius)²) ≤ 1, or θ = centre + axes·u.
        self.stiffness = 1 / self._drift_allowance(stationarity) ** 2
        scale = box.radius * np.sqrt(len(box.radius))
        values, vectors = np.linalg.eigh(stationarity * np.outer(scale, scale))
        self.axes = scale[:, None] * vectors / np.sqrt(1 + self.stiffness * values.clip(0))
        self.centre = self.axes @ (self.axes.T @ (box.middle / scale**2))

    def points(self, solver: Solver) -> DualPoints:
        """Return a dual point for each end of each interval, and one that may empty the box."""
        inequality = self.inequality
        whitening, constant, matrices, axes, long = self._whitened()
        region = Region(constant, matrices[:long], solver)
        objectives = np.vstack([np.eye(len(axes)), -np.eye(len(axes))])
        along = objectives @ axes
        slacks = np.linalg.norm(along[:, long:], axis=1)
        known = objectives @ (self.box.middle - self.centre) + _WORTHWHILE * np.tile(
            self.box.radius, 2
        )
        shares = region.shares(along[:, :long], slacks, known - slacks)
        objectives = np.vstack([objectives, np.zeros(len(axes))])
        shares = np.vstack([shares, np.eye(1, len(region.duals))])

        used = shares.any(axis=0)
        shares = shares[:, used]
        dissipations = whitening @ np.array(region.duals)[used] @ whitening.conj().T
        slopes = as_real_rows(dissipations) @ as_real_rows(inequality.energies).T
        leftover = objectives + shares @ slopes
        cancelling = -self.stiffness * leftover @ axes @ axes.T
        return DualPoints(
            list(dissipations), shares, np.tensordot(cancelling, inequality.drifts, 1)
        )

    def _whitened(self) -> tuple[Complexes, Complexes, Complexes, Reals, int]:
        """Return the inequality in units of its allowance, on axes ordered by their effect."""
        inequality = self.inequality
        of_entropy, of_energy = inequality.sensitivities
        metric = of_entropy + np.linalg.norm(self.box.size) * of_energy
        at_centre = inequality.entropy + np.tensordot(self.centre, inequality.energies, 1)
        slacks, whitening = scipy.linalg.eigh(at_centre, metric)
        tightest = whitening.T[:_PROBES]
        probes = [np.outer(vector, vector.conj()) for vector in tightest]
        silent = np.zeros((len(probes), *inequality.drifts.shape[1:]), complex)
        cuts = inequality.cuts(DualPoints(probes, np.eye(len(probes)), silent))
        measured = as_real_rows(np.array(probes)) @ as_real_rows(inequality.entropy[None])[0]
        allowances = cuts.constant - measured + cuts.allowances @ self.box.size

        matrices = (
            whitening.conj().T @ np.tensordot(self.axes.T, inequality.energies, 1) @ whitening
        )
        rows = as_real_rows(matrices)
        effects, turn = np.linalg.eigh(rows @ rows.T / len(slacks))
        axes = self.axes @ turn[:, ::-1]
        long = int(np.count_nonzero(effects > (_LONG_AXIS * np.median(allowances)) ** 2))
        long = int(np.clip(long, 1, _MAX_LONG_AXES))
        allowance = np.median(allowances + np.linalg.norm(cuts.slopes @ axes[:, long:], axis=1))
        matrices = np.tensordot(turn[:, ::-1][:, :long].T, matrices, 1) / allowance
        constant = np.diag(1 + slacks / allowance).astype(complex)
        return whitening / np.sqrt(allowance), constant, matrices, axes, long

    def _drift_allowance(self, stationarity: Reals) -> float:
        """Return ε, the typical allowance of an M of norm 1."""
        drifts = self.inequality.drifts
        mixtures = np.random.default_rng(0).normal(size=(_PROBES, len(stationarity)))
        probes = np.tensordot(mixtures, drifts, 1)
        cuts = self.inequality.cuts(DualPoints([], np.zeros((_PROBES, 0)), probes))
        allowance, norm = np.linalg.norm(cuts.allowances @ self.box.size), np.linalg.norm(probes)
        return float(allowance / norm) if allowance > 0 else 1.0
