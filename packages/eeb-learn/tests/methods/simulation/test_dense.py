"""The dense simulator's sectors, thermodynamics and shots, against plain matrices."""

import numpy as np
import pytest
from reference import gibbs_state, random_chain
from scipy.sparse import eye_array
from scipy.special import logsumexp
from simulation_cases import along, sector_state, tfim, xxz

import eeb_learn
from eeb_learn._simulators import spectrum
from eeb_learn._simulators.dense import DenseSimulator
from pauli_algebra import PauliSum, all_strings


def request_for(h, strings, directions):
    return eeb_learn.SimulationRequest(
        terms=h.strings,
        coefficients=h.coefficients.real,
        strings=strings,
        weights=eye_array(len(strings), format="csr"),
        directions=directions,
        tolerance=np.zeros(len(strings)),
    )


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("total", [0, -2])
def test_values_and_slopes_within_a_sector(total, large, monkeypatch):
    if large:
        monkeypatch.setattr(spectrum, "_SPARSE_FROM", 1)
        monkeypatch.setattr(spectrum, "_LARGEST_TABLE", 1)
    h, strings = xxz() + along("XY", 4, 0.3) - along("YX", 4, 0.3), all_strings(4)
    direction = np.random.default_rng(0).normal(size=len(h))
    answer = DenseSimulator().in_sector(total).simulate(request_for(h, strings, direction[None]))
    here, ahead, behind = (
        strings.expectations(
            sector_state(PauliSum(h.strings, h.coefficients + step * direction), total)
        )
        for step in (0, 1e-5, -1e-5)
    )
    np.testing.assert_allclose(answer.values, here, atol=1e-12)
    np.testing.assert_allclose(answer.derivatives[:, 0], (ahead - behind) / 2e-5, atol=1e-7)


def test_the_sectors_partition_functions_add_up_to_the_whole():
    h = 40 * xxz()
    request = request_for(h, h.strings[:0], np.zeros((0, len(h))))
    whole = logsumexp(-np.linalg.eigvalsh(h.to_matrix()))
    parts = [DenseSimulator(total).log_partition(request).values[0] for total in range(-4, 5, 2)]
    assert DenseSimulator().log_partition(request).values[0] == pytest.approx(whole)
    assert logsumexp(parts) == pytest.approx(whole)
    assert parts[0] == pytest.approx(-60)


@pytest.mark.parametrize("h", [xxz(), tfim(qubits=4), random_chain(3, 0)], ids=range(3))
def test_thermodynamics_are_the_derivatives_of_the_free_energy(h):
    def free(temperature, field):
        levels = np.linalg.eigvalsh((h + along("Z", h.qubits, -field / 2)).to_matrix())
        return -temperature * logsumexp(-levels / temperature) / h.qubits

    def by_differences(t, b, d=1e-3):
        entropy = (free(t - d, b) - free(t + d, b)) / (2 * d)
        return [
            free(t, b) + t * entropy,
            -t * (free(t + d, b) - 2 * free(t, b) + free(t - d, b)) / d**2,
            (free(t, b - d) - free(t, b + d)) / (2 * d),
            -(free(t, b + d) - 2 * free(t, b) + free(t, b - d)) / d**2,
            entropy,
        ]

    temperatures, fields = np.array([0.3, 1, 1, 4]), np.array([0, 0, 1.5, -0.7])
    answer = DenseSimulator().thermodynamics(h.strings, h.coefficients.real, temperatures, fields)
    np.testing.assert_allclose(
        answer.values, [*map(by_differences, temperatures, fields)], atol=1e-5
    )


@pytest.mark.parametrize("shots", [12, 4_000])
def test_shots_keep_the_sector_and_have_its_means(shots):
    h, simulator = xxz(0.4, -0.3), DenseSimulator(2)
    assert (simulator.sample(h, np.full((shots, 4), 3, np.uint8), 0).sum(axis=1) == 1).all()
    recipes = np.repeat([[0, 0, 1, 1], [1, 1, 2, 2]], 4_000, axis=0).astype(np.uint8)
    table = eeb_learn.Shots(recipes, simulator.sample(h, recipes + 1, shots)).to_table(
        all_strings(4)[1:]
    )
    misses = np.abs(table.values - table.strings.expectations(sector_state(h, 2)))
    np.testing.assert_array_less(misses, 4 * table.stderr + 1e-9)


def test_shots_in_one_basis_have_a_complex_states_means():
    h, recipes = 2 * random_chain(3, 1), np.tile(np.array([1, 0, 2], np.uint8), (20_000, 1))
    table = eeb_learn.Shots(recipes, DenseSimulator().sample(h, recipes + 1, 0)).to_table(
        all_strings(3)[1:]
    )
    misses = np.abs(table.values - table.strings.expectations(gibbs_state(h)))
    np.testing.assert_array_less(misses, 4 * table.stderr)
