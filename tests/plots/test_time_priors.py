"""The numbers behind the pictures of space-time priors."""

import numpy as np
import pytest
from bokeh.models import ColorBar

import dmtoolkit as dm
from dmtoolkit.plots.paper.page import plots_in
from dmtoolkit.plots.paper.stills import figure_still
from dmtoolkit.plots.tiles import path_across
from dmtoolkit.ui import choices

LINE, GRID, PERIODS = dm.Graph.line(9), dm.Graph.grid(4, 5), 6
OURS = {
    label: prior.fixed()
    for label, prior in choices.families(dm.toy_data(LINE, periods=PERIODS)).items()
    if type(prior).__module__.startswith("dmtoolkit")
}
AR1 = OURS["AR1"]


def tiles(plot):
    """The values, each put where the figure draws it."""
    data = plot.renderers[0].data_source.data
    rows, columns = (np.array(data[side] + 0.5, int) for side in ("bottom", "left"))
    values = np.full((rows.max() + 1, columns.max() + 1), np.inf)
    values[rows, columns] = data["value"]
    return values


def centring(areas):
    return np.kron(np.eye(PERIODS) - 1 / PERIODS, np.eye(areas) - 1 / areas)


@pytest.mark.parametrize("prior", OURS.values(), ids=OURS)
def test_the_pictures_hold_the_priors_draw_and_correlation_with_and_without_the_means(prior):
    whole, left = map(tiles, plots_in(dm.plots.space_time(prior, LINE, PERIODS, seed=3)))
    draw = prior.sample(LINE, seed=3, periods=PERIODS)[0]
    np.testing.assert_allclose(whole, draw, atol=1e-6)
    np.testing.assert_allclose(left.ravel(), centring(9) @ draw.ravel(), atol=1e-6)

    grid = dm.plots.space_time(prior, LINE, PERIODS, show="correlation", area="2", period=5)
    whole, left = map(tiles, plots_in(grid))
    np.testing.assert_allclose(whole, prior.correlation(LINE, "2", 5, PERIODS), atol=1e-6)
    covariance = centring(9) @ prior.covariance(LINE, PERIODS) @ centring(9)
    sd, cell = np.sqrt(np.diag(covariance)), 4 * 9 + 2
    np.testing.assert_allclose(left.ravel(), covariance[cell] / sd / sd[cell], atol=1e-6)
    assert plots_in(grid)[0].renderers[1].data_source.data == {"x": [2], "y": [4]}


@pytest.mark.parametrize(
    ("kind", "lasts", "is_shared"), [("I", 0, 0), ("II", 1, 0), ("III", 0, 1), ("IV", 1, 1)]
)
def test_the_interaction_tells_the_four_kinds_apart(kind, lasts, is_shared):
    prior, line = dm.Interaction(kind=kind).fixed(), dm.Graph.line(31)
    found = tiles(dm.plots.space_time(prior, line, show="correlation", part="interaction"))
    assert found[3, 15] == pytest.approx(1)
    for value, is_alike in ((found[4, 15], lasts), (found[3, 16], is_shared)):
        assert value > 0.6 if is_alike else abs(value) < 0.1


def test_on_a_map_the_correlation_is_a_mean_by_steps_and_the_draw_follows_a_path():
    options = {"part": "whole", "show": "correlation", "area": GRID.ids[6], "period": 3}
    plot = dm.plots.space_time(AR1, GRID, PERIODS, **options)
    exact, steps = AR1.correlation(GRID, GRID.ids[6], 3, PERIODS), GRID.steps_from(6)
    for k in range(steps.max() + 1):
        np.testing.assert_allclose(tiles(plot)[:, k], exact[:, steps == k].mean(1), atol=1e-6)
    assert plot.yaxis[0].major_label_overrides[2] == "0"

    path = path_across(GRID)
    assert GRID.steps_from(path[0])[path].tolist() == list(range(GRID.diameter + 1))
    drawn = tiles(dm.plots.space_time(AR1, GRID, PERIODS, part="whole"))
    np.testing.assert_allclose(drawn, AR1.sample(GRID, 1, 0, PERIODS)[0][:, path], atol=1e-6)


def test_the_path_keeps_to_the_largest_piece_of_a_map():
    adjacency = np.zeros((7, 7), int)
    for first, second in ((1, 2), (3, 5), (5, 4), (4, 6)):
        adjacency[first, second] = adjacency[second, first] = 1
    assert path_across(dm.Graph(adjacency)).tolist() in ([3, 5, 4, 6], [6, 4, 5, 3])


def test_priors_side_by_side_share_one_scale_and_one_bar():
    priors = [AR1.replace(sigma=sigma) for sigma in (0.1, 0.5, 1, 1.5, 2)]
    plots = plots_in(dm.plots.space_time(priors, LINE, part="whole"))
    mappers = [plot.renderers[0].glyph.fill_color.transform for plot in plots]
    assert len({(it.low, it.high) for it in mappers}) == 1
    assert [len(list(plot.select(ColorBar))) for plot in plots] == [0, 0, 0, 1, 1]
    assert plots[1].title.text == "2: AR1"


def test_what_cannot_vary_has_no_correlation():
    in_step = dm.Interaction(sigma_interaction=0).fixed()
    assert not tiles(dm.plots.space_time(in_step, LINE, part="interaction")).any()
    options = {"part": "interaction", "show": "correlation"}
    assert np.isnan(tiles(dm.plots.space_time(in_step, LINE, **options))).all()
    lines = tiles(dm.plots.space_time(OURS["LinearTrend"], LINE, 3, **options))
    np.testing.assert_allclose(lines[:, 4], [1, np.nan, -1])


def test_the_curves_over_steps_and_periods():
    def curve(**options):
        return dm.plots.correlation(prior, LINE, "0", **options).renderers[0].data_source.data

    prior = dm.AR1(dm.Leroux(1, 0.9), rho_time=0.6, sigma_time=0)
    np.testing.assert_allclose(curve()["y"], prior.space.correlation(LINE, "0"))
    lagged = curve(over="periods", periods=5, period=2)
    assert list(lagged["x"]) == [-1, 0, 1, 2, 3]
    np.testing.assert_allclose(lagged["y"], 0.6 ** abs(lagged["x"]))


def test_data_keep_their_own_periods_and_the_figure_goes_on_paper(tmp_path):
    data = dm.datasets.load("st_louis_periods")
    grid = dm.plots.space_time({"$$a$$": AR1, "b": OURS["LinearTrend"]}, data)
    labels = plots_in(grid)[0].yaxis[0].major_label_overrides
    assert list(labels.values()) == list(map(str, data.periods))
    dm.plots.save(grid, tmp_path / "priors.svg")
    assert "$$a$$: whole effect" in (tmp_path / "priors.svg").read_text("utf-8")
    assert "b: interaction" in figure_still(grid)[0]["text/plain"]


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: dm.plots.space_time(dm.ICAR(1), LINE), "inside one"),
        (lambda: dm.plots.space_time(dm.AR1(), LINE), "fixed at a number"),
        (lambda: dm.plots.space_time(AR1, 9), "needs the areas"),
        (lambda: dm.plots.space_time(AR1, LINE, 1), "periods"),
        (lambda: dm.plots.space_time(AR1, dm.toy_data(LINE, periods=4), 5), "of their own"),
        (lambda: dm.plots.space_time(AR1, LINE, show="map"), "'draw' or 'correlation'"),
        (lambda: dm.plots.space_time(AR1, LINE, part="rest"), "'interaction'"),
        (lambda: dm.plots.space_time(AR1, LINE, area="2"), 'show="correlation"'),
        (lambda: dm.plots.space_time(AR1, LINE, show="correlation", period=0), "no period 0"),
        (lambda: dm.plots.correlation([AR1, dm.ICAR(1)], LINE), "only space-time priors"),
        (lambda: dm.plots.correlation(dm.ICAR(1), LINE, over="periods"), "only space-time"),
        (lambda: dm.plots.correlation(AR1, LINE, over="lags"), "'steps' or 'periods'"),
    ],
)
def test_refusals_say_what_to_do(call, advice):
    with pytest.raises(dm.InputError, match=advice):
        call()


def test_interact_has_sliders_for_both_the_prior_and_the_one_within_it():
    box = dm.interact(lambda prior: dm.plots.space_time(prior, LINE, part="whole"), dm.AR1(), LINE)
    box.sliders["rho_time"].value, box.sliders["phi"].value = 0.3, 0.9
    moved = AR1.replace(rho_time=0.3, phi=0.9)
    np.testing.assert_allclose(tiles(box.result), moved.sample(LINE, 1, 0, 12)[0], atol=1e-6)
