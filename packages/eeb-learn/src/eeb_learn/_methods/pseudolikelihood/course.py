"""The course of the scores in time.

A spin's score is taken given the others. So it forgets far sooner than the spins themselves, and a
Markov chain whose magnetisation seldom turns over still has many independent blocks.
"""

import numpy as np

from eeb_learn._data.run import Run
from eeb_learn._data.sampling.dependence import Course, Dependence
from eeb_learn._data.z_strings import Energy
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum

_MOST_NUMBERS = 2**21


def dependence_of(run: Run, fit: LossMinimum) -> Dependence:
    """How the samples depend on each other, as far as this fit feels it."""
    supports = fit.loss.supports
    pairs = supports[(supports < fit.loss.samples.sites).sum(axis=1) == 2][:, :2].tolist()
    return run.dependence(pairs, _course(fit) if run.is_in_order else None)


def _course(fit: LossMinimum) -> Course:
    """For a spread of sites, the scores of the field and of the temperature; and their sums."""
    samples, order = fit.loss.samples, fit.loss.samples.order
    count = int(np.clip(_MOST_NUMBERS // (2 * len(order)), 4, 64))
    sites = np.unique(np.linspace(0, samples.sites - 1, count).astype(int))
    series = np.empty((2, len(sites) + 1, len(order)), np.float32)
    for row, site in enumerate(sites):
        conditional = fit.loss.conditionals[site]
        residuals = conditional.residuals(fit.coefficients_at(site))
        margins = np.arctanh(np.clip(1 - residuals, -0.999999, 0.999999))
        series[0, row] = conditional.times_spin(residuals, site)[order]
        # The spin after the last is +1.
        series[1, row] = conditional.times_spin(residuals * margins, samples.sites)[order]
    series[:, -1] = series[:, :-1].sum(axis=1)
    energy = Energy(fit.loss.supports, fit.expansion.coefficients)
    return Course(series.reshape(-1, len(order)), energy)
