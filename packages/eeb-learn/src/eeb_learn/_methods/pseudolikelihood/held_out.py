"""Guessing a graph on half of the samples, and testing the guess on the other half.

A graph passes the test for missing pairs on the samples that it was chosen for, whatever they are.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from eeb_learn._data.run import Run
from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._data.shots import Shots
from eeb_learn._execution.pool import Pool
from eeb_learn._methods.pseudolikelihood.conditionals import Loss
from eeb_learn._methods.pseudolikelihood.course import dependence_of
from eeb_learn._methods.pseudolikelihood.discovery import Graph, discover
from eeb_learn._methods.pseudolikelihood.goodness import ScoreFamily, goodness_of_fit
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum, minimise
from eeb_learn._methods.pseudolikelihood.samples import DistinctSamples


class _HalfOfSamples(NamedTuple):
    samples: DistinctSamples
    blocks_of: Callable[[LossMinimum], ShotBlocks]


def tested_graph(
    run: Run,
    samples: DistinctSamples,
    rate: float,
    seed: int,
    threads: Pool,
    told: Callable[[int], None],
) -> tuple[Graph, ScoreFamily | None]:
    """The guess, improved with all samples; and its test, if it left any pair to test."""
    rounds = count()
    find = partial(
        discover, rate=rate, seed=seed, threads=threads, progress=lambda: told(next(rounds))
    )
    guess, pairs = None, None
    if samples.total > 1:
        first, second = _halves(run, samples, seed)
        guess = find(*first)
        fit = minimise(Loss(second.samples, guess.fit.loss.supports, threads), start=guess.known)
        families = goodness_of_fit(fit, second.blocks_of(fit), rate, seed, triples=False)
        pairs = families[0] if families else None
        del first, second, fit  # They take as much memory as the samples.
    return find(samples, partial(_blocks, run), guess=guess), pairs


def _blocks(run: Run, fit: LossMinimum) -> ShotBlocks:
    return dependence_of(run, fit).blocks


def _halves(run: Run, samples: DistinctSamples, seed: int) -> list[_HalfOfSamples]:
    """A chain is cut in the middle. Other samples are dealt at random, however they were stored."""
    assert isinstance(run.data, Shots)
    if run.dependence(()).blocks.length > 1:
        return [
            _HalfOfSamples(
                DistinctSamples.distinct(bits, None), partial(_blocks, Run(Shots.in_z(bits)))
            )
            for bits in np.array_split(run.data.bits, 2)
        ]
    counts = np.random.default_rng(seed).binomial(samples.counts.astype(np.int64), 0.5)
    if counts.sum() in (0, samples.total):
        counts[counts.argmax()] += 1 if counts.sum() == 0 else -1
    return [
        _HalfOfSamples(
            replace(samples, spins=samples.spins.compress(own > 0, axis=1), counts=own[own > 0]),
            lambda _: ShotBlocks(),
        )
        for own in (counts.astype(float), samples.counts - counts)
    ]
