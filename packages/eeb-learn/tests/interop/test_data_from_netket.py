"""NetKet's samples are Markov chains, and their spins are its σᶻ."""

import numpy as np
import pytest

from eeb_learn import read_data

pytestmark = pytest.mark.filterwarnings("ignore")


def test_a_monte_carlo_state_and_its_samples():
    netket = pytest.importorskip("netket")
    spins = netket.hilbert.Spin(0.5, 3)
    sampler = netket.sampler.MetropolisLocal(spins, n_chains=4)
    model = netket.models.RBM(visible_bias_init=lambda *_: np.array([0.5, 0.0, -0.2]))
    state = netket.vqs.MCState(sampler, model, n_samples=400, seed=0, sampler_seed=0)
    means = [state.expect(netket.operator.spin.sigmaz(spins, site)).mean for site in range(3)]
    plain = np.asarray(state.samples)
    for shots in (read_data(state), read_data(state.samples), read_data(plain, format="netket")):
        assert 1 - 2 * shots.bits.mean(axis=0) == pytest.approx(np.real(means))
        assert (shots.grid, np.bincount(shots.chains).tolist()) == (None, [100] * 4)
