"""The site: the README, docs/ and the packages' pages. `./run nox -s site` builds it."""

import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

project = html_title = "eeb-learn"
extensions = [
    *("myst_parser", "sphinxcontrib.mermaid", "sphinxarg.ext"),
    *("sphinx.ext.autodoc", "sphinx.ext.napoleon"),
]
html_theme = "furo"
html_show_copyright = html_copy_source = False

# The source folder is the repository's root, so that links work both there and on the site.
root_doc = "README"
include_patterns = ["README.md", "docs/**", "examples/README.md", "packages/*/*.md"]
myst_heading_anchors = 4
myst_ref_domains = ["std", "py"]
myst_fence_as_directive = ["mermaid", "math"]
myst_enable_extensions = ["dollarmath"]

default_role = "py:obj"
suppress_warnings = ["ref.python"]  # A bare name in backticks may be that of several members.
napoleon_use_ivar = True
autodoc_member_order = "bysource"
autodoc_typehints = "none"

# For each heading of the side bar its pages, which the patterns complete in alphabetical order.
_SIDE_BAR = {
    "How to": ["docs/howto/*", "examples/README"],
    "Methods and engines": ["docs/methods/index", "docs/methods/*"],
    "Reference": ["docs/reference/*"],
    "Packages": ["packages/*/README", "packages/*/CHANGELOG"],
    "Development": ["docs/development/*"],
}


def _add_side_bar(app: Sphinx, name: str, source: list[str]) -> None:
    """The README itself stays plain Markdown."""
    if name == root_doc:
        for caption, pages in _SIDE_BAR.items():
            lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def _keep_bars(app: Sphinx, *about: Any) -> None:
    """In a docstring, |x| is an absolute value and not a substitution."""
    lines: list[str] = about[-1]
    lines[:] = [
        line if ">>>" in line or "``" in line else line.replace("|", r"\|") for line in lines
    ]


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_side_bar)
    app.connect("autodoc-process-docstring", _keep_bars)
    app.connect("build-finished", _add_index)
