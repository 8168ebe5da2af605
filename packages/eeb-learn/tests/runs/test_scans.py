"""Each run fitted alone: the table, its files, and runs that fail."""

import inspect
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from run_cases import assert_near, glass, snapshots, table, tfim

from eeb_learn import InputError, Result, Scan, learn, scan
from eeb_learn._cli import main
from eeb_learn._runs import scanning
from eeb_learn._runs.options import Options

BETAS = (0.5, 1.0, 1.5)
RUNS = [
    (snapshots(glass(), 1 / b, 1500, seed=k), {"anneal_time": 10 * b}) for k, b in enumerate(BETAS)
]


def test_each_row_is_the_fit_of_that_run_alone():
    found = scan(RUNS, hamiltonian=glass(), workers=1)
    for result, (data, _), beta in zip(found.results, RUNS, BETAS, strict=True):
        assert result.groups == learn(data, hamiltonian=glass()).groups
        assert_near(result.parameters["beta"], beta)
    frame = found.to_frame()
    assert [*frame] == ["anneal_time", "verdict", "beta", "beta_uncertainty", "error"]
    assert [*frame.anneal_time] == [5, 10, 15]


def test_an_executor_and_local_processes_give_the_same_rows_with_progress(monkeypatch):
    monkeypatch.setattr(scanning, "_START_SECONDS", 0)
    heard = []
    with ThreadPoolExecutor(2) as executor:
        threaded = scan(RUNS, executor=executor, progress=lambda *report: heard.append(report))
    assert heard[-1] == ("fitting the runs", 3, 3)
    assert scan(RUNS, workers=2).results == threaded.results


def test_a_model_that_cannot_be_sent_away_is_fitted_here():
    runs = [(table(tfim(), t), {"temperature": t}) for t in (1.0, 2.0)]
    found = scan(runs, model=lambda coupling: tfim(3, coupling, 0.625 * coupling), workers=2)
    for result in found.results:
        assert_near(result.parameters["coupling"], 0.8)


def test_a_run_that_fails_is_a_row_that_says_why(tmp_path):
    found = scan([RUNS[0], ("gone.npy", {"anneal_time": 7}), RUNS[2]], workers=1)
    assert [result is None for result in found.results] == [False, True, False]
    assert "gone.npy: cannot read" in found.errors[1]
    assert "No result for run 1" in found.summary()
    found.save(path := tmp_path / "scan.json")
    assert Scan.load(path) == found
    with pytest.raises(InputError, match=r"Scan\.load"):
        Result.load(path)


def test_an_option_that_no_run_can_use_is_an_error():
    with pytest.raises(InputError, match=r"No run could be fitted.*no parameter 'K'"):
        scan(RUNS, model="tfim", fix={"K": 1}, workers=1)


def test_each_run_discovers_its_lattice_whatever_its_temperature():
    runs = [(data, {"temperature": 1 / beta}) for (data, _), beta in zip(RUNS, BETAS, strict=True)]
    found = scan(runs[1:], lattice="discover", workers=1)
    alone = [learn(data, lattice="discover").lattice for data, _ in runs[1:]]
    assert [result.lattice for result in found.results] == alone
    assert alone[0].edges == ((0, 1), (1, 2), (2, 3), (3, 4))


def test_runs_of_different_sizes_are_a_warning():
    found = scan([*RUNS[:2], (snapshots(glass(4), 1.0, 500), {"anneal_time": 1})], workers=1)
    assert any("index 2: this run has 4 qubits" in warning for warning in found.warnings)


def test_an_interrupt_keeps_the_runs_that_were_finished():
    def interrupt(stage, done, total):
        if stage == "fitting the runs" and done == 2:
            raise KeyboardInterrupt

    found = scan(RUNS, workers=1, progress=interrupt)
    assert found.interrupted
    assert [result is None for result in found.results] == [False, False, True]


def test_the_command_exits_0_whatever_the_verdicts_and_writes_its_files(
    tmp_path, monkeypatch, capsys
):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    spins = np.concatenate([1 - 2 * data.astype(int) for data, _ in RUNS])
    spins[-1500:, 2] *= -1
    times = np.repeat([5, 10, 15], 1500)
    pd.DataFrame(spins).assign(anneal_time=times).to_csv("samples.csv", index=False)
    terms = {"pauli": glass().strings.labels(), "coefficient": glass().coefficients.real}
    pd.DataFrame(terms).to_csv("programmed.csv", index=False)
    command = "scan samples.csv --by anneal_time --hamiltonian programmed.csv --workers 1"
    outputs = "--predict entropy --json s.json --csv s.csv --report s.html"
    assert main(f"{command} {outputs}".split()) == 0
    assert "2 consistent, 1 ruled out" in capsys.readouterr().out
    runs = json.loads((tmp_path / "s.json").read_text())["runs"]
    assert [run["conditions"] for run in runs] == [{"anneal_time": t} for t in (5, 10, 15)]
    assert runs[1]["groups"][0]["coefficient"] == pytest.approx(1.0, abs=0.15)
    frame = pd.read_csv("s.csv")
    assert [*frame.verdict] == ["consistent", "consistent", "ruled_out"]
    assert frame.entropy[1] == Scan.load("s.json").predict("entropy", run=1)["entropy"].value
    assert "Against anneal_time" in (tmp_path / "s.html").read_text("utf-8")


def test_scan_and_learn_have_the_same_keywords_and_defaults():
    _, *keywords = inspect.signature(learn).parameters.values()
    assert {k.name: k.default for k in keywords} == {f.name: f.default for f in fields(Options)}
