"""How long the apps keep someone waiting in Chromium, beside the least Panel app.

usage: python benchmarks/apps.py [--visitors 30] [--pages priors fit] [--each]

Each time runs from a key press, or from asking for the page, to the last frame that is painted
before the page falls quiet. With --visitors, the others in the class are simulated: they arrive
just before the browser does, and then each moves a slider about once a second.
"""

import argparse
import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from common import hardware

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "tests" / "support"))
from browsing import chromium, serving  # noqa: E402

QUIET = 500  # milliseconds without a change, after which a page counts as finished
OPENINGS, MOVES = 5, 16
MENUS = {
    "start": {},
    "priors": {"a preset": "Preset or challenge", "another prior": "Prior"},
    "smoothing": {"another prior": "Prior"},
    "fit": {"another prior": "Prior"},
    "sampler": {"another prior": "Prior"},
}
TARGETS = {"a slider": 1.7, "a preset": 8, "another prior": 8, "opening": 2.5, "reopening": 2.5}


def waited(page, needs_drawing=True):
    """Milliseconds from the last key press, or the start of the visit, to the last frame."""
    finished = f"""() => {{
        const {{pressed, painted, drawn}} = window.stopwatch ?? {{}}
        const isAnswered = ({str(not needs_drawing).lower()} ? painted : drawn) > pressed
        return isAnswered && performance.now() - painted > {QUIET} && painted - pressed
    }}"""
    page.wait_for_function(finished, polling=100)
    page.locator(".frame.busy, figure.stale").first.wait_for(state="detached")
    return page.wait_for_function(finished, polling=100).json_value()


@contextmanager
def new_page(browser):
    """With nothing in its cache, as on a first visit."""
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        context.set_default_timeout(90_000)
        context.add_init_script(path=HERE / "stopwatch.js")
        yield context.new_page()


def open_page(page, address):
    page.goto(address, wait_until="commit")
    return waited(page)


def slide(page):
    page.get_by_role("slider").first.focus()
    times = []
    for _ in range(MOVES):
        page.keyboard.press("ArrowRight")  # always to a value that this page has not shown
        times.append(waited(page))
    return times


def go_through(page, label, has_figures):
    """Every entry of a menu in turn, on a page that has shown none of them before."""
    menu = page.get_by_role("combobox", name=label, exact=True).first
    menu.focus()
    count, at = menu.evaluate("menu => [menu.length, menu.selectedIndex]")
    keys = ["ArrowDown"] * (count - 1 - at) + (
        ["Home", *["ArrowDown"] * (at - 1)] if at > 1 else []
    )
    times = {}
    for key in keys:
        page.keyboard.press(key)
        times[menu.evaluate("menu => menu.selectedOptions[0].text")] = waited(page, has_figures)
    return times


@contextmanager
def classmates(address, count):
    """Yield a function that waits until they all have the page, and gives their waits."""
    if not count:
        yield list
        return
    command = [sys.executable, HERE / "visitors.py", address, str(count)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as others:
        try:
            others.stdout.readline()
            yield lambda: json.loads(others.stdout.readline())
            assert others.poll() is None, "the simulated visitors failed"
        finally:
            others.kill()


def measure(browser, address, name, options):
    """Lists of milliseconds, by what was done."""
    times = {"opening": [], "reopening": []}
    for visit in range(1 + (OPENINGS if options.visitors == 1 else 0)):
        with new_page(browser) as page:
            first, again = open_page(page, address), open_page(page, address)
        if visit:  # the first also waits for the server's imports
            times["opening"].append(first)
            times["reopening"].append(again)
    with new_page(browser) as page, classmates(address, options.visitors - 1) as arrived:
        page.wait_for_timeout(100)
        opening = open_page(page, address)
        if waits := arrived():
            times = {"opening": [opening], "classmates' pages sent": [1000 * it for it in waits]}
        if name != "fit":
            times["a slider"] = slide(page)
        for what, label in MENUS.get(name, {}).items():
            open_page(page, address)
            each = go_through(page, label, has_figures=name != "fit")
            times[what] = list(each.values())
            if options.each:
                print({entry: round(it) for entry, it in each.items()})
    return times


def report(name, times, least):
    for what, taken in times.items():
        base = median(least.get(what, least["a slider"]))
        ratio = f"{median(taken) / base:.1f} | {TARGETS.get(what, '')}"
        print(
            f"| {name} | {what} | {median(taken):,.0f} | {max(taken):,.0f} | {ratio} |", flush=True
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=1)
    parser.add_argument("--pages", nargs="+", choices=MENUS, default=list(MENUS))
    parser.add_argument("--each", action="store_true", help="print the time of each menu entry")
    options = parser.parse_args()
    quiet = {"stdout": subprocess.DEVNULL}
    least_app = "panel", "serve", HERE / "least_app.py", "--address=127.0.0.1", "--log-level=error"
    print(f"{hardware()}; visitors: {options.visitors}")
    print("| Page | After | Median, ms | Longest | Ratio | Aim |\n|---|---|---|---|---|---|")
    with chromium() as browser:
        with serving(*least_app, **quiet) as address:
            least = measure(browser, f"{address}/least_app", "least", options)
        report("the least app", least, least)
        for name in options.pages:
            with serving("dmtoolkit", "serve", "--no-browser", **quiet) as address:
                report(f"/{name}", measure(browser, f"{address}/{name}", name, options), least)


if __name__ == "__main__":
    main()
