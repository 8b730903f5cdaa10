"""The sliders, the bars and the table, and what a page does while it waits."""

import os
import re
import signal

import numpy as np
import pytest
from browsing import (
    MODELS,
    drag,
    plotted,
    point_at,
    press,
    server_process,
    settle,
    slider,
    type_into,
    view_of,
    wait_for_plot,
)
from PIL import Image
from playwright.sync_api import expect

import dmtoolkit as dm

LINE = dm.Graph.line(51)


def wait_for_prior(page, prior):
    """Until the first map shows this prior's correlations."""
    page.wait_for_function(
        f"""wanted => {MODELS}.some(
            it => it.data?.valueA?.every((value, k) => Math.abs(value - wanted[k]) < 1e-6)
        )""",
        arg=prior.correlation(LINE, "25").tolist(),
    )


def test_a_typed_value_reaches_the_formula_the_sentence_and_the_figures(page, site):
    page.goto(f"{site}/priors?a=ProperCAR(0.5,0.8)")
    type_into(page, "Type a value for ρ", "0.9995")
    wait_for_prior(page, prior := dm.ProperCAR(0.5, 0.9995))
    expect(page.locator("math mn.set:visible")).to_have_text(["0.9995", "0.5"])
    page.get_by_text(
        f"five steps apart still at {prior.correlation(LINE, '25')[30]:.2f}"
    ).wait_for()
    type_into(page, "Type a value for ρ", "1")
    page.get_by_role("alert").get_by_text("The limit at 1 is dm.ICAR").wait_for()
    expect(page.get_by_label("Type a value for ρ")).to_have_value("0.9995")


def test_a_quick_drag_ends_where_the_hand_does_and_each_move_is_two_messages(page, site):
    patches = []
    page.on(
        "websocket",
        lambda socket: socket.on(
            "framereceived", lambda text: patches.append("PATCH-DOC" in str(text))
        ),
    )
    page.goto(f"{site}/priors")
    handle = slider(page, "λ")
    for pixels in (150, -60, 90):
        drag(page, handle, pixels)
        page.mouse.up()
    wait_for_prior(page, dm.Leroux(0.5, float(handle.get_attribute("aria-valuetext"))))
    settle(page)
    patches.clear()
    handle.press("ArrowLeft")
    wait_for_prior(page, dm.Leroux(0.5, float(handle.get_attribute("aria-valuetext"))))
    settle(page)
    # The controls and the figures. A third comes if the figures are ready before the page asks.
    assert sum(patches) in (2, 3)


def test_bars_follow_the_pointer_the_keys_and_the_decay(page, site):
    page.goto(f"{site}/priors?a=SMARS(1,[0.5,0.3,0.2])")
    well = slider(page, "ω₀").locator(".well")
    box = well.bounding_box()
    well.click(position={"x": 5, "y": box["height"] / 4})
    wait_for_prior(page, dm.SMARS(1, [0.75, 0.15, 0.1]))
    expect(slider(page, "ω₁")).to_have_attribute("aria-valuenow", "0.15")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Home")
    wait_for_prior(page, dm.SMARS(1, [0.8824, 0, 0.1176]))
    type_into(page, "Type a value for decay", "2")
    wait_for_prior(page, dm.SMARS(1, [0.1429, 0.2857, 0.5714]))

    page.get_by_role("combobox", name="Prior").select_option("Mixture: every order")
    before = wait_for_plot(page, "Covariance by path", "y")
    slider(page, "decay").press("PageUp")
    wait_for_plot(page, "Covariance by path", "y", unlike=before)
    page.wait_for_url(re.compile("NeighbourhoodMixture"))
    settle(page)
    shown = plotted(page, "A: correlation", "valueA")
    page.reload()
    assert wait_for_plot(page, "A: correlation", "valueA") == shown


def test_a_challenge_checks_the_answer_and_can_be_shared(page, site):
    page.goto(f"{site}/priors")
    page.get_by_label("Preset or challenge").select_option("Find the hidden ρ")
    press(page, "Check my answer")
    page.get_by_role("status").get_by_text("too low").wait_for()
    type_into(page, "Type a value for ρ", "0.98")
    page.wait_for_url(re.compile(r"rho=0\.98.*attempt=0"))
    page.reload()
    press(page, "Check my answer")
    page.get_by_role("status").get_by_text("Right.").wait_for()


def test_the_table_and_the_map_follow_each_other_and_figures_download(page, site, tmp_path):
    names = dm.datasets.load("north_carolina").names
    page.goto(f"{site}/fit")
    press(page, "Fit")
    press(page, "Cases")
    expect(page.get_by_role("rowheader").first).to_contain_text("Mecklenburg")
    expect(page.get_by_role("button", name="Cases")).to_be_focused()
    page.get_by_role("button", name="Robeson").click()
    is_selected = f"area => {MODELS}.some(it => it.data?.rate && it.selected.indices[0] === area)"
    page.wait_for_function(is_selected, arg=names.index("Robeson"))
    page.mouse.click(*point_at(page, "Smoothed rate", names.index("Ashe")))
    expect(page.locator("tr[aria-current]")).to_contain_text("Ashe")

    span = f"{view_of('Smoothed rate')}.model.x_range.span"
    whole, zoom = page.evaluate(span), page.get_by_role("button", name="Zoom").last
    zoom.click()
    page.mouse.move(*point_at(page, "Smoothed rate", 50))
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"{span} < {0.9 * whole}")
    zoom.click()
    assert page.evaluate(span) == whole

    for kind in ("PDF", "PNG"):
        with page.expect_download() as started:
            press(page, f"{kind} of “Smoothed rate per 100,000”")
        started.value.save_as(tmp_path / started.value.suggested_filename)
    assert (tmp_path / "smoothed-rate-per-100-000.pdf").read_bytes().startswith(b"%PDF")
    picture = np.asarray(Image.open(tmp_path / "smoothed-rate-per-100-000.png").convert("RGB"))
    assert len(np.unique(picture.reshape(-1, 3), axis=0)) > 100


@pytest.mark.skipif(os.name == "nt", reason="Windows can't pause a process by a signal")
def test_a_page_whose_server_is_held_up_says_so_and_dims_its_figures(page, tmp_path):
    with (
        (tmp_path / "log").open("w") as log,
        server_process("dmtoolkit", "serve", "--no-browser", stderr=log) as (server, site),
    ):
        page.goto(f"{site}/priors")
        slider(page, "λ").wait_for()
        settle(page)
        busy, figure = page.get_by_role("status").get_by_text("Working…"), page.locator(".drawing")
        server.send_signal(signal.SIGSTOP)
        try:
            slider(page, "λ").press("End")
            busy.wait_for()
            expect(figure.first).to_have_css("opacity", "0.35")
        finally:
            server.send_signal(signal.SIGCONT)
        busy.wait_for(state="hidden")
        wait_for_prior(page, dm.ICAR(1))
        expect(figure.first).to_have_css("opacity", "1")
        page.get_by_label("Preset or challenge").select_option("TCV paper: BYM")
        page.goto("about:blank")  # in the middle of an update
        page.goto(f"{site}/start")
        wait_for_plot(page, "Correlation", "y")
        page.close()
    assert "Error" not in (tmp_path / "log").read_text()


def test_a_page_opens_and_says_why_it_waits_while_the_server_compiles(page, tmp_path):
    nothing_compiled = {"NUMBA_CACHE_DIR": str(tmp_path), "DMTOOLKIT_PRECOMPILE": "1"}
    command = "dmtoolkit", "serve", "--no-browser"
    with server_process(*command, env=os.environ | nothing_compiled) as (_, site):
        page.goto(f"{site}/smoothing")
        page.get_by_role("status").get_by_text("still compiling its code").wait_for()
        assert len(wait_for_plot(page, "Raw SMR", "smr")[0]) == 100
        page.close()
