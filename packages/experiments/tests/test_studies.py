"""Every study runs, and a study's folder resumes."""

import shutil
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest

import gibbs_sim
from eeb_experiments import InputError, run_study
from eeb_experiments._cli import main
from eeb_experiments._studies import exact, ising, running
from eeb_experiments._studies.presets.constants import CONSTANTS
from eeb_experiments._studies.scoring import scored_values, tally
from eeb_experiments._studies.study import Study, every, study_names
from pauli_algebra import PauliBatch, PauliSum


@pytest.mark.parametrize("name", study_names())
def test_each_study_has_a_trial_that_runs(name, tmp_path):
    tables = run_study(name, tmp_path, small=True)
    assert tables.pop("failures").to_dict("records") == []
    assert len(tables.pop("rows"))
    assert all(len(table) and (tmp_path / f"{stem}.csv").exists() for stem, table in tables.items())
    assert len(list(tmp_path.iterdir())) > 2


def test_no_random_problem_is_silently_wrong(tmp_path):
    run_study("campaign", tmp_path, only={"draw": "0", "graph": "ring"})
    total = run_study("campaign", tmp_path, only={"draw": "0", "graph": "zigzag"})["summary"].iloc[
        0
    ]
    assert (total.problems, total.silently_wrong, total.refused) == (44, 0, 0)
    assert total.ruled_out <= 2  # Three or more of 44 happen once in 100 times.
    assert total.unwarned >= 15


@pytest.fixture
def dice(monkeypatch):
    """A study that records its throws, and fails on the face 3."""
    thrown = []

    def throw(case, rng):
        thrown.append(case["face"])
        if case["face"] == 3:
            raise ValueError("it fell\noff the table")
        yield {"value": rng.random()}

    study = Study(
        cases=lambda small: every(face=range(4)),
        measure=throw,
        summarise=lambda rows: {"mean": pd.DataFrame({"mean": [rows.value.mean()]})},
    )
    monkeypatch.setattr(running, "load_study", lambda name: study)
    return thrown


def test_a_resumed_study_equals_a_whole_one(dice, tmp_path):
    run_study("dice", tmp_path / "a", only={"face": "2"})
    resumed = run_study("dice", tmp_path / "a")["rows"]
    assert dice == [2, 0, 1, 3]
    whole = run_study("dice", tmp_path / "b")["rows"]
    pd.testing.assert_series_equal(resumed.value, whole.value)
    assert whole.value.nunique() == 3


def test_a_failed_case_is_a_row_and_an_exit_status(dice, tmp_path, capsys):
    assert main(["study", "dice", "--out", str(tmp_path)]) == 1
    assert "ValueError: it fell off the table" in capsys.readouterr().err
    assert len(pd.read_csv(tmp_path / "rows.csv")) == 4


def test_a_folder_of_the_first_format_resumes(dice, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "fixtures" / "study-1", tmp_path / "study")
    assert run_study("dice", folder)["rows"].value[0] == 0.125
    assert dice == [1, 2, 3]


def test_bad_requests_name_their_cause(dice, tmp_path):
    with pytest.raises(InputError, match="No case"):
        run_study("dice", tmp_path, only={"face": "7"})
    run_study("dice", tmp_path)
    with pytest.raises(InputError, match="another study"):
        run_study("coins", tmp_path)


def test_the_plain_matrices_agree_with_gibbs_sim():
    terms = {"X0 Y1": 0.7, "Z1 Z2": -0.4, "Y2": 0.5, "X0": 0.3, "Z0": -0.6}
    h = PauliSum(PauliBatch.from_labels(list(terms), qubits=3), list(terms.values()))
    wanted = gibbs_sim.thermal_state(h, 1.0).expectations(h.strings)
    rng = np.random.default_rng(0)
    bases = rng.integers(0, 3, (90_000, 3), dtype=np.uint8)
    signs = 1.0 - 2 * exact.draw_bits(
        exact.outcome_chances(exact.gibbs_matrix(terms, 3)), bases, rng
    )
    for codes, value in zip(h.strings.to_codes(), wanted, strict=True):
        seen = (bases + 1 == codes)[:, codes > 0].all(axis=1)
        assert signs[seen][:, codes > 0].prod(axis=1).mean() == pytest.approx(value, abs=0.04)


@pytest.mark.parametrize("sampler", [ising.exact_sampler, lambda model: ising.heat_bath(model, 20)])
def test_the_ising_samplers_agree_with_matrices(sampler):
    model = ising.all_coupled(5, 1.5)
    terms = {ising.label(sites): value for sites, value in model.items()}
    spins = sampler(model)(40_000, np.random.default_rng(0))
    counts = np.bincount((spins < 0) @ 2 ** np.arange(5)[::-1], minlength=32)
    expected = len(spins) * exact.gibbs_matrix(terms, 5).diagonal().real
    assert np.sum((counts - expected) ** 2 / expected) < 62  # the 99.9 % point for 31 degrees


def test_a_tally_counts_the_errors_of_consistent_fits_only():
    truth = np.array([1.0, 1.0, 0.0, 1.0])
    row = scored_values(np.array([1.1, 1.3, 0.1, np.nan]), np.full(4, 0.1), truth)
    rows = [{"verdict": verdict, **row} for verdict in ("consistent", "ruled_out")]
    (total,) = tally(pd.DataFrame(rows).assign(key=0), ["key"]).itertuples()
    assert (total.draws, total.ruled_out, total.couplings) == (2, 1, 2)
    assert (total.coverage, total.coverage_of_zeros, total.rms_score) == (50, 100, 2.24)


def test_every_varied_constant_exists():
    for constant in (each for listed in CONSTANTS.values() for each in listed):
        assert isinstance(resolve_name(f"eeb_learn.{constant}"), int | float)
