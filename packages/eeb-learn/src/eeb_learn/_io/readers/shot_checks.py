"""Signs, in the shots themselves, that a convention was mistaken."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._io.readers.independence import settings_agree_too_well

#: Enough to see correlations of a few percent, at a cost that does not grow with the data.
_MOST_ROWS, _MOST_SITES = 50_000, 12
#: The excess of χ² over its mean, in standard deviations, that chance gives less than once in 10⁵.
_SIGMAS = 8
#: No experiment has this many times as many qubits as shots.
_WIDEST_SHAPE = 10
#: The blockade lets one of two neighbours be excited. Lost atoms look excited too.
_MOST_OF_A_PAIR = 1.1


class _MostlyExcited(str):
    """The warning of `warned_of_excitation`."""


def doubts_about(shots: Shots) -> list[str]:
    """Warnings on shots that are valid, and yet probably not what was meant."""
    if shots.qubits > _WIDEST_SHAPE * shots.total:
        return [
            f"There are {shots.total:,} shots of {shots.qubits:,} qubits. If it is the other way "
            "round, transpose the arrays, or pass --axes site,shot."
        ]
    doubts: list[str] = []
    if shots.snapshots:
        return doubts
    if settings_agree_too_well(shots):
        doubts.append(
            "The settings are not independent: those that share a basis on a site agree there "
            "better than shot noise allows. Probably all were sampled with the same seed, or the "
            "counts were copied or computed. The errors and the verdict assume independent shots, "
            "so give each setting its own seed."
        )
    if _bases_seem_mirrored(shots):
        doubts.append(
            "The outcomes depend on the bases of the mirrored sites more than on their own, so "
            "bases and outcomes seem to be written in opposite qubit orders. Reverse one of them, "
            "so that qubit 0 is at the same end of both."
        )
    return doubts


def warned_of_excitation(shots: Shots) -> Shots:
    """Atoms that repel when excited are seldom mostly excited, so the bits may be inverted."""
    if not shots.snapshots or any(isinstance(each, _MostlyExcited) for each in shots.warnings):
        return shots
    weights = np.ones(len(shots.bits)) if shots.counts is None else shots.counts
    densities = np.einsum("r,rs->s", weights / shots.total, shots.bits)
    share, rows = densities.mean(), densities.reshape(shots.grid or (1, -1))
    pairs = np.r_[(rows[1:] + rows[:-1]).ravel(), (rows[:, 1:] + rows[:, :-1]).ravel()]
    if not pairs.size or share <= 0.5 or pairs.mean() <= _MOST_OF_A_PAIR:
        return shots
    warning = _MostlyExcited(
        f"As read, {share:.0%} of the atoms are excited, which the blockade makes unusual. Check "
        "the convention: with --format aquila, 1 is the ground state; with --format pulser or "
        "none, 1 is an excited atom."
    )
    return replace(shots, warnings=(*shots.warnings, warning))


def lists_each_outcome_once(shots: Shots) -> bool:
    """Whether no row repeats another, although single shots of so few qubits would."""
    if len(shots.bits) > _MOST_ROWS:
        return False
    rows, settings = (
        len(np.unique(a, axis=0)) for a in (2 * shots.recipes + shots.bits, shots.recipes)
    )
    # Among k equal chances, the first repeat comes after about √k draws.
    return rows == len(shots.bits) and rows * (rows - settings) >= settings * 2**shots.qubits / 2


def _bases_seem_mirrored(shots: Shots) -> bool:
    """No qubit's outcomes can depend on how a distant qubit was measured.

    So once the bases of a site, or of a bond, are known, those of its mirror image must explain
    nothing more. Drift can break that too, but it does not favour the mirror image.
    """
    recipes, bits = shots.recipes, shots.bits
    weights = np.ones(len(bits)) if shots.counts is None else shots.counts.astype(float)
    if len(bits) > _MOST_ROWS:
        # Every so-manyth shot. Every so-manyth row would not be a fair sample of a histogram.
        picks = np.arange(0, shots.total, -(-shots.total // _MOST_ROWS))
        rows = np.searchsorted(np.cumsum(weights), picks, side="right")
        recipes, bits, weights = recipes[rows], bits[rows], np.ones(len(rows))
    last = shots.qubits - 1
    chosen = np.unique(np.linspace(0, last, _MOST_SITES).round().astype(int)).tolist()
    supports = [[site] for site in chosen] + [[site, site + 1] for site in chosen if site < last]
    mirror_gain, own_gain = np.zeros((2, 2))
    for sites in supports:
        values = 1.0 - 2 * np.bitwise_xor.reduce(bits[:, sites], axis=1)
        digits = 3 ** np.arange(len(sites))
        own, mirror = recipes[:, sites] @ digits, recipes[:, [last - s for s in sites]] @ digits
        both = _explained(9 * own + mirror, values, weights)
        mirror_gain += both - _explained(own, values, weights)
        own_gain += both - _explained(mirror, values, weights)
    excess, rival = (chi_squared - freedom for chi_squared, freedom in (mirror_gain, own_gain))
    return bool(excess > _SIGMAS * np.sqrt(2 * mirror_gain[1] + 8) and excess > 2 * rival)


def _explained(
    classes: NDArray[np.int64], values: NDArray[np.float64], weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The sum of squares that the classes' means explain, and the number of classes."""
    sizes, sums = np.bincount(classes, weights), np.bincount(classes, weights * values)
    seen = sizes > 0
    return np.array([(sums[seen] ** 2 / sizes[seen]).sum(), seen.sum()])
