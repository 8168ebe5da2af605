"""Standard errors by the sandwich formula H⁻¹ B H⁻¹, where B is the covariance of the gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._data.z_strings import Singles, pieces, string_values
from eeb_learn._methods.correlations import (
    MOST_DENSE,
    correlations_of,
    covariance_of,
    made_positive,
)
from eeb_learn._methods.pseudolikelihood.conditionals import residuals_of
from eeb_learn._methods.pseudolikelihood.curvature import LossCurvature
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum
from eeb_learn._methods.pseudolikelihood.readout import CorrectedLoss
from eeb_learn._vocabulary.types import Indices, Mask, Reals

# A coefficient that k flips determine has an error of about 1/(2√k).
RELIABLE_ERROR = 0.25
# With c columns for B, a standard error is itself off by 1/√(2c): 2 % at the fewest. A small model
# gets as many as this many numbers allow.
_FEWEST_COLUMNS, _NUMBERS_FOR_B = 1024, 2**21
_NUMBERS_AT_ONCE, _FEWEST_ROWS_AT_ONCE = 2**17, 64
# A unit of noise in the gradient moves a parameter that one flip determines by about 1/4, and
# one that nothing determines by 1000 or more. This lies between them.
_LARGEST_RESPONSE = 15.0
_PROBES = 8
_SHARED_DRAWS = 64


@dataclass(frozen=True, eq=False)
class Errors:
    """How well the parameters are known, in the user's units.

    Attributes:
        parameters: The fit's, but NaN where the loss is flat: there the best value is infinite,
            or any value will do.
        spread: A matrix S such that S Sᵀ is their covariance, up to the scale of each.
    """

    parameters: Reals
    stderr: Reals
    spread: Singles

    @property
    def undetermined(self) -> Mask:
        """Where the loss is flat."""
        return np.isnan(self.parameters)

    def covariance(self, fit: LossMinimum) -> Reals | csr_array:
        """In full for a few parameters, else between neighbours."""
        spread, size = self.spread, len(self.spread)
        if size <= MOST_DENSE:
            parts = (spread[:, part].astype(float) for part in column_pieces(spread))
            return covariance_of(correlations_of(sum(part @ part.T for part in parts)), self.stderr)
        near = _neighbouring(fit, spread.shape[1])
        for row, (start, stop) in enumerate(pairwise(near.indptr)):
            near.data[start:stop] = spread[near.indices[start:stop]] @ spread[row]
        return covariance_of(made_positive(correlations_of((near + near.T) / 2)), self.stderr)


def _neighbouring(fit: LossMinimum, columns: int) -> csr_array:
    """Non-zero for parameters that act on one spin, and for the fields of two coupled spins."""
    incidence, weights = fit.loss.incidence, abs(fit.weights)
    acts = csr_array(incidence @ weights)
    # Where very many meet on a spin, each correlation is as small as its own noise.
    if np.diff(acts.indptr).max() ** 2 > columns:
        return csr_array(weights.T @ weights)
    fields = incidence.T @ acts.multiply((acts > 0).sum(axis=0) == 1)
    return csr_array(acts.T @ acts + fields.T @ fields)


def sandwich_errors(fit: LossMinimum, blocks: ShotBlocks, seed: int) -> Errors:
    """The errors of the fitted parameters."""
    curvature, generator = fit.curvature(), np.random.default_rng(seed)
    probes = generator.standard_normal((curvature.size, _PROBES))
    undetermined = np.sqrt(np.mean(curvature.solve(probes) ** 2, axis=1)) > _LARGEST_RESPONSE
    scales = np.where(undetermined, np.nan, fit.units * _shortfall(fit, curvature, generator))
    spread = gradient_spread(fit, blocks, seed, fit.weights)
    for part in column_pieces(spread):
        spread[:, part] = curvature.solve(spread[:, part].astype(float))
    stderr = scales * np.sqrt(np.einsum("ij,ij->i", spread, spread, dtype=float))
    return Errors(np.where(undetermined, np.nan, fit.parameters), stderr, spread)


def _shortfall(fit: LossMinimum, curvature: LossCurvature, generator: np.random.Generator) -> Reals:
    """For each parameter, the factor by which a lack of rare flips makes its error look too small.

    Each spin's part of B is known twice: as seen, and as the model expects it. The same noise is
    coloured by both, and the parameters' responses are compared.
    """
    loss = fit.loss
    noise = np.zeros((len(loss.supports), 2, _SHARED_DRAWS))
    scatters = loss.by_site(lambda spin, own: spin.scatter(own), fit.expansion.coefficients)
    for own, *both in zip(loss.terms_at, fit.expansion.site_curvatures, scatters, strict=True):
        variances, axes = np.linalg.eigh(np.array(both))
        roots = axes * np.sqrt(variances.clip(0))[:, None, :] @ axes.swapaxes(1, 2)
        noise[own] += (roots @ generator.standard_normal((len(own), _SHARED_DRAWS))).swapaxes(0, 1)
    response = curvature.solve(fit.weights.T @ noise.reshape(len(noise), -1))
    expected, seen = np.linalg.norm(response.reshape(-1, 2, _SHARED_DRAWS), axis=2).T
    return np.asarray(np.maximum(expected / seen.clip(np.finfo(float).eps), 1))


def gradient_spread(fit: LossMinimum, blocks: ShotBlocks, seed: int, weights: csr_array) -> Singles:
    """A matrix Z with Z Zᵀ = B, for the gradient along the columns of ``weights``.

    Each block of samples gives a column: its scores, each summed over the term's spins. When the
    columns are used up, further blocks are added to them with random signs. That keeps B's mean,
    and makes the time linear in the number of terms.
    """
    samples, supports = fit.loss.samples, fit.loss.supports
    width = max(_NUMBERS_FOR_B // len(supports), _FEWEST_COLUMNS)
    batch = min(max(_NUMBERS_AT_ONCE // len(supports), _FEWEST_ROWS_AT_ONCE), width)
    spread = np.zeros((weights.shape[1], width + batch), np.float32)
    scores_of, to_parameters = _scorer(fit), csr_array(weights.T, dtype=np.float32)
    generator, filled, used = np.random.default_rng(seed), 0, 0
    for rows, sizes in samples.batches(blocks, batch):
        signs = generator.choice([-1, 1], len(sizes))[np.arange(len(sizes)) // blocks.length]
        scores = scores_of(rows, (signs * sizes).astype(np.float32))
        columns = to_parameters @ blocks.sums(scores)
        start = filled if filled < width else 0
        filled = start + columns.shape[1]
        spread[:, start:filled] += columns
        used = max(used, filled)
    return spread[:, :used]


def _scorer(fit: LossMinimum) -> Callable[[slice | Indices, Singles], Singles]:
    """A function from some rows, and a factor for each, to their scores as terms × rows."""
    loss = fit.loss
    if isinstance(loss, CorrectedLoss):
        tables = [one.scores(fit.coefficients_at(site)) for site, one in enumerate(loss.corrected)]

        def corrected(rows: slice | Indices, factors: Singles) -> Singles:
            scores = np.zeros((len(loss.supports), len(factors)), np.float32)
            for own, conditional, table in zip(loss.terms_at, loss.corrected, tables, strict=True):
                scores[own] += conditional.scores_at(table, rows)
            return scores * factors

        return corrected
    to_margins = csr_array(loss.incidence * -fit.expansion.coefficients, dtype=np.float32)
    to_terms = csr_array(loss.incidence.T, dtype=np.float32)

    def as_read(rows: slice | Indices, factors: Singles) -> Singles:
        spins = np.ascontiguousarray(loss.samples.spins[:, rows])
        scores = string_values(spins, loss.supports).astype(np.float32)
        scores *= to_terms @ (residuals_of(to_margins @ scores) * factors)
        return scores

    return as_read


def column_pieces(spread: Singles) -> list[slice]:
    """Sets of columns that are small enough to be worked on in double precision."""
    return pieces(spread.shape[1], max(_NUMBERS_AT_ONCE // len(spread), 32))
