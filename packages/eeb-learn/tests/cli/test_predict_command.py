"""``eeb-learn predict`` on a saved result, a joint fit and a scan."""

import json

import numpy as np
import pytest
from predicted_cases import result_of

from eeb_learn._cli import main


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_result_that_was_ruled_out_exits_0_and_says_so(capsys):
    result_of({"Z0": 0.5}, 1, error=0.01, verdict="ruled_out").save("result.json")
    assert main(["predict", "result.json", "Z0", "spectrum:2", "--json", "-"]) == 0
    printed = capsys.readouterr()
    saved = json.loads(printed.out)
    assert saved["verdict"] == "ruled_out"
    assert "ruled out" in printed.err
    assert saved["predictions"]["Z0"]["value"] == pytest.approx(-np.tanh(0.5))
    assert np.diff(saved["predictions"]["spectrum:2"]["value"]) == pytest.approx([1])
    assert main(["predict", "result.json", "Z0", "--json", "result.json"]) == 2


@pytest.mark.parametrize("command", ["learn", "scan"])
def test_any_run_of_a_series(command, capsys, tmp_path):
    for temperature in (1, 2):
        rows = f"pauli,value,stderr\nX0,0,1e-4\nY0,0,1e-4\nZ0,{-np.tanh(1 / temperature)},1e-4\n"
        (tmp_path / f"{temperature}.csv").write_text(rows)
    (tmp_path / "runs.csv").write_text("file,temperature\n1.csv,1\n2.csv,2\n")
    assert main([command, "runs.csv", "--json", "all.json", "--workers", "1", "-q"]) == 0
    assert main(["predict", "all.json", "energy"]) == 2
    assert "--run" in capsys.readouterr().err
    assert main(["predict", "all.json", "energy", "--run", "1", "--json", "-"]) == 0
    energy = json.loads(capsys.readouterr().out)["predictions"]["energy"]
    assert energy["value"] == pytest.approx(-np.tanh(0.5), abs=1e-4)
