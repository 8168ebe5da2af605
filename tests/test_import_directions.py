"""Imports point one way: between the packages, and along the flow of data inside eeb_learn."""

import ast
import graphlib
import re
import sys
import tomllib
from collections import defaultdict
from functools import cache
from importlib.metadata import packages_distributions
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = {path.parent.name: path.parent for path in ROOT.glob("packages/*/src/*/__init__.py")}

MAY_IMPORT = {
    "pauli_algebra": set(),
    "gibbs_sim": {"pauli_algebra"},
    "eeb_learn": {"pauli_algebra"},
    "eeb_experiments": {"pauli_algebra", "gibbs_sim", "eeb_learn"},
}

# A part of eeb_learn may import from the layers listed before its own.
LAYERS = [
    {"_vocabulary"},
    {"_execution"},
    {"_data", "solvers"},
    {"_io"},
    {"_model", "_simulators"},
    {"_result", "eeb"},
    {"_methods", "theory", "_report", "_predict"},
    {"_runs", "_plan"},
    {"_api"},
    {"__init__"},
    {"_cli"},
    {"__main__"},
]
# The released `expectations` of shots take a calibration file, so that call reaches up to read it.
RELEASED_SHORTCUT = ("_data", ("eeb_learn", "_io", "readout"), "call")

# These libraries are imported only by converters, which are handed or asked for their objects.
CONVERTED = {"qiskit", "pennylane", "stim", "openfermion", "dimod"}


class Import(NamedTuple):
    source: tuple[str, ...]  # the importing file, as parts of a dotted name
    target: tuple[str, ...]  # the imported module, then the name taken from it
    when: str  # "import", "call" or "type checking"

    def __str__(self):
        return f"{'.'.join(self.source)} imports {'.'.join(self.target)}"


def imports_in(node, source, when="import"):
    if isinstance(node, ast.Import):
        yield from (Import(source, tuple(alias.name.split(".")), when) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = (*source[: -node.level], *(node.module or "").split("."))
        for alias in node.names:
            yield Import(source, tuple(filter(None, (*module, alias.name))), when)
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        for child in node.body:
            yield from imports_in(child, source, "type checking")
        for child in node.orelse:
            yield from imports_in(child, source, when)
    else:
        when = "call" if isinstance(node, ast.FunctionDef) else when
        for child in ast.iter_child_nodes(node):
            yield from imports_in(child, source, when)


@cache
def imports_under(folder):
    return [
        found
        for path in sorted(folder.rglob("*.py"))
        for found in imports_in(
            ast.parse(path.read_text("utf-8")),
            path.relative_to(folder.parent).with_suffix("").parts,
        )
    ]


def layer_of(part):
    for height, layer in enumerate(LAYERS):
        if part in layer:
            return height
    if any(FOLDERS["eeb_learn"].glob(f"{part}.py")) or (FOLDERS["eeb_learn"] / part).is_dir():
        pytest.fail(f"eeb_learn/{part} must belong to a part that has a place in LAYERS")
    return layer_of("__init__")


def is_released_shortcut(found):
    return (found.source[1], found.target[:3], found.when) == RELEASED_SHORTCUT


def runs_against_the_flow(found):
    if found.target[0] != "eeb_learn":
        return False
    source, target = found.source[1], (*found.target, "__init__")[1]
    if source == target or is_released_shortcut(found):
        return False
    return layer_of(target) >= layer_of(source)


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_every_package_has_a_rule():
    assert set(FOLDERS) == set(MAY_IMPORT)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_packages_and_their_tests_import_only_downwards(package):
    forbidden = set(MAY_IMPORT) - MAY_IMPORT[package] - {package}
    imports = imports_under(FOLDERS[package]) + imports_under(FOLDERS[package].parents[1] / "tests")
    assert [str(found) for found in imports if found.target[0] in forbidden] == []


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_no_package_imports_the_private_names_of_another(package):
    others = set(MAY_IMPORT) - {package}
    imports = [found for found in imports_under(FOLDERS[package]) if found.target[0] in others]
    assert [str(found) for found in imports if any(map(is_private, found.target))] == []


def test_data_flows_one_way_through_eeb_learn():
    imports = imports_under(FOLDERS["eeb_learn"])
    assert [str(found) for found in imports if runs_against_the_flow(found)] == []


def circle_among(imports, modules):
    """A circle of files, or of the files and folders within one folder; None if there is none."""
    graph = {}
    for found in imports:
        ends = (found.target[:end] for end in range(len(found.target), 0, -1))
        target = next((m for end in ends for m in (end, (*end, "__init__")) if m in modules), None)
        if target not in (None, found.source):
            parts = zip(found.source, target, strict=False)
            fork = next(depth for depth, (a, b) in enumerate(parts, start=1) if a != b)
            graph.setdefault(found.source[:fork], set()).add(target[:fork])
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return [".".join(name) for name in error.args[1]]
    return None


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_no_package_has_an_import_circle(package):
    folder = FOLDERS[package]
    modules = {p.relative_to(folder.parent).with_suffix("").parts for p in folder.rglob("*.py")}
    imports = [found for found in imports_under(folder) if not is_released_shortcut(found)]
    assert circle_among(imports, modules) is None


def test_a_circle_through_a_function_and_a_folder_is_noticed():
    files = {
        ("p", "a"): "def f():\n from p.b.c import x",
        ("p", "b", "c"): "",
        ("p", "b", "d"): "if TYPE_CHECKING:\n import p.a",
    }
    imports = [found for name, code in files.items() for found in imports_in(ast.parse(code), name)]
    assert set(circle_among(imports, files)) == {"p.a", "p.b"}
    assert circle_among(imports[:1], files) is None


def test_only_the_registry_knows_the_methods():
    folders = {path.parent.name for path in FOLDERS["eeb_learn"].glob("_methods/*/method.py")}
    assert len(folders) >= 2
    assert [
        str(found)
        for found in imports_under(FOLDERS["eeb_learn"])
        if found.target[:2] == ("eeb_learn", "_methods")
        and found.target[2] in folders
        and found.source[:3] != found.target[:3]
        and found.source != ("eeb_learn", "__init__")  # It lists the public names.
    ] == []


def test_no_two_classes_of_eeb_learn_share_a_name():
    files_of = defaultdict(list)
    for path in sorted(FOLDERS["eeb_learn"].rglob("*.py")):
        for name in re.findall(r"^class _*(\w+)", path.read_text("utf-8"), re.MULTILINE):
            files_of[name].append(path.relative_to(FOLDERS["eeb_learn"]).as_posix())
    assert {name: files for name, files in files_of.items() if len(files) > 1} == {}


def test_the_top_level_of_eeb_learn_holds_only_its_parts():
    assert {path.name for path in FOLDERS["eeb_learn"].glob("*.py")} == {
        "__init__.py",
        "__main__.py",
    }


def test_solvers_know_nothing_of_paulis():
    imports = imports_under(FOLDERS["eeb_learn"] / "solvers")
    assert imports
    assert [str(found) for found in imports if found.target[0] == "pauli_algebra"] == []


@pytest.mark.parametrize(
    ("source", "code", "backwards"),
    [
        ("_data", "from eeb_learn.eeb import MomentIndex", True),
        ("_data", "def f():\n from .._cli import main", True),
        ("_data", "from eeb_learn import learn", True),
        ("solvers", "import eeb_learn._data.table", True),
        ("eeb", "from eeb_learn._methods import registry", True),
        ("_result", "def f():\n from eeb_learn._report import page", True),
        ("eeb", "from eeb_learn._data.table import ExpectationTable", False),
    ],
)
def test_the_rule_notices_imports_in_any_spelling(source, code, backwards):
    (found,) = imports_in(ast.parse(code), ("eeb_learn", source, "file"))
    assert runs_against_the_flow(found) == backwards


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_every_imported_library_is_declared(package):
    def normalised(requirement):
        return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", requirement).group()).lower()

    text = (FOLDERS[package].parents[1] / "pyproject.toml").read_text("utf-8")
    project = tomllib.loads(text)["project"]
    extras = project.get("optional-dependencies", {}).values()
    declared = {normalised(r) for group in (project["dependencies"], *extras) for r in group}
    # `distributed` is what the requirement dask[distributed] installs.
    declared |= set(re.findall(r"\[(\w+)\]", " ".join(project["dependencies"])))
    libraries = {found.target[0] for found in imports_under(FOLDERS[package])}
    providers = packages_distributions()
    undeclared = {
        library
        for library in libraries - sys.stdlib_module_names - CONVERTED - {package}
        if declared.isdisjoint(map(normalised, providers.get(library, [library])))
    }
    assert undeclared == set()
