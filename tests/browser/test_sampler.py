import re

from browsing import notebook, plotted, press, settle, type_into, wait_for_plot

TRACE, MAP = "Textbook sampler: trace", "Textbook sampler: step"


def last_step(page):
    return plotted(page, TRACE, "x")[0][-1]


def accepted(page):
    row = page.get_by_role("row").filter(has_text="one area's effect").first
    return int(re.search(r"(\d+)%", row.inner_text()).group(1))


def test_a_chain_is_stepped_played_and_paused(page, site):
    page.goto(site)
    page.get_by_role("link", name="Sampler →").click()
    trace = wait_for_plot(page, TRACE, "x", longer_than=1)
    risks, ess = plotted(page, MAP, "textbook"), plotted(page, "Effective sample size", "y")
    press(page, "One step")
    assert wait_for_plot(page, TRACE, "x", unlike=trace)[0][-1] == 301
    page.get_by_text("Of 100 proposals of one area's effect, it accepted").wait_for()
    assert plotted(page, MAP, "textbook") != risks

    page.get_by_label("Speed").select_option("Fast: 100 steps at a time")
    press(page, "Play")
    page.get_by_text(re.compile(r"Textbook sampler: step \d,\d{3}")).wait_for()
    press(page, "Pause")
    page.get_by_role("button", name="Play", exact=True).wait_for()
    settle(page)
    stopped_at = last_step(page)
    page.wait_for_timeout(1000)
    assert last_step(page) == stopped_at > 1000
    textbook, default = plotted(page, "Effective sample size", "y")
    assert default[-1] > max(ess[1][-1], textbook[-1])

    assert 30 < accepted(page) < 60
    type_into(page, "Type a value for size of the textbook's proposals", "0.02")
    page.get_by_text("Textbook sampler: step 300").wait_for()
    assert accepted(page) > 90


def test_a_link_opens_the_clusters(page, site):
    page.goto(f"{site}/sampler?prior=Partition&data=st_louis")
    borders = wait_for_plot(page, MAP, "x0")
    press(page, "Play")
    wait_for_plot(page, MAP, "x0", unlike=borders)
    assert len(plotted(page, MAP, "textbook")[0]) == 78


def test_it_plays_in_a_notebook(page, tmp_path):
    with notebook(page, tmp_path, ["import dmtoolkit as dm\ndm.ui.SamplerApp(prior=dm.SMARS())"]):
        kernel = wait_for_plot(page, "The kernel now", "y", longer_than=1)
        press(page, "Play")
        wait_for_plot(page, "The kernel now", "y", unlike=kernel)
        page.get_by_text(re.compile(r"Textbook sampler: step 3[3-9]0")).wait_for()
        press(page, "Pause")
        page.get_by_role("button", name="Play", exact=True).wait_for()
