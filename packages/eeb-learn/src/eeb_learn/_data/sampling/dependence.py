"""All the ways in which a run's shots are not independent draws from one state."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eeb_learn._data.measurements import AnyShots
from eeb_learn._data.rotated.shots import along_axes
from eeb_learn._data.sampling.drift import ChainsDisagree, Drift, Stretch, find_drift
from eeb_learn._data.sampling.order import is_sorted_by_energy
from eeb_learn._data.sampling.serial import ShotBlocks, independent_blocks
from eeb_learn._data.setting_scatter import SettingScatter, measure_scatter
from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import Pairs
from eeb_learn._data.z_strings import Energy, Singles
from eeb_learn._vocabulary.findings import Finding, Note
from eeb_learn._vocabulary.types import Indices, Reals

# The steps between blocks give a factor on the variance to about 15 %.
_CLEAR_INFLATION = 1.5
# So many settings share bases on every site, and could not hide such a factor on their scatter.
_SETTINGS_TO_COMPARE, _GROSS_INFLATION = 9, 10.0
# A series with less than this sum of squares has no event in it, and only rounding.
_EMPTY = 1e-3


class AssumedIndependent(Note):
    text = "The shots are counted or sorted, so their independence was assumed and not checked."


class Course(NamedTuple):
    """Quantities × rows in time; and the fitted energy, by which the rows may have been sorted."""

    series: Singles
    energy: Energy | None = None


@dataclass(frozen=True)
class Dependence:
    """What errors and tests must allow for. Drift is reported, and widens nothing.

    Attributes:
        blocks: The correlation between consecutive shots.
        scatter: That of the settings, beyond what the correlation explains.
        findings: What to tell the user.
        is_steady: Whether no drift was found.
    """

    blocks: ShotBlocks = ShotBlocks()  # noqa: RUF009
    scatter: SettingScatter | None = None
    findings: tuple[Finding, ...] = ()
    is_steady: bool = True

    @property
    def factor(self) -> float:
        """The most by which the variance of a mean exceeds that of independent shots."""
        return self.blocks.worst * (self.scatter.factor if self.scatter else 1.0)

    @property
    def is_absent(self) -> bool:
        """Whether the shots look like independent draws from one state."""
        return self.blocks.length == 1 and self.scatter is None and self.is_steady


def measure_dependence(
    shots: AnyShots,
    readout_error: Reals | None,
    pairs: Pairs,
    course: Course | None,
) -> Dependence:
    """Look at the sites and the ``pairs``. ``course`` is None where the order is not known."""
    scatter = measure_scatter(shots, pairs, readout_error)
    blocks, drift, findings = ShotBlocks(), None, list[Finding]()
    if course is not None:
        blocks, drift = _in_time(shots, _standardised(course.series), scatter is not None)
        if (drift or blocks.length > 1) and (
            _is_sorted(shots, pairs, course.energy)
            or (not scatter and _would_scatter(shots, blocks))
        ):
            course, blocks, drift = None, ShotBlocks(), None
    if scatter and blocks.length > 1:
        scatter = measure_scatter(shots, pairs, readout_error, blocks.worst)
    findings += [drift] if drift else []
    findings += blocks.findings(shots.total)
    findings += [scatter.finding] if scatter else []
    findings += [AssumedIndependent()] if course is None and shots.counts is None else []
    return Dependence(blocks, scatter, tuple(findings), drift is None)


def _standardised(series: Singles) -> Singles:
    """At mean 0 and one size. A conserved total drops out, and rare events are not scaled up."""
    series = series - series.mean(axis=1, keepdims=True)
    squares = np.vecdot(series, series)
    series *= (series.shape[1] / (squares[:, None] + 1)) ** 0.5
    kept: Singles = series if squares.min() > _EMPTY else series[squares > _EMPTY]
    return kept


def _in_time(shots: AnyShots, series: Singles, scatters: bool) -> tuple[ShotBlocks, Finding | None]:
    """The serial correlation, and the drift if there is any."""
    stretch, rows = None, series.shape[1]
    if scatters:
        # A setting's own fault is neither. So look from setting to setting, and then within them.
        settings = along_axes(shots).settings
        stretch = find_drift(series, np.flatnonzero(np.diff(settings, prepend=-1, append=-1)))
        series = _centred(series, settings)
    within = find_drift(series)
    blocks = _despite(within) if within else independent_blocks(series)
    chains = shots.chains if isinstance(shots, Shots) else None
    if chains is not None and len(starts := np.flatnonzero(np.diff(chains, prepend=-1))) > 1:
        chain = np.searchsorted(starts, np.arange(rows), side="right") - 1
        steps = np.arange(rows) - starts[chain]
        order = np.argsort(steps, kind="stable")
        if common := find_drift(_centred(series, chain)[:, order], least=blocks.worst):
            first, last = (int(steps[order[row]]) for row in (common.start, common.stop))
            common = common._replace(start=first, stop=max(last, first + 1), rows=steps.max() + 1)
            return blocks, Drift(f"the {common.rows:,} steps of the chains", common)
        if within:
            ends = chain[[(3 * within.start + within.stop) // 4, within.stop - 1]]
            return blocks, ChainsDisagree(int(ends[0]), int(ends[1]), within.pull)
    found = stretch or within
    return blocks, found and Drift(f"the {rows:,} shots", found)


def _despite(drift: Stretch) -> ShotBlocks:
    """The correlation that is left beside a drift, which would pass for a very long one."""
    typical = drift.inflation
    return (
        ShotBlocks.holding(typical, typical, 1, drift.rows)
        if typical > _CLEAR_INFLATION
        else ShotBlocks()
    )


def _centred(series: Singles, groups: Indices) -> Singles:
    sizes = np.bincount(groups).clip(1)
    centred = series.copy()
    for row in centred:
        row -= (np.bincount(groups, row) / sizes)[groups]
    return centred


def _would_scatter(shots: AnyShots, blocks: ShotBlocks) -> bool:
    """Whether such a correlation would make the settings scatter, unless they were only sorted."""
    if blocks.inflation < _GROSS_INFLATION:
        return False
    settings = along_axes(shots).settings
    stretches = 1 + np.count_nonzero(np.diff(settings))
    return bool(
        settings.max() + 1 >= _SETTINGS_TO_COMPARE
        and len(settings) > 2 * _GROSS_INFLATION * stretches
    )


def _is_sorted(shots: AnyShots, pairs: Pairs, energy: Energy | None) -> bool:
    """Annealers return their samples by energy, and a laboratory may go by the number of atoms."""
    if not isinstance(shots, Shots) or not shots._is_one_setting:
        return False
    fields = [(site, shots.qubits) for site in range(shots.qubits)]
    return is_sorted_by_energy(shots.bits, np.array([*fields, *pairs], dtype=np.intp), energy)
