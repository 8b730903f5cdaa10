"""Figures of any fit's parameters."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, Span

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots.maps import hover_on
from dmtoolkit.plots.style import (
    COLOURS,
    GREY,
    new_figure,
    tidy_legend,
    with_plain_log_labels,
)
from dmtoolkit.priors.hyperpriors import Hyperprior
from dmtoolkit.priors.tables import DensityTable
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.links import usual_risk

_BINS = 40
_TRACED = 500


def scalar_draws(fit: Fit) -> dict[str, Floats]:
    """(chains, draws) for each row of the summary."""
    found: dict[str, Floats] = {}
    for name in fit._run.summarised:
        columns = np.moveaxis(np.atleast_3d(fit.draws[name]), -1, 0)
        found |= dict(zip(fit._labels(name), columns, strict=True))
    return {label: draws for label, draws in found.items() if np.ptp(draws) > 0}


def draws_of(fit: Fit, name: str) -> Floats:
    known = scalar_draws(fit)
    if name not in known:
        raise InputError(f"{name!r} was not estimated. Choose one of {', '.join(known)}.")
    return known[name]


def prior_and_posterior(fit: Fit, name: str, **options: Any) -> Any:
    """The draws of a row of the summary, over its hyperprior: what did the data teach?"""
    draws = draws_of(fit, name).ravel()
    low, high = np.quantile(draws, [0.001, 0.995])
    scalars = {it.name: it for it in fit.prior._scalars(fit.data)}
    scalar, table, symbol = scalars.get(name.partition("[")[0]), None, name
    if scalar is not None and isinstance(scalar.setting, Hyperprior):
        parameter = scalar.parameter
        table = DensityTable(scalar.setting, parameter.lower, parameter.upper, name)
        symbol, reach = parameter.symbol + name.removeprefix(scalar.name), (high - low) / 3
        low, high = max(table.lower, low - reach), min(table.upper, high + reach)
    edges = np.linspace(low, high, _BINS + 1)
    if draws.dtype.kind == "i":
        edges = np.arange(draws.min(), draws.max() + 2) - 0.5
    density = np.histogram(draws, edges)[0] / len(draws) / np.diff(edges)
    title = f"{symbol}: prior and posterior" if table else f"{symbol}: posterior"
    plot = new_figure(title, symbol, "density", y_range=(0, 1.35 * density.max()), **options)
    bars = {"left": edges[:-1], "right": edges[1:], "top": density, "bottom": 0}
    plot.quad(**bars, color=COLOURS[0], line_color="white", alpha=0.7, legend_label="posterior")
    if table is not None:
        x = np.linspace(low, high, 202)[1:-1]
        proper = table.hyperprior.proper
        heights = table.density(x) if proper else np.full(len(x), 0.1 * density.max())
        label = "prior" if proper else "prior (flat)"
        plot.line(x, heights, color=GREY, line_width=3, line_dash="dashed", legend_label=label)
    tidy_legend(plot)
    return plot


def trace(fit: Fit, name: str, **options: Any) -> Any:
    """Each chain's draws of a row of the summary. Chains that mix well lie on top of each other."""
    draws = draws_of(fit, name)
    shown = np.arange(0, draws.shape[1], max(draws.shape[1] // _TRACED, 1))
    plot = new_figure(f"Trace of {name}", "draw", name, **options)
    for chain, colour in zip(draws, itertools.cycle(COLOURS)):
        plot.line(shown, chain[shown], color=colour, alpha=0.6)
    return plot


def intervals(fit: Fit, **options: Any) -> Any:
    """Every area's risk with its 95% interval, from the lowest to the highest."""
    source = ColumnDataSource({"name": list(fit.data.names)})
    source.data.update(interval_columns(fit.risks()))
    return interval_figure(source, usual_risk(fit.data), **options)


def interval_columns(risks: pd.DataFrame) -> dict[str, Floats]:
    columns = {"rank": risks.risk.rank(method="first"), "estimate": risks.risk}
    columns |= {"lower": risks.lower, "upper": risks.upper}
    return {name: column.to_numpy(float) for name, column in columns.items()}


def interval_figure(source: ColumnDataSource, usual: float, **options: Any) -> Any:
    settings = {"y_axis_type": "log", "tools": "pan,box_zoom,tap,reset,save"} | options
    plot = new_figure("Risks with 95% intervals", "areas, by risk", "risk", **settings)
    with_plain_log_labels(plot.yaxis[0], (1, 1.4, 2, 3, 5, 7))
    plot.add_layout(Span(location=usual, dimension="width", line_color=GREY, line_dash="dashed"))
    style = {"color": COLOURS[0], "selection_color": COLOURS[1], "source": source}
    bars = {
        "alpha": 0.7,
        "nonselection_alpha": 0.7,
        "selection_line_width": 4,
        "selection_alpha": 1,
        "color": COLOURS[5],
    }
    plot.segment("rank", "lower", "rank", "upper", **style | bars)
    dots = plot.scatter("rank", "estimate", **style, size=5, nonselection_alpha=1)
    plot.add_tools(hover_on(dots, "estimate"))
    return plot
