import json
import os
import secrets

import nbformat
from browsing import drag, serving, slider, wait_for_plot

CELLS = [
    "import dmtoolkit as dm\ndm.explore(dm.Leroux(1, 0.5))",
    'dm.interact(lambda prior: print(f"rho is {prior.rho:.3f}"), dm.ProperCAR(1, 0.5))',
    'dm.plots.neighbours(dm.datasets.load("north_carolina"))',
]
# JupyterLab would otherwise look for news and updates.
OFFLINE = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False}
}


def test_sliders_and_figures_work_in_jupyterlab(page, tmp_path):
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "try.ipynb")
    (tmp_path / "overrides.json").write_text(json.dumps(OFFLINE))
    token = secrets.token_hex()
    flags = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--IdentityProvider.token={token}"]
    flags += [
        "--expose-app-in-browser",
        "--LabApp.extension_manager=readonly",
        "--LabApp.news_url=None",
    ]
    flags += [f"--LabApp.app_settings_dir={tmp_path}", "--log-level=ERROR"]
    home = os.environ | dict.fromkeys(
        ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"), str(tmp_path / "home")
    )
    page.set_viewport_size({"width": 1500, "height": 1800})
    with serving("jupyterlab", *flags, cwd=tmp_path, env=home) as address:
        page.goto(f"{address}/lab/tree/try.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")

        before = wait_for_plot(page, "A: correlation", "valueA")
        assert len(wait_for_plot(page, "Neighbours", "x0")[0]) > 200
        drag(page, slider(page, "λ"), 100)
        after = wait_for_plot(page, "A: correlation", "valueA", unlike=before)
        page.mouse.up()
        assert after[0][28] > before[0][28]

        page.locator(".jp-OutputArea").get_by_text("rho is 0.500").wait_for()
        page.locator(".widget-slider", has_text="ρ").get_by_role("slider").press("ArrowRight")
        page.locator(".jp-OutputArea").get_by_text("rho is 0.501").wait_for()
        page.close()
