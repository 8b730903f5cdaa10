"""Pictures with a tile for each area in each period, whose colours can then change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bokeh.models import ColorBar, ColumnDataSource, FixedTicker, LinearColorMapper, Range1d

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.plots import scales
from dmtoolkit.plots.guides import hover_on
from dmtoolkit.plots.maps import bar_labels
from dmtoolkit.plots.scales import Scale
from dmtoolkit.plots.style import PALE_GREY, new_figure, plain
from dmtoolkit.priors.time_portraits import TimePortrait, periods_of

_MOST_TICKS, _LETTERS_ACROSS = 6, 14


class Side(NamedTuple):
    """An axis: its title, and for each tile along it a short label and a name for the tip."""

    title: str
    labels: tuple[str, ...]
    names: tuple[str, ...]


class Tiles(NamedTuple):
    values: Floats  # a row for each period
    across: Side
    up: Side
    marked: tuple[int, int] | None = None  # a row and a column


def is_in_line(graph: Graph) -> bool:
    """Whether the areas form a single line, in the order of their ids."""
    is_chain = graph.adjacency.nnz == 2 * (graph.n - 1)
    return is_chain and bool(graph.adjacency.diagonal(1).all())


def path_across(graph: Graph) -> Integers:
    """A long path from neighbour to neighbour, with no short cut between any two of its areas."""
    if is_in_line(graph) or not graph.degrees.any():
        return np.arange(graph.n)
    on_mainland = int(np.argmax(graph.labels == np.argmax(np.bincount(graph.labels))))
    steps = graph.steps_from(int(np.argmax(graph.steps_from(on_mainland))))
    path = [int(np.argmax(steps))]
    while steps[path[-1]]:
        around = graph.adjacency[[path[-1]]].indices
        path.append(int(around[np.argmin(steps[around])]))
    return np.array(path)


def draw_tiles(data: AreaData, draw: Floats) -> Tiles:
    """Tiles that touch must be neighbours, so of a map they show only one path across it."""
    path = path_across(data.graph)
    across = _areas(data, path)
    if len(path) < data.n:
        steps = tuple(map(str, range(len(path))))
        across = across._replace(title="steps along a path", labels=steps)
    return Tiles(draw[:, path], across, _periods(data))


def correlation_tiles(data: AreaData, correlation: Floats, area: int, period: int) -> Tiles:
    """On a map, the areas that are equally many steps from the chosen one share a tile."""
    if is_in_line(data.graph):
        return Tiles(correlation, _areas(data, np.arange(data.n)), _periods(data), (period, area))
    means = mean_by_steps(correlation, data.graph.steps_from(area))
    lags, steps = np.arange(len(means)) - period, np.arange(means.shape[1])
    return Tiles(means, _apart("steps", steps), _apart("periods", lags), (period, 0))


def mean_by_steps(values: Floats, steps: Integers) -> Floats:
    """Along the last axis. Areas that can't be reached, which are −1 steps away, are left out."""
    return np.stack([values[..., steps == k].mean(axis=-1) for k in range(steps.max() + 1)], -1)


def draws_scale(portraits: Sequence[TimePortrait]) -> Scale:
    """It goes by the priors' variances, so it is the same for every draw."""
    typical_sizes = (2 * np.sqrt([it.variance.mean()]) for it in portraits)
    return scales.signed_scale(*typical_sizes).in_units("effect")


def _areas(data: AreaData, positions: Integers) -> Side:
    names = [f"area {id}" for id in data.ids] if data.names == data.ids else data.names
    return Side("area", tuple(data.ids[k] for k in positions), tuple(names[k] for k in positions))


def _periods(data: AreaData) -> Side:
    labels = tuple(map(str, periods_of(data)))
    return Side("period", labels, tuple(f"period {label}" for label in labels))


def _apart(unit: str, distances: Integers) -> Side:
    labels = tuple(str(it).replace("-", "−") for it in distances)
    return Side(f"{unit} apart", labels, tuple(f"{unit} apart: {label}" for label in labels))


class TilePicture:
    """Grey tiles have no value. Without `has_key`, the colour bar is kept up but not drawn."""

    def __init__(self, has_key: bool = True, **options: object) -> None:
        settings = {"height": 240, "x_range": Range1d(), "y_range": Range1d(), "tools": "save"}
        self.figure = new_figure(**settings | options)
        self.figure.grid.visible = False
        columns = ("left", "right", "bottom", "top", "name", "value", "shade")
        self.source = ColumnDataSource({column: [] for column in columns})
        self._mapper = LinearColorMapper(palette=scales.BLUE_TO_RED, nan_color=PALE_GREY)
        colour = {"field": "shade", "transform": self._mapper}
        # An edge of the tile's own colour hides the seams that smoothing would leave.
        tiles = self.figure.quad(
            *columns[:2], "top", "bottom", source=self.source, color=colour, line_width=0.8
        )
        tiles.nonselection_glyph = tiles.selection_glyph = tiles.glyph
        self.figure.add_tools(hover_on(tiles, "value"))
        self._mark = self.figure.scatter([], [], size=13, fill_color=None, line_color="black")
        self.bar = ColorBar(color_mapper=self._mapper, ticker=FixedTicker(), width=12, padding=4)
        self.bar.update(major_label_text_font_size="12px", title_text_font_size="12px")
        self.bar.title_text_font_style = "normal"
        if has_key:
            self.figure.add_layout(self.bar, "right")
        self._sides: tuple[Side, Side] | None = None

    def show(self, tiles: Tiles, scale: Scale) -> "TilePicture":
        values = tiles.values.ravel()
        self._mapper.update(palette=scale.palette, low=scale.low, high=scale.high)
        self.bar.ticker.ticks, self.bar.title = list(scale.ticks), scale.units
        labels = zip(scale.ticks, bar_labels(scale, values), strict=True)
        self.bar.major_label_overrides = dict(labels)
        columns = {"value": np.float32(values), "shade": np.float32(scale.position(values))}
        if (tiles.across, tiles.up) != self._sides:
            self._sides = tiles.across, tiles.up
            self.source.data = self._lay_out(*self._sides) | columns
        elif not all(np.array_equal(self.source.data[key], it) for key, it in columns.items()):
            self.source.data.update(columns)
        marked = [tiles.marked] if tiles.marked else []
        mark = {"x": [column for _, column in marked], "y": [row for row, _ in marked]}
        if mark != self._mark.data_source.data:
            self._mark.data_source.data = mark
        return self

    def _lay_out(self, across: Side, up: Side) -> dict[str, object]:
        """Label the axes, and return the tiles' places and names."""
        plot = self.figure
        most_across = min(_MOST_TICKS, max(_LETTERS_ACROSS // max(map(len, across.labels)), 2))
        for side, axis, extent, most in (
            (across, plot.xaxis[0], plot.x_range, most_across),
            (up, plot.yaxis[0], plot.y_range, _MOST_TICKS),
        ):
            extent.update(start=-0.5, end=len(side.labels) - 0.5)
            ticks = _ticks(side.labels, most)
            axis.update(axis_label=side.title, ticker=FixedTicker(ticks=ticks))
            axis.major_label_overrides = {k: plain(side.labels[k]) for k in ticks}
        y, x = np.indices((len(up.labels), len(across.labels)), np.float32).reshape(2, -1)
        names = [f"{area}, {period}" for period in up.names for area in across.names]
        return {"left": x - 0.5, "right": x + 0.5, "bottom": y - 0.5, "top": y + 0.5, "name": names}


def _ticks(labels: Sequence[str], most: int) -> list[int]:
    """Evenly spaced positions, at round numbers if the labels are numbers."""
    strides = (step * 10**power for power in range(7) for step in (1, 2, 5))
    stride = next(it for it in strides if it * most >= len(labels))
    rounded = (k for k, it in enumerate(labels) if it.isdecimal() and int(it) % stride == 0)
    first = next(rounded, 0) % stride
    return list(range(first, len(labels), stride))
