from types import SimpleNamespace

import numpy as np
import panel as pn
import pytest
from maps import grid_data

import dmtoolkit as dm
from dmtoolkit.results.diagnostics import effective_size
from dmtoolkit.ui import race, sampler_app


@pytest.fixture
def app():
    return dm.ui.SamplerApp(prior=dm.ICAR())


def test_a_step_moves_both_chains_on_by_one(app):
    before = app.standing
    app.step()
    assert app.standing.steps == before.steps + 1
    for old, new in zip(before.lanes, app.standing.lanes, strict=True):
        np.testing.assert_array_equal(new.trace[:-1], old.trace)
        assert new.trace[-1] == new.present["sigma"]
    textbook, default = app.standing.lanes
    assert default.ess[-1] == pytest.approx(effective_size(default.trace[None, :, None])[0])
    # The intercept moves every risk alike, so the areas that stayed share one change.
    changes = np.log(textbook.present["risk"] / before.lanes[0].present["risk"])
    stayed = np.isclose(changes[:, None], changes, rtol=0, atol=1e-10).sum(axis=1).max()
    assert textbook.last_tried["one area's effect"] == 100
    assert textbook.last_accepted["one area's effect"] == 100 - stayed
    np.testing.assert_allclose(
        app.view.maps[0].card.source.data["textbook"], textbook.present["risk"], rtol=1e-6
    )


def test_tiny_and_huge_proposals_both_mix_worse(app):
    found = {}
    for size in (0.02, 1, 50):
        app.size.value = size
        app.followed.value = "risk"
        app._advance(5000)
        lane = app.standing.lanes[0]
        found[size] = lane.acceptance["one area's effect"], lane.ess[-1]
    assert found[0.02][0] > 0.9 > 0.6 > found[1][0] > 0.3 > 0.05 > found[50][0]
    assert found[1][1] > 3 * max(found[0.02][1], found[50][1])


def test_clusters_are_born_and_die_one_at_a_time():
    app, seen = dm.ui.SamplerApp(prior=dm.Partition()), set()
    for _ in range(60):
        before = app.standing.lanes[0].present["k"]
        app.step()
        now, drawn = app.standing.lanes[0].present["k"], app.view.maps[0]
        assert len(drawn._centres.data["x"]) == now
        for move, change in (("birth", 1), ("death", -1)):
            assert (f"{move} of a cluster was accepted" in drawn.card.texts["reading"]) == (
                now - before == change
            )
        seen.add(now - before)
    assert seen == {-1, 0, 1}
    app.prior.value = "IID"
    assert not len(app.view.maps[0]._borders.data["x0"])


def test_a_chain_that_has_hardly_moved_is_given_no_speed(app):
    app.size.value = 0.01
    textbook, default = (plot.texts["reading"] for plot in app.view.traces)
    assert "Play on" in textbook
    assert "for each second" in default


def test_the_kernel_splits_and_merges():
    app = dm.ui.SamplerApp(grid_data(5), dm.SMARS())
    lane = app.standing.lanes[0]
    assert set(np.diff(lane.trace)) == {-1, 0, 1}
    assert np.count_nonzero(app.view.kernel.drawn("chain0")["y"]) == lane.present["m"] + 1


def test_every_prior_in_the_menu_runs_and_a_change_of_data_keeps_it(app):
    for name in app.prior.values:
        app.prior.value = name
        assert (app.notice.words, app.standing.settings.prior.variant_name()) == ("", name)
    app.dataset.value = "st_louis"
    assert len(app.view.maps[1].card.source.data["default"]) == 78


def test_a_prior_without_a_textbook_sampler_is_explained_and_another_can_be_chosen():
    app = dm.ui.SamplerApp(prior=dm.BYM2())
    assert "no textbook sampler" in app.notice.words
    app.prior.value = "IID"
    assert (app.notice.words, app.standing.steps) == ("", 300)


def test_it_stops_at_its_limit_and_starts_again(app):
    first = app.standing.lanes[0].trace
    app._advance(2 * race.MOST_STEPS)
    assert app.standing.steps == race.MOST_STEPS
    assert "Start again" in app.notice.words
    app.layout.act("restart")
    assert app.standing.steps == len(first)
    assert not np.array_equal(app.standing.lanes[0].trace, first)


def test_a_new_prior_brings_its_own_first_trace(app):
    app.prior.value = "Partition"
    assert app.followed.value == app.standing.settings.followed == "k"


def test_the_reader_is_told_when_one_samplers_steps_cost_more(app):
    for seconds, is_told in ((1.1, False), (12.0, True)):
        textbook, default = app.standing.lanes
        lanes = textbook._replace(seconds=1.0), default._replace(seconds=seconds)
        app.view.show(app.standing._replace(lanes=lanes))
        assert ("<b>12</b> times as long" in app.view.ess.texts["reading"]) == is_told


def test_a_warm_up_that_nobody_waits_for_is_given_up():
    chains, settings = race.Race(), race.Settings(grid_data(3), dm.ICAR(), 1, 1.0, "")
    chains.wanted = settings._replace(prior=dm.IID())
    assert chains.run(settings, 1) is None
    chains.wanted = settings._replace(size=2.0)
    assert chains.run(settings, 1).steps == 300


def test_playing_pauses_by_itself(app, monkeypatch):
    stopped = []
    timer = SimpleNamespace(stop=lambda: stopped.append(True))
    monkeypatch.setattr(pn.state.__class__, "add_periodic_callback", lambda *_: timer)
    monkeypatch.setattr(sampler_app, "_MOST_FRAMES", 3)
    app.play()
    for _ in range(4):
        app._tick()
    assert (app.is_playing, app.standing.steps, stopped) == (False, 330, [True])
