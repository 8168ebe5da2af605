"""Test options shared by the whole repository."""

import importlib

import pytest


def pytest_addoption(parser):
    parser.addoption(
        "--require-imports",
        action="store_true",
        help="fail, rather than skip, where pytest.importorskip finds a library missing",
    )


def pytest_configure(config):
    if config.getoption("--require-imports"):
        patch = pytest.MonkeyPatch()
        patch.setattr(pytest, "importorskip", lambda name, *_, **__: importlib.import_module(name))
        config.add_cleanup(patch.undo)
