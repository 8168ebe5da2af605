"""A fixed total magnetisation."""

import numpy as np
import pytest
from reference import exact_table, gibbs_state, sample_shots
from simulation_cases import (
    Noisy,
    along,
    assert_recovers,
    fit,
    numbers,
    one_by_one,
    sector_state,
    snapshots,
    tfim,
    xxz,
)

import eeb_learn
from eeb_learn._methods.simulation.sectors import conserves_total
from eeb_learn._model.weighted import of_operators
from pauli_algebra import Lattice

H = xxz(0.6, 0.4, 6)


def in_sector(total, h=H, shots=40_000, bases="Z"):
    return sample_shots(sector_state(h, total), shots, 0, [basis * h.qubits for basis in bases])


@pytest.mark.parametrize("total", [0, -2])
def test_one_total_is_recognised_and_fitted_within_its_sector(total):
    result = fit(one_by_one(in_sector(total)), model="xxz")
    assert_recovers(result, [0.6, 0.4])
    assert any(f"sector Σ Z = {total}." in note for note in result.notes)
    assert result.warnings == ()


def test_moments_that_the_total_fixes_count_for_no_freedom():
    # Four spins with Σ Z = 0 have three kinds of configuration, and so two independent moments.
    details = fit(in_sector(0, xxz(0.6, 0.4)), hamiltonian=xxz(0.6, 0.4)).simulation
    assert details.degrees_of_freedom == 1


def test_shots_in_other_bases_join_the_sector():
    assert_recovers(fit(in_sector(2, bases="ZX"), model="xxz"), [0.6, 0.4])


def test_a_uniform_field_is_undetermined_there():
    model = {"Jxy": along("XX", 6) + along("YY", 6), "Jz": along("ZZ", 6), "h": along("Z", 6)}
    values, errors = numbers(fit(in_sector(2), model=model))
    assert np.isnan(values[2])
    np.testing.assert_array_less(np.abs(values[:2] - [0.6, 0.4]), 3.5 * errors[:2])


def test_the_limit_on_beta_holds_whatever_fixed_the_total():
    # Ignoring the sector, the missing totals would pass for great cold.
    h = xxz(1, 1)
    shots = in_sector(0, 1.8 * h, 2_000)
    fixed, free = (fit(shots, hamiltonian=h, magnetisation=m) for m in ("auto", "free"))
    assert fixed.groups[0].coefficient < 1.8 < free.groups[0].coefficient
    assert any("If the experiment fixed the total" in text for text in free.warnings)


def test_a_table_is_in_a_sector_only_if_the_user_says_so():
    table = exact_table(sector_state(H, 2), sigma=1e-3)
    assert fit(table, model="xxz").verdict == "ruled_out"
    assert_recovers(fit(table, model="xxz", magnetisation="fixed"), [0.6, 0.4])


def test_misread_spins_hide_the_total_but_not_the_sector():
    shots = one_by_one(in_sector(2))
    flips = np.random.default_rng(0).random(shots.bits.shape) < 0.02
    misread = eeb_learn.Shots(shots.recipes, shots.bits ^ flips)
    result = fit(misread, model="xxz", magnetisation="fixed", readout_error=0.02)
    assert_recovers(result, [0.6, 0.4], 0.2)


def test_a_few_shots_in_z_make_no_sector_for_many_in_x():
    in_x = one_by_one(sample_shots(gibbs_state(H), 20_000, 0, ["X" * 6]))
    in_z = one_by_one(in_sector(0, shots=5))
    both = eeb_learn.Shots(
        *(np.vstack([getattr(s, n) for s in (in_x, in_z)]) for n in ("recipes", "bits"))
    )
    assert not any("sector" in note for note in fit(both, model="xxz").notes)


@pytest.mark.parametrize(
    ("data", "options", "complaint"),
    [
        (
            in_sector(0, shots=500),
            {"simulator": Noisy()},
            "cannot keep a sector.*magnetisation free",
        ),
        (in_sector(0, shots=500), {"model": "tfim", "magnetisation": "fixed"}, "does not conserve"),
        (snapshots(H, 500), {"magnetisation": "fixed"}, "totals Σ Z run from"),
        (in_sector(6, shots=500), {"magnetisation": "fixed"}, "only one state"),
        (snapshots(H, 500), {"magnetisation": "zero"}, "auto, fixed or free"),
    ],
)
def test_what_cannot_be_done_is_said(data, options, complaint):
    with pytest.raises(eeb_learn.InputError, match=complaint):
        fit(data, **{"model": "xxz", "method": "simulation", **options})


@pytest.mark.parametrize(
    "h",
    [
        xxz(),
        tfim(qubits=4),
        along("XX", 4),
        along("XY", 4) - along("YX", 4),
        along("XY", 4) + along("YX", 4),
        along("XZX", 4) + along("YZY", 4),
    ],
    ids=range(6),
)
def test_conservation_agrees_with_the_commutator(h):
    matrix, total = h.to_matrix(), along("Z", 4).to_matrix()
    model = of_operators(Lattice.chain(4), {"beta": h})
    assert conserves_total(model) == np.allclose(matrix @ total, total @ matrix)
