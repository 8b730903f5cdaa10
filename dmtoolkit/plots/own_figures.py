"""The figures that a fit's prior asks for, drawn without knowing which prior that is."""

from typing import NamedTuple

import numpy as np
from bokeh.models import DataRange1d, FixedTicker, GridBox, Plot
from bokeh.plotting import figure

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.over_time import trend_figure, variance_figure
from dmtoolkit.plots.overlays import draw_borders, draw_cells
from dmtoolkit.plots.posterior import prior_and_posterior, scalar_draws, scalars_of
from dmtoolkit.plots.style import COLOURS, GREY, in_grid, new_figure, plain, tidy_legend
from dmtoolkit.priors.common.charts import Band, Borders, Cells, Chances, Chart, Shares
from dmtoolkit.results.fit import Fit, posterior_of
from dmtoolkit.results.own_results import area_columns, charts_of
from dmtoolkit.results.tables import describe_draws

_MAP_HEIGHT = 300
_MOST_TICKS = 16  # with more bars than this, only some are labelled, and the prior is a line
_ABOUT_A_MAP = "This prior estimates a value for each area, and this is a map of it."
_ABOUT_A_PARAMETER = (
    "The bars are what the model believes after seeing the counts, and a dashed line is the "
    "hyperprior. Where the two are alike, the counts said little about this parameter."
)


class Captioned(NamedTuple):
    plot: Plot
    caption: str


def plot_fit(fit: Fit) -> GridBox:
    figures = [plot for plot, _ in own_figures(fit)]
    if fit.data.periods is not None:
        figures[:0] = trend_figure(fit.data, fit.trend()), variance_figure(fit.variance_split())
    return in_grid(figures)


def own_figures(fit: Fit) -> list[Captioned]:
    """The prior's special figures, and then its hyperpriors beside their posteriors."""
    posterior = posterior_of(fit)
    figures = []
    for chart in charts_of(posterior).values():
        if not isinstance(chart, Borders | Cells):
            figures.append(Captioned(draw_chart(chart), chart.caption))
        elif can_be_drawn(fit.data):
            figures.append(
                Captioned(draw_on_map(chart, fit.data, height=_MAP_HEIGHT), chart.caption)
            )
    if (columns := list(area_columns(posterior))) and can_be_drawn(fit.data):
        figures.append(Captioned(fit.plot_map(columns[-1], height=_MAP_HEIGHT), _ABOUT_A_MAP))
    for label in _parameters_to_show(fit):
        figures.append(Captioned(prior_and_posterior(fit, label), _ABOUT_A_PARAMETER))
    return figures


def _parameters_to_show(fit: Fit) -> list[str]:
    """The labels of those with a hyperprior; or if all are fixed, of the first in the summary."""
    labels = list(scalar_draws(fit))
    declared = fit.prior.parameters()
    names = scalars_of(fit)
    own = [label for label in labels if label.partition("[")[0] in names]
    own.sort(key=lambda label: not declared[label.partition("[")[0]].is_shown_first)
    return own or labels[:1]


def draw_chart(chart: Chart, **options: object) -> figure:
    match chart:
        case Chances():
            return _draw_chances(chart, **options)
        case Band():
            return _draw_band(chart, **options)
        case Shares():
            return _draw_shares(chart, **options)
    raise TypeError(
        f"A chart is a Chances, Band, Shares, Borders or Cells; got {type(chart).__name__}."
    )


def draw_on_map(chart: Borders | Cells, areas: Areas, **options: object) -> Plot:
    if isinstance(chart, Borders):
        return draw_borders(chart, areas, **options)
    return draw_cells(chart, areas, **options)


def _draw_chances(chart: Chances, **options: object) -> figure:
    values = chart.first + np.arange(len(chart.posterior))
    are_few = len(values) <= _MOST_TICKS
    settings = {"y_range": DataRange1d(start=0)} | options
    plot = new_figure(chart.title, chart.x_label, chart.y_label, **settings)
    plot.vbar(values, top=chart.posterior, width=0.8, color=COLOURS[0], legend_label="posterior")
    if chart.prior is not None and are_few:
        style = {"size": 10, "fill_color": COLOURS[1], "line_color": "white"}
        plot.scatter(values, chart.prior, **style, legend_label=chart.prior_label)
    elif chart.prior is not None:
        plot.line(values, chart.prior, color=COLOURS[1], width=3, legend_label=chart.prior_label)
    if are_few:
        plot.xaxis.ticker = FixedTicker(ticks=values.tolist())
    tidy_legend(plot)
    return plot


def _draw_band(chart: Band, **options: object) -> figure:
    columns = describe_draws(chart.draws, 0.95, hpd=False)
    places = np.arange(chart.draws.shape[-1])
    settings = {"y_range": chart.y_range or DataRange1d()} | options
    plot = new_figure(chart.title, chart.x_label, chart.y_label, **settings)
    plot.varea(places, columns["lower"], columns["upper"], color=COLOURS[0], alpha=0.2)
    plot.line(places, columns["mean"], color=COLOURS[0], line_width=3)
    plot.scatter(places, columns["mean"], color=COLOURS[0], size=7)
    plot.xaxis.ticker = FixedTicker(ticks=places.tolist())
    return plot


def _draw_shares(chart: Shares, **options: object) -> figure:
    names = [plain(name) for name in chart.names]
    columns = describe_draws(chart.draws, 0.95, hpd=False)
    top = min(1.6 * columns["upper"].max(), 1.05)  # with room for the legend
    settings = {"x_range": names, "y_range": (0, top)} | options
    plot = new_figure(chart.title, chart.x_label, chart.y_label, **settings)
    plot.segment(names, columns["lower"], names, columns["upper"], color=COLOURS[0], line_width=2)
    plot.scatter(names, columns["mean"], color=COLOURS[0], size=8, legend_label="posterior mean")
    if chart.prior_means is not None:
        style = {"marker": "dash", "size": 18, "line_width": 2, "color": GREY}
        plot.scatter(names, chart.prior_means, **style, legend_label="prior mean")
    plot.xaxis.major_label_orientation = 1.2 if len(names) > 8 else 0
    tidy_legend(plot)
    return plot
