"""`./run`, in a copy of the repository and without a network."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = ["run", "requirements.txt", "pyproject.toml", "packages/eeb-learn/pyproject.toml"]


@pytest.fixture
def checkout(tmp_path):
    """A checkout whose environment counts as set up."""
    root = tmp_path / "a checkout"
    for name in SOURCES:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, root / name)
    (root / ".venv/bin").mkdir(parents=True)
    (root / ".venv/bin/python").symlink_to(sys.executable)
    script = runpy.run_path(str(root / "run"))
    script["STAMP"].write_bytes(b"\n".join(script["expected_stamp"]()))
    return root


def run(root, *command):
    offline = {**os.environ, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(root), "UV_OFFLINE": "1"}
    return subprocess.run(
        [sys.executable, root / "run", *command],
        cwd=root.parent,
        env=offline,
        capture_output=True,
        text=True,
    )


def is_current(root):
    script = runpy.run_path(str(root / "run"))
    return script["read_stamp"]() == script["expected_stamp"]()


def test_a_command_keeps_its_directory_arguments_and_status(checkout):
    done = run(checkout, "sh", "-c", 'pwd -P; command -v python; echo "$1"; exit 3', "sh", "a  b")
    expected = [str(checkout.parent), str(checkout / ".venv/bin/python"), "a  b"]
    assert (done.returncode, done.stdout.splitlines(), done.stderr) == (3, expected, "")


def test_usage_errors(checkout):
    assert run(checkout).returncode == 2
    done = run(checkout, "no-such-command")
    assert done.returncode == 127
    assert "cannot run 'no-such-command'" in done.stderr


@pytest.mark.parametrize("name", SOURCES)
def test_an_edit_makes_the_environment_stale(checkout, name):
    assert is_current(checkout)
    with (checkout / name).open("a") as file:
        file.write("\n")
    assert not is_current(checkout)


def test_a_move_or_a_lost_interpreter_makes_the_environment_stale(checkout):
    moved = checkout.rename(checkout.with_name("moved"))
    assert not is_current(moved)
    assert is_current(moved.rename(checkout))
    (checkout / ".venv/bin/python").unlink()
    assert not is_current(checkout)


def test_a_failed_set_up_runs_nothing_and_is_not_taken_for_finished(checkout):
    (checkout / ".venv/stamp").unlink()
    done = run(checkout, "echo", "ran")
    assert (done.returncode, done.stdout) == (1, "")
    assert "could not set up" in done.stderr
    assert not is_current(checkout)
