import numpy as np
from browsing import drag, serving, slider, wait_for_plot

from dmtoolkit.areas.bundled import folder


def slide_then_fit(page):
    before = wait_for_plot(page, "Correlation", "y")
    approximate = wait_for_plot(page, "(approximation)", "risk")
    drag(page, slider(page, "ρ"), 25)
    after = wait_for_plot(page, "Correlation", "y", unlike=before)
    page.mouse.up()
    assert after[-1][3] > before[-1][3]
    wait_for_plot(page, "(approximation)", "risk", unlike=approximate)

    (raw,) = wait_for_plot(page, "Raw SMR", "smr")
    page.get_by_role("button", name="Fit", exact=True).click()
    (smoothed,) = wait_for_plot(page, "(exact fit)", "risk")
    assert len(smoothed) == 100
    assert np.std(smoothed) < 0.7 * np.std(raw)
    assert np.corrcoef(smoothed, raw)[0, 1] > 0.7
    page.get_by_text("The counts put σ at").wait_for()


def test_dmtoolkit_serve(page, site):
    page.goto(site)
    slide_then_fit(page)


def test_panel_serve(page):
    apps = map(str, folder("apps").glob("*.py"))
    with serving("panel", "serve", *apps, "--address", "127.0.0.1") as address:
        page.goto(f"{address}/start")
        slide_then_fit(page)
        page.close()
