"""A table of years becomes a map that plays, in the Fit app and in the report that it writes."""

import numpy as np
import pandas as pd
from browsing import download, open_tab, plotted, point_at, press, slider, upload, wait_for_plot
from yearly import write_files


def test_from_an_upload_to_maps_that_play(page, site, tmp_path):
    upload(page, site, *write_files(tmp_path))
    page.get_by_text("9 areas in 6 periods, from 2015 to 2020").wait_for()
    page.get_by_label("Space-time model").select_option(label="LinearTrend: Linear trends")
    press(page, "Fit")
    page.get_by_text("2019: Smoothed rate").wait_for()
    press(page, "Play")
    page.get_by_text("2020 (forecast): Smoothed rate").wait_for()
    page.get_by_role("button", name="Play", exact=True).wait_for()
    slider(page, "Period").press("Home")
    page.get_by_text("Results by area in 2015").wait_for()
    first = wait_for_plot(page, "2015: Smoothed rate", "rate")[0]
    page.mouse.click(*point_at(page, "Smoothed rate", 1))
    page.get_by_text("Elm, with its 95% band").wait_for()
    open_tab(page, "Forecast")
    page.get_by_role("button", name="Elm in 2020").wait_for()
    open_tab(page, "Downloads")
    saved = pd.read_csv(download(page, "risks.csv", tmp_path), index_col=["period", "id"])
    np.testing.assert_allclose(first, saved.rate[2015], rtol=1e-6)

    page.goto(download(page, "report.html", tmp_path).as_uri())
    page.get_by_role("button", name="Play").first.click()
    last = wait_for_plot(page, "2020 (forecast): Smoothed rate", "value1")[0]
    np.testing.assert_allclose(last, saved.rate[2020], rtol=1e-6)
    assert np.isnan(np.array(plotted(page, "2020 (no counts): Raw rate", "value"), float)).all()
    page.mouse.move(*point_at(page, "2020 (forecast): Smoothed rate", 1))
    tip = page.locator(".bk-tooltip-content", has_text="Elm")
    assert float(tip.text_content().removeprefix("Elm")) == float(f"{last[1]:.3g}")
