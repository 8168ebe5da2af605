"""``eeb-learn inspect``: what it shows, and that its command works."""

import shlex

import numpy as np
import pytest

from eeb_learn._api.inspect import inspect
from eeb_learn._cli import main
from eeb_learn._io.inspection import trial

IMAGES = np.random.default_rng(0).random((2, 2, 3, 300)) < 0.4


@pytest.fixture
def sweep(tmp_path):
    np.savez(tmp_path / "my sweep.npz", images=IMAGES, hold=[0.5, 1.0, 2.0])
    return tmp_path / "my sweep.npz"


def test_it_shows_the_arrays_the_refusal_and_a_command_that_runs(sweep, capsys):
    assert main(["inspect", str(sweep)]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for part in ("images 2×2×3×300 bool", "0.5, 1, 2", "refuse", "hold = 2 300 snapshots of a 2×2"):
        assert part in shown
    command = shlex.split(inspect(sweep).command)
    assert command[:2] == ["eeb-learn", "scan"]
    assert main([*command[1:], "--workers", "1"]) == 0


@pytest.mark.parametrize("shape", [(300, 4), (300, 2, 2), (4, 300, 2), (2, 2, 3, 300)])
def test_shapes_alone_give_what_reading_gives(tmp_path, monkeypatch, shape):
    np.savez(path := tmp_path / "a.npz", spins=np.resize(IMAGES, shape), hold=[0.5, 1.0, 2.0])
    read = inspect(path)
    monkeypatch.setattr(trial, "_MOST_VALUES", 1024)
    guessed = inspect(path)
    assert "not all read" in guessed.notes[-1]
    assert (guessed.runs, guessed.command) == (read.runs, read.command)
    assert bool(guessed.refusal) == bool(read.refusal)


def test_it_finds_the_runs_of_a_table(tmp_path):
    (path := tmp_path / "a.csv").write_text("s0,s1,time\n1,1,5\n1,-1,5\n-1,1,20\n")
    found = inspect(path)
    assert found.contents[2] == ("time", "3 rows", "numbers", "5, 20")
    assert [run.conditions for run in found.runs] == [{"time": 5}, {"time": 20}]
    assert found.command.endswith("a.csv --by time")
    assert found.refusal is None


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        ("1.0 2.5\n2.0 3.1\n3.0 2.2\n", ["(column 2)", "2.2, 2.5, 3.1", "--columns NAMES"]),
        ('{"a": {"b": [1.5, 2]}, "\\u001b[2J": null}', ["a/b", "1.5, 2", "\\x1b[2J"]),
        ('{"XZ": {"01": 3}}', ["With --format standard", "3 shots of 2 sites"]),
        ("file,T\nmissing.npy,2\n", ["manifest", "T = 2", "which is missing"]),
        ("Dear diary\n", ["Dear", "refuse"]),
    ],
)
def test_any_file_is_shown(tmp_path, content, parts):
    (path := tmp_path / "a").write_text(content)
    shown = str(inspect(path))
    assert [part for part in parts if part not in shown] == []
    assert "\x1b" not in shown


def test_a_missing_file_is_bad_input(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "none")]) == 2
    assert "cannot read the file" in capsys.readouterr().err
