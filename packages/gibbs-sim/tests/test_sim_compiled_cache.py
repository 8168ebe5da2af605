"""Compiled code on disk: whatever happens to it costs only a compilation."""

import runpy

import numba
import pytest

SOURCE = """
from gibbs_sim._worldlines.kernels.compiling import entrance

@entrance
def double(x):
    return 2 * x
"""


@pytest.fixture
def is_loaded(tmp_path, monkeypatch):
    """Runs a fresh copy of a function, and tells whether its code came from the disk."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "doubling.py").write_text(SOURCE)

    def run():
        double = runpy.run_module("doubling", run_name="__main__")["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return run


def flip_a_byte(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda content: b""),
        ("nbi", lambda content: content[:-20]),
        ("nbc", lambda content: content[:100]),
        ("nbc", flip_a_byte),
    ],
    ids=["empty index", "cut index", "cut code", "altered code"],
)
def test_a_damaged_file_is_replaced(is_loaded, tmp_path, suffix, damage):
    assert not is_loaded()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert not is_loaded()
    assert is_loaded()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_can_be_neither_read_nor_written_is_passed_over(is_loaded, tmp_path, suffix):
    is_loaded()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.unlink()
    path.mkdir()
    assert not is_loaded()
