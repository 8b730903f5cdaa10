"""Every page can be used on a phone and on a projector, with a keyboard or a screen reader."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from browsing import (
    figure_sizes,
    focused_name,
    open_tab,
    pick,
    press,
    settle,
    slider,
    upload,
    wait_for_plot,
    watched_page,
)
from uploading import write_export

SCREENS = {
    "phone": {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True},
    "projector": {"viewport": {"width": 1280, "height": 720}},
}


@pytest.fixture(params=SCREENS)
def screen(request, browser):
    with watched_page(browser, **SCREENS[request.param]) as page:
        yield page


def assert_usable(page, figures):
    settle(page)
    # A phone lays a page out wider than itself unless it is told not to.
    widths = page.evaluate("[innerWidth, document.documentElement.scrollWidth]")
    assert widths == [page.viewport_size["width"]] * 2
    sizes = figure_sizes(page)
    assert len(sizes) == figures
    assert all(width >= 250 for width, _ in sizes), sizes
    found = Axe().run(page, options={"rules": {"target-size": {"enabled": True}}})
    assert not found.violations_count, found.generate_report()


def test_the_pages_with_sliders(screen, site):
    for path, figures in (("start", 3), ("smoothing", 4), ("sampler", 5), ("priors", 5)):
        screen.goto(f"{site}/{path}")
        slider(screen, "").wait_for()
        assert_usable(screen, figures)
    screen.get_by_label("Preset or challenge").select_option("Mixture paper: every order")
    wait_for_plot(screen, "Covariance by path", "y")
    assert_usable(screen, 8)
    spare = screen.locator(".formula:visible").evaluate("it => it.clientWidth - it.scrollWidth")
    assert spare == 0


def test_the_fit_app_with_results_and_with_uploads(screen, site, tmp_path):
    screen.goto(f"{site}/fit")
    pick(screen, "add a column", "non_white_births")
    press(screen, "Fit")
    screen.get_by_text("What the fit found").wait_for()
    assert_usable(screen, 2)
    open_tab(screen, "Uncertainty")
    wait_for_plot(screen, "Risks with", "rank")
    assert_usable(screen, 4)
    upload(screen, site, *write_export(tmp_path)[:2])
    press(screen, "More options")
    screen.get_by_label("(snap=)").wait_for()
    screen.get_by_role("status").get_by_text("under “Keep only some rows”").wait_for()
    screen.get_by_text("Upload complete").nth(1).wait_for()
    assert_usable(screen, 2)  # the neighbours, and the whole map in each year


def test_maps_keep_their_proportions_when_the_window_changes(page, site):
    page.goto(f"{site}/priors?map=germany&a=ICAR(1)&b=IID(1)&c=Leroux(1,0.9)")
    wait_for_plot(page, "C: correlation", "valueC")
    shapes = []
    for width in (1280, 700, 390):
        page.set_viewport_size({"width": width, "height": 800})
        settle(page)
        sizes = figure_sizes(page, "correlation with")
        assert len(sizes) == 3
        assert all(across >= 250 for across, _ in sizes), sizes
        shapes += [across / up for across, up in sizes]
    assert max(shapes) / min(shapes) < 1.02


def test_the_tab_key_goes_through_the_priors_page_in_the_order_of_reading(page, site):
    page.goto(f"{site}/priors")
    slider(page, "λ").wait_for()
    settle(page)
    page.get_by_label("Preset or challenge").focus()
    met = []
    while "Show code" not in met:
        page.keyboard.press("Tab")
        met.append(focused_name(page))
        assert met[-1], f"a stop with no name follows {met[-2:]}"
    wanted = ["Map", "Chosen area", "ALeroux", "Prior", "λ, weight of the neighbours"]
    wanted += ["σ, scale of the effects", "PDF of “Correlation with area 25”", "New draw"]
    assert [name for name in met if name in wanted] == wanted
