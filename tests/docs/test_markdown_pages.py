"""Every example in a README or a docs page runs, and every link between files leads somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PATTERNS = ["*.md", "docs/**/*.md", "packages/*/*.md", "examples/**/*.md", "results/**/*.md"]
PAGES = sorted(str(page.relative_to(ROOT)) for pattern in PATTERNS for page in ROOT.glob(pattern))


def run_examples(page):
    return subprocess.run(
        [sys.executable, ROOT / "scripts/run_examples.py", page],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


@pytest.mark.parametrize("page", PAGES)
def test_examples_run(page):
    finished = run_examples(ROOT / page)
    assert finished.returncode == 0, finished.stdout


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", (ROOT / page).read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\(([^):#\s]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []


@pytest.mark.parametrize(
    ("text", "passes"),
    [
        ("```python\nx = 1\n```\n```pycon\n>>> x\n1\n```", True),
        ("```sh\n./run touch made\n```\n```python\nopen('made').close()\n```", True),
        ("```bash\nfalse\n```", True),
        ("- In a list:\n\n  ```python\n  1 / 0\n  ```", False),
        ("```pycon\n>>> 1\n2\n```", False),
        ("```sh\nfalse | cat\ntrue\n```", False),
        ("```py\nx = 1\n```", False),
    ],
)
def test_a_broken_example_is_noticed(tmp_path, text, passes):
    (tmp_path / "page.md").write_text(text)
    assert (run_examples(tmp_path / "page.md").returncode == 0) == passes
