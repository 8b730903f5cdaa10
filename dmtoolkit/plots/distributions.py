"""Figures of how numbers are spread: histograms, box plots, and estimates with their intervals."""

import itertools
import math
from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, FactorRange
from bokeh.plotting import figure

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots.guides import (
    distinct_labels,
    hover_on,
    is_log,
    label_log_axis,
    legend_outside,
    reference_line,
)
from dmtoolkit.plots.inputs import Table, as_frame, check_positive, number, numbers, samples
from dmtoolkit.plots.periods import row_names
from dmtoolkit.plots.style import COLOURS, GREY, new_figure

_FEWEST_BINS, _MOST_BINS = 10, 50  # unless the user says how many
_MARK_DASHES = ("solid", "dashed", "dotted", "dashdot")
_WHISKER = 1.5  # Tukey's reach, in interquartile ranges
_ESTIMATES = ("estimate", "ratio", "rate", "risk", "mean", "median")
_FOREST_ROW = 22  # pixels


def histogram(
    values: Table,
    title: str = "",
    x: str = "",
    *,
    mark: float | Mapping[str, float] | None = None,
    bins: int | Sequence[float] | None = None,
    density: bool = False,
    **options: object,
) -> figure:
    """Draw a histogram: a bar for each range of values, as high as the number that fall in it.

    Parameters
    ----------
    values : array, pandas.DataFrame or dict of str to array
        An array of numbers, of any shape. A DataFrame, or a dictionary from labels to arrays, gives
        several histograms on the same bins. Missing values are left out.
    title : str, optional
        The heading of the figure.
    x : str, optional
        The label of the horizontal axis.
    mark : float or dict of str to float, optional
        A number at which to draw a vertical line, or a dictionary from labels to such numbers. The
        axis always reaches far enough to show them.
    bins : int or list of float, optional
        The number of bins, or a list of their edges. Unless you give edges, whole numbers get bins
        that each hold equally many whole numbers, so there may be fewer bins.
    density : bool, default False
        Whether to scale each histogram to an area of 1. Samples of different sizes are always
        scaled, since their counts could not be compared.
    **options
        Further keywords for Bokeh's `figure`, such as `height=250`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import numpy as np
    >>> import dmtoolkit as dm
    >>> counts = np.random.default_rng(1).poisson(4, size=1000)
    >>> plot = dm.plots.histogram(counts, x="cases", mark={"observed": 9})
    """
    found, marks = samples(values), _marks(mark)
    density = density or len({len(sample) for _, sample in found}) > 1
    label = x or (found[0][0] if len(found) == 1 else "")
    plot = new_figure(title, label, "density" if density else "frequency", **options)
    pooled = np.concatenate([sample for _, sample in found])
    if is_log(plot, "y"):
        raise InputError('The bars of a histogram start at 0, so leave out y_axis_type="log".')
    edges = _edges(pooled, max(len(sample) for _, sample in found), bins, is_log(plot, "x"))
    reach = np.r_[edges, list(marks.values())]
    if is_log(plot, "x"):
        check_positive(reach, "x")
    widths = np.diff(np.log10(edges) if is_log(plot, "x") else edges)
    labels = distinct_labels([*(name for name, _ in found), *marks])
    tallest = 0.0
    for (_, sample), name, colour in zip(found, labels, itertools.cycle(COLOURS), strict=False):
        counts = np.histogram(sample, edges)[0]
        heights = counts / max(len(sample), 1) / widths if density else counts.astype(float)
        style = {"alpha": 0.5, "legend_label": name} if len(found) > 1 else {"alpha": 0.7}
        bars = {"left": edges[:-1], "right": edges[1:], "top": heights, "bottom": 0}
        plot.quad(**bars, color=colour, line_color="white", **style)
        tallest = max(tallest, heights.max())
    dashes = itertools.cycle(_MARK_DASHES)
    for at, name, dash in zip(marks.values(), labels[len(found) :], dashes, strict=False):
        style = {"line_width": 2, "line_dash": dash, "legend_label": name}
        plot.line([at, at], [0, 1.05 * tallest], color="black", **style)
    if "y_range" not in options:
        plot.y_range.start = 0
    if not is_log(plot, "x") and _are_whole(pooled) and np.ptp(pooled) > 1:
        plot.xaxis.ticker.min_interval = 1
    label_log_axis(plot, "x", reach)
    legend_outside(plot)
    return plot


def _marks(mark: float | Mapping[str, float] | None) -> dict[str, float]:
    if mark is None:
        return {}
    if isinstance(mark, Mapping | pd.Series):
        return {str(name): number(at, f"The mark {name!r}") for name, at in mark.items()}
    at = number(mark, "mark")
    return {f"{at:,.0f}" if abs(at) >= 1000 else f"{at:.3g}": at}


def _are_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))


def _edges(values: Floats, size: int, bins: int | Sequence[float] | None, log: bool) -> Floats:
    if bins is not None and not (isinstance(bins, Integral) and int(bins) > 0):
        edges = np.zeros(0) if isinstance(bins, str) else numbers(bins, "bins")
        if edges.ndim != 1 or len(edges) < 2 or not np.all(np.diff(edges) > 0):
            raise InputError(
                "bins must be a number of bins, such as 20, or their edges in rising order, such "
                f"as [0, 1, 2, 5]; got {bins!r}."
            )
        return edges
    usual = min(max(math.ceil(math.sqrt(size)), _FEWEST_BINS), _MOST_BINS)
    count = int(bins) if isinstance(bins, Integral) else usual
    low, high = values.min(), values.max()
    if log:
        check_positive(values, "x")
        return np.geomspace(low, high, count + 1) if low < high else low * np.array([0.9, 1.1])
    if _are_whole(values):
        span = high - low + 1
        width = 1 if bins is None and span <= _MOST_BINS else math.ceil(span / count)
        return low - 0.5 + width * np.arange(math.ceil(span / width) + 1.0)
    return np.histogram_bin_edges(values, count)


def boxes(table: Table, title: str = "", y: str = "", **options: object) -> figure:
    """Draw a box plot for each column of a table, side by side.

    A box runs from the lower to the upper quartile, with a bar at the median. Its whiskers reach
    the furthest values that are within 1.5 times the box's length of it (Tukey's rule), and any
    value beyond them is a dot.

    Parameters
    ----------
    table : pandas.DataFrame or dict of str to array
        A DataFrame, or a dictionary from labels to arrays, which may differ in length. Missing
        values are left out.
    title : str, optional
        The heading of the figure.
    y : str, optional
        The label of the vertical axis.
    **options
        Further keywords for Bokeh's `figure`, such as `y_axis_type="log"`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> table = dm.poisson_gamma(dm.datasets.load("north_carolina"))
    >>> plot = dm.plots.boxes(table[["smr", "risk"]], y="relative risk")
    """
    found = samples(table)
    labels = distinct_labels(name for name, _ in found)
    plot = new_figure(title, "", y, **{"x_range": FactorRange(*labels)} | options)
    pooled = np.concatenate([sample for _, sample in found])
    if is_log(plot, "y"):
        check_positive(pooled, "y")
    for label, (_, sample) in zip(labels, found, strict=True):
        if len(sample):
            _draw_box(plot, label, sample)
    crowded = len(labels) * max(map(len, labels)) > 80
    plot.xaxis.major_label_orientation, plot.xgrid.visible = 0.6 * crowded, False
    label_log_axis(plot, "y", pooled)
    return plot


def _draw_box(plot: figure, label: str, sample: Floats) -> None:
    lower, median, upper = np.quantile(sample, [0.25, 0.5, 0.75])
    reach = _WHISKER * (upper - lower)
    within = (sample >= lower - reach) & (sample <= upper + reach)
    ends = [min(sample[within].min(), lower), max(sample[within].max(), upper)]
    plot.segment([label] * 2, [lower, upper], [label] * 2, ends, color=GREY, line_width=2)
    box = {"x": [label], "width": 0.5, "color": COLOURS[0]}
    plot.vbar(bottom=[lower], top=[upper], fill_alpha=0.3, **box)
    plot.vbar(bottom=[median], top=[median], line_width=3, **box)
    if not within.all():
        beyond = sample[~within]
        plot.scatter([label] * len(beyond), beyond, color=COLOURS[0], size=5, alpha=0.6)


def forest(
    table: pd.DataFrame,
    title: str = "",
    x: str = "",
    *,
    reference: float | None = None,
    **options: object,
) -> figure:
    """Draw a forest plot: a dot for each row's estimate, on a line that shows its interval.

    Parameters
    ----------
    table : pandas.DataFrame
        A DataFrame with the columns `estimate`, `lower` and `upper`. Its index labels the rows, and
        the first is drawn on top. The tables of `fit.effects()`, `fit.summary()`, `fit.risks()` and
        `fit.rates()` can be given as they are: the dot is then the posterior mean, or the median
        where there is no mean, and areas are labelled with their names. A missing estimate or
        interval is left out.
    title : str, optional
        The heading of the figure.
    x : str, optional
        The label of the horizontal axis.
    reference : float, optional
        A number at which to draw a dashed vertical line, such as 1 for relative risks.
    **options
        Further keywords for Bokeh's `figure`, such as `x_axis_type="log"`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> table = dm.poisson_gamma(dm.datasets.load("north_carolina"))
    >>> plot = dm.plots.forest(table.nlargest(10, "risk"), x="relative risk", reference=1)
    """
    table = as_frame(table)
    column = next((name for name in _ESTIMATES if name in table), None)
    if column is None or "lower" not in table or "upper" not in table:
        raise InputError(
            "A forest plot needs the columns 'estimate', 'lower' and 'upper', and this table has "
            f"{', '.join(map(repr, table.columns))}. Rename yours, as in "
            'table.rename(columns={"smr": "estimate"}).'
        )
    estimate, lower, upper = (
        numbers(table[name], f"The column {name!r}") for name in (column, "lower", "upper")
    )
    if column == "mean" and "median" in table:
        estimate = np.where(np.isnan(estimate), numbers(table["median"], "The median"), estimate)
    of_areas = table.index.names[-1] == "id" and "name" in table
    labels = np.array(distinct_labels(row_names(table) if of_areas else table.index), object)
    if np.any(lower > upper):
        raise InputError(
            f"In the row {labels[lower > upper][0]!r}, lower is above upper. Were they swapped?"
        )
    drawn = np.r_[estimate, lower, upper]
    if np.isnan(drawn).all():
        raise InputError("There is nothing to draw: the estimates and intervals are all missing.")
    if not x and column == "ratio" and "measure" in table:
        x = " or ".join(map(str, table["measure"].unique()))
    layout = {"y_range": FactorRange(*labels[::-1]), "height": 110 + _FOREST_ROW * len(labels)}
    plot = new_figure(title, x, "", **layout | options)
    if is_log(plot, "x"):
        check_positive(drawn, "x")
    bounded, known = ~np.isnan(lower + upper), ~np.isnan(estimate)
    rows = labels[bounded].tolist()
    plot.segment(lower[bounded], rows, upper[bounded], rows, color=COLOURS[0], line_width=2)
    source = ColumnDataSource({"estimate": estimate[known], "name": labels[known].tolist()})
    dots = plot.scatter("estimate", "name", source=source, color=COLOURS[0], size=8)
    plot.add_tools(hover_on(dots, "estimate"))
    if reference is not None:
        drawn = np.r_[drawn, reference_line(plot, "x", reference, labels[0])]
    label_log_axis(plot, "x", drawn)
    return plot
