"""Every check. `./run nox` runs the default sessions, and `./run nox --list` describes them all.

Arguments after `--` go to the session's main command: `./run nox -s cross -- -k imports`.
"""

import os
import tomllib
from pathlib import Path
from typing import Any

import nox

nox.options.default_venv_backend = "uv"
nox.options.download_python = "never"
nox.options.error_on_missing_interpreters = True
nox.options.allow_parallel = True
nox.options.parallel = os.cpu_count()

PINS = "requirements.txt"
PACKAGES = ["pauli-algebra", "gibbs-sim", "eeb-learn", "experiments"]
PYTHONS = ["3.11", "3.12", "3.13"]

# The tests' matrices are small, and sessions may run side by side.
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
# Old libraries use what the newest versions of their own dependencies deprecate.
OLD_LIBRARIES = ["-W", "ignore::DeprecationWarning"]
LOWEST_TESTS = ["certified_bounds", "estimate_record", "parameter_covariance"]


def read_project(folder: str) -> dict[str, Any]:
    return tomllib.loads(Path(folder, "pyproject.toml").read_text("utf-8"))


def package(name: str, *, extras: bool = False, tests: bool = False) -> list[str]:
    """Arguments that install a package from this checkout, along with those it depends on."""
    folder = f"./packages/{name}"
    optional = read_project(folder)["project"].get("optional-dependencies", {}) if extras else {}
    arguments = ["-e", f"{folder}[{','.join(optional)}]"]
    return [*arguments, "--group", f"{folder}/pyproject.toml:test"] if tests else arguments


def everything() -> list[str]:
    return [word for name in PACKAGES for word in package(name, extras=True, tests=True)]


def install(session: nox.Session, *arguments: str) -> None:
    """Install these and nothing else, at the pinned versions and with their hashes checked."""
    session.install("--exact", "--constraints", PINS, "--build-constraints", PINS, *arguments)


def install_lowest(session: nox.Session, *arguments: str) -> None:
    """On a newer Python, the lowest version is the first with a wheel for it. QICS has none."""
    wheels = ["--only-binary=:all:", "--no-binary=qics"]
    session.install("--resolution=lowest-direct", *wheels, *arguments)


def pytest(session: nox.Session, *arguments: str) -> None:
    session.run("pytest", "-q", *arguments, *session.posargs, env=ONE_THREAD)


def unit_tests(name: str) -> list[str]:
    return [f"packages/{name}/tests", f"--ignore=packages/{name}/tests/interop"]


@nox.session
def lint(session: nox.Session) -> None:
    """Ruff's rules and formatting."""
    install(session, "--group", "lint")
    session.run("ruff", "check", *session.posargs)
    session.run("ruff", "format", "--check")


@nox.session
def types(session: nox.Session) -> None:
    """Strict mypy."""
    install(session, *everything(), "--group", "types", "--group", "run")
    session.run("mypy", *session.posargs)


@nox.session
@nox.parametrize("name", PACKAGES, ids=PACKAGES)
def tests(session: nox.Session, name: str) -> None:
    """One package's tests, with only what that package declares."""
    install(session, *package(name, tests=True))
    pytest(session, *unit_tests(name))


@nox.session
def extras(session: nox.Session) -> None:
    """The tests of eeb-learn that its extras bear on; a missing library fails."""
    install(session, *package("eeb-learn", extras=True, tests=True))
    folder = Path("packages/eeb-learn/tests")
    # With pyarrow, every CSV may take another path.
    files = [
        str(path)
        for path in sorted(folder.rglob("test_*.py"))
        if path.parent.name != "interop"
        and (path.is_relative_to(folder / "data") or "importorskip" in path.read_text("utf-8"))
    ]
    pytest(session, "--require-imports", *files)


@nox.session
def lowest(session: nox.Session) -> None:
    """The tests that lean hardest on SciPy and NumPy, at their lowest declared versions."""
    install_lowest(session, *package("eeb-learn", tests=True))
    files = [f"packages/eeb-learn/tests/methods/test_{name}.py" for name in LOWEST_TESTS]
    pytest(session, *OLD_LIBRARIES, "-m", "not slow", *files)


@nox.session
def cross(session: nox.Session) -> None:
    """Tests that span packages: import directions, the public API, simulate and learn."""
    install(session, *everything())
    pytest(session, "--require-imports", "tests", "--ignore=tests/interop", "--ignore=tests/docs")


@nox.session
def interop(session: nox.Session) -> None:
    """Tests against the real Qiskit, Cirq, dimod and other libraries; a missing library fails."""
    install(session, *everything(), "--group", "interop")
    folders = [*Path().glob("packages/*/tests/interop"), *Path().glob("tests/interop")]
    pytest(session, "--require-imports", *sorted(map(str, folders)))


@nox.session
def docs(session: nox.Session) -> None:
    """Every example in the READMEs, docs and docstrings."""
    install(session, *everything(), "--group", "interop")
    sources = [f"packages/{name}/src" for name in PACKAGES]
    pytest(session, "--doctest-modules", *sources, "tests/docs")


@nox.session
def site(session: nox.Session) -> None:
    """Build the manual as a searchable site in site/. A broken link fails."""
    install(session, *everything(), "--group", "site")
    options = ["--quiet", "--fail-on-warning", "--fresh-env", "--conf-dir=docs"]
    session.run("sphinx-build", *options, *session.posargs, ".", "site")


@nox.session
def installs(session: nox.Session) -> None:
    """Build each package, install it alone in four ways, and run its README's example."""
    install(session, "uv", "pip")
    session.run("python", "scripts/check_installs.py", *session.posargs, env=ONE_THREAD)


@nox.session(default=False, allow_parallel=False)
def quick(session: nox.Session) -> None:
    """Ruff, and the unit tests that are not marked slow, on all cores."""
    install(session, *everything(), "--group", "lint", "--group", "quick")
    session.run("ruff", "check")
    tests = [word for name in PACKAGES for word in unit_tests(name)]
    pytest(session, "--numprocesses=auto", "-m", "not slow", *tests)


@nox.session(python=PYTHONS, default=False)
@nox.parametrize("lowest", [False, True], ids=["pinned", "lowest"])
def versions(session: nox.Session, lowest: bool) -> None:
    """All unit tests on each Python, at the pinned and at the lowest declared versions."""
    arguments = [word for name in PACKAGES for word in unit_tests(name)]
    if not lowest:
        install(session, *everything())
    else:
        install_lowest(session, *everything())
        arguments += OLD_LIBRARIES
    pytest(session, *arguments)


@nox.session(default=False, allow_parallel=False)
def container(session: nox.Session) -> None:
    """Build the image with buildah, and compare its smoke sweep with the host's."""
    install(session, *everything())
    session.run("python", "scripts/check_container.py", *session.posargs)


@nox.session(default=False, allow_parallel=False)
def pauli_benchmark(session: nox.Session) -> None:
    """Time pauli-algebra against Qiskit and Stim."""
    install(session, *package("pauli-algebra"), "qiskit", "stim")
    script = "packages/pauli-algebra/benchmarks/against_qiskit_and_stim.py"
    session.run("python", script, *session.posargs)


@nox.session(default=False, allow_parallel=False)
def record_api(session: nox.Session) -> None:
    """Rewrite tests/public_api.txt after a deliberate addition to the public API."""
    install(session, *everything())
    session.run("python", "tests/public_api.py")


@nox.session(default=False, allow_parallel=False, venv_backend="none")
def pin(session: nox.Session) -> None:
    """Rewrite requirements.txt from the pyprojects. Add `-- --upgrade` for newer versions."""
    projects = [read_project(f"packages/{name}") for name in PACKAGES]
    ours = [project["project"]["name"] for project in projects]
    arguments = [f"packages/{name}/pyproject.toml" for name in PACKAGES]
    arguments += [f"--group=packages/{name}/pyproject.toml:test" for name in PACKAGES]
    arguments += [f"--group={group}" for group in read_project(".")["dependency-groups"]]
    arguments += [f"--no-emit-package={name}" for name in ours]
    session.run(
        *("uv", "pip", "compile", "--quiet", "--all-extras", "--generate-hashes", "--no-annotate"),
        # One version of each library for every platform and Python, where that is possible.
        *("--universal", f"--python-version={PYTHONS[0]}", "--fork-strategy=fewest"),
        *("--custom-compile-command=./run nox -s pin", f"--output-file={PINS}"),
        *arguments,
        *session.posargs,
    )
