"""Several runs fitted at once: known, per-run and shared parameters, and their agreement."""

import json

import numpy as np
import pytest
from run_cases import assert_near, glass, rydberg, shots, snapshots, table, tfim

from eeb_learn import InputError, Result, learn
from pauli_algebra import PauliSum

QUANTUM = ["simulation", "windows", "eeb"]


def at_temperatures(h, temperatures=(1.5, 2.0, 3.0), sigma=1e-4):
    return [(table(h, t, sigma, seed), {"temperature": t}) for seed, t in enumerate(temperatures)]


def detuning_sweep():
    settings = enumerate([(0.0, 5.0), (3.0, 6.0), (6.0, 7.0)])
    return [(table(rydberg(3, detuning=d), t, 1e-4, k), {"delta": d}) for k, (d, t) in settings]


def classical(temperatures):
    return [(snapshots(glass(), t, seed=k), {"hold": k}) for k, t in enumerate(temperatures)]


@pytest.mark.parametrize("method", QUANTUM)
def test_known_temperatures_give_energies(method):
    result = learn(at_temperatures(tfim()), model="tfim", method=method)
    assert (result.verdict, result.method, result.energies) == ("consistent", method, True)
    assert set(result.parameters) == {"J", "B"}
    assert_near(result.parameters["J"], 0.8)
    assert_near(result.parameters["B"], 0.5)
    assert [run.conditions["temperature"] for run in result.runs] == [1.5, 2.0, 3.0]
    assert result.to_frame().set_index("pauli").coefficient["X1"] == pytest.approx(-0.5, abs=0.01)


@pytest.mark.parametrize("method", QUANTUM)
def test_a_known_detuning_gives_each_run_its_temperature(method):
    result = learn(detuning_sweep(), model="rydberg", units="MHz", per_run="beta", method=method)
    assert_near(result.parameters["V"], 9.0)
    assert_near(result.parameters["omega"], 4.24)
    for run, temperature in zip(result.runs, (5.0, 6.0, 7.0), strict=True):
        assert_near(run.parameters["beta"], 1 / temperature)
        assert_near(run.parameters["temperature"], temperature)
    assert "Z0" not in result.terms.labels()
    assert "µK" in result.summary()


@pytest.mark.parametrize("method", QUANTUM)
@pytest.mark.parametrize(("units", "scale"), [("MHz", 1.0), ("Hz", 1e6)])
def test_one_known_energy_makes_a_thermometer(method, units, scale):
    data, fix = table(rydberg(3), 6.0, 1e-5), {"omega": 4.24 * scale}
    result = learn(data, model="rydberg", units=units, fix=fix, method=method)
    assert_near(result.parameters["temperature"], 6.0 * scale)
    assert_near(result.parameters["V"], 9.0 * scale)
    # h × 6 MHz / k is 287.95 µK.
    kelvin = result.summary().partition("In kelvin, the temperature is ")[2].split()
    assert (float(kelvin[0]), kelvin[3]) == (pytest.approx(287.95, abs=0.3), "µK.")


def test_runs_may_differ_in_bases_shots_and_kind():
    h = tfim()
    runs = [
        (snapshots(h, 1.0, 3000), {"temperature": 1.0}),
        (shots(h, 2.0, 6000), {"temperature": 2.0}),
        (dict(zip(*labelled(table(h, 3.0, 0.01)), strict=True)), {"temperature": 3.0}),
    ]
    result = learn(runs, model="tfim", sigma=0.01, readout_error=0.0)
    assert result.verdict == "consistent"
    assert_near(result.parameters["J"], 0.8)
    assert_near(result.parameters["B"], 0.5)


def test_a_run_whose_bases_miss_a_term_does_not_bias_a_method_that_fits_it_alone():
    runs = [shots(tfim(), 1.0, 20_000), (snapshots(tfim(), 1.0, 50_000), {})]
    result = learn(runs, model="tfim", method="windows")
    assert_near(result.parameters["J"], 0.8)
    assert result.verdict == "inconclusive"
    assert any(warning.startswith("Left out: run 1.") for warning in result.warnings)


def test_a_run_too_short_to_be_tested_alone_leaves_the_verdict_to_the_others():
    short = snapshots(glass(), 1.0, 45)
    assert learn(short).verdict == "inconclusive"
    assert learn([(short, {}), (snapshots(glass(), 1.0, seed=1), {})]).verdict == "consistent"


def labelled(values):
    return values.strings.labels(), values.values


def test_a_free_search_shares_its_terms_and_gains_precision():
    runs = at_temperatures(tfim(), (2.0, 2.0, 2.0, 2.0), sigma=0.01)
    joint, alone = learn(runs), learn(runs[0][0], temperature=2.0)
    assert joint.verdict == "consistent"
    truth = tfim().coefficients_of(joint.terms).real
    assert np.abs((joint.coefficients - truth) / joint.uncertainty).max() < 4
    assert joint.uncertainty == pytest.approx(2.0 * alone.uncertainty / 2, rel=0.05)


def test_a_search_with_nearly_as_many_terms_as_shots_keeps_honest_errors():
    rng, sites = np.random.default_rng(0), 120
    runs = []
    for beta in (0.3, 0.4, 0.6):
        agreeing = rng.random((600, sites)) < [0.5, *[1 / (1 + np.exp(-2 * beta))] * (sites - 1)]
        runs.append((np.cumprod(np.where(agreeing, 1, -1), axis=1), {"beta": beta}))
    result = learn(runs, workers=1)
    scores = (result.coefficients + (result.terms.weights() == 2)) / result.uncertainty
    assert result.verdict == "consistent"
    assert 0.85 < scores.std() < 1.15


def test_with_nothing_known_the_first_beta_is_one():
    result = learn(classical((1.0, 1.5, 2.0)), per_run="beta")
    assert (result.method, result.verdict) == ("pseudolikelihood", "consistent")
    betas = [run.parameters["beta"] for run in result.runs]
    assert (betas[0].coefficient, betas[0].uncertainty) == (1, 0)
    assert_near(betas[2], 0.5)
    assert any("first run's beta is 1" in note for note in result.notes)


def test_units_without_a_scale_are_a_warning():
    result = learn(table(tfim(), 1.0), model="tfim", units="MHz", method="windows")
    assert any("not in MHz" in warning for warning in result.warnings)


def test_an_energy_can_be_per_run():
    fields = (0.3, 0.6)
    runs = [(table(tfim(field=b), 2.0, seed=k), {}) for k, b in enumerate(fields)]
    result = learn(runs, model="tfim", per_run="B", temperature=2.0, method="windows")
    assert [*result.parameters] == ["J"]
    for run, field in zip(result.runs, fields, strict=True):
        assert_near(run.parameters["B"], field)


@pytest.mark.parametrize("method", QUANTUM)
def test_the_run_that_disagrees_is_named(method):
    runs = at_temperatures(tfim(), (1.5, 2.0, 2.5, 3.0))
    runs[2] = (runs[2][0], {"temperature": 2.6})
    result = learn(runs, model="tfim", method=method)
    assert result.verdict == "ruled_out"
    (line,) = (line for line in result.evidence if "disagrees most" in line)
    assert "is run 2 " in line
    assert "Without it the others agree" in line


def test_a_run_that_fits_no_hamiltonian_of_the_model_is_named():
    odd = tfim() + PauliSum.from_terms({"Y1": 0.2}, qubits=3)
    runs = [*at_temperatures(tfim()), (table(odd, 2.0, 1e-4), {"temperature": 2.0})]
    for method in QUANTUM:
        result = learn(runs, model="tfim", method=method)
        assert result.verdict == "ruled_out"
        assert "run 3" in result.summary(full=True)
    stated = learn(runs[-1][0], hamiltonian=tfim(), temperature=2.0, method="eeb")
    assert stated.verdict == "ruled_out"


def test_of_two_runs_that_disagree_neither_is_blamed():
    result = learn(classical((1.0, 2.0)))
    assert result.verdict == "ruled_out"
    assert any("Another run would tell" in line for line in result.evidence)


@pytest.mark.parametrize("method", ["windows", "simulation"])
def test_what_no_data_could_determine_is_said(method):
    runs = [(data, {}) for data, _ in at_temperatures(tfim(), (1.5, 2.0))]
    result = learn(runs, model="tfim", per_run=["beta", "J", "B"], method=method)
    assert_near(result.runs[0].parameters["J"], 0.8 / 1.5)
    assert result.runs[1].parameters["J"].coefficient is None
    assert any("No data could separate J[1], B[1], beta[1]" in w for w in result.warnings)


@pytest.mark.parametrize("method", ["pseudolikelihood", *QUANTUM])
@pytest.mark.parametrize("how", ["temperature", "fix"])
def test_a_stated_temperature_is_tested(method, how):
    h = glass(4) if method == "pseudolikelihood" else tfim()
    data = snapshots(h, 2.0, 20000) if method == "pseudolikelihood" else table(h, 2.0, 1e-4)
    for temperature, verdict in ((2.0, "consistent"), (1.7, "ruled_out")):
        stated = {how: temperature if how == "temperature" else {"beta": 1 / temperature}}
        result = learn(data, hamiltonian=h, method=method, **stated)
        assert result.verdict == verdict
        assert_near(result.parameters["beta"], 0.5)


def test_a_ground_state_passes_for_any_cold_temperature_and_for_no_warm_one():
    data = shots(tfim(), 0.01, 2000)
    verdicts = [learn(data, hamiltonian=tfim(), temperature=t).verdict for t in (0.01, 2.0)]
    assert verdicts == ["consistent", "ruled_out"]


@pytest.mark.parametrize("method", ["windows", "simulation"])
def test_a_known_hamiltonian_at_known_temperatures_leaves_only_a_test(method):
    runs = at_temperatures(tfim())
    assert learn(runs, hamiltonian=tfim(), method=method).verdict == "consistent"
    assert learn(runs, hamiltonian=1.05 * tfim(), method=method).verdict == "ruled_out"


@pytest.mark.parametrize("method", ["windows", "eeb"])
def test_a_known_parameter_is_used_and_tested_by_every_method(method):
    data = table(tfim(), 1.0, 1e-5)
    result = learn(data, model="tfim", fix={"J": 0.8}, method=method)
    assert (result.verdict, [*result.parameters]) == ("consistent", ["B"])
    assert_near(result.parameters["B"], 0.5)
    assert learn(data, model="tfim", fix={"J": 0.85}, method=method).verdict == "ruled_out"


def test_bounds_allow_for_a_known_parameter():
    data = table(tfim(), 1.0, 1e-4)
    result = learn(data, model="tfim", fix={"J": 0.8}, bounds=True, method="windows")
    field = result.parameters["B"]
    assert 0.4 < field.lower < 0.5 < field.upper < 0.6
    truth = tfim().coefficients_of(result.terms).real
    assert (result.lower <= truth + 1e-9).all()
    assert (truth - 1e-9 <= result.upper).all()


def test_bounds_hold_for_runs_at_known_temperatures():
    result = learn(
        at_temperatures(tfim(), (1.5, 2.0)), model="tfim", bounds_of="J", method="windows"
    )
    assert 0.7 < result.parameters["J"].lower < 0.8 < result.parameters["J"].upper < 0.9


def test_a_joint_result_is_saved_whole(tmp_path):
    result = learn(detuning_sweep(), model="rydberg", units="MHz", per_run="beta", method="windows")
    result.save(path := tmp_path / "joint.json")
    document, loaded = json.loads(path.read_text()), Result.load(path)
    assert [run["conditions"] for run in document["runs"]] == [{"delta": d} for d in (0, 3, 6)]
    assert [group["name"] for group in document["runs"][1]["groups"]] == ["beta", "temperature"]
    assert sum("covariance" in state for state in document["states"]) == 1
    assert (loaded, loaded.tests, loaded.model) == (result, result.tests, "rydberg")
    state = loaded.states[2]
    truth = rydberg(3, detuning=6.0).coefficients_of(state.terms).real / 7.0
    assert state.coefficients == pytest.approx(truth, abs=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per_run": "K"}, "no parameter 'K'. It has J, B, beta"),
        ({"per_run": "J", "fix": {"J": 1}}, "both known and fitted"),
        ({"temperature": 5.0}, "beta is given twice"),
        ({"background": "constant"}, "Only curves"),
        ({"units": "mhz"}, "Expected the units"),
        ({"start": {"J": 1e300}}, "too large"),
        ({"start": {"J": 1e6}}, "The start J = 1e"),
    ],
)
def test_contradictory_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        learn(at_temperatures(tfim()), model="tfim", **options)


@pytest.mark.parametrize(
    "options",
    [
        {"window": 3},
        {"threshold": "paper"},
        {"cap": 3.0},
        {"locality": 3},
        {"per_run": "J"},
    ],
    ids=str,
)
def test_no_option_is_ignored_in_silence(options):
    result = learn(table(tfim(), 2.0), model="tfim", method="simulation", **options)
    (said,) = (line for line in (*result.warnings, *result.notes) if "was not used" in line)
    assert f"The option {next(iter(options))} " in said
