"""What the presets say to look for is there, and the challenges can be solved."""

import numpy as np
import pytest

import dmtoolkit as dm
from dmtoolkit.ui import choices
from dmtoolkit.ui.challenges import CHALLENGES
from dmtoolkit.ui.dials import Dials, turned
from dmtoolkit.ui.presets import PRESETS

LINE = choices.toy("line", 51)


def priors(name):
    return [prior.fixed(LINE) for prior in PRESETS[name].priors]


def curve(prior, areas=LINE):
    middle = areas.n // 2
    return prior.correlation(areas, str(middle))[middle:]


def test_every_curve_of_the_first_screen_moves_with_the_first_slider():
    app = dm.ui.PriorsApp()
    view = app.view

    def drawn():
        lines = [it.drawn("line0")["y"] for it in (view.correlation, view.variance, view.draws)]
        return [*lines, view.tcv.drawn("dot")["y"], view.source.data["valueA"]]

    before = drawn()
    next(iter(app.controls[0].sliders.values())).value = 0.95
    for old, new in zip(before, drawn(), strict=True):
        assert np.abs(new - old).max() > 0.15 * np.abs(old).max()


def test_the_smars_papers_curves():
    for size, crossing in ((51, 11), (501, 106)):
        correlations = curve(dm.ICAR(1), choices.toy("line", size))
        assert np.argmax(correlations < 0) == crossing
        assert correlations[-1] == pytest.approx(-0.25, abs=0.005)
    assert {np.argmax(curve(it) < 0) for it in priors("SMARS paper: BYM")} == {11}
    for prior in priors("SMARS paper: shapes at m = 3"):
        assert np.flatnonzero(curve(prior) > 1e-12)[-1] == 6
    assert [curve(it).min() < -1e-9 for it in priors("Three priors to start with")] == [0, 1, 0]


def test_the_mixture_papers_claims():
    every_order = priors("Mixture paper: every order")[0]
    assert turned(every_order, "weights:decay", 0.7).tcv(LINE) < 0.5 * every_order.tcv(LINE)
    three, two, _ = priors("Mixture paper: components")
    assert curve(turned(three, "weights[2]", 0.1))[-1] > 2 * curve(three)[-1]
    np.testing.assert_allclose(curve(two)[1:], 0.3)


def test_only_the_last_prior_smooths_straight_across_the_step():
    edge = int(np.argmax(np.abs(np.diff(LINE.table["step"]))))
    assert edge == 30
    similar, adaptive, leroux = (
        prior.correlation(LINE, str(edge))[edge + 1]
        for prior in priors("Similarity paper: unlike neighbours")
    )
    assert max(similar, adaptive) < 0.25 < 0.75 < leroux


def test_the_tcv_papers_claims():
    counties = choices.bundled("north_carolina")
    for name, direction in (("TCV paper: Leroux", -1), ("TCV paper: BYM", 1)):
        assert np.all(direction * np.diff([it.tcv(counties) for it in PRESETS[name].priors]) > 0)
    bym2, smars = priors("Where TCV misleads")
    before, dip, jump = (bym2.replace(phi=it).tcv(LINE) for it in (0.99, 0.999, 1))
    assert dip < 0.5 * min(before, jump)
    assert smars.tcv(LINE) < 0.1 * smars.variance(LINE).sum()
    np.testing.assert_allclose(smars.variance(LINE), 1)


def nearest_on_the_sliders(prior, areas):
    """The prior as a hand could set it, with no typing."""
    dials = Dials(prior, areas, as_bars=True)
    for dial in dials.dials():
        if not dial.key.endswith("decay"):
            dials.turn(dial.key, min(dial.track.notches, key=lambda it: abs(it - dial.value)))
    return dials.prior


@pytest.mark.parametrize("name", CHALLENGES)
def test_a_challenge_starts_unsolved_and_can_be_solved_with_the_sliders(name):
    app = dm.ui.PriorsApp()
    app.preset.value = name
    for answer in CHALLENGES[name].answers:
        app.task.act("check")
        assert "Not yet" in app.task.texts["verdict"]
        app.controls[0].set(nearest_on_the_sliders(answer, app.areas), app.areas)
        app.task.act("check")
        assert "Right" in app.task.texts["verdict"]
        app.task.act("reveal")
        grey, own = (app.view.correlation.drawn(it)["y"] for it in ("reference", "line0"))
        np.testing.assert_allclose(grey, own, atol=1e-12)
        app.task.act("another")


def test_the_right_curve_with_the_wrong_tcv_is_not_enough():
    app = dm.ui.PriorsApp()
    app.preset.value = "Set the reach and the smoothing"
    app.controls[0].sliders["lam"].value = 0.9
    app.task.act("check")
    assert "The curve is right, but your TCV" in app.task.texts["verdict"]


def test_another_map_ends_a_challenge():
    app = dm.ui.PriorsApp()
    app.preset.value = "Find the hidden ρ"
    app.map.value = "grid"
    assert not len(app.view.correlation.drawn("reference")["y"])
    assert not app.task.texts["buttons"]


def held_back(app, monkeypatch):
    """Make the app's slow work wait, as on a busy server. Returns a function that finishes it."""
    waiting = []
    monkeypatch.setattr(app._helper, "submit", lambda *task: waiting.append(task))
    return lambda: [show(compute()) for compute, show in waiting]


def test_an_answer_that_comes_after_the_page_has_moved_on_is_dropped(monkeypatch):
    app = dm.ui.PriorsApp()
    finish = held_back(app, monkeypatch)
    app.preset.value = "Three priors to start with"
    app.layout.act("match")
    app.preset.value = "SMARS paper: BYM"
    finish()
    assert tuple(it.prior for it in app.controls) == PRESETS["SMARS paper: BYM"].priors

    app.preset.value = "Find the hidden ρ"
    for action in ("reveal", "check", "another"):
        app.task.act(action)
    finish()
    assert not app.task.texts["verdict"]


def test_the_dot_of_tcv_lies_on_its_curve_in_every_preset():
    app = dm.ui.PriorsApp()
    for name in PRESETS:
        app.preset.value = name
        dials = app.controls[0].dials
        on_curve = turned(dials.base, dials.key, dials.value).tcv(app.areas)
        view = app.time_view if PRESETS[name].periods else app.view
        assert view.tcv.drawn("dot")["y"][0] == pytest.approx(on_curve, rel=0.01), name
