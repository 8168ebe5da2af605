"""Run the examples of one Markdown page, in order, in a temporary directory.

`python` and `pycon` blocks share one namespace. `sh` blocks run in a shell that stops at the first
failure. The directory holds copies of examples/ and results/, and a `./run` that runs its command
in the current environment. This script needs nothing but the standard library.
"""

import argparse
import contextlib
import doctest
import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
RUN = {"python", "pycon", "sh"}
# `bash` marks commands that a test cannot run, such as installs and hour-long sweeps.
NOT_RUN = {"bash", "text", "csv", "json", "toml", "yaml", "bibtex", "math", "mermaid"}

_FENCE = re.compile(r"^( *)(`{3,}|~{3,}) *(\S*)[^\n]*\n(.*?)^ *\2 *$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    code: str
    line: int  # of the opening fence


def read_blocks(page: Path) -> list[Block]:
    """The page's runnable blocks. A misspelt language is an error, or its block would never run."""
    text = page.read_text("utf-8")
    blocks = [
        Block(match[3], textwrap.dedent(match[4]), text.count("\n", 0, match.start()) + 1)
        for match in _FENCE.finditer(text)
    ]
    for block in blocks:
        if block.language not in RUN | NOT_RUN:
            known = ", ".join(sorted(RUN | NOT_RUN))
            sys.exit(f"{page}:{block.line}: mark this block as one of {known}")
    return [block for block in blocks if block.language in RUN]


def opening_example(blocks: list[Block]) -> list[Block]:
    """The blocks up to where each language on the page has appeared once."""
    languages = [block.language for block in blocks]
    return blocks[: max(map(languages.index, languages), default=-1) + 1]


def run_blocks(page: Path, blocks: list[Block]) -> None:
    namespace = {"__name__": "__main__"}
    for block in blocks:
        print(f"{page}:{block.line}", flush=True)
        if block.language == "python":
            exec(compile("\n" * block.line + block.code, str(page), "exec"), namespace)
        elif block.language == "pycon":
            test = doctest.DocTestParser().get_doctest(block.code, {}, "", str(page), block.line)
            test.globs = namespace
            runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
            if runner.run(test, clear_globs=False).failed:
                sys.exit(f"{page}:{block.line}: the output differs")
        elif status := subprocess.call(["bash", "-euo", "pipefail", "-c", block.code]):
            sys.exit(f"{page}:{block.line}: exit status {status}")


def furnish(directory: Path) -> None:
    for name in ("examples", "results"):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, directory / name)
    (directory / "run").write_text('#!/bin/sh\nexec "$@"\n')
    (directory / "run").chmod(0o755)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("--opening", action="store_true", help="run only the opening example")
    options = parser.parse_args()
    page = options.page.resolve()
    blocks = read_blocks(page)
    if options.opening and not (blocks := opening_example(blocks)):
        sys.exit(f"{page} has no example")
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    os.environ["MPLBACKEND"] = "Agg"
    with tempfile.TemporaryDirectory() as directory, contextlib.chdir(directory):
        furnish(Path(directory))
        run_blocks(page, blocks)


if __name__ == "__main__":
    main()
