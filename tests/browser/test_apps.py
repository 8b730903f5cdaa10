from urllib.parse import parse_qs, quote, urlsplit

import numpy as np
import pytest
from browsing import (
    choose_prior,
    download,
    drag,
    open_tab,
    plotted,
    point_at,
    press,
    settle,
    slider,
    type_into,
    upload,
    wait_for_plot,
    watched_page,
)
from maps import AWKWARD_NAMES, awkward_data

import dmtoolkit as dm
from dmtoolkit.priors.storing.parsing import parse_prior


def test_priors_follow_drag_keys_and_clicks_and_the_link_restores_them(page, browser, site):
    page.goto(site)
    page.get_by_role("link", name="Priors →").click()
    start = wait_for_plot(page, "A: correlation", "valueA")
    page.get_by_label("Preset or challenge").select_option("Three priors to start with")
    three = wait_for_plot(page, "A: correlation", "valueA", unlike=start)
    drag(page, slider(page, "ρ"), 40)
    dragged = wait_for_plot(page, "A: correlation", "valueA", unlike=three)
    page.mouse.up()
    assert dragged[0][30] > three[0][30]

    open_tab(page, "C")
    kernel = wait_for_plot(page, "SMARS kernel", "y")
    slider(page, "m, order").press("ArrowRight")
    assert len(wait_for_plot(page, "SMARS kernel", "y", unlike=kernel)[0]) == len(kernel[0]) + 1

    before = plotted(page, "B: correlation", "valueB")
    page.mouse.click(*point_at(page, "B: correlation", 8))
    clicked = wait_for_plot(page, "B: correlation", "valueB", unlike=before)
    assert np.argmax(clicked[0]) == 8
    page.wait_for_url("**area=8**")
    press(page, "Show code")
    page.get_by_text("c = dm.SMARS(sigma=0.5, omega=[0.6, 0.3, 0.05, 0.05])").wait_for()

    rho = parse_prior(parse_qs(urlsplit(page.url).query)["a"][0]).rho
    with watched_page(browser) as other:
        other.goto(page.url)
        (restored,) = wait_for_plot(other, "A: correlation", "valueA")
        wanted = dm.ProperCAR(1, rho).correlation(dm.Graph.line(51), "8")
        np.testing.assert_allclose(restored, wanted, atol=1e-6)
        other.goto(f"{site}/priors")
        assert wait_for_plot(other, "A: correlation", "valueA") == start
    page.go_back()  # which leaves the page, however many moves were made on it
    page.get_by_role("heading", name="Raw rates are noisy").wait_for()


@pytest.mark.parametrize(
    "query", ["a=" + quote("print('<b>x</b>')"), "map=moon", "a=SMARS(order=99)"]
)
def test_a_bad_link_gives_a_message_and_the_usual_start(page, site, query):
    page.goto(f"{site}/priors?{query}")
    page.get_by_text("This link can't be followed").wait_for()
    assert len(wait_for_plot(page, "A: correlation", "valueA")[0]) == 51


def test_smoothing_follows_the_slider_and_goes_on_to_a_fit(page, site):
    page.goto(f"{site}/smoothing")
    before = wait_for_plot(page, "(approximation)", "risk")
    drag(page, slider(page, "σ"), -40)
    after = wait_for_plot(page, "(approximation)", "risk", unlike=before)
    page.mouse.up()
    assert np.std(after) < np.std(before)
    settle(page)
    curve = max(plotted(page, "against TCV", "y"), key=len)
    assert curve[0] > curve[-1]
    press(page, "Fit this prior")
    open_tab(page, "Uncertainty")
    assert len(wait_for_plot(page, "Chance that", "p_above")[0]) == 100


def test_upload_fit_compare_play_and_download(page, site, tmp_path, monkeypatch):
    data = awkward_data()
    table = data.table.rename(columns={"y": "cases", "e": "expected"}).iloc[::-1]
    table.to_csv(tmp_path / "counts.csv", sep=";", decimal=",", encoding="cp1252")
    data.geometry.rename_axis("code").reset_index().to_file(tmp_path / "areas.gpkg")
    upload(page, site, tmp_path / "counts.csv", tmp_path / "areas.gpkg")
    page.get_by_text("6 areas: 40 cases").wait_for()
    open_tab(page, "B")
    choose_prior(page, "IID")
    hyperprior = page.get_by_role("combobox", name="σ, scale of the effects")
    hyperprior.select_option(label="Penalised complexity: 1% above 1")
    page.get_by_text("σ is 95% likely to lie between 0.0055 and 0.80").wait_for()
    press(page, "Fit")
    risks = wait_for_plot(page, "Smoothed relative risk", "risk")

    page.mouse.move(*point_at(page, "Smoothed relative risk", 3))
    page.locator(".bk-tooltip-content").get_by_text(AWKWARD_NAMES[2]).wait_for()
    assert page.evaluate("window.ran") is None
    open_tab(page, "Uncertainty")
    press(page, "Play the draws")
    assert wait_for_plot(page, "Posterior draw", "shown_risk") != risks
    open_tab(page, "Traces")
    assert len(wait_for_plot(page, "Trace of sigma", "y")) == 4
    open_tab(page, "Parameters")
    assert wait_for_plot(page, "σ: prior and posterior", "top")
    open_tab(page, "Comparison")
    page.get_by_role("cell", name="B: IID").wait_for()

    open_tab(page, "Downloads")
    for name in (
        "risks.csv",
        "results.xlsx",
        "risks.gpkg",
        "report.html",
        "fit.dmfit",
        "analysis.py",
    ):
        assert download(page, name, tmp_path).stat().st_size > 200
    np.testing.assert_allclose(dm.load(tmp_path / "fit.dmfit").risks().risk, risks[0], rtol=1e-6)
    monkeypatch.chdir(tmp_path)
    exec((tmp_path / "analysis.py").read_text("utf-8"), repeated := {})
    np.testing.assert_allclose(repeated["fits"]["A: BYM2"].risks().risk, risks[0], rtol=1e-6)
    assert repr(repeated["priors"]["B: IID"]) == "IID(sigma=dm.pc(1.0, 0.01))"


def test_errors_show_and_a_long_fit_blocks_nobody_and_can_be_cancelled(page, browser, site):
    page.goto(f"{site}/fit")
    page.get_by_role("combobox", name="φ").select_option(label="Fix it at a number…")
    type_into(page, "The value of φ", "1.5")
    refusals = page.get_by_role("alert").get_by_text("at most 1; got 1.5")
    refusals.wait_for()
    press(page, "Fit")
    refusals.nth(1).wait_for()

    page.get_by_label("Data", exact=True).select_option(index=4)
    page.get_by_text("544 areas").wait_for()
    choose_prior(page, "SMARS")
    press(page, "Fit")
    page.get_by_text("SMARS: warming up").wait_for()
    with watched_page(browser) as other:
        other.goto(site)
        before = wait_for_plot(other, "Correlation", "y")
        slider(other, "ρ").press("PageDown")
        wait_for_plot(other, "Correlation", "y", unlike=before)
    press(page, "Cancel")
    page.get_by_text("Cancelled.").wait_for()


def test_the_report_opens_offline_and_runs_no_names(page, tmp_path):
    data = awkward_data()
    fits = {name: dm.fit(data, seed=1, progress=False) for name in ("one", "<b>two</b>")}
    dm.report(fits, tmp_path / "report.html", title=AWKWARD_NAMES[3])
    page.goto((tmp_path / "report.html").as_uri())
    np.testing.assert_allclose(
        wait_for_plot(page, "Smoothed", "value")[0], fits["one"].risks().risk, rtol=1e-6
    )
    for words in (
        "<b>two</b>",
        AWKWARD_NAMES[2],
        "The chains agree",
        "seed 1",
        "stats.halfnorm()",
        dm.__version__,
    ):
        assert words in page.inner_text("body")
    assert page.evaluate("window.ran") is None
