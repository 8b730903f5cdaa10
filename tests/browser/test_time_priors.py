"""The Priors app with periods, in a real browser."""

from axe_playwright_python.sync_playwright import Axe
from browsing import MODELS, drag, figure_sizes, settle, slider, view_of, wait_for_plot


def test_periods_come_and_go_and_a_link_brings_them_back(page, site):
    page.goto(f"{site}/priors")
    wait_for_plot(page, "A: correlation", "valueA")
    page.get_by_label("Time", exact=True).select_option(label="8 periods")
    before = wait_for_plot(page, "A: correlation", "value")
    drag(page, slider(page, "ρ time"), -60)
    after = wait_for_plot(page, "A: correlation", "value", unlike=before)
    page.mouse.up()
    assert after[0][7 * 51 + 25] < before[0][7 * 51 + 25]

    settle(page)
    tile = page.evaluate(
        f"""() => {{
            const plot = {MODELS}.find(model => model.title?.text === "A: correlation")
            const view = Bokeh.index.find_one(plot), box = view.el.getBoundingClientRect()
            return [box.x + view.frame.x_scale.compute(10), box.y + view.frame.y_scale.compute(5)]
        }}"""
    )
    page.mouse.click(*tile)
    chosen = page.get_by_text("over time: area 10 in period 6")
    chosen.wait_for()
    page.get_by_label("Size").select_option(label="21 areas")
    page.get_by_label("Time", exact=True).select_option(label="One period")
    page.get_by_text("Correlation with area 10", exact=True).wait_for()
    # The figures that come back have axes for the new map.
    page.wait_for_function(f"{view_of('Correlation with area')}?.model.x_range.end < 11")
    page.get_by_label("Time", exact=True).select_option(label="8 periods")
    page.get_by_label("Chosen period").select_option(label="6")
    chosen.wait_for()
    page.wait_for_url("**period=6*")
    shown = wait_for_plot(page, "A: a draw", "value")

    page.set_viewport_size({"width": 390, "height": 844})
    page.reload()
    chosen.wait_for()
    assert wait_for_plot(page, "A: a draw", "value") == shown
    page.get_by_text("Under A, TCV is").wait_for()
    settle(page)
    assert [width >= 250 for width, _ in figure_sizes(page)] == [True] * 6
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    found = Axe().run(page)
    assert not found.violations_count, found.generate_report()
