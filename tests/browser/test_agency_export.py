"""An agency's export, as it was downloaded, becomes a map of rates per 100,000."""

import numpy as np
import pandas as pd
from browsing import download, open_tab, pick, plotted, press, type_into, upload, wait_for_plot
from uploading import write_export


def test_an_export_and_a_wider_map_become_rates(page, site, tmp_path, monkeypatch):
    table, shapes, truth = write_export(tmp_path)
    truth = truth[truth.year == 2021]
    hidden = truth.deaths.between(1, 9).to_numpy()
    assert hidden.any()

    upload(page, site, table, shapes)
    page.get_by_role("status").get_by_text("under “Keep only some rows”").wait_for()
    assert not page.get_by_label("(snap=)").is_visible()
    pick(page, "choose the values to keep", "2021")
    page.get_by_role("status").get_by_text("“Use the hidden counts”").wait_for()
    type_into(page, "Fewest hidden", "1")
    type_into(page, "Most hidden", "9")
    page.get_by_text(f"censored in {hidden.sum()} areas").wait_for()
    page.get_by_label("(absent=)").select_option(label='Leave them out ("drop")')
    page.get_by_text(f"20 areas: {truth.deaths[~hidden].sum():,} cases").wait_for()
    press(page, "Fit")

    rates = np.array(wait_for_plot(page, "Smoothed rate per 100,000", "rate")[0])
    true_raw = (truth.deaths / truth.people * 1e5).to_numpy()
    raw = np.array(plotted(page, "Raw rate per 100,000", "raw_rate")[0], float)
    np.testing.assert_allclose(raw, np.where(hidden, np.nan, true_raw), rtol=1e-6)
    # Smoothing moves cases between counties, but few: all are within two Poisson errors.
    fitted = rates * truth.people.to_numpy() / 1e5
    assert np.all(abs(fitted - truth.deaths) < 2 * np.sqrt(fitted))
    assert abs(fitted.sum() - truth.deaths.sum()) < 9 * hidden.sum()
    ranges = page.get_by_role("cell", name="1 to 9", exact=True)
    page.get_by_text("Areas 1 to 10 of 20").wait_for()
    on_first_page = ranges.count()
    press(page, "Next")
    page.get_by_text("Areas 11 to 20 of 20").wait_for()
    assert on_first_page + ranges.count() == hidden.sum()

    open_tab(page, "Downloads")
    saved = pd.read_csv(download(page, "rates.csv", tmp_path), dtype={"id": str})
    assert saved.id.tolist() == truth.code.tolist()
    assert saved.name.tolist() == [f"{name} County, ZZ" for name in truth.name]
    np.testing.assert_allclose(saved.rate, rates, rtol=1e-6)
    script = download(page, "analysis.py", tmp_path).read_text("utf-8")
    press(page, "Show code")
    assert page.locator("pre", has_text="censored=(1, 9)").text_content() == script
    monkeypatch.chdir(tmp_path)
    exec(script, repeated := {})
    np.testing.assert_allclose(repeated["fits"]["A: BYM2"].rates().rate, rates, rtol=1e-6)
