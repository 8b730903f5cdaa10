"""The sliders' scales, their boxes for typing, and the bars of weights."""

import numpy as np
import pytest

import dmtoolkit as dm
from dmtoolkit.ui import choices
from dmtoolkit.ui.dials import Dials

LINE = choices.toy("line", 51)


@pytest.mark.parametrize(
    ("prior", "key", "top"),
    [(dm.ProperCAR(), "rho", 0.999), (dm.Leroux(), "lam", 1), (dm.BYM2(), "phi", 1)],
)
def test_the_last_hundredth_has_over_a_quarter_of_the_slider(prior, key, top):
    track = Dials(prior, LINE).dial(key).track
    assert 0.25 < 1 - track.position(0.99) < 0.4
    assert {0, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999, top} <= set(track.notches)
    assert track.notches[-1] == top


def typed(app, key, words):
    sliders = app.controls[0]._sliders
    sliders.act("turn", key, words)
    return sliders.texts["refusal"]


@pytest.mark.parametrize(
    ("key", "words", "value"),
    [
        ("rho", "0.99995", 0.99995),
        ("rho", " 0,25", 0.25),
        ("rho", "−0.95", -0.95),
        ("sigma", "40", 40),
    ],
)
def test_a_typed_value_may_lie_between_the_notches_or_beyond_them(key, words, value):
    app = dm.explore(dm.ProperCAR())
    assert not typed(app, key, words)
    assert getattr(app.controls[0].prior, key) == value
    assert app.controls[0].sliders[key].start <= value <= app.controls[0].sliders[key].end
    assert not app.notice.words


@pytest.mark.parametrize(
    ("prior", "key", "words", "advice"),
    [
        (dm.ProperCAR(), "rho", "1", "The limit at 1 is dm.ICAR"),
        (dm.ProperCAR(), "rho", "-3", "positive definite"),
        (dm.ProperCAR(), "sigma", "<b>big</b>", "Type a number, such as 0.95"),
        (dm.ProperCAR(), "sigma", "nan", "Type a number"),
        (dm.ProperCAR(), "sigma", "", "Type a number"),
        (dm.Leroux(), "lam", "2", "λ must be at least 0 and at most 1"),
        (dm.StudentT(), "nu", "1", "variance is infinite"),
        (dm.SMARS(), "m", "2.5", "a whole number from 0 to 10"),
        (dm.SMARS(), "omega[1]", "1.2", "A weight must lie from 0 to 1"),
        (dm.SMARS(), "omega:decay", "-1", "The decay must lie from 0 to 2"),
    ],
)
def test_a_bad_value_is_refused_with_advice_and_changes_nothing(prior, key, words, advice):
    app = dm.explore(prior)
    before = app.controls[0].prior
    refusal = typed(app, key, words)
    assert advice in refusal
    assert "<b>" not in refusal
    assert app.controls[0].prior == before


def test_the_decay_makes_a_geometric_series_and_spares_the_identity():
    dials = Dials(dm.NeighbourhoodMixture(1), LINE, as_bars=True)
    identity = dials.prior.weights[0]
    dials.turn("weights:decay", 0.5)
    wanted = [identity, *((1 - identity) * 0.5 ** np.arange(1, 51))]
    np.testing.assert_allclose(dials.prior.weights, wanted, atol=1e-4)
    assert dials.value == 0.5
    dials = Dials(dm.SMARS(1, [0.5, 0.3, 0.2]), None, as_bars=True)
    dials.turn("omega:decay", 2)
    np.testing.assert_allclose(dials.prior.omega, np.array([1, 2, 4]) / 7, atol=1e-4)


def test_the_far_orders_share_one_bar():
    dials = Dials(dm.NeighbourhoodMixture(1), LINE, as_bars=True)
    assert len([dial for dial in dials.dials() if dial.bar_name]) == 11
    dials.turn("weights[10:]", 0.41)
    np.testing.assert_allclose(dials.prior.weights[10:], 0.01, atol=1e-4)
    assert sum(dials.prior.weights) == pytest.approx(1)


def test_a_mixture_of_every_order_survives_a_link_and_a_change_of_map():
    app = dm.explore(dm.NeighbourhoodMixture())
    app.size.value = 201
    app.controls[0].sliders["weights:decay"].value = 1
    prior = app.controls[0].prior
    assert len(prior.weights) == 201
    assert choices.prior_from_link(repr(prior), app.areas) == prior
    with pytest.raises(dm.InputError, match="201 weights for 51 components"):
        choices.prior_from_link(repr(prior), LINE)
