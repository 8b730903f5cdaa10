"""Every block marked `python` in the README and the manual runs. Those marked `py` are sketches."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from dmtoolkit.priors.family import Family

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    # In a process of its own, since a prior that a page defines would appear in every app.
    (tmp_path / "examples.py").write_text("\n".join(examples(page)), "utf-8")
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests" / "support"), "PYTHONUTF8": "1"}
    command = [sys.executable, "examples.py"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_interface_page_names_everything_public():
    import dmtoolkit as dm

    text = (ROOT / "docs" / "interface.md").read_text("utf-8")
    members = [name for kind in (dm.Fit, dm.Prior) for name in dir(kind) if name[0] != "_"]
    members = [name for name in members if name in vars(dm.Prior) or name not in vars(Family)]
    names = [*dir(dm), *dm.plots.__all__, *dm.ui.__all__, *members]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []
