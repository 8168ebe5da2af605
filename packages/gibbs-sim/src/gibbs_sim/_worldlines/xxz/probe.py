"""The rows of an XXZ model. The score is u = Σ (log A_b)′ k_b − S′, with k_b kinks on the bond b.

⟨XX⟩ = ⟨YY⟩ of two sites comes from the quietest of three estimators:

- ⟨ZZ⟩, if the model and all directions are isotropic.
- −k_b/2A_b on a strong bond.
- How often a loop's head meets its tail on those sites. Each meeting is a configuration of
  tr(ρ S⁺S⁻) and has a score of its own, so the loop keeps track of the score as it goes.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack, vstack

from gibbs_sim._errors import InputError
from gibbs_sim._types import Flags, Indices, Reals
from gibbs_sim._worldlines.probe import Probe, Rows, Sparse, Sums
from gibbs_sim._worldlines.xxz.arrays import Exchanges

if TYPE_CHECKING:
    from gibbs_sim._worldlines.xxz.model import XxzModel

# Coefficients this close, relative to their size, differ by rounding alone.
_EQUAL = 1e-12
# The kinks' estimator has a variance of about ⟨XX⟩/2|A|. From this |A| on, it beats the meetings'.
_STRONG = 0.1


def nearly_equal(one: Reals, other: Reals) -> Flags:
    return np.asarray(np.abs(one - other) <= _EQUAL * np.abs(one))


@dataclass(frozen=True)
class Slopes:
    """How directions change a model.

    Attributes:
        growths: Directions × bonds: (log A_b)′.
        products: The padded sites of diagonal strings.
        weights: Directions × those strings: S′.
        isotropic: Whether every direction is.
    """

    growths: csr_array
    products: Indices
    weights: csr_array
    isotropic: bool

    @classmethod
    def of(cls, model: "XxzModel", directions: Sums) -> Self | str:
        """The slopes, or what a direction does that one run cannot follow."""
        roles, bonds = directions.roles, len(model.pairs)
        used = abs(directions.weights).sum(axis=0) > 0
        places, across = model.bonds_of(roles.sites), model.axes[0] % 3 + 1
        pairs = (roles.sites[:, 1] < model.qubits) & (roles.sites[:, 2:] == model.qubits).all(1)

        def on_bonds(chosen: Flags) -> csr_array:
            return csr_array(directions.weights[:, chosen] @ _picking(places[chosen], bonds + 1))

        x = on_bonds(roles.transverse & (roles.letters == across))
        y = on_bonds(roles.transverse & (roles.letters != across))
        if (used & ~roles.diagonal & ~roles.transverse).any() or _differ(x, y):
            return "does not conserve the magnetisation"
        exchanges = np.append(model.exchanges, 0.0)
        if (used & roles.transverse & (exchanges[places] == 0)).any():
            return "exchanges two spins whose XX + YY coupling is 0"
        isotropic = not (used & ~(pairs & (places < bonds))).any()
        isotropic = isotropic and not _differ(x, on_bonds(roles.diagonal & pairs))
        growths = x @ diags_array(1 / np.where(exchanges, exchanges, np.inf))
        return cls(csr_array(growths)[:, :bonds], *directions.diagonal_part(), isotropic)


def xxz_probe(
    model: "XxzModel",
    observables: Sums,
    directions: Sums | None,
    *,
    watch_action: bool,
    squared: Flags | None,
) -> Probe:
    """See `SpinModel.probe`. The model must not refuse the directions."""
    qubits, bonds = model.qubits, len(model.pairs)
    slopes = Slopes.of(model, directions or Sums.none())
    assert not isinstance(slopes, str)
    if model.is_isotropic and slopes.isotropic:
        old = observables.roles
        turned = replace(
            old, diagonal=old.diagonal | old.transverse, transverse=np.zeros_like(old.transverse)
        )
        observables = Sums(turned, observables.weights)
    roles, weights = observables.roles, observables.weights
    by_kinks, by_meetings, pairs = _estimators(model, roles.sites, roles.transverse)
    count = slopes.growths.shape[0]
    transverse = np.flatnonzero(abs(weights) @ roles.transverse.astype(np.float64))

    rows, of_kinks = Rows(qubits), csr_array(weights @ by_kinks)
    rows.add(*observables.diagonal_part())
    blocks = [of_kinks]
    if watch_action:
        rows.add_action(model.pairs, model.couplings, model.fields)
        blocks.append(csr_array(np.full((1, bonds), -1.0)))
    watched = rows.count
    rows.add_empty(count * len(transverse))
    blocks += [of_kinks[transverse] @ diags_array(-growth) for growth in slopes.growths.toarray()]
    first_score = rows.count
    rows.add(slopes.products, -slopes.weights)
    readout = rows.readout(squared, first_score)

    numbers = 1.0 + np.tile(np.arange(len(pairs)), 2)
    partners = csr_array((numbers, tuple(np.vstack([pairs, pairs[:, ::-1]]).T)), (qubits, qubits))
    followed = count if len(pairs) else 0
    flips = Exchanges(
        Sparse.of(vstack([*blocks, slopes.growths]).T),
        Sparse.of(partners),
        Sparse.of((weights @ by_meetings)[transverse].T),
        transverse.astype(np.uint32),
        watched,
        Sparse.of(slopes.growths[:followed].T),
        *_spin_scores(slopes.products, slopes.weights[:followed], qubits),
        followed,
    )
    singles = [observables.diagonal_values(len(readout.left)), by_kinks, by_meetings]
    return Probe(
        readout=readout,
        flips=flips,
        observables=len(observables),
        watched=watched,
        shifted=np.empty(0, dtype=np.intp),
        transverse=transverse,
        directions=count,
        quanta=observables.quanta(qubits, np.full(np.count_nonzero(roles.transverse), 2.0)),
        singles=csr_array(hstack(singles)),
        flip_cost=_cost(model, flips),
    )


def _estimators(
    model: "XxzModel", sites: Indices, transverse: Flags
) -> tuple[csr_array, csr_array, Indices]:
    """Strings × bonds and strings × pairs: their values from kinks and meetings. And the pairs."""
    bonds = model.bonds_of(sites)
    exchanges = np.append(model.exchanges, 0.0)[bonds]
    strong = np.flatnonzero(transverse & (np.abs(exchanges) >= _STRONG))
    shape = len(sites), len(model.pairs)
    by_kinks = csr_array((-0.5 / exchanges[strong], (strong, bonds[strong])), shape)
    others = np.flatnonzero(transverse & (np.abs(exchanges) < _STRONG))
    keys, places = np.unique(sites[others, :2] @ [model.qubits, 1], return_inverse=True)
    signs = model.gauge[sites[others, :2]].prod(axis=1)
    by_meetings = csr_array((signs, (others, places)), (len(sites), len(keys)))
    return by_kinks, by_meetings, np.column_stack(np.divmod(keys, model.qubits))


def _spin_scores(
    products: Indices, weights: csr_array, qubits: int
) -> tuple[Sparse, np.ndarray, np.ndarray]:
    """Each term of S′, listed under each of its sites, with its other word and its direction."""
    terms = weights.tocoo()
    if (products[terms.col, 2:] < qubits).any():
        raise InputError(
            "The method worldlines cannot differentiate ⟨XX⟩ or ⟨YY⟩ along a string of more than "
            "two sites. Take finite differences."
        )
    ends = np.vstack([products[terms.col, :2], products[terms.col, 1::-1]])
    kept = np.flatnonzero(ends[:, 0] < qubits)
    listed = csr_array((np.tile(terms.data, 2)[kept], (ends[kept, 0], kept)), (qubits, len(ends)))
    return Sparse.of(listed), ends[:, 1].astype(np.uint32), np.tile(terms.row, 2).astype(np.uint32)


def _cost(model: "XxzModel", flips: Exchanges) -> float:
    """Roughly the seconds that slicing, kinks and meetings add to a record."""
    sizes, qubits = model.strengths, model.qubits
    kinks = sizes @ (6 + np.diff(flips.kinks.first))
    if not len(flips.meetings.columns):
        return 1e-9 * float(kinks)
    meetings = 2 * qubits * (30 + flips.followed) + 2 * flips.followed * len(flips.transverse)
    tracking = 4 * sizes.sum() * (5 + 2 * len(flips.spin_scores.columns) / qubits)
    return 1e-9 * float(kinks + meetings + tracking * (flips.followed > 0))


def _picking(columns: Indices, width: int) -> csr_array:
    """The matrix whose row r has a 1 in ``columns[r]``."""
    count = len(columns)
    return csr_array((np.ones(count), (np.arange(count), columns)), (count, width))


def _differ(one: csr_array, other: csr_array) -> bool:
    return bool(((abs(one - other) - _EQUAL * abs(one)).data > 0).any())
