"""The look that all figures share."""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral

from bokeh.models import Axis, CustomJSTickFormatter, FixedTicker, GridBox, LayoutDOM, NoOverlap
from bokeh.plotting import figure

from dmtoolkit.errors import InputError
from dmtoolkit.plots.notebooks import shown_in_notebooks

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY, PALE_GREY = "#666666", "#cccccc"
PLAYER = "period player"  # the name of a map's controls, which paper has no use for
PLAIN_TICKS = "return String(+tick.toPrecision(3))"
_WITHIN_DELIMITER = re.compile(r"(?<=\$)(?=\$)|(?<=\\)(?=[\[(])")  # of $$, \[ or \(


def new_figure(title: str = "", x: str = "", y: str = "", /, **options: object) -> figure:
    """`options` are Bokeh's, and prevail over the title, the axes' labels and our settings."""
    settings = {
        "height": 300,
        "sizing_mode": "stretch_width",
        "max_width": 900,
        "tools": "pan,box_zoom,reset,save",
        "toolbar_location": "above",
        "toolbar_inner": True,
    }
    labels = {"title": title, "x_axis_label": x, "y_axis_label": y}
    for name, usual in labels.items():
        text = options.pop(name, usual)
        labels[name] = "" if text is None else plain(str(text))
    plot = figure(**labels, **settings | options)
    plot.toolbar.logo, plot.toolbar.autohide = None, True
    plot.title.update(text_font_size="14px")
    for axis in plot.axis:
        axis.update(axis_label_text_font_size="13px", axis_label_text_font_style="normal")
        axis.update(major_label_text_font_size="12px", minor_tick_line_color=None)
    plot.grid.grid_line_color, plot.outline_line_color = "#eeeeee", None
    return shown_in_notebooks(plot)


def plain(text: str) -> str:
    """Users' text, kept from being read as the mathematics that Bokeh finds between delimiters."""
    return _WITHIN_DELIMITER.sub("\u200b", text)  # a space of no width


def tidy_legend(plot: figure, location: str = "top_right") -> None:
    """A legend within the frame has a border, so that its sample marks aren't read as data."""
    for legend in plot.legend:
        legend.update(location=location, label_text_font_size="12px")
        legend.update(border_line_color=GREY, border_line_alpha=0.6, border_line_width=1)
        legend.update(background_fill_alpha=0.85, padding=4, spacing=0, margin=4)


def with_plain_log_labels(axis: Axis, steps: Sequence[float] = (1, 2, 5)) -> None:
    """0.5, 1, 2 rather than powers of ten."""
    axis.ticker = FixedTicker(
        ticks=[step * 10.0**power for power in range(-7, 8) for step in steps]
    )
    axis.major_label_policy = NoOverlap()
    axis.formatter = CustomJSTickFormatter(code=PLAIN_TICKS)


def in_grid(figures: Sequence[LayoutDOM], columns: int = 2) -> GridBox:
    """Put figures side by side, as one figure that can be shown or saved.

    Parameters
    ----------
    figures : list of figures
        A list of figures. They fill the first row from the left, and then the next.
    columns : int, default 2
        The number of figures in a row.

    Returns
    -------
    bokeh.models.GridBox
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("north_carolina")
    >>> maps = [dm.plots.area_map(data, counts) for counts in (data.observed, data.expected)]
    >>> grid = dm.plots.in_grid(maps, columns=1)
    """
    figures = list(figures) if isinstance(figures, Iterable) else [None]
    if not all(isinstance(plot, LayoutDOM) for plot in figures):
        raise InputError("in_grid takes a list of figures, as in in_grid([first, second]).")
    if not (isinstance(columns, Integral) and columns >= 1):
        raise InputError(f"columns must be a whole number, 1 or more; got {columns!r}.")
    children = [(plot, *divmod(k, columns)) for k, plot in enumerate(figures)]
    grid = GridBox(children=children, cols=["1fr"] * min(columns, len(figures)), spacing=8)
    grid.sizing_mode = "stretch_width"
    return shown_in_notebooks(grid)
