"""Cards of options arrive in the Fit app while someone is at work in those already there."""

import pytest
from browsing import MODELS, focused_name, pick, press, upload
from playwright.sync_api import expect
from uploading import write_export


@pytest.fixture
def asked(page, site, tmp_path):
    """The Fit app, with an export of which it asks what rows to keep."""
    table, shapes, _ = write_export(tmp_path)
    upload(page, site, table, shapes)
    page.get_by_role("status").get_by_text("under “Keep only some rows”").wait_for()
    return page


def test_an_open_menu_and_half_a_word_outlast_the_arrival_of_cards(asked):
    box = asked.get_by_placeholder("choose the values to keep")
    box.click()
    box.press_sequentially("202")
    year = asked.get_by_role("option", name="2021", exact=True).locator("visible=true")
    year.wait_for()

    # Without a click, which would close the menu. So it is when the server's answer comes late.
    asked.evaluate(f"{MODELS}.find(model => model.label == 'More options').active = true")
    asked.get_by_label("(snap=)").wait_for()
    expect(box).to_be_focused()
    expect(box).to_have_value("202")
    expect(year).to_be_visible()


def test_the_tab_key_meets_the_cards_asked_for_before_the_button_and_the_rest(asked):
    press(asked, "More options")
    asked.get_by_label("(snap=)").wait_for()
    asked.get_by_label("(where=)").focus()
    met = []
    while not any("(snap=)" in name for name in met):
        met.append(focused_name(asked))
        assert met[-1], f"a stop with no name follows {met[-2:]}"
        asked.keyboard.press("Tab")
    order = [next(k for k, it in enumerate(met) if name in it) for name in ("(strata=)", "More")]
    assert 0 < order[0] < order[1] < len(met) - 1
    assert asked.evaluate("document.documentElement.scrollWidth") <= asked.viewport_size["width"]


def test_a_card_stays_where_it_is_while_the_messages_change(asked):
    def place():
        return asked.get_by_label("(where=)").bounding_box()["y"] + asked.evaluate("scrollY")

    before = place()
    pick(asked, "choose the values to keep", "2021")
    asked.get_by_role("status").get_by_text("“Use the hidden counts”").wait_for()
    assert place() == before
