"""Finding an unknown graph, by adding the bonds that the scores ask for and dropping idle ones.

A bond stays if it passes the Benjamini–Hochberg limit among all pairs of spins. No step has a
penalty, so the last fit is the plain fit on the graph that was found.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr

from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._execution.pool import Pool
from eeb_learn._methods.pseudolikelihood.conditionals import Loss
from eeb_learn._methods.pseudolikelihood.errors import RELIABLE_ERROR, sandwich_errors
from eeb_learn._methods.pseudolikelihood.goodness import pull_at
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum, minimise
from eeb_learn._methods.pseudolikelihood.samples import DistinctSamples
from eeb_learn._methods.pseudolikelihood.scores import missing_scores
from eeb_learn._methods.pseudolikelihood.screening import screen
from eeb_learn._vocabulary.types import Reals

Edge: TypeAlias = tuple[int, int]

_MOST_ROUNDS = 40
# The screen understates a score, so a bond is tried from this share of the threshold.
_TRIED_FROM = 0.85


@dataclass(frozen=True, eq=False)
class Graph:
    """Edges, with the fit of a field on each spin and then a bond on each edge.

    Attributes:
        known: The coefficients that the samples determine, and 0 for the others.
        confirmed: The bonds that were dropped once, and passed the full test to return.
        threshold: The standard errors that one more bond would need.
        settled: Whether the search ended because nothing was left to add or drop.
    """

    edges: list[Edge]
    fit: LossMinimum
    known: Reals
    confirmed: frozenset[Edge]
    threshold: float
    settled: bool


def discover(
    samples: DistinctSamples,
    blocks_of: Callable[[LossMinimum], ShotBlocks],
    rate: float,
    seed: int,
    threads: Pool,
    *,
    progress: Callable[[], None],
    guess: Graph | None = None,
) -> Graph:
    """The graph at the false-discovery rate ``rate``. ``progress`` is told of each round."""
    sites = samples.sites
    pairs = max(sites * (sites - 1) // 2, 1)
    fields, bonds = np.zeros(sites), dict[Edge, float]()
    if guess is not None:
        fields, bonds = (
            guess.known[:sites],
            dict(zip(guess.edges, guess.known[sites:], strict=True)),
        )
    dropped, confirmed = Counter[Edge](), set(guess.confirmed if guess else ())
    done = 0
    while True:
        progress()
        edges = sorted(bonds)
        supports = np.array([*((site, sites) for site in range(sites)), *edges])
        start = np.concatenate([fields, [bonds[edge] for edge in edges]])
        fit = minimise(Loss(samples, supports, threads), start=start)
        blocks = blocks_of(fit)
        stderr = sandwich_errors(fit, blocks, seed).stderr
        # What the data do not determine is no guide to the next fit.
        known = np.where(stderr < 1, fit.parameters, 0)
        fields, bonds = known[:sites], dict(zip(edges, known[sites:], strict=True))

        stderr = stderr[sites:]
        pulls = np.nan_to_num(np.abs(fit.parameters[sites:]) / stderr.clip(np.finfo(float).eps))
        # Size over error understates a bond that is so strong that it is hardly ever broken.
        is_confirmed = np.array([edge in confirmed for edge in edges], dtype=bool)
        pulls[is_confirmed & ~(stderr < RELIABLE_ERROR)] = np.inf
        passing = _benjamini_hochberg(pulls, pairs, rate)
        idle = [edges[index] for index in np.argsort(-pulls, kind="stable")[passing:]]
        threshold = pull_at(rate * min(passing + 1, pairs) / pairs)
        # Without bonds the scores are the spins themselves, which forget far more slowly.
        wanted = _wanted(fit, blocks if edges else ShotBlocks(), threshold, dropped)
        # Marginal bonds that are fewer than the false ones are not worth another round.
        is_marginal = max(wanted.values(), default=0) < pull_at(rate / pairs)
        if is_marginal and len(wanted) < rate * passing:
            wanted = {}
        if (settled := not (idle or wanted)) or done == _MOST_ROUNDS:
            return Graph(edges, fit, known, frozenset(confirmed), threshold, settled)
        confirmed.update(edge for edge in wanted if dropped[edge])
        dropped.update(idle)
        bonds = {edge: bonds.get(edge, 0.0) for edge in {*bonds, *wanted}.difference(idle)}
        done += 1
        del fit  # It takes as much memory as the samples.


def _benjamini_hochberg(pulls: Reals, pairs: int, rate: float) -> int:
    """How many of the largest pulls pass, where the other pairs are taken not to."""
    p_values = np.sort(2 * ndtr(-pulls))
    ranks = np.arange(1, len(pulls) + 1)
    return int(ranks[p_values <= rate * ranks / pairs].max(initial=0))


def _wanted(
    fit: LossMinimum, blocks: ShotBlocks, threshold: float, dropped: Counter[Edge]
) -> dict[Edge, float]:
    """The bonds to try next, with their scores in standard errors.

    Two bonds that can stand in for each other both look idle, and are dropped together. So a
    dropped bond gets one more chance, but alone at its spins, and only if it passes the full test.
    """
    if (found := screen(fit, triples=False).get("pairs")) is None:
        return {}
    strengths = found.strengths / np.sqrt(blocks.inflation)
    # Until its true bonds are in, a spin scores with every spin that it is correlated with.
    room = [max(2, len(own) // 2) for own in fit.loss.terms_at]
    fresh, returning, taken = dict[Edge, float](), list[Edge](), set[int]()
    for index in np.flatnonzero(strengths > _TRIED_FROM * threshold):
        site, edge = found.sites[index], tuple(found.supports[index, :2].tolist())
        if fit.loss.samples.sites in edge or room[site] <= 0 or dropped[edge] > 1:
            continue
        room[site] -= 1
        if not dropped[edge]:
            fresh.setdefault(edge, strengths[index])
        elif taken.isdisjoint(edge):
            returning.append(edge)
            taken.update(edge)
    pulls = missing_scores(fit, np.array(returning, dtype=np.intp).reshape(-1, 2), blocks).pulls
    return fresh | {e: z for e, z in zip(returning, np.abs(pulls), strict=True) if z > threshold}
