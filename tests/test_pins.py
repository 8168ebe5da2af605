"""requirements.txt is complete and current. `./run nox -s pin` rewrites it."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
TEXT = (ROOT / "requirements.txt").read_text("utf-8")
ENTRIES = [line for line in TEXT.replace("\\\n", "").splitlines() if not line.startswith("#")]


def test_every_entry_is_an_exact_version_with_hashes_and_no_address():
    entry = re.compile(r"[\w-]+==\S+( ; .*?)?( +--hash=sha256:[0-9a-f]{64})+")
    assert [line[:60] for line in ENTRIES if not entry.fullmatch(line)] == []
    assert "://" not in TEXT


def test_every_declared_requirement_is_pinned_within_its_range():
    versions = {}
    for line in ENTRIES:
        name, version = line.split()[0].split("==")
        versions.setdefault(name, []).append(version)
    groups = []
    for path in [ROOT / "pyproject.toml", *ROOT.glob("packages/*/pyproject.toml")]:
        document = tomllib.loads(path.read_text("utf-8"))
        groups += document["dependency-groups"].values()
        if project := document.get("project"):
            versions[project["name"]] = [project["version"]]
            groups += [project["dependencies"], document["build-system"]["requires"]]
            groups += project.get("optional-dependencies", {}).values()

    def is_pinned(requirement):
        pinned = versions.get(canonicalize_name(requirement.name), [])
        return pinned and all(version in requirement.specifier for version in pinned)

    assert [line for group in groups for line in group if not is_pinned(Requirement(line))] == []
