"""A table's columns against its index, as lines or as points."""

import itertools
import warnings
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, FactorRange
from bokeh.plotting import figure

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.plots.guides import (
    distinct_labels,
    hover_on,
    is_log,
    label_log_axis,
    legend_outside,
    reference_line,
)
from dmtoolkit.plots.inputs import Table, as_frame, numbers
from dmtoolkit.plots.style import COLOURS, GREY, new_figure

Reference = float | Literal["diagonal"] | None
DASHES = ("solid", "dashed", "dotted")  # so that colour is never the only cue
_MARKERS = ("circle", "triangle", "square", "diamond", "inverted_triangle")


class Chart:
    """A table's numbers, and the figure on which they are to be drawn."""

    def __init__(self, table: Table, title: str, x: str | None, y: str, **options: object) -> None:
        frame = as_frame(table)
        self.labels = distinct_labels(frame.columns)
        self.columns = [numbers(column, f"The column {name!r}") for name, column in frame.items()]
        try:
            self.x = numbers(frame.index, "The index")
        except InputError:
            self.x = np.array(distinct_labels(frame.index), object)
            options = {"x_range": FactorRange(*self.x)} | options
        self.figure = new_figure(title, x or str(frame.index.name or ""), y, **options)
        if self.x.dtype == object:
            crowded = len(self.x) * max(map(len, self.x)) > 80
            self.figure.xaxis.major_label_orientation = 0.9 * crowded
        self._leave_out_what_cannot_be_drawn()

    def _leave_out_what_cannot_be_drawn(self) -> None:
        lost = 0
        for column in self.columns:
            column[pd.isna(self.x)] = np.nan
            for axis, values in (("x", self.x), ("y", column)):
                if is_log(self.figure, axis) and values.dtype != object:
                    off_axis = (values <= 0) & ~np.isnan(column)
                    lost, column[off_axis] = lost + off_axis.sum(), np.nan
        if np.isnan(self.columns).all():
            reason = (
                "a logarithmic axis needs numbers above 0" if lost else "all values are missing"
            )
            raise InputError(f"There is nothing to draw: {reason}.")
        if lost:
            message = f"A logarithmic axis can't show 0 or less, which leaves out {lost} value"
            warnings.warn(f"{message}{'s' * int(lost > 1)}.", InputWarning, stacklevel=4)

    def legend_label(self, k: int) -> dict[str, str]:
        return {"legend_label": self.labels[k]} if len(self.labels) > 1 else {}

    def finished(self, reference: Reference) -> figure:
        plot, x, y = (
            self.figure,
            self.x[~np.isnan(self.columns).all(axis=0)],
            np.ravel(self.columns),
        )
        if isinstance(reference, str):
            x = y = self._diagonal(reference, x, y)
        elif reference is not None:
            y = np.r_[y, reference_line(plot, "y", reference, x[0])]
        if x.dtype != object:
            label_log_axis(plot, "x", x)
        label_log_axis(plot, "y", y)
        legend_outside(plot)
        return plot

    def _diagonal(self, reference: str, x: Floats, y: Floats) -> Floats:
        if reference != "diagonal":
            raise InputError(f'reference must be a number or "diagonal"; got {reference!r}.')
        if x.dtype == object:
            raise InputError('reference="diagonal" needs a table whose index holds numbers.')
        logs = is_log(self.figure, "x"), is_log(self.figure, "y")
        both = np.r_[x, y]
        both = both[both > 0] if any(logs) else both[~np.isnan(both)]
        ends = np.array([both.min(), both.max()])
        # With one logarithmic axis, the line of equality is a curve.
        along = np.geomspace(ends[0], ends[1], 100) if logs[0] != logs[1] else ends
        self.figure.line(along, along, color=GREY, line_dash="dashed")
        return ends


def lines(
    table: Table,
    title: str = "",
    x: str | None = None,
    y: str = "",
    *,
    reference: Reference = None,
    **options: object,
) -> figure:
    """Draw a line for each column of a table, against the table's index.

    Parameters
    ----------
    table : pandas.DataFrame or pandas.Series
        A DataFrame or a Series. Its index gives the horizontal positions, as numbers or as
        categories such as age groups. A missing value leaves a gap in its line.
    title : str, optional
        The heading of the figure.
    x : str, optional
        The label of the horizontal axis. By default it is the name of the index.
    y : str, optional
        The label of the vertical axis.
    reference : float or "diagonal", optional
        A number at which to draw a dashed horizontal line, or "diagonal" for the line on which both
        axes have the same value.
    **options
        Further keywords for Bokeh's `figure`, such as `x_axis_type="log"`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import dmtoolkit as dm
    >>> expected = np.arange(1, 51)
    >>> error = pd.Series(1 / np.sqrt(expected), index=expected)
    >>> plot = dm.plots.lines(error, x="expected count", y="standard error of the SMR")
    """
    chart = Chart(table, title, x, y, **options)
    styles = zip(chart.columns, itertools.cycle(COLOURS), itertools.cycle(DASHES))
    for k, (column, colour, dash) in enumerate(styles):
        style = {"line_width": 2 if len(column) > 100 else 3, "line_dash": dash}
        chart.figure.line(chart.x, column, color=colour, **style, **chart.legend_label(k))
        if len(column) <= 30:
            chart.figure.scatter(chart.x, column, color=colour, size=7)
    return chart.finished(reference)


def points(
    table: Table,
    title: str = "",
    x: str | None = None,
    y: str = "",
    *,
    reference: Reference = None,
    names: Sequence[str] | pd.Series | None = None,
    **options: object,
) -> figure:
    """Draw a scatter plot of each column of a table against the table's index.

    Parameters
    ----------
    table : pandas.DataFrame or pandas.Series
        A DataFrame or a Series. Its index gives the horizontal positions, so use
        `table.set_index("expected")` to plot against a column. Each column has its own marker and
        colour. Missing values are left out.
    title : str, optional
        The heading of the figure.
    x : str, optional
        The label of the horizontal axis. By default it is the name of the index.
    y : str, optional
        The label of the vertical axis.
    reference : float or "diagonal", optional
        A number at which to draw a dashed horizontal line, or "diagonal" for the line on which both
        axes have the same value.
    names : list of str, optional
        A label for each row, in the table's order. It shows when you point at a dot.
    **options
        Further keywords for Bokeh's `figure`, such as `x_axis_type="log"`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> table = dm.smr(dm.datasets.load("north_carolina")).set_index("expected")
    >>> plot = dm.plots.points(table["smr"], y="SMR", reference=1, names=table["name"])
    """
    chart = Chart(table, title, x, y, **options)
    if names is not None and np.shape(names) != chart.x.shape:
        raise InputError(
            f"names needs one label for each of the table's {len(chart.x)} rows, and it has "
            f"{np.size(names)}."
        )
    styles = zip(chart.columns, itertools.cycle(COLOURS), itertools.cycle(_MARKERS))
    for k, (column, colour, marker) in enumerate(styles):
        known = ~np.isnan(column)
        source = ColumnDataSource({"x": chart.x[known], "y": column[known]})
        style = {"size": 7, "alpha": 0.7} if len(column) <= 600 else {"size": 4, "alpha": 0.4}
        dots = chart.figure.scatter(
            "x", "y", source=source, color=colour, marker=marker, **style, **chart.legend_label(k)
        )
        if names is not None:
            source.data["name"] = list(itertools.compress(map(str, names), known))
            chart.figure.add_tools(hover_on(dots, "y"))
    return chart.finished(reference)
