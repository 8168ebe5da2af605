"""The Hamiltonians that have names: ``--model NAME``."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np

from eeb_learn._data.limits import MAX_TERMS
from eeb_learn._model.bulk import patch_like, tiled
from eeb_learn._model.geometry import checked_spacing, next_nearest_pairs, pairs_within
from eeb_learn._model.model import Model
from eeb_learn._model.weighted import of_operators
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Note
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import Lattice, PauliBatch, PauliSum

# In lattice spacings. A pair farther apart has under 1/4,096 of the neighbours' interaction.
_RYDBERG_REACH = 4.0


class Formula(Note):
    formula: str
    text = "The model is βh = {formula}."


def tfim(lattice: Lattice, positions: Reals | None) -> Model:
    """The transverse-field Ising model."""
    bonds, sites = _edges(lattice), _sites(lattice)
    return of_operators(
        lattice, {"J": _sum(lattice, "Z", bonds, -1), "B": _sum(lattice, "X", sites, -1)}
    )


def xxz(lattice: Lattice, positions: Reals | None) -> Model:
    """The anisotropic Heisenberg model."""
    xx, yy, zz = (_sum(lattice, letter, _edges(lattice), 1) for letter in "XYZ")
    return of_operators(lattice, {"Jxy": xx + yy, "Jz": zz})


def heisenberg(lattice: Lattice, positions: Reals | None) -> Model:
    """The Heisenberg model of spins ½."""
    return of_operators(lattice, {"J": _exchange(lattice, _edges(lattice))})


def j1j2(lattice: Lattice, positions: Reals | None) -> Model:
    """The Heisenberg model with a second coupling, which frustrates the first."""
    if not len(farther := next_nearest_pairs(lattice, positions)):
        raise InputError("The lattice has no next-nearest pairs, on which J2 would act.")
    return of_operators(
        lattice, {"J1": _exchange(lattice, _edges(lattice)), "J2": _exchange(lattice, farther)}
    )


def alternating(lattice: Lattice, positions: Reals | None) -> Model:
    """A Heisenberg chain whose bonds take turns."""
    if lattice.kind not in ("chain", "ring") or lattice.qubits < 3:
        raise InputError("The model alternating needs a chain or a ring of at least three sites.")
    if lattice.kind == "ring" and lattice.qubits % 2:
        raise InputError(f"Bonds cannot alternate round a ring of {lattice.qubits} sites.")
    bonds = _edges(lattice)
    first = (bonds[:, 0] % 2 == 0) & (bonds[:, 1] == bonds[:, 0] + 1)
    return of_operators(
        lattice, {"J1": _exchange(lattice, bonds[first]), "J2": _exchange(lattice, bonds[~first])}
    )


def dipolar_xy(lattice: Lattice, positions: Reals | None) -> Model:
    """Spins ½ that exchange their excitations, as polar molecules and Rydberg atoms do."""
    pairs, distances = _all_pairs(lattice, positions, 2)
    return of_operators(lattice, {"J": _exchange(lattice, pairs, -(distances**-3), "XY")})


def ions(lattice: Lattice, positions: Reals | None) -> Model:
    """An Ising model whose couplings fall as a power of the distance."""
    qubits = lattice.qubits
    pairs, distances = _all_pairs(lattice, positions, 1)
    zz, x = _sum(lattice, "Z", pairs, 1), _sum(lattice, "X", _sites(lattice), 1)
    model = replace(
        Model.tied(lattice, PauliBatch.concatenate([zz.strings, x.strings])),
        names=("J", "alpha", "B"),
        start=np.array([np.nan, 1.0, np.nan]),
    )
    return model.through(partial(_power_law, distances, qubits))


def rydberg(lattice: Lattice, positions: Reals | None) -> Model:
    """Driven atoms that repel when excited: n_i n_j = (1 − Z_i − Z_j + Z_i Z_j)/4."""
    pairs, distances = pairs_within(lattice, positions, _RYDBERG_REACH)
    if not len(pairs):
        raise InputError(
            f"No two atoms lie within {_RYDBERG_REACH:g} of each other. Give the positions in "
            "lattice spacings, so that neighbours are about 1 apart."
        )
    quarter, sites = distances**-6 / 4, _sites(lattice)
    shifts = np.bincount(pairs.ravel(), quarter.repeat(2), lattice.qubits).astype(np.float64)
    operators = {
        "V": _sum(lattice, "Z", pairs, quarter) - _sum(lattice, "Z", sites, shifts),
        "delta": _sum(lattice, "Z", sites, 0.5),
        "omega": _sum(lattice, "X", sites, -0.5),
    }
    return of_operators(lattice, operators)


_MODELS: dict[str, tuple[Callable[[Lattice, Reals | None], Model], str]] = {
    "tfim": (tfim, "−J Σ ZZ − B Σ X"),
    "xxz": (xxz, "Jxy Σ (XX + YY) + Jz Σ ZZ"),
    "ions": (ions, "−J Σ_{i<j} Z_i Z_j / r^alpha − B Σ X"),
    "rydberg": (rydberg, "V Σ_{i<j} n_i n_j / r⁶ − delta Σ n − (omega/2) Σ X, with n = (1 − Z)/2"),
    "heisenberg": (heisenberg, "J Σ S·S, with S = σ/2"),
    "j1j2": (j1j2, "J1 Σ S·S over nearest pairs + J2 Σ S·S over the next nearest, with S = σ/2"),
    "alternating": (
        alternating,
        "J1 Σ S·S over the bonds (0, 1), (2, 3), … + J2 Σ S·S over the rest, with S = σ/2",
    ),
    "dipolar-xy": (dipolar_xy, "−J Σ_{i<j} (Sx Sx + Sy Sy) / r³, with S = σ/2"),
}
_LONG_RANGED = ("dipolar-xy", "ions", "rydberg")


def named_model(name: str, lattice: Lattice, positions: Reals | None) -> Model:
    """The model of that name on the lattice, or on sites at those positions."""
    if name not in _MODELS:
        raise InputError(f"Expected the model to be ising, {', '.join(_MODELS)}; got {name!r}.")
    build, formula = _MODELS[name]
    if not lattice.infinite:
        model = build(lattice, positions)
    elif name in _LONG_RANGED:
        raise InputError(
            f"The model {name} couples distant sites, which no engine does on an infinite "
            "lattice. Give the array's own size, as in grid:10x10."
        )
    else:
        model = tiled(build(patch_like(lattice), None), lattice)
    doubts = checked_spacing(positions) if name in _LONG_RANGED and positions is not None else ()
    return replace(model, physical=True, findings=(Formula(formula), *doubts))


def exchangeable(model: Model) -> tuple[int, int] | None:
    """Two parameters that no average over the lattice tells apart. The first is the stronger."""
    endless = model.lattice.infinite or model.lattice.kind == "ring"
    named = Formula(_MODELS["alternating"][1]) in model.findings
    if endless and named and {"J1", "J2"} <= set(model.names):
        return model.names.index("J1"), model.names.index("J2")
    return None


def _all_pairs(lattice: Lattice, positions: Reals | None, letters: int) -> tuple[Indices, Reals]:
    qubits = lattice.qubits
    if letters * qubits * (qubits + 1) // 2 > MAX_TERMS:
        raise InputError(
            f"All pairs of {qubits:,} sites are over the limit of {MAX_TERMS:,} terms."
        )
    return pairs_within(lattice, positions, np.inf)


def _exchange(
    lattice: Lattice, pairs: Indices, weights: Reals | float = 1.0, letters: str = "XYZ"
) -> PauliSum:
    """Σ weight × S·S over the pairs, or only some of its components."""
    return reduce(add, (_sum(lattice, letter, pairs, weights / 4) for letter in letters))


def _power_law(distances: Reals, qubits: int, parameters: Reals) -> Reals:
    coupling, exponent, field = parameters
    return np.concatenate([-coupling * distances**-exponent, np.full(qubits, -field)])


def _sites(lattice: Lattice) -> Indices:
    return np.arange(lattice.qubits)[:, None]


def _edges(lattice: Lattice) -> Indices:
    return np.array(lattice.edges, dtype=np.intp).reshape(-1, 2)


def _sum(lattice: Lattice, letter: str, supports: Indices, weights: Reals | float) -> PauliSum:
    """Σ weight × (that letter on each site of a row of ``supports``)."""
    labels = [" ".join(f"{letter}{site}" for site in row) for row in supports.tolist()]
    strings = PauliBatch.from_labels(labels, qubits=lattice.qubits)
    return PauliSum(strings, np.broadcast_to(weights, len(strings)))
