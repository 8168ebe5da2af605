"""A beta that varies along a chain, as in an entanglement Hamiltonian."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Note
from eeb_learn._vocabulary.types import Reals

PROFILES = ("free", "parabola")


class ProfileRule(Note):
    kind: str
    held: str | None

    def __str__(self) -> str:
        rule = {
            "free": "Bond b, from site b to b + 1, has its own beta, and a site has the mean of "
            "its two bonds'.",
            "parabola": "Each term is multiplied by beta × 4x(L − x)/L², where x runs from 0 to L "
            "between the two cuts.",
        }[self.kind]
        held = f" {self.held} is held at 1." * (self.held is not None)
        return f"{rule}{held} Part of a ground state has only nearly this form."


def profile_of(model: Model) -> str | None:
    """The kind of the model's profile, if it has one."""
    return next((said.kind for said in model.findings if isinstance(said, ProfileRule)), None)


def bond_names(sites: int) -> list[str]:
    """The parameters of a free profile."""
    return [f"beta{bond}" for bond in range(sites - 1)]


def parabola(places: Reals, sites: int) -> Reals:
    """4x(L − x)/L², the profile of Bisognano and Wichmann for an interval of L sites."""
    return 4 * places * (sites - places) / sites**2


def profiled(model: Model, profile: str, fix: Mapping[str, float]) -> Model:
    """The model times a beta that depends on where each term's middle is.

    Site i is at x = i + ½, and the cuts are at 0 and L. The model's first parameter is held at 1
    and is dropped, unless ``fix`` names one of them.
    """
    sites = model.lattice.qubits
    if profile not in PROFILES:
        raise InputError(f"Expected the profile to be free or parabola, got {profile!r}.")
    if model.lattice.kind != "chain" or model.lattice.infinite or sites < 2:
        raise InputError("A profile needs an open chain of at least two sites.")
    if not all(model.names):
        raise InputError(
            "A profile multiplies a model whose parameters have names. Give --model, such as "
            "heisenberg, or --hamiltonian, or --uniform."
        )
    rows, factors, _ = model.terms.factors()
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    places = (np.minimum.reduceat(factors, firsts) + np.maximum.reduceat(factors, firsts) + 1) / 2
    if profile == "free":
        betas = bond_names(sites)
        shares = np.maximum(1 - np.abs(places[:, None] - np.arange(1, sites)), 0)
    else:
        betas, shares = ["beta"], parabola(places, sites)[:, None]
    # A thermometer's own beta is always the one that the profile replaces.
    held = model.names[0] == "beta" or not fix.keys() & set(model.names)
    own = model.names[held:]
    if taken := [name for name in betas if name in own]:
        raise InputError(f"The profile and the model both have a parameter {taken[0]!r}.")
    start = np.full(len(model.names), np.nan) if model.start is None else model.start
    said = ProfileRule(profile, model.names[0] if held and model.names[0] != "beta" else None)
    return replace(
        model,
        names=(*betas, *own),
        start=np.concatenate([np.full(len(betas), np.nan), start[held:]]),
        physical=True,
        positive=(*betas, *model.positive),
        findings=(*model.findings, said),
    ).through(partial(_coefficients, model, shares, np.ones(int(held))))


def _coefficients(model: Model, shares: Reals, held: Reals, parameters: Reals) -> Reals:
    betas, own = np.split(parameters, [shares.shape[1]])
    return (shares @ betas) * model.coefficients(np.concatenate([held, own]))
