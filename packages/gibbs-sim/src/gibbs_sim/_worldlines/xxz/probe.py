"""The rows of an XXZ model. The score is u = Σ (log A_b)′ k_b − S′, with k_b kinks on the bond b.

⟨XX⟩ = ⟨YY⟩ of two sites comes from the quietest of three estimators:

- −k_b/2A_b on a strong bond.
- ⟨ZZ⟩, if the model and all directions are isotropic. On a strong bond all three letters then take
  the mean of the three, which does not feel the direction of the order.
- How often a loop's head meets its tail on those sites. Each meeting is a configuration of
  tr(ρ S⁺S⁻) and has a score of its own, so the loop keeps track of the score as it goes.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack, vstack

from gibbs_sim._errors import InputError
from gibbs_sim._types import Flags, Indices, Reals
from gibbs_sim._worldlines.frame import Roles
from gibbs_sim._worldlines.probe import Probe, Rows, Sparse, Sums
from gibbs_sim._worldlines.xxz.arrays import Exchanges
from gibbs_sim._worldlines.xxz.couplings import EQUAL, XxzCouplings

# The kinks' estimator has a variance of about ⟨XX⟩/2|A|. From this |A| on, it beats the meetings'.
_STRONG = 0.2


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
    def of(cls, model: XxzCouplings, directions: Sums) -> Self | str:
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


@dataclass(frozen=True)
class _Estimators:
    """Where the value of each string comes from.

    Attributes:
        roles: A string is diagonal here if its product of spins has a share in its value.
        shares: That share.
        kinks: Strings × bonds: what each kink adds.
        meetings: Strings × pairs: what each meeting adds.
        pairs: Their sites.
    """

    roles: Roles
    shares: Reals
    kinks: csr_array
    meetings: csr_array
    pairs: Indices

    @classmethod
    def of(cls, model: XxzCouplings, roles: Roles, isotropic: bool) -> Self:
        sites, bonds = roles.sites, model.bonds_of(roles.sites)
        exchanges = np.append(model.exchanges, 0.0)[bonds]
        strong = (np.abs(exchanges) >= _STRONG) & (sites[:, 2:] == model.qubits).all(axis=1)
        if isotropic:
            diagonal = roles.diagonal | roles.transverse
            roles = replace(roles, diagonal=diagonal, transverse=np.zeros_like(diagonal))
        by_kinks = strong & (roles.diagonal if isotropic else roles.transverse)
        sizes = -1 / (3 if isotropic else 2) / exchanges[by_kinks]
        places = np.flatnonzero(by_kinks), bonds[by_kinks]
        kinks = csr_array((sizes, places), (len(sites), len(model.pairs)))
        others = np.flatnonzero(roles.transverse & ~strong)
        keys, numbers = np.unique(sites[others, :2] @ [model.qubits, 1], return_inverse=True)
        signs = model.gauge[sites[others, :2]].prod(axis=1)
        meetings = csr_array((signs, (others, numbers)), (len(sites), len(keys)))
        pairs = np.column_stack(np.divmod(keys, model.qubits))
        return cls(roles, np.where(by_kinks, 1 / 3, 1.0), kinks, meetings, pairs)


def xxz_probe(
    model: XxzCouplings,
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
    isotropic = model.is_isotropic and slopes.isotropic
    estimators, weights = _Estimators.of(model, observables.roles, isotropic), observables.weights
    by_kinks, by_meetings, pairs = estimators.kinks, estimators.meetings, estimators.pairs
    of_spins = Sums(estimators.roles, csr_array(weights @ diags_array(estimators.shares)))
    count = slopes.growths.shape[0]
    transverse = np.flatnonzero(abs(weights) @ abs(hstack([by_kinks, by_meetings])).sum(axis=1))

    rows, of_kinks = Rows(qubits), csr_array(weights @ by_kinks)
    rows.add(*of_spins.diagonal_part())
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
    by_spins = diags_array(estimators.shares) @ of_spins.diagonal_values(len(readout.left))
    return Probe(
        readout=readout,
        flips=flips,
        observables=len(observables),
        watched=watched,
        shifted=np.empty(0, dtype=np.intp),
        transverse=transverse,
        directions=count,
        quanta=observables.quanta(qubits, 2.0),
        singles=csr_array(hstack([by_spins, by_kinks, by_meetings])),
        flip_cost=_cost(model, flips),
    )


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


def _cost(model: XxzCouplings, flips: Exchanges) -> float:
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
    return bool(((abs(one - other) - EQUAL * abs(one)).data > 0).any())
