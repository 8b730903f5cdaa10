"""A map on a page, in its true proportions at any width."""

from html import escape

from bokeh.models import ColumnDataSource, DataRange1d, Plot, Range1d

from dmtoolkit.arrays import Floats
from dmtoolkit.plots.maps import STRIP, AreaMap, bar_labels
from dmtoolkit.plots.outlines import extent
from dmtoolkit.plots.scales import Scale
from dmtoolkit.ui.parts.figures import FigureCard, copy_of

_MARGIN = 0.015  # of the map's size, so that the outline of an area at its edge is not cut
_GRADIENT_STOPS = 13


class MapCard(FigureCard):
    """A choropleth of one column of `source`, at most `tallest` pixels high.

    The browser gives the canvas the map's own shape. The colour key goes beneath it as HTML, so
    that the map has the whole width of a phone.
    """

    def __init__(
        self,
        source: ColumnDataSource,
        column: str = "value",
        caption: str = "",
        tallest: int = 380,
        **params: object,
    ) -> None:
        self._tallest = tallest
        ranges = {"x_range": Range1d(), "y_range": Range1d(), "match_aspect": False}
        self.map = AreaMap(
            source, column, min_border=0, has_key=False, tools="pan,wheel_zoom,tap", **ranges
        )
        self.map.figure.update(sizing_mode="stretch_both", height=None)
        super().__init__(self.map.figure, caption, css_classes=["map"], **params)
        self.fit_to_map()

    @property
    def source(self) -> ColumnDataSource:
        return self.map.source

    def fit_to_map(self) -> None:
        """Call this when the source has been given other shapes."""
        (aspect,) = self.source.tags
        for axis, size in zip((self.plot.x_range, self.plot.y_range), extent(aspect), strict=True):
            start, end = -_MARGIN * size, (1 + _MARGIN) * size
            axis.update(start=start, end=end, reset_start=start, reset_end=end)
        self.map.outline_areas()
        shape = min(aspect, STRIP)
        self.restyle(
            shape=f"{shape:.4f}",
            widest=f"{shape * self._tallest:.0f}px",
            tallest="50px" if aspect >= STRIP else "none",
        )

    def follow(self, other: "MapCard") -> None:
        """Pan and zoom with another map."""
        self.map.follow(other.map)

    def show(
        self, values: Floats, scale: Scale, title: str | None = None, among: Floats | None = None
    ) -> None:
        self.map.show(values, scale, title, among)
        self.write(
            key=colour_key(scale, values if among is None else among, self.map.missing_shown)
        )
        self.retitle()

    def on_paper(self) -> Plot:
        (aspect,) = self.source.tags
        return copy_of(
            self.plot,
            x_range=DataRange1d(range_padding=0.03),
            y_range=DataRange1d(range_padding=0.03),
            match_aspect=aspect < STRIP,
            height=130 if aspect >= STRIP else self._tallest,
            **self.map.keys(),
        )


def colour_key(scale: Scale, values: Floats, missing: str) -> str:
    last = len(scale.palette) - 1
    colours = (scale.palette[k * last // (_GRADIENT_STOPS - 1)] for k in range(_GRADIENT_STOPS))
    low, high = scale.position([scale.low, scale.high])
    ticks = "".join(
        f'<span style="left:{(position - low) / (high - low):.1%}">{label}</span>'
        for position, label in zip(
            scale.position(scale.ticks), bar_labels(scale, values), strict=True
        )
    )
    grey = f'<span><i class="missing"></i>{escape(missing)}</span>' if missing else ""
    return (
        f'<div class="key"><span>{escape(scale.units)}</span><div class="colours" '
        f'style="background-image:linear-gradient(to right,{",".join(colours)})">{ticks}</div>'
        f"{grey}</div>"
    )
