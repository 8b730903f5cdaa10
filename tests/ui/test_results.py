"""The Fit app's menus of hyperpriors, and its results in words, tables and files."""

import re
from html import unescape

import numpy as np
import pytest
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.results.display import significant
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.sheet import all_shown_in


def rows_of(markup):
    rows = re.findall(r"<tr.*?</tr>", markup)
    cells = (re.findall(r"<t[hd].*?>(.*?)</t[hd]>", row) for row in rows)
    return [[unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in cells]


@pytest.fixture(scope="module")
def fitted():
    app = dm.ui.FitApp()
    app.covariates.value = ["non_white_births"]
    app.models[1].family.value = "IID"
    app._show_fits(*app._prepare()(lambda progress: None))
    return app


def test_every_entry_of_every_menu_makes_a_prior_and_is_drawn():
    app = dm.ui.FitApp()
    model = app.models[0]
    for family in model.family.values:
        model.family.value = family
        if not type(model.reader()()).__module__.startswith("dmtoolkit"):
            continue
        for name, picker in model.pickers.items():
            default = getattr(model.reader()(), name)
            for label, code in picker.menu.options.items():
                if not label.endswith("…"):
                    picker.menu.value = code
                    assert not picker.layout.texts["refusal"], (family, name, label)
                    assert picker.layout.texts["drawing"]
                    assert (getattr(model.reader()(), name) in (None, default)) == (code == "")
            picker.menu.value = ""


def test_the_drawing_and_its_sentence_are_those_of_the_chosen_density():
    picker = dm.ui.FitApp().models[0].pickers["phi"]
    picker.menu.value = "stats.beta(5, 1)"
    low, high = (significant(it, 2) for it in stats.beta(5, 1).interval(0.95))
    drawing = picker.layout.texts["drawing"]
    assert f"between {low} and {high}" in drawing
    points = re.search(r'<polyline points="(.*?)"', drawing)[1].split()
    heights = 40 - np.array([float(point.split(",")[1]) for point in points])
    density = np.linspace(0, 1, len(heights) + 2)[1:-1] ** 4
    np.testing.assert_allclose(heights / heights.max(), density / density.max(), atol=0.005)


def test_no_interval_is_given_for_a_hyperprior_too_vague_to_have_a_useful_one():
    model = dm.ui.FitApp().models[0]
    model.family.value = "StudentT"
    menu = model.pickers["sigma"].menu
    menu.value = menu.options["As in its paper"]
    assert "so vague" in model.pickers["sigma"].layout.texts["drawing"]


def test_typing_stays_possible_and_an_empty_box_is_not_taken_for_the_default():
    app = dm.ui.FitApp()
    model = app.models[0]
    model.pickers["phi"].menu.value = "Fix it at a number…"
    with pytest.raises(dm.InputError, match="The box for φ is empty"):
        model.reader()
    model.boxes["phi"].value, model.boxes["sigma"].value = "0.4", "stats.gamma(2, scale=0.1)"
    app.dataset.value = "tokyo"  # which keeps the choices
    assert repr(model.reader()()) == "BYM2(sigma=stats.gamma(2, scale=0.1), phi=0.4)"
    model.boxes["sigma"].value = "stats.gama(2)"
    assert "by its name in SciPy" in model.pickers["sigma"].layout.texts["refusal"]


def test_a_distribution_that_was_shifted_by_mistake_is_pointed_out():
    picker = dm.ui.FitApp().models[0].pickers["sigma"]
    for typed, words in (
        ("gamma(2, 4)", "rules out all values below 4"),
        ("norm(0, 1)", "cut off"),
    ):
        picker.box.value = typed
        assert words in picker.layout.texts["drawing"]


def test_results_name_their_prior_and_say_when_the_model_has_changed(fitted):
    assert fitted.results.layout.texts["heading"] == "What the fit found under BYM2"
    menu = fitted.models[0].pickers["sigma"].menu
    for widget, other in ((menu, "dm.flat"), (fitted.models[2].family, "ICAR"), (fitted.seed, 2)):
        before, widget.value = widget.value, other
        assert "have changed since this fit" in fitted._outdated.words
        widget.value = before
        assert not fitted._outdated.words


def test_the_paragraph_and_the_covariates_give_the_fits_numbers(fitted):
    fit = fitted.fits["A: BYM2"]
    risks, paragraph = fit.risks(), fitted.results.layout.texts["paragraph"]
    top = risks.loc[risks.risk.idxmax()]
    assert f"highest is {significant(top.risk)} in {top['name']}" in paragraph
    above, below = sum(risks.p_above > 0.95), sum(risks.p_above < 0.05)
    assert f"above 1 in {above} areas and below it in {below}" in paragraph
    ratio = np.exp(0.1 * fit.draws["beta"]).mean()
    headings, row = rows_of(fitted.results.overview.layout.texts["effects"])
    assert headings[2] == "Relative risk"
    assert row[1:3] == ["an increase of 0.1", f"{ratio:.2f}"]
    assert row[4] == f"{ratio - 1:.0%} higher risk"


def test_the_table_sorts_searches_and_follows_the_map(fitted):
    overview, rates = fitted.results.overview, fitted.fits["A: BYM2"].rates()

    def column(heading):
        headings, *rows = rows_of(overview.table.texts["table"])
        return [row[headings.index(heading)] for row in rows]

    assert column("Smoothed rate") == [significant(it) for it in rates.rate.nlargest(10)]
    overview.table.act("sort", "4")
    assert column("Cases") == [f"{it:.0f}" for it in rates.observed.nlargest(10)]
    overview.table.act("sort", "4")
    assert set(column("Cases")) == {"0"}
    overview.table.search.value_input = "anson"
    assert column("Area") == ["Anson (37007)"]
    wake = list(rates.name).index("Wake")
    overview.maps["rate"].source.selected.indices = [wake]
    assert re.search(r'aria-current="true">.{,90}>Wake \(', overview.table.texts["table"])


def figures_of(app):
    return [part for part in all_shown_in(app.layout) if isinstance(part, FigureCard)]


def test_every_figure_of_the_results_has_a_caption_and_downloads(fitted):
    titles = []
    for tab in range(4):
        fitted.results.tabs.active = tab
        for figure in figures_of(fitted):
            assert figure.texts["caption"]
            assert figure.file("pdf").startswith(b"%PDF")
            titles.append(figure.title)
    assert len(set(titles)) == len(titles) == 12


def test_every_figure_of_the_other_apps_says_what_to_see_and_downloads():
    priors = dm.explore([dm.SMARS(), dm.NeighbourhoodMixture(), dm.StudentT()])
    for app, count in ((priors, 11), (dm.ui.SmoothingApp(), 4), (dm.ui.StartApp(), 3)):
        figures = figures_of(app)
        assert len(figures) == count
        for figure in figures:
            assert figure.texts["caption"]
            assert figure.texts["reading"]
            assert figure.file("pdf").startswith(b"%PDF")
