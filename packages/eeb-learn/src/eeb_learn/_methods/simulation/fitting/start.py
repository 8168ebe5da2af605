"""Where the search begins, when the user does not say."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.fitting.prediction import (
    enters_linearly,
    parameter_units,
    unit_directions,
)
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Mask, Reals
from pauli_algebra import PauliBatch

# The start is warm: no site's couplings add up to more than this. Warm states are cheap to
# simulate and their moments respond to every parameter, which a frozen state's do not.
_STRONGEST_COUPLING = 1.5
# The size of a term that the data do not measure.
_UNSEEN = 0.7
_MOST_POLARISED = 0.95
# Further starts change the sign of up to this many parameters, or are this many times colder.
_MOST_FLIPS, _COLDER = 3, 3.0


def starting_points(model: Model, measured: ExpectationTable, unsigned: Mask) -> list[Reals]:
    """The best guess first. Then other signs of what the data do not show, and a colder state."""
    best, guessed = _best_guess(model, measured, unsigned)
    points, linear = [best], enters_linearly(model, best)
    if not np.isnan(_given(model)[linear]).all():
        # The user's values may be the poor ones.
        unaided = replace(model, start=np.where(linear, np.nan, _given(model)))
        points.append(_best_guess(unaided, measured, unsigned)[0])
    for k in np.flatnonzero(guessed & ~unsigned)[:_MOST_FLIPS]:
        points.append(np.where(np.arange(len(best)) == k, -best, best))
    return [*points, np.where(linear, _COLDER * best, best)]


def _given(model: Model) -> Reals:
    return np.full(len(model.names), np.nan) if model.start is None else model.start


def _best_guess(model: Model, measured: ExpectationTable, unsigned: Mask) -> tuple[Reals, Mask]:
    """The given values, and for the rest those that come closest to a mean-field estimate.

    Also returns which parameters that estimate says nothing about.
    """
    parameters = np.where(np.abs(_given(model)) > 0, _given(model), model.typical)
    free = np.isnan(_given(model)) & enters_linearly(model, parameters)
    units = parameter_units(model, parameters)
    slopes = unit_directions(model, parameters, units).T
    seen, target = _mean_field(model.terms, measured)
    parameters = np.where(free, 0, parameters)
    target -= model.coefficients(np.where(free, 1e-9 * units, parameters))
    fitted = free & slopes[seen].any(axis=0)
    solution = np.linalg.lstsq(slopes[seen][:, fitted], target[seen], rcond=1e-6)[0]
    parameters[fitted] = solution * units[fitted]
    # Zero is a stationary point of a parameter whose sign is hidden, so none starts there.
    unseen = (free & ~fitted) | (unsigned & (free | (_given(model) == 0)))
    rows, sites, _ = model.terms.factors()
    for k in np.flatnonzero(unseen):
        crowding = np.bincount(sites, np.abs(slopes[rows, k]), minlength=1).max()
        parameters[k] = units[k] * _UNSEEN / max(1, crowding / 2)
    return parameters, unseen


def _mean_field(terms: PauliBatch, measured: ExpectationTable) -> tuple[Mask, Reals]:
    """Which terms were measured, and their coefficients to first order in the couplings.

    A coupling is minus the connected correlation over the sites' variances. A field is what gives
    the site its polarisation, less the mean field of the couplings.
    """
    found = measured.strings.find(terms)
    seen, values = found >= 0, np.append(measured.values, 0)[found]
    rows, sites, codes = terms.factors()
    letters = PauliBatch.from_factors(
        np.arange(len(rows)), sites, codes, size=len(rows), qubits=terms.qubits
    )
    means = np.append(measured.values, 0)[measured.strings.find(letters)]
    means = np.clip(means, -_MOST_POLARISED, _MOST_POLARISED)
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    product, spread = (np.multiply.reduceat(x, starts) for x in (means, 1 - means**2))
    coupling = seen & (terms.weights() > 1)
    coefficients = np.where(coupling, (product - values) / spread, 0)
    load = np.bincount(sites, np.abs(coefficients[rows])).max()
    coefficients *= _STRONGEST_COUPLING / max(load, _STRONGEST_COUPLING)

    others = np.divide(product[rows], means, out=np.zeros(len(rows)), where=means != 0)
    mean_field = csr_array((others, (terms.find(letters) + 1, rows)), (len(terms) + 1, len(terms)))
    fields = -np.arctanh(means[starts]) - (mean_field @ coefficients)[1:]
    return seen, np.where(terms.weights() == 1, fields, coefficients)
