"""A beta that varies along a chain: its moments, its fits and its figure."""

import numpy as np
import pytest
from reference import gibbs_state, sample_shots
from scipy.sparse import eye_array
from scipy.special import ellipk
from simulation_cases import assert_recovers, fit, numbers, tfim

from eeb_learn import ExpectationTable
from eeb_learn._methods.simulation.moments.resolved import resolved_families
from eeb_learn._model.building import build_model
from eeb_learn._report.figures import png
from eeb_learn._report.profile_figure import profile_charts
from eeb_learn._simulators.fermions import FermionSimulator
from eeb_learn._simulators.protocol import SimulationRequest
from pauli_algebra import Lattice, PauliBatch, PauliSum

BETAS = [0.4, 0.9, 0.5]


def pair_labels(sites, model):
    built = build_model(Lattice.chain(sites), model=model, profile="free")
    return [f.label for f in resolved_families(built, "ZXY") if " of sites " in f.label]


def xxz_shots(sign=1):
    terms = {
        f"{p}{b} {p}{b + 1}": sign * beta * weight
        for b, beta in enumerate(BETAS)
        for p, weight in zip("XYZ", (1, 1, 0.5), strict=True)
    }
    return sample_shots(gibbs_state(PauliSum.from_terms(terms)), 40_000, 0)


@pytest.mark.parametrize(
    ("model", "words"),
    [("heisenberg", ["XX+YY+ZZ"]), ("xxz", ["ZZ", "XX+YY"]), ("tfim", ["ZZ", "XX", "YY"])],
)
def test_letters_are_summed_where_the_model_has_them_alike(model, words):
    assert pair_labels(2, model) == [f"{word} of sites 0 and 1" for word in words]


def test_a_long_chain_pools_only_distant_pairs_and_drops_none():
    assert len(pair_labels(20, "heisenberg")) == 190
    model = build_model(Lattice.chain(30), model="heisenberg", profile="parabola")
    pairs = [f for f in resolved_families(model, "Z") if " of sites " in f.label]
    assert len(pairs) <= 300
    assert sum(len(family.strings) for family in pairs) == 435
    assert all(len(family.strings) == 1 for family in pairs[: 29 + 28 + 27])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_free_profile_is_recovered(sign):
    result = fit(xxz_shots(sign), model="xxz", profile="free")
    assert_recovers(result, [*(sign * np.array(BETAS)), 0.5])


def test_a_wrong_shape_is_ruled_out_and_still_stated():
    result = fit(xxz_shots(), model="xxz", profile="parabola")
    assert result.verdict == "ruled_out"
    assert 0.5 < result.parameters["beta"].coefficient < 0.9
    assert "The size of the misfit" in result.summary()
    assert not list(profile_charts(result))


def test_the_profile_is_drawn():
    (chart,) = profile_charts(fit(xxz_shots(), model="xxz", profile="free"))
    assert png(chart).startswith(b"\x89PNG")


def test_a_gapped_chain_has_one_hump():
    """Half a paramagnet has betas that rise by 2 K(√(1 − k²)) k a bond, with k = J/B (Peschel)."""
    h, sites = tfim(60, 90, qubits=32), 14
    families = resolved_families(build_model(Lattice.chain(sites), model="tfim"), "ZXY")
    strings = PauliBatch.concatenate([family.strings for family in families]).unique()[0]
    request = SimulationRequest(
        terms=h.strings,
        coefficients=h.coefficients.real,
        strings=strings.relabel(np.arange(9, 9 + sites), qubits=32),
        weights=eye_array(len(strings), format="csr"),
        directions=np.zeros((0, len(h))),
        tolerance=np.zeros(len(strings)),
    )
    table = ExpectationTable(strings, FermionSimulator().simulate(request).values)
    result = fit(table, sigma=0.005, model="tfim", profile="free", simulator=FermionSimulator())
    *betas, field = numbers(result)[0]
    assert field == pytest.approx(1.5, rel=0.03)
    assert betas[0] == pytest.approx(2 * ellipk(1 - 1.5**-2) / 1.5, rel=0.05)
    assert (np.diff(betas[:7]) > 0).all()
