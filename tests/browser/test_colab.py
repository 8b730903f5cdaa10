"""Colab, simulated: a kernel that has its module, and a page of its own for each cell's output."""

import json
import re
from pathlib import Path
from urllib.parse import unquote

import bokeh
import nbformat
import panel
import pytest
from browsing import wait_for_plot
from nbclient import NotebookClient

CELLS = {
    "setup": "import sys, types; sys.modules['google.colab'] = types.ModuleType('google.colab')\n"
    "import dmtoolkit as dm; dm.notebook()",
    "figure": "dm.plots.neighbours(dm.datasets.load('north_carolina'))",
    "app": "dm.explore(dm.ProperCAR(1, 0.8))",
    "component": "import panel.custom\n"
    "class Greeting(panel.custom.JSComponent):\n"
    "    _esm = 'export function render({el}) { el.textContent = `Two is ${1 + 1}` }'\n"
    "Greeting()",
}
PUBLIC_SITES = {
    rf"https://cdn\.bokeh\.org/bokeh/release/(bokeh.*)-{bokeh.__version__}(\.min\.js)": (
        Path(bokeh.__file__).parent / "server" / "static" / "js"
    ),
    rf"https://cdn\.holoviz\.org/panel/{panel.__version__}/dist/([^?]+).*": (
        Path(panel.__file__).parent / "dist"
    ),
}


@pytest.fixture(scope="module")
def outputs(browser):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    NotebookClient(notebook, timeout=300).execute()
    return {name: cell.outputs for name, cell in zip(CELLS, notebook.cells, strict=True)}


def show(page, cells_outputs):
    """The public sites' files are those of the installed packages."""

    def supply(route):
        for pattern, folder in PUBLIC_SITES.items():
            if found := re.fullmatch(pattern, unquote(route.request.url)):
                return route.fulfill(path=folder / "".join(found.groups()))
        return route.fallback()

    parts = []
    for data in (output.get("data", {}) for output in cells_outputs):
        script = data.get("application/javascript")
        parts.append(f"<script>{script}</script>" if script else data.get("text/html", ""))
    body = "<!doctype html><meta charset=utf-8><body>" + "".join(parts)
    page.route("https://**/*", supply)
    page.route("http://localhost/frame", lambda it: it.fulfill(body=body, content_type="text/html"))
    page.goto("http://localhost/frame")


def test_no_output_carries_the_libraries(outputs):
    sizes = {name: len(json.dumps(found)) for name, found in outputs.items()}
    assert max(sizes["setup"], sizes["component"]) < 100_000
    assert max(sizes.values()) < 1_000_000


def test_each_output_draws_itself_alone(page, outputs):
    show(page, outputs["figure"])
    assert len(wait_for_plot(page, "Neighbours", "x0")[0]) > 200
    show(page, outputs["app"])
    assert wait_for_plot(page, "A: correlation", "valueA")
    show(page, outputs["component"])
    page.get_by_text("Two is 2").wait_for()
