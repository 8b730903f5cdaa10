"""Figures of data with periods show the numbers of the fit's own tables."""

import numpy as np
import pandas as pd
import pytest
from bokeh.models import ColorBar, Plot, Slider
from saved_figures import svg_of, texts_in
from scipy import stats
from yearly import AHEAD, GAP, IDS, NAMES, YEARS, fitted, table

import dmtoolkit as dm
from dmtoolkit.plots.paper.stills import figure_still
from dmtoolkit.plots.time_slider import catch_up

pytestmark = pytest.mark.filterwarnings("ignore::dmtoolkit.InputWarning")
LINE = dm.Graph.line(4)


@pytest.fixture(scope="module")
def fit():
    return fitted()


def source_of(figure):
    return figure.select_one({"type": Plot}).renderers[0].data_source.data


def ends_of(figure):
    mapper = figure.select_one({"type": ColorBar}).color_mapper
    return mapper.low, mapper.high


def moved(figure, position):
    figure.select_one({"type": Slider}).value = position
    catch_up(figure)
    return figure.select_one({"type": Plot})


def drawn(plot, kind):
    return [it for it in plot.renderers if type(it.glyph).__name__ == kind]


@pytest.mark.parametrize("column", ["risk", "p_above", "rate"])
def test_a_slider_and_single_maps_show_each_period_on_one_scale(fit, column):
    film, values = fit.plot_map(column), (fit.rates() if column == "rate" else fit.risks())[column]
    assert source_of(film)["value"] == pytest.approx(values[2019].to_numpy())
    assert len(source_of(film)["xs"]) == 9
    for position, year in enumerate(YEARS):
        shown, single = moved(film, position), fit.plot_map(column, year)
        note = {GAP: " (no counts)", AHEAD: " (forecast)"}.get(year, "")
        assert shown.title.text == single.title.text
        assert shown.title.text.startswith(f"{year}{note}: ")
        assert ends_of(single) == ends_of(film)
        for name in ("value", "value_shade"):
            np.testing.assert_array_equal(source_of(shown)[name], source_of(single)[name])
        assert source_of(single)["value"] == pytest.approx(values[year].to_numpy())


def test_raw_values_are_never_called_a_forecast_and_grey_is_explained_throughout(fit, tmp_path):
    film = fit.plot_map("smr", title="Mine", units="times")
    assert {"2019: Mine", "times", "no value"} <= set(texts_in(svg_of(film, tmp_path)))
    film.select_one({"type": Slider}).value = 5
    assert "2020 (no counts): Mine" in texts_in(svg_of(film, tmp_path))


def test_small_maps_hold_the_periods_asked_for_without_overlapping(fit, tmp_path):
    figure = fit.plot_maps("risk", [2015, "2016", AHEAD], columns=2)
    data = source_of(figure)
    assert data["value"] == pytest.approx(fit.risks().risk[[2015, 2016, AHEAD]].to_numpy())
    assert data["name"][10] == "Elm in 2016"
    assert ends_of(figure) == ends_of(fit.plot_map())
    xs, ys = (np.reshape(data[axis], (3, -1)) for axis in ("xs", "ys"))
    assert xs[0].max() < xs[1].min()
    assert ys[2].max() < ys[0].min()
    assert np.ptp(xs, axis=1) == pytest.approx(np.ptp(ys, axis=1), rel=0.01)
    assert {"2015", "2016", "2020 (forecast)"} <= set(texts_in(svg_of(figure, tmp_path)))


@pytest.mark.parametrize(
    ("count", "shown"), [(12, range(1, 13)), (21, range(1, 22, 2)), (50, range(5, 51, 5))]
)
def test_a_long_series_is_thinned_in_equal_steps(count, shown):
    values = np.arange(1, count + 1)[:, None] * np.ones(4)
    assert source_of(dm.plots.area_maps(LINE, values))["value"][::4].tolist() == list(shown)


def test_maps_of_each_areas_trend_are_plain(fit):
    trends = fit.area_trends()
    for column in ("change", "relative_change", "p_faster"):
        figure = fit.plot_map(column)
        assert isinstance(figure, Plot)
        assert source_of(figure)["value"] == pytest.approx(trends[column].to_numpy())
    assert ends_of(fit.plot_map("p_faster")) == (0, 1)
    slow = fit.plot_map("change", like=[1.008]).right[0]
    assert len(set(slow.major_label_overrides.values())) == 5
    assert np.exp(slow.color_mapper.high) == pytest.approx(1.01)


def test_a_path_has_its_band_its_raw_values_and_the_trend(fit):
    plot, own = fit.plot_path("elm", level=0.8), fit.risks(0.8).xs("a1", level="id")
    for name, column in (("estimates", "risk"), ("raw", "smr")):
        dots = plot.select_one({"name": name}).data_source.data
        np.testing.assert_allclose(dots["y"], own[column])
        assert tuple(dots["x"]) == YEARS
    for band in (it.data_source.data for it in drawn(plot, "VArea")):
        np.testing.assert_allclose(
            np.c_[band["y1"], band["y2"]], own.loc[band["x"], ["lower", "upper"]]
        )
    lines = drawn(plot, "Line")
    spans = [(*it.data_source.data["x"][[0, -1]], it.glyph.line_dash) for it in lines[:4]]
    assert spans == [(2015, 2016, []), (2016, 2018, [2, 4]), (2018, 2019, []), (2019, 2020, [6])]
    for line in (it.data_source.data for it in lines[4:8]):
        np.testing.assert_allclose(line["y"], fit.trend().risk[line["x"]])
    keys = [item.label.value for item in plot.legend[0].items]
    assert keys == ["Elm", "common trend", "raw SMR", "no counts", "forecast"]
    assert plot.title.text == "Elm, with its 80% band"


def test_binomial_paths_are_of_probabilities_and_dotted_where_one_area_lacks_a_count():
    counts = table().query("year > 2017 and year < 2020").reset_index(drop=True)
    counts.loc[0, "cases"] = None
    fit = fitted(counts, population=None, trials="population")
    plot = fit.plot_path(["a0", "a7"])
    raw = [it.data_source.data["y"] for it in plot.renderers if it.name == "raw"]
    np.testing.assert_allclose(raw, (fit.data.observed / 10_000)[:, [0, 7]].T)
    assert [it.glyph.line_dash for it in drawn(plot, "Line")[:2]] == [[2, 4], []]
    assert plot.yaxis[0].axis_label == "probability"


def test_the_trend_and_the_split_come_before_the_parameters(fit):
    trend, split, *others = (plot for plot, *_ in fit.plot().children)
    for figure in (trend, fit.plot_path()):
        dots = figure.select_one({"name": "estimates"}).data_source.data
        np.testing.assert_allclose(dots["y"], fit.trend().risk)
    shares = drawn(split, "Scatter")[0].data_source.data["estimate"]
    np.testing.assert_allclose(shares, fit.variance_split()["mean"])
    assert len(others) == len(fit.prior.parameters())
    curve = dm.plots.prior_and_posterior(fit, "trend").renderers[-1].data_source.data
    np.testing.assert_allclose(curve["y"], stats.norm.pdf(curve["x"]), rtol=0.01)


def test_a_users_values_are_matched_by_their_labels(fit):
    data, risk = fit.data, fit.risks().risk
    rows = risk.to_numpy().reshape(6, 9)
    for values in (rows, rows.ravel(), risk.sort_values(), risk.unstack().iloc[::-1, ::-1]):
        assert source_of(dm.plots.area_maps(data, values))["value"] == pytest.approx(rows.ravel())
        assert source_of(moved(dm.plots.area_map(data, values), 3))["value"] == pytest.approx(
            rows[3]
        )
        assert source_of(dm.plots.area_map(data, values, period=2016))["value"] == pytest.approx(
            rows[1]
        )
    one_each = dm.plots.area_map(data, risk[2016].sort_values())
    assert isinstance(one_each, Plot)
    assert source_of(one_each)["value"] == pytest.approx(rows[1])
    some = dm.plots.area_map(data, risk[[AHEAD]].iloc[1:], "Ahead")
    assert some.title.text == "2020: Ahead"
    np.testing.assert_allclose(source_of(some)["value"], [np.nan, *rows[5, 1:]], rtol=1e-6)


def test_an_approximation_has_the_slider_too(fit):
    quick = dm.approximate(fit.data, dm.AR1().fixed())
    for shown in (moved(quick.plot_map(), 1), quick.plot_map("risk", 2016)):
        assert source_of(shown)["value"] == pytest.approx(quick.risks().risk[2016].to_numpy())
        assert shown.title.text == "2016: Smoothed relative risk (approximation)"


def test_other_figures_name_each_area_and_period(fit):
    names = [f"{name} in {year}" for year in YEARS for name in NAMES]
    for figure in (dm.plots.intervals(fit), dm.plots.shrinkage(fit.risks())):
        assert source_of(figure)["name"] == names
    assert dm.plots.forest(fit.risks().iloc[[1, 10]]).y_range.factors == [names[10], names[1]]
    assert len(source_of(dm.plots.neighbours(fit.data))["name"]) == 9


def test_stills_are_made_of_sliders_alone_and_in_grids(fit):
    grid = dm.plots.in_grid([fit.plot_map(), fit.plot_maps(), fit.plot_path("a0")], columns=1)
    assert "titled “2019: Smoothed" in figure_still(fit.plot_map())[0]["text/plain"]
    assert figure_still(grid)[0]["text/plain"].count("titled") == 3


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda fit: fit.plot_map(period=1999), "run from 2015 to 2020"),
        (lambda fit: fit.plot_map("p_faster", 2016), "only one map"),
        (lambda fit: fit.plot_map("slope"), "Choose .*p_faster"),
        (lambda fit: fit.plot_maps("change"), "only one map"),
        (lambda fit: fit.plot_maps(periods=[]), "at least one period"),
        (lambda fit: fit.plot_maps(columns=0), "whole number"),
        (lambda fit: fit.plot_path("Twin"), "one of their ids: 'a7', 'a8'"),
        (lambda fit: fit.plot_path("Elms"), "Did you mean 'Elm'"),
        (lambda fit: fit.plot_path(IDS), "1 to 6 areas"),
        (lambda fit: dm.plots.area_map(fit.data, np.ones((9, 6))), "each of the 6 periods"),
        (lambda fit: dm.plots.area_map(fit.data, fit.risks().risk.swaplevel()), "period and then"),
        (lambda fit: dm.plots.area_maps(fit.data, np.ones(9)), "have no periods"),
        (lambda _: dm.plots.area_map(LINE, pd.Series([1] * 4), period=1), "have no periods"),
    ],
)
def test_bad_input_is_explained(fit, draw, message):
    with pytest.raises(dm.InputError, match=message):
        draw(fit)


def test_a_fit_without_periods_says_how_to_get_them(bym2_fit):
    maps = (lambda: bym2_fit.plot_map(period=1), lambda: bym2_fit.plot_map("p_faster"))
    for draw in (*maps, bym2_fit.plot_maps, bym2_fit.plot_path):
        with pytest.raises(dm.InputError, match='time="year"'):
            draw()
