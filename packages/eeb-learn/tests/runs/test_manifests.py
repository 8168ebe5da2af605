"""Runs from files: manifests, --by, and the commands on them."""

import json

import numpy as np
import pandas as pd
import pytest
from run_cases import assert_near, glass, rydberg, snapshots, tfim

from eeb_learn import InputError, learn
from eeb_learn._cli import main

TEMPERATURES = (1.0, 1.5, 2.0)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Three runs in lab/, and a working directory that is not theirs."""
    (lab := tmp_path / "lab").mkdir()
    for k, temperature in enumerate(TEMPERATURES):
        np.save(lab / f"{k}.npy", snapshots(glass(), temperature, 2000, seed=k))
    np.save(lab / "small.npy", snapshots(glass(4), 1.0, 200))
    monkeypatch.chdir(tmp_path)
    return lab


def manifest(folder, text):
    (path := folder / "runs.csv").write_text(text, encoding="utf-8")
    return path


def bond(result):
    return result.to_frame().set_index("pauli").coefficient["Z0 Z1"]


@pytest.mark.parametrize(
    "text",
    [
        "file,temperature\n0.npy,1\n1.npy,1.5\n2.npy,2\n",
        "\ufefftemperature;File\r\n1;0.npy\r\n1,5;1.npy\r\n2;2.npy\r\n",
        "# Tuesday\n,file,temperature\n0,0.npy,1\n\n1,.\\1.npy,1.5\n2,2.npy,2",
    ],
)
def test_a_manifest_names_files_beside_itself(folder, text):
    result = learn(manifest(folder, text))
    assert [dict(run.conditions) for run in result.runs] == [
        {"temperature": t} for t in TEMPERATURES
    ]
    assert (result.verdict, result.warnings) == ("consistent", ())
    assert bond(result) == pytest.approx(-0.6, abs=0.08)


def test_a_frame_is_a_manifest_too(folder):
    frame = pd.DataFrame({"file": [f"lab/{k}.npy" for k in range(3)], "temperature": TEMPERATURES})
    assert [run.source for run in learn(frame).runs] == [*frame.file]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("gone.npy,2", r"runs.csv, row 4: .*gone.npy: cannot read"),
        ("2.npy,", "runs.csv, row 4: the condition temperature is empty"),
        ("2.npy", "runs.csv, row 4: the condition temperature is empty"),
        ("2.npy,warm", "runs.csv, row 4: expected a number .* 'warm'"),
        ("2.npy,0", "runs.csv, row 4: a temperature of 0"),
        (",2", "runs.csv, row 4: the cell that should name a file is empty"),
        ("small.npy,2", "runs.csv, row 4: this run has 4 qubits, and .*row 2 has 5"),
        ("runs.csv,2", "runs.csv, row 4: "),
    ],
)
def test_a_bad_row_is_named(folder, row, message):
    with pytest.raises(InputError, match=message):
        learn(manifest(folder, f"file,temperature\n0.npy,1\n1.npy,1.5\n{row}\n"))


@pytest.mark.parametrize("column", ["temperatrue", "T", "temperature_uK"])
def test_a_column_that_nearly_spells_a_parameter_is_a_warning(folder, column):
    result = learn(manifest(folder, f"file,{column}\n0.npy,1\n1.npy,1.5\n"), per_run="beta")
    (warning,) = result.warnings
    assert f"header row: {column!r} is no parameter" in warning
    assert "'temperature'" in warning


def test_a_column_in_another_case_is_used_with_a_warning(folder):
    result = learn(manifest(folder, "File,Temperature\n0.npy,1\n2.npy,2\n"))
    assert result.verdict == "consistent"
    assert "'Temperature' was taken as 'temperature'" in result.warnings[0]


def test_a_file_that_is_listed_twice_is_a_warning(folder):
    result = learn(manifest(folder, "file,temperature\n0.npy,1\n1.npy,1.5\n./0.npy,1\n"))
    assert any("row 4" in warning and "same data" in warning for warning in result.warnings)


def test_where_keeps_a_range_of_rows(folder):
    path = manifest(folder, "file,temperature\n0.npy,1\n1.npy,1.5\n2.npy,2\ngone.npy,0.5\n")
    assert [run.source for run in learn(path, where="temperature>1").runs] == ["1.npy", "2.npy"]


def test_one_run_without_units_gives_the_coefficients_of_beta_h(folder):
    result = learn(manifest(folder, "file,temperature\n2.npy,2\n"))
    assert (result.energies, result.known_temperature) == (False, 2.0)
    assert bond(result) == pytest.approx(-0.3, abs=0.08)


def samples_by(column, values, draws):
    frames = [
        pd.DataFrame(
            {
                "outcome": ["".join(map(str, row)) for row in bits],
                "basis": "Z" * bits.shape[1],
                column: value,
            }
        )
        for value, bits in zip(values, draws, strict=True)
    ]
    return pd.concat(frames, ignore_index=True)


def test_by_makes_runs_of_one_table_and_is_suggested_without():
    draws = [snapshots(glass(), t, 2000, seed=k) for k, t in enumerate(TEMPERATURES)]
    frame = samples_by("temperature", TEMPERATURES, draws)
    assert bond(learn(frame, by="temperature", model="ising")) == pytest.approx(-0.6, abs=0.08)
    said = " ".join(learn(frame, model="ising").warnings)
    assert "--by temperature" in said
    assert "--where" in said


def test_what_where_picks_is_a_condition_only_with_units():
    draws = [snapshots(rydberg(3, detuning=d), 3.0, 8000, seed=int(d)) for d in (3.0, 6.0)]
    frame = samples_by("delta", (3.0, 6.0), draws)
    assert_near(learn(frame, model="rydberg", where="delta=6").parameters["delta"], 2.0)
    result = learn(frame, model="rydberg", where="delta=6", units="MHz")
    assert_near(result.parameters["temperature"], 3.0)


def test_the_command_writes_every_output_of_a_joint_fit(folder, capsys):
    pytest.importorskip("matplotlib")
    path = manifest(folder, "file,hold\n0.npy,1\n1.npy,2\n2.npy,3\n")
    outputs = ["--json", "r.json", "--csv", "r.csv", "--report", "r.html"]
    assert main(["learn", str(path), "--per-run", "beta", *outputs]) == 0
    assert "3 runs of 5 qubits" in capsys.readouterr().out
    runs = json.loads((folder.parent / "r.json").read_text())["runs"]
    assert [run["groups"][0]["coefficient"] for run in runs] == pytest.approx(
        [1, 2 / 3, 0.5], abs=0.1
    )
    assert "Against hold" in (folder.parent / "r.html").read_text("utf-8")
    assert main(["learn", str(path)]) == 3


def test_no_output_replaces_a_file_of_the_manifest(folder, capsys):
    path = manifest(folder, "file\n0.npy\n1.npy\n")
    assert main(["learn", str(path), "--json", "lab/1.npy"]) == 2
    assert "would overwrite an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    "flags",
    [
        ["--model", "tfim", "--model", "xxz"],
        ["--fix", "J=1", "--fix", "J=2"],
        ["--seed", "0", "--seed", "1"],
    ],
)
def test_a_flag_given_twice_must_agree(flags, capsys):
    with pytest.raises(SystemExit):
        main(["learn", "data.csv", *flags])
    assert "given twice" in capsys.readouterr().err


def test_the_same_value_may_be_given_twice_and_a_huge_start_may_not(tmp_path, capsys):
    np.save(path := tmp_path / "z.npy", snapshots(tfim(), 1.0, 100))
    assert (
        main(["learn", str(path), "--model", "tfim", "--model", "tfim", "--start", "J=1e300"]) == 2
    )
    assert "J = 1e+300 is too large" in capsys.readouterr().err
