"""Maps whose shapes are sent once, and whose colours can then change."""

from typing import Any

import numpy as np
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    DataRange1d,
    FixedTicker,
    Legend,
    LegendItem,
    LinearColorMapper,
    Plot,
)

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.graph import outline
from dmtoolkit.areas.lookup import Areas, edges_of, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.plots import scales
from dmtoolkit.plots.guides import hover_on
from dmtoolkit.plots.inputs import check_areas
from dmtoolkit.plots.outlines import outlines
from dmtoolkit.plots.scales import Scale
from dmtoolkit.plots.style import COLOURS, GREY, PALE_GREY, new_figure, plain, tidy_legend

STRIP = 10  # the width over the height from which a map is stretched into a strip


def area_names(areas: Areas) -> tuple[str, ...]:
    """Their names, or such as "area 25" where they have only ids."""
    names = areas.names if isinstance(areas, AreaData) else areas.ids
    return tuple(f"area {name}" for name in names) if names == areas.ids else names


def area_source(areas: Areas) -> ColumnDataSource:
    """Shapes and names. Figures that share a source send them once, and select together."""
    source = ColumnDataSource()
    set_areas(source, areas)
    return source


def set_areas(source: ColumnDataSource, areas: Areas) -> None:
    """Give a source another map. Any columns of values that it has are kept, and emptied."""
    shapes = outlines(areas)
    emptied = {column: np.full(areas.n, np.nan, np.float32) for column in source.data}
    source.data = emptied | {"xs": shapes.xs, "ys": shapes.ys, "name": list(area_names(areas))}
    source.tags = [shapes.aspect]


class AreaMap:
    """A choropleth in true proportions; a line of areas is a strip. Grey means `missing`.

    Without `has_key`, the colour bar and the word for grey are kept up to date but not drawn.
    """

    def __init__(
        self,
        source: ColumnDataSource,
        column: str = "value",
        missing: str = "no value",
        has_key: bool = True,
        **options: object,
    ) -> None:
        self._missing, self._has_key = plain(str(missing)), has_key
        self.source, self._column, self._shade = source, column, f"{column}_shade"
        n, (aspect,) = len(source.data["name"]), source.tags
        source.data.update(dict.fromkeys((column, self._shade), np.full(n, np.nan, np.float32)))
        settings: dict[str, object] = {
            "height": int(np.clip(700 / aspect + 50, 130, 520)),
            "match_aspect": aspect < STRIP,
            "tools": "pan,wheel_zoom,tap,reset,save",
            "x_range": DataRange1d(range_padding=0.03),
            "y_range": DataRange1d(range_padding=0.03),
        }
        self.figure = new_figure(x_axis_type=None, y_axis_type=None, **settings | options)
        self._mapper = LinearColorMapper(palette=scales.SHARE.palette, nan_color=PALE_GREY)
        shapes = self.figure.multi_polygons(
            "xs",
            "ys",
            source=source,
            fill_color={"field": self._shade, "transform": self._mapper},
            line_color=GREY,
            line_width=0.5,
        )
        self._shapes = shapes
        self.outline_areas()
        shapes.nonselection_glyph = shapes.glyph
        shapes.selection_glyph = shapes.glyph.clone(
            line_color="black", line_width=2.5, line_alpha=1
        )
        self.figure.add_tools(hover_on(shapes, column))
        self.bar = ColorBar(color_mapper=self._mapper, ticker=FixedTicker(), width=12, padding=4)
        self.bar.major_label_text_font_size = "12px"
        self.bar.update(title_text_font_size="12px", title_text_font_style="normal")
        if has_key:
            self.figure.add_layout(self.bar, "right")
        self._key: Legend | None = None
        self._scale: Scale | None = None

    def outline_areas(self) -> None:
        """Draw the borders, unless the areas are so small that these would hide their colours."""
        n, (aspect,) = len(self.source.data["name"]), self.source.tags
        self._shapes.glyph.line_alpha = 0.6 if n < 1000 and aspect < 100 else 0

    @property
    def missing_shown(self) -> str:
        """What grey means, or nothing while no area is grey."""
        return self._missing if self._key is not None and self._key.visible else ""

    def keys(self) -> dict[str, list[ColorBar | Legend]]:
        """The colour bar and the word for grey, by the side of the figure that they belong on."""
        return {"right": [self.bar], "below": [self._key] if self.missing_shown else []}

    def show(
        self, values: Floats, scale: Scale, title: str | None = None, among: Floats | None = None
    ) -> "AreaMap":
        """If the map is to go through several periods, its keys serve all the values `among`."""
        among = values if among is None else among
        if scale != self._scale:
            self._scale, ticks = scale, scale.position(scale.ticks).tolist()
            low, high = scale.position([scale.low, scale.high])
            self._mapper.update(palette=scale.palette, low=low, high=high)
            self.bar.ticker.ticks, self.bar.title = ticks, plain(scale.units) or None
        labels = zip(self.bar.ticker.ticks, bar_labels(scale, among), strict=True)
        self.bar.major_label_overrides = dict(labels)
        self._show_key(bool(np.isnan(among).any()))
        columns = self.columns_for(values, scale)
        if not all(np.array_equal(self.source.data.get(key), it) for key, it in columns.items()):
            self.source.data.update(columns)
        if title is not None:
            self.figure.title.text = plain(title)
        return self

    def columns_for(self, values: Floats, scale: Scale) -> dict[str, Floats]:
        """What the source holds for these values: themselves, and their places on the scale."""
        with np.errstate(over="ignore"):
            columns = {self._column: values, self._shade: scale.position(values)}
            return {key: np.asarray(it, np.float32) for key, it in columns.items()}

    def _show_key(self, is_needed: bool) -> None:
        """Say what grey means, while any area is grey."""
        if is_needed and self._key is None:
            style = {"marker": "square", "size": 14, "fill_color": PALE_GREY, "line_color": GREY}
            swatch = self.figure.scatter([np.nan], [np.nan], **style, line_width=0.5)
            self._key = Legend(items=[LegendItem(label=self._missing, renderers=[swatch])])
            self._key.update(location="left", label_text_font_size="12px", border_line_color=None)
            self._key.update(padding=0, margin=2)
            if self._has_key:
                self.figure.add_layout(self._key, "below")
        if self._key is not None:
            self._key.visible = is_needed

    def follow(self, other: "AreaMap") -> None:
        """Pan and zoom with another map."""
        self.figure.update(x_range=other.figure.x_range, y_range=other.figure.y_range)


def bar_labels(scale: Scale, values: Floats) -> list[str]:
    """An end's colour may also stand for all that lies beyond it."""
    labels = scale.labels()
    if labels and (scale.logarithmic or np.any(values < scale.low - 1e-9 * abs(scale.high))):
        labels[0] = f"≤ {labels[0]}"
    if labels and (scale.logarithmic or np.any(values > scale.high * 1.002)):
        labels[-1] = f"≥ {labels[-1]}"
    return labels


def neighbours(areas: Areas, **options: Any) -> Plot:
    """Draw a map with a line between each pair of neighbours, and a ring round each island.

    An island is an area that has no neighbours.

    Parameters
    ----------
    areas : AreaData or Graph
        The map: a data set, or a graph that has coordinates.
    **options
        Further keywords for Bokeh's `figure`, such as `height=400` (in pixels).

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> figure = dm.plots.neighbours(dm.datasets.load("north_carolina"))
    """
    check_areas(areas)
    graph, shapes = graph_of(areas), outlines(areas)
    options.setdefault("title", f"Neighbours: {outline(graph)}")
    drawn = AreaMap(area_source(areas), **options)
    one_colour = scales.Scale(["#f0f0f0"], 0, max(graph.degrees.max(), 1))
    drawn.show(graph.degrees.astype(float), one_colour)  # a tip gives an area's neighbour count
    drawn.bar.visible = False
    (x0, x1), (y0, y1) = np.moveaxis(shapes.centres[edges_of(graph.adjacency)[0]], -1, 0)
    drawn.figure.segment(x0, y0, x1, y1, color=COLOURS[0], line_width=1 if graph.n < 1000 else 0.4)
    if len(islands := shapes.centres[graph.degrees == 0]):
        ring = {"size": 16, "fill_color": None, "line_color": COLOURS[1], "line_width": 3}
        drawn.figure.scatter(*islands.T, **ring, legend_label="island")
        tidy_legend(drawn.figure)
    return drawn.figure
