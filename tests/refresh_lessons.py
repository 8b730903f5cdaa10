"""Run lessons and store the text output that nbval compares.

usage: python tests/refresh_lessons.py [NOTEBOOK ...]

Figures, widgets and scripts are not stored. The cells that make them are tagged, so that nbval
runs them and ignores what they show.
"""

import os
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

LESSONS = Path(__file__).parents[1] / "lessons"
IGNORED = "nbval-ignore-output"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def is_text(output):
    kinds = set(output.get("data", ()))
    return kinds <= {"text/plain", "text/html"} and "<script" not in str(output.get("data"))


def refresh(path):
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, timeout=900, record_timing=False, resources=resources).execute()
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            tags = set(cell.metadata.get("tags", ())) - {IGNORED}
            cell.outputs = [it for it in cell.outputs if it.get("name") != "stderr"]
            if not all(map(is_text, cell.outputs)):
                cell.outputs, tags = [], tags | {IGNORED}
            cell.metadata.pop("tags", None)
            cell.metadata.update({"tags": sorted(tags)} if tags else {})
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"  # as in lessons/conftest.py
    for path in map(Path, sys.argv[1:] or sorted(LESSONS.glob("*.ipynb"))):
        began = time.perf_counter()
        refresh(path)
        print(f"{path.name}: {time.perf_counter() - began:.0f} s", flush=True)
