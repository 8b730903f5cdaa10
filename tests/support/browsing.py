"""Servers and pages for tests in a real browser."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

# In milliseconds. The first fit may have to compile.
PATIENCE = int(os.environ.get("PATIENCE", 180_000))

# Every Bokeh model on the page, whichever document it is in.
MODELS = "Bokeh.documents.flatMap(document => [...document.all_models])"

# JupyterLab would otherwise look for news and updates.
OFFLINE = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False}
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(*arguments, **options):
    """Run `python -m ARGUMENTS --port N` until it listens; yield its address."""
    with server_process(*arguments, **options) as (_, address):
        yield address


@contextmanager
def server_process(*arguments, **options):
    """As `serving`, but yield the process too."""
    port = free_port()
    process = subprocess.Popen([sys.executable, "-m", *arguments, "--port", str(port)], **options)
    try:
        for _ in range(600):
            assert process.poll() is None, "the server stopped"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield process, f"http://localhost:{port}"
    finally:
        process.terminate()
        process.wait(30)


@contextmanager
def chromium():
    from playwright.sync_api import Error, sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=path)
        except Error:
            if os.environ.get("CI"):
                raise
            pytest.skip("no browser: install Chromium, or give its path in CHROMIUM")
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, **device):
    """A page, by default a projector's, that must log no error and ask for nothing outside."""
    faults = []
    context = browser.new_context(**{"viewport": {"width": 1280, "height": 720}} | device)
    context.set_default_timeout(PATIENCE)

    def refuse(route):
        faults.append(f"request to {route.request.url}")
        route.abort()

    context.route(lambda url: urlsplit(url).hostname not in ("localhost", None), refuse)
    page = context.new_page()
    page.on(
        "console",
        lambda line: line.type == "error" and faults.append(f"{line.text} {line.location}"),
    )
    page.on("pageerror", lambda error: faults.append(str(error)))
    try:
        yield page
    finally:
        context.close()
    assert not faults, faults


@contextmanager
def notebook(page, folder, sources):
    """Run these cells in JupyterLab, on this page."""
    import nbformat

    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), folder / "try.ipynb")
    (folder / "overrides.json").write_text(json.dumps(OFFLINE))
    token = secrets.token_hex()
    flags = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--IdentityProvider.token={token}"]
    flags += [
        "--expose-app-in-browser",
        "--LabApp.extension_manager=readonly",
        "--LabApp.news_url=None",
    ]
    flags += [f"--LabApp.app_settings_dir={folder}", "--log-level=ERROR"]
    home = os.environ | dict.fromkeys(
        ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"), str(folder / "home")
    )
    page.set_viewport_size({"width": 1500, "height": 1800})
    with serving("jupyterlab", *flags, cwd=folder, env=home) as address:
        page.goto(f"{address}/lab/tree/try.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        yield
        page.close()


def plotted(page, title, column):
    """One column of each data source drawn in the figures whose title contains this text."""
    return page.evaluate(f"() => {_plotted(title, column)}")


def wait_for_plot(page, title, column, unlike=None, longer_than=0):
    """Wait until such a figure has data, other than `unlike`; return them."""
    page.wait_for_function(
        f"""before => {{
            if (!window.Bokeh?.documents) return false
            const now = {_plotted(title, column)}
            return now[0]?.length > {longer_than} && JSON.stringify(now) != JSON.stringify(before)
        }}""",
        arg=unlike,
    )
    return plotted(page, title, column)


def _plotted(title, column):
    return f"""{MODELS}.filter(model => model.renderers && model.title?.text?.includes({title!r}))
        .flatMap(plot => plot.renderers.map(renderer => renderer.data_source?.data[{column!r}]))
        .filter(column => column?.length).map(column => Array.from(column))"""


def slider(page, label):
    """The first visible slider or bar whose label contains this text."""
    return page.get_by_role("slider", name=label).first


def drag(page, slider, pixels):
    """Drag a handle and keep the button down, so that what changes does so during the drag."""
    slider.scroll_into_view_if_needed()
    box, along = slider.bounding_box(), slider.evaluate("range => range.value / range.max")
    x, y = box["x"] + 8 + along * (box["width"] - 16), box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + pixels, y, steps=4)


def view_of(title):
    """JavaScript for the first figure on the page whose title contains this text."""
    return f"""{MODELS}.filter(model => model.renderers && model.title?.text?.includes({title!r}))
        .map(plot => Bokeh.index.find_one(plot)).find(view => view)"""


def point_at(page, title, area):
    """Where on the screen the middle of an area's outline is, in the map with this title."""
    page.wait_for_function(f"!!window.Bokeh?.documents && {view_of(title)}?.has_finished()")
    page.evaluate(f"{view_of(title)}.el.scrollIntoView({{block: 'center'}})")
    page.wait_for_timeout(300)  # for the paint
    return page.evaluate(
        f"""() => {{
            const view = {view_of(title)}, data = view.model.renderers[0].data_source.data
            const middle = ring => ring.reduce((sum, value) => sum + value) / ring.length
            const box = view.el.getBoundingClientRect()
            return [box.x + view.frame.x_scale.compute(middle(data.xs[{area}][0][0])),
                    box.y + view.frame.y_scale.compute(middle(data.ys[{area}][0][0]))]
        }}"""
    )


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_tab(page, name):
    page.get_by_role("tab").get_by_text(name, exact=True).first.click()


def choose_prior(page, kind):
    """By its class's name, which the menu follows with what that stands for."""
    menu = page.get_by_role("combobox", name="Prior")
    menu.select_option(label=menu.locator("option", has_text=f"{kind}: ").first.text_content())


def upload(page, site, *files):
    """Open the Fit app, and drop these files on it."""
    page.goto(f"{site}/fit")
    page.get_by_label("Data", exact=True).select_option(label="Upload your own files…")
    page.locator("input[type=file]").set_input_files(files)


def pick(page, placeholder, *options):
    """Choose from the list of several choices that has this placeholder."""
    box = page.locator(".choices:visible", has=page.get_by_placeholder(placeholder, exact=True))
    for option in options:
        box.last.locator("input").click()
        box.last.get_by_role("option", name=option, exact=True).click()
        page.keyboard.press("Escape")


def type_into(page, label, words):
    page.get_by_label(label).fill(words)
    page.keyboard.press("Tab")


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_text(f"({name})").click()
    started.value.save_as(folder / name)
    return folder / name


def focused_name(page):
    """What a screen reader would call the control that has the focus."""
    return page.evaluate(
        """() => {
            let it = document.activeElement
            while (it.shadowRoot?.activeElement) it = it.shadowRoot.activeElement
            return (it.ariaLabel || it.labels?.[0]?.textContent || it.textContent).trim()
        }"""
    )


def settle(page):
    """Wait until the server has answered all that was asked, and every figure has been painted."""
    page.wait_for_function("window.Bokeh?.documents.length")
    for _ in range(2):  # what is slow is marked as such only after a quarter of a second
        page.wait_for_timeout(300)
        page.locator(".frame.busy, figure.stale").first.wait_for(state="detached")


def figure_sizes(page, title=""):
    """The width and height of the drawing in each visible figure whose title has this text."""
    return page.evaluate(
        f"""{MODELS}.filter(model => model.renderers && model.title?.text?.includes({title!r}))
            .map(plot => Bokeh.index.find_one(plot)).filter(view => view?.el.offsetWidth)
            .map(view => [view.frame.bbox.width, view.frame.bbox.height])"""
    )
