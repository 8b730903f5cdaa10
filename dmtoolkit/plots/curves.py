"""A quantity against the steps from one area, for one prior or several."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, Range1d, Span

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats
from dmtoolkit.plots.style import COLOURS, GREY, new_figure

_DASHES = ("solid", "dashed", "dotted")  # so that colour is never the only cue


class Curves:
    """Up to three lines, each with a cloud of points, that are updated in place."""

    def __init__(self, title: str, x: str, y: str, **options: Any) -> None:
        self.figure = new_figure(title, x, y, **options)
        self.figure.add_layout(Span(location=0, dimension="width", line_color=GREY))
        self.lines = [ColumnDataSource({"x": [], "y": []}) for _ in _DASHES]
        self.points = [ColumnDataSource({"x": [], "y": []}) for _ in _DASHES]
        for line, points, colour, dash in zip(
            self.lines, self.points, COLOURS, _DASHES, strict=False
        ):
            self.figure.scatter("x", "y", source=points, color=colour, size=5, alpha=0.5)
            self.figure.line("x", "y", source=line, color=colour, line_width=3, line_dash=dash)

    def show(
        self, k: int, x: Floats, y: Floats, points: tuple[Floats, Floats] | None = None
    ) -> None:
        self.lines[k].data = {"x": np.asarray(x, float), "y": np.asarray(y, float)}
        x, y = (np.zeros(0), np.zeros(0)) if points is None else points
        self.points[k].data = {"x": np.asarray(x, float), "y": np.asarray(y, float)}

    def show_by_steps(self, k: int, graph: Graph, origin: int, values: Floats) -> None:
        """Each area that the origin can reach, and the mean at each number of steps."""
        steps = graph.steps_from(origin)
        steps, values = steps[steps >= 0], values[steps >= 0]
        means = np.bincount(steps, values) / np.bincount(steps)
        self.show(k, np.arange(len(means), dtype=float), means, (steps.astype(float), values))

    def hide(self, k: int) -> None:
        self.show(k, np.zeros(0), np.zeros(0))


def correlation_curves(**options: Any) -> Curves:
    settings = {"y_range": Range1d(-1.05, 1.05)} | options
    return Curves("Correlation with the chosen area", "steps apart", "correlation", **settings)
