"""The Priors app with periods, without a browser."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

import dmtoolkit as dm
from dmtoolkit.plots.paper.page import plots_in
from dmtoolkit.ui import choices, prior_card, time_choices
from dmtoolkit.ui.dials import Dials
from dmtoolkit.ui.presets import PRESETS
from dmtoolkit.ui.stills import app_still

LINE = choices.toy("line", 11)
DATA = dm.toy_data(LINE.graph, periods=4)
OF_TIME = [name for name, preset in PRESETS.items() if preset.periods]


def ours(families):
    return {key: it for key, it in families.items() if type(it).__module__.startswith("dmtoolkit")}


MODELS, NESTABLE = ours(choices.families(DATA)), ours(time_choices.nestable_families(LINE))


def assert_shows_its_prior(app):
    prior, view, data = app.controls[0].prior, app.time_view, app.areas
    assert not app.notice.words
    assert not view.tcv.texts["refusal"]
    cell = data.ids[app.area.value], data.periods[app.period.value]
    wanted = prior.correlation(data, *cell)
    np.testing.assert_allclose(view.correlations[0].tiles.values, wanted, atol=1e-9)
    np.testing.assert_allclose(view.lags.drawn("line0")["y"], wanted[:, app.area.value], atol=1e-9)
    np.testing.assert_allclose(view.draws[0].tiles.values, prior.sample(data, seed=0)[0])
    assert view.tcv.drawn("dot")["y"][0] == pytest.approx(prior.tcv(data))
    assert np.isfinite(view.tcv.drawn("whole")["y"]).all()


def following(monkeypatch, **link):
    monkeypatch.setattr(dm.ui.PriorsApp, "read_link", lambda app: link)
    return dm.ui.PriorsApp()


@pytest.mark.parametrize("model", MODELS)
def test_no_end_of_a_slider_breaks_the_page(model):
    app = dm.explore(MODELS[model], DATA)
    for slider in list(app.controls[0].sliders.values()):
        for value in (slider.start, slider.end, slider.value):
            slider.value = value
            assert slider.value == value  # or it was refused
            assert_shows_its_prior(app)


@pytest.mark.parametrize("spatial", NESTABLE)
def test_each_spatial_prior_on_offer_can_go_inside_and_stays_there(spatial):
    app = dm.explore(dm.AR1(rho_time=0.4, sigma_time=0.2), DATA)
    controls = app.controls[0]
    controls.within["space"].value = spatial
    assert controls.prior == dm.AR1(NESTABLE[spatial].fixed(LINE), 0.4, 0.2)
    assert_shows_its_prior(app)
    controls.family.value = "Interaction II"
    assert controls.prior == dm.Interaction(NESTABLE[spatial].fixed(LINE), "II", 0.2, 0.3)
    controls.family.value = "LinearTrend"
    controls.within["slope"].value = spatial
    assert controls.prior.slope == controls.prior.space
    assert_shows_its_prior(app)
    assert choices.prior_from_link(repr(controls.prior), DATA) == controls.prior


@pytest.mark.parametrize("prior", MODELS.values(), ids=MODELS)
def test_each_slider_has_help_and_its_number_in_the_formula(prior):
    dials = Dials(prior, DATA)
    for k, dial in enumerate(dials.dials(), start=1):
        assert dial.help
        dials.turn(dial.key, value := 0.4 + k / 128)
        tree = ElementTree.fromstring(f"<p>{prior_card.texts(dials.prior)['formula']}</p>")
        assert f"{value:.6g}" in [it.text for it in tree.iter("mn") if it.get("class") == "set"]
        assert not set("".join(tree.itertext())) & set("\\$@{}_")
    assert dials.prior.in_numbers(LINE).endswith(".")


def test_priors_go_inside_ar1_when_periods_come_and_out_when_they_go():
    app = dm.explore([dm.Leroux(0.3, 0.6), dm.StudentT()])
    app.area.value, app.periods.value = 7, 5
    assert [it.prior.space for it in app.controls[:2]] == [dm.Leroux(0.3, 0.6), dm.BYM2().fixed()]
    assert set(MODELS) <= set(app.controls[0].family.values)
    assert "StudentT" not in app.controls[0].within["space"].values
    assert app.area.value == 7
    assert_shows_its_prior(app)
    app.periods.value = 0
    assert app.controls[0].prior == dm.Leroux(0.3, 0.6)
    assert "AR1" not in app.controls[0].family.values
    assert app.view.layout in app.layout.shown_parts()
    assert app.time_view.layout not in app.layout.shown_parts()


def test_a_prior_survives_a_change_of_map_and_a_real_one_gets_maps():
    app = dm.explore(dm.LinearTrend(dm.GaussianProcess(), dm.Similarity("step")))
    app.map.value = "st_louis"
    assert "alert" not in app.notice.pane.object
    app.controls[0].factor.value = "police_spending"
    prior = app.controls[0].prior
    assert prior.slope.factor == "police_spending"
    app.period.value, app.on_maps.value = 9, "a draw"
    wanted = prior.sample(choices.bundled("st_louis"), seed=0, periods=12)[0, 9]
    np.testing.assert_allclose(app.time_view.maps.source.data["valueA"], wanted, atol=1e-5)
    assert app.time_view.maps.cards[0].title == "A: a draw in period 10"


def test_data_with_periods_keep_them():
    data = dm.datasets.load("st_louis_periods")
    app = dm.explore(areas=data)
    assert app.controls[0].prior.is_over_time
    assert app.period.labels == list(map(str, data.periods))
    assert app.periods.disabled
    exec(app.code.script.replace("...", "data", 1), {"data": data})
    app.map.value = "line"
    assert (app.periods.value, app.periods.disabled) == (3, False)
    assert_shows_its_prior(app)


@pytest.mark.parametrize("name", OF_TIME)
def test_a_preset_shows_what_its_code_and_its_link_give(name, monkeypatch):
    links = []
    monkeypatch.setattr(dm.ui.PriorsApp, "write_link", lambda app, link: links.append(link))
    app = dm.ui.PriorsApp()
    app.preset.value = name
    app.layout.act("redraw")
    app.time_view.correlations[0].picture.source.selected.indices = [2 * app.areas.n + 9]
    assert (app.period.value, app.area.value) == (2, 9)
    linked = following(monkeypatch, **{key: str(it) for key, it in links[-1].items()})
    exec(app.code.script, found := {})
    assert found["priors"] == list(PRESETS[name].priors)
    for kind in ("draws", "correlations"):
        for k, plot in enumerate(plots_in(found[kind])):
            for view in (app.time_view, linked.time_view):
                shown = getattr(view, kind)[k].picture.source.data["value"]
                np.testing.assert_array_equal(shown, plot.renderers[0].data_source.data["value"])


def test_what_the_presets_say_to_look_for_is_there():
    def patterns():
        return [re.search("<b>(.*)</b>", it.texts["reading"])[1] for it in view.draws.values()]

    app = dm.ui.PriorsApp()
    app.preset.value, view = "The four kinds of interaction", app.time_view
    assert patterns() == ["upright stripes", "level bands", "broad patches"]
    app.controls[0].family.value = "Interaction I"
    assert patterns()[0] == "speckle"
    app.part.value = "whole"
    assert len(set(patterns())) == 1

    app.preset.value = "How long a map lasts: ρ"
    assert patterns() == ["level bands", "broad patches", "broad patches"]
    assert "later at <b>0.00</b>" in view.lags.texts["reading"]
    over_steps = view.steps.drawn("line0")["y"]
    app.controls[0].sliders["rho_time"].value = 0.9
    assert "one period later at <b>0.90</b>" in view.lags.texts["reading"]
    assert f"10 periods later at <b>{0.9**10:.2f}</b>" in view.lags.texts["reading"]
    np.testing.assert_allclose(view.steps.drawn("line0")["y"], over_steps)

    app.preset.value = "Straight lines or wandering trends"
    np.testing.assert_allclose(view.lags.drawn("line0")["y"], [1] * 8 + [-1] * 8)
    assert "so TCV is 0" in view.tcv.texts["caution"]


def test_the_page_says_so_when_nothing_can_vary():
    app = dm.explore(dm.Interaction(sigma_interaction=0), dm.Graph.grid(3, 3))
    app.part.value = "interaction"
    for shown in app.on_maps.values:
        app.on_maps.value = shown
        assert not app.notice.words
    assert "Nothing is left" in app.time_view.draws[0].texts["reading"]
    assert "can't vary" in app.time_view.lags.texts["reading"]
    assert not len(app.time_view.steps.drawn("line0")["y"])


def test_match_tcv():
    app = dm.explore([dm.AR1(), dm.Interaction()], DATA)
    app.layout.act("match")
    first, second = (it.prior.tcv(DATA) for it in app.controls[:2])
    assert second == pytest.approx(first, rel=1e-3)
    app.controls[1].family.value = "LinearTrend"
    app.layout.act("match")
    assert "on a straight line" in app._button_notice.words


def test_a_link_cannot_ask_for_much_work(monkeypatch):
    assert following(monkeypatch, periods="999999999").periods.value == 24
    assert time_choices.offered_periods(625, 24) == ([0, 3, 5], 5)
    for link in (
        {"periods": "5", "a": f"AR1(SMARS(1, {[0.05] * 20}))"},
        {"periods": "5", "a": "AR1(AR1())"},
        {"periods": "5", "a": "ICAR(1)"},
        {"periods": "5", "period": "6"},
        {"periods": "-1"},
        {"a": "AR1()"},
    ):
        app = following(monkeypatch, **link)
        assert "be followed" in app.task.texts["task"], link
        assert not app.periods.value
    app = following(monkeypatch, periods="5", preset="Find the hidden ρ")
    assert not app.task.texts["buttons"]
    assert_shows_its_prior(app)


def test_the_still_has_the_pictures_the_curves_and_the_sliders():
    alt = app_still(dm.explore(dm.AR1()))[0]["text/plain"]
    for words in ("A: ρ time", "AR1 over BYM2", "“A: a draw”", "Correlation over time"):
        assert words in alt


def test_explore_refuses_what_it_cannot_put_side_by_side():
    with pytest.raises(dm.InputError, match="not the two together"):
        dm.explore([dm.AR1(), dm.ICAR()])
    with pytest.raises(dm.InputError, match="inside a space-time one"):
        dm.explore(dm.ICAR(), DATA)


@pytest.mark.parametrize("page", ["SmoothingApp", "SamplerApp"])
def test_the_pages_for_one_map_keep_time_out(page, monkeypatch):
    kind = getattr(dm.ui, page)
    with pytest.raises(dm.InputError, match="where= keeps one period"):
        kind(DATA, dm.AR1())
    with pytest.raises(dm.InputError, match="only spatial priors"):
        kind(prior=dm.AR1())
    monkeypatch.setattr(kind, "read_link", lambda app: {"data": "st_louis_periods", "prior": "AR1"})
    monkeypatch.setattr("dmtoolkit.ui.app.Worker.submit", lambda *task: None)
    app = kind()
    menu = app.prior if page == "SamplerApp" else app.controls.family
    assert not set(MODELS) & set(menu.values)
    assert all(choices.bundled(name).periods is None for name in app.dataset.values)
