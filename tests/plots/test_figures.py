"""Each public figure says what it draws, explains bad input, and is saved whole."""

import numpy as np
import pandas as pd
import pytest
from bokeh.models import Axis, ColorBar, Legend, Plot
from saved_figures import STUDY, TABLE, axes_of, svg_of, texts_in

import dmtoolkit as dm
from dmtoolkit.plots.style import GREY

pytestmark = pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")

PRIORS = [
    dm.IID(),
    dm.ICAR(),
    dm.BYM(),
    dm.BYM2(),
    dm.ProperCAR(),
    dm.Leroux(),
    dm.GaussianProcess(),
    dm.SMARS(),
    dm.NeighbourhoodMixture(),
    dm.Similarity("factor"),
    dm.AdaptiveLeroux("factor"),
    dm.LawsonClark(),
    dm.StudentT(per_area=True),
    dm.Slash(),
    dm.SAR(),
    dm.Partition(),
    dm.Potts(),
    dm.GammaMovingAverage(),
]
OVER_TIME = [
    dm.AR1(dm.SMARS()),
    dm.Interaction(dm.NeighbourhoodMixture(), kind="II"),
    dm.LinearTrend(dm.AdaptiveLeroux("factor")),
]
# How to make each public figure, from a function that fits a prior.
FIGURES = {
    "area_map": lambda fit: dm.plots.area_map(fit().data, fit().data.observed, "Y", units="cases"),
    "area_maps": lambda fit: dm.plots.area_maps(fit().data, np.eye(3, 16), "Y", units="cases"),
    "autocorrelation": lambda fit: dm.plots.autocorrelation(fit(), "sigma", lags=5),
    "borders": lambda fit: dm.plots.borders(fit(dm.Partition())),
    "boxes": lambda _: dm.plots.boxes(TABLE, "Boxes", "risk"),
    "correlation": lambda fit: dm.plots.correlation([dm.ICAR(1), dm.IID(1)], fit().data),
    "forest": lambda fit: dm.plots.forest(fit().risks().head(3), "Forest", reference=1),
    "histogram": lambda _: dm.plots.histogram(TABLE, "Bars", "cases", mark={"seen": 4}),
    "in_grid": lambda fit: dm.plots.in_grid([fit().plot_map(), fit().plot(), fit().plot_map("sd")]),
    "intervals": lambda fit: dm.plots.intervals(fit()),
    "kernel": lambda fit: dm.plots.kernel(fit(dm.SMARS())),
    "kernels": lambda fit: dm.plots.kernels(dict.fromkeys(("oral", "lung"), fit(dm.SMARS()))),
    "lines": lambda _: dm.plots.lines(TABLE, "Lines", y="risk", x_axis_type="log"),
    "neighbours": lambda fit: dm.plots.neighbours(fit().data),
    "orders": lambda fit: dm.plots.orders(fit(dm.SMARS())),
    "points": lambda _: dm.plots.points(TABLE, "Points", reference="diagonal"),
    "prior_and_posterior": lambda fit: dm.plots.prior_and_posterior(fit(), "phi"),
    "shrinkage": lambda fit: dm.plots.shrinkage(fit().risks()),
    "sources": lambda fit: dm.plots.sources(fit(dm.GammaMovingAverage())),
    "space_time": lambda _: dm.plots.space_time(dm.AR1().fixed(), dm.Graph.line(5), 4),
    "study": lambda _: dm.plots.study(STUDY),
    "trace": lambda fit: dm.plots.trace(fit(), "sigma"),
    "weights": lambda fit: dm.plots.weights(fit(dm.NeighbourhoodMixture())),
}


@pytest.fixture(scope="module")
def fit():
    grid, random = dm.Graph.grid(4, 4), np.random.default_rng(1)
    table = pd.DataFrame({"id": grid.ids, "y": random.poisson(9, 16), "factor": random.random(16)})
    data = dm.AreaData(table.assign(e=9.0), id="id", observed="y", expected="e", neighbours=grid)
    with_periods = dm.simulate(data, dm.AR1().fixed(), periods=3, seed=1)
    fits = {}

    def fitted(prior=PRIORS[3]):
        if repr(prior) not in fits:
            counts = with_periods if prior.is_over_time else data
            fits[repr(prior)] = dm.fit(counts, prior, draws=20, seed=1, progress=False)
        return fits[repr(prior)]

    return fitted


def assert_saved_whole(figure, folder):
    """Every word on the screen is in the file, and so is every plain colour."""
    svg = svg_of(figure, folder)
    written, wanted, colours = " ".join(texts_in(svg)), [], set()
    for plot in figure.select({"type": Plot}):
        wanted.append(plot.title.text)
        for part in (*plot.center, *plot.left, *plot.right, *plot.below):
            if isinstance(part, Axis):
                wanted.append(part.axis_label)
            elif isinstance(part, ColorBar) and part.visible:
                wanted.append(part.title)
            elif isinstance(part, Legend):
                wanted += [item.label.value for item in part.items]
        for glyph in (renderer.glyph for renderer in plot.renderers):
            paints = (getattr(glyph, f"{it}_color", ...) for it in ("line", "fill", "text"))
            colour = next(it for it in paints if it is not ...)
            colours.add(colour if isinstance(colour, str) else None)
    assert any(wanted)
    assert [words for words in wanted if words and words not in written] == []
    assert [it for it in colours if it and it[0] == "#" and it.lower() not in svg] == []


def test_no_figure_or_prior_is_left_out_here():
    assert {*FIGURES, "save"} == set(dm.plots.__all__)
    public = [getattr(dm, name) for name in dm.__all__]
    families = {it for it in public if isinstance(it, type) and issubclass(it, dm.Prior)}
    assert set(map(type, PRIORS + OVER_TIME)) == families - {dm.Prior}


@pytest.mark.parametrize("name", FIGURES)
def test_every_figure(name, fit, tmp_path):
    assert_saved_whole(FIGURES[name](fit), tmp_path)


@pytest.mark.parametrize(
    ("plot", "arguments"),
    [
        (dm.plots.intervals, lambda fit: [fit()]),
        (dm.plots.kernel, lambda fit: [fit(dm.SMARS())]),
        (dm.plots.orders, lambda fit: [fit(dm.SMARS())]),
        (dm.plots.prior_and_posterior, lambda fit: [fit(), "phi"]),
        (dm.plots.shrinkage, lambda fit: [fit().risks()]),
        (dm.plots.study, lambda _: [STUDY]),
        (dm.plots.trace, lambda fit: [fit(), "phi"]),
        (dm.plots.weights, lambda fit: [fit(dm.NeighbourhoodMixture())]),
    ],
)
def test_a_users_options_prevail(plot, arguments, fit):
    figure = plot(*arguments(fit), title="Mine", y_axis_label="up", y_range=(0.1, 2))
    assert (figure.title.text, figure.yaxis[0].axis_label) == ("Mine", "up")
    assert (figure.y_range.start, figure.y_range.end) == (0.1, 2)


def test_titles_and_labels_say_what_is_drawn(fit):
    assert dm.plots.neighbours(fit().data, title="Mine").title.text == "Mine"
    assert fit().plot_map("observed").title.text == "Observed counts"
    assert dm.plots.intervals(fit()).yaxis[0].axis_label == "relative risk"


def test_a_map_matches_a_sorted_column_to_its_areas(fit):
    risk = fit().risks().risk
    shown = dm.plots.area_map(fit().data, risk.sort_values()).renderers[0].data_source.data
    assert shown["value"] == pytest.approx(risk.to_numpy())


def test_a_fit_in_place_of_its_areas_is_explained(fit):
    for draw in (
        lambda: dm.plots.area_map(fit(), fit().risks().risk),
        lambda: dm.plots.neighbours(fit()),
        lambda: dm.plots.correlation(dm.ICAR(1), fit()),
    ):
        with pytest.raises(dm.InputError, match=r"fit\.data"):
            draw()
    with pytest.raises(dm.InputError, match="Name the parameter"):
        dm.plots.trace(fit())


def test_a_true_kernels_legend_leaves_room_for_small_figures(fit):
    grid = dm.plots.kernels([fit(dm.SMARS())] * 3, truth=dm.SMARS(1, [0.5, 0.5]))
    assert axes_of(grid).get_position().width > 0.2


def test_overlaid_kernels(fit, tmp_path):
    truth = dm.SMARS(1, [0.5, 0.5])
    assert_saved_whole(
        dm.plots.kernels([fit(dm.SMARS())] * 2, overlaid=True, truth=truth), tmp_path
    )


@pytest.mark.parametrize("prior", PRIORS + OVER_TIME, ids=repr)
def test_every_priors_own_figures(prior, fit, tmp_path):
    assert_saved_whole(fit(prior).plot(), tmp_path)


def test_what_a_nested_prior_has_for_each_area_needs_no_slider(fit):
    nested = fit(OVER_TIME[-1])
    shown = nested.plot_map("lam").renderers[0].data_source.data["value"]
    assert shown == pytest.approx(nested.draws["lam"].mean(axis=(0, 1)))


@pytest.mark.parametrize(
    ("column", "units"),
    [("risk", "relative risk"), ("rate", "cases per 100,000"), ("p_above", "probability")],
)
def test_a_colour_bar_has_real_units(column, units, bym2_fit, tmp_path):
    figure = bym2_fit.plot_map(column)
    texts = texts_in(svg_of(figure, tmp_path))
    assert figure.right[0].title == units
    assert {units, *figure.right[0].major_label_overrides.values()} <= set(texts)
    assert "no value" not in texts


def test_a_map_explains_grey_and_values_beyond_its_scale(tmp_path):
    line = dm.Graph.line(3)
    texts = texts_in(svg_of(dm.plots.area_map(line, [1, np.nan, 9], like=[4]), tmp_path))
    assert sorted(texts) == ["0", "2", "no value", "≥ 4"]
    hidden = dm.plots.area_map(line, [1, np.nan, 4], missing="suppressed")
    assert sorted(texts_in(svg_of(hidden, tmp_path))) == ["0", "2", "4", "suppressed"]
    with pytest.raises(dm.InputError, match="Divide percentages by 100"):
        dm.plots.area_map(line, [5, 50, 95], scale="probability")
    with pytest.raises(dm.InputError, match="must be numbers"):
        dm.plots.area_map(line, ["low", "high", "low"])


def test_only_a_legend_within_the_frame_has_a_border(fit):
    inside, outside = FIGURES["shrinkage"](fit), FIGURES["lines"](fit)
    assert [it.legend[0].border_line_color for it in (inside, outside)] == [GREY, None]
    edges = [axes_of(it).get_legend().get_frame().get_edgecolor() for it in (inside, outside)]
    assert [opacity > 0 for *_, opacity in edges] == [True, False]


def test_a_fits_map_takes_units_of_the_users_own(bym2_fit, tmp_path):
    figure = bym2_fit.plot_map("rate", units="deaths per 100,000 births")
    assert "deaths per 100,000 births" in texts_in(svg_of(figure, tmp_path))


def test_a_negative_ratio_is_refused():
    with pytest.raises(dm.InputError, match='choose scale="signed"'):
        dm.plots.area_map(dm.Graph.line(3), [-0.2, 0, 0.3], scale="ratio")


def test_a_priors_curve_spans_the_range_that_is_asked_for(bym2_fit):
    figure = dm.plots.prior_and_posterior(bym2_fit, "sigma", x_range=(-1, 3))
    x = figure.renderers[-1].data_source.data["x"]
    assert 0 <= x.min() < 0.05
    assert 2.95 < x.max() <= 3
