"""The apps' logic, without a browser. Outside a server every update happens at once."""

import numpy as np
import pytest

import dmtoolkit as dm
from dmtoolkit.ui import choices
from dmtoolkit.ui.dials import Dials
from dmtoolkit.ui.presets import PRESETS

LINE = choices.toy("line", 11)
FAMILIES = [
    label
    for label, it in choices.families(LINE).items()
    if type(it).__module__.startswith("dmtoolkit")
]


def slide_to_both_ends(app, controls, check):
    for key in list(controls.sliders):
        if (slider := controls.sliders.get(key)) is not None:
            start = slider.value
            for value in (slider.start, slider.end, start):
                slider.value = value
                assert "alert" not in app.notice.pane.object, app.notice.words
                assert slider.value == pytest.approx(value)  # or it was refused
                check()


@pytest.mark.parametrize("family", FAMILIES)
def test_no_end_of_a_slider_breaks_the_priors_app(family):
    app = dm.explore(dm.IID(), LINE)
    app.controls[0].family.value = family

    def check():
        prior = app.controls[0].prior
        np.testing.assert_allclose(
            app.view.source.data["valueA"], prior.correlation(LINE, "5"), atol=1e-6
        )
        for values in (
            app.view.variance.drawn("line0")["y"],
            app.view.draws.drawn("line0")["y"],
            app.view.tcv.drawn("whole")["y"],
        ):
            assert len(values) > 5
            assert np.isfinite(values).all()

    slide_to_both_ends(app, app.controls[0], check)


@pytest.mark.parametrize("family", FAMILIES)
def test_no_end_of_a_slider_breaks_the_smoothing_app(family, monkeypatch):
    monkeypatch.setattr("dmtoolkit.ui.smoothing_app._SWEEP_POINTS", 2)
    app = dm.ui.SmoothingApp(dm.simulate(LINE, dm.IID(0.6), seed=1))
    app.controls.family.value = family

    def check():
        wanted = dm.approximate(app.data, app.controls.prior).risks().risk
        np.testing.assert_allclose(app.map.source.data["risk"], wanted, rtol=1e-5)

    slide_to_both_ends(app, app.controls, check)


def test_weights_keep_summing_to_one_and_keep_their_proportions():
    dials = Dials(dm.SMARS(1, [0.5, 0.3, 0.2]), None)
    for value, wanted in ((0.75, (0.75, 0.15, 0.1)), (1, (1, 0, 0)), (0, (0, 0.6, 0.4))):
        dials.turn("omega[0]", value)
        assert dials.prior.omega == wanted
    for order, wanted in ((3, (0, 0.6, 0.2, 0.2)), (0, (1,)), (2, (0, 0.6, 0.4))):
        dials.turn("m", order)
        assert dials.prior.omega == wanted


def test_every_preset_shows_what_its_code_gives(capsys):
    app = dm.ui.PriorsApp()
    for name, preset in PRESETS.items():
        if preset.periods:
            continue  # test_time_priors_app.py has these
        app.preset.value = name
        assert not app.notice.words
        exec(app.code.script, found := {})
        assert found["priors"] == [prior.fixed(app.areas) for prior in preset.priors]
        app.on_maps.value = "a draw"
        np.testing.assert_allclose(app.view.source.data["valueA"], found["draws"][0], atol=1e-5)


def test_a_prior_survives_a_change_of_map():
    app = dm.explore([dm.Similarity("step"), dm.GaussianProcess(), dm.Leroux(0.3, 0.6)])
    for name in ("grid", "auckland", "st_louis"):
        app.map.value = name
        assert "alert" not in app.notice.pane.object
        assert len(app.view.source.data["valueB"]) == app.areas.n
    assert app.controls[2].prior == dm.Leroux(0.3, 0.6)


def test_a_column_with_two_names_is_offered_once_and_both_work():
    data = dm.datasets.load("st_louis")
    assert choices.factor_columns(data)[:2] == ["deprivation", "police_spending"]
    assert "factor" not in choices.factor_columns(data) + choices.covariate_columns(data)
    linked = choices.prior_from_link("dm.Similarity(factor='factor')", data)
    app = dm.explore([linked, dm.Similarity("deprivation")], data)
    assert [it.factor.value for it in app.controls[:2]] == ["deprivation"] * 2
    np.testing.assert_array_equal(app.view.source.data["valueA"], app.view.source.data["valueB"])
    app.map.value = "tokyo"
    assert [it.prior.factor for it in app.controls[:2]] == ["unemployment"] * 2
    assert choices.factor_columns(dm.datasets.load("new_york"))[0] == "exposure"


def test_match_tcv_scales_the_standard_deviations():
    app = dm.explore([dm.IID(0.2), dm.BYM(0.4, 0.2), dm.SMARS(1, [0.6, 0.4])])
    app.layout.act("match")
    a, b, c = (controls.prior for controls in app.controls)
    assert [b.tcv(app.areas), c.tcv(app.areas)] == pytest.approx([a.tcv(app.areas)] * 2, rel=1e-3)
    assert b.sigma / b.sigma_iid == pytest.approx(2, rel=1e-3)


def test_it_warns_where_tcv_misleads():
    app = dm.ui.PriorsApp()
    assert not app.view.tcv.texts["caution"]
    app.preset.value = "Where TCV misleads"
    assert "under A: it takes the map&#x27;s average" in app.view.tcv.texts["caution"]
    assert "under B: the other areas fix" in app.view.tcv.texts["caution"]


def test_interact_gives_real_ipywidgets():
    import ipywidgets

    box = dm.interact(lambda prior: prior.tcv(LINE), dm.SMARS(1, [0.5, 0.5]))
    assert isinstance(box.sliders["m"], ipywidgets.IntSlider)
    box.sliders["m"].value = 2
    box.sliders["omega[2]"].value = 0.4
    assert box.sliders["omega[0]"].value == pytest.approx(0.4)
    assert box.result == dm.SMARS(1, [0.4, 0.2, 0.4]).tcv(LINE)


def test_a_prior_that_does_not_suit_the_map_is_refused_and_the_menu_put_back():
    app = dm.explore(dm.Leroux(1, 0.5), dm.Graph(dm.Graph.line(4).adjacency))
    controls = app.controls[0]
    controls.family.value = "GaussianProcess"
    assert (controls.family.value, controls.prior) == ("Leroux", dm.Leroux(1, 0.5))
    assert "coord" in controls.__panel__().texts["refusal"]


def test_what_was_given_for_each_area_is_left_behind_with_its_map():
    own = dm.NeighbourhoodMixture(orders=[1], matrices=[LINE.graph])
    app = dm.explore([own, dm.AdaptiveLeroux(lam=[0.5] * 11)], LINE)
    app.map.value = "grid"
    assert not app.notice.words
    assert len(app.view.source.data["valueB"]) == app.areas.n


def test_a_downloaded_figure_names_the_tcv_that_the_page_does():
    app = dm.ui.PriorsApp()
    app.controls[0].sliders["lam"].value = 0.99
    (entry,) = app.view.tcv.on_paper().legend[0].items
    tcv = dm.Leroux(0.5, 0.99).tcv(app.areas)
    assert entry.label.value == f"A: Leroux, TCV {tcv:.2f} (σ = 0.5, λ = 0.99)"
