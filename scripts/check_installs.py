"""Build every wheel and sdist, install each package alone, and run its README's opening example.

Each package is installed from the wheels and from a local git URL, with pip and with uv, into a
fresh environment outside the checkout.
"""

import argparse
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]

# What installing a package must not bring along.
HEAVY = {"physics-tenpy", "mosek", "dask", "distributed", "matplotlib", "qiskit", "pennylane"}
UNWANTED = {
    "pauli-algebra": HEAVY | {"pandas", "hypothesis"},
    "gibbs-sim": HEAVY - {"physics-tenpy"},
    "eeb-learn": HEAVY,
    "eeb-experiments": {"mosek"},
}

# Prints each installed distribution, and whether it came from a path or URL rather than an index.
LIST_INSTALLED = """
import importlib.metadata as m, json
print(json.dumps({d.name: bool(d.read_text("direct_url.json")) for d in m.distributions()}))
"""


class Package(NamedTuple):
    name: str
    folder: str
    requires: set[str]
    commands: list[str]


def run(*command: str | Path, cwd: Path) -> str:
    finished = subprocess.run(
        command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if finished.returncode:
        sys.exit(f"{finished.stdout}{finished.stderr}\nfailed: {' '.join(map(str, command))}")
    return finished.stdout


def normalised(requirement: str) -> str:
    return re.sub(r"[_.]", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def read_packages() -> list[Package]:
    packages = []
    for path in sorted(ROOT.glob("packages/*/pyproject.toml")):
        project = tomllib.loads(path.read_text("utf-8"))["project"]
        requires = set(map(normalised, project["dependencies"]))
        commands = list(project.get("scripts", {}))
        packages.append(Package(project["name"], path.parent.name, requires, commands))
    return packages


def commit_snapshot(repository: Path) -> None:
    """Commit the packages as they are now to a new repository, so that edits are tested too."""
    litter = shutil.ignore_patterns(".*", "__pycache__", "dist")
    shutil.copytree(ROOT / "packages", repository / "packages", ignore=litter)
    shutil.copy(ROOT / "pyproject.toml", repository)
    settings = ["-c", "user.name=snapshot", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], [*settings, "commit", "--message=Snapshot"]):
        run("git", *arguments, cwd=repository)


def build(package: Package, work: Path) -> Path:
    """Build the sdist and, from that, the wheel."""
    output = work / "dist" / package.name
    source = f"repository/packages/{package.folder}"
    run("uv", "build", "--build-constraints=pins.txt", "--out-dir", output, source, cwd=work)
    (_,), (wheel,) = output.glob("*.tar.gz"), output.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        if f"{package.name.replace('-', '_')}/py.typed" not in archive.namelist():
            sys.exit(f"{wheel.name} lacks py.typed")
    return wheel


def install(installer: str, requirements: list[str], work: Path) -> Path:
    """Install into a fresh environment, and return its Python."""
    run("uv", "venv", "--clear", "--python", sys.executable, "environment", cwd=work)
    python = work / "environment/bin/python"
    pins = ["--constraint=pins.txt", "--build-constraint=pins.txt"]
    if installer == "uv":
        run("uv", "pip", "install", "--python", python, *pins, *requirements, cwd=work)
    else:
        run("pip", "--python", python, "install", "--no-compile", *pins, *requirements, cwd=work)
    return python


def check(package: Package, python: Path, ours: set[str], work: Path) -> None:
    listed = json.loads(run(python, "-c", LIST_INSTALLED, cwd=work))
    is_local = {normalised(name): local for name, local in listed.items()}
    wanted = {package.name} | (package.requires & ours)
    if unwanted := is_local.keys() & (UNWANTED[package.name] | (ours - wanted)):
        sys.exit(f"{package.name} brought along {', '.join(sorted(unwanted))}")
    if foreign := [name for name in wanted if not is_local.get(name)]:
        sys.exit(f"{', '.join(foreign)} did not come from this repository")
    for command in package.commands:
        run(python.with_name(command), "--help", cwd=work)
    readme = ROOT / "packages" / package.folder / "README.md"
    run(python, ROOT / "scripts/run_examples.py", "--opening", readme, cwd=work)


def main() -> None:
    packages = read_packages()
    ours = {package.name for package in packages}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=sorted(ours), help="install only this package")
    only = parser.parse_args().only
    os.environ.pop("PYTHONPATH", None)

    with tempfile.TemporaryDirectory() as directory:
        work = Path(directory)
        # pip accepts hashes only if every requirement has one, and a git URL cannot.
        pins = (ROOT / "requirements.txt").read_text("utf-8")
        (work / "pins.txt").write_text(re.sub(r" \\\n +--hash=\S+", "", pins))
        commit_snapshot(work / "repository")
        url = f"git+{(work / 'repository').as_uri()}#subdirectory=packages"
        sources = {
            "wheels": {package.name: str(build(package, work)) for package in packages},
            "git": {
                package.name: f"{package.name} @ {url}/{package.folder}" for package in packages
            },
        }
        for package, installer, source in itertools.product(packages, ("uv", "pip"), sources):
            if only in (None, package.name):
                print(f"{package.name} from {source} with {installer}", flush=True)
                # Only uv, and only from git, finds sibling packages by itself. Left unnamed, they
                # would be sought on the public index, where these names are not ours.
                siblings = (
                    set() if (installer, source) == ("uv", "git") else package.requires & ours
                )
                requirements = [sources[source][name] for name in (package.name, *siblings)]
                check(package, install(installer, requirements, work), ours, work)


if __name__ == "__main__":
    main()
