"""Markup in every name that a user can give must appear as it was typed, wherever it appears."""

import pickle
from urllib.parse import quote

import geopandas
import openpyxl
import pandas as pd
from browsing import (
    MODELS,
    download,
    notebook,
    open_tab,
    pick,
    point_at,
    press,
    type_into,
    upload,
    wait_for_plot,
)
from uploading import squares

import dmtoolkit as dm

SHEET = "<img src=x onerror=ran=1>$$s$$"  # a sheet's name has at most 31 characters, and no *


def marked(word):
    """HTML, an entity, Markdown, mathematics, and a field of Bokeh's tooltips."""
    return f"<img src=x onerror=ran=1>{word} &amp; **b** $$x$$ @name"


ID, NAME, CASES, PEOPLE, PERIOD, KIND, DOSE = map(
    marked, ["id", "name", "cases", "people", "period", "kind", "dose"]
)
LAYER = "a" + marked("layer")  # a layer's name must start with a letter
IDS = [marked(letter) for letter in "abcdef"]
NAMES = [marked(f"</script>town{k}") for k in range(6)]
KINDS, PERIODS = (marked("rural"), marked("urban")), (marked("early"), marked("late"))


def marked_table():
    columns = {ID: IDS, NAME: NAMES, CASES: [31, 92, 140, 25, 77, 58], PEOPLE: 50_000}
    return pd.DataFrame(columns | {KIND: KINDS * 3, DOSE: [1.5, 2, 4, 0.5, 3, 1]})


def assert_literal(page):
    """Nothing ran, nothing became an element or a formula, and nothing was escaped twice."""
    assert page.evaluate("window.ran") is None
    assert page.locator("img[src=x], mjx-container").count() == 0
    assert page.locator("strong, b").get_by_text("b", exact=True).count() == 0
    for twice in ("&lt;img", "&amp;amp;"):
        assert page.get_by_text(twice).locator("visible=true").count() == 0
    # Titles, axes and legends are drawn on a canvas, where Bokeh takes $$ for mathematics.
    assert not [words for words in drawn_words(page) if "$$" in words or "&lt;" in words]


def drawn_words(page):
    return page.evaluate(
        f"""{MODELS}.flatMap(it => [
            it.type == "Title" && it.text, it.type == "LegendItem" && it.label?.value,
            it.axis_label, ...(it.factors ?? [])
        ]).filter(it => typeof it == "string")"""
    )


def see(page, *texts):
    for words in texts:
        page.get_by_text(words).locator("visible=true").first.wait_for()
    assert_literal(page)


def hover(page, title, area=2, words=NAMES[2]):
    page.mouse.move(*point_at(page, title, area), steps=2)
    page.locator(".bk-tooltip-content:visible").get_by_text(words, exact=True).first.wait_for()
    assert_literal(page)
    page.mouse.move(0, 0)


def write_files(folder):
    table = pd.concat([marked_table().assign(**{PERIOD: it}) for it in PERIODS])
    workbook, shapes = (folder / f"{marked(it)}.{it}" for it in ("xlsx", "gpkg"))
    with pd.ExcelWriter(workbook) as sheets:
        for sheet in (SHEET, "other"):
            table.to_excel(sheets, sheet_name=sheet, index=False)
    for layer in (LAYER, "other"):
        squares(3, 2, **{ID: IDS}).to_file(folder / "plain.gpkg", layer=layer)
    return workbook, (folder / "plain.gpkg").rename(shapes)


def test_the_fit_app_and_its_downloads(page, site, tmp_path, monkeypatch):
    workbook, shapes = write_files(tmp_path)
    upload(page, site, workbook, shapes)
    for words in (workbook.name, SHEET, shapes.name, LAYER):
        page.get_by_role("alert").get_by_text(words).first.wait_for()
    page.locator(".filepond--file-info-main").get_by_text(workbook.name, exact=True).wait_for()
    type_into(page, "Sheet", SHEET)
    type_into(page, "Map layer", LAYER)

    page.get_by_role("cell", name=PERIODS[0], exact=True).first.wait_for()
    for label, column in {"Area id": ID, "Observed": CASES, "Denominator": PEOPLE}.items():
        page.get_by_label(label, exact=True).select_option(label=column)
    page.get_by_role("alert").get_by_text(PERIODS[1]).wait_for()
    page.get_by_label("(where=)").select_option(label=PERIOD)
    pick(page, "choose the values to keep", PERIODS[1])
    see(page, "6 areas: 423 cases")
    page.locator(".choices__list--multiple").get_by_text(PERIODS[1]).wait_for()

    press(page, "More options")
    page.get_by_placeholder("choose columns").click()
    page.get_by_role("option", name=KIND, exact=True).locator("visible=true").wait_for()
    page.keyboard.press("Escape")
    page.get_by_label("Area names").select_option(label=NAME)
    press(page, "More options")
    press(page, "Show code")
    see(page, f"name={NAME!r}", repr(workbook.name), repr({PERIOD: PERIODS[1]}))
    press(page, "Show code")
    hover(page, "Neighbours")

    pick(page, "add a column", KIND, DOSE)
    page.wait_for_timeout(500)
    press(page, "Fit")
    wait_for_plot(page, "Smoothed rate", "rate")
    see(page, IDS[0], NAMES[0])
    hover(page, "Smoothed rate")
    hover(page, "Raw rate")
    see(page, f"{KINDS[1]} against {KINDS[0]}")
    page.get_by_role("button", name=NAMES[1]).click()
    see(page, f"{NAMES[1]} has a relative risk")
    open_tab(page, "Uncertainty")
    hover(page, "Smoothed relative risk")
    open_tab(page, "Parameters")
    see(page, f"{KIND}[{KINDS[1]}]")
    open_tab(page, "Traces")
    wait_for_plot(page, "Trace of sigma", "y")
    assert any(DOSE in words.replace("\u200b", "") for words in drawn_words(page))
    assert_literal(page)

    open_tab(page, "Downloads")
    for name in ("rates.csv", "risks.csv"):
        table = pd.read_csv(download(page, name, tmp_path))
        assert (table.id.tolist(), table.name.tolist()) == (IDS, NAMES)
    assert DOSE in pd.read_csv(download(page, "effects.csv", tmp_path)).covariate.tolist()
    book = openpyxl.load_workbook(download(page, "results.xlsx", tmp_path))
    assert {*IDS, *NAMES} <= {cell for row in book["risks"].values for cell in row}
    for name in ("risks.gpkg", "risks.geojson"):
        assert geopandas.read_file(download(page, name, tmp_path)).name.tolist() == NAMES
    saved = dm.load(download(page, "fit.dmfit", tmp_path))
    monkeypatch.chdir(tmp_path)
    exec(download(page, "analysis.py", tmp_path).read_text("utf-8"), repeated := {})
    assert list(repeated["data"].names) == list(saved.data.names) == NAMES

    page.goto(download(page, "report.html", tmp_path).as_uri())
    wait_for_plot(page, "Smoothed", "value")
    see(page, IDS[2], NAMES[2], DOSE, KINDS[1])
    hover(page, "Smoothed")


def marked_data():
    frame = squares(3, 2, **marked_table())
    return dm.AreaData(frame, id=ID, name=NAME, observed=CASES, population=PEOPLE)


def cells(folder, *sources):
    (folder / "data.pickle").write_bytes(pickle.dumps(marked_data()))
    start = "import pickle\nimport dmtoolkit as dm\ndata = pickle.load(open('data.pickle', 'rb'))"
    return [f"{start}\nkind, dose = data.table.columns[-2:]", *sources]


def test_sliders_and_apps_in_a_notebook(page, tmp_path):
    sources = cells(
        tmp_path,
        "dm.explore(dm.Similarity(factor=dose), data)",
        "dm.ui.SmoothingApp(data, dm.Similarity(factor=dose))",
        "dm.interact(lambda prior: data.column(dose + '?'), dm.Leroux())",
        "dm.ui.FitApp(data)",
    )
    with notebook(page, tmp_path, sources):
        page.set_viewport_size({"width": 1500, "height": 4000})
        page.get_by_text("6 areas: 423 cases").wait_for()
        for title in ("A: correlation", "Raw SMR", "(approximation)", "Neighbours"):
            hover(page, title)
        page.get_by_role("combobox", name="Chosen area").select_option(label=NAMES[4])
        for k in range(2):
            page.get_by_role("combobox", name="Factor").nth(k).select_option(label=DOSE)
            page.get_by_role("button", name="Show code").nth(k).click()
        pick(page, "add a column", KIND)
        see(page, f"area={IDS[4]!r}", "dm.approximate(data, dm.Similarity(", f"{DOSE}?")
        assert page.locator("pre", has_text=f"factor={DOSE!r}").count() == 2


def test_data_and_fits_shown_in_a_notebook(page, tmp_path):
    sources = cells(
        tmp_path,
        "data",
        "data.graph",
        "fit = dm.fit(data, dm.IID(), [kind], seed=1, progress=False)\nfit",
        "fit.plot_map('rate')",
        "dm.interact(lambda prior: dm.plots.neighbours(data), dm.Leroux())",
    )
    with notebook(page, tmp_path, sources):
        hover(page, "Smoothed rate")
        hover(page, "Neighbours")
        see(page, NAMES[0], IDS[0], f"{KIND}[{KINDS[1]}]")


def test_a_link_with_markup(page, site):
    page.goto(f"{site}/priors?map=grid&area={quote(IDS[0])}")
    see(page, IDS[0])
