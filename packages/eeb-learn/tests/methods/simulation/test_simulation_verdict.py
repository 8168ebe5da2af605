"""The test fails where it should, says why, and claims nothing where it could not fail."""

import numpy as np
import pytest
from reference import exact_table, gibbs_state, sample_shots
from simulation_cases import (
    Noisy,
    along,
    assert_recovers,
    fit,
    fitted_tfim,
    numbers,
    snapshots,
    tfim,
    xxz,
)

import eeb_learn
from eeb_learn._methods.simulation.fitting import search
from eeb_learn._methods.simulation.moments import families
from pauli_algebra import PauliBatch, PauliSum


def test_a_mixture_of_temperatures_is_ruled_out_and_the_moments_are_named():
    state = (gibbs_state(tfim(), 0.5) + gibbs_state(tfim(), 1.5)) / 2
    result = fit(sample_shots(state, 100_000, 0, ["ZZZZZ"]), model="tfim")
    worst = max(result.simulation.moments, key=lambda moment: abs(moment.residual))
    assert result.verdict == "ruled_out"
    assert any(worst.label in line for line in result.simulation.remedies(result, full=True))


def test_a_missing_coupling_is_named():
    result = fit(snapshots(tfim() + PauliSum.from_terms({"Z1 Z3": 0.1}, qubits=5)), model="tfim")
    assert result.verdict == "ruled_out"
    assert any(line.startswith("Z1 Z3 is") for line in result.evidence)


def test_stray_fields_that_cancel_on_average_are_named():
    stray = PauliSum.from_terms({"Z0": 0.04, "Z4": -0.04})
    result = fit(snapshots(tfim() + stray), model="tfim")
    assert result.verdict == "ruled_out"
    assert any(line.startswith(("Z0 is", "Z4 is")) for line in result.evidence)


def uneven_fields(**profiles):
    fields = {
        name: PauliSum.from_terms({f"X{i}": w for i, w in enumerate(weights) if w}, qubits=5)
        for name, weights in profiles.items()
    }
    return {"J": along("ZZ", 5, -1.0), **fields}


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (uneven_fields(left=[1, 1, 0, 0, 0], right=[0, 0, 0, 1, 1]), [0.8, 0.4, 1.0]),
        (uneven_fields(mean=[1, 1, 1, 1, 1], slope=[-2, -1, 0, 1, 2]), [0.8, 0.7, -0.2]),
    ],
    ids=["two halves", "gradient"],
)
def test_snapshots_tell_an_uneven_field_from_its_mirror_image(model, truth):
    h = sum(value * part for value, part in zip(truth, model.values(), strict=True))
    assert_recovers(fit(snapshots(h), model=model), truth)


@pytest.mark.parametrize("seed", [0, 2])
def test_a_string_that_the_parameters_errors_explain_rules_nothing_out(monkeypatch, seed):
    # Without these moments the two fields are known only roughly, and so is the bond at each end.
    monkeypatch.setattr(families, "_indirect_families", lambda *_: [])
    model = uneven_fields(left=[1, 1, 0, 0, 0], right=[0, 0, 0, 1, 1])
    h = 0.8 * model["J"] + 0.6 * model["left"] + 0.75 * model["right"]
    assert fit(snapshots(h, seed=seed), model=model).verdict == "consistent"


def test_a_field_that_breaks_the_symmetry_is_ruled_out():
    result = fit(snapshots(tfim() + along("Z", 5, 0.01)), model="tfim")
    assert result.verdict == "ruled_out"
    assert any("symmetry, Z on all sites is zero" in line for line in result.evidence)


@pytest.mark.slow
def test_p_values_of_a_true_model_are_not_small_and_intervals_cover():
    results = [fit(snapshots(tfim(qubits=4), 20_000, seed), model="tfim") for seed in range(40)]
    p_values = np.array([result.simulation.p_value for result in results])
    scores = [(values - [0.8, 1.1]) / errors for values, errors in map(numbers, results)]
    assert 1 <= np.count_nonzero(p_values < 0.2) <= 14
    assert 0.7 < np.std(scores) < 1.3


def test_as_many_values_as_parameters_test_nothing():
    table = exact_table(gibbs_state(tfim()), PauliBatch.from_labels(["Z1 Z2", "X4"]), 1e-4)
    result = fit(table, model="tfim")
    np.testing.assert_allclose(numbers(result)[0], [0.8, 1.1], atol=0.01)
    assert result.verdict == "inconclusive"
    assert any("none is left to test" in line for line in result.evidence)


def test_a_fit_that_is_too_good_gets_a_warning():
    table = exact_table(gibbs_state(xxz()), sigma=1e-4)
    assert fit(table, model="xxz").warnings == ()
    assert "too good" in fit(table, model="xxz", sigma=1e-3).warnings[0]


def test_unstated_noise_is_estimated_and_gives_no_verdict():
    table = exact_table(gibbs_state(xxz()), sigma=1e-3)
    result = fit(eeb_learn.ExpectationTable(table.strings, table.values), model="xxz")
    assert result.verdict == "inconclusive"
    np.testing.assert_allclose(numbers(result)[1], numbers(fit(table, model="xxz"))[1], rtol=0.3)


def test_no_verdict_from_a_handful_of_shots():
    assert fit(snapshots(tfim(), 12), model="tfim").verdict == "inconclusive"
    with pytest.raises(eeb_learn.InputError, match="too few shots"):
        fit(snapshots(tfim(), 1), model="tfim", method="simulation")


def test_no_verdict_without_equilibrium():
    result = fit(snapshots(tfim(), 10_000), model="tfim", simulator=Noisy(equilibrated=False))
    assert result.verdict == "inconclusive"
    assert "did not equilibrate" in result.evidence[0]


def test_no_verdict_without_convergence(monkeypatch):
    monkeypatch.setattr(search, "MOST_STEPS", 1)
    result = fit(snapshots(tfim()), model="tfim")
    assert result.verdict == "inconclusive"
    assert "did not converge" in result.evidence[0]


def test_the_figure_shows_each_correlation_at_its_distance():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    details = fitted_tfim().simulation
    next(details.charts(fitted_tfim())).draw(figure)
    distances, fitted = figure.axes[0].lines[0].get_data()
    pairs = PauliBatch.from_labels(["Z0 Z3", "Z1 Z4"])
    assert list(distances) == [1, 2, 3, 4]
    assert fitted[2] == pytest.approx(pairs.expectations(gibbs_state(tfim())).mean(), abs=0.005)
