"""Test options shared by the whole repository."""

import importlib

import pytest

# These are too heavy for the checks, or conflict with their pins. Their tests run where they are
# installed, and files of their formats are tested without them.
UNPINNED = ("bloqade", "pulser", "pytket", "netket", "h5netcdf", "braket.program_sets")


def pytest_addoption(parser):
    parser.addoption(
        "--require-imports",
        action="store_true",
        help="fail, rather than skip, where pytest.importorskip finds a pinned library missing",
    )


def pytest_configure(config):
    import_or_skip = pytest.importorskip

    def required(name, *_, **__):
        return (import_or_skip if name.startswith(UNPINNED) else importlib.import_module)(name)

    if config.getoption("--require-imports"):
        patch = pytest.MonkeyPatch()
        patch.setattr(pytest, "importorskip", required)
        config.add_cleanup(patch.undo)
